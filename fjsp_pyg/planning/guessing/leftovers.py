"""What was not read is a question, unless it is known to describe, or holds words that name nothing in the shop."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from fjsp_pyg.errors import Finding, InputError, for_shell, listed, quoted
from fjsp_pyg.formats.dates import looks_like_date
from fjsp_pyg.formats.headers import (
    describes,
    has_role_word,
    has_word,
    meaning_of,
    unit_named,
    vocabulary,
    words_of,
)
from fjsp_pyg.formats.sheets import Grid, Sheet, filled_down, folded, header_key, text_of
from fjsp_pyg.planning.guessing.periods import spelt_days
from fjsp_pyg.planning.guessing.sketch import SURE, find_header, ignoring
from fjsp_pyg.planning.tables.mapping import NEEDS, PERIOD_KINDS
from fjsp_pyg.planning.tables.table import Table

_LABELS = ("job", "item", "operation", "machine", "centre")
_NAMING_ROLES = (*_LABELS, "operation_name", "machine_name", "centre_name", "resource", "skills", "family", *NEEDS)
_RULE_ROLES = ("person", "setter", "tool", "skill", "priority", "weight", "release", "due", "after", "parent", "pauses")
_LIST = re.compile(r"\s*[;,|/+&]\s*")
_AMOUNT = re.compile(r"[\W_]*\d")
_MEASURED = re.compile(r"(?<![\w.-])\d[\d.,]* ?([^\W\d]+)")  # as in "at most 4 h"
_ADVICE = {
    "priority": ("If more is more urgent", "weight"),
    "capacity": ("If it counts equal machines", "capacity"),
    "changeover": ("To add it to each step's time", "setup"),
    "lag": ("If it is the least wait after the step", "lag"),
}
_MOST_TELLING_WORDS = 3  # a longer text is a remark


class Leftover(NamedTuple):
    question: Finding
    name: str  # for --column ignore=


def _said(cells: Iterable[Any]) -> list[Any]:
    return [cell for cell in cells if not (isinstance(cell, str) and cell.strip() in ("", "-"))]


def _names_in(cell: Any) -> set[str]:
    text = header_key(text_of(cell))
    return {text, *_LIST.split(text)} - {""}


def _kind_of_value(cell: Any) -> str | None:
    """None for words."""
    if not isinstance(cell, str) or looks_like_date(cell):
        return "dates" if looks_like_date(cell) else "numbers"
    if _AMOUNT.match(cell) or any(map(unit_named, _MEASURED.findall(cell))):
        return "numbers"
    if folded(cell) in vocabulary("yes") | vocabulary("no") or not any(map(str.isalnum, cell)):
        return "yes or no"
    return "days" if len(cell) > 2 and spelt_days(cell) else None


def _counts_rows(header: str, cells: Sequence[Any]) -> bool:
    """As a DataFrame's index does, or a database's ids."""
    texts = list(map(text_of, cells))
    is_rising = all(map(str.isdecimal, texts)) and list(map(int, texts)) == sorted(set(map(int, texts)))
    return is_rising and set(words_of(header)) <= vocabulary("numbers") | vocabulary("rows")


def _is_label(header: str) -> bool:
    """Such as a sales order's number. A bare "Lot" may count pieces."""
    meaning = meaning_of(header)
    return meaning.role in _LABELS and (meaning.rank < 2 or meaning.is_name or meaning.is_number)


class Judge:
    """`names` are those of the shop's jobs, items, steps, machines, people and families."""

    def __init__(self, names: Iterable[Any], ignored: Collection[str], titles: Collection[str] = ()) -> None:
        self._names = {name for cell in set(names) for name in _names_in(cell)}
        self._ignored = ignored
        self._is_one_of_many = len(titles) > 1

    def _naming(self, cells: Sequence[Any], read: Sequence[Sequence[Any]]) -> Any:
        """A cell that names something in the shop which its own row does not, or None."""
        named = {cell: _names_in(cell) & self._names for cell in _said(set(cells))}
        if not any(named.values()):
            return None
        for cell, *row in dict.fromkeys(zip(cells, *read)):
            if named.get(cell) and not named[cell] <= {header_key(text_of(each)) for each in row}:
                return cell
        return None

    def _telling_words(self, header: str, cells: Sequence[Any], kind: str) -> tuple[Any, str] | None:
        """Words that name nothing may still set rows apart."""
        distinct = _said(dict.fromkeys(cells))
        if has_word(header, "status") and kind not in PERIOD_KINDS:
            others = [cell for cell in distinct if header_key(cell).replace("_", " ") not in vocabulary("open")]
            return (others[0], "a status") if others else None
        if has_role_word(header, *_RULE_ROLES) or (has_word(header, "working") and kind not in PERIOD_KINDS):
            return distinct[0], "what may be a rule of the shop"
        for cell in distinct if kind not in PERIOD_KINDS else ():
            if len(words_of(cell)) <= _MOST_TELLING_WORDS and has_word(cell, "telling"):
                return cell, "a status"
        if len(distinct) == 1 and len(_said(cells)) < len(cells) and kind not in PERIOD_KINDS:
            return distinct[0], "a mark on some rows"
        return None

    def doubt(self, grid: Grid, column: int, read: Sequence[Sequence[Any]], kind: str) -> tuple[Any, str] | None:
        """A cell by which the column may change the plan, and what it holds. `read` are the table's other columns."""
        header = grid.header[column]
        cells = grid.columns[column]
        distinct = _said(dict.fromkeys(cells))
        if not distinct or describes(header) or _counts_rows(header, cells):
            return None
        for cell in () if _is_label(header) else distinct:
            if held := _kind_of_value(cell):
                return cell, held
        if (cell := self._naming(cells, read)) is not None:
            return cell, "names from the shop"
        return None if _is_label(header) else self._telling_words(header, cells, kind)

    def columns(self, table: Table) -> Iterator[Leftover]:
        grid = table.grid
        read = [table.cells(each) for own in table.mapping.columns.values() for each in own]
        ignored = ignoring(self._ignored, grid.sheet)
        for name in (each for each in table.unmapped() if header_key(each) not in ignored):
            column = grid.names.index(name)
            if _repeats_a_column(table, column):
                continue
            if doubt := self.doubt(grid, column, read, table.mapping.kind) or _changes_within_a_routing(table, column):
                cell, held = doubt
                row = grid.numbers[grid.columns[column].index(cell)]
                problem = f"was not read, and holds {held}, such as {quoted(text_of(cell))}."
                question = Finding(problem, _advice(name, table.mapping.kind), table.name, row, name)
                yield Leftover(question, f"{grid.sheet.title}:{name}" if self._is_one_of_many else name)

    def _may_matter(self, grid: Grid, is_picked: bool) -> bool:
        """A table of descriptions has one column that says what it describes."""
        places = range(len(grid.header))
        naming = [each for each in places if self._naming(grid.columns[each], ()) is not None]
        if is_picked and not naming:
            return False
        key = naming[:1] if any(describes(header) or meaning_of(header).is_name for header in grid.header) else []
        return any(self.doubt(grid, each, (), "") for each in places if each not in key) or any(
            header_key(header) in self._names for header in grid.header if len(header) > 1
        )

    def table(self, sheet: Sheet, is_picked: bool = False) -> Iterator[Leftover]:
        """One that was not read at all. With a sheet picked, other tables of operations are other shops."""
        if is_ignored(self._ignored, sheet) or set(words_of(sheet.title)) & vocabulary("notes"):
            return
        try:
            header = find_header(sheet, {})
            if not header.width or (is_picked and header.score >= SURE):
                return
            grid = sheet.grid(header.separator, header.position)
            if not self._may_matter(grid, is_picked):
                return
            cause = f"its columns {listed(grid.header)} were not understood"
        except InputError:
            cause = "it is not laid out as a table"
        problem = f"{'is hidden, and ' if sheet.is_hidden else ''}was not read, since {cause}. It may change the plan."
        yield Leftover(Finding(problem, "If it does, describe it in a mapping.", sheet.name), sheet.title)


def _repeats_a_column(table: Table, column: int) -> bool:
    """Equal numbers may be chance, or a teardown as long as the setup. So the header must mean the same too."""
    cells = table.grid.columns[column]
    role = meaning_of(table.grid.header[column]).role
    return any(
        table.cells(each) == cells and (own_role in _LABELS or role in (own_role, meaning_of(each.header).role or ""))
        for own_role, columns in table.mapping.columns.items()
        for each in columns
    )


def _changes_within_a_routing(table: Table, column: int) -> tuple[Any, str] | None:
    """Such words matter under a header like "Variant", or if nothing else tells the steps apart."""
    header = table.grid.header[column]
    has_steps = "operation" in table or "sequence" in table
    if table.mapping.kind != "routings" or describes(header) or (has_steps and not has_word(header, "version")):
        return None
    owners = table.cells(table.column("job" if "job" in table else "item"))
    first: dict[str, Any] = {}
    for owner, cell in zip(filled_down(map(text_of, owners)), table.grid.columns[column]):
        if not has_steps and has_role_word(text_of(cell), "operation", "sequence"):
            return cell, "what may be the steps' names"
        if cell != "" and first.setdefault(owner, cell) != cell:
            return cell, "several versions of one routing" if has_steps else "what may be the steps' names"
    return None


def _advice(header: str, kind: str) -> str:
    """A role is suggested only where it would change the plan in the way that the advice says."""
    if kind in ("plan", "progress"):
        return "If it matters, give it one of the usual headers."
    meaning = meaning_of(header)
    role = "lag" if {"wait", "waiting", "queue"} & {*words_of(header)} else meaning.role
    if role in _ADVICE and not meaning.odd_unit and (kind == "routings" or (kind, role) == ("orders", "priority")):
        condition, taken_as = _ADVICE[role]
        return f"{condition}, pass --column {taken_as}={for_shell(header)}."
    return "If it matters, give it a role with --column ROLE=HEADER or in a mapping, or work it in with a query."


def is_ignored(ignored: Collection[str], sheet: Sheet) -> bool:
    return header_key(sheet.title) in map(header_key, ignored)


def names_of(tables: Iterable[Table]) -> Iterator[Any]:
    for table in tables:
        yield from (column.header for column in table.mapping.columns.get("machines", ()))
        for role in _NAMING_ROLES:
            for column in table.mapping.columns.get(role, ()):
                yield from table.cells(column)


def questions_about(leftovers: Sequence[Leftover]) -> list[Finding]:
    """They end with a line to paste."""
    flags = " ".join(f"--column ignore={for_shell(each.name)}" for each in leftovers)
    paste = Finding(f"If what was not read does not change the plan, add: {flags}")
    return [*(each.question for each in leftovers), paste] if leftovers else []
