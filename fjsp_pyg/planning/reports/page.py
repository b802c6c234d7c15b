"""The report on a plan, with its Gantt chart, as one self-contained web page."""

import datetime
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from fjsp_pyg.planning.reports.handouts import OVERLOAD, handouts
from fjsp_pyg.planning.reports.summary import headline, outlook
from fjsp_pyg.shop.calendars import without
from fjsp_pyg.shop.instance_data import NONE
from fjsp_pyg.shop.plan import moment_of
from fjsp_pyg.shop.runs import known, ordered
from fjsp_pyg.shop.schedule_data import ScheduleData
from fjsp_pyg.shop.times import SECONDS_PER_UNIT, date_text
from fjsp_pyg.shop.wording import due_text, duration_text, first_few, lateness_text
from fjsp_pyg.viz.marks import Marks, marks_of
from fjsp_pyg.viz.pages import render

TEMPLATE = Path(__file__).with_name("gantt.html")
_MOST_NAMED = 3
_INTRODUCTIONS = {
    "orders": "Late orders come first. Click an order to follow it in the chart.",
    "reasons": "Where each order's time goes, from the start of the plan to the end of the order, by the clock.",
    "load": "Work is due in the week in which its order is. An overload is what is due by then beyond the capacity.",
    "changes": "The orders that end at another time than in the old plan.",
    "moves": "The steps that run elsewhere or at another time than in the old plan. Changes of machine come first.",
}


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.date):
        return f"{cell:%a} {date_text(cell) if isinstance(cell, datetime.datetime) else cell}"
    return f"{cell:%H:%M}" if isinstance(cell, datetime.time) else "" if cell is None else str(cell)


def _tables(title: str, header: Sequence[Any], *rows: Sequence[Any]) -> list[tuple[Any, Sequence[Any], Any]]:
    """Each with a heading or None, a header and rows. The lists make one for each machine."""
    if title != "lists":
        return [(None, header, rows)]
    return [(name, header[1:], [row[1:] for row in own]) for name, own in groupby(rows, lambda row: row[0])]


def _closed_hours(machines: Iterable[int], marks: Marks) -> list[tuple[float, float]]:
    """When no machine works, as shares of the axis."""
    working: list[tuple[int, int]] = []
    by_machine = {
        machine: [span[1:] for span in own] for machine, own in groupby(marks.breaks, lambda span: span.machine)
    }
    for machine in machines:
        working += without([(0, marks.end)], by_machine.get(machine, ()))
    return [(start / marks.end, end / marks.end) for start, end in without([(0, marks.end)], working)]


def _sentences(schedule: ScheduleData, tables: Mapping[str, list[tuple[Any, ...]]]) -> Iterator[str]:
    """What a planner asks first. A benchmark has no tables, and gets its cost and bound."""
    shop = schedule.instance
    if not tables:
        yield headline(schedule)
    if shop.job_due is not None:
        late, dated = list(schedule.late_jobs), np.count_nonzero(shop.job_due != NONE)
        late.sort(key=schedule.late_jobs.__getitem__, reverse=True)
        yield (
            f"{len(late)} of {dated} orders {'is' if len(late) == 1 else 'are'} late: {first_few(late, _MOST_NAMED)}"
            if late
            else f"All {dated} orders are on time"
        )
    if missed := schedule.missed_promises:
        yield f"The promise is not kept for {first_few(missed, _MOST_NAMED)}"
    if tables:
        yield (
            f"All work ends on {_text(moment_of(shop, schedule.end.max()))}"
            if shop.dates
            else f"All work ends at {schedule.makespan}"
        )
    header, *loads = tables.get("load") or [()]
    if OVERLOAD in header:
        most = sorted((row for row in loads if row[-1]), key=lambda row: -row[-1])
        yield f"More is due than can be done by {first_few(list(dict.fromkeys(row[0] for row in most)), _MOST_NAMED)}"
    else:
        yield f"The busiest is {schedule.bottleneck}"
    if schedule.days:
        yield outlook(schedule.days)


def _is_marked(header: Sequence[Any], row: Sequence[Any]) -> bool:
    """Whether it is late or overloaded."""
    cells = dict(zip(header, row))
    return bool(cells.get(OVERLOAD) or cells.get("late by") or "late" in str(cells.get("change") or ""))


def report_of(schedule: ScheduleData) -> dict[str, Any]:
    """The values of the page's template."""
    instance = schedule.instance
    marks = marks_of(schedule)

    def span(machine: int, start: int, end: int) -> tuple[object, ...]:
        """Shares of the axis place it. Its times are text, because JavaScript's numbers would round long ones."""
        return (
            machine,
            start / max(marks.end, 1),
            (end - start) / max(marks.end, 1),
            str(instance.moment(start)),
            str(instance.moment(end)),
        )

    bars = marks.bars
    count = instance.num_operations
    spans = [span(*each) for each in bars.spans.tolist()]
    times = (duration_text(instance, time) for time in schedule.working_time.tolist())
    margins = ((bars.labels - bars.spans)[:, 1:] * [1, -1] / max(marks.end, 1)).tolist()
    places = list(zip(spans, margins, bars.lanes.tolist()))
    unit_names = ([instance.unit_names[unit] for unit in own if unit >= 0] for own in schedule.timetable.unit_lists)
    utilisation = schedule.utilisation | schedule.unit_utilisation
    plan = {
        "jobs": instance.job_names,
        "owners": [*range(ordered(instance).num_jobs), *known(instance).owners],
        "machines": instance.asset_names,
        "utilisation": [round(100 * share) for share in utilisation.values()],
        "operations": list(zip(instance.operation_job.tolist(), instance.operation_names, times, unit_names, places)),
        "uses": list(zip(bars.operation[count:].tolist(), places[count:])),
        "critical": schedule.critical_path(),
        "holders": schedule.holders,
        "closed": _closed_hours(np.flatnonzero(instance.array("machine_unlimited") == 0).tolist(), marks),
        "span": max(marks.end, 1) / instance.ticks_per_unit,
        "marks": {
            "changeover": [span(*each) for each in marks.changeovers],
            "break": [span(*each) for each in marks.breaks],
            "down": [span(*each) for each in marks.downtime],
        },
        "dues": [
            (
                due.job,
                lateness_text(instance, due.job, schedule.job_end[due.job]),
                (due.machine, due.time / max(marks.end, 1), due_text(instance, due.job)),
            )
            for due in marks.dues
        ],
        "now": None if schedule.past.now is None else span(0, schedule.past.now, schedule.past.now),
        # The page reads local times as UTC, so that the viewer's own zone cannot shift them.
        "dates": instance.dates
        and (instance.dates.start.replace(tzinfo=datetime.UTC).timestamp(), SECONDS_PER_UNIT[instance.dates.unit]),
    }
    tables = handouts(schedule)
    return {
        "title": instance.name,
        "headline": ". ".join(_sentences(schedule, tables)) + ".",
        "plan": plan,
        "sections": {title: _tables(title, *rows) for title, rows in tables.items()},
        "introductions": _INTRODUCTIONS,
        "text": _text,
        "is_marked": _is_marked,
    }


def gantt_page(schedule: ScheduleData) -> str:
    return render(TEMPLATE, **report_of(schedule))
