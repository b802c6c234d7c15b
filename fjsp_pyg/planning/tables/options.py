"""What each row of the routings offers: machines, with the time that the step takes there."""

import functools
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.formats.sheets import folded
from fjsp_pyg.planning.tables.clock import Clock
from fjsp_pyg.planning.tables.mapping import Column
from fjsp_pyg.planning.tables.resources import Resources, capacities, display_names, split_names
from fjsp_pyg.planning.tables.table import Table, name_of
from fjsp_pyg.shop.particulars import Work
from fjsp_pyg.shop.times import Time, exact

WHOLE_LOT = "lot"


Options = tuple[tuple[Sequence[str], Work], ...]  # a row's


def total(*times: Time | None) -> Time:
    given = [time for time in times if time]
    if len(given) < 2:
        return given[0] if given else 0
    return exact(sum((Fraction(time) for time in given), Fraction()))


def _pieces(table: Table, cell: Any) -> Time:
    if folded(cell) == WHOLE_LOT:
        return 0
    if not (pieces := table.number(cell, "number of pieces")):
        raise InputError(f'a time cannot be for 0 pieces. Write their number, or "{WHOLE_LOT}".')
    return pieces


@functools.lru_cache(maxsize=2**16)
def _work(is_setup: bool, time: Time, pieces: Time | None) -> Work:
    if pieces:
        return Work(each=time if pieces == 1 else exact(Fraction(time) / Fraction(pieces)))
    return Work(setup=time) if is_setup else Work(fixed=time)


@functools.lru_cache(maxsize=2**16)
def _added(*parts: Work | None) -> Work:
    return Work(*map(total, *filter(None, parts)))


def _works(table: Table, role: str, column: Column, clock: Clock, per_piece: bool) -> list[Work | None]:
    is_setup = role == "setup"
    usual = column.per or int(per_piece and not is_setup)
    is_rate = bool(usual) or ("per" in table and not is_setup)
    times = clock.durations(table, column, "setup_unit" if is_setup else "unit", is_rate)
    if "per" in table and not is_setup:
        pieces = table.read(table.column("per"), functools.partial(_pieces, table), usual or None)
        table.faults.report()
        for row in (row for row, time in enumerate(times) if time and pieces[row] is None):
            table.fault(row, "is empty, so it is not known how many pieces the time is for.", "Fill it in.", "per")
        return [None if time is None else _work(False, time, own) for time, own in zip(times, pieces)]
    works = {time: None if time is None else _work(is_setup, time, usual) for time in set(times)}
    return list(map(works.__getitem__, times))


def _summed(columns: list[list[Work | None]], rows: int) -> list[Work | None]:
    if len(columns) < 2:
        return columns[0] if columns else [None] * rows
    return [_added(*parts) if any(parts) else None for parts in zip(*columns)]


def _machines_by_row(table: Table, resources: Resources) -> list[Sequence[str]]:
    key = table.require("machine", "centre")
    owns, centres = table.names(key), table.names("centre")
    cells = list(zip(owns, centres))
    firsts = dict(zip(reversed(cells), range(len(cells) - 1, -1, -1)))

    def names_in(text: str, role: str) -> list[str]:
        return [] if not text else [text] if text in resources else split_names(text, table.column(role).separator)

    if not resources.is_closed:
        names = {text: names_in(text, key) for text in set(owns)}
        shown = display_names(owns, table.names("machine_name")) if "machine_name" in table else {}
        counts = capacities(table, list(map(names.__getitem__, owns))) if "capacity" in table else {}
        for own, centre in dict.fromkeys(cells):
            for name in names[own]:
                if name not in resources:
                    resources.add(table, firsts[own, centre], shown.get(name, name), counts.get(name, 1), name)
                if key == "machine" and centre:
                    resources.join_centre(centre, resources.named(name))
    found: dict[tuple[str, str], Sequence[str]] = {}
    for own, centre in dict.fromkeys(cells):
        text, role = (own, key) if own or not centre else (centre, "centre")
        try:
            machines = (each for name in names_in(text, role) for each in resources.named(name, role == "centre"))
            found[own, centre] = tuple(dict.fromkeys(machines))
        except InputError as error:
            found[own, centre] = ()
            table.blame(firsts[own, centre], error, table.column(role).header)
    return list(map(found.__getitem__, cells))


def _long_options(table: Table, resources: Resources, clock: Clock, per_piece: bool) -> list[Options]:
    machines = _machines_by_row(table, resources)
    works = _summed(
        [_works(table, "time", each, clock, per_piece) for each in table.mapping.columns["time"]], len(table)
    )
    table.faults.report()
    if None in works:
        for row in (row for row, work in enumerate(works) if work is None and machines[row]):
            table.fault(row, "is empty, but needs a time.", "Fill it in, or remove the row.", "time")
    return [((own, work),) if own and work else () for own, work in zip(machines, works)]


def _wide_options(table: Table, resources: Resources, clock: Clock, per_piece: bool) -> list[Options]:
    columns = table.mapping.columns["machines"]
    machines = list[Sequence[str]]()
    for column in columns:
        try:
            name = name_of(column.header)
        except InputError as error:
            table.faults.stop(table.finding(None, str(error).removeprefix(": "), ""))
        if resources.is_closed and name not in resources:
            table.fault(None, f"{quoted(name)} is no machine or work centre.", "Add it to the table of machines.", name)
        machines.append(resources.named(name) if name in resources else resources.add(table, None, name))
    resources.is_closed = True  # the columns give their order
    by_column = [_works(table, "machines", column, clock, per_piece) for column in columns]
    return [tuple((own, work) for own, work in zip(machines, works) if work) for works in zip(*by_column)]


def read_options(table: Table, resources: Resources, clock: Clock, per_piece: bool) -> list[Options]:
    """By row."""
    is_wide = table.require("time", "machines") == "machines"
    if "machines" in table and table.mapping.columns.keys() & {"time", "machine", "centre", "capacity"}:
        problem = "has a column for each machine, so it cannot have a time, machine, centre or capacity as well."
        table.faults.stop(table.finding(None, problem, "Keep one of the two layouts in the mapping."))
    setups = _summed(
        [_works(table, "setup", each, clock, False) for each in table.mapping.columns.get("setup", ())], len(table)
    )
    options = (_wide_options if is_wide else _long_options)(table, resources, clock, per_piece)
    if "setup" not in table:
        return options
    return [tuple((own, _added(work, setup)) for own, work in row) for row, setup in zip(options, setups)]
