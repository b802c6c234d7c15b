"""Changeovers and transport: times from one family or machine to another, as rows or as a matrix."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from fjsp_pyg.errors import InputError, listed, quoted
from fjsp_pyg.io.guessing.headers import header_key, meaning_of
from fjsp_pyg.io.tables.clock import Clock
from fjsp_pyg.io.tables.machine_columns import has_time
from fjsp_pyg.io.tables.resources import Resources
from fjsp_pyg.io.tables.table import Row, Table
from fjsp_pyg.problem.builder import Pairs
from fjsp_pyg.problem.limits import check_entries
from fjsp_pyg.problem.times import Time

TIME_ROLES = ("time", "changeover", "setup", "lag")


class Entry(NamedTuple):
    row: Row
    scope: int | None  # the column that says on which machines it holds
    source: str
    target: str
    time: Time


def matrix_labels(table: Table) -> int | None:
    """The column whose cells are among the headers after it, if the table is such a matrix."""
    for column in range(min(2, len(table.header) - 1)):
        headers = {table.text(("1", table.header), index) for index in range(column + 1, len(table.header))}
        labels = {table.text(row, column) for row in table.rows}
        if (
            len(labels) > 1
            and 2 * len(labels & headers) >= max(len(labels), 2)
            and table.meanings[-1].role not in TIME_ROLES
        ):
            return column
    return None


def read_entries(table: Table, clock: Clock) -> list[Entry]:
    if (labels := matrix_labels(table)) is not None:
        return list(_matrix_entries(table, labels, clock))
    source, target = table.require("source", "from", called="from"), table.require("target", "to", called="to")
    time, machine, centre = table.require(*TIME_ROLES), table.take("machine"), table.take("centre")
    return [
        Entry(
            row,
            machine if table.text(row, machine) else centre,
            table.text(row, source),
            table.text(row, target),
            clock.duration(table, row, time),
        )
        for row in table.rows
    ]


def _matrix_entries(table: Table, labels: int, clock: Clock) -> Iterator[Entry]:
    """A row is the one before, and a column the one after. The corner or the title may name the unit."""
    if labels and table.meanings[0].role not in ("machine", "centre"):
        raise InputError(f"{table.header_place}: the column before a matrix must name machines or work centres.")
    unit = meaning_of(str(table.header[labels])).unit or meaning_of(table.title).unit
    table.used |= dict.fromkeys(range(len(table.header)), "to") | {labels: "from"} | ({0: "machine"} if labels else {})
    for row in table.rows:
        for column in range(labels + 1, len(table.header)):
            if has_time(row, column):
                target = table.text(("1", table.header), column)
                yield Entry(
                    row,
                    0 if labels else None,
                    table.text(row, labels),
                    target,
                    clock.duration(table, row, column, unit),
                )


def is_transport(entries: list[Entry], resources: Resources, families: Collection[str]) -> bool:
    names = {name for entry in entries for name in (entry.source, entry.target)}
    return sum(name in resources for name in names) > sum(name in families for name in names)


def _keep(table: Table, known: dict[Any, tuple[int, Time, Any]], key: Any, breadth: int, entry: Entry) -> None:
    """A row for fewer machines overrides one for more."""
    old_breadth, time, first = known.setdefault(key, (breadth, entry.time, entry.row[0]))
    if breadth < old_breadth:
        known[key] = breadth, entry.time, entry.row[0]
    elif breadth == old_breadth and time != entry.time:
        raise table.conflict(
            first, entry.row[0], f"disagree on the time from {quoted(entry.source)} to {quoted(entry.target)}"
        )


class PairTimes:
    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._transport: dict[tuple[str, str], tuple[int, Time, Any]] = {}
        self._changeovers: dict[tuple[str, str, str], tuple[int, Time, Any]] = {}

    def add_transport(self, table: Table, entries: list[Entry]) -> None:
        count = 0
        for entry in entries:
            origins, targets = (
                self._resources.named(name, table.place(entry.row[0])) for name in (entry.source, entry.target)
            )
            check_entries(table.place(entry.row[0]), count := count + len(origins) * len(targets), "transport times")
            for key in ((origin, target) for origin in origins for target in targets):
                _keep(table, self._transport, key, len(origins) * len(targets), entry)

    def _titled(self, table: Table) -> list[str] | None:
        """The machines that a matrix's corner or title names."""
        text = f" {header_key(f'{table.title} {table.header[0]}').replace('_', ' ')} "
        names = [
            name
            for name in self._resources.names()
            if f" {header_key(name).replace('_', ' ')} " in text and not name.isdigit()
        ]
        return self._resources.named(max(names, key=len), table.name, prefers_centre=True) if names else None

    def add_changeovers(self, table: Table, entries: list[Entry], families: Collection[str]) -> None:
        titled, count = self._titled(table), 0
        for entry in entries:
            where = table.place(entry.row[0])
            for name in (entry.source, entry.target):
                if name not in families:
                    known = (
                        f"The families are {listed(families)}"
                        if families
                        else "Name the operations' families with --column family=HEADER"
                    )
                    raise InputError(f"{where}: {quoted(name)} is no family, machine or work centre. {known}.")
            machines = (
                titled if titled and entry.scope is None else self._resources.in_cell(table, entry.row, entry.scope)
            )
            check_entries(where, count := count + len(machines), "changeovers")
            for machine in machines:
                _keep(table, self._changeovers, (machine, entry.source, entry.target), len(machines), entry)

    def apply(self) -> Pairs:
        """Give the machines their changeovers, and return the transport."""
        for (machine, source, target), (_, time, _) in self._changeovers.items():
            self._resources.machines[machine].changeovers[source, target] = time
        return {pair: time for pair, (_, time, _) in self._transport.items()}
