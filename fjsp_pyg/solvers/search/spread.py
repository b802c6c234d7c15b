"""The search for a plan whose times will vary."""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.shop import NEVER, Shops
from fjsp_pyg.shop.limits import MAX_TIME_DIGITS
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.anchor import NO_ANCHORS
from fjsp_pyg.solvers.forbidden import has_forbidden
from fjsp_pyg.solvers.search.annealing.cooling import Budget, Cooling, cool, priced
from fjsp_pyg.solvers.search.annealing.days.chain import anneal_days, new_judge
from fjsp_pyg.solvers.search.annealing.stages import Result, Stage
from fjsp_pyg.solvers.search.method import search
from fjsp_pyg.solvers.task import Route, Task

_PADDED_SHARE = 0.15  # of the time that is left
_DAYS_COOLING = Cooling(makespan=(0.1, 0.01), sums=(0.6, 0.08), effort_per_chain=(10_000.0, 10_000.0))


def search_days(task: Task, starts: Sequence[np.ndarray], spreads: np.ndarray) -> np.ndarray:
    """For the least mean cost, when the operations' times have these spreads. It knows no latest times."""
    judge = new_judge(spreads, task.rng)
    cooling = _DAYS_COOLING

    def run(shops: Shops, start: np.ndarray, work: Stage, stream: np.ndarray, stop: np.ndarray) -> Result:
        result = anneal_days(judge, shops, start, work, stream, stop, anchors=task.anchors)
        is_void = has_forbidden(task.instance, result.sequence)
        return Result(NEVER, NEVER, start, start, np.inf, priced_cost=np.inf) if is_void else result

    still = priced(task, Stage(1, 1, 0))
    results = [run(task.shops, start, still, streams(task.rng, 1)[0], task.workers.stop) for start in starts]
    best = min(results, key=lambda result: result.key)
    temperatures = cooling.makespan if task.problem.objective == "makespan" else cooling.sums
    return cool(Budget(task, 1), best, Stage(*temperatures, 0), cooling, run).sequence


def _padded(problem: Problem, spreads: np.ndarray) -> Problem:
    """With half a spread added to each time, unless it would then have to fit into a window."""
    shop = problem.instance
    padding = (spreads / 2 * shop.array("operation_pauses"))[shop.option_operation]
    times = np.minimum(np.rint(shop.option_time * (1 + padding)), 10**MAX_TIME_DIGITS - 1)
    return Problem(dataclasses.replace(shop, option_time=times.astype(np.int64)), problem.objective)


def search_for_spread(task: Task, spread: float) -> np.ndarray:
    """For the least mean cost on drawn days. It starts from a plan for padded times, which is far quicker to make."""
    spreads = task.instance.spreads(spread)
    task.target()
    with task.workers.at_most(_PADDED_SHARE * task.seconds_left):
        padded = dataclasses.replace(task, problem=_padded(task.problem, spreads), bound=None, fixed_end=0)
        padded = dataclasses.replace(padded, anchors=NO_ANCHORS, deviation_cost=0.0)
        starts = [search(padded), *([] if task.incumbent is None else [task.incumbent])]
    return search_days(task, starts, spreads)


@functools.cache
def compile_for_spread() -> None:
    with Workers(1) as workers:
        task = Task(Route(False, True, False).tiny_problem(), workers, np.random.default_rng(0))
        judge = new_judge(np.ones(1), task.rng)
        stream = streams(task.rng, 1)[0]
        anneal_days(judge, task.shops, np.zeros(1, np.int32), Stage(1, 1, 0), stream, workers.stop)
