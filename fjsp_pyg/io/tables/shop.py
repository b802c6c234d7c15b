"""Joining tables into a shop. Each is recognised by its columns."""

import unicodedata
from collections.abc import Iterable, Sequence
from fractions import Fraction

from fjsp_pyg.errors import InputError, listed, quoted, warn
from fjsp_pyg.io.dates import clock_time, looks_like_date
from fjsp_pyg.io.guessing.headers import header_key, mapped_roles
from fjsp_pyg.io.reading import Reading
from fjsp_pyg.io.tables.clock import Clock
from fjsp_pyg.io.tables.orders import Columns, Order, build_jobs, join_orders
from fjsp_pyg.io.tables.pairs import TIME_ROLES, PairTimes, is_transport, matrix_labels, read_entries
from fjsp_pyg.io.tables.periods import Shifts, read_downtime, says
from fjsp_pyg.io.tables.resources import Resources
from fjsp_pyg.io.tables.routings import Routings
from fjsp_pyg.io.tables.table import Table
from fjsp_pyg.problem.builder import Job, Pairs, assemble
from fjsp_pyg.problem.calendars import Calendar
from fjsp_pyg.problem.instance_data import InstanceData
from fjsp_pyg.problem.times import common_ticks, to_ticks


def kind_of(table: Table) -> str | None:
    roles = table.roles
    has_owner, has_machine = roles & {"job", "item"}, roles & {"machine", "centre"}
    if has_owner and (roles & {"operation", "sequence", "machines"} or (has_machine and "time" in roles)):
        return "operations"
    has_ends = roles & {"from", "source"} and roles & {"to", "target"}
    if has_ends and not has_owner:
        if "days" in roles and not roles & {"source", "target", "date"} and _names_days(table):
            return "shifts"
        is_period = says(table, "resting") or not roles & {"source", "target", *TIME_ROLES} or _holds_dates(table)
        return "downtime" if is_period else "pairs"
    try:
        if matrix_labels(table) is not None:
            return "pairs"
    except InputError:  # notes need not be a table at all
        return None
    if has_owner:
        if has_machine:
            return "operations" if "due" not in roles and "release" not in roles else "orders"
        return (
            "orders"
            if roles & {"quantity", "release", "due", "weight", "priority", "after", "parent"} or len(has_owner) > 1
            else None
        )
    if "date" in roles and says(table, "resting"):
        return "downtime"
    return "machines" if has_machine and not roles & {"operation", "time", "days", "date"} else None


def _holds_dates(table: Table) -> bool:
    columns = table.candidates("from")
    return bool(columns and table.rows) and (
        looks_like_date(cell := table.rows[0][1][columns[0]]) or clock_time(cell) is not None
    )


def _names_days(table: Table) -> bool:
    """A column of days may also give the length of a downtime."""
    return not table.rows or not looks_like_date(table.rows[0][1][(table.candidates("from") or [0])[0]])


def _sort_tables(tables: Sequence[Table], name: str, reading: Reading) -> dict[str, list[Table]]:
    headers = {header_key(header) for table in tables for header in table.header}
    for header in mapped_roles(reading.columns).keys() - headers:
        raise InputError(
            f"{name}: has no column {quoted(header)} for --column. "
            f"It has {listed([each for table in tables for each in table.header], 20)}."
        )
    kinds: dict[str, list[Table]] = {
        kind: [] for kind in ("operations", "orders", "machines", "shifts", "downtime", "pairs", "")
    }
    for table in tables:
        kinds[kind_of(table) or ""].append(table)
    if reading.sheet is not None:
        kinds["operations"] = [table for table in kinds["operations"] if table.is_picked]
    if not kinds["operations"]:
        table = max(tables, key=lambda each: (each.is_picked, len(each.roles)))
        lacking = "job" if not table.roles & {"job", "item"} else "operation"
        raise InputError(
            f"{table.header_place}: has no {lacking} column among {listed(table.header, 20)}. "
            "A table of operations needs "
            "a job, a machine and a time. Name them with --column ROLE=HEADER, as in --column job=Order."
        )
    for kind, advice in (("operations", "Pick one with --sheet"), ("orders", "Merge them, or remove one")):
        if len(kinds[kind]) > 1:
            raise InputError(
                f"{name}: the sheets {listed([table.own_name for table in kinds[kind]])} each hold {kind}. {advice}."
            )
    for table in kinds[""] if reading.sheet is None else [each for each in kinds[""] if len(each.header) > 1]:
        warn(
            f"{table.name}: is not used, since its columns {listed(table.header)} fit no known table. "
            "If it matters, name them with --column ROLE=HEADER."
        )
    return kinds


def _families(
    jobs: dict[str, Job], orders: dict[str, Order], routings: Routings, resources: Resources, has_pairs: bool
) -> set[str]:
    """Every family that is named anywhere. Where none is, changeovers go from item to item."""
    steps = (step for routing in routings.by_name.values() for step in routing.steps.values())
    families = {step.details["family"][0] for step in steps if "family" in step.details}
    families |= {operation.family for job in jobs.values() for operation in job.operations.values() if operation.family}
    if families or not has_pairs:
        return families | {machine.family for machine in resources.machines.values() if machine.family}
    for name, order in orders.items():
        for operation in jobs[name].operations.values():
            operation.family = order.routing.item or order.routing.owner
    return {routing.item or routing.owner for routing in routings.by_name.values()}


def _read_pairs(tables: Sequence[Table], families: set[str], resources: Resources, clock: Clock) -> Pairs:
    pairs = PairTimes(resources)
    for table in tables:
        entries = read_entries(table, clock)
        table.kind = "transport" if is_transport(entries, resources, families) else "changeovers"
        if table.kind == "transport":
            pairs.add_transport(table, entries)
        else:
            pairs.add_changeovers(table, entries, families)
    return pairs.apply()


def _drop_unfit_options(jobs: dict[str, Job], orders: dict[str, Order], resources: Resources, table: Table) -> None:
    """An operation that may not pause cannot use a machine whose every shift is too short."""
    longest = {}
    for name, machine in resources.machines.items():
        if machine.period:
            decimals, subticks = common_ticks(edge for span in machine.repeating_breaks for edge in span)
            scale = 10**decimals * subticks
            rows = [
                (to_ticks(start, scale), to_ticks(end, scale), to_ticks(machine.period, scale))
                for start, end in machine.repeating_breaks
            ]
            longest[name] = Fraction(Calendar([], rows).longest_window, scale)
    for name, job in jobs.items():
        for step, operation in job.operations.items():
            if operation.pauses:
                continue
            fitting = {machine: time for machine, time in operation.times.items() if time <= longest.get(machine, time)}
            if not fitting:
                raise InputError(
                    f"{table.place(orders[name].routing.steps[step].row[0])}: "
                    f"{quoted(name)} step {step} may not pause, "
                    f"and fits no shift of {listed(operation.times)}. Let it pause, or lengthen a shift."
                )
            operation.times = fitting


def _warn_of_lookalikes(where: str, kind: str, names: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        other = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip(".").replace(" ", ""), name)
        if other != name:
            warn(f"{where}: {quoted(other)} and {quoted(name)} look alike, but are read as two {kind}.")
            return


def read_shop(tables: Sequence[Table], name: str, reading: Reading) -> InstanceData:
    """Afterwards, each table knows its `kind` and the columns that were `used`."""
    kinds = _sort_tables(tables, name, reading)
    for kind, own in kinds.items():
        for table in own:
            table.kind = kind
    known = [table for table in tables if table.kind]
    (operations,), order_table = kinds["operations"], next(iter(kinds["orders"]), None)
    clock, resources = Clock(known, reading), Resources()
    routings, columns = Routings(operations, order_table is not None), Columns(order_table, operations)
    listed_machines = {
        table.text(row, column)
        for table in kinds["machines"]
        for row in table.rows
        for column in table.candidates("machine") + table.candidates("centre")
    }
    routings.find_times(listed_machines)
    clock.set_unit(operations, routings.time_columns)
    if "release" in columns.found:
        clock.start_at_earliest(*columns.found["release"])
    for table in sorted(kinds["machines"], key=lambda each: "machine" not in each.roles):
        resources.read_table(table, clock)
    routings.read(resources, clock)
    orders, are_shared = join_orders(order_table, routings)
    jobs = build_jobs(orders, are_shared, columns, routings, clock, reading, [] if reading.needs_dues else known)

    shifts = Shifts(resources, clock)
    for table in kinds["shifts"]:
        shifts.read_table(table)
    shifts.apply(name)
    for table in kinds["downtime"]:
        read_downtime(table, resources, clock)
    families = _families(jobs, orders, routings, resources, bool(kinds["pairs"]))
    transport = _read_pairs(kinds["pairs"], families, resources, clock)
    if not any(machine.changeovers for machine in resources.machines.values()):
        if "family" in operations.roles or (order_table and "family" in order_table.roles):
            warn(f"{name}: has families, but no table of changeovers, so changing over takes no time.")
        for operation in (operation for job in jobs.values() for operation in job.operations.values()):
            operation.family = None
    _drop_unfit_options(jobs, orders, resources, operations)

    instance = assemble(name, jobs, resources.machines, transport, clock.dates)
    if routings.operation is None:
        warn(
            f"{operations.name}: has no step column, so each row is a step, in the order of the rows. To name one, "
            "pass --column operation=HEADER."
        )
    for table in known:
        table.warn_unused()
    for kind, names in (("jobs", jobs), ("machines", resources.machines), ("families", sorted(families))):
        _warn_of_lookalikes(name, kind, names)
    return instance
