"""A *sequence* lists one option of each operation, in an order of dispatch. Solvers produce them.

Where operations need crews, a sequence may instead have rows, each an option followed by its crew. Units that it does
not give, or that cannot do the work, are chosen by the simulator.
"""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import entry
from fjsp_pyg.engine.live import cost_in_the_end, go_on, open_day
from fjsp_pyg.engine.shop import Shops, shop_at
from fjsp_pyg.engine.state import State, new_states, state_at
from fjsp_pyg.engine.steps import dispatch, reset
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.schedule import Schedule


class Played(NamedTuple):
    sequence: np.ndarray  # with the crews, if there are any
    operations: np.ndarray  # each one's option, start and end
    cost: int
    makespan: int

    @property
    def key(self) -> tuple[int, int]:
        """Orders plans by quality."""
        return self.cost, self.makespan

    @property
    def options(self) -> np.ndarray:
        return options_in(self.sequence)


def options_in(sequence: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(sequence if sequence.ndim == 1 else sequence[:, 0], np.int32)


@entry
def replay(shops: Shops, states: State, member: int, sequence: np.ndarray) -> int:
    """Put a problem into the state after these options. Returns the cost, which counts only if they are all."""
    shop = shop_at(shops, member)
    state = state_at(shops, states, member)
    reset(shop, state)
    open_day(shops, states, member)
    for option in sequence:
        dispatch(shop, state, option)
        go_on(shops, states, member, option)
    return cost_in_the_end(shops, states, member)


def _crews(states: State, header: np.void, first: int = 0) -> np.ndarray:
    """A view of the last problem's crews, by operation. Its part of `states.crews` begins at `first`."""
    return states.crews[first + header["units"] :].reshape(-1, header["crew_width"] + 1)[:, :-1]


def played_out(shops: Shops, states: State, options: np.ndarray, cost: int) -> Played:
    """The outcome of the one live day in `shops`, after all its steps."""
    first = shops.offsets[1]
    header = shops.tables.header[1]
    if header["crew_width"]:
        crews = _crews(states, header, first["crew"])
        options = np.column_stack([options, crews[shops.tables.options["operation"][options]]]).astype(np.int32)
    return Played(options, states.operations[first["operation"] :], cost, int(states.clock["makespan"][1]))


def play(shops: Shops, sequence: np.ndarray) -> Played:
    """The times of a sequence for the one problem in `shops`. On a live day, the simulator chooses all crews."""
    state = new_states(shops)
    options = options_in(sequence)
    header = shops.tables.header[0]
    if header["outcome"]:
        return played_out(shops, state, options, replay(shops, state, 0, options))
    if not header["crew_width"]:
        return Played(options, state.operations, replay(shops, state, 0, options), int(state.clock["makespan"][0]))
    crews = _crews(state, header)
    operations = shops.tables.options["operation"][options]
    crews[operations] = sequence[:, 1:] if sequence.ndim > 1 else -1
    state.clock["has_given_crews"] = True
    cost = replay(shops, state, 0, options)
    rows = np.column_stack([options, crews[operations]]).astype(np.int32)
    return Played(rows, state.operations, cost, int(state.clock["makespan"][0]))


def units_in(sequence: np.ndarray) -> np.ndarray:
    """By step, as a plan lists them: without the gaps of the needs that were dropped."""
    crews = sequence[:, 1:].astype(np.int64)
    return np.take_along_axis(crews, np.argsort(crews < 0, axis=1, kind="stable"), 1)


def to_schedule(problem: Problem, played: Played, bound: int | None = None) -> Schedule:
    """The checked schedule, with a lower bound on the simulator's cost if one is known."""
    instance = problem.outcome.instance
    rank = np.empty(instance.num_operations, np.int64)
    rank[instance.option_operation[played.options]] = np.arange(len(rank))
    return Schedule(
        instance,
        instance.option_machine[played.operations["option"]],
        played.operations["start"] * problem.resolution,
        objective=problem.objective,
        rank=rank,
        units=units_in(played.sequence)[rank] if played.sequence.ndim > 1 else None,
        _proven=bound and bound * problem.cost_resolution,
    )
