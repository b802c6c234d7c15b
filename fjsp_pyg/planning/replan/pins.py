"""Keeping pinned starts where operations need crews. A pin's start is its release, so it only must not be late."""

import numpy as np

from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.sequence import play
from fjsp_pyg.engine.shop import NEVER
from fjsp_pyg.solvers.search.annealing.cooling import COUNTED_EFFORT, EFFORT_PER_SECOND
from fjsp_pyg.solvers.search.annealing.order.chain import anneal_order
from fjsp_pyg.solvers.search.annealing.stages import OLD_PLACE, Result, Stage
from fjsp_pyg.solvers.task import Task

_PRICES = (0.3, 3, 30, 300)  # of a late pin, over that of a late job; each is tried until the pins hold
_REPAIR_SHARE = 0.6  # of the effort, at most
_ANY_COST = NEVER - 1  # as a target: then the best plan is the one that is least late for the pins


def on_time(task: Task, sequence: np.ndarray, old: np.ndarray, latest: np.ndarray, improves: bool) -> np.ndarray:
    """The plan that is least late for the pinned starts, which are in ticks. If it `improves`, so does its cost.

    It is made from the `sequence` or, failing that, from the `old` order, in which the pins were set.
    """
    places = np.zeros(len(latest), OLD_PLACE)
    places["option"], places["latest"] = -1, np.where(latest < NEVER, latest // task.problem.resolution, NEVER)
    if (play(task.shops, sequence).operations["start"] <= places["latest"]).all():
        return sequence
    small = 1e5 * max(len(latest), 8) ** 2
    effort = max(task.seconds_left, 0) * EFFORT_PER_SECOND if task.timed else min(COUNTED_EFFORT / 2, small)
    unit = float(task.shops.tables.header["unit"][0])
    hot, cold = (0.3, 0.02) if task.problem.objective == "makespan" else (2.0, 0.1)

    def repaired(start: np.ndarray, stream: np.ndarray) -> Result:
        for price in _PRICES:
            share = _REPAIR_SHARE / 2 / len(_PRICES)
            work = Stage(hot * price**0.5, cold, int(effort * share), _ANY_COST, deviation_price=price / unit)
            result = anneal_order(task.shops, start, work, stream, task.workers.stop, old=places)
            if not result.deviation:
                break
            start = result.sequence
        return result

    def chain(stream: np.ndarray) -> Result:
        result = repaired(sequence, stream)
        if result.deviation:
            result = min(result, repaired(old, stream), key=lambda each: each.deviation)
        if result.deviation or not improves:
            return result
        work = Stage(hot, cold, int(effort * (1 - _REPAIR_SHARE)), deviation_price=NEVER)
        return anneal_order(task.shops, result.sequence, work, stream, task.workers.stop, old=places)

    task.status = lambda: "keeping the pinned starts"
    results = task.workers.map(chain, streams(task.rng, task.workers.threads if task.timed else 2))
    return min(results, key=lambda result: (result.deviation, result.key)).sequence
