"""A table from any source: finding its header, and reading its cells as names and numbers."""

import datetime
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import chain, islice
from typing import Any, NamedTuple

from fjsp_pyg.errors import InputError, listed, quoted, warn
from fjsp_pyg.io.guessing.headers import MAPPED, Meaning, header_key, meaning_of
from fjsp_pyg.problem.builder import clean_name
from fjsp_pyg.problem.limits import MAX_OPERATIONS, MAX_TIME_DIGITS, check_size
from fjsp_pyg.problem.times import exact_time

Row = tuple[Any, Sequence[Any]]  # its number and its cells; an empty cell is ""
HEADER_ROWS = 50  # that may come before the header
SURE = 100  # the score of a header with a job and an operation column
_GROUPED = re.compile(r"-?[1-9]\d{0,2}(?:([,. '\xa0\u202f\u2019])\d{3})(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_DECIMAL = re.compile(r"-?\d*([.,])\d+(?:[eE][-+]?\d+)?")
_DOUBTFUL = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_ADVICE = {
    "priority": (
        "{header} is not used, since a priority may count either way. If more is more urgent, "
        "pass --column weight={header}."
    ),
    "setup": "{header} is not used, so setups take no time. If it holds times, pass --column setup={header}.",
    "changeover": (
        "{header} is not used, so it takes no time. To add it to each operation, pass --column setup={header}."
    ),
    "unmodelled": (
        "{header} may change the plan, but nothing like it is modelled. If it delays the next step, "
        "pass --column lag={header}."
    ),
}


class Header(NamedTuple):
    position: int  # among the rows that were looked at
    score: int  # how many of the usual columns it has; a job and an operation column count most
    width: int


def is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


def _meanings(cells: Sequence[Any], mapping: Mapping[str, str]) -> list[Meaning]:
    meanings = [meaning_of(cell) if isinstance(cell, str) else Meaning() for cell in cells]
    roles = [mapping.get(header_key(cell)) for cell in cells] if mapping else []
    for index, role in enumerate(roles):
        if role:
            meanings[index] = meanings[index]._replace(role=role, rank=MAPPED, is_name=False)
    return meanings


def find_header(rows: Iterable[Row], mapping: Mapping[str, str]) -> Header | None:
    """The first row that names a job and an operation column. Failing that, the likeliest, or else the widest."""
    best = None
    for position, (_, cells) in enumerate(rows):
        is_comment = re.match(r"#\s*\w", str(cells[0]))
        roles = set() if is_comment else {meaning.role for meaning in _meanings(cells[:2000], mapping)} - {None}
        width = max((index + 1 for index, cell in enumerate(cells) if not is_blank(cell)), default=0)
        if roles & {"job", "item"} and roles & {"operation", "sequence"}:
            return Header(position, SURE + len(roles), width)
        # One known word may be a title, or a name in a matrix.
        if best is None or (max(len(roles), 1), width * (len(roles) < 2)) > (
            max(best.score, 1),
            best.width * (best.score < 2),
        ):
            best = Header(position, len(roles), width)
    return best


def first_rows(rows: Iterator[Row]) -> list[Row]:
    return list(islice((row for row in rows if not all(map(is_blank, row[1]))), HEADER_ROWS + 1))


class Table:
    """`title` is its sheet's or file's own name. With `doubtful_point`, a point may well mark thousands."""

    def __init__(
        self,
        name: str,
        rows: Iterable[Row],
        mapping: Mapping[str, str],
        *,
        title: str = "",
        doubtful_point: bool = False,
    ) -> None:
        self.name, self.own_name, self._doubtful_point = name, title, doubtful_point
        self.kind, self.is_picked = "", False
        self.fault: InputError | None = None  # raised only if the rows are needed
        rest = iter(rows)
        top = first_rows(rest)
        header = find_header(top, mapping)
        if not top:
            raise InputError(f"{name}: is empty.")
        if header is None:
            raise InputError(f"{name}: has no header row with a job and an operation column.")
        number, cells = top[header.position]
        self.header, self.header_place = list(cells[: header.width]), self.place(number)
        self.title = " ".join([title, *(str(cell) for _, above in top[: header.position] for cell in above)])
        self.meanings = _meanings(self.header, mapping)
        self.roles = {meaning.role for meaning in self.meanings} - {None}
        self.used = {index: "ignore" for index, each in enumerate(self.meanings) if each.role == "ignore"}
        self._rest = chain(top[header.position + 1 :], rest)
        self._filled_without_name: set[int] = set()
        self._names: dict[str, str] = {}
        self._numbers: dict[str, int | Decimal] = {}

    def place(self, number: object, column: int | None = None) -> str:
        return f"{self.name}, row {number}" + ("" if column is None else f", column {quoted(self.header[column])}")

    def candidates(self, *roles: str) -> list[int]:
        """The surest columns of the first of these roles that the header has, or of one that the user has mapped."""
        found = [
            (each.rank != MAPPED, roles.index(each.role), each.rank, index)
            for index, each in enumerate(self.meanings)
            if each.role in roles and index not in self.used
        ]
        return [entry[3] for entry in found if entry[:3] == min(found)[:3]]

    def take(self, *roles: str) -> int | None:
        """The column of a role, which then counts as used. Of a number and a name, the number."""
        found = self.candidates(*roles)
        numbers = [index for index in found if not self.meanings[index].is_name]
        if len(numbers or found) > 1:
            names = listed([self.header[index] for index in numbers or found])
            raise InputError(
                f"{self.header_place}: the columns {names} could each be the {roles[0]}. "
                f"Pick one with --column {roles[0]}=HEADER."
            )
        if not found:
            return None
        self.used[(numbers or found)[0]] = roles[0]
        return (numbers or found)[0]

    def take_name(self, column: int | None) -> int | None:
        """The name that stands beside a column of numbers."""
        role = None if column is None or self.meanings[column].is_name else self.meanings[column].role
        for index, each in enumerate(self.meanings):
            if role and each.role == role and each.is_name and index not in self.used:
                self.used[index] = f"{role} name"
                return index
        return None

    def require(self, *roles: str, called: str = "") -> int:
        if (column := self.take(*roles)) is None:
            raise self.missing(called or roles[0], roles[0])
        return column

    def missing(self, what: str, role: str) -> InputError:
        return InputError(
            f"{self.header_place}: has no {what} column among {listed(self.header, 20)}. Add one, "
            f"or name it with --column {role}=HEADER."
        )

    def check_size(self, cells: Iterable[tuple[object, object]]) -> None:
        """Count from each row's raw job and operation, so that a huge table is refused without reading it."""
        seen, above = set(), None
        for job, operation in cells:
            above = job or above
            if operation:
                seen.add((above, operation))
            if len(seen) > MAX_OPERATIONS + HEADER_ROWS:
                check_size(self.name, operations=len(seen))

    def step_columns(self) -> tuple[int, int] | None:
        jobs, steps = self.candidates("job", "item"), self.candidates("operation", "sequence")
        return (jobs[0], steps[0]) if jobs and steps else None

    @cached_property
    def rows(self) -> list[Row]:
        """Those that hold anything, each as wide as the header."""
        if self.fault:
            raise self.fault
        width, unnamed = len(self.header), [index for index, cell in enumerate(self.header) if is_blank(cell)]
        rows = []
        for number, cells in self._rest:
            if all(map(is_blank, cells)):
                continue
            if not all(map(is_blank, cells[width:])):
                raise InputError(
                    f"{self.place(number)}: has more cells than the header has names. "
                    "If a comma is part of a name or a number, put that cell in quotes."
                )
            cells = cells if len(cells) >= width else [*cells, *[""] * (width - len(cells))]
            self._filled_without_name.update(index for index in unnamed if not is_blank(cells[index]))
            rows.append((number, cells))
        return rows

    def text(self, row: Row, column: int | None) -> str:
        """Empty for a column that is not there."""
        if column is None:
            return ""
        if not isinstance(cell := row[1][column], str):
            return clean_name(cell, self.place(row[0]))
        if cell not in self._names:
            self._names[cell] = clean_name(cell, self.place(row[0]))
        return self._names[cell]

    def step(self, row: Row, column: int | None) -> str:
        """As `text`, but step 10 is the same step when an export writes 10.0 or 1.0E+01."""
        name = self.text(row, column)
        if not name.isdigit() and re.fullmatch(r"\d{1,15}([.,]0+|([.,]\d+)?[eE]\+\d\d?)", name):
            value = Decimal(name.replace(",", "."))
            return str(int(value)) if value == int(value) else name
        return name

    def is_filled(self, row: Row, column: int | None) -> bool:
        return column is not None and not (isinstance(cell := row[1][column], str) and cell.strip() in ("", "-"))

    def number(
        self, row: Row, column: int, what: str = "time", digits: int = MAX_TIME_DIGITS, signed: bool = False
    ) -> int | Decimal:
        cell = row[1][column]
        if isinstance(cell, str) and cell in self._numbers:
            return self._numbers[cell]
        if type(cell) is int and 0 <= cell < 10**digits:
            return cell
        where = self.place(row[0], column)
        if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
            raise InputError(f"{where}: {cell} is a date or a clock time. Write a plain number, such as of hours.")
        if not isinstance(cell, str):
            return exact_time(cell, where, digits=digits, signed=signed, what=what)
        if not (text := cell.strip()):
            raise InputError(f"{where}: is empty, but needs a {what}.")
        if doubtful := _DOUBTFUL.fullmatch(text):  # not remembered, since it depends on the column
            return exact_time(self._settled(text, doubtful[1], where, what), where, digits=digits, what=what)
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        text = text.replace(",", ".") if _DECIMAL.fullmatch(text) else text
        self._numbers[cell] = exact_time(text, where, digits=digits, signed=signed, what=what)
        return self._numbers[cell]

    @cached_property
    def _marks(self) -> tuple[set[str], set[str]]:
        """The marks that some number in the table can only have for decimals, and for thousands."""
        decimal, thousands = set[str](), set[str]()
        numeric = [
            index
            for index, each in enumerate(self.meanings)
            if each.role not in ("job", "item", "operation", "sequence", "machine", "centre", "after")
        ]
        for text in {
            cell.strip() for _, cells in self.rows for index in numeric if isinstance(cell := cells[index], str)
        }:
            if _DOUBTFUL.fullmatch(text):
                continue
            if grouped := _GROUPED.fullmatch(text):
                thousands.add(grouped[1])
                decimal.update(grouped[2] or "")
            elif plain := _DECIMAL.fullmatch(text):
                decimal.add(plain[1])
        return decimal, thousands

    def _settled(self, text: str, mark: str, where: str, what: str) -> str:
        """1,250 is read only if other cells show what the comma is."""
        decimal, thousands = self._marks
        if mark not in decimal and (mark in thousands or (decimal and what == "quantity")):
            return text.replace(mark, "")
        is_usual = mark == "." and not self._doubtful_point and "," not in decimal
        if mark in thousands or (decimal != {mark} and not is_usual):
            raise InputError(
                f"{where}: {text} may have a thousands separator or three decimals. Remove the separator, "
                "or add a final 0."
            )
        return text.replace(",", ".")

    def conflict(self, first: object, second: object, what: str) -> InputError:
        return InputError(f"{self.name}, rows {first} and {second}: {what}. Keep one.")

    def warn_unused(self) -> None:
        unused = [index for index, cell in enumerate(self.header) if index not in self.used and not is_blank(cell)]
        names = [self.header[index] for index in unused]
        names += [f"the unnamed column {index + 1}" for index in sorted(self._filled_without_name - set(self.used))]
        advice = [
            _ADVICE[role].format(header=quoted(self.header[index]))
            for index in unused
            if (role := self.meanings[index].role) in _ADVICE
        ]
        if names:
            warn(" ".join([f"{self.name}: these columns are not used: {listed(names, 40)}.", *advice[:5]]))
