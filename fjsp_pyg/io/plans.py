"""Reading a plan."""

from collections.abc import Sequence
from decimal import Decimal
from os import PathLike
from typing import Any

from fjsp_pyg.errors import InputError, listed, require_choice, warn
from fjsp_pyg.io.dates import looks_like_date, order_shown_by, read_date
from fjsp_pyg.io.decoding import decode
from fjsp_pyg.io.delimited import open_delimited
from fjsp_pyg.io.files import read_bytes, require_version
from fjsp_pyg.io.json_text import looks_like_json, parse_json
from fjsp_pyg.io.plan_writers import COLUMNS, DOWNTIME_COLUMNS, EXTRA_COLUMNS, PLAN_VERSION
from fjsp_pyg.io.sources import dataframe_table, is_workbook, workbook_tables
from fjsp_pyg.io.tables import table as tables
from fjsp_pyg.io.tables.table import Table
from fjsp_pyg.problem import OBJECTIVES
from fjsp_pyg.problem.limits import MAX_OPERATIONS, MAX_PLAN_TIME_DIGITS, check_size
from fjsp_pyg.problem.plan import Downtime, Moment, Plan, Row, plan_of
from fjsp_pyg.problem.schedule_data import ScheduleData


def read_plan(plan: Any, date_order: str | None = None) -> Plan:
    """From a schedule, a file or a DataFrame."""
    if isinstance(plan, ScheduleData):
        return plan_of(plan)
    if not isinstance(plan, str | PathLike):
        return Plan(_rows(dataframe_table(plan, "the plan", {})))
    content, name = read_bytes(plan), str(plan)
    if is_workbook(content, name):
        return _from_workbook(*workbook_tables(content, name, {}), name)
    text = decode(content, name)._replace(advice="Save it as UTF-8")  # --encoding is the shop's alone
    if looks_like_json(text.content):
        return _from_json(parse_json(text.content, name), name)
    return Plan(_rows(open_delimited(text, name, {})))


def _moment(table: Table, row: tables.Row, column: int, order: str | None = None) -> Moment:
    if looks_like_date(cell := row[1][column]):
        return read_date(cell, table.place(row[0], column), order).moment
    return table.number(row, column, digits=MAX_PLAN_TIME_DIGITS, signed=True)


def _rows(table: Table) -> list[Row]:
    job_column, operation, machine = (
        table.require("job", "item"),
        table.require("operation", "sequence"),
        table.require("machine", "centre"),
    )
    start, end = table.require("from", called="start"), table.require("to", called="end")
    if len(table.rows) > MAX_OPERATIONS:
        check_size(table.name, operations=len(table.rows))
    shown = order_shown_by(row[1][column] for row in table.rows for column in (start, end))
    order, rows, job = shown.pop() if len(shown) == 1 else None, [], ""
    for row in table.rows:
        job = table.text(row, job_column) or job
        span = _moment(table, row, start, order), _moment(table, row, end, order)
        rows.append(Row(job, table.step(row, operation), table.text(row, machine), *span, table.place(row[0])))
    table.used |= {index: "ignore" for index, header in enumerate(table.header) if header in EXTRA_COLUMNS}
    table.warn_unused()
    return rows


def _downtime(table: Table) -> list[Downtime]:
    machine, start, end = table.require("machine"), table.require("from"), table.require("to")
    return [
        Downtime(table.text(row, machine), _moment(table, row, start), _moment(table, row, end), table.place(row[0]))
        for row in table.rows
    ]


def _with_figures(plan: Plan, figures: dict[Any, Any], name: str) -> Plan:
    objective = figures.get("objective", "makespan")
    require_choice(f"{name}: the objective", objective, OBJECTIVES)
    if figures.get("now") is None:
        return plan._replace(objective=objective)
    table = Table(name, [(0, ["now"]), ("now", [figures["now"]])], {})
    return plan._replace(objective=objective, now=_moment(table, ("now", [figures["now"]]), 0))


def _json_table(rows: object, key: str, columns: Sequence[str], name: str) -> Table:
    if not isinstance(rows, list):
        raise InputError(f'{name}: is not a plan: it has no list of "{key}".')
    for number, row in enumerate(rows, 1):
        if not isinstance(row, dict) or not all(isinstance(row.get(column), str | int | Decimal) for column in columns):
            raise InputError(
                f"{name}, row {number}: each of the {key} needs {', '.join(columns[:-1])} and {columns[-1]}."
            )
    return Table(name, enumerate([columns, *([row[column] for column in columns] for row in rows)]), {})


def _from_json(value: Any, name: str) -> Plan:
    members = value if isinstance(value, dict) else {"operations": value}
    require_version(name, members.get("format_version", 1), PLAN_VERSION)
    rows = _rows(_json_table(members.get("operations"), "operations", COLUMNS, name))
    downtime = _downtime(_json_table(members.get("downtime", []), "downtime", DOWNTIME_COLUMNS, name))
    return _with_figures(Plan(rows, downtime), members, name)


def _from_workbook(sheets: list[Table], is_ours: bool, name: str) -> Plan:
    by_title = {table.own_name: table for table in sheets}
    plans = [table for table in sheets if table.step_columns()]
    if len(plans) > 1:
        raise InputError(
            f"{name}: the sheets {listed([table.own_name for table in plans])} each hold a plan. Keep one."
        )
    main = plans[0] if plans else max(sheets, key=lambda table: len(table.roles))
    summary = by_title.get("summary")
    is_ours |= summary is not None and summary.header == ["figure", "value"]  # some programs drop the mark on saving
    plan = Plan(_rows(main), _downtime(by_title["downtime"]) if "downtime" in by_title else ())
    if not is_ours and (others := [title for title in by_title if title not in (main.own_name, "downtime")]):
        warn(f"{name}: these sheets are not used: {listed(others)}.")
    figures = (
        {cells[0]: cells[1] for _, cells in summary.rows} if is_ours and summary and len(summary.header) > 1 else {}
    )
    return _with_figures(plan, figures, name)
