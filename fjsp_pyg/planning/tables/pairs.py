"""Changeovers and transport: times from one family or machine to another, as rows or as a matrix."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from fjsp_pyg.errors import InputError, listed, quoted
from fjsp_pyg.formats.sheets import text_of
from fjsp_pyg.planning.tables.clock import Clock
from fjsp_pyg.planning.tables.mapping import Column
from fjsp_pyg.planning.tables.resources import Resources
from fjsp_pyg.planning.tables.table import Table, name_of
from fjsp_pyg.shop.builder import Pairs
from fjsp_pyg.shop.limits import check_entries

FORBIDDEN = "forbidden"
Scope = tuple[str, ...]


class Entry(NamedTuple):
    time: Any  # or FORBIDDEN
    table: Table
    row: int


Entries = dict[tuple[str, str], Entry]


def _times(table: Table, column: Column, clock: Clock) -> list[Any]:
    marks = {FORBIDDEN, *table.mapping.forbidden} if table.mapping.kind == "changeovers" else set()
    texts = {text_of(cell) for cell in set(table.cells(column)) if isinstance(cell, str)}
    marked = {text for text in texts if column.values.get(text, text) in marks}
    plain = Column(column.header, column.unit, values={**column.values, **dict.fromkeys(marked, "")})
    times = clock.durations(table, plain)
    return (
        [FORBIDDEN if text_of(cell) in marked else time for cell, time in zip(table.cells(column), times)]
        if marked
        else times
    )


def _read(table: Table, clock: Clock) -> Iterator[tuple[Sequence[str], Sequence[str], Sequence[Any]]]:
    """Columns of sources, targets and times. In a matrix, a row is the one before and a column the one after."""
    sources = table.names(table.require("source"))
    if table.mapping.matrix:
        for header in table.unmapped():
            yield sources, [name_of(header)] * len(table), _times(table, Column(header), clock)
        return
    times = _times(table, table.column(table.require("time")), clock)
    table.faults.report()
    for row in (row for row, time in enumerate(times) if time is None):
        table.fault(row, "is empty, but needs a time.", "Fill it in, or remove the row.", "time")
    yield sources, table.names(table.require("target")), times


def _keep(known: Entries, pair: tuple[str, str], entry: Entry) -> None:
    if (first := known.setdefault(pair, entry)).time != entry.time:
        what = f"disagree on the time from {quoted(pair[0])} to {quoted(pair[1])}"
        if first.table is entry.table:
            entry.table.conflict(first.row, entry.row, what)
        else:
            entry.table.fault(entry.row, f"this and {first.table.name} {what}.", "Keep one.")


def _merged(by_breadth: Sequence[tuple[int, Entries]]) -> dict[tuple[str, str], Any]:
    """A row for fewer machines overrides one for more."""
    times: dict[tuple[str, str], Any] = {}
    for breadth in sorted({breadth for breadth, _ in by_breadth}, reverse=True):
        first, *others = (entries for own, entries in by_breadth if own == breadth)
        level = dict(first) if others else first
        for pair, entry in (item for entries in others for item in entries.items()):
            _keep(level, pair, entry)
        times |= {pair: entry.time for pair, entry in level.items()}
    return times


def read_transport(tables: Sequence[Table], resources: Resources, clock: Clock) -> Pairs:
    by_breadth: dict[int, Entries] = {}
    count = 0
    for table in tables:
        for sources, targets, times in _read(table, clock):
            for row in (row for row, time in enumerate(times) if time is not None):
                try:
                    origins, ends = resources.named(sources[row]), resources.named(targets[row])
                except InputError as error:
                    table.blame(row, error)
                    continue
                check_entries(table.name, count := count + len(origins) * len(ends), "transport times")
                known = by_breadth.setdefault(len(origins) * len(ends), {})
                for pair in ((origin, end) for origin in origins for end in ends):
                    _keep(known, pair, Entry(times[row], table, row))
    return _merged(list(by_breadth.items()))


def _scopes(table: Table, resources: Resources) -> list[Scope]:
    if (name := table.mapping.machine) is None:
        return resources.scopes(table)
    if name not in resources or "machine" in table or "centre" in table:
        problem = (
            f"is mapped as being for {quoted(name)}, which must be a machine or a work centre, and the only one named."
        )
        table.faults.stop(table.finding(None, problem, "Correct the mapping."))
    return [tuple(resources.named(name, prefers_centre=True))] * len(table)


def read_changeovers(
    tables: Sequence[Table], families: Collection[str], resources: Resources, clock: Clock
) -> set[str]:
    """Machines that the same rows are for share one matrix. Returns the families that the tables name."""
    by_scope: dict[Scope, Entries] = {}
    named: set[str] = set()
    for table in tables:
        own = [by_scope.setdefault(scope, {}) for scope in _scopes(table, resources)]
        strangers = set[str]()
        for sources, targets, times in _read(table, clock):
            named.update(sources, targets)
            for row, (source, target, time) in enumerate(zip(sources, targets, times)):
                if time is None or (time is FORBIDDEN and source == target):  # a crossed-out diagonal forbids nothing
                    continue
                if source in families and target in families:
                    _keep(own[row], (source, target), Entry(time, table, row))
                elif (name := target if source in families else source) not in strangers:
                    strangers.add(name)
                    mend = "Correct it, or name the families' column with --column family=HEADER."
                    table.fault(row, f"{quoted(name)} is no family. They are {listed(sorted(families))}.", mend)
    scopes_of: dict[str, list[Scope]] = {}
    for scope in by_scope:
        for name in scope:
            scopes_of.setdefault(name, []).append(scope)
    matrices: dict[tuple[Scope, ...], tuple[Pairs, list[tuple[str, str]]]] = {}
    for name, scopes in scopes_of.items():
        if (key := tuple(scopes)) not in matrices:
            cells = _merged([(len(scope), by_scope[scope]) for scope in scopes])
            forbidden = [pair for pair, time in cells.items() if time is FORBIDDEN]
            matrices[key] = {pair: time for pair, time in cells.items() if time is not FORBIDDEN}, forbidden
        resources.machines[name].changeovers, resources.machines[name].forbidden = matrices[key]
    return named
