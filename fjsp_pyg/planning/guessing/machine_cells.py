"""Whether a cell names one machine or several. A comma, a slash or a space parts two names only on evidence."""

import re
from collections import Counter
from collections.abc import Collection

from fjsp_pyg.errors import quoted
from fjsp_pyg.formats.headers import has_word, vocabulary
from fjsp_pyg.formats.literal_names import is_literal
from fjsp_pyg.formats.sheets import folded, text_of
from fjsp_pyg.planning.guessing.sketch import Sketch
from fjsp_pyg.planning.tables.resources import parts_of, split_names
from fjsp_pyg.shop.builder import numbers_in

_LIKELY_SEPARATORS = re.compile(rf"[,/，]| (?:{'|'.join(sorted(vocabulary('or')))}) ", re.IGNORECASE)  # noqa: RUF001
_TOGETHER = re.compile(rf"[+&]| (?:{'|'.join(sorted(vocabulary('and')))}) ", re.IGNORECASE)
_LABELLED = re.compile(r" [-\u2013] |: |\(")  # as in "Cell 2 - Cut & Drill", where the rest only describes it


def _is_one_code(parts: list[str]) -> bool:
    """Such as 4100/01, a centre's number with a machine's."""
    lengths = list(map(len, parts))
    is_padded = any(part[0] == "0" and len(part) > 1 for part in parts)
    return all(map(str.isdigit, parts)) and max(lengths) - min(lengths) > 1 - is_padded


class _Names:
    def __init__(self, table: Sketch, column: int, known: Collection[str]) -> None:
        self._table = table
        self._column = column
        self._known = known
        self.cells = {
            cell: [text] if (text := text_of(cell)) in known else split_names(text) for cell in table.cells(column)
        }
        self._parts = {name: parts_of(_LIKELY_SEPARATORS, name) for names in self.cells.values() for name in names}
        self._alone = {name for name, own in self._parts.items() if len(own) < 2}
        self._lists_with = Counter(part for own in self._parts.values() for part in set(own))

    def _are_machines(self, names: list[str]) -> bool:
        are_known = all(name in self._alone or name in self._known for name in names)
        return are_known or (numbers_in(names) is not None and not names[0].isdigit())

    def _is_list(self, parts: list[str]) -> bool:
        header = self._table.header[self._column]
        is_shared = all(self._lists_with[part] > 1 for part in parts) or any(part in self._alone for part in parts)
        are_alike = numbers_in(parts) or all(has_word(part, "machines") for part in parts)
        return bool(
            folded(header).endswith("s") or has_word(header, "several") or self._known or is_shared or are_alike
        )

    def resolved(self, name: str, cell: object) -> list[str]:
        table = self._table
        parts = self._parts[name]
        together = parts_of(_TOGETHER, name)
        if name in self._known or is_literal(name) or _is_one_code(parts or [name]):
            return [name]
        are_named = all(has_word(each, "machines") for each in together) and not _LABELLED.search(name)
        if len(together) > 1 and (self._are_machines(together) or are_named):
            problem = f"{quoted(name)} needs several machines at once, which is not modelled."
            table.ask(problem, "If one will do, part them with a semicolon.", self._column, cell)
        elif len(parts) < 2:
            return name.split() if " " in name and self._are_machines(name.split()) else [name]
        elif self._is_list(parts):
            return parts
        elif all(part[0].isalnum() for part in parts) and not _LABELLED.search(name):
            mend = "Part alternatives with a semicolon. Put one name between backticks, or into a table of machines."
            table.ask(f"{quoted(name)} may be one machine or several.", mend, self._column, cell)
        return [name]


def propose_lists(table: Sketch, role: str, known: Collection[str]) -> set[str]:
    """Give a column of machines a separator that explains all its lists, or spell them out. Returns its names."""
    column = table.column_of(role)
    assert column is not None
    names = _Names(table, column, known)
    meant = {
        text_of(cell): [part for name in own for part in names.resolved(name, cell)]
        for cell, own in names.cells.items()
    }

    def misread(separator: str | None) -> list[str]:
        return [text for text, own in meant.items() if text not in known and split_names(text, separator) != own]

    if lists := misread(None):
        seen = {match for text in lists for match in _LIKELY_SEPARATORS.findall(text)} or {" "}
        if separator := next((each for each in sorted(seen) if not misread(each)), None):
            table.amend(role, separator=separator)
        else:
            table.amend(role, values={text: "; ".join(meant[text]) for text in lists})
    return {name for own in meant.values() for name in own}
