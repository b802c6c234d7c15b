"""People and tools as nodes of a state, with edges to the operations that may need them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import torch
from torch_geometric.data import Batch

from fjsp_pyg.engine.sequence import replay
from fjsp_pyg.engine.shop import Shops
from fjsp_pyg.engine.state import new_states
from fjsp_pyg.env.view import SERVES, add_store
from fjsp_pyg.shop.arrays import groups, pointers
from fjsp_pyg.shop.objectives import Problem

# Each with its meaning.
NODE_FEATURES = {
    "count": "how many units it has",
    "first_free": "when its first unit is free",
    "mean_free": "when its units are free, on average",
    "work_left": "the work that each unit can expect",
    "open_share": "the share of the time that is in its shifts",
}
EDGE_FEATURES = {
    "work": "the work that the resource can expect from the operation",
    "setup_share": "the share of those needs that are for the setup",
}


class _Demands:
    """One shop's edges, by operation. Work is spread evenly over the options, and over the units that could do it."""

    def __init__(self, problem: Problem) -> None:
        shop = problem.instance
        work = dict[tuple[int, int], list[float]]()
        for option, operation in enumerate(shop.option_operation.tolist() if shop.has_needs else ()):
            demand = shop.crews.demand(option)
            options = shop.option_ptr[operation + 1] - shop.option_ptr[operation]
            for need in demand.needs:
                time = (demand.setup if need.for_setup else shop.option_time[option]) / problem.resolution
                for resource in shop.crews.resources_of[need.pool]:
                    share = shop.array("resource_count")[resource] / len(shop.crews.units_of[need.pool]) / options
                    sums = work.setdefault((operation, resource), [0.0, 0.0, 0.0])
                    sums[:] = sums[0] + share * time, sums[1] + share * need.for_setup, sums[2] + share
        self.operation, self.resource = np.array(list(work), np.int64).reshape(-1, 2).T
        self.work, setting, whole = np.array(list(work.values())).reshape(-1, 3).T
        self.setup_share = setting / whole
        self.units = pointers(shop.array("resource_count"))
        calendars = (shop.asset_calendars[shop.num_machines + first] for first in self.units[:-1])
        self.open_share = np.array([each.open_share for each in calendars])


class ResourceNodes:
    """Times count in the shop's mean least time, from when the first of all units is free."""

    def __init__(self, problems: Sequence[Problem], shops: Shops) -> None:
        self._problems = problems
        self._shops = shops
        self._states = new_states(shops)

    @cached_property
    def _demands(self) -> list[_Demands]:
        return list(map(_Demands, self._problems))

    def _describe(self, member: int, history: np.ndarray, shown: np.ndarray) -> tuple[np.ndarray, ...]:
        """The nodes' features, the edges within this state, and their features."""
        demands = self._demands[member]
        shops = self._shops
        if not len(demands.operation):
            return np.zeros((0, len(NODE_FEATURES))), np.zeros((2, 0), np.int64), np.zeros((0, len(EDGE_FEATURES)))
        replay(shops, self._states, member, np.ascontiguousarray(history, np.int32))
        first = shops.offsets[member]
        unit = shops.tables.header["unit"][member]
        count = np.diff(demands.units)
        is_open = self._states.operations["option"][first["operation"] + demands.operation] < 0
        jobs = first["job"] + self._problems[member].instance.operation_job[demands.operation]
        is_open &= self._states.jobs["is_hidden"][jobs] == 0
        free = self._states.crews[first["crew"] :][: demands.units[-1]]
        free = (free - free.min()) / unit
        work_left = np.bincount(demands.resource, demands.work * is_open, len(count)) / count / unit
        first_free = np.minimum.reduceat(free, demands.units[:-1])
        mean_free = np.bincount(groups(demands.units), free) / count
        node = np.full(self._problems[member].instance.num_operations, -1)
        node[shown] = np.arange(len(shown))
        edges = is_open & (node[demands.operation] >= 0)
        return (
            np.stack([count, first_free, mean_free, work_left, demands.open_share], 1),
            np.stack([demands.resource[edges], node[demands.operation[edges]]]),
            np.stack([demands.work[edges] / unit, demands.setup_share[edges]], 1),
        )

    def add_to(self, batch: Batch, members: np.ndarray, histories: Sequence[np.ndarray]) -> None:
        operation_ptr = batch["operation"].ptr.numpy()
        shown = np.split(batch["operation"].id.numpy(), operation_ptr[1:-1])
        nodes, edges, attributes = zip(*map(self._describe, members.tolist(), histories, shown))
        node_ptr, edge_ptr = pointers(list(map(len, nodes))), pointers(list(map(len, attributes)))
        ids = np.arange(node_ptr[-1]) - node_ptr[groups(node_ptr)]
        add_store(batch, "resource", torch.from_numpy(node_ptr), {"x": np.vstack(nodes).astype(np.float32), "id": ids})
        edge_index = np.hstack(edges) + np.stack([node_ptr, operation_ptr])[:, groups(edge_ptr)]
        store = {"edge_index": edge_index, "edge_attr": np.vstack(attributes).astype(np.float32)}
        add_store(batch, SERVES, torch.from_numpy(edge_ptr), store)
