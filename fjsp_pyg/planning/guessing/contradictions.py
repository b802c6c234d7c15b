"""Where a header says what a saved mapping does not, it is followed. Where the two disagree, that is a question."""

import dataclasses
from collections.abc import Iterator

from fjsp_pyg.errors import Finding
from fjsp_pyg.formats.headers import meaning_of
from fjsp_pyg.planning.reading import Reading
from fjsp_pyg.planning.tables.mapping import DURATIONS, MOMENTS, Column, ShopMapping, TableMapping


def _has_units_by_row(table: TableMapping, role: str) -> bool:
    return (f"{role}_unit" if role in ("setup", "lag") else "unit") in table.columns


def _with_header_unit(table: TableMapping, role: str, column: Column, reading: Reading) -> Column:
    is_unstated = not (column.unit or table.unit or _has_units_by_row(table, role))
    if role in MOMENTS and is_unstated:
        return dataclasses.replace(column, unit=meaning_of(column.header).unit)
    if role in DURATIONS and is_unstated and not reading.unit:
        return dataclasses.replace(column, unit=meaning_of(column.header).unit)
    return column


def _problems(
    table: TableMapping, role: str, column: Column, reading: Reading, counts: bool
) -> Iterator[tuple[str, str]]:
    """Each with its mend. `counts`: whether the mapping has quantities."""
    said = meaning_of(column.header)
    unit = table.unit or reading.unit
    if said.unit and unit and said.unit != unit and not column.unit and not _has_units_by_row(table, role):
        yield f"says {said.unit}, but the mapping reads it in {unit}.", f'Give the column unit = "{said.unit}".'
    if role == "lag" or said.pieces is None or "per" in table.columns or not counts:
        return
    pieces = column.per or int(reading.per_piece and role != "setup")
    if pieces != said.pieces:
        meant, read = (f"for {each} piece(s)" if each else "for the whole lot" for each in (said.pieces, pieces))
        mend = f"Give the column per = {said.pieces}." if said.pieces else "Leave out per and per_piece."
        yield f"is {meant}, but the mapping reads it as {read}.", mend


def following_headers(mapping: ShopMapping, reading: Reading) -> tuple[ShopMapping, list[Finding]]:
    tables, questions = list[TableMapping](), list[Finding]()
    counts = any("quantity" in table.columns for table in mapping.tables)
    for table in mapping.tables:
        columns = {
            role: [_with_header_unit(table, role, column, reading) for column in own]
            for role, own in table.columns.items()
        }
        tables.append(dataclasses.replace(table, columns=columns))
        for role in (each for each in DURATIONS if each in columns):
            for column in columns[role]:
                problems = _problems(table, role, column, reading, counts)
                questions += [Finding(*problem, table.source, None, column.header) for problem in problems]
    return dataclasses.replace(mapping, tables=tables), questions
