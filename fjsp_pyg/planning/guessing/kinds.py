"""Which kind of table each one is."""

from collections.abc import Sequence

from fjsp_pyg.errors import Finding, InputError, listed
from fjsp_pyg.formats.dates import clock_time, looks_like_date
from fjsp_pyg.formats.headers import vocabulary
from fjsp_pyg.formats.sheets import folded, text_of
from fjsp_pyg.planning.guessing.machine_columns import possible_machines
from fjsp_pyg.planning.guessing.periods import periods_said
from fjsp_pyg.planning.guessing.sketch import Sketch, is_numeric
from fjsp_pyg.planning.guessing.staff import name_column

PAIR_TIMES = ("time", "changeover", "setup", "lag")
_OWNERS = {"job", "item"}
_STEPS = {"operation", "sequence"}
_PLACES = {"machine", "centre"}
_ORDER_FACTS = {"release", "due", "weight", "priority", "after", "parent"}


def matrix_labels(table: Sketch) -> int | None:
    """The column whose cells are among the headers after it, if the table is such a matrix."""
    for column in range(min(2, len(table.header) - 1)):
        labels = table.texts(column)
        shared = labels & set(table.header[column + 1 :])
        if len(labels) > 1 and 2 * len(shared) >= len(labels) and table.meanings[-1].role not in PAIR_TIMES:
            return column
    return None


def pair_ends(table: Sketch) -> tuple[int, int] | None:
    """The columns "From ..." and "To ...", whatever follows those words."""
    ends = []
    for roles in (("source", "from"), ("target", "to")):
        starts = [
            index
            for index, header in enumerate(table.header)
            if header.casefold().replace("_", " ").startswith(f"{roles[1]} ")
        ]
        ends += (table.candidates(*roles) or starts)[:1]
    return (ends[0], ends[1]) if len(ends) == 2 else None


def _holds_moments(table: Sketch, column: int) -> bool:
    return any(looks_like_date(cell) or clock_time(cell) is not None for cell in table.cells(column)[:1])


def _kind_without_owner(table: Sketch) -> str | None:
    roles, said = table.roles, periods_said(table)
    if ends := pair_ends(table):
        is_timed = bool(roles & {"source", "target", *PAIR_TIMES})
        if _holds_moments(table, ends[0]) or (not is_timed and table.candidates("from")):
            return "periods"
        return (
            "periods"
            if said and not roles & {"source", "target"} and all(map(is_numeric, table.cells(ends[0])))
            else "pairs"
        )
    if matrix_labels(table) is not None:
        return "pairs"
    has_start = bool(table.candidates("from"))
    if (has_start and "time" in roles and (said or roles & _PLACES)) or (
        "date" in roles and (said or roles & _PLACES or len(table.header) < 3)
    ):
        return "periods"
    if "days" in roles and said and not all(map(is_numeric, table.cells(table.candidates("days")[0]))):
        return "periods"
    if name_column(table) is not None and not roles & {*_STEPS, "date"}:
        return "staff"
    if roles & _PLACES and not roles & {*_STEPS, "date"} and table.meanings[0].role not in ("unmodelled", "skill"):
        return None if "time" in roles and table.meanings[(table.candidates("time") or [0])[0]].rank < 2 else "machines"
    return None


def _kind_of(table: Sketch) -> str | None:
    roles = table.roles
    if not roles & _OWNERS:
        return _kind_without_owner(table)
    if roles & {*_STEPS, "machines"} or (roles & _PLACES and "time" in roles):
        return "routings"
    if matrix_labels(table) is not None:
        return "pairs"
    if roles & _PLACES:
        return "orders" if roles & {"due", "release"} else "routings"
    if (
        "job" not in roles
        and not roles & _ORDER_FACTS
        and any(each.role == "item" and each.rank == 2 for each in table.meanings)
    ):
        return None if sum(each.role == "item" and not each.is_name for each in table.meanings) > 1 else "orders"
    is_described = any(each.role == "family" for each in table.meanings) or len(table.header) > 1
    return (
        "orders"
        if roles & {"quantity", *_ORDER_FACTS} or roles >= _OWNERS or ("job" in roles and is_described)
        else None
    )


def _has_times(table: Sketch) -> bool:
    return (
        "time" in table.roles
        or "machines" in table.roles
        or (not table.roles & _PLACES and bool(possible_machines(table, ())))
    )


def _choose_routings(kinds: dict[Sketch, str | None], name: str, picked: Sketch | None) -> None:
    found = [table for table, kind in kinds.items() if kind == "routings"]
    if len(found) > 1 or picked:
        timed = [table for table in found if _has_times(table)] or found[:1]
        visible = [table for table in timed if not table.sheet.is_hidden]
        chosen = [picked] if picked else visible or timed
        if len(chosen) > 1:
            titles = listed([table.sheet.title for table in chosen])
            raise InputError(Finding(f"the sheets {titles} each hold operations.", "Pick one with --sheet.", name))
        for table in found:
            is_demand = table not in timed and table.roles & {"quantity", "due", "release"}
            kinds[table] = "orders" if is_demand else None
        kinds[chosen[0]] = "routings"
    elif not found:  # the one that lacks the least is asked for the rest
        kinds[max(kinds, key=lambda table: (len(table.roles & {*_STEPS, *_PLACES, "time"}), kinds[table] is None))] = (
            "routings"
        )


def _choose_orders(kinds: dict[Sketch, str | None], routings: Sketch, is_picked: bool) -> None:
    """Of several, it is the one that says most about its orders. The others may list materials or customers."""
    owners = routings.texts(*routings.candidates("job"), *routings.candidates("item"))
    found = [table for table, kind in kinds.items() if kind == "orders"]

    def merit(table: Sketch) -> tuple[bool, bool, bool, bool]:
        items = table.texts(*table.candidates("item"))
        joins = bool(owners & (items | table.texts(*table.candidates("job"))))
        return (
            joins,
            "job" not in routings.roles and bool(owners & items),
            bool(table.roles & _ORDER_FACTS),
            "quantity" in table.roles,
        )

    ranked = sorted(found, key=merit, reverse=True)
    is_needed = ranked and (
        ranked[0].roles & {"quantity", "item", "family", *_ORDER_FACTS} or "job" not in routings.roles
    )
    chosen = ranked[0] if is_needed and (merit(ranked[0])[0] or not is_picked) else None
    for table in (each for each in found if each is not chosen):
        kinds[table] = None
        lists_materials = "item" in table.roles and not owners & table.texts(*table.candidates("item"))
        if (
            chosen
            and merit(table)[0]
            and (table.roles & _ORDER_FACTS or ("quantity" in table.roles and not lists_materials))
        ):
            table.ask(
                f"holds orders, and so does {chosen.name}.",
                "Merge them, remove one, or join them in a mapping's query.",
            )


def sort_tables(tables: Sequence[Sketch], name: str, picked: Sketch | None) -> dict[Sketch, str | None]:
    """By table: routings, rework, orders, machines, staff, periods, pairs or None. Exactly one holds the routings."""
    kinds: dict[Sketch, str | None] = {}
    for table in tables:
        try:
            kinds[table] = _kind_of(table)
        except InputError:  # notes need not be a table at all
            if len(table.roles) > 1 and not picked:
                raise
            kinds[table] = None
    are_timed = [table for table, kind in kinds.items() if kind == "routings" and _has_times(table)]
    for table in are_timed if len(are_timed) > 1 else ():
        if folded(table.sheet.title) in vocabulary("rework") and table is not picked:
            kinds[table] = "rework"
    _choose_routings(kinds, name, picked)
    routings = next(table for table, kind in kinds.items() if kind == "routings")
    _choose_orders(kinds, routings, picked is not None)
    named = {
        *routings.header,
        *(text_of(cell) for role in _PLACES for column in routings.candidates(role) for cell in routings.cells(column)),
    }
    for table in (each for each, kind in kinds.items() if kind == "machines" and picked):
        listed_names = table.texts(*table.candidates("machine"), *table.candidates("centre"))
        if not any(name in text for name in listed_names for text in named):
            kinds[table] = None
    for table in (each for each, kind in kinds.items() if kind == "periods" and not periods_said(each)):
        ends = pair_ends(table)
        if ends and not _holds_moments(table, ends[0]) and not any(map(is_numeric, table.cells(ends[0]))):
            kinds[table] = None  # from one place or person to another
    return kinds
