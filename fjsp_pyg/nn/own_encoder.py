"""The slot for a whole encoder of the user's."""

from torch import Tensor, nn
from torch_geometric.data import HeteroData

from fjsp_pyg import user_code
from fjsp_pyg.errors import InputError
from fjsp_pyg.nn.blocks import find_module, require_embeddings
from fjsp_pyg.nn.config import ModelConfig
from fjsp_pyg.nn.dual_attention import Attention


class OwnEncoder(nn.Module):
    """Built as `Encoder(model, operation_width, machine_width)`. It maps a state to two matrices of `out_width`."""

    def __init__(self, model: ModelConfig, operation_width: int, machine_width: int) -> None:
        super().__init__()
        self._what = f"encoder {model.architecture}"
        self._width = model.out_width
        encoder, arguments = find_module(model.architecture, "encoder")
        self.own = user_code.call(encoder, self._what, model, operation_width, machine_width, **arguments)

    def forward(self, data: HeteroData, attention: Attention) -> tuple[Tensor, Tensor]:
        out = user_code.call(self.own, self._what, data)
        if not isinstance(out, tuple | list) or len(out) != 2:
            raise InputError(f"The {self._what} must return two tensors: for the operations and for the machines.")
        operations, machines = (
            require_embeddings(part, len(data[kind].x), self._width, self._what, data[kind].x)
            for part, kind in zip(out, ("operation", "machine"))
        )
        return operations, machines
