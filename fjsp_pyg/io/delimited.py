"""CSV and TSV."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

from fjsp_pyg.errors import InputError
from fjsp_pyg.io.decoding import Text
from fjsp_pyg.io.table import Table, find_header
from fjsp_pyg.problem.limits import MAX_OPERATIONS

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


def find_separator(text: str) -> tuple[str, int]:
    """The separator that gives the best header, and that header's score."""
    headers = {separator: find_header(_rows(text[:_SNIFFED], separator, "", strict=False)) for separator in _SEPARATORS}
    return max(((key, header.score if header else 0) for key, header in headers.items()), key=lambda pair: pair[1])


def open_delimited(text: Text, name: str) -> Table:
    separator, _ = find_separator(text.content)
    table = Table(name, _rows(text.content, separator, name), doubtful_point=separator == ";")
    text.require_trusted(name)
    if text.content.count("\n") > MAX_OPERATIONS:
        job, operation = table.columns(("job", "operation")).values()
        rows, width = _rows(text.content, separator, name), max(job, operation)
        table.check_size((cells[job], cells[operation]) for _, cells in rows if len(cells) > width)
    return table


def to_delimited(rows: Iterable[Sequence[object]], separator: str = ",") -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator, lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row] for row in rows
    )
    text = buffer.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")  # Excel needs the mark to see UTF-8
