"""A table from any source: finding its header, and reading its cells as names and times."""

import datetime
import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple

from fjsp_pyg.errors import InputError, listed, quoted, warn
from fjsp_pyg.io.headers import find_columns, roles_in
from fjsp_pyg.problem.builder import clean_name
from fjsp_pyg.problem.limits import MAX_OPERATIONS, MAX_TIME_DIGITS, check_size
from fjsp_pyg.problem.times import Time, exact_time

Rows = Iterable[tuple[Any, Sequence[Any]]]  # each row's number and cells; an empty cell is ""
HEADER_ROWS = 50  # that may come before the header


class Header(NamedTuple):
    number: Any
    cells: Sequence[Any]
    score: int  # how many of the usual columns it has; a job and an operation column count most


def find_header(rows: Iterator[tuple[Any, Sequence[Any]]]) -> Header | None:
    """Reads up to the first row that names a job and an operation column. Failing that, gives the likeliest row."""
    best = None
    for number, cells in islice((row for row in rows if any(row[1])), HEADER_ROWS):
        roles = set() if re.match(r"#\s*\w", str(cells[0])) else roles_in(cells[:2000])
        if {"job", "operation"} <= roles:
            return Header(number, cells, 100 + len(roles))
        if len(roles) > (best.score if best else 0):
            best = Header(number, cells, len(roles))
    return best


def is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


class Table:
    """`doubtful_point` is for files from places where a point marks thousands."""

    def __init__(self, name: str, rows: Rows, *, doubtful_point: bool = False) -> None:
        self.name, self._rows, self._doubtful_point = name, iter(rows), doubtful_point
        header = find_header(self._rows)
        if header is None:
            raise InputError(f"{name}: has no header row with a job and an operation column.")
        self.header, self.header_place = list(header.cells), self.place(header.number)
        while is_blank(self.header[-1]):
            self.header.pop()
        self._filled_without_name: set[int] = set()
        self._names: dict[str, str] = {}
        self._times: dict[str, Time] = {}
        self._decimal_marks: set[str] = set()
        self._doubts: dict[str, str] = {}

    def place(self, number: object) -> str:
        return f"{self.name}, row {number}"

    def columns(self, roles: Sequence[str]) -> dict[str, int]:
        columns = find_columns(self.header, roles, self.header_place)
        self.require(columns, "job", "operation")
        return columns

    def require(self, columns: dict[str, int], *roles: str) -> None:
        for role in roles:
            if role not in columns:
                raise InputError(f"{self.header_place}: has no {role} column among {listed(self.header)}. Add one.")

    def check_size(self, cells: Iterable[tuple[object, object]]) -> None:
        """Count from each row's raw job and operation, so that a huge table is refused without reading it."""
        seen, above = set(), None
        for job, operation in cells:
            above = job or above
            if operation:
                seen.add((above, operation))
            if len(seen) > MAX_OPERATIONS + HEADER_ROWS:
                check_size(self.name, operations=len(seen))

    def __iter__(self) -> Iterator[tuple[Any, Sequence[Any]]]:
        """The rows that hold anything, each as wide as the header."""
        width, unnamed = len(self.header), [index for index, cell in enumerate(self.header) if is_blank(cell)]
        for number, cells in self._rows:
            if all(map(is_blank, cells)):
                continue
            if not all(map(is_blank, cells[width:])):
                raise InputError(
                    f"{self.place(number)}: has more cells than the header has names. "
                    "If a comma is part of a name or a number, put that cell in quotes."
                )
            cells = cells if len(cells) >= width else [*cells, *[""] * (width - len(cells))]
            self._filled_without_name.update(index for index in unnamed if not is_blank(cells[index]))
            yield number, cells
        self._settle_doubts()

    def text(self, cell: object, number: object) -> str:
        if not isinstance(cell, str):
            return clean_name(cell, self.place(number))
        if cell not in self._names:
            self._names[cell] = clean_name(cell, self.place(number))
        return self._names[cell]

    def operation(self, cell: object, number: object) -> str:
        """As `text`, but step 10 is the same step when an export writes 10.0 or 1.0E+01."""
        name = self.text(cell, number)
        if not name.isdigit() and re.fullmatch(r"\d{1,15}([.,]0+|([.,]\d+)?[eE]\+\d\d?)", name):
            value = Decimal(name.replace(",", "."))
            return str(int(value)) if value == int(value) else name
        return name

    def time(
        self, cell: object, number: object, column: int, digits: int = MAX_TIME_DIGITS, signed: bool = False
    ) -> Time:
        if isinstance(cell, str) and cell in self._times:
            return self._times[cell]
        where = f"{self.place(number)}, column {quoted(self.header[column])}"
        if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
            raise InputError(f"{where}: {cell} is a date or a clock time. Write a plain number, such as of hours.")
        if not isinstance(cell, str):
            return exact_time(cell, where, digits=digits, signed=signed)
        text = cell.strip()
        if not text:
            raise InputError(f"{where}: is empty, but needs a time.")
        if decimal := re.fullmatch(r"-?\d*([.,])\d+(?:[eE][-+]?\d+)?", text):
            if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
                self._doubts.setdefault(decimal[1], f"{where}: {text}")
            else:
                self._decimal_marks.add(decimal[1])
            text = text.replace(",", ".")
        self._times[cell] = exact_time(text, where, digits=digits, signed=signed)
        return self._times[cell]

    def _settle_doubts(self) -> None:
        """1,250 is a decimal only if other cells show that the comma is the decimal mark."""
        for mark, doubt in self._doubts.items():
            is_usual = mark == "." and not self._doubtful_point and "," not in self._decimal_marks
            if self._decimal_marks != {mark} and not is_usual:
                raise InputError(
                    f"{doubt} may have a thousands separator or three decimals. Remove the separator, or add a final 0."
                )

    def warn_unused(self, used: Iterable[int]) -> None:
        unused = sorted(set(range(len(self.header))) - set(used))
        names = [self.header[column] for column in unused if not is_blank(self.header[column])]
        names += [f"the unnamed column {column + 1}" for column in sorted(self._filled_without_name)]
        if names:
            warn(f"{self.name}: these columns are not used: {listed(names, 40)}.")
