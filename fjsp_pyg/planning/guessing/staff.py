"""Tables of people and tools, and the columns that need them. A column that could mean something else is left."""

import re
from collections.abc import Collection

from fjsp_pyg.errors import listed
from fjsp_pyg.formats.headers import MAPPED, meaning_of, vocabulary, words_of
from fjsp_pyg.formats.sheets import filled_down, folded, text_of
from fjsp_pyg.planning.guessing.periods import take_scope
from fjsp_pyg.planning.guessing.sketch import Sketch, is_numeric
from fjsp_pyg.planning.guessing.times import take_moment
from fjsp_pyg.planning.tables.resources import known_names, split_names

_NAMED = ("person", "setter", "tool")
_NO_NAMES = vocabulary("yes") | vocabulary("no") | vocabulary("all")
ANSWERS = {word: answer for answer in ("yes", "no") for word in vocabulary(answer) if word not in ("0", "1")}


def name_column(table: Sketch) -> int | None:
    """That of a table of people or tools. Only what describes them may come before it, or the table is about that.

    It may be a bare "Name" under a title that tells.
    """
    is_titled = meaning_of(table.sheet.title).role in (*_NAMED, "skill")
    for column, (header, meaning) in enumerate(zip(table.header, table.meanings)):
        if meaning.role in _NAMED or (is_titled and folded(header) in vocabulary("names")):
            return column
        describes = meaning.role in ("skill", "release") or folded(header) in vocabulary("counts")
        if not describes or table.roles & {"machine", "centre"}:
            return None
    return None


def propose_staff(table: Sketch, machines: set[str], is_dated: bool) -> set[str]:
    """Returns its names and skills."""
    names = name_column(table) or 0
    role = table.meanings[names].role or meaning_of(table.sheet.title).role
    table.mapping.kind = "tools" if role == "tool" else "people"
    table.take_name(table.give("resource", names))
    for column in table.candidates("skill")[:1]:
        table.give("skills", column)
    counts = [index for index in table.unused() if folded(table.header[index]) in vocabulary("counts")]
    for column in [index for index in counts if all(map(str.isdecimal, table.texts(index)))][:1]:
        table.give("count", column)
    take_moment(table, "release", is_dated=is_dated)
    if role in ("person", "skill") and table.roles & {"machine", "centre"}:
        take_scope(table, machines)
        column = table.column_of("machine", "centre") or 0
        mend = f"If they do not, pass {table.flag('ignore', column)}."
        table.assume("says who can run what, so these machines each need one of their people throughout.", mend, column)
    skills = {name for text in table.texts(table.column_of("skills")) for name in known_names(text, (), None)}
    return table.texts(names) | skills


def _varies_within_a_step(table: Sketch, column: int) -> bool:
    if table.mapping.kind == "machines" or "operation" not in table.places:
        return False
    keys = [table.column_of(role) for role in ("job", "item", "operation", "sequence")]
    steps = list(zip(*(filled_down(list(map(text_of, table.grid.columns[each]))) for each in keys if each is not None)))
    return len(set(zip(steps, table.grid.columns[column]))) > len(set(steps))


def _is_need(table: Sketch, column: int, texts: Collection[str], known: Collection[str]) -> bool:
    """Numbers may count people, and "A + B" may ask for both. A skill means nothing until somebody has it."""
    if table.meanings[column].rank == MAPPED:
        return True
    if not texts or _varies_within_a_step(table, column):
        return False
    if any(name in known for text in texts for name in known_names(text, known, None)):
        return True
    return table.meanings[column].role != "skill" and not any(
        is_numeric(text)
        or folded(text) in _NO_NAMES
        or re.search("[+&,/]", text)
        or vocabulary("and") & {*words_of(text)[1:-1]}
        for text in texts
    )


def take_needs(table: Sketch, known: Collection[str], machines: Collection[str]) -> set[str]:
    """In a table of machines or of steps. Returns the names that it brings in."""
    brought = set[str]()
    blanks = dict.fromkeys(vocabulary("cannot"), "")
    columns = [index for index in table.unused() if table.meanings[index].role in (*_NAMED, "skill")]
    roles = {table.meanings[index].role for index in columns if not table.meanings[index].is_name}
    for column in (
        each for each in columns if not table.meanings[each].is_name or table.meanings[each].role not in roles
    ):
        texts = {text for text in table.texts(column) if folded(text) not in blanks}
        names_machines = not (texts - {*known}).isdisjoint(machines)  # a skill may be called like a work centre
        if names_machines or not _is_need(table, column, texts, known):
            continue
        values = dict.fromkeys(sorted(table.texts(column) - texts), "")
        table.give("setup_needs" if table.meanings[column].role == "setter" else "needs", column, values=values)
        names = {name for text in texts for name in split_names(text)}
        if not any(name in known for text in texts for name in known_names(text, known, None)):
            brought |= names
            problem = f"is read as a need. There is one each of {listed(sorted(names))}, for one step at a time."
            mend = f"If there are more, list them in a table. If none is scarce, pass {table.flag('ignore', column)}."
            table.assume(problem, mend, column)
        has_lists = any(len(known_names(text, {*known, *names}, None)) > 1 for text in texts)
        if table.meanings[column].role == "tool" and table.meanings[column].rank != MAPPED and has_lists:
            mend = f"If all are needed, give each a column. If any one will do, pass {table.flag('tool', column)}."
            table.ask("lists several tools in a cell.", mend, column)
    return brought


def take_person(table: Sketch, known: Collection[str]) -> None:
    """In a table of periods. Beside a machine, a name may only say who is in charge."""
    places = [table.grid.columns[each] for role in ("machine", "centre") for each in table.candidates(role)]
    for column in table.candidates(*_NAMED)[:1]:
        is_beside = any(cell != "" and any(others) for cell, *others in zip(table.grid.columns[column], *places))
        names = {name for text in table.texts(column) for name in known_names(text, known, None)}
        if not is_beside and (names & {*known} or not names):
            table.give("resource", column)
