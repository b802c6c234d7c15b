"""Writing a plan."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import islice
from typing import TYPE_CHECKING, Any

from fjsp_pyg.errors import InputError, warn
from fjsp_pyg.formats import json_text
from fjsp_pyg.formats.delimited import to_delimited
from fjsp_pyg.formats.workbook_writer import MOST_CHARACTERS, to_workbook
from fjsp_pyg.shop.instance_data import NONE
from fjsp_pyg.shop.particulars import Tally
from fjsp_pyg.shop.plan import Plan, Row, moment_of, plan_of, row_order
from fjsp_pyg.shop.schedule_data import ScheduleData
from fjsp_pyg.shop.times import from_ticks

if TYPE_CHECKING:
    import pandas

PLAN_VERSION = 5
COLUMNS = ("job", "operation", "machine", "start", "end")
DOWNTIME_COLUMNS = ("machine", "from", "until")
EXTRA_COLUMNS = ("family", "changeover", "changeover from", "paused")
SETUP_COLUMNS = ("machine", "family", "since")
PROMISE_COLUMNS = ("job", "promised")
TALLY_COLUMNS = ("pieces", "pieces done", "scrap", "setup done", "work left")  # as the fields of a `Tally`
REMEMBERED = "remembered"  # in a CSV file or a DataFrame: all that belongs to no row, as JSON
HANDOUTS = ("lists", "orders", "reasons", "load", "changes", "moves")  # sheets for people, which are never read back
PLANNED_END, IS_STATED, PIN, RESOURCES = "planned end", "end_is_stated", "pin", "resources"
_MOST_BREAKS = 100_000  # in a workbook


def _plain(value: Any) -> Any:
    return from_ticks(value.numerator, value.denominator) if isinstance(value, Fraction) else value


def _tally_cells(tally: Tally) -> dict[str, Any]:
    cells = zip(TALLY_COLUMNS, tally, Tally())
    return {name: "yes" if value is True else _plain(value) for name, value, usual in cells if value != usual}


def _notes(row: Row) -> dict[str, Any]:
    """What a row has beyond the five columns."""
    notes = {key: value for key, value in (("family", row.family), (IS_STATED, row.is_stated), (PIN, row.pin)) if value}
    return notes | _tally_cells(row.tally)


def _columns(notes: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """Those that some row has."""
    present = set().union(*notes)
    names = (name for name in ("family", *TALLY_COLUMNS, IS_STATED, PIN) if name in present)
    return {name: [own.get(name) for own in notes] for name in names}


def _table(schedule: ScheduleData, rows: Sequence[Row], more: Mapping[str, Sequence[Any]]) -> list[tuple[Any, ...]]:
    """The header and the rows, as every format has them, with `more` columns."""
    if schedule.instance.resource_names:
        more = {RESOURCES: ["; ".join(row.units) for row in rows], **more}
    return [(*COLUMNS, *more), *((*row[:5], *cells) for row, *cells in zip(rows, *more.values()))]


def _lists(plan: Plan) -> dict[str, list[tuple[Any, ...]]]:
    """Those that have rows, each with its header."""
    lists: dict[str, list[tuple[Any, ...]]] = {
        "downtime": [DOWNTIME_COLUMNS, *(each[:3] for each in plan.downtime)],
        "setups": [SETUP_COLUMNS, *plan.setups],
        "promises": [PROMISE_COLUMNS, *plan.promises.items()],
    }
    return {title: rows for title, rows in lists.items() if len(rows) > 1}


def _remembered(plan: Plan) -> dict[str, Any]:
    figures = {
        "objective": plan.objective,
        "now": plan.now,
        "signature": plan.signature,
        "options": plan.options or None,
    }
    lists = {title: [dict(zip(header, row)) for row in rows] for title, (header, *rows) in _lists(plan).items()}
    return {key: value for key, value in figures.items() if value is not None} | lists


def _flat(schedule: ScheduleData) -> tuple[Plan, dict[str, list[Any]], str | None]:
    """For one table: the plan, its further columns and what it remembers, unless five columns say all."""
    plan = plan_of(schedule)
    columns = _columns([_notes(row) for row in plan.rows])
    if not schedule.instance.changeover_tables and schedule.instance.changeovers is None:
        columns.pop("family", None)
    if not columns and not _lists(plan):
        return plan, {}, None
    return plan, columns, json_text.one_line({"format_version": PLAN_VERSION} | _remembered(plan))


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
    if schedule.past.before and schedule.past.before.kept_cost is not None:
        figures["kept_cost"] = problem.in_units(schedule.past.before.kept_cost)
    if schedule.promise is not None:
        figures["promise"] = moment_of(instance, schedule.job_end[instance.job_names.index(schedule.promise)])
    if schedule.past.now is not None:
        figures["now"] = moment_of(instance, schedule.past.now)
    return figures | (schedule.days.figures() if schedule.days else {})


def to_dataframe(schedule: ScheduleData) -> pandas.DataFrame:
    import pandas

    plan, columns, remembered = _flat(schedule)
    header, *rows = _table(schedule, plan.rows, columns)
    frame = pandas.DataFrame(rows, columns=header)
    if not schedule.instance.dates:
        frame = frame.astype(dict.fromkeys(COLUMNS[3:], float if schedule.instance.ticks_per_unit > 1 else int))
    if remembered:
        frame.attrs[REMEMBERED] = remembered
    return frame


def to_json(schedule: ScheduleData) -> bytes:
    plan = plan_of(schedule)
    members = {"format": "fjsp-pyg plan", "format_version": PLAN_VERSION} | figures_of(schedule) | _remembered(plan)
    header, *cells = _table(schedule, plan.rows, {})
    operations = [dict(zip(header, own)) | _notes(row) for own, row in zip(cells, plan.rows)]
    return json_text.to_json(members | {"operations": operations})


def to_csv(schedule: ScheduleData) -> bytes:
    plan, columns, remembered = _flat(schedule)
    if remembered:  # twice, so that it outlives the removal of a row
        if len(remembered) > MOST_CHARACTERS:
            raise InputError("The plan remembers more downtime than a cell of a CSV file holds. Write .json or .xlsx.")
        columns[REMEMBERED] = [remembered if row in (0, len(plan.rows) - 1) else None for row in range(len(plan.rows))]
    return to_delimited(_table(schedule, plan.rows, columns))


def _extra_columns(schedule: ScheduleData) -> dict[str, list[Any]]:
    """By operation, for a shop with changeovers or breaks."""
    instance, table = schedule.instance, schedule.timetable
    family, changeover, changeover_from, paused = EXTRA_COLUMNS
    columns: dict[str, list[Any]] = {}
    if instance.changeovers is not None or instance.changeover_tables:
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
    instance = schedule.instance
    plan = plan_of(schedule)
    extras = _extra_columns(schedule)
    order = row_order(schedule)
    columns = {name: [column[index] for index in order] for name, column in extras.items()}
    columns[PLANNED_END] = [None if row.is_stated else row.end for row in plan.rows]
    columns[PIN] = [row.pin or None for row in plan.rows]
    columns |= _columns([_tally_cells(row.tally) for row in plan.rows])
    figures = [(key, str(value) if isinstance(value, bool) else value) for key, value in figures_of(schedule).items()]
    if plan.signature:
        figures.append(("signature", plan.signature))
    if plan.options:
        figures.append(("options", json.dumps(plan.options, ensure_ascii=False)))
    sheets: dict[str, list[Any]] = {
        "plan": _table(schedule, plan.rows, columns),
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
    return to_workbook(sheets | _lists(plan), PLAN_VERSION, printed=["plan", *handouts] if handouts else ())
