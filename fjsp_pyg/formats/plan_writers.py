"""Writing a plan."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

from fjsp_pyg.errors import warn
from fjsp_pyg.formats import json_text
from fjsp_pyg.formats.delimited import to_delimited
from fjsp_pyg.shop.instance_data import NONE
from fjsp_pyg.shop.plan import Row, moment_of, plan_of, row_order, rows_of
from fjsp_pyg.shop.schedule_data import ScheduleData
from fjsp_pyg.shop.times import from_ticks

if TYPE_CHECKING:
    import pandas

PLAN_VERSION = 4
COLUMNS = ("job", "operation", "machine", "start", "end")
DOWNTIME_COLUMNS = ("machine", "from", "until")
EXTRA_COLUMNS = ("family", "changeover", "changeover from", "paused")
SETUP_COLUMNS = ("machine", "family", "since")
HANDOUTS = ("lists", "orders", "reasons", "load", "changes")  # sheets for people, which are never read back
PLANNED_END, IS_STATED, PIN, RESOURCES = "planned end", "end_is_stated", "pin", "resources"
_MOST_BREAKS = 100_000  # in a workbook


def _notes(row: Row) -> dict[str, Any]:
    """What a row has beyond the five columns."""
    return {key: value for key, value in (("family", row.family), (IS_STATED, row.is_stated), (PIN, row.pin)) if value}


def _table(schedule: ScheduleData, rows: Sequence[Row]) -> list[tuple[Any, ...]]:
    """The header and the rows, as every format has them."""
    if not schedule.instance.resource_names:
        return [COLUMNS, *(row[:5] for row in rows)]
    return [(*COLUMNS, RESOURCES), *((*row[:5], "; ".join(row.units)) for row in rows)]


def figures_of(schedule: ScheduleData) -> dict[str, Any]:
    instance = schedule.instance
    problem = schedule.problem
    makespan = schedule.end.max()
    figures: dict[str, Any] = {
        "instance": instance.name,
        "objective": schedule.objective,
        "cost": problem.in_units(schedule.exact_cost),
        "makespan": instance.time(makespan),
        "lower_bound": problem.in_units(schedule.bound),
        "gap": None
        if schedule.gap is None or (schedule.bound <= 0 and not schedule.optimal)
        else round(schedule.gap, 6),
        "optimal": schedule.optimal,
        "method": schedule.method,
        "bottleneck": schedule.bottleneck,
    }
    if instance.dates:
        figures |= {"unit": instance.dates.unit, "start": instance.dates.start, "end": moment_of(instance, makespan)}
    if instance.job_due is not None:
        figures["late_jobs"] = len(schedule.late_jobs)
    if schedule.moved is not None:
        figures["moved"] = schedule.moved
    if schedule.promise is not None:
        figures["promise"] = moment_of(instance, schedule.job_end[instance.job_names.index(schedule.promise)])
    if schedule.past.now is not None:
        figures["now"] = moment_of(instance, schedule.past.now)
    return figures | (schedule.days.figures() if schedule.days else {})


def to_dataframe(schedule: ScheduleData) -> pandas.DataFrame:
    import pandas

    header, *rows = _table(schedule, rows_of(schedule))
    frame = pandas.DataFrame(rows, columns=header)
    if schedule.instance.dates:
        return frame
    return frame.astype(dict.fromkeys(COLUMNS[3:], float if schedule.instance.ticks_per_unit > 1 else int))


def to_json(schedule: ScheduleData) -> bytes:
    plan = plan_of(schedule)
    members = {"format": "fjsp-pyg plan", "format_version": PLAN_VERSION} | figures_of(schedule)
    if plan.downtime:
        members["downtime"] = [dict(zip(DOWNTIME_COLUMNS, each)) for each in plan.downtime]
    if plan.setups:
        members["setups"] = [dict(zip(SETUP_COLUMNS, each)) for each in plan.setups]
    if plan.options:
        members["options"] = plan.options
    header, *cells = _table(schedule, plan.rows)
    operations = [dict(zip(header, own)) | _notes(row) for own, row in zip(cells, plan.rows)]
    return json_text.to_json(members | {"operations": operations})


def to_csv(schedule: ScheduleData) -> bytes:
    return to_delimited(_table(schedule, rows_of(schedule)))


def _extra_columns(schedule: ScheduleData) -> dict[str, list[Any]]:
    """By operation, for a shop with changeovers or breaks."""
    instance, table = schedule.instance, schedule.timetable
    family, changeover, changeover_from, paused = EXTRA_COLUMNS
    columns: dict[str, list[Any]] = {}
    if instance.changeovers is not None:
        columns[family] = [(*instance.family_names, None)[each] for each in instance.array("operation_family")]
        columns[changeover], columns[changeover_from] = [None] * len(schedule.end), [None] * len(schedule.end)
        for operation, work, begin in schedule.changeover_spans():
            columns[changeover][operation] = instance.time(work)
            columns[changeover_from][operation] = moment_of(instance, begin)
    if table.instance.has_breaks:
        columns[paused] = [
            instance.time(each) or None for each in schedule.end - schedule.start - schedule.working_time
        ]
    return columns


def _break_rows(schedule: ScheduleData) -> list[tuple[Any, ...]]:
    instance = schedule.instance
    rows = list[tuple[Any, ...]]()
    is_cut = False
    most = _MOST_BREAKS // len(instance.asset_names)
    for name, calendar in zip(instance.asset_names, instance.asset_calendars):
        spans = list(islice(calendar.breaks(int(schedule.end.max())), most + 1))
        is_cut |= len(spans) > most
        rows += [(name, moment_of(instance, start), moment_of(instance, end)) for start, end in spans[:most]]
    if is_cut:
        end = instance.moment(int(schedule.end.max()))
        warn(f"The plan runs until {end}, so the workbook lists only each machine's first {most:,} breaks.")
    return rows


def _job_rows(schedule: ScheduleData) -> list[tuple[Any, ...]]:
    instance = schedule.instance
    lateness = schedule.problem.lateness(schedule.job_end)
    weights = instance.array("job_weight")
    return [
        (
            name,
            None if due == NONE else moment_of(instance, due),
            moment_of(instance, end),
            instance.time(late) or None,
            from_ticks(weight, 10**instance.weight_decimals),
        )
        for name, due, end, late, weight in zip(
            instance.job_names, instance.array("job_due"), schedule.job_end, lateness, weights
        )
    ]


def to_xlsx(schedule: ScheduleData, handouts: Mapping[str, list[Any]] | None = None) -> bytes:
    """`handouts` are further sheets, for people to read."""
    from fjsp_pyg.formats.workbook_writer import to_workbook

    instance = schedule.instance
    plan = plan_of(schedule)
    extras = _extra_columns(schedule)
    order = row_order(schedule)
    columns = {name: [column[index] for index in order] for name, column in extras.items()}
    columns[PLANNED_END] = [None if row.is_stated else row.end for row in plan.rows]
    columns[PIN] = [row.pin or None for row in plan.rows]
    header, *cells = _table(schedule, plan.rows)
    rows = [(*own, *more) for own, *more in zip(cells, *columns.values())]
    figures = [(key, str(value) if isinstance(value, bool) else value) for key, value in figures_of(schedule).items()]
    if plan.options:
        figures.append(("options", json.dumps(plan.options, ensure_ascii=False)))
    sheets: dict[str, list[Any]] = {
        "plan": [(*header, *columns), *rows],
        **(handouts or {}),
        "summary": [("figure", "value"), *figures],
        "machines": [
            ("machine", "utilisation"),
            *((key, round(part, 4)) for key, part in (schedule.utilisation | schedule.unit_utilisation).items()),
        ],
    }
    if instance.job_due is not None:
        sheets["jobs"] = [("job", "due", "end", "late by", "weight"), *_job_rows(schedule)]
    if instance.has_breaks:
        sheets["breaks"] = [DOWNTIME_COLUMNS, *_break_rows(schedule)]
    if plan.downtime:
        sheets["downtime"] = [DOWNTIME_COLUMNS, *(each[:3] for each in plan.downtime)]
    if plan.setups:
        sheets["setups"] = [SETUP_COLUMNS, *plan.setups]
    return to_workbook(sheets, PLAN_VERSION, printed=["plan", *handouts] if handouts else ())
