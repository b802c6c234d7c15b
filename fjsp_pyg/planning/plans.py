"""Reading a plan."""

import dataclasses
import re
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from os import PathLike
from typing import Any

from fjsp_pyg.errors import InputError, listed, quoted, require_choice, warn
from fjsp_pyg.formats.dates import looks_like_date, order_shown_by, read_date
from fjsp_pyg.formats.decoding import decode
from fjsp_pyg.formats.delimited import DelimitedSheet
from fjsp_pyg.formats.files import read_bytes, require_version
from fjsp_pyg.formats.headers import meaning_of
from fjsp_pyg.formats.json_text import looks_like_json, parse_json
from fjsp_pyg.formats.plan_writers import (
    COLUMNS,
    DOWNTIME_COLUMNS,
    EXTRA_COLUMNS,
    HANDOUTS,
    IS_STATED,
    PIN,
    PLAN_VERSION,
    PLANNED_END,
    PROMISE_COLUMNS,
    REMEMBERED,
    RESOURCES,
    SETUP_COLUMNS,
    TALLY_COLUMNS,
)
from fjsp_pyg.formats.sheets import Sheet, filled_down, folded
from fjsp_pyg.formats.sources import dataframe_sheet, is_workbook, workbook_sheets
from fjsp_pyg.planning.guessing.leftovers import Judge, questions_about
from fjsp_pyg.planning.guessing.sketch import SURE, Doubts, Sketch, find_header
from fjsp_pyg.planning.reading import REMEMBERED_OPTIONS, Reading
from fjsp_pyg.planning.tables.mapping import Column
from fjsp_pyg.planning.tables.table import Faults, Table, answer_of, name_of, step_of
from fjsp_pyg.shop import OBJECTIVES
from fjsp_pyg.shop.limits import MAX_FILE_BYTES, MAX_PLAN_TIME_DIGITS, check_size
from fjsp_pyg.shop.particulars import Tally
from fjsp_pyg.shop.plan import Downtime, Moment, Plan, Row, Setup, plan_of
from fjsp_pyg.shop.schedule_data import ScheduleData
from fjsp_pyg.shop.times import exact_time

_MOST_UNPACKED = 8 * MAX_FILE_BYTES  # a plan has more cells than its shop needs, and must open whenever that did
_PLAN_ROLES = {
    "job": ("job", "item"),
    "operation": ("operation", "sequence"),
    "machine": ("machine", "centre"),
    "start": ("from",),
    "end": ("to",),
}
_SHOP_ROLES = ("time", "setup", "quantity", "release", "due", "weight", "item")  # a plan may repeat these
# Columns that are known only by these headers.
_NOTES = ("family", "since", "promised", PLANNED_END, IS_STATED, PIN, REMEMBERED, *TALLY_COLUMNS)
_PINS = {"machine": "machine", "no": ""} | dict.fromkeys(("start", "machine and start", "both", "yes", "x"), "start")


def read_plan(plan: Any, date_order: str | None = None, ignored: Collection[str] = ()) -> Plan:
    """From a schedule, a file or a DataFrame."""
    if isinstance(plan, Plan):
        return plan
    if isinstance(plan, ScheduleData):
        return plan_of(plan)
    if not isinstance(plan, str | PathLike):
        sheet = dataframe_sheet(plan, "the plan")
        return _from_table(sheet, date_order, ignored, plan.attrs.get(REMEMBERED))
    content, name = read_bytes(plan), str(plan)
    if is_workbook(content, name):
        return _from_workbook(*workbook_sheets(content, name, _MOST_UNPACKED), name, date_order, ignored)
    text = decode(content, name)._replace(advice="Save it as UTF-8")  # --encoding is the shop's alone
    if looks_like_json(text.content):
        return _from_json(parse_json(text.content, name), name, date_order)
    return _from_table(DelimitedSheet(name, "", lambda: text), date_order, ignored)


def _from_table(sheet: Sheet, date_order: str | None, ignored: Collection[str], remembered: Any = None) -> Plan:
    table = _table(sheet, COLUMNS)
    texts = {*table.read(table.column(REMEMBERED), str)} if REMEMBERED in table else {remembered}
    if len(texts := texts - {None}) > 1:
        raise InputError(f"{table.name}: its column {REMEMBERED} has cells from different plans. Keep those of one.")
    members = parse_json(str(texts.pop()), f"{table.name}, column {REMEMBERED}") if texts else {}
    if not isinstance(members, dict):
        raise InputError(f"{table.name}: its column {REMEMBERED} is not as it was written. Restore it, or remove it.")
    require_version(table.name, members.get("format_version", 1), PLAN_VERSION)
    return _with_members(_rows(table, date_order, ignored), members, table.name, date_order)


def _table(sheet: Sheet, columns: Sequence[str]) -> Table:
    sketch = Sketch(sheet, {}, Doubts())
    has_machines = any(
        meaning.role == "machine" and folded(header) != RESOURCES
        for meaning, header in zip(sketch.meanings, sketch.header)
    )
    for index, header in enumerate(sketch.header):
        if folded(header) == RESOURCES and (has_machines or "centre" in sketch.roles):  # or else it names the machines
            sketch.give(RESOURCES, index)
        if folded(header) in _NOTES and (folded(header) != PLANNED_END or "end" in map(folded, sketch.header)):
            sketch.give(folded(header), index)
    return take_columns(sketch, columns)


def take_columns(sketch: Sketch, columns: Sequence[str], kind: str = "plan") -> Table:
    """Those of a plan's own, by any of their usual headers."""
    for column in columns:
        if sketch.take(*_PLAN_ROLES[column]) is None:
            raise InputError(f"{sketch.name}: has no {column} column among {listed(sketch.header, 20)}. Add one.")
    for question in sketch.doubts.questions:
        raise InputError(dataclasses.replace(question, mend="Keep one."))
    sketch.mapping.ignore = list(EXTRA_COLUMNS)
    sketch.mapping.kind = kind
    table = Table(sketch.grid, sketch.mapping, Faults())
    table.has_own_names = True
    return table


def refuse_leftovers(table: Table, ignored: Collection[str], names: Iterable[str]) -> None:
    if table.unmapped() and (leftovers := list(Judge(names, ignored).columns(table))):
        raise InputError(*questions_about(leftovers))


def moments_in(table: Table, columns: Sequence[Column], date_order: str | None) -> list[list[Any]]:
    shown = set() if date_order else order_shown_by(cell for column in columns for cell in table.cells(column))
    order = shown.pop() if len(shown) == 1 else date_order

    def moment(cell: Any) -> Moment:
        if looks_like_date(cell):
            return read_date(cell, "", order).moment
        return table.number(cell, digits=MAX_PLAN_TIME_DIGITS, signed=True)

    moments = [table.read(column, moment) for column in columns]
    table.faults.report()
    return moments


def _spans(table: Table, date_order: str | None) -> list[tuple[Any, Any, str]]:
    """By row: its start, its end, and its place for messages."""
    starts, ends = moments_in(table, [table.column("from"), table.column("to")], date_order)
    for role, moments in (("from", starts), ("to", ends)):
        for row in (row for row, each in enumerate(moments) if each is None):
            table.fault(row, "is empty, but needs a time.", "Fill it in, or remove the row.", role)
    table.faults.report()
    return list(zip(starts, ends, (f"{table.name}, row {number}" for number in table.grid.numbers)))


def _pin(cell: Any) -> str:
    if folded(cell) not in _PINS:
        raise InputError(f"{quoted(cell)} is no pin. Write machine or start, or leave it empty.")
    return _PINS[folded(cell)]


def step_in_plan(cell: Any) -> str:
    """The shop may have a step 1.0, so that stays for `place` to match."""
    return name_of(cell) if re.fullmatch(r"\d+[.,]0+", name_of(cell)) else step_of(cell)


def unit_names(table: Table) -> list[tuple[str, ...]]:
    """By row."""
    return [tuple(filter(None, map(str.strip, text.split(";")))) for text in table.names(RESOURCES)]


def _tallies(table: Table) -> list[Tally]:
    pieces, good, scrap, left = (table.numbers(name) for name in TALLY_COLUMNS if name != "setup done")
    is_set_up = table.read(table.column("setup done"), answer_of) if "setup done" in table else [False] * len(table)
    tallies = [
        Tally(*row)
        for row in zip(pieces, (each or 0 for each in good), (each or 0 for each in scrap), map(bool, is_set_up), left)
    ]
    for row, tally in enumerate(tallies):
        if tally.pieces is not None and tally.good + tally.scrap > tally.pieces:  # type: ignore[operator]
            table.fault(row, "has more pieces done and scrapped than it takes in.", "Correct it.")
    table.faults.report()
    return tallies


def _rows(table: Table, date_order: str | None, ignored: Collection[str] = ()) -> list[Row]:
    check_size(table.name, operations=len(table))
    names = zip(filled_down(table.names("job")), table.names("operation", step_in_plan), table.names("machine"))
    pins = table.names(PIN, _pin)
    families = table.names("family")
    spans = _spans(table, date_order)
    are_stated = [text.lower() == "true" for text in table.names(IS_STATED)]
    if PLANNED_END in table:
        ends = moments_in(table, [table.column("to"), table.column(PLANNED_END)], date_order)
        are_stated = [end != planned for end, planned in zip(*ends)]
    notes = zip(families, are_stated, pins, unit_names(table), _tallies(table))
    rows = [Row._make((*own, *span, *more)) for own, span, more in zip(names, spans, notes)]
    from_the_shop = [name for name in table.unmapped() if meaning_of(name).role in _SHOP_ROLES]
    refuse_leftovers(table, [*ignored, *from_the_shop], (row.machine for row in rows))
    return rows


def _downtime(sheet: Sheet, date_order: str | None) -> list[Downtime]:
    table = _table(sheet, ("machine", "start", "end"))
    return [Downtime(machine, *span) for machine, span in zip(table.names("machine"), _spans(table, date_order))]


def _setups(sheet: Sheet, date_order: str | None) -> list[Setup]:
    table = _table(sheet, ("machine",))
    (moments,) = moments_in(table, [table.column(table.require("since"))], date_order)
    return [Setup(*row) for row in zip(table.names("machine"), table.names("family"), moments) if row[2] is not None]


def _promises(sheet: Sheet, date_order: str | None) -> dict[str, Moment]:
    table = _table(sheet, ("job",))
    (moments,) = moments_in(table, [table.column(table.require("promised"))], date_order)
    return {job: moment for job, moment in zip(table.names("job"), moments) if moment is not None}


def _options(given: object, name: str) -> dict[str, Any]:
    options = parse_json(given, f"{name}, options") if isinstance(given, str) else given
    if not isinstance(options, dict) or options.keys() - set(REMEMBERED_OPTIONS):
        raise InputError(f"{name}: its options must be an object with the keys {listed(REMEMBERED_OPTIONS)}.")
    Reading(**options)
    return options


def _with_figures(plan: Plan, figures: dict[Any, Any], name: str, date_order: str | None) -> Plan:
    objective = figures.get("objective")
    now = figures.get("now")
    where = f"{name}, {quoted('now')}"
    if objective is not None:
        require_choice(f"{name}: the objective", objective, OBJECTIVES)
    plan = plan._replace(options=_options(figures.get("options", {}), name), signature=figures.get("signature"))
    if looks_like_date(now):
        return plan._replace(objective=objective, now=read_date(now, where, date_order).moment)
    if now is not None:
        now = exact_time(now, where, digits=MAX_PLAN_TIME_DIGITS, signed=True)
    return plan._replace(objective=objective, now=now)


def _json_cell(value: object) -> Any:
    return "" if value is None else str(value) if isinstance(value, bool | list | dict) else value


def _json_table(rows: object, key: str, columns: Sequence[str], name: str) -> Sheet:
    if not isinstance(rows, list):
        raise InputError(f'{name}: is not a plan: it has no list of "{key}".')
    for number, row in enumerate(rows, 1):
        if not isinstance(row, dict) or not all(isinstance(row.get(column), str | int | Decimal) for column in columns):
            raise InputError(
                f"{name}, row {number}: each of the {key} needs {', '.join(columns[:-1])} and {columns[-1]}."
            )
    columns = [
        *columns,
        *(note for note in (*_NOTES, RESOURCES) if note not in columns and any(note in row for row in rows)),
    ]
    cells = ([_json_cell(row.get(column)) for column in columns] for row in rows)
    return Sheet(name, key, enumerate([columns, *cells]))


def _from_json(value: Any, name: str, date_order: str | None) -> Plan:
    members = value if isinstance(value, dict) else {"operations": value}
    require_version(name, members.get("format_version", 1), PLAN_VERSION)
    table = _table(_json_table(members.get("operations"), "operations", COLUMNS, name), COLUMNS)
    return _with_members(_rows(table, date_order), members, name, date_order)


def _with_members(rows: list[Row], members: dict[str, Any], name: str, date_order: str | None) -> Plan:
    if not members:
        return Plan(rows)
    downtime = _downtime(_json_table(members.get("downtime", []), "downtime", DOWNTIME_COLUMNS, name), date_order)
    setups = _setups(_json_table(members.get("setups", []), "setups", SETUP_COLUMNS, name), date_order)
    promises = _promises(_json_table(members.get("promises", []), "promises", PROMISE_COLUMNS, name), date_order)
    return _with_figures(Plan(rows, downtime, setups=setups, promises=promises), members, name, date_order)


def _utilisation(sheet: Sheet) -> dict[str, float]:
    grid = sheet.grid("", 0)
    rows = zip(*grid.columns[:2]) if len(grid.columns) > 1 else ()
    return {name_of(machine): share for machine, share in rows if isinstance(share, int | float)}


def _from_workbook(
    sheets: list[Sheet], is_ours: bool, name: str, date_order: str | None, ignored: Collection[str]
) -> Plan:
    by_title = {sheet.title: sheet for sheet in sheets}
    summary = [cells for _, cells in by_title["summary"].top("")] if "summary" in by_title else []
    is_ours |= summary[:1] == [["figure", "value"]]  # some programs drop the mark on saving
    scores = {sheet: find_header(sheet, {}).score for sheet in sheets if not (is_ours and sheet.title in HANDOUTS)}
    if len(plans := [sheet.title for sheet in scores if scores[sheet] >= SURE]) > 1:
        raise InputError(f"{name}: the sheets {listed(plans)} each hold a plan. Keep one.")
    main = max(scores or dict.fromkeys(sheets), key=lambda sheet: scores.get(sheet, 0))
    plan = _from_table(main, date_order, ignored)
    if "downtime" in by_title:
        plan = plan._replace(downtime=_downtime(by_title["downtime"], date_order))
    if not is_ours and (others := [title for title in by_title if title not in (main.title, "downtime")]):
        warn(f"{name}: these sheets are not used: {listed(others)}.")
    if is_ours and "setups" in by_title:
        plan = plan._replace(setups=_setups(by_title["setups"], date_order))
    if is_ours and "promises" in by_title:
        plan = plan._replace(promises=_promises(by_title["promises"], date_order))
    if is_ours and "machines" in by_title and not any(PLANNED_END in map(folded, cells) for _, cells in main.top("")):
        plan = plan._replace(utilisation=_utilisation(by_title["machines"]))
    figures = {cells[0]: cells[1] for cells in summary if is_ours and len(cells) > 1}
    return _with_figures(plan, figures, name, date_order) if figures else plan
