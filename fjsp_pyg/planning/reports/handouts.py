"""The tables that people are handed, for the workbook and the page alike. Each begins with its header."""

import datetime
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from fjsp_pyg.planning.reports.loads import weekly_loads
from fjsp_pyg.planning.reports.reasons import CAUSES, CREW, PARTS, QUEUE, Reason, Reasons
from fjsp_pyg.shop.days_data import LATE, LIKELY, DaysData
from fjsp_pyg.shop.instance_data import NONE, InstanceData
from fjsp_pyg.shop.particulars import NO_PARTICULARS
from fjsp_pyg.shop.plan import moment_of
from fjsp_pyg.shop.schedule_data import ScheduleData
from fjsp_pyg.shop.times import SECONDS_PER_UNIT
from fjsp_pyg.shop.wording import due_date, duration_text, first_few, lateness_text

Rows = Iterator[tuple[Any, ...]]
_MOST_OPERATIONS = 20_000  # a larger plan is for programs
_MOST_EXPLAINED, _MOST_NAMED = 500, 3


def _item(shop: InstanceData, job: int) -> tuple[Any, Any]:
    """With its quantity."""
    known = shop.particulars or NO_PARTICULARS
    return (known.items[job] if known.items else None), (known.quantities[job] if known.quantities else None)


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
    return np.lexsort((schedule.job_end, -schedule.problem.lateness(schedule.job_end))).tolist()


def chances(days: DaysData) -> Rows:
    shop = days.problem.instance
    yield "job", "on_time", "end_p50", "end_p90"
    yield from zip(shop.job_names, days.on_time.tolist(), days.ends_by(LIKELY), days.ends_by(LATE))


def _orders(schedule: ScheduleData, reasons: dict[int, dict[Reason, int]]) -> Rows:
    shop = schedule.instance
    outlooks = list(chances(schedule.days))[1:] if schedule.days else []
    yield (
        *("order", "item", "quantity", "due", "ends", "late by", "longest wait"),
        *("on time (%)", "likely end", "end on 9 days in 10"),
    )
    for job in _by_lateness(schedule):
        end = int(schedule.job_end[job])
        due = due_date(shop, job)
        wait = longest_wait(shop, reasons.get(job, {}))
        _, on_time, *ends = outlooks[job] if outlooks else [None] * 4
        chance = None if on_time is None or due is None else round(100 * on_time)
        planned = moment_of(shop, end), lateness_text(shop, job, end), wait
        yield shop.job_names[job], *_item(shop, job), due, *planned, chance, *ends


def _reasons(schedule: ScheduleData, reasons: dict[int, dict[Reason, int]]) -> Rows:
    shop = schedule.instance
    unit = f" ({shop.dates.unit})" if shop.dates else ""
    yield "order", *(f"{cause}{unit}" for cause in (*CAUSES, "total"))
    for job, parts in reasons.items():
        times = dict.fromkeys(CAUSES, 0)
        for reason, length in parts.items():
            times[reason.cause] += length
        yield shop.job_names[job], *(shop.time(time) or None for time in (*times.values(), sum(times.values())))


def _duties(schedule: ScheduleData) -> Iterator[tuple[int, int, int, int]]:
    """Asset by asset: the asset, an operation, and from when until when. A person's begins with the changeover."""
    for each in np.lexsort((schedule.timetable.rank, schedule.end, schedule.start, schedule.machine)).tolist():
        yield int(schedule.machine[each]), each, int(schedule.start[each]), int(schedule.end[each])
    for unit, *use in schedule.unit_spans():
        yield schedule.instance.num_machines + unit, *use  # type: ignore[misc]


def _lists(schedule: ScheduleData) -> Rows:
    """For each machine, person and tool. Work that is over is left out."""
    shop = schedule.instance
    names = (schedule.instance.particulars or NO_PARTICULARS).step_names
    changeovers = {operation: work for operation, work, _ in schedule.changeover_spans()}
    assets = shop.asset_names
    owner = "machine or person" if shop.resource_names else "machine"
    yield owner, "day", "start", "end", "order", "item", "quantity", "step", "step name", "with", "changeover", "due"
    for asset, each, *span in _duties(schedule):
        if schedule.past.now is not None and span[1] <= schedule.past.now:
            continue
        job = int(shop.operation_job[each])
        step = shop.operation_names[each]
        team = schedule.machine[each], *(shop.num_machines + unit for unit in schedule.timetable.crew(each).units)
        others = "; ".join(assets[other] for other in team if other != asset)
        start, end = (moment_of(shop, time) for time in span)
        times: tuple[Any, ...] = None, start, end
        if isinstance(start, datetime.datetime) and isinstance(end, datetime.datetime):
            start, end = (moment.replace(second=0, microsecond=0) for moment in (start, end))
            times = start.date(), start.time(), end.time() if end.date() == start.date() else end
        changeover = duration_text(shop, changeovers[each]) if each in changeovers else None
        order = shop.job_names[job], *_item(shop, job), step, names.get((shop.job_names[job], step))
        yield assets[asset], *times, *order, others or None, changeover, due_date(shop, job)


def _load(schedule: ScheduleData) -> Rows:
    shop, behind = schedule.instance, Counter[str]()
    yield "work centre", "week of", "capacity (h)", "planned (h)", "planned (%)", "due (h)", "overload so far (h)"
    if shop.dates is None:
        return
    hour = shop.ticks_per_unit * 3600 / SECONDS_PER_UNIT[shop.dates.unit]
    for load in weekly_loads(schedule):
        behind[load.centre] += load.due - load.capacity
        capacity, planned, due, over = (round(each / hour, 1) for each in (*load[2:], max(0, behind[load.centre])))
        share = round(100 * load.planned / load.capacity) if load.capacity else None
        yield load.centre, load.monday, capacity, planned, share, due, over or None


def changes(schedule: ScheduleData) -> Rows:
    """The orders that end at another time than in the old plan. Those whose fate has changed come first."""
    shop = schedule.instance
    old = schedule.past.before.job_end if schedule.past.before else None
    yield "order", "change", "ended", "ends", "shift"
    if old is None:
        return
    was_late, is_late = (schedule.problem.lateness(ends) > 0 for ends in (old, schedule.job_end))
    shift = np.where(old == NONE, 0, schedule.job_end - old)
    for job in np.lexsort((-abs(shift), was_late == is_late)).tolist():
        fate = "" if was_late[job] == is_late[job] else "now late" if is_late[job] else "now on time"
        ends = moment_of(shop, schedule.job_end[job])
        if old[job] == NONE:
            yield shop.job_names[job], "new, and late" if fate else "new", None, ends, None
        elif shift[job]:
            way = f"{duration_text(shop, abs(shift[job]))} {'later' if shift[job] > 0 else 'earlier'}"
            yield shop.job_names[job], fate, moment_of(shop, old[job]), ends, way


def _without_empty_columns(rows: list[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    return list(zip(*(column for column in zip(*rows) if any(cell not in (None, "") for cell in column[1:]))))


def handouts(schedule: ScheduleData) -> dict[str, list[tuple[Any, ...]]]:
    """By title. A shop without dates, due dates or items is a benchmark, and gets none."""
    shop = schedule.instance
    is_real = schedule.days or shop.dates or shop.job_due is not None or any((shop.particulars or NO_PARTICULARS).items)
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
    }
    return {title: rows for title, table in tables.items() if (rows := _without_empty_columns(list(table)))}
