"""A mapping's queries, run by DuckDB over the export's own tables. They can reach nothing else."""

import contextlib
import datetime
import io
import pickle
import re
import subprocess
import unicodedata
from collections.abc import Container, Iterator, Sequence
from typing import Any, NamedTuple

from fjsp_pyg.errors import Finding, InputError
from fjsp_pyg.formats.sheets import NO_HEADER, Grid, Sheet, text_of, width_of
from fjsp_pyg.planning.tables.mapping import ShopMapping
from fjsp_pyg.processes import start_python
from fjsp_pyg.shop.limits import MAX_FILE_BYTES
from fjsp_pyg.shop.times import date_text

MOST_SECONDS = 30
MOST_MEMORY = 10**9
MOST_ROWS = 2_000_000
MOST_BYTES = 4 * MAX_FILE_BYTES
ONLY_TABLE = "export"  # a second name for an export's table, if it has only one
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}  # each thread's buffers would count towards the memory


class Source(NamedTuple):
    """One of the export's tables, as text."""

    names: list[str]
    columns: list[list[str]]
    separator: str
    decimal_mark: str | None


class Keys(NamedTuple):
    """The columns of a result that name its jobs or items and then, if it has them, their steps."""

    headers: list[str]
    are_jobs: bool  # an item that nobody has ordered is no loss


class Request(NamedTuple):
    sources: dict[str, Source]
    queries: dict[str, str]
    keys: dict[str, Keys]
    titles: list[str]
    date_order: str | None
    most_seconds: float
    most_memory: int
    most_rows: int
    most_bytes: int


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _grid_of(sheet: Sheet, header_row: int | None) -> Grid:
    """Without a stated row, the header is the first of the widest rows, since titles are narrower.

    A separator that parts the lists in some cell may give wider rows, but leaves those above them whole.
    """
    if header_row == NO_HEADER:
        return sheet.grid_without_header()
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


def _ascii_lower(name: str) -> bytes:
    """DuckDB ignores the case of these letters only."""
    return name.encode(errors="replace").lower()


def queried(sheets: Sequence[Sheet], mapping: ShopMapping) -> dict[str, Sheet]:
    """The tables that some query names, by each way in which it spells them."""
    text = " ".join(mapping.queries.values())
    found = dict[bytes, tuple[str, Sheet]]()
    named = [(sheet.title, sheet) for sheet in sheets]
    if len(sheets) == 1:
        named.append((ONLY_TABLE, sheets[0]))
    for title, sheet in named:
        pattern = re.escape(unicodedata.normalize("NFC", title))
        for spelling in re.findall(rf"(?<!\w){pattern}(?!\w)", text, re.IGNORECASE):
            found[_ascii_lower(spelling)] = spelling, sheet
    return dict(found.values())


def _source(sheet: Sheet, mapping: ShopMapping) -> Source:
    rows = mapping.header_rows
    grid = _grid_of(sheet, rows.get(sheet.title, rows.get(ONLY_TABLE)))
    marks = {table.decimal_mark for table in mapping.tables if table.source == sheet.title}
    columns = [list(map(_as_text, column)) for column in grid.columns]
    return Source(grid.names, columns, grid.separator, marks.pop() if len(marks) == 1 else None)


def _first_present(columns: Container[str], *roles: str) -> list[str]:
    return [role for role in roles if role in columns][:1]


def _keys(mapping: ShopMapping) -> dict[str, Keys]:
    keys = {}
    for table in (each for each in mapping.tables if each.kind in ("routings", "orders")):
        roles = _first_present(table.columns, "job", "item")
        if roles and table.source in mapping.queries:
            roles += _first_present(table.columns, "operation", "sequence")
            keys[table.source] = Keys([table.columns[role][0].header for role in roles], roles[0] == "job")
    return keys


def _messages(request: Request) -> Iterator[tuple[str, Any]]:
    """Those of the process, and at last why it ended if it could not say."""
    code, ending = "from fjsp_pyg.planning.tables.query_process import main; main()", "memory"
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with start_python(code, _ONE_THREAD, **pipes) as process:
        try:
            output, errors = process.communicate(pickle.dumps(request), request.most_seconds)
        except subprocess.TimeoutExpired as stopped:
            output = stopped.output or b""
            errors = b""
            ending = "time"
        finally:
            process.kill()
    if missing := re.search(rb"No module named '(\w+)'", errors):
        raise ModuleNotFoundError(name=missing[1].decode())
    if b"Traceback" in errors and b"MemoryError" not in errors:
        raise RuntimeError(f"The process for the queries failed:\n{errors.decode(errors='replace')}")
    stream = io.BytesIO(output)
    with contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            yield pickle.load(stream)
    yield ending, None


def run_queries(sheets: Sequence[Sheet], mapping: ShopMapping, date_order: str | None) -> list[Sheet]:
    """A query can also use those before it."""
    sources = {name: _source(sheet, mapping) for name, sheet in queried(sheets, mapping).items()}
    limits = MOST_SECONDS, MOST_MEMORY, MOST_ROWS, MOST_BYTES
    request = Request(sources, mapping.queries, _keys(mapping), [each.title for each in sheets], date_order, *limits)
    problems = {
        "time": f"was stopped at the limit of {MOST_SECONDS} s.",
        "memory": f"is past the limit of {MOST_MEMORY / 1e9:g} GB of memory.",
    }
    where = mapping.name
    name = ""
    tables = dict[str, tuple[str, bool, list[Any]]]()
    for kind, content in _messages(request):
        if kind == "end":
            break
        if kind == "query":
            name = content
            where = f"{mapping.name}, query {content}"
        elif kind == "header":
            tables[name] = where, content[1], [content[0]]
        elif kind == "rows":
            tables[name][2].extend(content)
        else:
            raise InputError(Finding(content or problems[kind], "Correct the query, or the cell that it names.", where))
    results = []
    for name, (where, keeps_order, (header, *rows)) in tables.items():
        results.append(Sheet(where, name, [("of names", header), *enumerate(rows, 1)]))
        results[-1].keeps_order = keeps_order
    return results
