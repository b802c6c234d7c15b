"""CSV and TSV."""

import csv
import datetime
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from fjsp_pyg.errors import InputError
from fjsp_pyg.io.decoding import Text
from fjsp_pyg.io.tables.table import Table, find_header, first_rows
from fjsp_pyg.problem.limits import MAX_OPERATIONS
from fjsp_pyg.problem.times import date_text

_SEPARATORS = ",;\t|"
_SNIFFED = 2**20
# A spreadsheet would run such a cell as a formula. It is written behind an apostrophe, which reading removes.
_FORMULA = re.compile(r"'*[=+\-@]")


def _rows(text: str, separator: str, name: str, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
    reader, number = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict), 0
    guarded, fenced = "'" in text, "```" in text
    try:
        for number, cells in enumerate(reader, 1):
            if guarded:
                cells = [cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell for cell in cells]
            if not (fenced and len(cells) == 1 and cells[0].startswith("```")):
                yield number, cells
    except csv.Error as error:
        if strict:
            raise InputError(
                f"{name}, row {number + 1}: a quotation mark is misplaced or not closed ({error})."
            ) from None


def find_separator(text: str, mapping: Mapping[str, str]) -> tuple[str, int, int]:
    """The separator that gives the best header, and that header's score and width."""
    found = []
    for separator in _SEPARATORS:
        header = find_header(first_rows(_rows(text[:_SNIFFED], separator, "", strict=False)), mapping)
        found.append((separator, header.score, header.width) if header else (separator, 0, 0))
    return max(found, key=lambda each: (each[1], 0) if each[1] > 1 else (0, each[2]))


def open_delimited(text: Text, name: str, mapping: Mapping[str, str], title: str = "") -> Table:
    separator = find_separator(text.content, mapping)[0]
    table = Table(name, _rows(text.content, separator, name), mapping, title=title, doubtful_point=separator == ";")
    text.require_trusted(name)
    if text.content.count("\n") > MAX_OPERATIONS and (columns := table.step_columns()):
        rows = _rows(text.content, separator, name)
        table.check_size((cells[columns[0]], cells[columns[1]]) for _, cells in rows if len(cells) > max(columns))
    return table


def _cell(value: object) -> object:
    if isinstance(value, datetime.datetime):
        return date_text(value)
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def to_delimited(rows: Iterable[Sequence[object]], separator: str = ",") -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    text = buffer.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")  # Excel needs the mark to see UTF-8
