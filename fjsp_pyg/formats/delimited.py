"""CSV and TSV."""

import csv
import datetime
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice

from fjsp_pyg.errors import Finding, InputError
from fjsp_pyg.formats.decoding import Text
from fjsp_pyg.formats.sheets import HEADER_ROWS, Row, Sheet, filled_rows
from fjsp_pyg.shop.times import date_text

_SNIFFED = 2**20
# A spreadsheet would run such a cell as a formula. It is written behind an apostrophe, which reading removes.
_FORMULA = re.compile(r"'*[=+\-@]")


def _rows(text: str, separator: str, name: str, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)
    number = 0
    guarded, fenced = "'" in text, "```" in text
    try:
        for number, cells in enumerate(reader, 1):
            if guarded:
                cells = [cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell for cell in cells]
            if not (fenced and len(cells) == 1 and cells[0].startswith("```")):
                yield number, cells
    except csv.Error as error:
        if strict:
            problem = f"a quotation mark is misplaced or not closed ({error})."
            raise InputError(
                Finding(problem, "Double a quotation mark that is part of a name.", name, number + 1)
            ) from None


class DelimitedSheet(Sheet):
    """Its separator is the one under which the wanted header appears. It is decoded only if it is looked at."""

    separators = (",", ";", "\t", "|")

    def __init__(self, name: str, title: str, decode: Callable[[], Text]) -> None:
        super().__init__(name, title)
        self._decode = decode
        self._tops = dict[str, list[Row]]()
        self._all = dict[str, list[Row]]()

    @cached_property
    def _text(self) -> Text:
        return self._decode()

    def top(self, separator: str) -> list[Row]:
        if separator not in self._tops:
            rows = filled_rows(_rows(self._text.content[:_SNIFFED], separator, self.name, strict=False))
            self._tops[separator] = list(islice(rows, HEADER_ROWS + 1))
        return self._tops[separator]

    def rows(self, separator: str) -> list[Row]:
        if separator not in self._all:
            self._text.require_trusted(self.name)
            self._all[separator] = list(filled_rows(_rows(self._text.content, separator, self.name)))
        return self._all[separator]


def _cell(value: object) -> object:
    if isinstance(value, datetime.datetime):
        return date_text(value)
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def to_delimited(rows: Iterable[Sequence[object]], separator: str = ",") -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    text = buffer.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")  # Excel needs the mark to see UTF-8
