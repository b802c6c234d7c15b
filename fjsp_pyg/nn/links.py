"""A state's relations as weighted edges, for layers that hear more than their own graph."""

from functools import cached_property
from typing import NamedTuple

import torch
from torch import Tensor
from torch_geometric.data import HeteroData

from fjsp_pyg.env.view import MAY_USE, count_graphs, graph_of


class Weighted(NamedTuple):
    edge_index: Tensor
    weight: Tensor  # [edges, 1]
    targets: int

    def reversed(self, targets: int) -> "Weighted":
        return Weighted(self.edge_index.flip(0), self.weight, targets)

    def as_mean(self) -> "Weighted":
        sizes = self.edge_index[1].bincount(minlength=self.targets)
        return self._replace(weight=self.weight / sizes[self.edge_index[1], None])


class Links:
    """Of a state or a batch. Each relation is found when a layer first asks for it."""

    def __init__(self, data: HeteroData) -> None:
        self._data = data
        self._operations = data["operation"]
        self._sides: tuple[Tensor, Weighted] | None = None

    def _membership(self, group: Tensor, groups: int) -> Weighted:
        members = torch.arange(len(group), device=group.device)
        return Weighted(torch.stack([members, group]), self._operations.x.new_ones(len(group), 1), groups)

    @cached_property
    def _jobs(self) -> tuple[Tensor, Tensor]:
        """The jobs are numbered through the batch. This is each one's state, and each operation's job."""
        keys, job = (graph_of(self._data, "operation") << 32 | self._operations.job).unique(return_inverse=True)
        return keys >> 32, job

    @cached_property
    def operation_to_machine(self) -> Weighted:
        uses = self._data[MAY_USE]
        return Weighted(uses.edge_index, uses.edge_attr, len(self._data["machine"].x))

    @cached_property
    def machine_to_operation(self) -> Weighted:
        return self.operation_to_machine.reversed(len(self._operations.x))

    @cached_property
    def operation_to_job(self) -> Weighted:
        return self._membership(self._jobs[1], len(self._jobs[0]))

    @cached_property
    def job_to_operation(self) -> Weighted:
        return self.operation_to_job.reversed(len(self._operations.x))

    @cached_property
    def job_to_state(self) -> Weighted:
        return self._membership(self._jobs[0], count_graphs(self._data))

    @cached_property
    def machine_to_state(self) -> Weighted:
        return self._membership(graph_of(self._data, "machine"), count_graphs(self._data))

    def sides_of(self, chain: Tensor) -> Weighted:
        """The chain's edges within jobs. Operation o is source 2o to its successor, and 2o + 1 to its predecessor."""
        if self._sides is None or self._sides[0] is not chain:
            job, number = self._operations.job, self._operations.id
            source, target = chain[:, (job[chain[0]] == job[chain[1]]) & (chain[0] != chain[1])]
            edge_index = torch.stack([2 * source + (number[source] > number[target]), target])
            self._sides = chain, Weighted(edge_index, self._operations.x.new_ones(len(source), 1), len(job))
        return self._sides[1]
