"""What the annealing spends its budget on, one phase after another."""

import dataclasses
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.sequence import Played, play
from fjsp_pyg.engine.shop import NEVER
from fjsp_pyg.shop.bounds import lower_bound
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.search.annealing.cooling import Budget, Cooling, cool, cooling_for, judged
from fjsp_pyg.solvers.search.annealing.stages import Result, Stage
from fjsp_pyg.solvers.task import Task

SHORTENING = 0.03  # of the budget, for the makespan among plans of equal cost
_POLISHING = 0.1  # of a counted budget
_OVERRUN_PRICES = (3.0, 30.0, 300.0)  # over that of a late job; each is tried until the latest times hold


class _Aiming(NamedTuple):
    before: float = 0.3  # of the budget, for the makespan itself
    gains: tuple[float, ...] = (0.03, 0.018, 0.011)  # of the working time, in each round
    temperatures: tuple[float, float] = (1.0, 0.15)
    least_seconds: float = 2e-4  # for each operation


_AIMING = _Aiming()


def _stretch(task: Task) -> float:
    return float(task.shops.tables.header["stretch"][0])


def in_time(task: Task, start: np.ndarray, share: float) -> Result:
    """The plan that overruns the latest times least. It has at most this share of the budget."""
    cooling = cooling_for(task.problem)
    hot, cold = cooling.makespan if task.problem.objective == "makespan" else np.multiply(cooling.sums, _stretch(task))
    task = dataclasses.replace(task, deviation_cost=0.0)
    best = judged(task, start)
    for tried, price in enumerate(_OVERRUN_PRICES):
        if best.overrun:
            work = Stage(hot * price**0.5, cold, 0, NEVER, overrun_price=price)
            best = cool(Budget(task, share / (len(_OVERRUN_PRICES) - tried * share)), best, work, cooling)
    return best


def _has_cliffs(task: Task) -> bool:
    """Whether a night can part two good plans, and there is time to aim at the evening before."""
    is_ample = task.seconds_left > _AIMING.least_seconds * task.instance.num_operations
    return task.instance.has_breaks and task.problem.has_simple_queues and not len(task.anchors) and is_ample


def _aimed(task: Task, best: Result) -> Result:
    """The makespan shows only the last job, though many may end as late. Their lateness for one date shows them all."""
    shop, resolution = task.instance, task.problem.resolution
    for left, gain in zip(range(len(_AIMING.gains), 0, -1), _AIMING.gains):
        if best.makespan <= task.target() or task.workers.stopped:
            break
        operations = play(task.shops, best.sequence).operations
        hours = shop.calendars[shop.option_machine[operations["option"][operations["end"].argmax()]]]
        sooner = hours.end_of(0, int(hours.worked(best.makespan * resolution) * (1 - gain)))
        due = np.full(shop.num_jobs, max(sooner // resolution, task.target()) * resolution)
        problem = Problem(dataclasses.replace(shop, job_due=due, job_weight=None, weight_decimals=0), "tardiness")
        dated = dataclasses.replace(task, problem=problem, bound=0, on_offer=None)
        share = 1 / (left + 0.5) if task.timed else (1 - _AIMING.before - _POLISHING) / len(_AIMING.gains)
        found = cool(Budget(dated, share), judged(dated, best.sequence), Stage(*_AIMING.temperatures, 0), Cooling())
        best = min(best, judged(task, found.sequence), key=lambda result: result.key)
        task.offer(best.sequence)
    return best


def search(task: Task, starts: Sequence[Played | Result], share: float = 1.0, polish: bool = False) -> Result:
    """With less than the whole `share` of the budget, ties are left unbroken. To `polish`, it begins at the end."""
    cooling = cooling_for(task.problem)
    if polish:
        makespan, sums = ((cold / 2, cold / 8) for _, cold in (cooling.makespan, cooling.sums))
        cooling = dataclasses.replace(cooling, makespan=makespan, sums=sums)
    rest = _POLISHING if polish and not task.timed else 1
    stretch = _stretch(task)
    hot, cold = cooling.makespan[0] * stretch, cooling.makespan[1]  # a night can lie between two good plans
    starts = starts if len(task.anchors) else [min(starts, key=lambda start: (start.cost, start.makespan))]
    best = min((judged(task, start.sequence) for start in starts), key=lambda result: result.key)
    if task.problem.objective == "makespan":
        work = Stage(hot, cold, 0, task.target())
        if share < 1 or polish or not _has_cliffs(task):
            return cool(Budget(task, share * rest), best, work, cooling)
        best = cool(Budget(task, _AIMING.before), best, work, cooling)
        return search(task, [_aimed(task, best)], polish=True)
    work = Stage(cooling.sums[0] * stretch, cooling.sums[1] * stretch, 0, task.target())
    best = cool(Budget(task, share * rest * (1 - SHORTENING)), best, work, cooling)
    return best if share < 1 else _shortened(task, best, hot, cold)


def _shortened(task: Task, best: Result, hot: float, cold: float) -> Result:
    is_proven = best.cost <= task.target()
    budget = Budget(task, 1 if task.timed or is_proven else SHORTENING, most_seconds=1 if is_proven else NEVER)
    deadline = time.perf_counter() + 0.1 * budget.seconds
    shortest = lower_bound(Problem(task.instance), deadline) // task.problem.resolution if is_proven else 0
    work = Stage(
        hot if is_proven else 2 * cold, cold, 0, max(shortest, task.fixed_end), cost_cap=best.cost, shortens=True
    )
    return cool(budget, best, work, cooling_for(task.problem))


def shortened(task: Task, sequence: np.ndarray) -> Result:
    """The least makespan that is found among plans that cost no more."""
    hot, cold = cooling_for(task.problem).makespan
    return _shortened(task, judged(task, sequence), hot * _stretch(task), cold)
