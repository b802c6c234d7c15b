"""The columns that hold durations and dates: their units, and how many pieces a time is for."""

from collections.abc import Sequence

from fjsp_pyg.errors import quoted
from fjsp_pyg.formats.dates import looks_like_date
from fjsp_pyg.formats.headers import MAPPED, has_role_word, has_word, pieces_in, unit_named, vocabulary, words_of
from fjsp_pyg.formats.sheets import folded, is_blank, text_of
from fjsp_pyg.planning.guessing.sketch import Sketch, is_numeric, is_zero
from fjsp_pyg.planning.reading import Reading
from fjsp_pyg.planning.tables.options import WHOLE_LOT

_SERIALS = range(36_526, 73_051)  # how a spreadsheet counts the days from 2000 to 2099
_UNIT_ROLES = {"time": "unit", "machines": "unit", "setup": "setup_unit", "lag": "lag_unit"}


def give_duration(table: Sketch, role: str, column: int) -> int:
    meaning = table.meanings[column]
    return table.give(role, column, unit=meaning.unit, per=meaning.pieces or None if role != "lag" else None)


def propose_unit_columns(table: Sketch) -> None:
    """A column of units belongs to the time whose header it repeats, or else to all that have none of their own."""
    durations = {role: columns[0] for role, columns in table.places.items() if role in _UNIT_ROLES}
    for column in table.unused():
        texts = table.texts(column)
        header = table.header[column]
        units = {folded(text): unit for text in texts if (unit := unit_named(text))}
        if not units or not (
            has_word(header, "unit_header") or (len(units) == len(texts) and max(map(len, units)) > 1)
        ):
            continue
        shared = {
            role: len({*words_of(header)} & {*words_of(table.header[own])} - {"time"})
            for role, own in durations.items()
        }
        bare = [role for role, own in durations.items() if not table.meanings[own].unit]
        is_only = (
            sum(has_word(table.header[each], "unit_header") for each in table.unused()) < 2
            and "unit" not in table.places
        )
        before = [role for role, own in durations.items() if own == column - 1]
        roles = [role for role in shared if shared[role] == max(shared.values()) > 0] or (bare if is_only else before)
        for role in (_UNIT_ROLES[each] for each in roles):
            if role not in table.places:
                table.give(role, column)
                table.translate(role, units)


def _basis_of(text: str) -> int | str | None:
    words = folded(text)
    pieces, rest = pieces_in(words) if pieces_in(words)[0] is not None else pieces_in(f"per {words}")
    if words == "fixed":
        return WHOLE_LOT
    # A date or a drawing's number may have a slash too, so the cell must say nothing else.
    is_whole_cell = not is_numeric(text) and (not rest.strip() or unit_named(rest.strip()) in ("s", "min", "h"))
    return None if not is_whole_cell else WHOLE_LOT if pieces == 0 else pieces


def propose_basis(table: Sketch) -> None:
    """A column that says of each row how many pieces its time is for."""
    if table.take("per") is not None:
        return
    for column in table.unused():
        texts = table.texts(column)
        bases = {folded(text): basis for text in texts if len(texts) < 20 and (basis := _basis_of(text))}
        # A column of "pcs" alone is the unit of a quantity, and says nothing of the times.
        is_said = WHOLE_LOT in bases.values() or any(pieces_in(text)[0] for text in bases)
        if (
            is_said
            and len(bases) == len({*map(folded, texts)})
            and (len({*bases.values()}) > 1 or any(pieces_in(text)[0] is not None for text in bases))
        ):
            table.give("per", column)
            return table.translate("per", bases)


def are_complementary(table: Sketch, one: int, other: int) -> bool:
    """Whether no row has a time in both columns."""
    rows = set(zip(table.grid.columns[one], table.grid.columns[other]))
    return all(any(is_blank(cell) or is_zero(cell) or cell == "-" for cell in row) for row in rows)


def settle_pieces(table: Sketch, counting: Sketch, are_shared: bool, reading: Reading) -> None:
    """`counting` is the table that has the quantities, if any has."""
    has_quantity = "quantity" in counting.places
    role = "time" if "time" in table.places else "machines"
    columns = table.places[role]
    pieces = {table.meanings[column].pieces for column in columns}
    if role == "machines" and len(pieces) > 1:
        table.ask("some times are per piece, and some are not.", "Make the headers agree.")
    elif reading.per_piece and 0 in pieces:
        table.ask("is for the whole lot, but --per-piece says otherwise.", "Leave that out.", columns[0])
    elif reading.per_piece and not has_quantity:
        table.ask("--per-piece needs quantities.", "Name their column with --column quantity=HEADER.")
    elif not has_quantity and (any(pieces) or "per" in table.places):
        problem = "is per piece, but no quantity was found, so each job is one piece."
        table.assume(problem, "Name its column with --column quantity=HEADER.", columns[0])
    elif has_quantity and pieces == {None} and "per" not in table.places:
        if are_shared or reading.per_piece:
            table.amend(role, per=1)
        elif counting.texts(quantity := counting.places["quantity"][0]) - {"1"}:
            ignore = counting.flag("ignore", quantity)
            mend = f'If per piece, pass --per-piece. If not, add "per lot" to the header, or pass {ignore}.'
            table.ask("may be for one piece or for the whole lot, and nothing says which.", mend, columns[0])


def shop_unit(table: Sketch, reading: Reading) -> str | None:
    """That of the operations' times."""
    columns = table.places.get("time") or table.places.get("machines") or []
    for column in columns:
        if reading.unit and table.meanings[column].unit not in (None, reading.unit):
            table.ask(
                f"is in {table.meanings[column].unit}, but --unit says {reading.unit}.", "Leave that out.", column
            )
    units = [table.meanings[column].unit for column in columns]
    by_row = {unit_named(text) for text in table.texts(table.column_of("unit"))}
    unit = (
        reading.unit
        or next(filter(None, units), None)
        or next((each for each in ("s", "min", "h", "d") if each in by_row), None)
    )
    has_other_units = unit or any(
        table.meanings[column].unit for column in table.used if table.used[column] != "ignore"
    )
    for column in (each for each in columns if table.meanings[each].odd_unit and table.meanings[each].rank != MAPPED):
        if has_other_units and table.meanings[column].odd_unit in vocabulary("abstract_units"):
            table.ask(
                f"is in {quoted(table.meanings[column].odd_unit)}, which cannot be converted.",
                "Write it in s, min, h or d.",
                column,
            )
    return unit


def _are_serials(cells: Sequence[object]) -> bool:
    wholes = [
        text_of(cell).replace(",", ".").partition(".")[0]
        for cell in cells
        if not looks_like_date(cell) and not is_zero(cell)
    ]
    placeholders = ("1", "2958465")
    return any(each not in placeholders for each in wholes) and all(
        each in placeholders or (each.isdecimal() and int(each) in _SERIALS) for each in wholes
    )


def take_moment(table: Sketch, role: str, *others: str, is_dated: bool) -> int | None:
    """`is_dated`: the shop has a start, or its times are in hours or days, of which nobody plans 40,000."""
    if (column := table.pick(role, *others)) is None:
        return None
    unit = table.meanings[column].unit
    cells = table.cells(column)
    says_date = has_role_word(table.header[column], "date") or any(map(looks_like_date, cells[:100]))
    if not (_are_serials(cells) and (says_date or not unit)):
        return table.give(role, column, unit=unit)
    if not says_date and is_dated:
        table.assume(
            "its numbers are read as a spreadsheet's dates.", "If they are not, give the header a unit.", column
        )
    if not says_date and not is_dated and table.meanings[column].rank != MAPPED:
        mend = f'Put "date" or a unit into the header. For plain times, {table.flag(role, column)} will do.'
        table.ask("its numbers may be plain times, or a spreadsheet's dates.", mend, column)
    return table.give(role, column, serial_dates=says_date or is_dated)
