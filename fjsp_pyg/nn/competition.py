"""c_kq of any operation embeddings."""

from functools import cached_property

import torch
from torch import Tensor
from torch_geometric.data import HeteroData

from fjsp_pyg.env.view import ACTION, CLAIM, COMPETITION
from fjsp_pyg.nn.segments import segment_sum


class Competition:
    """Which operations each pair of machines competes for, in a state or a batch.

    It relies on the order in which the simulator lists edges: claims by operation, competition by target and source.
    """

    def __init__(self, data: HeteroData) -> None:
        self._data = data

    @cached_property
    def _contests(self) -> tuple[Tensor, Tensor]:
        """The operation and the competition edge of every two claims by one operation."""
        operation, machine = self._data[CLAIM if CLAIM in self._data.edge_types else ACTION].edge_index
        source, target = self._data[COMPETITION].edge_index
        _, group, sizes = operation.unique_consecutive(return_inverse=True, return_counts=True)
        repeats = sizes[group]
        one = torch.repeat_interleave(repeats)
        shift = (sizes.cumsum(0) - sizes)[group] - (repeats.cumsum(0) - repeats)
        other = torch.arange(len(one), device=one.device) + shift[one]
        stride = len(self._data["machine"].x)
        return operation[one], torch.searchsorted(target * stride + source, machine[one] * stride + machine[other])

    def sum(self, by_operation: Tensor) -> Tensor:
        """[operations, width] to [competition edges, width]."""
        operation, edge = self._contests
        return segment_sum(by_operation.index_select(0, operation), edge, self._data[COMPETITION].edge_index.shape[1])
