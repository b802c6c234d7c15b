"""States as PyG batches, with the user's own features and edges beside the library's."""

from collections.abc import Sequence

import numpy as np
import torch
from torch_geometric.data import Batch

from fjsp_pyg.engine.shop import Shops
from fjsp_pyg.env.competition import Competition
from fjsp_pyg.env.features.collect import Arrays, Collector
from fjsp_pyg.env.features.config import EnvConfig
from fjsp_pyg.env.own_code import OwnCode, PartialSchedule
from fjsp_pyg.env.own_edges import add_own_edges
from fjsp_pyg.env.resources import ResourceNodes
from fjsp_pyg.env.view import ACTION, COMPETITION, to_batch
from fjsp_pyg.shop.objectives import Problem


class Observer:
    """One thread at a time may use it."""

    def __init__(self, problems: Sequence[Problem], shops: Shops, config: EnvConfig, resources: bool = True) -> None:
        """Without `resources`, the states have no nodes for people and tools, which are slow to add."""
        self.config = config
        self.collector = Collector(shops, config)
        self.own_code = OwnCode(problems, shops)
        self._problems = problems
        has_needs = resources and any(problem.instance.has_needs for problem in problems)
        self._resources = ResourceNodes(problems, shops) if has_needs else None
        self.reads_histories = has_needs or bool(config.own_code)

    def batch(self, arrays: Arrays, members: np.ndarray, histories: Sequence[np.ndarray]) -> Batch:
        """`histories` has the options that lead to each state. It may be empty unless this `reads_histories`."""
        batch = to_batch(arrays, self.config)
        if self._resources:
            self._resources.add_to(batch, members, histories)
        if self.config.own_code:
            partials = list(map(self.own_code.partial, members, histories))
            self._add_own_features(batch, arrays, members, partials)
            for path in self.config.own_edges:
                add_own_edges(batch, path, [self._problems[member].instance for member in members], partials)
        return batch

    def replayed(self, members: np.ndarray, firsts: np.ndarray, steps: np.ndarray, options: np.ndarray) -> Batch:
        """As `Collector.replayed`."""
        histories = (
            [options[first : first + step] for first, step in zip(firsts, steps)] if self.reads_histories else []
        )
        return self.batch(self.collector.replayed(members, firsts, steps, options), members, histories)

    def _add_own_features(
        self, batch: Batch, arrays: Arrays, members: np.ndarray, partials: Sequence[PartialSchedule]
    ) -> None:
        for kind, store, attribute, ids, counter in (
            ("operation", "operation", "x", arrays.operation_id, "operations"),
            ("machine", "machine", "x", arrays.machine_id, "machines"),
            ("pair", ACTION, "edge_attr", arrays.actions.option, "actions"),
        ):
            shown = np.split(ids, arrays.offsets[counter][1:])
            for path in self.config.own(kind):
                values = [self.own_code.feature(path, kind, *state) for state in zip(members, partials, shown)]
                column = torch.from_numpy(np.concatenate(values))[:, None]
                batch[store][attribute] = torch.cat([batch[store][attribute], column], 1)
        if self.config.own("operation"):
            batch[COMPETITION].edge_attr = Competition(batch).sum(batch["operation"].x)
