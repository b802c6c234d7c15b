"""Joining tables into a shop, as a mapping says."""

from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from fjsp_pyg.errors import Finding, InputError, listed, quoted, warn
from fjsp_pyg.formats.literal_names import is_literal, with_plain_names
from fjsp_pyg.formats.sheets import Sheet, header_key
from fjsp_pyg.planning.reading import Reading
from fjsp_pyg.planning.tables.calendars import Calendars
from fjsp_pyg.planning.tables.clock import Clock
from fjsp_pyg.planning.tables.mapping import ROLES, STAFF_KINDS, ShopMapping
from fjsp_pyg.planning.tables.orders import Jobs, Order, join_orders
from fjsp_pyg.planning.tables.pairs import read_changeovers, read_transport
from fjsp_pyg.planning.tables.queries import queried, run_queries
from fjsp_pyg.planning.tables.resources import Resources
from fjsp_pyg.planning.tables.rework import add_rework
from fjsp_pyg.planning.tables.routings import Routings
from fjsp_pyg.planning.tables.staff import Staff
from fjsp_pyg.planning.tables.table import Faults, Table, find_grid
from fjsp_pyg.shop import origin
from fjsp_pyg.shop.builder import Job, assemble, lookalikes
from fjsp_pyg.shop.calendars import Calendar
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.particulars import Particulars
from fjsp_pyg.shop.times import common_ticks, to_ticks


class Loaded(NamedTuple):
    instance: InstanceData
    example: list[str]  # one order, worked out


class Opened(NamedTuple):
    kinds: dict[str, list[Table]]
    unread: list[Sheet]  # neither a table nor a query takes anything from these

    @property
    def tables(self) -> list[Table]:
        return [table for same in self.kinds.values() for table in same]


def find_sheet(sheets: Sequence[Sheet], source: str) -> Sheet | None:
    """Letter case matters only between two sheets that differ in nothing else."""
    alike = [sheet for sheet in sheets if header_key(sheet.title) == header_key(source)]
    return next((sheet for sheet in alike if sheet.title == source), alike[0] if alike else None)


def open_tables(sheets: Sequence[Sheet], mapping: ShopMapping, name: str, reading: Reading) -> Opened:
    results = run_queries(sheets, mapping, reading.date_order) if mapping.queries else []
    kinds = {kind: list[Table]() for kind in ROLES}
    faults = Faults()
    is_one_source = len(sheets) == len({each.source for each in mapping.tables} - mapping.queries.keys()) == 1
    for table in mapping.tables:
        # Next week's export of a single table may well have another name.
        if sheet := find_sheet([*results, *sheets], table.source) or (sheets[0] if is_one_source else None):
            kinds[table.kind].append(
                Table(find_grid(sheet, table, mapping.header_rows.get(table.source)), table, faults)
            )
        else:
            titles = listed([each.title for each in (*sheets, *results)], 20)
            faults.add(
                Finding(f"has no table {quoted(table.source)}. It has {titles}.", f"Correct {mapping.name}.", name)
            )
    faults.report()
    if len(kinds["routings"]) != 1 or len(kinds["orders"]) > 1:
        mend = "Put several together with UNION ALL in a query."
        raise InputError(Finding("needs one table of routings, and can have one of orders.", mend, mapping.name))
    read = {table.grid.sheet for same in kinds.values() for table in same} | {*queried(sheets, mapping).values()}
    return Opened(kinds, [sheet for sheet in sheets if sheet not in read])


def _new_clock(kinds: Mapping[str, list[Table]], reading: Reading) -> Clock:
    (routings,) = kinds["routings"]
    times = routings.mapping.columns[routings.require("time", "machines")]
    unit = reading.unit or next(filter(None, (*(column.unit for column in times), routings.mapping.unit)), None)
    clock = Clock([table for own in kinds.values() for table in own], reading, unit)
    if not unit and (clock.start or "unit" in routings):
        cause = "they cannot count from --start" if clock.start else "the rows' own units cannot be converted"
        raise InputError(Finding(f"its times have no unit, so {cause}.", "Pass --unit s, min, h or d.", routings.name))
    for table in (each for each in (*kinds["orders"], routings) if "release" in each):
        clock.start_at_earliest(table)
    clock.fallback_start = reading.fallback_start or origin.next_minute()
    return clock


def _families(
    jobs: Mapping[str, Job], orders: Mapping[str, Order], routings: Routings, resources: Resources
) -> set[str]:
    """Every family that is named anywhere. Where no step has one, changeovers go from item to item."""
    families = {operation.family for job in jobs.values() for operation in job.operations.values()}
    families |= set(routings.table.names("family"))
    if not families - {None, ""}:
        for name, order in orders.items():
            for operation in jobs[name].operations.values():
                operation.family = order.routing.item or order.routing.owner
        families = {routing.item or routing.owner for routing in routings.by_name.values()}
    return {each for each in (*families, *(machine.family for machine in resources.machines.values())) if each}


def _longest_shifts(resources: Resources) -> dict[str, Fraction]:
    longest = {}
    for name, machine in resources.machines.items():
        if machine.period:
            decimals, subticks = common_ticks(
                [machine.period, *(edge for span in machine.repeating_breaks for edge in span)]
            )
            scale = 10**decimals * subticks
            rows = [[to_ticks(time, scale) for time in (*span, machine.period)] for span in machine.repeating_breaks]
            longest[name] = Fraction(Calendar([], rows).longest_window, scale)
    return longest


def _drop_unfit_options(
    jobs: Mapping[str, Job], orders: Mapping[str, Order], table: Table, resources: Resources, calendars: Calendars
) -> None:
    """A machine that is down for good takes nothing, and one with short shifts no long step that may not pause."""
    longest = _longest_shifts(resources)
    retired = calendars.retired
    for name, job in jobs.items() if retired or longest else ():
        for step, operation in (each for each in job.operations.items() if retired or not each[1].pauses):
            working = {machine: time for machine, time in operation.times.items() if machine not in retired}
            fitting = {
                each: time for each, time in working.items() if operation.pauses or time <= longest.get(each, time)
            }
            if not working:
                downtime, row = retired[next(iter(operation.times))]
                problem = f"the downtime has no end, and {quoted(name)} step {step} has no other machine."
                downtime.fault(row, problem, "Give it a date.", "to")
            elif not fitting:
                problem = f"{quoted(name)} step {step} may not pause, and fits no shift of {listed(working)}."
                table.fault(
                    orders[name].routing.steps.get(step, [None])[0], problem, "Let it pause, or lengthen a shift."
                )
            operation.times = fitting


def _refuse_hidden_rows(tables: Sequence[Table]) -> None:
    for table in (each for each in tables if each.grid.sheet.hidden_rows):
        problem = f"has {table.grid.sheet.hidden_rows} row(s) that were hidden by hand, and may or may not count."
        raise InputError(Finding(problem, "Unhide them if they count, and otherwise delete them.", table.name))


def _refuse_strange_families(shop: str, jobs: Mapping[str, Job], resources: Resources, known: Collection[str]) -> None:
    """One that no changeover names would cost nothing, so a slip in its spelling would go unseen."""
    changing = {name: each for name, each in resources.machines.items() if each.changeovers or each.forbidden}
    steps = (step for job in jobs.values() for step in job.operations.values())
    used = {step.family for step in steps if not changing.keys().isdisjoint(step.times)}
    if strangers := sorted(filter(None, {*used, *(each.family for each in changing.values())} - {*known})):
        problem = f"no changeover names the family {listed(strangers)}. They name {listed(sorted(known))}."
        raise InputError(Finding(problem, "Correct its spelling, or add a changeover for it, even one of 0.", shop))


def _refuse_lookalikes(shop: str, named: Mapping[str, Collection[str]]) -> None:
    for kind, names in named.items():
        if alike := lookalikes(name for name in names if not is_literal(name)):
            problem = f"the {kind} {quoted(alike[0])} and {quoted(alike[1])} look alike, and may be one or two."
            raise InputError(Finding(problem, "Spell them the same if they are one, and otherwise rename one.", shop))


def load(opened: Opened, name: str, reading: Reading) -> Loaded:
    """`reading` has the mapping's options, and any that replace them."""
    kinds = opened.kinds
    _refuse_hidden_rows(opened.tables)
    (table,) = kinds["routings"]
    order_table = next(iter(kinds["orders"]), None)
    clock = _new_clock(kinds, reading)
    resources = Resources()
    for own in sorted(kinds["machines"], key=lambda each: "machine" not in each):
        resources.read_table(own, clock)
    staff = Staff(own for same in kinds.values() for own in same)
    staff_tables = [own for kind in STAFF_KINDS for own in kinds[kind]]
    for own in staff_tables:
        staff.read_table(own, clock)
    table.faults.report()
    routings = Routings(table, resources, staff, clock, reading.per_piece)
    orders = join_orders(order_table, routings)
    builder = Jobs(orders, order_table, routings, clock)
    jobs = builder.build(set(reading.finished or ()))
    step_names = builder.step_names()
    for own in kinds["rework"]:
        step_names |= add_rework(own, jobs, resources, staff, clock, reading.per_piece)
    staff.give_machines_people(staff_tables, resources)
    for own in kinds["machines"]:
        staff.give_machines_needs(own, resources)

    calendars = Calendars(resources, staff, clock)
    for own in (*kinds["shifts"], *kinds["overtime"], *kinds["downtime"]):
        calendars.read_table(own)
    transport = read_transport(kinds["transport"], resources, clock)
    families = _families(jobs, orders, routings, resources) if kinds["changeovers"] else set()
    in_changeovers = read_changeovers(kinds["changeovers"], families, resources, clock)
    table.faults.report()
    if any("family" in own for own in (table, *kinds["orders"])):
        _refuse_strange_families(name, jobs, resources, in_changeovers)
    calendars.apply(name)
    _drop_unfit_options(jobs, orders, table, resources, calendars)
    table.faults.report()
    if not any(machine.changeovers or machine.forbidden for machine in resources.machines.values()):
        if any("family" in own for own in (table, *kinds["orders"])):
            warn(
                Finding(
                    "has families, but no changeovers, so changing over takes no time.", "Add a table of them.", name
                )
            )
        for operation in (each for job in jobs.values() for each in job.operations.values()):
            operation.family = None

    instance = assemble(name, jobs, resources.machines, transport, clock.dates, staff.in_use(name, jobs, resources))
    # A table that lists both of two names has said that they are two.
    unlisted = {
        "jobs": () if order_table else jobs,
        "machines": () if kinds["machines"] or "machines" in table else resources.machines,
        "people or tools": () if staff_tables else staff.resources,
    }
    _refuse_lookalikes(name, unlisted)
    items = [order.routing.item or order.routing.owner * routings.is_by_item for order in orders.values()]
    options = {"finished": list(builder.awaited_in_vain)} if builder.awaited_in_vain else {}
    batches = [step.batch for job in jobs.values() for step in job.operations.values()] if builder.quantities() else ()
    particulars = Particulars(
        items, builder.quantities(), builder.overdue(clock), step_names, resources.centres, options, batches, clock.unit
    )
    return Loaded(with_plain_names(instance).labelled(particulars=particulars), builder.worked_out())
