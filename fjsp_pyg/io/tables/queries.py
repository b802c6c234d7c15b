"""A mapping's queries, run by DuckDB over the export's own tables. They can reach nothing else."""

import datetime
import re
import threading
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import duckdb

from fjsp_pyg.errors import Finding, InputError, listed
from fjsp_pyg.io.dates import clock_time, is_placeholder, read_date
from fjsp_pyg.io.sheets import Grid, Sheet, text_of, width_of
from fjsp_pyg.io.tables.mapping import ShopMapping
from fjsp_pyg.io.tables.numbers import Marks, read_number
from fjsp_pyg.problem.limits import MAX_DECIMALS, MAX_FILE_BYTES
from fjsp_pyg.problem.times import date_text

MOST_SECONDS, MOST_MEMORY, MOST_ROWS, MOST_BYTES = 30, "1GB", 2_000_000, 4 * MAX_FILE_BYTES
ONLY_TABLE = "export"  # a second name for an export's table, if it has only one
_SETTINGS: dict[str, Any] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "memory_limit": MOST_MEMORY,
    "temp_directory": "",  # or it would spill to the disk in place of stopping
    "threads": 1,  # so that rows come in one order every time
}


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _grid_of(sheet: Sheet, header_row: int | None) -> Grid:
    """Without a stated row, the header is the first of the widest rows, since titles are narrower.

    A separator that parts the lists in some cell may give wider rows, but leaves those above them whole.
    """
    grids = [
        (sum(width_of(own) > 1 for _, own in sheet.top(separator)), width_of(cells), -position, separator)
        for separator in sheet.separators
        for position, (number, cells) in enumerate(sheet.top(separator))
        if header_row in (None, number)
    ]
    if not grids:
        raise InputError(
            Finding("has no header where one was looked for.", "Name its row under [header_rows].", sheet.name)
        )
    *_, position, separator = max(grids)
    return sheet.grid(separator, -position)


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):  # a final 0 keeps 1.125 from passing for a number with a thousands mark
        return re.sub(r"(?<=\.\d{3})$", "0", text_of(float(f"{cell:.15g}")))
    return date_text(cell) if isinstance(cell, datetime.datetime) and cell.year > 1900 else text_of(cell)


def _add_table(connection: Any, name: str, grid: Grid) -> None:
    columns = ", ".join(f"{identifier(column)} varchar" for column in grid.names)
    connection.execute(f"create table {identifier(name)} ({columns})")
    if grid.numbers:
        lists = ", ".join(["unnest(?::varchar[])"] * len(grid.names))
        connection.execute(
            f"insert into {identifier(name)} select {lists}", [list(map(_as_text, each)) for each in grid.columns]
        )


def _add_functions(connection: Any, grids: Sequence[Grid], date_order: str | None) -> None:
    """Each gives NULL for an empty cell, and an error for one that it cannot read."""
    cells = (cell for grid in grids for index in range(len(grid.names)) for cell in grid.distinct(index))
    marks = Marks.shown_by(cells, any(grid.separator == ";" for grid in grids))

    def number(text: str) -> Any:
        return Decimal(read_number(text, lambda: marks, "number", signed=True))

    def date(text: str) -> Any:
        return None if is_placeholder(text) else read_date(text, "", date_order).moment

    def hours(text: str) -> Any:
        long = re.fullmatch(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?", text)
        if (time := clock_time(text)) is None and not long:
            raise InputError(f'"{text}" is no clock time.')
        parts = [int(part or 0) for part in long.groups()] if long else [0, 0, time.total_seconds()]  # type: ignore[union-attr]
        return parts[0] + parts[1] / 60 + parts[2] / 3600

    def guarded(function: Any) -> Any:
        return lambda text: None if text is None or text.strip() in ("", "-") else function(text.strip())

    for function, kind in ((number, "decimal(38, 6)"), (date, "timestamp"), (hours, "double")):
        name, result = f"read_{function.__name__}", connection.sqltype(kind)
        connection.create_function(
            name, guarded(function), [connection.sqltype("varchar")], result, null_handling="special"
        )


def _as_cell(value: Any) -> Any:
    if isinstance(value, float):  # a division's decimals need not end
        return round(value, MAX_DECIMALS)
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else Decimal(f"{value:.{MAX_DECIMALS}f}".rstrip("0"))
    if isinstance(value, list):
        return "; ".join(text_of(_as_cell(each)) for each in value)
    return "" if value is None else str(value) if isinstance(value, bool | dict | bytes) else value


def _run(connection: Any, name: str, query: str) -> tuple[list[str], list[Any]]:
    statements = connection.extract_statements(query)
    if len(statements) != 1 or statements[0].type != duckdb.StatementType.SELECT:
        raise InputError("is not a single SELECT. Nothing else runs.")
    connection.sql(query).limit(MOST_ROWS + 1).create(identifier(name))
    table = connection.table(identifier(name))
    sizes = " + ".join(f"coalesce(sum(strlen({identifier(each)}::varchar)), 0)" for each in table.columns)
    rows, size = table.aggregate(f"count(*), {sizes}").fetchall()[0]
    if rows > MOST_ROWS or size > MOST_BYTES:
        raise InputError(f"its result is past the limit of {MOST_ROWS:,} rows or {MOST_BYTES // 2**20} MB.")
    return table.columns, table.fetchall()


def _explained(error: Exception, tables: Sequence[str]) -> str:
    if isinstance(error, duckdb.InterruptException):
        return f"was stopped at the limit of {MOST_SECONDS} s."
    if isinstance(error, duckdb.OutOfMemoryException):
        return f"is past the limit of {MOST_MEMORY} of memory."
    text = " ".join(re.split(r"\n\s*(?:LINE \d|At:)", str(error))[0].split())[:500]
    text = re.sub(r".*Python exception occurred while executing the UDF: InputError: (: )?", "", text)
    return f"{text} The tables are {listed(tables, 20)}." if isinstance(error, duckdb.CatalogException) else text


def run_queries(sheets: Sequence[Sheet], mapping: ShopMapping, date_order: str | None) -> list[Sheet]:
    """A query can also use those before it. Only the tables that some query names are read."""
    text, titles = " ".join(mapping.queries.values()).casefold(), [sheet.title for sheet in sheets]
    named = [(sheet.title, sheet) for sheet in sheets] + [(ONLY_TABLE, sheets[0])] * (len(sheets) == 1)
    grids = {
        title.casefold(): _grid_of(sheet, mapping.header_rows.get(title, mapping.header_rows.get(sheet.title)))
        for title, sheet in named
        if re.search(rf"(?<!\w){re.escape(title.casefold())}(?!\w)", text)
    }
    results: list[Sheet] = []
    with duckdb.connect(config=_SETTINGS) as connection:
        timer = threading.Timer(MOST_SECONDS, connection.interrupt)
        where = mapping.name
        try:
            for title, grid in grids.items():
                _add_table(connection, title, grid)
            _add_functions(connection, list(grids.values()), date_order)
            connection.execute("set lock_configuration = true")
            timer.start()
            for name, query in mapping.queries.items():
                where = f"{mapping.name}, query {name}"
                header, rows = _run(connection, name, query)
                cells = (list(map(_as_cell, row)) for row in rows)
                results.append(Sheet(where, name, [("of names", header), *enumerate(cells, 1)]))
        except (duckdb.Error, InputError) as error:
            if isinstance(error, InputError) and error.findings[0].table:
                raise
            raise InputError(
                Finding(_explained(error, titles), "Correct the query, or the cell that it names.", where)
            ) from None
        finally:
            timer.cancel()
    return results
