"""What each decision cost: the best completion that a brief search finds after it, less that before it."""

from collections.abc import Sequence

import numpy as np

from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import Played, play, units_in
from fjsp_pyg.engine.shop import Shops
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.remainder import Remainder
from fjsp_pyg.shop.timetable import Timetable
from fjsp_pyg.solvers.search.brief import improved

_MOVES = 2000
_MOVE_OPERATIONS = 10**8  # moves times operations, for all the searches together: a move takes longer in a large shop
_LEAST_MOVES = 50


def _rows(sequence: np.ndarray, width: int) -> np.ndarray:
    """Each step's option, and then so many slots for its crew."""
    steps = sequence.reshape(len(sequence), -1)[:, : 1 + width]
    return np.pad(steps, ((0, 0), (0, 1 + width - steps.shape[1])), constant_values=-1).astype(np.int32)


class _Completions:
    """Plans that begin with the first steps of an episode."""

    def __init__(self, problem: Problem, shops: Shops, episode: Played) -> None:
        self._problem = problem
        self._shops = shops
        self._shop = shop = problem.instance
        self._width = int(shops.tables.header["crew_width"][0])
        self._steps = _rows(episode.sequence, self._width)
        self._rank = np.argsort(shop.option_operation[episode.options])
        start, end = (episode.operations[field] * problem.resolution for field in ("start", "end"))
        machine = shop.option_machine[episode.operations["option"]]
        units = units_in(self._steps)[self._rank] if self._width else None
        self._times = Timetable(shop, machine, start, end, np.ones(len(end), bool), self._rank, units=units)

    def _rest_of(self, plan: Played, steps: int) -> np.ndarray:
        is_left = self._rank[self._shop.option_operation[plan.options]] >= steps
        return _rows(plan.sequence, self._width)[is_left]

    def like(self, plan: Played, steps: int) -> Played:
        """So many steps of the episode, and the other operations as the plan has them."""
        return play(self._shops, np.vstack([self._steps[:steps], self._rest_of(plan, steps)]))

    def searched(self, plan: Played, steps: int, moves: int, stream: np.ndarray) -> Played:
        """From a plan that begins with so many steps of the episode, one that does too and is no worse."""
        is_fixed = self._rank < steps
        rest = Remainder(self._times, is_fixed, [], self._problem.objective).problem
        if rest is None:
            return plan
        options = np.flatnonzero(~is_fixed[self._shop.option_operation])
        shops = pack([rest])
        width = int(shops.tables.header["crew_width"][0])
        start = _rows(self._rest_of(plan, steps), width)
        start[:, 0] = np.searchsorted(options, start[:, 0])
        best = improved(rest, shops, start if width else start[:, 0].copy(), moves, stream, np.zeros(1, np.int64))
        found = _rows(best.sequence, self._width)
        found[:, 0] = options[found[:, 0]]
        return min(plan, play(self._shops, np.vstack([self._steps[:steps], found])), key=lambda each: each.key)


def best_completions(problem: Problem, shops: Shops, episode: Played, steps: Sequence[int]) -> np.ndarray:
    """For each of the rising numbers of steps, the least cost found after so many, in the user's units.

    A plan that is found after one decision is also tried after its neighbours, so that less of a difference is luck.
    """
    completions = _Completions(problem, shops, episode)
    moves = int(np.clip(_MOVE_OPERATIONS / len(steps) / problem.instance.num_operations, _LEAST_MOVES, _MOVES))
    plans, plan = {}, episode
    for count, stream in zip(reversed(steps), streams(np.random.default_rng(0), len(steps))):
        plans[count] = plan = completions.searched(plan, count, moves, stream)
    costs = []
    for count in steps:
        plan = min(plans[count], completions.like(plan, count), key=lambda each: each.key)
        costs.append(plan.cost)
    # What completes the later steps also completes the earlier ones.
    return np.minimum.accumulate(costs[::-1])[::-1] * problem.cost_resolution / problem.cost_per_unit
