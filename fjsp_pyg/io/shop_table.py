"""A shop from a table with a row per option, or with a column per machine."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from fjsp_pyg.errors import InputError, listed, quoted, warn
from fjsp_pyg.io.headers import could_be_machine, unit_of
from fjsp_pyg.io.table import Table
from fjsp_pyg.problem.builder import Job, assemble, in_natural_order, numbers_in
from fjsp_pyg.problem.instance import Instance
from fjsp_pyg.problem.limits import MAX_MACHINES, MAX_OPERATIONS, check_size
from fjsp_pyg.problem.times import Time

_CANNOT = {"", "-", "--", "\u2013", "\u2014", "x", "n/a", "na", "n.a.", "none"}
_TOTALS = {"total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt"}
_NUMERIC = re.compile(r"\s*(?:[-+]?[\d.,:]*\d|#[A-Z])")  # also "4 h" and "#REF!", which are then refused


def step_order(names: list[str], rows_in_order: bool = True) -> list[str] | None:
    """Numbered steps go by number, and named steps by row. None if that leaves a doubt."""
    numbers = [Decimal(name.replace(",", ".")) for name in names if re.fullmatch(r"-?\d{1,18}([.,]\d{1,18})?", name)]
    keys: Sequence[Any] | None = numbers if len(numbers) == len(names) else numbers_in(names)
    if keys is None:
        return names if len(names) == 1 or (rows_in_order and numbers == sorted(numbers)) else None
    return [name for _, name in sorted(zip(keys, names))] if len(set(keys)) == len(keys) else None


class _Reader:
    def __init__(self, table: Table) -> None:
        self.table, self.columns = table, table.columns(("job", "operation", "machine", "time", "release"))
        self.jobs: dict[str, Job] = {}
        self.machines: dict[str, None] = {}
        self.first_row: dict[tuple[str, ...], Any] = {}  # of a release, an operation or an option
        self.scattered: set[str] = set()  # jobs whose operations are not listed one after the other
        self.job = self.operation = ""
        self.count = 0

    def begin_row(self, number: Any, cells: Sequence[Any], may_continue: bool) -> dict[str, Time]:
        """The options of the row's operation. An empty name repeats the one above, as merged cells are exported."""
        table, columns = self.table, self.columns
        job = table.text(cells[columns["job"]], number) or self.job
        operation = table.operation(cells[columns["operation"]], number)
        operation = operation or (self.operation if may_continue and job == self.job else "")
        if not job or not operation:
            raise InputError(
                f"{table.place(number)}: has no {'operation' if job else 'job'}. Fill it in, or remove the row."
            )
        if job not in self.jobs:
            self.jobs[job] = Job()
        elif job != self.job or (operation != self.operation and operation in self.jobs[job].operations):
            self.scattered.add(job)
        self.job, self.operation, operations = job, operation, self.jobs[job].operations
        if operation not in operations:
            operations[operation], self.first_row[job, operation] = {}, number
            self.count += 1
            if self.count > MAX_OPERATIONS:
                check_size(table.place(number), operations=self.count)
        elif not may_continue:
            raise self.conflict((job, operation), number, f"both list {quoted(job)} step {operation}")
        if "release" in columns and str(cells[columns["release"]]).strip() not in ("", "-"):
            release = table.time(cells[columns["release"]], number, columns["release"])
            if self.first_row.setdefault((job,), number) != number and release != self.jobs[job].release:
                raise self.conflict((job,), number, f"give {quoted(job)} different release times")
            self.jobs[job].release = release
        return operations[operation]

    def conflict(self, key: tuple[str, ...], number: Any, what: str) -> InputError:
        return InputError(f"{self.table.name}, rows {self.first_row[key]} and {number}: {what}. Keep one.")

    def read_options(self) -> list[int]:
        table, columns = self.table, self.columns
        table.require(columns, "machine", "time")
        self.require_one_unit(filter(None, (unit_of(table.header[index]) for index in self.time_columns())))
        for number, cells in table:
            options = self.begin_row(number, cells, may_continue=True)
            machine = table.text(cells[columns["machine"]], number)
            if not machine:
                raise InputError(f"{table.place(number)}: {quoted(self.job)} step {self.operation} has no machine.")
            time, key = table.time(cells[columns["time"]], number, columns["time"]), (self.job, self.operation, machine)
            self.first_row.setdefault(key, number)
            if options.setdefault(machine, time) != time:
                raise self.conflict(key, number, f"disagree on {quoted(self.job)} step {key[1]} on {quoted(machine)}")
            self.machines[machine] = None
            if len(self.machines) > MAX_MACHINES:
                check_size(table.place(number), machines=len(self.machines))
        self.machines = dict.fromkeys(in_natural_order(self.machines))
        return list(columns.values())

    def read_machine_columns(self) -> list[int]:
        table, taken = self.table, set(self.columns.values())
        names = {
            index: table.text(cell, "1")
            for index, cell in enumerate(table.header)
            if index not in taken and could_be_machine(cell)
        }
        if not names:
            table.require(self.columns, "machine")
        check_size(table.header_place, machines=len(names))
        if len(set(names.values())) < len(names):
            twice = {name for name in names.values() if list(names.values()).count(name) > 1}
            raise InputError(f"{table.header_place}: {listed(twice)} heads more than one column.")
        units = [unit_of(table.header[index], bracketed=True) for index in (*names, *self.time_columns())]
        self.require_one_unit(filter(None, units))
        timed: set[int] = set()
        worded: dict[int, tuple[Any, Any]] = {}  # a column of words alone is a remark; among times, a word is a fault
        for number, cells in table:
            options = self.begin_row(number, cells, may_continue=False)
            for index, machine in names.items():
                if (cell := cells[index]) == "" or (isinstance(cell, str) and cell.strip().casefold() in _CANNOT):
                    continue
                if isinstance(cell, bool) or (isinstance(cell, str) and not _NUMERIC.match(cell)):
                    worded.setdefault(index, (cell, number))
                else:
                    options[machine] = table.time(cell, number, index)
                    timed.add(index)
        for index in sorted(timed & worded.keys()):
            table.time(*worded[index], index)
        for (job, *operation), number in self.first_row.items():
            if operation and not self.jobs[job].operations[operation[0]]:
                raise InputError(
                    f"{table.place(number)}: {quoted(job)} step {operation[0]} has no machine. "
                    "Put a time under at least one machine."
                )
        self.machines = {name: None for index, name in names.items() if index not in worded}
        return [*taken, *(names.keys() - worded.keys())]

    def time_columns(self) -> list[int]:
        return [self.columns[role] for role in ("time", "release") if role in self.columns]

    def require_one_unit(self, units: Iterable[str]) -> None:
        if len(distinct := sorted(set(units))) > 1:
            raise InputError(f"{self.table.header_place}: the columns mix {' and '.join(distinct)}. Use one unit.")

    def in_order(self, job: str) -> dict[str, dict[str, Time]]:
        operations = self.jobs[job].operations
        where = self.table.place(self.first_row[job, next(iter(operations))])
        if len(operations) == 1 and job.casefold().rstrip(":") in _TOTALS:
            raise InputError(f"{where}: {quoted(job)} looks like a row of totals. Remove it, or rename the job.")
        order = step_order(list(operations), rows_in_order=job not in self.scattered)
        if order is None:
            raise InputError(
                f"{where}: the steps of {quoted(job)} have no clear order: {listed(operations)}. "
                "Give each its own number, or list them together, in order."
            )
        return {name: operations[name] for name in order}

    def warn_of_lookalikes(self, kind: str, names: Iterable[str]) -> None:
        seen: dict[str, str] = {}
        for name in names:
            other = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip(".").replace(" ", ""), name)
            if other != name:
                warn(f"{self.table.name}: {quoted(other)} and {quoted(name)} look alike, but are read as two {kind}.")
                return


def read_shop(table: Table) -> Instance:
    reader = _Reader(table)
    by_option = "machine" in reader.columns or "time" in reader.columns
    used = reader.read_options() if by_option else reader.read_machine_columns()
    if not reader.jobs:
        raise InputError(f"{table.header_place}: no operations follow the header.")
    jobs = {name: Job(reader.in_order(name), job.release) for name, job in reader.jobs.items()}
    instance = assemble(table.name, jobs, list(reader.machines))
    table.warn_unused(used)
    reader.warn_of_lookalikes("jobs", jobs)
    reader.warn_of_lookalikes("machines", reader.machines)
    return instance
