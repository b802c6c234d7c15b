"""Reading a plan."""

import dataclasses
from collections.abc import Sequence
from decimal import Decimal
from os import PathLike
from typing import Any

from fjsp_pyg.errors import InputError, listed, quoted, require_choice, warn
from fjsp_pyg.io.dates import looks_like_date, order_shown_by, read_date
from fjsp_pyg.io.decoding import decode
from fjsp_pyg.io.delimited import DelimitedSheet
from fjsp_pyg.io.files import read_bytes, require_version
from fjsp_pyg.io.guessing.sketch import SURE, Doubts, Sketch, find_header
from fjsp_pyg.io.json_text import looks_like_json, parse_json
from fjsp_pyg.io.plan_writers import COLUMNS, DOWNTIME_COLUMNS, EXTRA_COLUMNS, PLAN_VERSION
from fjsp_pyg.io.sheets import Sheet, filled_down
from fjsp_pyg.io.sources import dataframe_sheet, is_workbook, workbook_sheets
from fjsp_pyg.io.tables.table import Faults, Table
from fjsp_pyg.problem import OBJECTIVES
from fjsp_pyg.problem.limits import MAX_FILE_BYTES, MAX_PLAN_TIME_DIGITS, check_size
from fjsp_pyg.problem.plan import Downtime, Moment, Plan, Row, plan_of
from fjsp_pyg.problem.schedule_data import ScheduleData
from fjsp_pyg.problem.times import exact_time

_MOST_UNPACKED = 8 * MAX_FILE_BYTES  # a plan has more cells than its shop needs, and must open whenever that did
_PLAN_ROLES = {
    "job": ("job", "item"),
    "operation": ("operation", "sequence"),
    "machine": ("machine", "centre"),
    "start": ("from",),
    "end": ("to",),
}


def read_plan(plan: Any, date_order: str | None = None) -> Plan:
    """From a schedule, a file or a DataFrame."""
    if isinstance(plan, ScheduleData):
        return plan_of(plan)
    if not isinstance(plan, str | PathLike):
        return Plan(_rows(dataframe_sheet(plan, "the plan"), date_order))
    content, name = read_bytes(plan), str(plan)
    if is_workbook(content, name):
        return _from_workbook(*workbook_sheets(content, name, _MOST_UNPACKED), name, date_order)
    text = decode(content, name)._replace(advice="Save it as UTF-8")  # --encoding is the shop's alone
    if looks_like_json(text.content):
        return _from_json(parse_json(text.content, name), name, date_order)
    return Plan(_rows(DelimitedSheet(name, "", lambda: text), date_order))


def _table(sheet: Sheet, columns: Sequence[str]) -> Table:
    sketch = Sketch(sheet, {}, Doubts())
    for column in columns:
        if sketch.take(*_PLAN_ROLES[column]) is None:
            raise InputError(f"{sheet.name}: has no {column} column among {listed(sketch.header, 20)}. Add one.")
    for question in sketch.doubts.questions:
        raise InputError(dataclasses.replace(question, mend="Keep one."))
    sketch.mapping.ignore = list(EXTRA_COLUMNS)
    return Table(sketch.grid, sketch.mapping, Faults())


def _spans(table: Table, date_order: str | None) -> list[tuple[Any, Any, str]]:
    """By row: its start, its end, and its place for messages."""
    columns = [table.column(role) for role in ("from", "to")]
    shown = set() if date_order else order_shown_by(cell for column in columns for cell in table.cells(column))
    order = shown.pop() if len(shown) == 1 else date_order

    def moment(cell: Any) -> Moment:
        if looks_like_date(cell):
            return read_date(cell, "", order).moment
        return table.number(cell, digits=MAX_PLAN_TIME_DIGITS, signed=True)

    starts, ends = (table.read(column, moment) for column in columns)
    table.faults.report()
    for role, moments in (("from", starts), ("to", ends)):
        for row in (row for row, each in enumerate(moments) if each is None):
            table.fault(row, "is empty, but needs a time.", "Fill it in, or remove the row.", role)
    table.faults.report()
    return list(zip(starts, ends, (f"{table.name}, row {number}" for number in table.grid.numbers)))


def _rows(sheet: Sheet, date_order: str | None) -> list[Row]:
    table = _table(sheet, COLUMNS)
    check_size(table.name, operations=len(table))
    jobs = filled_down(table.names("job"))
    names = zip(jobs, table.steps("operation"), table.names("machine"))
    rows = [Row(*own, *span) for own, span in zip(names, _spans(table, date_order))]
    if unused := table.unmapped():
        warn(f"{table.name}: these columns are not used: {listed(unused, 40)}.")
    return rows


def _downtime(sheet: Sheet, date_order: str | None) -> list[Downtime]:
    table = _table(sheet, ("machine", "start", "end"))
    return [Downtime(machine, *span) for machine, span in zip(table.names("machine"), _spans(table, date_order))]


def _with_figures(plan: Plan, figures: dict[Any, Any], name: str, date_order: str | None) -> Plan:
    objective, now, where = figures.get("objective", "makespan"), figures.get("now"), f"{name}, {quoted('now')}"
    require_choice(f"{name}: the objective", objective, OBJECTIVES)
    if looks_like_date(now):
        return plan._replace(objective=objective, now=read_date(now, where, date_order).moment)
    if now is not None:
        now = exact_time(now, where, digits=MAX_PLAN_TIME_DIGITS, signed=True)
    return plan._replace(objective=objective, now=now)


def _json_table(rows: object, key: str, columns: Sequence[str], name: str) -> Sheet:
    if not isinstance(rows, list):
        raise InputError(f'{name}: is not a plan: it has no list of "{key}".')
    for number, row in enumerate(rows, 1):
        if not isinstance(row, dict) or not all(isinstance(row.get(column), str | int | Decimal) for column in columns):
            raise InputError(
                f"{name}, row {number}: each of the {key} needs {', '.join(columns[:-1])} and {columns[-1]}."
            )
    return Sheet(name, key, enumerate([columns, *([row[column] for column in columns] for row in rows)]))


def _from_json(value: Any, name: str, date_order: str | None) -> Plan:
    members = value if isinstance(value, dict) else {"operations": value}
    require_version(name, members.get("format_version", 1), PLAN_VERSION)
    rows = _rows(_json_table(members.get("operations"), "operations", COLUMNS, name), date_order)
    downtime = _downtime(_json_table(members.get("downtime", []), "downtime", DOWNTIME_COLUMNS, name), date_order)
    return _with_figures(Plan(rows, downtime), members, name, date_order)


def _from_workbook(sheets: list[Sheet], is_ours: bool, name: str, date_order: str | None) -> Plan:
    by_title, scores = (
        {sheet.title: sheet for sheet in sheets},
        {sheet: find_header(sheet, {}).score for sheet in sheets},
    )
    if len(plans := [sheet.title for sheet in sheets if scores[sheet] >= SURE]) > 1:
        raise InputError(f"{name}: the sheets {listed(plans)} each hold a plan. Keep one.")
    main = max(sheets, key=scores.__getitem__)
    summary = [cells for _, cells in by_title["summary"].top("")] if "summary" in by_title else []
    is_ours |= summary[:1] == [["figure", "value"]]  # some programs drop the mark on saving
    plan = Plan(_rows(main, date_order), _downtime(by_title["downtime"], date_order) if "downtime" in by_title else ())
    if not is_ours and (others := [title for title in by_title if title not in (main.title, "downtime")]):
        warn(f"{name}: these sheets are not used: {listed(others)}.")
    figures = {cells[0]: cells[1] for cells in summary if is_ours and len(cells) > 1}
    return _with_figures(plan, figures, name, date_order)
