"""Machines, units and times that may or may not fit a shop, and what follows from them."""

import dataclasses
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from fjsp_pyg.errors import quoted
from fjsp_pyg.problem.instance_data import NONE, InstanceData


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
        """The operations, machine by machine, in the order in which they run."""
        order = np.lexsort((self.rank, self.end, self.start, self.machine))
        return order[self.located[order]]

    @cached_property
    def families(self) -> np.ndarray:
        """What each operation sets its machine up for. One that is only known to be done tells nothing of that."""
        return np.where(self.is_untimed, NONE, self.instance.array("operation_family"))

    @cached_property
    def is_untimed(self) -> np.ndarray:
        """Facts that stand at an instant, because nobody has said when they ran."""
        return self.planned & ~self.is_open & (self.start == self.end) & (self.instance.least_time > 0)

    def needed_end(self) -> np.ndarray:
        """When each operation ends, given its start."""
        time = np.where(self.option >= 0, self.instance.option_time[self.option], 0)
        if not self.instance.has_breaks:
            return self.start + time
        calendars = self.instance.calendars
        rows = zip(self.machine.tolist(), self.start.tolist(), time.tolist())
        return np.array([calendars[machine].end_of(start, work) if work else start for machine, start, work in rows])

    def _changes(self) -> Iterator[tuple[int, int, int]]:
        """Each operation in `queue`, with the time from which its machine is free and the family that it has then."""
        families, starts, ends = self.families.tolist(), self.start.tolist(), self.end.tolist()
        setups = {machine: (family, since) for machine, family, since in self.setups.tolist()}
        mounted, free = self.instance.array("machine_family").tolist(), self.instance.machine_ready.tolist()
        for operation, machine in zip(self.queue.tolist(), self.machine[self.queue].tolist()):
            if machine in setups and starts[operation] >= setups[machine][1]:
                mounted[machine], since = setups.pop(machine)
                free[machine] = max(free[machine], since)
            yield operation, free[machine], mounted[machine]
            free[machine] = max(free[machine], ends[operation])
            if families[operation] != NONE:
                mounted[machine] = families[operation]

    def changes_among(self, rows: np.ndarray | None) -> Iterator[tuple[int, int, list[int]]]:
        """Each operation whose machine and two families begin one of the sorted rows, its free time, and that row."""
        if rows is None or not len(self.queue):
            return
        operation, free, mounted = np.array(list(self._changes())).T
        count = len(self.instance.family_names) + 1  # with NONE
        wanted = (self.machine[operation] * count + mounted + 1) * count + self.families[operation]
        keys = (rows[:, 0] * count + rows[:, 1] + 1) * count + rows[:, 2]
        place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        found = keys[place] == wanted
        yield from zip(operation[found].tolist(), free[found].tolist(), rows[place[found]].tolist())

    def changeovers(self) -> Iterator[tuple[int, int, int]]:
        """Each operation that needs a changeover, with the time from which its machine is free, and the work."""
        return ((each, free, row[3]) for each, free, row in self.changes_among(self.instance.changeovers) if row[3])

    def predecessors(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Pairs of planned operations, of which the second waits for the first, with the time of its arrival."""
        instance, job = self.instance, self.instance.operation_job
        chain = np.lexsort((np.where(self.is_open, 0, self.end), self.is_open, job))  # a job's facts come first
        chain = chain[self.planned[chain]]
        same_job = job[chain[1:]] == job[chain[:-1]]
        first, last = np.full((2, instance.num_jobs), -1)
        first[job[chain[::-1]]], last[job[chain]] = chain[::-1], chain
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

    def starts(self, operation: int | np.integer) -> str:
        return f"{self.instance.describe(operation)} starts at {self.instance.moment(self.start[operation])}"
