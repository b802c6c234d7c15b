"""The slot for an actor head of the user's."""

import torch
from torch import Tensor, nn
from torch_geometric.data import HeteroData

from fjsp_pyg import user_code
from fjsp_pyg.errors import InputError
from fjsp_pyg.nn.blocks import find_module, require_embeddings
from fjsp_pyg.nn.config import ModelConfig


class OwnActor(nn.Module):
    """Built as `Head(model, width)`, and called as `head(x, state)`. `x` has a row for each action edge."""

    def __init__(self, model: ModelConfig, width: int) -> None:
        super().__init__()
        self.width = width
        self._what = f"actor {model.actor}"
        head, arguments = find_module(str(model.actor), "actor")
        self.own = user_code.call(head, self._what, model, width, **arguments)

    def forward(self, embeddings: list[Tensor], pair_x: Tensor, data: HeteroData) -> Tensor:
        x = torch.cat([*embeddings, pair_x], dim=1)
        logits = user_code.call(self.own, self._what, x, data)
        if not isinstance(logits, Tensor) or logits.shape not in ((len(x),), (len(x), 1)):
            raise InputError(f"The {self._what} must return one logit for each action edge.")
        return require_embeddings(logits.view(-1, 1), len(x), 1, self._what, x).squeeze(1)
