"""The tables that people are handed, for the workbook and the page alike. Each begins with its header."""

import datetime
import functools
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from fjsp_pyg.planning.reports.changes import changes, moves
from fjsp_pyg.planning.reports.loads import weekly_loads
from fjsp_pyg.planning.reports.reasons import CAUSES, CREW, PARTS, QUEUE, Reason, Reasons
from fjsp_pyg.shop.days_data import LATE, LIKELY, DaysData
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.plan import moment_of
from fjsp_pyg.shop.runs import known, ordered, runs_of
from fjsp_pyg.shop.schedule_data import ScheduleData
from fjsp_pyg.shop.times import SECONDS_PER_UNIT, to_ticks
from fjsp_pyg.shop.wording import due_date, duration_text, first_few, lateness_text

Rows = Iterator[tuple[Any, ...]]
_MOST_OPERATIONS = 20_000  # a larger plan is for programs
_MOST_EXPLAINED, _MOST_NAMED, _MOST_DAYS = 500, 3, 60
CARRIED_OVER, OVERLOAD = "carried over", "overload so far (h)"


def _item(shop: InstanceData, job: int) -> tuple[Any, Any]:
    """With its quantity."""
    items, quantities = known(shop).items, known(shop).quantities
    return (items[job] if items else None), (quantities[job] if quantities else None)


def longest_wait(shop: InstanceData, parts: dict[Reason, int]) -> str:
    """For a machine, a person, a tool or parts, in words. Empty if there is none."""
    waits = Counter[int | None]()
    for (cause, machine, _), length in parts.items():
        if cause in (QUEUE, CREW, PARTS):
            waits[machine] += length
    if not +waits:
        return ""
    ((machine, length),) = waits.most_common(1)
    jobs = [shop.job_names[each.job] for each in parts if each.machine == machine and each.job is not None]
    names = first_few(jobs, _MOST_NAMED)
    cause = f"its parts {names}" if machine is None else f"{shop.asset_names[machine]}, behind {names}"
    return f"{duration_text(shop, length)} for {cause}"


def _by_lateness(schedule: ScheduleData) -> list[int]:
    """The orders, without their further lots."""
    jobs = np.lexsort((schedule.job_end, -schedule.problem.lateness(schedule.job_end)))
    return jobs[jobs < ordered(schedule.instance).num_jobs].tolist()


def chances(days: DaysData) -> Rows:
    shop = days.problem.instance
    yield "job", "on_time", "end_p50", "end_p90"
    yield from zip(shop.job_names, days.on_time.tolist(), days.ends_by(LIKELY), days.ends_by(LATE))


def _orders(schedule: ScheduleData, reasons: dict[int, dict[Reason, int]]) -> Rows:
    shop = schedule.instance
    outlooks = list(chances(schedule.days))[1:] if schedule.days else []
    yield (
        *("order", "item", "quantity", "due", "promised", "ends", "late by", "longest wait"),
        *("on time (%)", "likely end", "end on 9 days in 10"),
    )
    for job in _by_lateness(schedule):
        end = int(schedule.job_end[job])
        due = due_date(shop, job)
        wait = longest_wait(shop, reasons.get(job, {}))
        _, on_time, *ends = outlooks[job] if outlooks else [None] * 4
        chance = None if on_time is None or due is None else round(100 * on_time)
        promised = moment_of(shop, schedule.past.promises[job]) if job in schedule.past.promises else None
        planned = moment_of(shop, end), lateness_text(shop, job, end), wait
        yield shop.job_names[job], *_item(shop, job), due, promised, *planned, chance, *ends


def _reasons(schedule: ScheduleData, reasons: dict[int, dict[Reason, int]]) -> Rows:
    shop = schedule.instance
    shown = functools.partial(duration_text, shop) if shop.dates else shop.time
    yield "order", *CAUSES, "total"
    for job, parts in reasons.items():
        times = dict.fromkeys(CAUSES, 0)
        for reason, length in parts.items():
            times[reason.cause] += length
        yield shop.job_names[job], *(shown(time) if time else None for time in (*times.values(), sum(times.values())))


def _duties(schedule: ScheduleData) -> Iterator[tuple[int, int, int, int]]:
    """Asset by asset: the asset, an operation, and from when until when. A person's begins with the changeover."""
    for each in np.lexsort((schedule.timetable.rank, schedule.end, schedule.start, schedule.machine)).tolist():
        yield int(schedule.machine[each]), each, int(schedule.start[each]), int(schedule.end[each])
    for unit, *use in schedule.unit_spans():
        yield schedule.instance.num_machines + unit, *use  # type: ignore[misc]


def _days(schedule: ScheduleData, operation: int, start: int, end: int) -> Iterator[tuple[Any, ...]]:
    """A duty's day, start and end. It comes again on each later day on which it is worked on, with no start."""
    shop = schedule.instance
    first, last = moment_of(shop, start), moment_of(shop, end)
    if not (shop.dates and isinstance(first, datetime.datetime) and isinstance(last, datetime.datetime)):
        yield None, first, last
        return
    first, last = (moment.replace(second=0, microsecond=0) for moment in (first, last))
    hours = schedule.timetable.crew(operation).running
    now = schedule.past.now or 0
    for day in (
        first.date() + datetime.timedelta(days)
        for days in range(min((last.date() - first.date()).days + 1, _MOST_DAYS))
    ):
        since, until = (
            to_ticks(
                shop.dates.time_of(datetime.datetime.combine(day, datetime.time()) + datetime.timedelta(days)),
                shop.ticks_per_unit,
            )
            for days in (0, 1)
        )
        is_first = day == first.date()
        if until > now and (is_first or hours.between(max(since, 0), min(until, end)) > 0):
            yield day, first.time() if is_first else CARRIED_OVER, last.time() if last.date() == day else last


def _lists(schedule: ScheduleData) -> Rows:
    """For each machine, person and tool. Work that is over is left out."""
    shop = schedule.instance
    names, runs = known(shop).step_names, runs_of(shop)
    whole = ordered(shop)
    changeovers = {operation: work for operation, work, _ in schedule.changeover_spans()}
    assets = shop.asset_names
    owner = "machine or person" if shop.resource_names else "machine"
    yield owner, "day", "start", "end", "order", "item", "quantity", "step", "step name", "with", "changeover", "due"
    for asset, each, start, end in _duties(schedule):
        if schedule.past.now is not None and end <= schedule.past.now:
            continue
        job, run = int(shop.operation_job[each]), runs[each]
        order = int(whole.operation_job[run.operation])
        team = schedule.machine[each], *(shop.num_machines + unit for unit in schedule.timetable.crew(each).units)
        others = "; ".join(assets[other] for other in team if other != asset)
        changeover = duration_text(shop, changeovers[each]) if each in changeovers else None
        item, quantity = _item(shop, job)
        step = shop.operation_names[each], names.get((whole.job_names[order], whole.operation_names[run.operation]))
        work = shop.job_names[job], item, quantity if run.tally.pieces is None else run.tally.pieces, *step
        for times in _days(schedule, each, start, end):
            yield assets[asset], *times, *work, others or None, changeover, due_date(shop, order)


def _load(schedule: ScheduleData) -> Rows:
    shop = schedule.instance
    yield "work centre", "week of", "capacity (h)", "planned (h)", "planned (%)", "due (h)", OVERLOAD
    if shop.dates is None:
        return
    hour = shop.ticks_per_unit * 3600 / SECONDS_PER_UNIT[shop.dates.unit]
    for load in weekly_loads(schedule):
        capacity, planned, due, over = (round(each / hour, 1) for each in load[2:])
        share = round(100 * load.planned / load.capacity) if load.capacity else None
        yield load.centre, load.monday, capacity, planned, share, due, over or None


def _without_empty_columns(rows: list[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    return list(zip(*(column for column in zip(*rows) if any(cell not in (None, "") for cell in column[1:]))))


def handouts(schedule: ScheduleData) -> dict[str, list[tuple[Any, ...]]]:
    """By title. A shop without dates, due dates or items is a benchmark, and gets none."""
    shop = schedule.instance
    is_real = schedule.days or shop.dates or shop.job_due is not None or any(known(shop).items)
    if not is_real or shop.num_operations > _MOST_OPERATIONS:
        return {}
    explain = Reasons(schedule).of
    reasons = {job: explain(job) for job in _by_lateness(schedule)[:_MOST_EXPLAINED]}
    tables = {
        "lists": _lists(schedule),
        "orders": _orders(schedule, reasons),
        "reasons": _reasons(schedule, reasons),
        "load": _load(schedule),
        "changes": changes(schedule),
        "moves": moves(schedule),
    }
    return {title: rows for title, table in tables.items() if (rows := _without_empty_columns(list(table)))}
