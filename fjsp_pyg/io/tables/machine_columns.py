"""A table with a column per machine. A column becomes a machine only on evidence."""

import re
from collections.abc import Collection

from fjsp_pyg.errors import InputError, listed, quoted, warn
from fjsp_pyg.io.guessing.headers import folded, has_word, is_measure, meaning_of, vocabulary, words_of
from fjsp_pyg.io.tables.table import Row, Table, is_blank
from fjsp_pyg.problem.limits import check_size

_NUMERIC = re.compile(r"\s*(?:[-+]?[\d.,:]*\d|#[A-Z])")  # also "4 h" and "#REF!", which are then refused
_ADVICE = "Name the machines with --column machines=HEADER for each, or other columns with --column ROLE=HEADER."


def has_time(row: Row, column: int) -> bool:
    cell = row[1][column]
    return not (isinstance(cell, str) and (not cell.strip() or folded(cell) in vocabulary("cannot")))


def _is_word(cell: object) -> bool:
    return isinstance(cell, bool) or (isinstance(cell, str) and not _NUMERIC.match(cell))


def _stem(header: object) -> str | None:
    """What is left of a numbered or lettered name, such as "M2" or "Bay B"."""
    match = re.fullmatch(r"(.*?)(?:\d+|\b[A-Z])(?:\s*[(\[].*)?", str(header).strip())
    return folded(match[1]) if match else None


def _has_machine_name(table: Table, column: int, stems: list[str | None]) -> bool:
    header, stem = table.header[column], _stem(table.header[column])
    return has_word(header, "machines") or stem in ("m", "mc") or (stem is not None and stems.count(stem) > 1)


def _candidates(table: Table, known: Collection[str]) -> list[int]:
    """Columns without another meaning. One of words alone is a remark; among times, a word is a fault."""
    found = []
    for index, header in enumerate(table.header):
        if index in table.used or is_blank(header):
            continue
        if str(header).strip() in known or (table.meanings[index].role is None and not is_measure(header)):
            cells = [row[1][index] for row in table.rows if has_time(row, index)]
            if not cells or not all(map(_is_word, cells)):
                found.append(index)
    return found


def find_machine_columns(table: Table, known: Collection[str]) -> list[int]:
    """`known` are the names in the table of machines, if there is one."""
    if mapped := table.candidates("machines"):
        return _checked(table, mapped)
    columns = _candidates(table, known)
    stems = [_stem(table.header[index]) for index in columns]
    if not columns or any(stem and meaning_of(stem).role == "time" for stem in stems):
        raise InputError(
            f"{table.header_place}: has no machine and time columns among {listed(table.header, 20)}. {_ADVICE}"
        )
    check_size(table.header_place, machines=len(columns))
    filled = [[index for index in columns if has_time(row, index)] for row in table.rows]
    with_gaps = set(columns) - set(columns).intersection(*filled)
    alone = {row[0] for row in filled if len(row) == 1}
    in_use = set().union(*filled)
    doubtful = []
    for index in columns:
        header = table.header[index]
        if (
            str(header).strip() in known
            or _has_machine_name(table, index, stems)
            or (index in alone and index in with_gaps)
        ):
            continue
        says_time = any(meaning_of(word).role == "time" for word in words_of(header))
        if index not in with_gaps or says_time or known:
            raise InputError(
                f"{table.header_place}: nothing shows that {quoted(header)} is a machine. "
                f"The headers are {listed(table.header, 20)}. {_ADVICE}"
            )
        doubtful.append(index)
    columns = [index for index in columns if index in in_use or index not in doubtful]
    if doubtful := [table.header[index] for index in doubtful if index in in_use]:
        machines = listed([table.header[index] for index in columns], 40)
        warn(
            f"{table.name}: these columns are read as machines: {machines}. If {listed(doubtful)} is none, "
            "pass --column ignore=HEADER."
        )
    return _checked(table, columns)


def _checked(table: Table, columns: list[int]) -> list[int]:
    names = [table.text(("1", table.header), index) for index in columns]
    if twice := {name for name in names if names.count(name) > 1}:
        raise InputError(f"{table.header_place}: {listed(twice)} heads more than one column.")
    table.used |= dict.fromkeys(columns, "times on this machine")
    return columns
