"""Tables of times between two names: changeovers between families, or transport between machines."""

from collections.abc import Sequence

from fjsp_pyg.errors import quoted
from fjsp_pyg.formats.headers import meaning_of
from fjsp_pyg.formats.sheets import folded, header_key, text_of
from fjsp_pyg.planning.guessing.kinds import PAIR_TIMES, matrix_labels, pair_ends
from fjsp_pyg.planning.guessing.machine_columns import says_cannot
from fjsp_pyg.planning.guessing.periods import take_scope
from fjsp_pyg.planning.guessing.sketch import Sketch
from fjsp_pyg.planning.guessing.times import give_duration, propose_unit_columns

_FORBIDDING = ("x", "forbidden", "not allowed", "never", "verboten", "interdit", "prohibido", "inf")


def _take_matrix(table: Sketch, labels: int) -> list[int]:
    """The corner or the title may name the unit. Returns the columns of times."""
    table.mapping.matrix = True
    if labels and table.meanings[0].role not in ("machine", "centre"):
        table.ask("stands before a matrix, and so must name machines or work centres.", "Rename it, or remove it.", 0)
    elif labels:
        table.give(str(table.meanings[0].role), 0)
    table.give("source", labels)
    titles = (table.header[labels], table.sheet.title, table.grid.above)
    table.mapping.unit = next((unit for title in titles if (unit := meaning_of(title).unit)), None)
    columns = [index for index in table.unused() if index > labels]
    table.used |= dict.fromkeys(columns, "target")
    return columns


def _judge_marks(table: Sketch, columns: Sequence[int]) -> None:
    """A mark on the diagonal says nothing. Elsewhere it must never pass for a change that is free."""
    sources = table.grid.columns[table.places["source"][0]]
    is_transport = table.mapping.kind == "transport"
    for column in columns:
        targets = (
            table.grid.columns[table.places["target"][0]]
            if "target" in table.places
            else [table.header[column]] * len(sources)
        )
        for cell in (each for each in table.cells(column) if says_cannot(each) or folded(each) in _FORBIDDING):
            rows = zip(table.grid.columns[column], sources, targets)
            is_off_diagonal = any(own == cell and text_of(source) != text_of(target) for own, source, target in rows)
            if folded(cell) in _FORBIDDING and not is_transport:
                if text_of(cell) not in table.mapping.forbidden:
                    table.mapping.forbidden.append(text_of(cell))
                    if is_off_diagonal:
                        table.assume(
                            f"{quoted(cell)} is read as a changeover that is forbidden.",
                            "Write 0 if it is free.",
                            column,
                            cell,
                        )
            elif is_off_diagonal and folded(cell) not in ("--", "\u2013", "\u2014", "none"):
                mend = "Write its time, or 0." if is_transport else "Write its time, or 0. Write x if it is forbidden."
                return table.ask(
                    f"{quoted(cell)} may mean that this takes no time, or that it cannot be done.", mend, column, cell
                )
            elif text_of(cell) not in table.mapping.empty:
                table.mapping.empty.append(text_of(cell))


def _titled_machine(table: Sketch, machines: set[str]) -> str | None:
    """The machine that a matrix's corner or title names."""
    text = f" {header_key(f'{table.sheet.title} {table.grid.above} {table.header[0]}').replace('_', ' ')} "
    names = [
        name for name in sorted(machines) if f" {header_key(name).replace('_', ' ')} " in text and not name.isdigit()
    ]
    return max(names, key=len, default=None)


def _families(names: set[str], holders: Sequence[Sketch]) -> set[str]:
    """Without a column called so, the families are in the one that holds these names, or else they are the items."""
    if given := [table for table in holders if "family" in table.places]:
        return set().union(*(table.texts(table.column_of("family")) for table in given))
    owners = holders[0].texts(holders[0].column_of("item"), holders[0].column_of("job"))
    found = [
        (table, column)
        for table in holders
        for column in table.unused()
        if len(names & table.texts(column)) > max(1, len(names & owners))
    ]
    if len(found) != 1 or (all(name.isdigit() for name in names) and not set(names) >= found[0][0].texts(found[0][1])):
        return owners
    table, column = found[0]
    table.give("family", column)
    table.assume(
        "is read as the family, since the changeovers are between its names.",
        f"If it is not, pass {table.flag('ignore', column)}.",
        column,
    )
    return table.texts(column)


def propose_pairs(table: Sketch, machines: set[str], holders: Sequence[Sketch]) -> None:
    """`holders` are the routings and the orders, which may hold the families."""
    if (labels := matrix_labels(table)) is not None:
        columns = _take_matrix(table, labels)
        names = table.texts(labels) | {table.header[column] for column in columns}
    else:
        source, target = pair_ends(table) or (0, 1)
        names = table.texts(table.give("source", source), table.give("target", target))
        columns = [give_duration(table, "time", each) for each in [table.pick(*PAIR_TIMES)] if each is not None]
        propose_unit_columns(table)
        if not columns:
            table.ask_for("time", "time")
    is_transport = names <= machines and not any(
        "family" in each.places and names & each.texts(each.column_of("family")) for each in holders
    )
    is_transport = is_transport or len(names & machines) > len(names & _families(names, holders))
    table.mapping.kind = "transport" if is_transport else "changeovers"
    if not is_transport and not table.mapping.matrix:
        take_scope(table, machines)
    if not is_transport and not table.places.keys() & {"machine", "centre"}:
        table.mapping.machine = _titled_machine(table, machines)
    _judge_marks(table, columns)
