"""The table of operations: each job's or item's steps, with their machines and times."""

import dataclasses
from collections.abc import Callable, Collection
from fractions import Fraction
from itertools import groupby
from typing import Any

from fjsp_pyg.errors import InputError, listed, quoted, warn
from fjsp_pyg.io.guessing.headers import MAPPED, folded, vocabulary, words_of
from fjsp_pyg.io.tables.clock import Clock
from fjsp_pyg.io.tables.machine_columns import find_machine_columns, has_time
from fjsp_pyg.io.tables.resources import Resources, alternatives, display_names
from fjsp_pyg.io.tables.steps import step_order
from fjsp_pyg.io.tables.table import Row, Table
from fjsp_pyg.problem.limits import check_size
from fjsp_pyg.problem.times import Time


@dataclasses.dataclass(slots=True)
class Step:
    row: Row  # its first
    options: dict[str, tuple[Time, Time, Any]] = dataclasses.field(default_factory=dict)  # time, setup and row number
    details: dict[str, tuple[Any, Any]] = dataclasses.field(default_factory=dict)  # value and row number, by role


@dataclasses.dataclass(slots=True)
class Routing:
    owner: str  # the name in the table's first key: its job, or else its item
    item: str
    rows: list[Row] = dataclasses.field(default_factory=list)
    steps: dict[str, Step] = dataclasses.field(default_factory=dict)
    is_scattered: bool = False


class Routings:
    def __init__(self, table: Table, has_orders: bool) -> None:
        """Picks the columns whose meaning does not depend on the machines."""
        self.table = table
        self.owner = table.require("job", "item")
        table.take_name(self.owner)
        self.is_by_item = table.meanings[self.owner].role == "item"
        items = [] if self.is_by_item else table.candidates("item")
        self.item = next((index for index in items if not table.meanings[index].is_name), items[0] if items else None)
        self.operation = table.take("operation", "sequence")
        self.operation_name = table.take_name(self.operation)
        self.sequence = table.take("sequence")
        self.machine, self.centre, self.time = table.take("machine"), table.take("centre"), table.take("time")
        self.setup = table.take("setup") if self._is_setup_a_time(has_orders) else None
        self.family, self.pauses, self.capacity = table.take("family"), table.take("pauses"), table.take("capacity")
        self.lags = table.candidates("lag")
        table.used |= dict.fromkeys(self.lags, "lag")
        self.time_columns: list[int] = []
        self.by_name: dict[str, Routing] = {}

    def _is_setup_a_time(self, has_orders: bool) -> bool:
        """A bare "Setup" may as well number a fixture, unless the table is about lots."""
        table = self.table
        is_run = self.time is not None and (
            "run" in words_of(table.header[self.time]) or table.meanings[self.time].pieces
        )
        is_sure = any(
            table.meanings[index].rank <= 0 or table.meanings[index].unit for index in table.candidates("setup")
        )
        return bool(is_sure or is_run or has_orders or "quantity" in table.roles)

    def find_times(self, known_machines: Collection[str]) -> None:
        table = self.table
        has_machines = self.machine is not None or self.centre is not None
        if table.candidates("machines") or (not has_machines and self.time is None):
            if self.operation is None:
                raise table.missing("operation", "operation")
            table.used = {
                index: role for index, role in table.used.items() if index not in (self.machine, self.centre, self.time)
            }
            self.machine = self.centre = self.time = None
            self.time_columns = find_machine_columns(table, known_machines)
        elif self.time is None or not has_machines:
            raise table.missing(*["time" if has_machines else "machine"] * 2)
        else:
            self.time_columns = [self.time]

    def read(self, resources: Resources, clock: Clock) -> None:
        self._group_rows()
        options_of = (
            self._long_options(resources, clock) if self.time is not None else self._wide_options(resources, clock)
        )
        operations = options = 0
        for name, routing in self.by_name.items():
            for step_name, row in zip(self._step_names(name, routing), routing.rows):
                if step_name in routing.steps and self.time is None:
                    raise self.table.conflict(
                        routing.steps[step_name].row[0], row[0], f"both list {quoted(name)} step {step_name}"
                    )
                if step_name not in routing.steps:
                    routing.steps[step_name] = Step(row)
                    operations += 1
                own = options_of(row)
                options += len(own)
                self._add_row(routing.steps[step_name], row, own, (name, step_name), clock)
            check_size(self.table.name, operations=operations, options=options)
            self._put_in_order(name, routing)
        self._judge_zeros(len(resources.machines))
        resources.sort()

    def _group_rows(self) -> None:
        """An empty name repeats the one above, as merged cells are exported. Two parts of one order are two jobs."""
        table, owner, item = self.table, "", ""
        by_owner: dict[str, dict[str, Routing]] = {}
        last = None
        for row in table.rows:
            named = table.text(row, self.owner)
            item = table.text(row, self.item) or (item if named in ("", owner) else "")
            if not (owner := named or owner):
                raise InputError(f"{table.place(row[0])}: has no job. Fill it in, or remove the row.")
            parts = by_owner.setdefault(owner, {})
            routing = parts.get(item) or parts.setdefault(item, Routing(owner, item))
            routing.is_scattered |= bool(routing.rows) and routing is not last
            routing.rows.append(row)
            last = routing
        if not by_owner:
            raise InputError(f"{table.header_place}: no operations follow the header.")
        for owner, parts in by_owner.items():
            if len(parts) > 1:
                self._require_separate_parts(owner, list(parts.values()))
            for item, routing in parts.items():
                if self.by_name.setdefault(f"{owner} / {item}" if len(parts) > 1 else owner, routing) is not routing:
                    raise InputError(f"{table.place(routing.rows[0][0])}: two jobs would have one name. Rename one.")
        if split := [owner for owner, parts in by_owner.items() if len(parts) > 1]:
            warn(f"{table.name}: each part of {listed(split)} is a job of its own, with the order's dates and weight.")

    def _require_separate_parts(self, owner: str, parts: list[Routing]) -> None:
        assert self.item is not None
        table = self.table
        table.used[self.item] = "item"
        column = self.operation if self.sequence is None else self.sequence
        steps = [{table.step(row, column) for row in part.rows} for part in parts]
        start_alike = sum(map(len, steps)) > len(set().union(*steps)) and all(part.item for part in parts)
        if not start_alike and table.meanings[self.item].rank != MAPPED:
            header = quoted(table.header[self.item])
            raise InputError(
                f"{table.place(parts[1].rows[0][0])}: "
                f"{quoted(owner)} has the parts {listed([part.item for part in parts])}. "
                f"If each has its own steps, pass --column item={header}. If the steps form one chain, "
                f"pass --column ignore={header}."
            )

    def _step_names(self, name: str, routing: Routing) -> list[str]:
        table = self.table
        if self.operation is None:
            return [str(number + 1) for number in range(len(routing.rows))]
        names, sequences = list[str](), list[str]()
        for index, row in enumerate(routing.rows):
            own, continues = table.step(row, self.operation), index > 0 and self.time is not None
            if not own and not continues:
                raise InputError(f"{table.place(row[0])}: has no operation. Fill it in, or remove the row.")
            names.append(own or names[-1])
            sequences.append(
                table.step(row, self.sequence) or (sequences[-1] if index and names[-1] == names[-2] else "")
            )
        places = dict.fromkeys(zip(names, sequences))
        if len(places) == len(set(names)):
            return names
        if all(each.isdigit() for each in names):
            raise InputError(
                f"{table.place(routing.rows[0][0])}: a numbered step of {quoted(name)} has two places in the sequence. "
                "If those rows are alternatives, pass --column ignore=HEADER for the sequence; if not, for the step."
            )
        repeated = (
            {own for own in set(names) if sum(own == other for other, _ in places) > 1}
            if len(places) < 1000
            else set(names)
        )
        return [f"{own} ({place})" if own in repeated else own for own, place in zip(names, sequences)]

    def _long_options(self, resources: Resources, clock: Clock) -> Callable[[Row], list[tuple[str, Time]]]:
        table, time = self.table, self.time_columns[0]
        column = self.centre if self.machine is None else self.machine
        assert column is not None
        name_column = table.take_name(column)
        shown = {} if resources.is_closed else display_names(table, column, name_column)
        cells = {index: alternatives(table, index, resources) for index in {column, self.centre} if index is not None}
        if not resources.is_closed:
            for row in table.rows if self.capacity is not None else ():
                for name in cells[column].get(table.text(row, column), ()):
                    resources.capacity(table, row, self.capacity, name)
            for row in table.rows:
                for name in cells[column].get(table.text(row, column), ()):
                    if name not in resources:
                        resources.add(
                            shown.get(name, name), table.place(row[0]), resources.capacity(table, row, None, name), name
                        )
                    if column != self.centre and table.text(row, self.centre):
                        resources.join_centre(table.text(row, self.centre), resources.named(name, ""))
        elif self.capacity is not None:
            del table.used[self.capacity]
        found: dict[tuple[int, str], list[str]] = {}

        def options_of(row: Row) -> list[tuple[str, Time]]:
            index = column if table.text(row, column) or self.centre is None else self.centre
            if (key := (index, table.text(row, index))) not in found:
                names = cells[index].get(key[1], ())
                found[key] = [
                    each for name in names for each in resources.named(name, table.place(row[0]), index == self.centre)
                ]
            own = clock.duration(table, row, time) if found[key] else 0
            return [(machine, own) for machine in found[key]]

        return options_of

    def _wide_options(self, resources: Resources, clock: Clock) -> Callable[[Row], list[tuple[str, Time]]]:
        table, where = self.table, self.table.header_place
        names = {index: table.text(("1", table.header), index) for index in self.time_columns}
        machines = {
            index: resources.named(name, where) if resources.is_closed else resources.add(name, where)
            for index, name in names.items()
        }
        resources.is_closed = True  # the columns give their order
        if self.capacity is not None:
            del table.used[self.capacity]

        def options_of(row: Row) -> list[tuple[str, Time]]:
            return [
                (machine, clock.duration(table, row, index))
                for index, own in machines.items()
                if has_time(row, index)
                for machine in own
            ]

        return options_of

    def _add_row(
        self, step: Step, row: Row, options: list[tuple[str, Time]], names: tuple[str, str], clock: Clock
    ) -> None:
        table = self.table
        if not options:
            advice = " Put a time under at least one machine." if self.time is None else ""
            raise InputError(f"{table.place(row[0])}: {quoted(names[0])} step {names[1]} has no machine.{advice}")
        setup = (
            clock.duration(table, row, self.setup) if self.setup is not None and table.is_filled(row, self.setup) else 0
        )
        for machine, time in options:
            known = step.options.setdefault(machine, (time, setup, row[0]))
            if known[:2] != (time, setup):
                raise table.conflict(
                    known[2], row[0], f"disagree on {quoted(names[0])} step {names[1]} on {quoted(machine)}"
                )
        for role, value in self._details(row, clock):
            known_value, first = step.details.setdefault(role, (value, row[0]))
            if known_value != value:
                raise table.conflict(first, row[0], f"disagree on the {role} of {quoted(names[0])} step {names[1]}")

    def _details(self, row: Row, clock: Clock) -> list[tuple[str, Any]]:
        table = self.table
        texts = (("family", self.family), ("name", self.operation_name), ("sequence", self.sequence))
        details: list[tuple[str, Any]] = [
            (role, table.step(row, column) if role == "sequence" else table.text(row, column))
            for role, column in texts
            if table.is_filled(row, column)
        ]
        if lags := [clock.duration(table, row, column) for column in self.lags if table.is_filled(row, column)]:
            details.append(("lag", lags[0] if len(lags) == 1 else sum(Fraction(lag) for lag in lags)))
        if table.is_filled(row, self.pauses):
            answer = folded(table.step(row, self.pauses))
            if answer not in vocabulary("yes") | vocabulary("no"):
                raise InputError(f"{table.place(row[0], self.pauses)}: {quoted(answer)} must be yes or no.")
            details.append(("pausing", answer in vocabulary("yes")))
        return details

    def _put_in_order(self, name: str, routing: Routing) -> None:
        steps, where = routing.steps, self.table.place(routing.rows[0][0])
        if len(steps) == 1 and folded(name).rstrip(":") in vocabulary("totals"):
            raise InputError(f"{where}: {quoted(name)} looks like a row of totals. Remove it, or rename the job.")
        places = [step.details.get("sequence", ("",))[0] for step in steps.values()]
        rows = [step.row[0] for step in steps.values()]
        is_listed_in_order = not routing.is_scattered and self._are_rows_together(routing)
        if self.operation is None and not is_listed_in_order:
            order = None
        elif len(set(places)) > 1 or (len(places) > 1 and places[0] and not step_order(list(steps), False)):
            by_place = dict(zip(places, steps))
            ordered = step_order(places, rows_in_order=False) if len(by_place) == len(rows) and all(places) else None
            order = ordered and [by_place[place] for place in ordered]
        else:
            order = step_order(list(steps), is_listed_in_order)
        if order is None:
            raise InputError(
                f"{where}: the steps of {quoted(name)} have no clear order: {listed(steps)}. "
                "Give each its own number, or list them together, in order."
            )
        routing.steps = {each: steps[each] for each in order}

    def _are_rows_together(self, routing: Routing) -> bool:
        if self.operation is None or self.sequence is not None or len(routing.rows) == len(routing.steps):
            return True
        names = filter(None, (self.table.step(row, self.operation) for row in routing.rows))
        return sum(1 for _ in groupby(names)) == len(routing.steps)

    def _judge_zeros(self, machines: int) -> None:
        """A zero beside a real time may mean "cannot". It does where the table has no other way to say that."""
        steps = [step for routing in self.by_name.values() for step in routing.steps.values()]
        mixed = [
            step
            for step in steps
            if len(step.options) > 1 and 0 < sum(not own[0] for own in step.options.values()) < len(step.options)
        ]
        if not mixed:
            return
        is_full = all(len(step.options) >= machines for step in steps)
        where = self.table.place(mixed[0].row[0])
        if is_full and (self.time is None or 2 * len(mixed) > len(steps) > 1):
            warn(
                f'{where}: every step has a time on every machine, so a 0 beside a real time is read as "cannot". '
                "If it is a real time, leave one cell empty."
            )
            for step in mixed:
                step.options = {machine: own for machine, own in step.options.items() if own[0]}
        else:
            warn(
                f'{where}: a 0 is read as a machine that takes no time. If it means "cannot", '
                "leave the cell empty or remove the row."
            )
