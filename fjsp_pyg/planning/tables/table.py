"""A table under its mapping. It is read column by column, and its faults are collected."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, NoReturn

from fjsp_pyg.errors import Finding, InputError, listed, quoted
from fjsp_pyg.formats.sheets import NO_HEADER, Grid, Sheet, folded, header_key, is_blank, text_of
from fjsp_pyg.planning.tables.mapping import Column, TableMapping
from fjsp_pyg.planning.tables.numbers import Marks, read_number
from fjsp_pyg.shop.builder import clean_name
from fjsp_pyg.shop.times import Time

_MOST_FAULTS = 20
_KEY_ROLES = ("job", "item", "operation")  # in these, a dash is a name
_NAME_ROLES = (*_KEY_ROLES, "sequence", "machine", "centre", "after", "resource", "needs", "setup_needs")
_ANSWERS = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|N/D|NV|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|CALC!|WERT!|BEZUG!|¡\w+!)")
_STEP_AS_FLOAT = re.compile(r"\d{1,15}([.,]0+|([.,]\d+)?[eE]\+\d\d?)")
_LAST_SENTENCE = re.compile(r'(?<=\.) (?=[A-Z][^"]*$)')


class Faults:
    """A step of reading finds all that it can. The next one would only stumble over the same again."""

    def __init__(self) -> None:
        self._found: dict[Finding, None] = {}

    def add(self, finding: Finding) -> None:
        self._found[finding] = None
        if len(self._found) >= _MOST_FAULTS:
            raise InputError(*self._found, "There may be more faults than these.")

    def stop(self, finding: Finding) -> NoReturn:
        raise InputError(*self._found, finding)

    def report(self) -> None:
        if self._found:
            raise InputError(*self._found)


def name_of(cell: Any) -> str:
    return clean_name(cell, "")


def step_of(cell: Any) -> str:
    """As `name_of`, but step 10 is the same step when an export writes 10.0 or 1.0E+01."""
    name = clean_name(cell, "")
    if (
        not name.isdigit()
        and _STEP_AS_FLOAT.fullmatch(name)
        and (value := Decimal(name.replace(",", "."))) == int(value)
    ):
        return str(int(value))
    return name


def answer_of(cell: Any) -> bool:
    if (answer := folded(step_of(cell))) not in _ANSWERS:
        raise InputError(f"{quoted(cell)} must be yes or no. Correct it, or translate it under values.")
    return _ANSWERS[answer]


def find_grid(sheet: Sheet, mapping: TableMapping, header_row: int | None) -> Grid:
    """Its header is the first row that has the most of the mapped columns."""
    if header_row == NO_HEADER:
        return sheet.grid_without_header()
    wanted = {header_key(column.header) for columns in mapping.columns.values() for column in columns}
    grids = [
        (
            len(wanted & {*map(header_key, cells), ("column1" if is_blank(cells[0]) else "")}),
            -position,
            len(cells),
            separator,
        )
        for separator in sheet.separators
        for position, (number, cells) in enumerate(sheet.top(separator))
        if header_row in (None, number)
    ]
    if not grids:
        problem = "is empty." if header_row is None else f"has no header in row {header_row}."
        raise InputError(Finding(problem, "Name the header's row under [header_rows] in the mapping.", sheet.name))
    _, position, _, separator = max(grids)
    return sheet.grid(separator, -position)


class Table:
    def __init__(self, grid: Grid, mapping: TableMapping, faults: Faults) -> None:
        self.grid = grid
        self.mapping = mapping
        self.faults = faults
        self.name = grid.name
        self._empty = {"-", *mapping.empty}
        self.has_own_names = False  # as a plan has, in which a dash or #N/A is whatever the shop calls so
        for role, columns in mapping.columns.items():
            for column in (each for each in columns if self._find(each.header) is None):
                problem = f"has no column {quoted(column.header)} for the {role}. It has {listed(grid.names, 20)}."
                self.fault(None, problem, "Correct the header, or the mapping.")

    @cached_property
    def _places(self) -> dict[str, int]:
        loosely = {header_key(name): index for index, name in reversed(list(enumerate(self.grid.names)))}
        return loosely | {name: index for index, name in enumerate(self.grid.names)}

    def _find(self, header: str) -> int | None:
        return self._places.get(header, self._places.get(header_key(header)))

    def __len__(self) -> int:
        return len(self.grid.numbers)

    def __contains__(self, role: str) -> bool:
        return role in self.mapping.columns

    def column(self, role: str) -> Column:
        return self.mapping.columns[role][0]

    def cells(self, column: Column) -> Sequence[Any]:
        return self.grid.columns[self._find(column.header)]  # type: ignore[index]

    def unmapped(self) -> list[str]:
        """The columns that hold anything, and are neither mapped nor ignored."""
        named = [
            *(column.header for columns in self.mapping.columns.values() for column in columns),
            *self.mapping.ignore,
        ]
        places = set(map(self._find, named))
        return [name for index, name in enumerate(self.grid.names) if index not in places and self.grid.distinct(index)]

    def finding(
        self, row: int | None, problem: str, mend: str, column: str | None = None, other: int | None = None
    ) -> Finding:
        """`row` is a place among the table's rows, or None for the header. `column` is a role or a header."""
        header = self.column(column).header if column in self.mapping.columns else column
        numbers = (None if each is None else self.grid.numbers[each] for each in (row, other))
        first, second = numbers
        return Finding(problem, mend, self.name, self.grid.header_row if row is None else first, header, second)

    def fault(self, row: int | None, problem: str, mend: str, column: str | None = None) -> None:
        self.faults.add(self.finding(row, problem, mend, column))

    def conflict(self, first: int, second: int, what: str) -> None:
        self.faults.add(self.finding(first, f"{what}.", "Keep one.", other=second))

    def blame(self, row: int, error: InputError, column: str | None = None) -> None:
        """For an error that names no place. Its last sentence is its mend, if it has two."""
        problem, *mend = _LAST_SENTENCE.split(str(error).removeprefix(": "), maxsplit=1)
        self.faults.add(
            Finding(problem, "".join(mend) or "Correct the cell.", self.name, self.grid.numbers[row], column)
        )

    def require(self, *roles: str) -> str:
        """The first of the roles that is mapped."""
        for role in filter(self.__contains__, roles):
            return role
        problem = f"is a table of {self.mapping.kind}, which needs the role {' or '.join(roles)}."
        self.faults.stop(self.finding(None, problem, "Name its column in the mapping."))

    def read(self, column: Column, parse: Callable[[Any], Any], blank: Any = None, empty: Any = ("-",)) -> list[Any]:
        """Each distinct cell is parsed once. One that is at fault counts as blank."""
        cells, parsed = self.cells(column), {}
        for cell in dict.fromkeys(cells):
            value = column.values.get(text_of(cell), cell) if column.values else cell
            text = value.strip() if isinstance(value, str) else None
            try:
                is_error = text and text[0] == "#" and _SPREADSHEET_ERROR.fullmatch(text)
                if is_error and not (self.has_own_names and not empty):
                    raise InputError(f"{quoted(text)} is a spreadsheet's error. Mend the formula that gave it.")
                parsed[cell] = blank if text == "" or text in empty else parse(value)
            except InputError as error:
                parsed[cell] = blank
                self.blame(cells.index(cell), error, column.header)
        return list(map(parsed.__getitem__, cells))

    def names(self, role: str, parse: Callable[[Any], str] = name_of) -> list[str]:
        """Empty for a role that is not mapped."""
        if role not in self:
            return [""] * len(self)
        return self.read(self.column(role), parse, "", () if self._takes_dashes(role) else ("-",))

    def _takes_dashes(self, role: str) -> bool:
        return role in _KEY_ROLES or (self.has_own_names and role == "machine" and self.mapping.kind != "progress")

    def steps(self, role: str) -> list[str]:
        return self.names(role, step_of)

    def number(self, cell: Any, what: str = "time", **limits: Any) -> int | Decimal:
        return read_number(cell, lambda: self._marks, what, **limits)

    def rate(self, cell: Any) -> Time:
        """A query's quotient is rounded only once it has been multiplied by a quantity."""
        return cell if isinstance(cell, Fraction) and cell > 0 else self.number(cell)

    def read_numbers(self, column: Column, parse: Callable[[Any], Any]) -> list[Any]:
        """None where there is none."""
        return self.read(column, parse, None, self._empty)

    def numbers(self, role: str) -> list[Any]:
        if role not in self:
            return [None] * len(self)
        return self.read_numbers(self.column(role), partial(self.number, what=role))

    @cached_property
    def _marks(self) -> Marks:
        if self.mapping.decimal_mark:
            return Marks.stated(self.mapping.decimal_mark)
        names = {self._find(self.column(role).header) for role in _NAME_ROLES if role in self}
        cells = (cell for index in set(range(len(self.grid.names))) - names for cell in self.grid.distinct(index))
        return Marks.shown_by(cells, self.grid.separator == ";")
