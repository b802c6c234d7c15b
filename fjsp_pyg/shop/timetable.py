"""Machines, units and times that may or may not fit a shop, and what follows from them."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from fjsp_pyg.errors import listed, quoted
from fjsp_pyg.shop.calendars import NEVER, Calendar
from fjsp_pyg.shop.crews import NO_UNIT
from fjsp_pyg.shop.instance_data import NONE, InstanceData


class Crew(NamedTuple):
    """An operation's units, and when they work together with its machine."""

    units: list[int]
    setters: list[int]  # those of the units that leave after the setup
    setting: Calendar  # of all
    running: Calendar  # without the setters
    setup: int

    def set_up(self, start: int) -> int:
        return min(self.setting.end_of(start, self.setup), NEVER)

    def worked(self, start: int, end: int) -> int:
        if not self.setup:
            return self.running.between(start, end)
        set_up = min(self.set_up(start), end)
        return self.setting.between(start, set_up) + self.running.between(set_up, end)

    def end(self, start: int, time: int) -> int:
        set_up = self.set_up(start)
        return min(self.running.end_of(set_up, time - self.setup), NEVER) if set_up < NEVER else NEVER


class Use(NamedTuple):
    unit: int
    start: int
    released: int
    rank: int
    operation: int


def padded(units: Sequence[Sequence[int]]) -> np.ndarray:
    """Lists of units as the rows of one array."""
    width = max(map(len, units), default=0)
    return np.array([[*own, *[NO_UNIT] * (width - len(own))] for own in units], np.int64).reshape(len(units), width)


@dataclasses.dataclass(frozen=True)
class Timetable:
    """Machines and times that may or may not fit a shop. The arrays are by operation."""

    instance: InstanceData
    machine: np.ndarray
    start: np.ndarray
    end: np.ndarray
    planned: np.ndarray
    rank: np.ndarray  # orders operations of length zero that share a machine and an instant
    now: int | None = None  # what starts before this is a fact, which no rule can undo
    # Rows of machine, family and time, at most one a machine: work that the shop no longer lists set it up then.
    setups: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros((0, 3), np.int64))
    is_stated: np.ndarray | bool = False  # someone has said when it will end, whatever time the shop gives it
    units: np.ndarray | None = None  # a row for each operation, in the order of its needs and filled up with NO_UNIT

    @cached_property
    def is_open(self) -> np.ndarray:
        return self.planned if self.now is None else self.planned & (self.start >= self.now)

    @cached_property
    def option(self) -> np.ndarray:
        return self.instance.options_on(self.machine)

    @cached_property
    def located(self) -> np.ndarray:
        return self.planned & (self.machine >= 0) & (self.machine < self.instance.num_machines)

    @cached_property
    def queue(self) -> np.ndarray:
        """The operations, machine by machine, in the order in which they run. An unlimited machine has no queue."""
        order = np.lexsort((self.rank, self.end, self.start, self.machine))
        order = order[self.located[order]]
        return order[self.instance.array("machine_unlimited")[self.machine[order]] == 0]

    @cached_property
    def unit_lists(self) -> list[list[int]]:
        if self.units is None:
            return [[]] * len(self.start)
        return [[unit for unit in row if unit != NO_UNIT] for row in self.units.tolist()]

    @cached_property
    def crews(self) -> dict[int, Crew]:
        """By operation, for those that have a unit of the shop. Units that fit no needs count as held throughout."""
        crews, shop = {}, self.instance
        for each in np.flatnonzero(self.located).tolist() if self.units is not None and shop.num_units else ():
            named = self.unit_lists[each]
            machine = int(self.machine[each])
            option = int(self.option[each])
            if units := [unit for unit in named if unit >= 0]:
                needs = shop.crews.roles(option, named) if option >= 0 else None
                setters = [unit for unit, need in zip(named, needs or ()) if need.for_setup and unit >= 0]
                setting, running = (shop.crews.calendar(machine, own) for own in (units, {*units} - {*setters}))
                crews[each] = Crew(units, setters, setting, running, shop.crews.demand(option).setup if setters else 0)
        return crews

    def crew(self, operation: int | np.integer) -> Crew:
        """For one without units, that is its machine's own hours."""
        return self.crews.get(int(operation)) or self._machines_alone[self.machine[operation]]

    @cached_property
    def _machines_alone(self) -> list[Crew]:
        return [Crew([], [], calendar, calendar, 0) for calendar in self.instance.calendars]

    @cached_property
    def uses(self) -> list[Use]:
        """Unit by unit, in the order in which they happen."""
        uses = []
        for each, crew in self.crews.items():
            start, end, rank = int(self.start[each]), int(self.end[each]), int(self.rank[each])
            set_up = min(crew.set_up(start), end)
            uses += [Use(unit, start, set_up if unit in crew.setters else end, rank, each) for unit in {*crew.units}]
        return sorted(uses)

    def unit_waits(self) -> Iterator[tuple[Use, Use]]:
        """Each use of a unit, after the one among its earlier uses that ends last."""
        for _, (latest, *others) in groupby(self.uses, lambda use: use.unit):
            for use in others:
                yield latest, use
                latest = use if use.released >= latest.released else latest

    @cached_property
    def crew_free(self) -> np.ndarray:
        """By operation: from when all its units are ready, and done with their earlier work."""
        free = np.zeros(len(self.start), np.int64)
        ready = self.instance.array("unit_ready").tolist()
        for each, crew in self.crews.items():
            free[each] = max(ready[unit] for unit in crew.units)
        for earlier, use in self.unit_waits():
            free[use.operation] = max(free[use.operation], earlier.released)
        return free

    def held_until(self, asset: int) -> np.ndarray:
        """By operation: until when it has that machine or unit, or -NEVER if it does not."""
        until = np.where(self.planned & (self.machine == asset), self.end, -NEVER)
        for use in (each for each in self.uses if each.unit == asset - self.instance.num_machines):
            until[use.operation] = use.released
        return until

    @cached_property
    def dispatch_order(self) -> np.ndarray:
        """The operations, each after all that it waits for."""
        if self.crews and not self.instance.option_time.all():
            return np.lexsort((self.rank, self.start))
        released = self.end.copy()
        for use in self.uses:
            released[use.operation] = min(released[use.operation], use.released)
        return np.lexsort((self.rank, released, self.start))

    def with_units(self, changes: Mapping[int, Sequence[int]]) -> np.ndarray | None:
        """`units`, with others for some operations."""
        if self.units is None and not any(changes.values()):
            return None
        return padded([changes.get(each, own) for each, own in enumerate(self.unit_lists)])

    @cached_property
    def families(self) -> np.ndarray:
        """What each operation sets its machine up for. One that is only known to be done tells nothing of that."""
        return np.where(self.is_untimed, NONE, self.instance.array("operation_family"))

    @cached_property
    def is_untimed(self) -> np.ndarray:
        """Facts that stand at an instant, because nobody has said when they ran."""
        return self.planned & ~self.is_open & (self.start == self.end) & (self.instance.least_time > 0)

    def ending_at(self, end: np.ndarray) -> "Timetable":
        """The same with other ends. What follows from the starts alone is not worked out again."""
        other = dataclasses.replace(self, end=end)
        vars(other).update(crews=self.crews, needed_end=self.needed_end)
        return other

    @cached_property
    def needed_end(self) -> np.ndarray:
        """When each operation ends, given its start."""
        time = np.where(self.option >= 0, self.instance.option_time[self.option], 0)
        if not self.instance.has_breaks:
            return self.start + time
        calendars = self.instance.calendars
        rows = zip(self.machine.tolist(), self.start.tolist(), time.tolist())
        ends = np.array([calendars[machine].end_of(start, work) if work else start for machine, start, work in rows])
        for each, crew in self.crews.items():
            ends[each] = crew.end(int(self.start[each]), int(time[each]))
        return ends

    def changes(self) -> Iterator[tuple[int, int, int]]:
        """Each operation in `queue`, with the time from which its machine is free and the family that it has then."""
        families, starts, ends = self.families.tolist(), self.start.tolist(), self.end.tolist()
        setups = {machine: (family, since) for machine, family, since in self.setups.tolist()}
        setup_state, free = self.instance.array("machine_family").tolist(), self.instance.machine_ready.tolist()
        for operation, machine in zip(self.queue.tolist(), self.machine[self.queue].tolist()):
            if machine in setups and starts[operation] >= setups[machine][1]:
                setup_state[machine], since = setups.pop(machine)
                free[machine] = max(free[machine], since)
            yield operation, free[machine], setup_state[machine]
            free[machine] = max(free[machine], ends[operation])
            if families[operation] != NONE:
                setup_state[machine] = families[operation]

    def changes_among(self, rows: np.ndarray | None) -> Iterator[tuple[int, int, list[int]]]:
        """Each operation whose machine and two families begin one of the sorted rows, its free time, and that row."""
        if rows is None or not len(self.queue):
            return
        operation, free, setup_state = np.array(list(self.changes())).T
        count = len(self.instance.family_names) + 1  # with NONE
        wanted = (self.machine[operation] * count + setup_state + 1) * count + self.families[operation]
        keys = (rows[:, 0] * count + rows[:, 1] + 1) * count + rows[:, 2]
        place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        found = keys[place] == wanted
        yield from zip(operation[found].tolist(), free[found].tolist(), rows[place[found]].tolist())

    def changeovers(self) -> Iterator[tuple[int, int, int]]:
        """Each operation that needs a changeover, with the time from which machine and crew are free, and the work."""
        for each, free, row in self.changes_among(self.instance.changeovers):
            if row[3]:
                yield each, max(free, int(self.crew_free[each])) if each in self.crews else free, row[3]

    def predecessors(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Pairs of planned operations, of which the second waits for the first, with the time of its arrival."""
        instance = self.instance
        job = self.instance.operation_job
        chain = np.lexsort((np.where(self.is_open, 0, self.end), self.is_open, job))  # a job's facts come first
        chain = chain[self.planned[chain]]
        same_job = job[chain[1:]] == job[chain[:-1]]
        first, last = np.full((2, instance.num_jobs), -1)
        first[job[chain[::-1]]] = chain[::-1]
        last[job[chain]] = chain
        waiting, part = instance.array("after").T
        both = (first[waiting] >= 0) & (last[part] >= 0)
        earlier = np.concatenate([chain[:-1][same_job], last[part[both]]])
        later = np.concatenate([chain[1:][same_job], first[waiting[both]]])
        arrival = self.end[earlier] + instance.array("operation_lag")[earlier]
        if instance.transport is not None:
            travel = np.zeros((instance.num_machines + 1,) * 2, np.int64)
            travel[instance.transport[:, 0], instance.transport[:, 1]] = instance.transport[:, 2]
            place = np.where(self.located, self.machine, -1)
            arrival += travel[place[earlier], place[later]]
        return earlier, later, arrival

    def on(self, operation: int | np.integer) -> str:
        return f"machine {quoted(self.instance.machine_names[self.machine[operation]])}"

    def team(self, operation: int | np.integer) -> str:
        """Its machine and units."""
        units = [self.instance.unit_names[unit] for unit in self.crew(operation).units]
        return self.on(operation) + (f" with {listed(units)}" if units else "")

    def starts(self, operation: int | np.integer) -> str:
        return f"{self.instance.describe(operation)} starts at {self.instance.moment(self.start[operation])}"
