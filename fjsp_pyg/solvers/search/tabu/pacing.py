"""A start for shops in which nearly every job and every machine is busy from the start to the lower bound.

There a dispatcher's first mistake spreads to all jobs, but each operation's time is almost known beforehand. The
Douglas-Rachford method finds it: it goes to and fro between times that fit the jobs and times that fit the machines.
"""

import time

import numpy as np

from fjsp_pyg.engine.jit.compile import entry
from fjsp_pyg.engine.sequence import Played, play
from fjsp_pyg.solvers.task import Task

_TIGHT = 0.9  # of the bound, for the work of the median job and of the median machine
_MOST_ROUNDS, _ROUNDS_A_PLAN = 600, 20


@entry
def _pool_violators(values: np.ndarray, line: np.ndarray, sums: np.ndarray, firsts: np.ndarray) -> None:
    """Replace the values by the nearest that never fall within a line. The last two arrays are scratch."""
    pools = 0
    for index in range(len(values)):
        total, first = values[index], index
        while pools and line[firsts[pools - 1]] == line[index]:
            if sums[pools - 1] / (first - firsts[pools - 1]) <= total / (index + 1 - first):
                break
            pools -= 1
            total, first = total + sums[pools], firsts[pools]
        sums[pools], firsts[pools] = total, first
        pools += 1
    for pool in range(pools):
        stop = firsts[pool + 1] if pool + 1 < pools else len(values)
        for index in range(firsts[pool], stop):
            values[index] = sums[pool] / (stop - firsts[pool])


def nearest_in_line(start: np.ndarray, time: np.ndarray, line: np.ndarray, horizon: float) -> np.ndarray:
    """The nearest starts at which each line runs one operation after another, within the horizon. `line` rises."""
    before = np.cumsum(time) - time
    head = before - before[np.searchsorted(line, line)]
    waited = start - head
    _pool_violators(waited, line.astype(np.int64), np.empty(len(line)), np.empty(len(line), np.int64))
    return head + np.clip(waited, 0, np.maximum(horizon - np.bincount(line, time)[line], 0))


def paced_plans(task: Task, best: Played, seconds: float) -> list[Played]:
    """On the machines of the `best` plan so far. There is none unless the shop is that tight."""
    options = best.operations["option"]
    chosen = task.shops.tables.options[options]
    length, machine, job = chosen["time"].astype(float), chosen["machine"].astype(np.int64), task.instance.operation_job
    horizon = float(task.target())
    if min(np.median(np.bincount(line, length)) for line in (job, machine)) < _TIGHT * horizon:
        return []
    deadline = time.perf_counter() + seconds
    head = nearest_in_line(np.zeros(len(job)), length, job, horizon)
    guess = head * horizon / np.maximum(np.bincount(job, length)[job], 1)
    for number in range(1, _MOST_ROUNDS + 1):
        by_job = nearest_in_line(guess, length, job, horizon)
        mirrored = 2 * by_job - guess
        queue = np.lexsort((mirrored + length / 2, machine))
        guess[queue] += nearest_in_line(mirrored[queue], length[queue], machine[queue], horizon) - by_job[queue]
        is_over = time.perf_counter() > deadline or task.workers.stopped
        if is_over or number % _ROUNDS_A_PLAN == 0:
            # Rounding must not let an operation overtake the one before it in its job.
            middle = np.maximum.accumulate(by_job + length / 2 + job * 10 * horizon) - job * 10 * horizon
            best = min(best, play(task.shops, options[np.argsort(middle, kind="stable")]), key=lambda plan: plan.key)
        if is_over or best.makespan <= horizon:
            break
    return [best]
