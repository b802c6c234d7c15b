"""The roles in a table of routings."""

from collections.abc import Collection
from itertools import pairwise

from fjsp_pyg.errors import listed, quoted
from fjsp_pyg.formats.headers import MAPPED, has_word, vocabulary, words_of
from fjsp_pyg.formats.sheets import filled_down, folded, text_of
from fjsp_pyg.planning.guessing.machine_cells import propose_lists
from fjsp_pyg.planning.guessing.machine_columns import find_machine_columns, says_cannot, stem_of
from fjsp_pyg.planning.guessing.sketch import Sketch, is_numeric, is_zero
from fjsp_pyg.planning.guessing.staff import ANSWERS
from fjsp_pyg.planning.guessing.times import are_complementary, give_duration, propose_basis, propose_unit_columns
from fjsp_pyg.planning.tables.mapping import OWN_COLUMNS
from fjsp_pyg.planning.tables.routings import Routing, group_rows


def _column_texts(table: Sketch, column: int | None) -> list[str]:
    if column is None:
        return [""] * len(table.grid.numbers)
    texts = {cell: text_of(cell) for cell in set(table.grid.columns[column])}
    return list(map(texts.__getitem__, table.grid.columns[column]))


def owners_of(table: Sketch) -> list[str]:
    """By row."""
    return filled_down(_column_texts(table, table.column_of("job", "item")))


def _take_keys(table: Sketch) -> bool:
    if (owner := table.take("job")) is None and (owner := table.take("item")) is None:
        mend = "Name them with --column ROLE=HEADER, as in --column job=Order."
        table.ask(
            f"has no job column among {listed(table.header, 20)}. Operations need a job, a machine and a time.",
            mend,
        )
        return False
    table.take_name(owner)
    if items := table.candidates("item") if "job" in table.places else []:
        table.take_name(
            table.give("item", next((each for each in items if not table.meanings[each].is_name), items[0]))
        )
    table.take_name(table.take("operation", "sequence"), "operation_name")
    table.take("sequence")
    if (step := table.column_of("operation")) is not None:
        table.sheet.require_size(owner, step)
    return True


def _take_times(table: Sketch) -> bool:
    found = table.candidates("time")
    by_piece = [index for index in found if table.meanings[index].pieces]
    is_pair = len(found) == 2 and len(by_piece) == 1 and are_complementary(table, *found)
    is_named = len(found) > 1 and table.meanings[found[0]].rank == MAPPED
    for column in found if is_pair or is_named else [each for each in [table.pick("time")] if each is not None]:
        give_duration(table, "time", column)
    return "time" in table.places


def _take_long_layout(table: Sketch, known: Collection[str]) -> set[str]:
    machine, centre = table.take("machine"), table.take("centre")
    has_times = _take_times(table)
    if machine is None and centre is None:
        table.ask_for("machine", "machine")
    if not has_times:
        table.ask_for("time", "time")
    table.take_name(centre if machine is None else machine, None if known else "machine_name")
    for column in table.candidates("capacity")[:1] if not known else ():
        if machine is None or table.meanings[column].rank <= 0:
            table.give("capacity", column)
    return {
        name for role in ("machine", "centre") if role in table.places for name in propose_lists(table, role, known)
    }


def _take_wide_layout(table: Sketch, known: Collection[str]) -> set[str]:
    if "operation" not in table.places:
        table.ask_for("operation", "operation")
        return set()
    columns = find_machine_columns(table, known)
    names = [table.header[index] for index in columns]
    if twice := {name for name in names if names.count(name) > 1}:
        table.ask(f"{listed(twice)} heads more than one column.", "Rename one.")
    for column in columns:
        give_duration(table, "machines", column)
    marks = {text_of(cell) for column in columns for cell in table.cells(column) if says_cannot(cell)}
    table.mapping.empty = sorted(marks)
    return set(names)


def _take_setups_and_lags(table: Sketch, has_orders: bool) -> None:
    setups = table.candidates("setup")
    time = table.column_of("time")
    is_about_lots = (
        has_orders
        or "quantity" in table.roles
        or (time is not None and ("run" in words_of(table.header[time]) or table.meanings[time].pieces))
    )
    for column in (
        setups
        if setups and table.meanings[setups[0]].rank == MAPPED
        else [each for each in [table.pick("setup")] if each is not None]
    ):
        is_sure = table.meanings[column].rank <= 0 or table.meanings[column].unit
        if is_sure or (is_about_lots and all(map(is_numeric, table.texts(column)))):
            give_duration(table, "setup", column)
        elif table.cells(column) and all(map(is_numeric, table.texts(column))):
            mend = f"Pass {table.flag('setup', column)} or {table.flag('ignore', column)}."
            table.ask("may be a setup's time, or only its number.", mend, column)
    for column in table.candidates("lag"):
        give_duration(table, "lag", column)
        if table.meanings[column].pieces:
            table.ask("is per piece, and a wait for each piece is not modelled.", "Give it for the whole lot.", column)
        elif (
            "machines" in table.places
            and len(words_of(table.header[column])) == 1
            and table.meanings[column].rank != MAPPED
        ):
            mend = "If it is a machine, name every machine with --column machines=HEADER."
            table.assume("is read as a wait after the step.", mend, column)


def _are_separate_parts(table: Sketch, parts: list[Routing]) -> bool:
    """Parts have steps of their own that start alike. Rows that only repeat for each material do not."""
    steps = _column_texts(table, table.column_of("sequence", "operation"))
    own = [{steps[row] for row in part.rows} for part in parts]
    start_alike = sum(map(len, own)) > len(set().union(*own)) and all(part.item for part in parts)
    others = [table.grid.columns[index] for index, role in table.used.items() if role not in ("job", "item", "ignore")]
    contents = {tuple(tuple(column[row] for column in others) for row in part.rows) for part in parts}
    is_material = table.meanings[table.places["item"][0]].rank > 0
    return start_alike and not (is_material and (len(contents) < len(parts) or "operation" not in table.places))


def _judge_parts(table: Sketch) -> None:
    item = table.places["item"][0]
    by_owner = group_rows(_column_texts(table, table.column_of("job")), _column_texts(table, item))
    split = {owner: list(parts.values()) for owner, parts in by_owner.items() if len(parts) > 1}
    for owner, parts in list(split.items())[:50] if table.meanings[item].rank != MAPPED else ():
        if not _are_separate_parts(table, parts):
            mend = f"If each has its own steps, pass {table.flag('item', item)}. If the steps form one chain, pass "
            mend += (
                f"{table.flag('ignore', item)}. If a step repeats for each material, use DISTINCT in a mapping's query."
            )
            cell = table.grid.columns[item][parts[1].rows[0]]
            return table.ask(
                f"{quoted(owner)} has the parts {listed([part.item for part in parts])}.", mend, item, cell
            )
    if split:
        problem = f"each part of {listed(split)} is a job of its own, with the order's dates and weight."
        table.assume(problem, f"If they form one chain, pass {table.flag('ignore', item)}.")


def _judge_rows_as_steps(table: Sketch) -> None:
    """Without a step column, rows may also be the machines to choose from, or one row repeated."""
    rows = list(zip(owners_of(table), _column_texts(table, table.column_of("machine", "centre"))))
    stems: dict[str, set[str | None]] = {}
    for owner, machine in set(rows):
        stems.setdefault(owner, set()).add(stem_of(machine))
    are_alike = all(
        len(own) == 1 and own.isdisjoint({None, "", *vocabulary("generic_machines")}) for own in stems.values()
    )
    timed = list(zip(rows, _column_texts(table, table.column_of("time"))))
    mend = "To name a step column, pass --column operation=HEADER."
    if are_alike and len(set(rows)) > len(stems):
        table.ask(
            "has no step column, and a job's rows may be its steps or the machines to choose from.", f"Add one. {mend}"
        )
    elif any(one == other for one, other in pairwise(timed)) and any(
        len(table.cells(each)) > 1 for each in table.unused()
    ):
        table.ask("has no step column, and equal rows may be two steps or one step listed twice.", f"Add one. {mend}")
    else:
        table.assume("has no step column, so each row is a step, in the order of the rows.", mend)


def _judge_zeros(table: Sketch, machines: int) -> None:
    """A zero beside a real time may mean "cannot". It does where the table has no other way to say that."""
    columns = table.places.get("machines") or table.places["time"][:1]
    zeros = {cell for column in columns for cell in table.cells(column) if is_zero(cell)}
    if not zeros or "operation" not in table.places or len(table.places.get("time", ())) > 1:
        return
    names = filled_down(_column_texts(table, table.column_of("operation")))
    steps: dict[tuple[str, ...], list[object]] = {}
    keys = zip(
        owners_of(table),
        _column_texts(table, table.column_of("item")),
        names,
        _column_texts(table, table.column_of("sequence")),
    )
    for key, *cells in zip(keys, *(table.grid.columns[each] for each in columns)):
        steps.setdefault(key, []).extend(cell for cell in cells if not says_cannot(cell))
    if not any(0 < sum(cell in zeros for cell in cells) < len(cells) for cells in steps.values()):
        return
    is_full = all(len(cells) >= machines for cells in steps.values())
    table.mapping.zero_means_cannot = is_full and "machines" in table.places
    is_named = table.meanings[columns[0]].rank == MAPPED
    if table.mapping.zero_means_cannot:
        problem = 'every step has a time on every machine, so a 0 beside a real time is read as "cannot".'
        table.assume(problem, "If it is a real time, leave one cell empty.")
    elif not is_named and table.header[:4] != list(OWN_COLUMNS):
        mend = 'For "cannot", empty the cell or remove the row. If it is a time, name its column with --column.'
        table.ask('a 0 beside a real time may be no time at all, or mean "cannot".', mend)


def _judge_totals(table: Sketch) -> None:
    owner = table.places.get("job", table.places.get("item"))[0]  # type: ignore[index]
    for cell in table.cells(owner):
        is_word = isinstance(cell, str) and len(cell) < 20 and not cell[-1].isdigit()
        is_total = is_word and folded(cell).rstrip(":") in vocabulary("totals")
        if is_total and table.grid.columns[owner].count(cell) == 1:
            table.ask(f"{quoted(cell)} looks like a row of totals.", "Remove it, or rename the job.", owner, cell)


def _take_links(table: Sketch) -> None:
    """The reader refuses links that are neither between whole jobs nor the steps' own order."""
    for role, words in (("after", "links"), ("parent", "onward_links")):
        columns = [index for index in table.unused() if has_word(table.header[index], words) and table.cells(index)]
        if role not in table.roles and columns:
            table.give(role, columns[0])
            table.translate(role, dict.fromkeys(vocabulary("cannot"), ""))


def propose_routings(table: Sketch, known: Collection[str], has_orders: bool) -> set[str]:
    """`known` are the names in the tables of machines. Returns those that the routings use."""
    table.mapping.kind, asked = "routings", len(table.doubts.questions)
    if not _take_keys(table):
        return set()
    is_wide = bool(table.candidates("machines")) or not table.roles & {"machine", "centre", "time"}
    machines = (_take_wide_layout if is_wide else _take_long_layout)(table, known)
    _take_setups_and_lags(table, has_orders)
    table.take("family")
    if table.take("pauses") is not None:
        table.translate("pauses", ANSWERS)
    _take_links(table)
    if len(table.doubts.questions) == asked:
        propose_unit_columns(table)
        propose_basis(table)
        if table.places.keys() >= {"job", "item"}:
            _judge_parts(table)
        if "operation" not in table.places and len(table.doubts.questions) == asked:
            _judge_rows_as_steps(table)
        _judge_zeros(table, len(machines))
        _judge_totals(table)
    return machines
