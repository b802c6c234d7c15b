"""From sheets to a mapping that may fit them, with all that is in doubt."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fjsp_pyg.errors import Finding, InputError, for_shell, listed, quoted
from fjsp_pyg.formats.dates import looks_like_date
from fjsp_pyg.formats.headers import MAPPED, mapped_roles, meaning_of, vocabulary
from fjsp_pyg.formats.sheets import Sheet, header_key, text_of
from fjsp_pyg.planning.guessing.kinds import sort_tables
from fjsp_pyg.planning.guessing.pairs import propose_pairs
from fjsp_pyg.planning.guessing.periods import propose_periods
from fjsp_pyg.planning.guessing.routings import propose_routings
from fjsp_pyg.planning.guessing.sketch import Doubts, Sketch
from fjsp_pyg.planning.guessing.staff import ANSWERS, propose_staff, take_needs, take_person
from fjsp_pyg.planning.guessing.times import settle_pieces, shop_unit, take_moment
from fjsp_pyg.planning.reading import Reading
from fjsp_pyg.planning.tables.mapping import ROLES, ShopMapping
from fjsp_pyg.planning.tables.numbers import Marks, doubtful_mark
from fjsp_pyg.planning.tables.queries import identifier, run_queries
from fjsp_pyg.planning.tables.resources import split_names
from fjsp_pyg.shop.objectives import DUE_OBJECTIVES

_MOST_USUAL_CAPACITY = 6  # more equal machines in one row may well be hours


class Proposal(NamedTuple):
    mapping: ShopMapping
    questions: list[Finding]  # the mapping cannot be trusted until they are answered
    assumptions: list[Finding]
    is_whole: bool = True  # whether the mapping has at least the routings' jobs, machines and times


def _sketches(
    sheets: Sequence[Sheet], named: Mapping[str, str], name: str, doubts: Doubts, picked: str | None
) -> list[Sketch]:
    tables = []
    for sheet in sheets:
        try:
            tables.append(Sketch(sheet, named, doubts))
        except InputError:
            if len(sheets) == 1 or picked in (None, sheet.title):
                raise
    headers = [header for table in tables for header in table.header]
    for header in {key for key in named if named[key] != "ignore"} - set(map(header_key, headers)):
        raise InputError(
            Finding(f"has no column {quoted(header)} for --column. It has {listed(headers, 20)}.", "Correct it.", name)
        )
    return tables


def _picked(tables: Sequence[Sketch], name: str, title: str | None) -> Sketch | None:
    for table in tables:
        if title in (table.sheet.title, table.sheet.name.replace("\\", "/").rpartition("/")[2]):
            return table
    if title is not None:
        raise InputError(
            f"{name}: has no sheet {quoted(title)}. Its sheets are {listed([each.sheet.title for each in tables])}."
        )
    return None


def _propose_machines(table: Sketch, is_dated: bool) -> set[str]:
    """Returns the names of its machines and centres."""
    table.mapping.kind = "machines"
    for role in ("machine", "centre"):
        table.take_name(table.take(role), f"{role}_name")
    table.take("capacity", "quantity")
    if not any(meaning_of(word).role == "to" for header in table.header for word in header.split()):
        take_moment(table, "release", "from", is_dated=is_dated)
    table.take("family")
    if table.take("unlimited") is not None:
        table.translate("unlimited", ANSWERS)
    texts = table.texts(*(table.column_of(role) for role in ("machine", "centre", "machine_name", "centre_name")))
    return texts | {name for text in table.texts(table.column_of("centre")) for name in split_names(text)}


def _judge_capacity(table: Sketch, has_piece_times: bool) -> None:
    """It may count hours or, beside times per piece, pieces. The template's layout says that it counts machines."""
    if (column := table.column_of("capacity")) is None or table.meanings[column].rank <= 0:
        return
    may_count_pieces = has_piece_times and not table.places.keys() >= {"machine", "centre"}
    most = 1 if may_count_pieces else _MOST_USUAL_CAPACITY
    for cell in [each for each in table.cells(column) if text_of(each).isdecimal() and int(text_of(each)) > most][:1]:
        mend = f"If it counts machines, pass {table.flag('capacity', column)}. Otherwise work it in with a query."
        table.ask(f"may stand for {cell} equal machines, or for pieces at once, or hours.", mend, column, cell)


def _with_machines_by_operation(
    routings: Sketch, others: Sequence[Sketch], named: Mapping[str, str], mapping: ShopMapping
) -> tuple[Sketch, Sketch] | None:
    """Routings without machines, joined to the one table that gives each operation's machine. Also that table."""
    if routings.roles & {"machine", "centre"} or "time" not in routings.roles or not routings.candidates("operation"):
        return None
    key = routings.candidates("operation")[0]
    masters = [
        each
        for each in others
        if each.roles & {"machine", "centre"}
        and each.candidates("operation")
        and not each.roles & {"time", "job", "item"}
    ]
    masters = [each for each in masters if routings.texts(key) & each.texts(each.candidates("operation")[0])]
    if len(masters) != 1:
        return None
    (master,) = masters
    own_key = masters[0].candidates("operation")[0]
    keys = identifier(routings.grid.names[key]), identifier(master.grid.names[own_key])
    added = [
        name for index, name in enumerate(master.grid.names) if index != own_key and name not in routings.grid.names
    ]
    mapping.queries["routings_with_machines"] = (
        f"select r.*, {', '.join(f'o.{identifier(name)}' for name in added)} from {identifier(routings.sheet.title)} r "
        f"left join {identifier(master.sheet.title)} o on r.{keys[0]} = o.{keys[1]} order by r.rowid, o.rowid"
    )
    mapping.header_rows |= {
        each.sheet.title: each.grid.header_row
        for each in (routings, master)
        if isinstance(each.grid.header_row, int) and each.grid.above
    }
    (joined,) = run_queries([routings.sheet, master.sheet], mapping, None)
    master.assume(
        f"gives the operations of {routings.name} their machines.", "If it does not, describe the tables in a mapping."
    )
    return Sketch(joined, named, routings.doubts), master


def _propose_rework(table: Sketch, machines: set[str], reading: Reading) -> None:
    propose_routings(table, machines, False)
    table.mapping.kind = "rework"
    if table.places.keys() & {"time", "machines"}:
        table.take("quantity")
        settle_pieces(table, table, False, reading)
    for role in table.places.keys() - set(ROLES["rework"]):
        del table.mapping.columns[role], table.used[table.places.pop(role)[0]]


def _take_order_facts(orders: Sketch | None, routings: Sketch, is_dated: bool) -> None:
    """Each from the table of orders if it is there, and otherwise from the routings."""
    if orders:
        orders.mapping.kind = "orders"
        for role in ("job", "item"):
            orders.take_name(orders.take(role))
        orders.take("family")
    for role in ("quantity", "release", "due", "weight", "after", "parent"):
        for table in (
            each
            for each in (orders, routings)
            if each and not any(role in own.places for own in (orders, routings) if own)
        ):
            if role in ("release", "due"):
                take_moment(table, role, is_dated=is_dated)
            elif table.take(role) is not None and role in ("after", "parent"):
                table.translate(role, dict.fromkeys(vocabulary("cannot"), ""))


def _pass_over_due_dates(table: Sketch) -> None:
    """Dates cannot be placed among times without a unit, and the objective that the user has chosen needs none."""
    for column in table.candidates("due"):
        if table.meanings[column].rank != MAPPED and any(map(looks_like_date, table.cells(column))):
            table.used[column] = "ignore"
            table.assume("is not used, since the times have no unit.", "To use it, pass --unit.", column)


def _pin_decimal_mark(table: Sketch) -> None:
    """This week's cells may show what next week's leave in doubt."""
    columns = [index for index, role in table.used.items() if role in ("time", "machines", "setup", "lag")]
    cells = [cell for column in columns for cell in table.cells(column)]
    marks = Marks.shown_by(cells, False)
    if (
        len(marks.decimal) == 1
        and not marks.decimal & marks.thousands
        and set(map(doubtful_mark, cells)) <= {None, *marks.decimal}
    ):
        table.mapping.decimal_mark = min(marks.decimal)


def _judge_points(table: Sketch) -> None:
    """A point is the decimal mark unless something says otherwise, but 3.000 alone may well be three thousand."""
    columns = [index for index, role in table.used.items() if role in ("time", "machines", "setup", "lag", "quantity")]
    pointed = [
        (column, cell) for column in columns for cell in table.cells(column) if isinstance(cell, str) and "." in cell
    ]
    has_commas = any("," in str(cell) for column in columns for cell in table.cells(column))
    if table.grid.separator != ";" and not has_commas and all(doubtful_mark(cell) for _, cell in pointed):
        for column, cell in [each for each in pointed if each[1].endswith("0")][:1]:
            mend = "Remove the point or the final 0, or give the table a decimal_mark in a mapping."
            table.ask(f"{quoted(cell)} may have a thousands separator or three decimals.", mend, column, cell)


def _judge_named_columns(table: Sketch) -> None:
    for column in (each for each in table.unused() if table.meanings[each].rank == MAPPED):
        problem = f"was named as the {table.meanings[column].role}, which these {table.mapping.kind} cannot use."
        table.ask(problem, "Leave out that --column.", column)


def propose(sheets: Sequence[Sheet], name: str, reading: Reading) -> Proposal:
    named = mapped_roles(reading.columns)
    doubts = Doubts()
    mapping = ShopMapping(name=f"The mapping for {name}")
    tables = _sketches(sheets, named, name, doubts, reading.sheet)
    picked = _picked(tables, name, reading.sheet)
    kinds = sort_tables(tables, name, picked)
    (routings,), orders = ([each for each in kinds if kinds[each] == kind] for kind in ("routings", "orders"))
    if joined := _with_machines_by_operation(routings, [each for each in kinds if kinds[each] is None], named, mapping):
        del kinds[routings], kinds[joined[1]]
        kinds = {(routings := joined[0]): "routings", **kinds}

    is_dated = reading.start is not None
    known = set().union(*(_propose_machines(each, is_dated) for each in kinds if kinds[each] == "machines"))
    machines = known | propose_routings(routings, known, bool(orders))
    unit = shop_unit(routings, reading)
    is_dated |= unit in ("h", "d")
    if not unit and reading.objective not in (None, *DUE_OBJECTIVES):
        for table in (routings, *orders):
            _pass_over_due_dates(table)
    _take_order_facts(next(iter(orders), None), routings, is_dated)
    # Beside the orders' own releases, those of the routings can only be their steps'.
    take_moment(
        routings,
        "step_release",
        *(["release"] if any("release" in each.places for each in orders) else []),
        is_dated=is_dated,
    )
    listed_staff = set().union(*(propose_staff(each, machines, is_dated) for each in kinds if kinds[each] == "staff"))
    needing = (each for each in kinds if kinds[each] in ("machines", "routings", "rework"))
    staff = listed_staff.union(*(take_needs(each, listed_staff, machines) for each in needing))
    is_understood = routings.places.keys() & {"time", "machines"} and not doubts.questions
    if is_understood:
        counting = next((each for each in orders if "quantity" in each.places), routings)
        are_shared = "job" not in routings.places and any(each.places.keys() >= {"job", "item"} for each in orders)
        settle_pieces(routings, counting, are_shared, reading)
    for table, kind in kinds.items():
        if kind == "periods":
            take_person(table, staff)
            propose_periods(table, machines, is_dated)
        elif kind == "rework":
            _propose_rework(table, machines, reading)
        elif kind == "pairs":
            propose_pairs(table, machines, [routings, *orders])
    times = (column for role in ("time", "machines") for column in routings.mapping.columns.get(role, ()))
    has_piece_times = "per" in routings.places or any(column.per for column in times)
    for table in (each for each in kinds if kinds[each] and is_understood):
        _judge_named_columns(table)
        _judge_capacity(table, has_piece_times)
        _pin_decimal_mark(table)
        _judge_points(table)
        table.mapping.ignore = [table.grid.names[each] for each in sorted(table.used) if table.used[each] == "ignore"]
        if table.sheet.is_hidden and table is not picked:
            mend = f"Unhide it if it counts, and otherwise pass --column ignore={for_shell(table.sheet.title)}."
            table.ask(f"is hidden, and holds {table.mapping.kind}.", mend)

    mapping.tables = [table.mapping for table, kind in kinds.items() if kind]
    saved = {key: value for key, value in reading.stated.items() if key not in ("columns", "sheet", "per_piece")}
    mapping.options = saved | ({"unit": unit} if unit else {})
    return Proposal(mapping, doubts.questions, doubts.assumptions, bool(is_understood))
