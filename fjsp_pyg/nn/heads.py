"""The actor and the critic."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch_geometric.data import HeteroData

from fjsp_pyg.env.view import ACTION
from fjsp_pyg.nn.blocks import ACTIVATIONS
from fjsp_pyg.nn.config import GATE_LIMIT, ModelConfig
from fjsp_pyg.nn.segments import segment_sum


class Perceptron(nn.Module):
    """Linear layers of the given widths, with an activation between them."""

    def __init__(self, widths: Sequence[int], activation: str) -> None:
        super().__init__()
        self.linears = nn.ModuleList(nn.Linear(*sizes) for sizes in pairwise(widths))
        self.activation = ACTIVATIONS[activation]

    def forward(self, x: Tensor) -> Tensor:
        for depth, linear in enumerate(self.linears):
            x = linear(self.activation(x) if depth else x)
        return x


class ActionContext(nn.Module):
    """What an action is up against: a gated mean over its machine's actions, plus one over its job's."""

    def __init__(self, in_channels: int, out_channels: int) -> None:
        super().__init__()
        self.gates = nn.Linear(in_channels, 2)
        self.to_machine = nn.Linear(in_channels, out_channels, bias=False)
        self.to_job = nn.Linear(in_channels, out_channels, bias=False)

    def forward(self, x: Tensor, edge_index: Tensor, prior: Tensor) -> Tensor:
        gates = (self.gates(x) + prior).clamp(-GATE_LIMIT, GATE_LIMIT).exp().chunk(2, dim=1)
        means = []
        for gate, project, nodes in zip(gates, (self.to_machine, self.to_job), (edge_index[1], edge_index[0])):
            present, group = nodes.unique(return_inverse=True)
            mean = segment_sum(gate * x, group, len(present)) / segment_sum(gate, group, len(present))
            means.append(project(mean).index_select(0, group))
        return means[0] + means[1]


class Actor(Perceptron):
    """A logit for each action. A fixed, linear prior on the pair features makes the untrained policy a fair rule."""

    prior: Tensor

    def __init__(self, model: ModelConfig, embedding_width: int, pair_features: Sequence[str]) -> None:
        super().__init__([embedding_width + len(pair_features), *model.head_widths, 1], model.head_activation)
        self.context = ActionContext(*model.head_widths[:2]) if model.action_context else None
        prior = torch.tensor([float((model.prior or {}).get(name, 0)) for name in pair_features]).unsqueeze(1)
        self.register_buffer("prior", prior, persistent=False)

    def forward(self, embeddings: list[Tensor], pair_x: Tensor, data: HeteroData) -> Tensor:  # type: ignore[override]
        x = self.linears[0](torch.cat([*embeddings, pair_x], dim=1))
        prior = pair_x @ self.prior
        for depth in range(1, len(self.linears)):
            hidden = self.activation(x)
            x = self.linears[depth](hidden)
            if depth == 1 and self.context is not None:
                x = x + self.context(hidden, data[ACTION].edge_index, prior)
        return (x + prior).squeeze(1)
