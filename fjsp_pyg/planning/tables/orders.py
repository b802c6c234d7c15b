"""Orders: quantities, dates, weights and what they wait for, from a table of their own or from the routings' rows."""

import dataclasses
import functools
from collections import Counter
from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import Any

from fjsp_pyg.errors import listed, quoted, warn
from fjsp_pyg.formats.literal_names import plain_name
from fjsp_pyg.planning.tables.clock import Clock
from fjsp_pyg.planning.tables.mapping import ORDER_ROLES
from fjsp_pyg.planning.tables.options import total
from fjsp_pyg.planning.tables.resources import known_names
from fjsp_pyg.planning.tables.routings import Routing, Routings
from fjsp_pyg.planning.tables.table import Table
from fjsp_pyg.shop.builder import Job, Operation
from fjsp_pyg.shop.limits import MAX_DECIMALS, check_size
from fjsp_pyg.shop.particulars import Batch, Work
from fjsp_pyg.shop.times import SECONDS_PER_UNIT, Time, exact

_PLURALS = {"release": "release times", "due": "due dates", "weight": "weights", "family": "families"}
_NO_STEP = ("", "0", "-1")


@dataclasses.dataclass
class Order:
    number: str  # several jobs share it if the order has several parts
    routing: Routing
    row: int | None = None  # in the table of orders


def _order_lines(table: Table, routings: Routings) -> dict[tuple[str, str], tuple[Routing, int]]:
    """By order and part."""
    by_owner: dict[str, list[Routing]] = {}
    for routing in routings.by_name.values():
        by_owner.setdefault(routing.owner, []).append(routing)
    number = table.require("job", "item")
    joins_by_item = routings.is_by_item and "item" in table
    lines = dict[tuple[str, str], tuple[Routing, int]]()
    for row, (name, item) in enumerate(zip(table.names(number), table.names("item" if number == "job" else "job"))):
        key = item if joins_by_item and number == "job" else name
        if not name or not key:
            table.fault(row, f"has no {'item' if name else 'order'}.", "Fill it in, or remove the row.")
            continue
        found = [each for each in by_owner.get(key, ()) if not item or len(by_owner[key]) == 1 or each.item == item]
        if not found:
            problem = f"{quoted(key)} has no steps in {routings.table.name}, which has {listed(by_owner)}."
            table.fault(row, problem, "Correct the name, or add its steps.")
        for routing in found:
            line = name, routing.owner if routings.is_by_item else routing.item
            if (first := lines.setdefault(line, (routing, row))[1]) != row:
                table.conflict(first, row, f"both list the order {quoted(name)}")
    if not len(table):
        table.fault(None, "no orders follow the header.", "Add them, or remove the table.")
    table.faults.report()
    return lines


def join_orders(table: Table | None, routings: Routings) -> dict[str, Order]:
    """The jobs by name."""
    if table is None:
        return {name: Order(routing.owner, routing) for name, routing in routings.by_name.items()}
    lines = _order_lines(table, routings)
    ordered = {id(routing) for routing, _ in lines.values()}
    unordered = [routing for routing in routings.by_name.values() if id(routing) not in ordered]
    if unordered and routings.is_by_item:
        problem = f"no order asks for {listed([each.owner for each in unordered])}, so those are not planned."
        warn(routings.table.finding(unordered[0].rows[0], problem, "If they should be, add orders for them."))
    for routing in () if routings.is_by_item else unordered:
        problem = f"{quoted(routing.owner)} is no order in {table.name}."
        routings.table.fault(routing.rows[0], problem, "Correct the name, or add the order.")
    parts = Counter(name for name, _ in lines)
    orders = {
        f"{name} / {part}" if parts[name] > 1 else name: Order(name, *line) for (name, part), line in lines.items()
    }
    if len(orders) < len(lines):
        table.fault(None, "two jobs would have one name.", "Rename one.")
    table.faults.report()
    return orders


@functools.lru_cache(maxsize=2**16)
def _lot_time(work: Work, quantity: Time, unit: str | None) -> Time:
    """A time for seven pieces may divide into one that neither a date nor a decimal can hold, and is then rounded."""
    run = Fraction(quantity) * Fraction(work.each)
    if (run * SECONDS_PER_UNIT.get(unit or "", 1) * 10**MAX_DECIMALS).denominator > 1:
        run = round(run, MAX_DECIMALS)
    return total(work.setup, work.fixed, exact(run))


class Jobs:
    """Each of an order's values stands in the table of orders, or else on any row of its routing."""

    def __init__(self, orders: dict[str, Order], table: Table | None, routings: Routings, clock: Clock) -> None:
        self._orders = orders
        self._table = table
        self._routings = routings
        self._unit = clock.unit
        self._known_works: dict[int, dict[str, Work]] = {}  # by a step's first row
        self.awaited_in_vain: dict[str, None] = {}  # finished orders that the tables only refer to
        self._columns: dict[str, tuple[Table, list[Any]]] = {}
        for own in (each for each in (routings.table, table) if each is not None):
            for role in (each for each in (*ORDER_ROLES, *(["family"] if own is table else [])) if each in own):
                if role in self._columns:
                    own.fault(None, f"{routings.table.name} has the {role} too.", "Map only one of the two.", role)
                self._columns[role] = own, self._read(own, role, clock)
        routings.table.faults.report()

    @staticmethod
    def _read(table: Table, role: str, clock: Clock) -> list[Any]:
        if role in ("release", "due"):
            return clock.moments(table, role, day_end=role == "due")
        return table.numbers(role) if role in ("quantity", "weight") else [text or None for text in table.names(role)]

    def _rows(self, role: str, order: Order) -> list[int]:
        """Those that state it."""
        table, values = self._columns[role]
        rows = [order.row] if table is self._table and order.row is not None else order.routing.rows
        return [row for row in rows if values[row] is not None]

    def _value(self, role: str, name: str, blank: Any) -> Any:
        if role not in self._columns or not (rows := self._rows(role, self._orders[name])):
            return blank
        table, values = self._columns[role]
        if (other := next((row for row in rows if values[row] != values[rows[0]]), None)) is not None:
            table.conflict(rows[0], other, f"give {quoted(name)} different {_PLURALS[role]}")
        return values[rows[0]]

    def _quantities(self, order: Order) -> Iterator[Time | None]:
        """By step. Scrap may shrink a lot on its way. None if it is missing."""
        if "quantity" not in self._columns:
            return iter([1] * len(order.routing.steps))
        (table, values) = self._columns["quantity"]
        stated = self._rows("quantity", order)
        quantity = values[stated[0]] if stated else None
        quantities = []
        for rows in order.routing.steps.values():
            if table is not self._table and values[rows[0]] is not None:
                quantity = values[rows[0]]
            quantities.append(quantity)
        return iter(quantities)

    def _works(self, rows: list[int]) -> dict[str, Work]:
        """Of a step, by machine. The orders for one item share them."""
        if rows[0] not in self._known_works:
            options = self._routings.options(rows)
            self._known_works[rows[0]] = {plain_name(each): work for machines, work in options for each in machines}
        return self._known_works[rows[0]]

    def _operations(self, order: Order, family: str | None) -> dict[str, Operation]:
        routings, operations = self._routings, {}
        is_bare = not any(role in routings for role in ("family", "lag", "pauses", "needs", "step_release"))
        for (step, rows), quantity in zip(order.routing.steps.items(), self._quantities(order)):
            times: dict[str, Time] = {}
            for machines, work in routings.options(rows):
                if work.each and quantity is None:
                    table = self._columns["quantity"][0]
                    row = order.row if table is self._table else rows[0]
                    table.fault(row, "is empty, but needs a quantity.", "Fill it in.", "quantity")
                time = _lot_time(work, quantity or 0, self._unit) if work.setup or work.each else work.fixed
                for machine in machines:
                    times[machine] = time
            if is_bare:
                operations[step] = Operation(times, family)
            else:
                lag, pauses = routings.detail("lag", rows, 0), routings.detail("pauses", rows, True)
                release, needs = routings.detail("step_release", rows, 0), routings.detail("needs", rows, ())
                operations[step] = Operation(
                    times, routings.detail("family", rows, family), lag, pauses, release, None, needs
                )
            if quantity is not None and "quantity" in self._columns:
                operations[step].batch = Batch(quantity, self._works(rows))
            if routings.keeps_setups:
                operations[step].setups = {each: work.setup for own, work in routings.options(rows) for each in own}
        return operations

    def _release(self, name: str, steps: dict[str, Operation]) -> Time:
        """Where a job's steps have different ones, each gets its own, and the job that of its first."""
        routing = self._orders[name].routing
        (table, values) = self._columns.get("release", (None, []))
        stated = self._rows("release", self._orders[name]) if table is self._routings.table else []
        if len({values[row] for row in stated}) < 2:
            if table and stated and values[stated[0]] and not {*stated} & {*next(iter(routing.steps.values()))}:
                problem = "stands only beside a later step, and may hold back that step or the whole job."
                table.fault(stated[0], problem, "Give the first step a release too, or move it there.", "release")
            return self._value("release", name, 0)
        own = [[row for row in rows if values[row] is not None] for rows in routing.steps.values()]
        for rows in own:
            for other in (row for row in rows if values[row] != values[rows[0]]):
                self._routings.table.conflict(rows[0], other, f"give {quoted(name)} different release times")
        first, *later = (values[rows[0]] if rows else 0 for rows in own)
        for operation, release in zip(list(steps.values())[1:], later):
            operation.release = max(operation.release, release if release > first else 0)
        return first

    def _restates_the_chain(self, role: str) -> bool:
        """Whether a column of predecessors or successors only names each step's neighbour in its own job."""
        table = self._routings.table
        texts = self._routings.table.steps(role)
        labels = [
            table.steps(each)
            for each in ("operation", "sequence", "operation_name", "machine", "centre")
            if each in table
        ]
        for order in self._orders.values():
            steps = [(name, rows[0]) for name, rows in order.routing.steps.items()]
            neighbours = [*steps[1:], None] if role == "parent" else [None, *steps]
            for (_, row), other in zip(steps, neighbours):
                if texts[row] not in (_NO_STEP if other is None else (other[0], *(each[other[1]] for each in labels))):
                    return False
        return True

    def _link(self, jobs: dict[str, Job], role: str, finished: Collection[str]) -> None:
        table, texts = self._columns[role]
        if table is not self._table and self._restates_the_chain(role):
            return
        by_number: dict[str, list[str]] = {}
        for name, order in self._orders.items():
            by_number.setdefault(order.number, []).append(name)
        known = {name: [name] for name in jobs} | by_number
        names = {*known, *finished}
        for name, order in self._orders.items():
            edge = list(order.routing.steps.values())[-1 if role == "parent" else 0][0]
            for row in {texts[row]: row for row in self._rows(role, order)[::-1]}.values():
                if table is not self._table and texts[row] != texts[edge]:
                    problem = "only a whole job can wait for others, so links between steps are not modelled."
                    table.fault(row, problem, "Cut it into several jobs, or ignore the column.", role)
                    break
                for other in known_names(texts[row], names, table.column(role).separator):
                    if other not in known and other in finished:
                        self.awaited_in_vain[other] = None
                    elif other not in known:
                        problem = f"{quoted(other)} is no order. They are {listed(by_number)}."
                        table.fault(row, problem, "Correct it, or remove it if that order is finished.", role)
                    for linked in known.get(other, ()):
                        waiting, part = (name, linked) if role == "after" else (linked, name)
                        jobs[waiting].after.append(part)

    def build(self, finished: Collection[str] = ()) -> dict[str, Job]:
        jobs = dict[str, Job]()
        operations = 0
        options = 0
        for name, order in self._orders.items():
            steps = self._operations(order, self._value("family", name, None))
            jobs[name] = Job(
                steps, self._release(name, steps), self._value("due", name, None), self._value("weight", name, 1)
            )
            operations += len(steps)
            options += sum(len(step.times) for step in steps.values())
            check_size((self._table or self._routings.table).name, operations=operations, options=options)
        for role in (each for each in ("after", "parent") if each in self._columns):
            self._link(jobs, role, finished)
        self._routings.table.faults.report()
        return jobs

    def quantities(self) -> list[Time | None]:
        """By job, at its first step."""
        return [next(self._quantities(order)) for order in self._orders.values()] if "quantity" in self._columns else []

    def overdue(self, clock: Clock) -> dict[int, Time]:
        """By job: due dates before the start."""
        if "due" not in self._columns or 0 not in self._columns["due"][1]:
            return {}
        times = clock.before_start(self._columns["due"][0], "due")
        rows = {job: self._rows("due", order) for job, order in enumerate(self._orders.values())}
        return {job: time for job, own in rows.items() if own and (time := times[own[0]]) is not None}

    def step_names(self) -> dict[tuple[str, str], str]:
        """By job and step."""
        routings = self._routings
        return {
            (name, step): routings.detail("operation_name", rows, "")
            for name, order in (self._orders.items() if "operation_name" in routings else ())
            for step, rows in order.routing.steps.items()
        }

    def _shown(self, time: Time) -> str:
        return f"{float(time):.10g} {self._unit or ''}".strip()

    def worked_out(self) -> list[str]:
        """The first order in words, so that its owner can see whether the tables were understood."""
        name, order = next(iter(self._orders.items()))
        lines = [f"Order {name}" + (f", of {order.routing.owner}:" if order.routing.owner != name else ":")]
        for (step, rows), quantity in zip(order.routing.steps.items(), self._quantities(order)):
            by_work: dict[Work, list[str]] = {}
            for machines, work in self._routings.options(rows):
                by_work.setdefault(work, []).extend(machines)
            options = []
            for work, own in by_work.items():
                parts = [self._shown(time) for time in (work.setup, work.fixed) if time]
                parts += [f"{quantity} \N{MULTIPLICATION SIGN} {self._shown(work.each)}"] if work.each else []
                options.append(f"{' + '.join(parts) or self._shown(0)}, on {' or '.join(own)}")
            lag = self._routings.detail("lag", rows, 0)
            for need in self._routings.detail("needs", rows, ()):
                options[-1] += f", with {' or '.join(need.one_of)}{' for the setup' * need.for_setup}"
            lines.append(
                f"  step {step}: {'; or '.join(options)}" + (f"; then it waits {self._shown(lag)}" if lag else "")
            )
        return lines
