"""The earliest end for one order that makes no other order late, or later than it is already."""

import dataclasses
import time
from collections.abc import Callable

import numpy as np

from fjsp_pyg.engine.sequence import play
from fjsp_pyg.shop.bounds import lower_bound
from fjsp_pyg.shop.instance_data import NONE
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.task import Task

_ROUNDS, _FIRST_PLAN_SHARE = 5, 0.3
_BOUND_SHARE = 0.1
_OTHERS_WEIGHT = 8  # so that the search would sooner miss its aim than delay another order


def _job_ends(task: Task, sequence: np.ndarray) -> np.ndarray:
    return play(task.shops, sequence).operations["end"][task.instance.job_ptr[1:] - 1] * task.problem.resolution


def _run_on(
    task: Task, search: Callable[[Task], np.ndarray], problem: Problem, share: float, start: np.ndarray | None
) -> np.ndarray:
    with task.workers.at_most(share * task.seconds_left):
        return search(
            dataclasses.replace(task, problem=problem, incumbent=start, bound=None, started=time.perf_counter())
        )


def promised(task: Task, search: Callable[[Task], np.ndarray], job: int, old: np.ndarray | None) -> np.ndarray:
    """The `old` order tells how late the others are already. Without one, a plan does in which this job is not due."""
    shop = task.instance
    is_it = np.arange(task.instance.num_jobs) == job
    dues = np.where(is_it, NONE, shop.array("job_due"))
    without = Problem(dataclasses.replace(shop, job_due=dues), task.problem.objective)
    best = _run_on(task, search, without, _FIRST_PLAN_SHARE, None) if old is None else old
    ends = _job_ends(task, best)
    limits = np.where(dues == NONE, NONE, np.maximum(dues, ends))
    weighted = dataclasses.replace(shop, job_weight=np.where(is_it, 1, _OTHERS_WEIGHT), weight_decimals=0)
    alone = Problem(dataclasses.replace(weighted, job_due=np.where(is_it, 0, NONE)), "tardiness")
    missed = aim = lower_bound(alone, time.perf_counter() + _BOUND_SHARE * task.seconds_left)
    reached = int(ends[job])
    overrun = 0.0  # a search has costs that no limit shortens
    for rounds_left in range(_ROUNDS, 0, -1):
        if aim >= reached or task.workers.has_ended or task.seconds_left <= overrun:
            break
        started = time.perf_counter()
        allowed = task.seconds_left / rounds_left
        problem = Problem(dataclasses.replace(weighted, job_due=np.where(is_it, aim, limits)), "tardiness")
        found = _run_on(task, search, problem, 1 / rounds_left, best)
        ends = _job_ends(task, found)
        overrun = max(overrun, time.perf_counter() - started) if time.perf_counter() - started > 1.1 * allowed else 0
        if ends[job] < reached and ((limits == NONE) | (ends <= limits)).all():
            best, reached = found, int(ends[job])
        missed = aim if reached > aim else missed
        aim = (missed + reached) // 2
    return best
