"""Plans from and to files."""

from __future__ import annotations

import json
from collections.abc import Mapping
from decimal import Decimal
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from fjsp_pyg.errors import InputError
from fjsp_pyg.io.decoding import decode
from fjsp_pyg.io.delimited import open_delimited, to_delimited
from fjsp_pyg.io.files import read_bytes, require_version
from fjsp_pyg.io.sources import dataframe_table, workbook_table
from fjsp_pyg.io.table import Table
from fjsp_pyg.problem.instance import Instance
from fjsp_pyg.problem.limits import MAX_OPERATIONS, MAX_PLAN_TIME_DIGITS, check_size
from fjsp_pyg.problem.plan import Row, place, rows_of
from fjsp_pyg.problem.schedule import Schedule
from fjsp_pyg.problem.times import from_ticks

if TYPE_CHECKING:
    import pandas

PlanSource: TypeAlias = "Schedule | str | PathLike[str] | pandas.DataFrame"

PLAN_VERSION = 1
COLUMNS = ("job", "operation", "machine", "start", "end")


def _json_table(text: str, name: str) -> Table:
    try:
        plan = json.loads(text, parse_float=Decimal, parse_constant=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{name}: is not valid JSON: {error}.") from None
    if isinstance(plan, dict):
        require_version(name, plan.get("format_version", 1), PLAN_VERSION)
        plan = plan.get("operations")
    if not isinstance(plan, list):
        raise InputError(f'{name}: is not a plan: it has no list of "operations".')
    for number, row in enumerate(plan, 1):
        if not isinstance(row, dict) or not all(isinstance(row.get(key), str | int | Decimal) for key in COLUMNS):
            raise InputError(f"{name}, row {number}: an operation needs a {', '.join(COLUMNS[:-1])} and end.")
    return Table(name, enumerate([COLUMNS, *([row[key] for key in COLUMNS] for row in plan)]))


def _open(plan: PlanSource) -> Table:
    if not isinstance(plan, str | PathLike):
        return dataframe_table(plan, "the plan")
    content, name = read_bytes(plan), str(plan)
    if table := workbook_table(content, name):
        return table
    text = decode(content, name)._replace(advice="Save it as UTF-8")  # --encoding is the shop's alone
    return _json_table(text.content, name) if text.content.lstrip()[:1] in ("{", "[") else open_delimited(text, name)


def read_rows(plan: PlanSource) -> list[Row]:
    if isinstance(plan, Schedule):
        return rows_of(plan)
    table, rows, job = _open(plan), [], ""
    columns = table.columns(COLUMNS)
    table.require(columns, *COLUMNS)
    for number, cells in table:
        job = table.text(cells[columns["job"]], number) or job
        operation = table.operation(cells[columns["operation"]], number)
        start, end = (
            table.time(cells[columns[key]], number, columns[key], MAX_PLAN_TIME_DIGITS, True) for key in COLUMNS[3:]
        )
        rows.append(Row(job, operation, table.text(cells[columns["machine"]], number), start, end, table.place(number)))
        if len(rows) > MAX_OPERATIONS:
            check_size(table.place(number), operations=len(rows))
    table.warn_unused(columns.values())
    return rows


def check(instance: Instance, plan: PlanSource) -> list[str]:
    """Every way in which a plan (a file, a DataFrame or a `Schedule`) breaks the shop's constraints."""
    return place(instance, read_rows(plan)).problems


def read_plan(instance: Instance, plan: PlanSource) -> Schedule:
    """A stored plan as a checked `Schedule`."""
    placed = place(instance, read_rows(plan))
    if placed.problems:
        raise InputError(f"The plan does not fit {instance.name}: {placed.problems[0]}.")
    return Schedule(placed.instance, placed.machine, placed.start)


def to_dataframe(schedule: Schedule) -> pandas.DataFrame:
    import pandas

    frame = pandas.DataFrame([row[:5] for row in rows_of(schedule)], columns=COLUMNS)
    return frame.astype(dict.fromkeys(COLUMNS[3:], float if schedule.instance.decimals else int))


def figures_of(schedule: Schedule) -> dict[str, Any]:
    decimals = schedule.instance.decimals
    return {
        "instance": schedule.instance.name,
        "makespan": from_ticks(schedule.end.max(), decimals),
        "lower_bound": from_ticks(schedule._bound, decimals),
        "gap": round(schedule.gap, 6),
        "optimal": schedule.optimal,
        "method": schedule.method,
        "bottleneck": schedule.bottleneck,
    } | ({} if schedule.moved is None else {"moved": schedule.moved})


def json_members(fields: Mapping[str, Any], ascii_only: bool = False) -> list[str]:
    """The json module cannot write a Decimal without passing it through a float."""
    return [
        f'"{key}": {value if isinstance(value, Decimal) else json.dumps(value, ensure_ascii=ascii_only)}'
        for key, value in fields.items()
    ]


def to_json(schedule: Schedule) -> bytes:
    head = json_members({"format": "fjsp-pyg plan", "format_version": PLAN_VERSION} | figures_of(schedule))
    rows = ",\n".join(f"    {{{', '.join(json_members(dict(zip(COLUMNS, row))))}}}" for row in rows_of(schedule))
    return "\n".join(["{", *(f"  {line}," for line in head), '  "operations": [', rows, "  ]", "}", ""]).encode()


def to_csv(schedule: Schedule) -> bytes:
    return to_delimited([COLUMNS, *(row[:5] for row in rows_of(schedule))])


def to_xlsx(schedule: Schedule) -> bytes:
    from fjsp_pyg.io.workbook import to_workbook

    figures = [(key, str(value) if isinstance(value, bool) else value) for key, value in figures_of(schedule).items()]
    return to_workbook(
        {
            "plan": [COLUMNS, *(row[:5] for row in rows_of(schedule))],
            "summary": [("figure", "value"), *figures],
            "machines": [
                ("machine", "utilisation"),
                *((key, round(part, 4)) for key, part in schedule.utilisation.items()),
            ],
        }
    )
