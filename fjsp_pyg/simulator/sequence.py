"""A *sequence* lists one option of each operation, in an order of dispatch. Solvers produce them."""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.api.schedule import Schedule
from fjsp_pyg.problem.objectives import Problem
from fjsp_pyg.simulator.shop import Shops
from fjsp_pyg.simulator.state import new_states
from fjsp_pyg.simulator.steps import replay


class Played(NamedTuple):
    sequence: np.ndarray
    operations: np.ndarray  # each one's option, start and end
    cost: int
    makespan: int

    @property
    def key(self) -> tuple[int, int]:
        """Orders plans by quality."""
        return self.cost, self.makespan


def play(shops: Shops, sequence: np.ndarray) -> Played:
    """The times of a sequence for the one problem in `shops`."""
    state, sequence = new_states(shops), np.ascontiguousarray(sequence, np.int32)
    cost = replay(shops, state, 0, sequence)
    return Played(sequence, state.operations, cost, int(state.clock["makespan"][0]))


def to_schedule(problem: Problem, played: Played, bound: int | None = None) -> Schedule:
    """The checked schedule, with a lower bound on the simulator's cost if one is known."""
    instance = problem.instance
    rank = np.empty(instance.num_operations, np.int64)
    rank[instance.option_operation[played.sequence]] = np.arange(len(rank))
    return Schedule(
        instance,
        instance.option_machine[played.operations["option"]],
        played.operations["start"] * problem.resolution,
        objective=problem.objective,
        rank=rank,
        _proven=bound and bound * problem.cost_resolution,
    )
