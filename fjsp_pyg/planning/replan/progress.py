"""Reading a table of progress."""

import unicodedata
from collections.abc import Collection
from fractions import Fraction
from os import PathLike
from typing import Any

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.formats.decoding import decode
from fjsp_pyg.formats.delimited import DelimitedSheet
from fjsp_pyg.formats.files import read_bytes
from fjsp_pyg.formats.headers import meaning_of
from fjsp_pyg.formats.sheets import Sheet, folded
from fjsp_pyg.formats.sources import dataframe_sheet, is_workbook, workbook_sheets
from fjsp_pyg.planning.guessing.sketch import Doubts, Sketch
from fjsp_pyg.planning.plans import moments_in, refuse_leftovers, step_in_plan, take_columns, unit_names
from fjsp_pyg.planning.replan.reported import DONE, NOT_STARTED, RUNNING, Report
from fjsp_pyg.planning.tables.table import Table, answer_of
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.runs import known
from fjsp_pyg.shop.times import SECONDS_PER_UNIT

_HEADERS = {
    "status": ("status", "state"),
    "pieces": ("pieces done", "quantity done", "qty done", "done", "good pieces", "good"),
    "scrap": ("scrap", "scrapped", "pieces scrapped", "scrapped pieces", "rejects", "rejected"),
    "set_up": ("setup done", "set up"),
    "left": ("time left", "remaining time", "left", "remaining"),
    "start": ("start", "started", "real start", "actual start"),
    "end": ("end", "ended", "real end", "actual end"),
    "machine": ("machine",),
    "resources": ("resources", "people", "person", "operator"),
}
_STATUSES = {
    DONE: (DONE, "finished", "complete", "completed", "closed"),
    RUNNING: (RUNNING, "started", "in progress"),
    NOT_STARTED: (NOT_STARTED, "open", "waiting", "planned"),
}


def _sheet(source: Any) -> Sheet:
    if not isinstance(source, str | PathLike):
        return dataframe_sheet(source, "the table of progress")
    content, name = read_bytes(source), str(source)
    if not is_workbook(content, name):
        return DelimitedSheet(name, "", lambda: decode(content, name))
    sheets = workbook_sheets(content, name)[0]
    found = sheets if len(sheets) == 1 else [sheet for sheet in sheets if folded(sheet.title) == "progress"]
    if not found:
        raise InputError(f'{name}: has several sheets, and none is called "Progress". Rename that one.')
    return found[0]


def _table(sheet: Sheet, ignored: Collection[str]) -> Table:
    sketch = Sketch(sheet, {}, Doubts())
    for index, header in enumerate(sketch.header):
        words = folded(unicodedata.normalize("NFKC", header)).partition("(")[0].replace("_", " ").strip()
        for role in (role for role, headers in _HEADERS.items() if words in headers and header not in ignored):
            if role in sketch.places:
                raise InputError(f"{sheet.name}: has two columns for the {_HEADERS[role][0]}. Keep one.")
            sketch.give(role, index)
    return take_columns(sketch, ("job", "operation"), "progress")


def _status(cell: Any) -> str:
    for status, words in _STATUSES.items():
        if folded(cell).replace("_", " ") in words:
            return status
    raise InputError(f"{quoted(cell)} is no status. Write {DONE}, {RUNNING} or {NOT_STARTED}.")


def _times_left(table: Table, shop: InstanceData) -> list[Any]:
    times = table.numbers("left")
    header = unicodedata.normalize("NFKC", table.column("left").header) if "left" in table else ""
    if "(" not in header:
        return times
    own_unit = shop.dates.unit if shop.dates else known(shop).unit
    if not (unit := meaning_of(f"time ({header.partition('(')[2]}").unit) or not own_unit:
        mend = "Use s, min, h or d in a shop that names its unit. Otherwise give the times in its own, with no unit."
        table.faults.stop(table.finding(None, "has a unit that cannot be converted.", mend, "left"))
    factor = Fraction(SECONDS_PER_UNIT[unit], SECONDS_PER_UNIT[own_unit])
    return [time and Fraction(time) * factor for time in times]


def read_progress(source: Any, shop: InstanceData) -> list[Report]:
    """From a file or a DataFrame."""
    table = _table(_sheet(source), shop.ignored)
    refuse_leftovers(table, shop.ignored, (*shop.job_names, *shop.asset_names))
    roles = [role for role in ("start", "end") if role in table]
    moments = dict(zip(roles, moments_in(table, list(map(table.column, roles)), shop.date_order)))
    columns = [
        table.names("job"),
        table.names("operation", step_in_plan),
        table.names("status", _status),
        table.names("machine"),
        *(moments.get(role, [None] * len(table)) for role in ("start", "end")),
        table.numbers("pieces"),
        _times_left(table, shop),
        [f"{table.name}, row {number}" for number in table.grid.numbers],
        unit_names(table),
        table.numbers("scrap"),
        table.read(table.column("set_up"), answer_of) if "set_up" in table else [None] * len(table),
    ]
    table.faults.report()
    return [Report(*row) for row in zip(*columns)]
