"""Following a plan through drawn days."""

import time

import numpy as np

from fjsp_pyg.engine.following import course_of, follow, lognormal
from fjsp_pyg.errors import InputError, require_integer, require_number, warn
from fjsp_pyg.shop.days import Days
from fjsp_pyg.shop.limits import MAX_SPREAD
from fjsp_pyg.shop.schedule_data import ScheduleData

_FACTORS_AT_ONCE, _MOST_ENDS = 10**6, 2 * 10**7
_TIMED_FACTORS, _FEWEST_RUNS = 10**5, 20


def most_runs(plan: ScheduleData) -> int:
    return _MOST_ENDS // plan.instance.num_jobs


def simulate(plan: ScheduleData, spread: float | None = None, *, runs: int = 1000, seed: int = 0) -> Days:
    """Follow a plan through days on which the operations take more or less time than the shop says.

    Each operation keeps its machine, its people and tools and its place in their queues, and starts as soon as it can.

    Args:
        plan: From `solve` or `read_plan`. In a re-plan, only the work that is left varies.
        spread: The standard deviation of an operation's time, as a share of that time, unless it has its own.
        runs: How many days to draw.
        seed: One seed gives every plan of a shop the same days.

    Returns:
        The costs, and each job's chances.

    Raises:
        InputError: If an option cannot be used.
    """
    if not isinstance(plan, ScheduleData):
        raise InputError(f"simulate takes a Schedule, not a {type(plan).__name__}. Get one from solve or read_plan.")
    shop = plan.instance
    if spread is None and shop.operation_spread is None:
        warn(f"{shop.name}: no spread is given, so every day goes as planned. For times that vary by 20%, give 0.2.")
    require_number("spread", spread := 0.0 if spread is None else spread, 0, MAX_SPREAD)
    require_integer("runs", runs, 1, most_runs(plan))
    require_integer("seed", seed, 0)
    return draw_days(plan, spread, runs, seed)


def draw_days(plan: ScheduleData, spread: float, runs: int, seed: int, deadline: float = np.inf) -> Days:
    """Fewer than `runs` if the deadline comes first, but enough for every figure."""
    shop = plan.instance
    course = course_of(plan)
    rng = np.random.default_rng(seed)
    spreads = shop.spreads(spread)
    job_ends, (set_ups, step_ends) = np.zeros((runs, shop.num_jobs)), np.zeros((2, shop.num_operations), np.int64)
    block = max(1, _FACTORS_AT_ONCE // shop.num_operations)
    block = block if deadline == np.inf else min(block, max(_FEWEST_RUNS, _TIMED_FACTORS // shop.num_operations))
    for first in range(0, runs, block):
        if first >= _FEWEST_RUNS and time.perf_counter() >= deadline:
            return Days(plan.problem, float(spread), job_ends[:first])
        ends = job_ends[first : first + block]
        factors = lognormal(spreads, rng.standard_normal((len(ends), shop.num_operations)))
        follow(course, factors, set_ups, step_ends, ends)
        shop.with_all_lots(ends)
    return Days(plan.problem, float(spread), job_ends)
