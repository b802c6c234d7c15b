"""A table with a column per machine. A column becomes a machine only on evidence."""

import re
from collections.abc import Collection, Sequence

from fjsp_pyg.errors import listed, quoted
from fjsp_pyg.formats.headers import MAPPED, has_role_word, has_word, is_measure, meaning_of, vocabulary
from fjsp_pyg.formats.sheets import folded, is_blank, text_of
from fjsp_pyg.planning.guessing.sketch import Sketch
from fjsp_pyg.shop.limits import check_size

_LIKE_A_TIME = re.compile(r"[-+]?[\d.,:]*\d|#[A-Z]")  # also "4 h" and "#REF!", which are then refused
_ADVICE = "Name the machines with --column machines=HEADER for each, or other columns with --column ROLE=HEADER."


def says_cannot(cell: object) -> bool:
    return isinstance(cell, str) and (is_blank(cell) or folded(cell) in vocabulary("cannot"))


def stem_of(header: str) -> str | None:
    """What is left of a numbered or lettered name, such as "M2" or "Bay B"."""
    match = re.fullmatch(r"(.*?)(?:\d+|\b[A-Z])(?:\s*[(\[].*)?", header)
    return folded(match[1]) if match else None


def _holds_times(table: Sketch, column: int) -> bool:
    """One of words alone is a remark. Among times, a word is a fault."""
    cells = [cell for cell in table.cells(column) if not says_cannot(cell)]
    return not cells or any(_LIKE_A_TIME.match(text_of(cell)) for cell in cells)


def possible_machines(table: Sketch, known: Collection[str]) -> list[int]:
    """Columns of times that have no other meaning. A single letter may be a word in some language, but not here."""
    return [
        index
        for index in table.unused()
        if (header := table.header[index])
        and (header in known or len(header) == 1 or (table.meanings[index].role is None and not is_measure(header)))
        and _holds_times(table, index)
    ]


def _filled(table: Sketch, column: int) -> list[bool]:
    has_time = {cell: not says_cannot(cell) for cell in set(table.grid.columns[column])}
    return list(map(has_time.__getitem__, table.grid.columns[column]))


def _sole_times(table: Sketch, columns: Sequence[int]) -> list[int]:
    """Columns such as "Transport" that would be a lag, but hold the only time of some step."""
    others = [
        index
        for index in table.unused()
        if table.meanings[index].role in ("lag", "setup") and table.meanings[index].rank != MAPPED
    ]
    covered = [any(row) for row in zip(*(_filled(table, index) for index in columns))] if others else []
    return [index for index in others if any(own and not has for own, has in zip(_filled(table, index), covered))]


def _is_named(header: str, stems: list[str | None], known: Collection[str]) -> bool:
    """Like a machine, or as one of a numbered series."""
    stem = stem_of(header)
    return (
        header in known or has_word(header, "machines") or stem in ("m", "mc") or bool(stem and stems.count(stem) > 1)
    )


def find_machine_columns(table: Sketch, known: Collection[str]) -> list[int]:
    """`known` are the names in the table of machines, if there is one. Empty if a question was asked."""
    if named := table.candidates("machines"):
        return named
    columns = possible_machines(table, known)
    stems = [stem_of(table.header[index]) for index in columns]
    if not columns or any(stem and meaning_of(stem).role == "time" for stem in stems):
        table.ask(f"has no machine and time columns among {listed(table.header, 20)}.", _ADVICE)
        return []
    check_size(table.name, machines=len(columns))
    columns = sorted({*columns, *_sole_times(table, columns)})
    if all(_is_named(table.header[index], stems, known) for index in columns):
        return columns
    filled = {index: _filled(table, index) for index in columns}
    counts = list(map(sum, zip(*filled.values())))
    with_gaps = {index for index in columns if not all(filled[index])}

    def is_evident(index: int) -> bool:
        is_alone = index in with_gaps and any(own and count == 1 for own, count in zip(filled[index], counts))
        return is_alone or _is_named(table.header[index], stems, known)

    doubtful = [index for index in columns if not is_evident(index)]
    # Where no column has a gap, as in a shop in which every machine can do everything, none stands out as a measure.
    has_measures = any(
        index not in columns and not table.meanings[index].role and _holds_times(table, index)
        for index in table.unused()
    )
    is_all_alike = len(columns) > 1 and not with_gaps and not has_measures
    for index in doubtful:
        if known or has_role_word(table.header[index], "time") or not (index in with_gaps or is_all_alike):
            table.ask(
                f"nothing shows that {quoted(table.header[index])} is a machine, among {listed(table.header, 20)}.",
                _ADVICE,
            )
            return []
    columns = [index for index in columns if index not in doubtful or any(filled[index])]
    if not columns:
        table.ask(f"has no times under {listed(table.header, 20)}.", _ADVICE)
    if headers := [table.header[index] for index in doubtful if index in columns and len(table.header[index]) > 1]:
        flags = " ".join(table.flag("machines", index) for index in columns)
        mend = f"If not, pass --column ignore=HEADER. If they are, add: {flags}"
        table.ask(f"{listed(headers, 40)} may be machines, or numbers of another kind.", mend)
    return columns
