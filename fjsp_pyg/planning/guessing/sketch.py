"""A table whose header has been found, and whose columns are being given roles."""

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from fjsp_pyg.errors import Finding, InputError, for_shell, listed, quoted
from fjsp_pyg.formats.dates import looks_like_date
from fjsp_pyg.formats.headers import MAPPED, Meaning, meaning_of, unit_named, vocabulary
from fjsp_pyg.formats.sheets import Grid, Row, Sheet, folded, header_key, text_of, width_of
from fjsp_pyg.planning.tables.mapping import Column, TableMapping

SURE = 100  # the score of a header with a job and an operation column
_NUMERIC = re.compile(r"[-+]?[\d.,' ]*\d(?:[eE][-+]?\d+)?\s*%?")
_BRACKETED = re.compile(r"(.{1,200}) \(([^()\d]+)\)")
_TIMED_ROLES = ("time", "setup", "lag", "changeover", "release", "due")


class Header(NamedTuple):
    separator: str
    position: int  # among the sheet's top rows
    score: int  # how many of the usual columns it has; a job and an operation column count most
    width: int


@dataclasses.dataclass
class Doubts:
    """A *question* stops the reading until it is answered. An *assumption* is only reported."""

    questions: list[Finding] = dataclasses.field(default_factory=list)
    assumptions: list[Finding] = dataclasses.field(default_factory=list)


def is_numeric(cell: object) -> bool:
    return bool(_NUMERIC.fullmatch(text_of(cell)))


def is_zero(cell: object) -> bool:
    return bool(re.fullmatch(r"0*[.,]?0+", text_of(cell)))


def ignoring(ignored: Iterable[str], sheet: Sheet) -> set[str]:
    """The keys of a table's ignored columns, of those given as HEADER or as TABLE:HEADER."""
    prefix = f"{header_key(sheet.title)}:"
    return {header_key(name).removeprefix(prefix) for name in ignored}


def _without_table_names(cells: Sequence[Any]) -> Sequence[Any]:
    """Brackets that also follow the header of the steps hold no unit, but the name of a child table."""
    parts = [_BRACKETED.fullmatch(cell) if isinstance(cell, str) else None for cell in cells]
    tables = {each[2] for each in parts if each and meaning_of(each[1]).role in ("operation", "machine", "centre")}
    return [
        each[1] if each and each[2] in tables and not unit_named(each[2]) else cell for each, cell in zip(parts, cells)
    ]


def _meanings(cells: Sequence[Any], named: Mapping[str, str]) -> list[Meaning]:
    meanings = [meaning_of(cell) if isinstance(cell, str) else Meaning() for cell in _without_table_names(cells)]
    roles = [named.get(header_key(cell)) for cell in cells] if named else []
    for index, role in enumerate(roles):
        if role:
            meanings[index] = meanings[index]._replace(role=role, rank=MAPPED, is_name=False, is_number=False)
    return meanings


def _header_among(rows: Iterable[Row], separator: str, named: Mapping[str, str]) -> Header:
    """The first row that names a job and an operation column. Failing that, the likeliest, or else the widest."""
    best = Header(separator, 0, 0, 0)
    best_filled = 0
    for position, (_, cells) in enumerate(rows):
        is_comment = re.match(r"#\s*\w", str(cells[0]))
        meanings = [] if is_comment else _meanings(cells[:2000], named)
        roles = {meaning.role for meaning in meanings} - {None}
        filled = sum(cell != "" for cell in cells)
        # A name in a row of data may happen to spell such a word. A title, unlike a header, has fewer cells.
        may_be_data = best.score > 0 and width_of(cells) <= best.width and any(map(is_numeric, cells[:2000]))
        if may_be_data and filled <= best_filled:
            continue
        is_data = may_be_data and best.score > len(roles)
        if roles & {"job", "item"} and roles & {"operation", "sequence"} and not is_data:
            return Header(separator, position, SURE + len(roles), width_of(cells))
        found = Header(separator, position, len(roles), width_of(cells))
        if _merit(found) > _merit(best):
            best, best_filled = found, filled
    return best


def _merit(header: Header) -> tuple[int, int]:
    """One known word may be a title, or a name in a matrix."""
    return (header.score, 0) if header.score > 1 else (0, header.width)


def find_header(sheet: Sheet, named: Mapping[str, str]) -> Header:
    """Its width is zero if the sheet is empty."""
    return max((_header_among(sheet.top(each), each, named) for each in sheet.separators), key=_merit)


class Sketch:
    """`named` has the roles that the user gave, by header."""

    def __init__(self, sheet: Sheet, named: Mapping[str, str], doubts: Doubts) -> None:
        named = dict.fromkeys(ignoring((key for key in named if named[key] == "ignore"), sheet), "ignore") | {**named}
        header = find_header(sheet, named)
        if not header.width:
            raise InputError(f"{sheet.name}: is empty.")
        self.sheet = sheet
        self.name = sheet.name
        self.doubts = doubts
        self.grid: Grid = sheet.grid(header.separator, header.position)
        self.header, self.meanings = self.grid.header, _meanings(self.grid.header, named)
        self.roles = {meaning.role for meaning in self.meanings} - {None}
        self.mapping = TableMapping(sheet.title, "")
        self.used = {index: "ignore" for index, each in enumerate(self.meanings) if each.role == "ignore"}
        self.used |= {
            index: "ignore" for index, name in enumerate(self.grid.names) if named.get(header_key(name)) == "ignore"
        }
        self.places: dict[str, list[int]] = {}  # by role, like the mapping's columns

    def _finding(self, problem: str, mend: str, column: int | None, cell: object) -> Finding:
        row = (
            self.grid.header_row
            if cell is None or column is None
            else self.grid.numbers[self.grid.columns[column].index(cell)]
        )
        return Finding(problem, mend, self.name, row, None if column is None else self.grid.names[column])

    def ask(self, problem: str, mend: str, column: int | None = None, cell: object = None) -> None:
        """The row is the first with that `cell` in the column, or else the header's."""
        self.doubts.questions.append(self._finding(problem, mend, column, cell))

    def assume(self, problem: str, mend: str, column: int | None = None, cell: object = None) -> None:
        self.doubts.assumptions.append(self._finding(problem, mend, column, cell))

    def flag(self, role: str, column: int) -> str:
        return f"--column {role}={for_shell(self.header[column])}"

    def cells(self, column: int | None) -> list[Any]:
        """Each once, without those that say nothing."""
        if column is None:
            return []
        return [cell for cell in self.grid.distinct(column) if not (isinstance(cell, str) and cell.strip() == "-")]

    def texts(self, *columns: int | None) -> set[str]:
        return {text_of(cell) for column in columns for cell in self.cells(column)}

    def column_of(self, *roles: str) -> int | None:
        """The one that was given the first of these roles."""
        return next((self.places[role][0] for role in roles if role in self.places), None)

    def unused(self) -> list[int]:
        return [index for index in range(len(self.header)) if index not in self.used]

    def is_void(self, column: int) -> bool:
        """A unit that is not understood voids a guess. After a date, words in brackets are only a remark."""
        meaning = self.meanings[column]
        if meaning.rank == MAPPED or meaning.role not in _TIMED_ROLES:
            return False
        if meaning.is_number and meaning.role not in ("release", "due"):
            return True
        if meaning.odd_unit is None or (meaning.odd_unit in vocabulary("abstract_units") and meaning.role == "time"):
            return False
        return meaning.role not in ("release", "due") or not all(map(looks_like_date, self.cells(column)))

    def candidates(self, *roles: str) -> list[int]:
        """The surest columns of the first of these roles that the header has, or of one that the user has named."""
        found = [
            (each.rank != MAPPED, roles.index(each.role), each.rank, index)
            for index, each in enumerate(self.meanings)
            if each.role in roles and index not in self.used and not self.is_void(index)
        ]
        return [entry[3] for entry in found if entry[:3] == min(found)[:3]]

    def give(self, role: str, column: int, **keys: Any) -> int:
        self.used[column] = role
        self.places.setdefault(role, []).append(column)
        self.mapping.columns.setdefault(role, []).append(Column(self.grid.names[column], **keys))
        return column

    def amend(self, role: str, **keys: Any) -> None:
        self.mapping.columns[role] = [dataclasses.replace(each, **keys) for each in self.mapping.columns[role]]

    def pick(self, *roles: str) -> int | None:
        """The column for the first role, from those of any of the roles. Of a number and a name, the number."""
        found = self.candidates(*roles)
        found = [index for index in found if not self.meanings[index].is_name] or found
        if len(found) > 1:
            names = listed([self.header[index] for index in found])
            self.ask(f"the columns {names} could each be the {roles[0]}.", f"Pick one with --column {roles[0]}=HEADER.")
        return found[0] if found else None

    def take(self, *roles: str, **keys: Any) -> int | None:
        column = self.pick(*roles)
        return None if column is None else self.give(roles[0], column, **keys)

    def take_name(self, column: int | None, role: str | None = None) -> None:
        """The name that stands beside a column of numbers. Without a `role` it is of no use, and no loss either."""
        wanted = None if column is None or self.meanings[column].is_name else self.meanings[column].role
        for index in self.unused():
            if wanted and self.meanings[index].role == wanted and self.meanings[index].is_name:
                self.used[index] = "ignore"
                if role:
                    self.give(role, index)
                return

    def ask_for(self, what: str, role: str) -> None:
        void = [
            index for index, each in enumerate(self.meanings) if each.odd_unit and each.role in (role, None, "quantity")
        ]
        cause = "".join(
            f' In {quoted(self.header[index])}, "{self.meanings[index].odd_unit}" is no unit of time.'
            for index in void[:1]
            if role == "time"
        )
        mend = f"Add one, name it with --column {role}=HEADER, or work it out in a mapping's query."
        self.ask(f"has no {what} column among {listed(self.header, 20)}.{cause}", mend)

    def translate(self, role: str, words: Mapping[str, Any]) -> None:
        """Give a role's column the values that its cells need. `words` are by folded text."""
        texts = sorted(self.texts(self.column_of(role)))
        self.amend(
            role,
            values={
                text: words[folded(text)] for text in texts if words.get(folded(text), folded(text)) != folded(text)
            },
        )
