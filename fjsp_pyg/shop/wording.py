"""Times as people on the floor would say them."""

import datetime
from collections.abc import Sequence
from fractions import Fraction

from fjsp_pyg.shop.instance_data import NONE, InstanceData
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.particulars import NO_PARTICULARS
from fjsp_pyg.shop.times import SECONDS_PER_UNIT, Time, date_text, to_ticks


def duration_text(shop: InstanceData, ticks: int) -> str:
    """In a shop with dates, in its two largest units, as in "3 d 4 h". A day has 24 hours."""
    if shop.dates is None:
        return str(shop.time(ticks))
    seconds = round(Fraction(int(ticks) * SECONDS_PER_UNIT[shop.dates.unit], shop.ticks_per_unit))
    parts = list[str]()
    for unit, length in reversed(SECONDS_PER_UNIT.items()):
        count, seconds = divmod(seconds, length)
        if count or parts:
            parts.append(f"{count} {unit}" if count else "")
    return " ".join(parts[:2]).strip() or f"{shop.time(ticks)} {shop.dates.unit}"


def cost_text(problem: Problem, cost: float) -> str:
    """`cost` is in the user's units."""
    shop = problem.instance
    if shop.dates is None or problem.objective == "late_jobs":
        return f"{round(cost, 6):,.10g}"
    return duration_text(shop, round(cost * shop.ticks_per_unit))


def stated_due(shop: InstanceData, job: int) -> int | None:
    """In ticks. It is negative for an order that was overdue at the start."""
    overdue = (shop.particulars or NO_PARTICULARS).overdue
    if job in overdue:
        return to_ticks(overdue[job], shop.ticks_per_unit)
    return None if shop.job_due is None or shop.job_due[job] == NONE else int(shop.job_due[job])


def due_date(shop: InstanceData, job: int) -> datetime.date | Time | None:
    """One that is due at midnight is due on the day that ends then."""
    if (due := stated_due(shop, job)) is None or shop.dates is None:
        return due and shop.time(due)
    moment = shop.dates.moment_of(due, shop.ticks_per_unit)
    return moment if moment.time() != datetime.time() else moment.date() - datetime.timedelta(days=1)


def due_text(shop: InstanceData, job: int) -> str:
    due = due_date(shop, job)
    return date_text(due) if isinstance(due, datetime.datetime) else str(due)


def lateness_text(shop: InstanceData, job: int, end: int) -> str:
    """Empty if it is not late."""
    due = stated_due(shop, job)
    return duration_text(shop, end - due) if due is not None and end > max(due, 0) else ""


def first_few(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
