"""Columns and tables that got no role. One that shows the plan to be wrong without it is a question."""

from collections.abc import Callable, Iterator
from typing import Any

from fjsp_pyg.errors import Finding, InputError, listed, quoted
from fjsp_pyg.io.dates import looks_like_date
from fjsp_pyg.io.guessing.headers import MAPPED, has_role_word, has_word, vocabulary, words_of
from fjsp_pyg.io.guessing.routings import owners_of
from fjsp_pyg.io.guessing.sketch import Sketch, is_numeric, is_zero
from fjsp_pyg.io.sheets import folded, text_of

# Each gives the cells of a column that the plan would be wrong without.
Telling = Callable[[Sketch, int], list[Any]]
_NEUTRAL_PACES = ("1", "100", "1.0", "1.00", "1,0", "1,00", "100.0", "100.00", "100%", "100 %")
_OPEN = ("open", "not", "no", "un", "incomplete")


def _is_yes(cell: Any) -> bool:
    return (folded(cell) in vocabulary("yes") or looks_like_date(cell) or is_numeric(cell)) and not is_zero(cell)


def _nonzero(table: Sketch, column: int) -> list[Any]:
    return [cell for cell in table.cells(column) if is_numeric(cell) and not is_zero(cell)]


def _progress(table: Sketch, column: int) -> list[Any]:
    header, cells = table.header[column], table.cells(column)
    if has_word(header, "finished_header") and not has_role_word(header, "item"):
        return [cell for cell in cells if _is_yes(cell) or has_word(text_of(cell), "finished")]
    if (
        has_word(header, "current")
        and has_role_word(header, "operation", "sequence")
        and table.mapping.kind == "orders"
    ):
        return cells
    if not has_word(header, "progress"):
        return []
    return [cell for cell in cells if has_word(text_of(cell), "finished") and not set(words_of(cell)) & {*_OPEN}]


def _out_of_use(table: Sketch, column: int) -> list[Any]:
    header, cells = table.header[column], table.cells(column)
    if has_word(header, "progress"):
        return [cell for cell in cells if has_word(text_of(cell), "out_of_use")]
    is_flag = has_word(header, "in_use") and all(folded(cell) in vocabulary("yes") | vocabulary("no") for cell in cells)
    return [cell for cell in cells if is_flag and folded(cell) in vocabulary("no")]


def _marked(words: str) -> Telling:
    def cells(table: Sketch, column: int) -> list[Any]:
        is_said = has_word(table.header[column], words) and not table.meanings[column].is_number
        said_in_cells = [
            cell
            for cell in table.cells(column)[:20]
            if isinstance(cell, str) and len(words_of(cell)) == 1 and has_word(cell, words)
        ]
        return [cell for cell in table.cells(column) if _is_yes(cell)] if is_said else said_in_cells

    return cells


def _outside(table: Sketch, column: int) -> list[Any]:
    return [] if "unlimited" in table.places else _marked("outside")(table, column)


def _versions(table: Sketch, column: int) -> list[Any]:
    if not has_word(table.header[column], "version") or has_role_word(table.header[column], "operation", "sequence"):
        return []
    first: dict[str, Any] = {}
    rows = [(owner, cell) for owner, cell in zip(owners_of(table), table.grid.columns[column]) if cell != ""]
    # An id for each row is no version.
    is_row_id = len(table.cells(column)) == len(rows)
    return [cell for owner, cell in rows if first.setdefault(owner, cell) != cell and not is_row_id]


def _pace(table: Sketch, column: int) -> list[Any]:
    header = table.header[column]
    is_of_cutting = "speed" in words_of(header) and (table.mapping.kind == "routings" or len(table.cells(column)) < 2)
    if not has_word(header, "pace") or is_of_cutting:
        return []
    return [cell for cell in _nonzero(table, column) if text_of(cell) not in _NEUTRAL_PACES]


def _teardown(table: Sketch, column: int) -> list[Any]:
    return _nonzero(table, column) if has_word(table.header[column], "teardown") else []


def _time_per_step(table: Sketch, column: int) -> list[Any]:
    is_time = table.meanings[column].role in ("setup", "changeover", "lag") and not table.is_void(column)
    return _nonzero(table, column) if is_time else []


def _shifts(table: Sketch, column: int) -> list[Any]:
    has_end = any(has_role_word(table.header[other], "to") for other in table.unused())
    is_start = has_role_word(table.header[column], "from") and has_end
    names_days = table.meanings[column].role == "days" and not all(map(is_numeric, table.cells(column)))
    return table.cells(column) if is_start or names_days else []


def _second_quantity(table: Sketch, column: int) -> list[Any]:
    taken, meaning = table.column_of("quantity"), table.meanings[column]
    if taken is None or meaning.role != "quantity" or meaning.rank > 1 or table.meanings[taken].rank == MAPPED:
        return []
    return [
        own
        for own, other in zip(table.grid.columns[column], table.grid.columns[taken])
        if is_numeric(own) and own != other
    ]


_JOBS = ("routings", "orders")
# The kinds of table, the sign, what it may mean, and a way to say that in a mapping.
_SIGNS: tuple[tuple[tuple[str, ...], Telling, str, str], ...] = (
    (_JOBS, _progress, "work that is done or under way", "leave out the finished steps"),
    (("machines", "routings", "people", "tools"), _out_of_use, "something that is out of use", "leave out those rows"),
    (
        ("routings", "machines"),
        _outside,
        "outside work, which has no queue",
        "give such steps a machine that the table of machines marks as unlimited",
    ),
    (("routings",), _marked("side_by_side"), "steps that run side by side", "make each branch a job"),
    (("routings",), _versions, "several versions of one routing", "pick one version"),
    (("machines", "routings"), _pace, "a pace that changes the times", "work out the times"),
    (("machines", "routings"), _teardown, "a teardown that holds the machine", "add it to the setup"),
    (("machines", "orders"), _time_per_step, "a time that each step takes as well", "join it to the routings"),
    (("machines", "people"), _shifts, "shifts", "make a table of shifts"),
    (_JOBS, _second_quantity, "the quantity too, and it differs from the other", "choose one"),
)


def _could_matter(table: Sketch, column: int) -> bool:
    meaning = table.meanings[column]
    is_label = (
        meaning.is_name
        or meaning.role in ("job", "item", "operation", "date")
        or has_word(table.header[column], "measures")
    )
    is_timed = meaning.unit is not None or table.is_void(column) or has_word(table.header[column], "bearing")
    has_content = not all(map(is_zero, table.cells(column)))
    return has_content and (is_timed or (meaning.role is not None and not is_label))


def _mend(table: Sketch, column: int) -> str:
    """Advice is given only where following it would change the plan in the way that it says."""
    meaning, kind, words = table.meanings[column], table.mapping.kind, set(words_of(table.header[column]))
    is_number = all(map(is_numeric, table.cells(column)))
    if meaning.role == "priority" and kind in _JOBS and is_number:
        return f"A priority may count either way. If more is more urgent, pass {table.flag('weight', column)}."
    if kind == "routings" and is_number and not meaning.odd_unit:
        if meaning.role == "capacity" and "machines" not in table.places:
            return f"If it counts equal machines, pass {table.flag('capacity', column)}."
        if meaning.role in ("setup", "changeover"):
            return f"To add it to each step's time, pass {table.flag('setup', column)}."
        if words & {"wait", "waiting", "queue", "wartezeit"}:
            return f"If it delays the next step, pass {table.flag('lag', column)}."
    return f"To work it in, use a mapping's query. If it does not matter, pass {table.flag('ignore', column)}."


def judge_columns(table: Sketch) -> None:
    """Also lists them as ignored in the mapping."""
    harmless = []
    for column in table.unused():
        signs = (
            (cells, meant, way)
            for kinds, telling, meant, way in _SIGNS
            if table.mapping.kind in kinds and (cells := telling(table, column))
        )
        if table.meanings[column].rank == MAPPED:
            table.ask(
                f"was named as the {table.meanings[column].role}, which these {table.mapping.kind} cannot use.",
                "Leave out that --column.",
                column,
            )
        elif sign := next(signs, None):
            cells, meant, way = sign
            mend = f"In a mapping's query, {way}. If it does not matter, pass {table.flag('ignore', column)}."
            table.ask(
                f"{quoted(cells[0])} may stand for {meant}. That is not modelled, and the plan would be wrong.",
                mend,
                column,
                cells[0],
            )
            continue
        elif _could_matter(table, column):
            odd = f' "{table.meanings[column].odd_unit}" is no unit of time.' * bool(
                table.is_void(column) and table.meanings[column].odd_unit
            )
            table.assume(
                f"could change the plan, but is not modelled, so it is taken to have no effect.{odd}",
                _mend(table, column),
                column,
            )
        elif table.header[column] or table.cells(column):
            harmless.append(table.grid.names[column])
        table.used[column] = "ignore"
    table.mapping.ignore = [table.grid.names[index] for index in sorted(table.used) if table.used[index] == "ignore"]
    if harmless:
        problem = f"these columns are not used, and are taken not to change the plan: {listed(harmless, 40)}."
        table.assume(problem, "If one does, name its role with --column ROLE=HEADER.")


def _needed_facts(table: Sketch, routings: Sketch, machines: set[str]) -> Iterator[str]:
    """What a table of no known kind says about the shop's own jobs, steps or machines."""
    owners = routings.texts(routings.column_of("job"), routings.column_of("item"))
    names = owners | machines | routings.texts(routings.column_of("operation"))
    about = [column for column in table.unused() if names & table.texts(column)]
    if any(table.meanings[each].role in ("after", "parent") or has_word(table.header[each], "links") for each in about):
        yield "what waits for what"
    if sum(table.meanings[each].role == "item" and bool(owners & table.texts(each)) for each in about) > 1:
        yield "the parts that an item is made of"
    is_keyed = any(table.meanings[each].role in ("job", "item", "operation", "machine", "centre") for each in about)
    if (
        is_keyed
        and any(each.role in ("time", "setup", "changeover", "lag") for each in table.meanings)
        and "machine" not in table.roles - routings.roles
    ):
        yield "further times"


def judge_table(table: Sketch, routings: Sketch, machines: set[str], is_picked: bool) -> None:
    """One that fits no kind. With a sheet picked, the user has said where the shop is."""
    try:
        facts = [] if is_picked or table.sheet.is_hidden else list(_needed_facts(table, routings, machines))
    except InputError:
        facts = []
    if facts:
        mend = "Join it to the routings in a mapping's query. To do without it, pick the routings with --sheet."
        table.ask(f"seems to hold {facts[0]}, which is not modelled in this form, and the plan would be wrong.", mend)
    else:
        problem = "is hidden, and " * table.sheet.is_hidden
        problem += f"is not used, since its columns {listed(table.header)} fit no known table. "
        problem += "What it says is not modelled."
        table.doubts.assumptions.append(Finding(problem, "If it matters, describe it in a mapping.", table.name))
