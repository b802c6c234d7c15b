"""Cells as they lie in a file, a workbook's sheet, a DataFrame or a query's result, before they mean anything."""

import datetime
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

from fjsp_pyg.errors import Finding, InputError

Row = tuple[Any, Sequence[Any]]  # its number and its cells; an empty cell is ""
HEADER_ROWS = 50  # that may come before the header
NO_HEADER = 0  # as a header's row


def is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


def text_of(cell: object) -> str:
    """As a spreadsheet would show it."""
    return " ".join(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).split())


def folded(text: object) -> str:
    """Without letter case and accents."""
    letters = unicodedata.normalize("NFKD", str(text)[:200].strip().replace("º", "").casefold())
    return letters if letters.isascii() else "".join(each for each in letters if not unicodedata.combining(each))


def header_key(header: object) -> str:
    return " ".join(folded(header).split())


def width_of(cells: Sequence[Any]) -> int:
    return next((index for index in range(len(cells), 0, -1) if not is_blank(cells[index - 1])), 0)


def filled_rows(rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if row[1] and not (is_blank(row[1][0]) and all(map(is_blank, row[1]))))


class Sheet:
    """`name` is for messages, and `title` is what a mapping calls it. Its rows are read only when they are needed."""

    separators: Sequence[str] = ("",)
    serial_zero = datetime.datetime(1899, 12, 30)  # the day that a spreadsheet counts its dates from
    is_hidden = False
    hidden_rows = 0  # by hand, and not by a filter
    keeps_order = True  # whether its rows come as somebody listed them, which a query's need not

    def __init__(self, name: str, title: str, rows: Iterable[Row] = ()) -> None:
        self.name = name
        self.title = title
        self._source = filled_rows(rows)
        self._read = list[Row]()
        self._fault: InputError | None = None
        self._grids: dict[tuple[str, int], Grid] = {}

    def top(self, separator: str) -> list[Row]:
        """The rows among which the header must be."""
        self._read += islice(self._source, max(0, HEADER_ROWS + 1 - len(self._read)))
        return self._read[: HEADER_ROWS + 1]

    def rows(self, separator: str) -> list[Row]:
        """All that hold anything."""
        try:
            self._read += self._source
        except InputError as error:
            self._fault = error  # the source is spent, and a second call must not get half the rows
        if self._fault:
            raise self._fault
        return self._read

    def require_size(self, job: int, operation: int) -> None:
        """Given those two columns, refuse too many operations, if that is quicker than reading them."""

    def grid(self, separator: str, position: int) -> "Grid":
        if (separator, position) not in self._grids:
            self._grids[separator, position] = Grid(self, separator, position)
        return self._grids[separator, position]

    def grid_without_header(self) -> "Grid":
        """Its separator is the one that gives every row the most cells."""
        narrowest = {each: min((len(cells) for _, cells in self.top(each)), default=0) for each in self.separators}
        return self.grid(max(narrowest, key=narrowest.__getitem__), -1)


class Grid:
    """A sheet under the header at a `position` among its top rows, which is -1 if it has none."""

    def __init__(self, sheet: Sheet, separator: str, position: int) -> None:
        self.sheet = sheet
        self.name = sheet.name
        self.separator = separator
        self._position = position
        top = sheet.top(separator)
        if position < 0:
            self.header_row = None
            self.above = ""
            self.header = [""] * max((width_of(cells) for _, cells in sheet.rows(separator)), default=0)
            return
        self.header_row, cells = top[position]
        self.header = list(map(text_of, cells[: width_of(cells)]))
        self.above = " ".join(text_of(cell) for _, row in top[:position] for cell in row).strip()

    @cached_property
    def names(self) -> list[str]:
        """The headers, made distinct: a blank one in the third place is `column3`, and a second `Time` is `Time_2`."""
        names, taken = list[str](), set[str]()
        for place, header in enumerate(self.header, 1):
            name = stem = header or f"column{place}"
            count = 1
            while name.casefold() in taken:
                name = f"{stem}_{(count := count + 1)}"
            names.append(name)
            taken.add(name.casefold())
        return names

    @cached_property
    def _body(self) -> tuple[Sequence[Any], list[Sequence[Any]]]:
        width = len(self.header)
        rows = self.sheet.rows(self.separator)[self._position + 1 :]
        if not rows:
            return (), [()] * width
        numbers, lines = zip(*rows)
        if set(map(len, lines)) != {width}:
            for number in (number for number, cells in rows if len(cells) > width and width_of(cells) > width):
                mend = "If a comma is part of a name or a number, put that cell in quotes."
                raise InputError(Finding("has more cells than the header has names.", mend, self.name, number))
            lines = tuple([*cells[:width], *[""] * (width - len(cells))] for cells in lines)
        return numbers, list(zip(*lines))

    @property
    def numbers(self) -> Sequence[Any]:
        """Of the rows."""
        return self._body[0]

    @property
    def columns(self) -> list[Sequence[Any]]:
        return self._body[1]

    def distinct(self, column: int) -> list[Any]:
        """A column's cells that hold anything, each once."""
        return [cell for cell in dict.fromkeys(self.columns[column]) if not is_blank(cell)]


def filled_down(names: Iterable[str]) -> list[str]:
    """An empty name repeats the one above, as merged cells are exported."""
    filled, above = [], ""
    for name in names:
        filled.append(above := name or above)
    return filled
