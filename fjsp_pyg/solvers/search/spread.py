"""The search for a plan whose times will vary."""

import dataclasses
import functools
from collections.abc import Callable, Sequence

import numpy as np

from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.shop import NEVER, Shops
from fjsp_pyg.shop.limits import MAX_TIME_DIGITS
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.anchor import NO_ANCHORS
from fjsp_pyg.solvers.forbidden import has_forbidden
from fjsp_pyg.solvers.search.annealing.cooling import Budget, Cooling, cool, priced
from fjsp_pyg.solvers.search.annealing.days.chain import anneal_days
from fjsp_pyg.solvers.search.annealing.days.judging import new_judge
from fjsp_pyg.solvers.search.annealing.days.orders import reinsert_on_days
from fjsp_pyg.solvers.search.annealing.stages import Result, Stage
from fjsp_pyg.solvers.search.method import search
from fjsp_pyg.solvers.task import Route, Task

_PADDED_SHARE = 0.15  # of the time that is left
_START_PADDING = 0.8  # in spreads, like the next. These did best on generated plants.
_DRAFT_PADDING = 0.25
_REINSERTING = 0.35  # of a stage under a sum, for moves of whole orders
_COOLING = Cooling(makespan=(0.1, 0.01), sums=(0.6, 0.05), effort_per_chain=(10_000.0, 10_000.0))


def _padded(problem: Problem, padding: np.ndarray) -> Problem:
    """With a share added to each time. Unbroken work must still fit a shift, so with a crew it gets none."""
    shop = problem.instance
    longest = np.array([calendar.longest_window for calendar in shop.calendars])[shop.option_machine]
    if shop.has_needs:
        has_needs = np.array([bool(demand.needs) for demand in shop.crews.demands])[shop.crews.option_demand]
        longest = np.where(has_needs, shop.option_time, longest)
    longest = np.where(shop.array("operation_pauses")[shop.option_operation], NEVER, longest)
    times = np.rint(shop.option_time * (1 + padding[shop.option_operation])).astype(np.int64)
    times = np.minimum(times, np.minimum(longest, 10**MAX_TIME_DIGITS - 1))
    return Problem(dataclasses.replace(shop, option_time=times), problem.objective)


def _stage(task: Task, spreads: np.ndarray) -> Callable[..., Result]:
    """Under a sum, it moves whole orders first, and then single operations."""
    judge = new_judge(spreads, task.rng)
    is_sum = task.problem.objective != "makespan"
    padded = pack([_padded(task.problem, _DRAFT_PADDING * spreads)]) if is_sum else None

    def run(shops: Shops, start: np.ndarray, work: Stage, stream: np.ndarray, stop: np.ndarray) -> Result:
        sequence = start
        if padded is not None and (effort := int(_REINSERTING * work.effort)):
            first, work = work._replace(effort=effort), work._replace(effort=work.effort - effort)
            sequence = reinsert_on_days(judge, shops, padded, start, first, stream, stop, task.anchors)
        result = anneal_days(judge, shops, sequence, work, stream, stop, anchors=task.anchors)
        is_void = has_forbidden(task.instance, result.sequence)
        return Result(NEVER, NEVER, start, start, np.inf, priced_cost=np.inf) if is_void else result

    return run


def search_days(task: Task, starts: Sequence[np.ndarray], spreads: np.ndarray) -> np.ndarray:
    """For the least mean cost, when the operations' times have these spreads. It knows no latest times."""
    run = _stage(task, spreads)
    still = priced(task, Stage(1, 1, 0))
    results = [run(task.shops, start, still, streams(task.rng, 1)[0], task.workers.stop) for start in starts]
    best = min(results, key=lambda result: result.key)
    temperatures = _COOLING.makespan if task.problem.objective == "makespan" else _COOLING.sums
    return cool(Budget(task, 1), best, Stage(*temperatures, 0), _COOLING, run).sequence


def search_for_spread(task: Task, spread: float) -> np.ndarray:
    """For the least mean cost on drawn days. It starts from a plan for padded times, which is far quicker to make."""
    spreads = task.instance.spreads(spread)
    task.target()
    with task.workers.at_most(_PADDED_SHARE * task.seconds_left):
        problem = _padded(task.problem, _START_PADDING * spreads)
        padded = dataclasses.replace(
            task, problem=problem, bound=None, fixed_end=0, anchors=NO_ANCHORS, deviation_cost=0.0
        )
        starts = [search(padded), *([] if task.incumbent is None else [task.incumbent])]
    return search_days(task, starts, spreads)


@functools.cache
def compile_for_spread(is_sum: bool) -> None:
    with Workers(1) as workers:
        task = Task(Route(False, True, not is_sum).tiny_problem(), workers, np.random.default_rng(0))
        start = np.zeros(1, np.int32)
        _stage(task, np.ones(1))(task.shops, start, Stage(1, 1, 10), task.first_stream, workers.stop)
