"""Orders: quantities, dates, weights and what they wait for, from a table of their own or from the routings' rows."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

from fjsp_pyg.errors import InputError, listed, quoted, warn
from fjsp_pyg.io.guessing.headers import MAPPED, folded, vocabulary
from fjsp_pyg.io.reading import Reading
from fjsp_pyg.io.tables.clock import Clock, exact
from fjsp_pyg.io.tables.resources import split_names
from fjsp_pyg.io.tables.routings import Routing, Routings
from fjsp_pyg.io.tables.table import Row, Table
from fjsp_pyg.problem.builder import Job, Operation
from fjsp_pyg.problem.limits import check_size
from fjsp_pyg.problem.times import Time

_ROLES = ("quantity", "release", "due", "weight", "after", "parent")
_WORDS = {"release": "release times", "due": "due dates", "weight": "weights", "family": "families"}


@dataclasses.dataclass
class Order:
    number: str  # several jobs share it if the order has several parts
    routing: Routing
    row: Row | None = None  # in the table of orders


def join_orders(table: Table | None, routings: Routings) -> tuple[dict[str, Order], bool]:
    """The jobs by name, and whether they share their items' routings."""
    if table is None:
        return {name: Order(routing.owner, routing) for name, routing in routings.by_name.items()}, False
    number = table.require("job", "item")
    table.take_name(number)
    item = table.take("item")
    table.take_name(item)
    by_owner: dict[str, list[Routing]] = {}
    for routing in routings.by_name.values():
        by_owner.setdefault(routing.owner, []).append(routing)
    lines: dict[tuple[str, str], tuple[Routing, Row]] = {}
    for row in table.rows:
        name, own_item = table.text(row, number), table.text(row, item)
        key = own_item if routings.is_by_item and item is not None else name
        if not name or not key:
            raise InputError(
                f"{table.place(row[0])}: has no {'item' if name else 'order'}. Fill it in, or remove the row."
            )
        found = [
            each for each in by_owner.get(key, ()) if not own_item or len(by_owner[key]) == 1 or each.item == own_item
        ]
        if not found:
            raise InputError(
                f"{table.place(row[0])}: {quoted(key)} has no steps in {routings.table.name}, "
                f"which has {listed(by_owner)}."
            )
        for routing in found:
            line = name, routing.owner if routings.is_by_item else routing.item
            if (first := lines.setdefault(line, (routing, row))[1]) is not row:
                raise table.conflict(first[0], row[0], f"both list the order {quoted(name)}")
    if not lines:
        raise InputError(f"{table.header_place}: no orders follow the header.")
    ordered = {id(routing) for routing, _ in lines.values()}
    if unordered := [routing for routing in routings.by_name.values() if id(routing) not in ordered]:
        if not routings.is_by_item:
            raise InputError(
                f"{routings.table.place(unordered[0].rows[0][0])}: "
                f"{quoted(unordered[0].owner)} is no order in {table.name}."
            )
        warn(
            f"{routings.table.name}: no order asks for {listed([each.owner for each in unordered])}, "
            "so those are not planned."
        )
    parts = Counter(name for name, _ in lines)
    orders = {
        f"{name} / {part}" if parts[name] > 1 else name: Order(name, *line) for (name, part), line in lines.items()
    }
    if len(orders) < len(lines):
        raise InputError(f"{table.name}: two jobs would have one name. Rename one.")
    steps = {
        id(routing): sum(len(step.options) for step in routing.steps.values()) for routing in routings.by_name.values()
    }
    operations = sum(len(order.routing.steps) for order in orders.values())
    check_size(table.name, operations=operations, options=sum(steps[id(order.routing)] for order in orders.values()))
    return orders, routings.is_by_item and item is not None


class Columns:
    """Where each of an order's values stands: in the table of orders, or else on any row of its routing."""

    def __init__(self, orders: Table | None, routings: Table) -> None:
        self._orders = orders
        self.found: dict[str, tuple[Table, int]] = {}
        for table in filter(None, (orders, routings)):
            for role in (*_ROLES, *["family"] * (table is orders)):
                if role not in self.found and (column := table.take(role)) is not None:
                    self.found[role] = table, column

    def rows(self, role: str, order: Order) -> list[Row]:
        if role not in self.found:
            return []
        table, column = self.found[role]
        return [
            row
            for row in ([order.row] if table is self._orders and order.row else order.routing.rows)
            if table.is_filled(row, column)
        ]

    def value(self, role: str, name: str, order: Order, read: Callable[[Table, Row, int], Any], blank: Any) -> Any:
        if not (rows := self.rows(role, order)):
            return blank
        table, column = self.found[role]
        value = read(table, rows[0], column)
        for row in rows[1:]:
            if row[1][column] != rows[0][1][column] and read(table, row, column) != value:
                raise table.conflict(rows[0][0], row[0], f"give {quoted(name)} different {_WORDS[role]}")
        return value


def _pieces_per_time(routings: Routings, columns: Columns, are_shared: bool, reading: Reading) -> int:
    """For how many pieces the operations' times are, or 0 if they are for the whole lot."""
    table, column = routings.table, routings.time_columns[0]
    pieces, header = table.meanings[column].pieces, quoted(table.header[column])
    if any(table.meanings[other].pieces != pieces for other in routings.time_columns):
        raise InputError(f"{table.header_place}: some times are per piece, and some are not. Make the headers agree.")
    if reading.per_piece and pieces == 0:
        raise InputError(f"{table.header_place}: {header} is for the whole lot, but --per-piece says otherwise.")
    if "quantity" not in columns.found:
        if reading.per_piece:
            raise InputError(
                f"{table.name}: --per-piece needs quantities. Name their column with --column quantity=HEADER."
            )
        if pieces:
            warn(
                f"{table.name}: {header} is per piece, but no quantity was found, so each job is one piece. "
                "Name its column with --column quantity=HEADER."
            )
        return pieces or 0
    if pieces is None and not (are_shared or reading.per_piece):
        warn(
            f"{table.name}: the times are taken to be for the whole lot, so the quantities change nothing. "
            "If they are per piece, pass --per-piece."
        )
    return int(are_shared or reading.per_piece) if pieces is None else pieces


def _operations(order: Order, columns: Columns, pieces: int, family: str | None) -> dict[str, Operation]:
    operations, lot = {}, Fraction(1, pieces or 1)
    if pieces and "quantity" in columns.found:
        table, column = columns.found["quantity"]
        rows = columns.rows("quantity", order) or [order.row or order.routing.rows[0]]  # an empty one is refused below
        lot *= Fraction(table.number(rows[0], column, "quantity"))
    for name, step in order.routing.steps.items():
        if pieces and "quantity" in columns.found and order.row is None and table.is_filled(step.row, column):
            lot = Fraction(table.number(step.row, column, "quantity")) / pieces  # scrap may shrink a lot on its way
        times: dict[str, Time] = {
            machine: time if lot == 1 and not setup else exact(Fraction(setup) + lot * Fraction(time))
            for machine, (time, setup, _) in step.options.items()
        }
        details = {role: value for role, (value, _) in step.details.items()}
        operations[name] = Operation(
            times, details.get("family", family), details.get("lag", 0), details.get("pausing", True)
        )
    return operations


def _set_dues_and_weights(jobs: dict[str, Job], orders: dict[str, Order], columns: Columns, clock: Clock) -> None:
    values = {
        name: (
            columns.value("due", name, order, partial(clock.moment, day_end=True), None),
            columns.value("weight", name, order, lambda table, row, column: table.number(row, column, "weight"), 1),
        )
        for name, order in orders.items()
    }
    for name, job in jobs.items():
        job.due, job.weight = values[name]


def _restates_the_chain(orders: dict[str, Order], table: Table, column: int, later: bool) -> bool:
    """Whether a column of predecessors or successors only names each step's neighbour in its own job."""
    for order in orders.values():
        names = list(order.routing.steps)
        neighbours = [*names[1:], None] if later else [None, *names]
        for step, neighbour in zip(order.routing.steps.values(), neighbours):
            text = table.step(step.row, column)
            if text != neighbour and not (neighbour is None and folded(text) in {"", "0", "-1", *vocabulary("cannot")}):
                return False
    return True


def _link_orders(jobs: dict[str, Job], orders: dict[str, Order], columns: Columns, role: str, routings: Table) -> None:
    table, column = columns.found[role]
    if table is routings and _restates_the_chain(orders, table, column, role == "parent"):
        return
    by_number: dict[str, list[str]] = {}
    for name, order in orders.items():
        by_number.setdefault(order.number, []).append(name)
    for name, order in orders.items():
        edge_step = list(order.routing.steps.values())[-(role == "parent")].row
        for row in columns.rows(role, order):
            text = table.text(row, column)
            if table is routings and text != table.text(edge_step, column):
                raise InputError(
                    f"{table.place(row[0], column)}: only a whole job can wait for others, "
                    "so its steps must name the same ones. "
                    "Cut it into several jobs, or pass --column ignore=HEADER."
                )
            parts = (
                [text]
                if text in by_number or text in jobs
                else [each.strip() for part in split_names(text) for each in part.split(",")]
            )
            for other in filter(None, parts):
                if other not in by_number and other not in jobs:
                    raise InputError(
                        f"{table.place(row[0], column)}: {quoted(other)} is no order. They are {listed(by_number)}."
                    )
                for linked in by_number.get(other, [other]):
                    waiting, part = (name, linked) if role == "after" else (linked, name)
                    jobs[waiting].after.append(part)


def build_jobs(
    orders: dict[str, Order],
    are_shared: bool,
    columns: Columns,
    routings: Routings,
    clock: Clock,
    reading: Reading,
    lenient: Sequence[Table],
) -> dict[str, Job]:
    """Due dates and weights that cannot be read are only left out if they stand in a `lenient` table."""
    pieces, jobs = _pieces_per_time(routings, columns, are_shared, reading), {}
    for name, order in orders.items():
        family = columns.value("family", name, order, Table.text, None)
        jobs[name] = Job(
            _operations(order, columns, pieces, family), columns.value("release", name, order, clock.moment, 0)
        )
    try:
        _set_dues_and_weights(jobs, orders, columns, clock)
    except InputError as error:
        given = [columns.found[role] for role in ("due", "weight") if role in columns.found]
        if any(table not in lenient or table.meanings[column].rank == MAPPED for table, column in given):
            raise
        warn(f"The due dates and weights are not used. {error}")
        for table, column in given:
            table.used[column] = "not used"
    for role in {"after", "parent"} & columns.found.keys():
        _link_orders(jobs, orders, columns, role, routings.table)
    return jobs
