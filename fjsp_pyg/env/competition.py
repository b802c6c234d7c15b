"""c_kq of any operation embeddings."""

from collections.abc import Callable
from functools import cached_property

import torch
from torch import Tensor
from torch_geometric.data import HeteroData

from fjsp_pyg.env.view import ACTION, CLAIM, COMPETITION


class Competition:
    """Which operations each pair of machines competes for, in a state or a batch whose edges are in any order."""

    def __init__(self, data: HeteroData) -> None:
        self._data = data

    @cached_property
    def _contests(self) -> tuple[Tensor, Tensor, Tensor]:
        """The operations that claim a machine. Then, for every two claims by one of them, which it is and the edge."""
        operation, machine = self._data[CLAIM if CLAIM in self._data.edge_types else ACTION].edge_index
        operation, order = operation.sort(stable=True)
        machine = machine[order]
        claimants, group, sizes = operation.unique_consecutive(return_inverse=True, return_counts=True)
        repeats = sizes[group]
        one = torch.repeat_interleave(repeats)
        shift = (sizes.cumsum(0) - sizes)[group] - (repeats.cumsum(0) - repeats)
        other = torch.arange(len(one), device=one.device) + shift[one]
        pairs = torch.stack([machine[other], machine[one]])
        found, edge = find_edges(self._data[COMPETITION].edge_index, pairs, len(self._data["machine"].x))
        return claimants, group[one][found], edge

    def sum(self, by_operation: Tensor, project: Callable[[Tensor], Tensor] = lambda rows: rows) -> Tensor:
        """[operations, width] to [competition edges, width]. `project` first maps the few operations that count."""
        claimants, claimant, edge = self._contests
        values = project(by_operation.index_select(0, claimants)).index_select(0, claimant)
        sums = values.new_zeros(self._data[COMPETITION].edge_index.shape[1], values.shape[1])
        return sums.scatter_add_(0, edge.unsqueeze(1).expand_as(values), values)

    def stored(self) -> Tensor:
        """c_kq of the input features, as the edges carry it."""
        edges = self._data[COMPETITION]
        return edges.edge_attr / edges.copies.unsqueeze(1) if "copies" in edges else edges.edge_attr


def find_edges(edge_index: Tensor, wanted: Tensor, nodes: int) -> tuple[Tensor, Tensor]:
    """A mask of the `wanted` edges that are in `edge_index`, and their places there."""
    keys, wanted_keys = (each[1] * nodes + each[0] for each in (edge_index, wanted))
    if not len(keys):
        return wanted_keys < 0, keys
    is_sorted = bool((keys[1:] >= keys[:-1]).all())
    keys, order = (keys, None) if is_sorted else keys.sort()
    place = torch.searchsorted(keys, wanted_keys).clamp_(max=len(keys) - 1)
    found = keys[place] == wanted_keys
    return found, place[found] if order is None else order[place[found]]
