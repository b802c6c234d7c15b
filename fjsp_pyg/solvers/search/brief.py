"""A brief search from one plan, on one thread and with a counted effort."""

import numpy as np

from fjsp_pyg.engine.sequence import Played, play
from fjsp_pyg.engine.shop import Shops
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.search.annealing.cooling import annealer
from fjsp_pyg.solvers.search.annealing.stages import Stage
from fjsp_pyg.solvers.search.tabu.makespan import improve
from fjsp_pyg.solvers.search.tabu.spells import Limits

_EFFORT_PER_MOVE = 200  # lets annealing take about as long as the tabu search
_HOT, _COLD = 0.15, 0.02


def improved(
    problem: Problem, shops: Shops, start: np.ndarray, moves: int, stream: np.ndarray, stop: np.ndarray
) -> Played:
    """It is never worse than `start`. `shops` is the packed problem."""
    if not moves:
        return play(shops, start)
    if problem.is_plain:
        return play(shops, improve(shops, start, stream, stop, Limits(moves=moves)))
    stage = Stage(_HOT, _COLD, moves * _EFFORT_PER_MOVE)
    return play(shops, annealer(problem)(shops, start, stage, stream, stop).sequence)
