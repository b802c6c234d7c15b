"""A planning board: operations are put on it one by one, each into the first gap that it fits.

It is for small changes to a plan, which the compiled simulator cannot make, since that only ever appends. It knows
no people or tools.
"""

import itertools
from bisect import bisect_left, insort
from typing import NamedTuple

import numpy as np

from fjsp_pyg.shop.calendars import NEVER
from fjsp_pyg.shop.instance_data import NONE, InstanceData
from fjsp_pyg.shop.timing import Timing


class Slot(NamedTuple):
    start: int
    end: int
    rank: int  # orders those of length zero
    operation: int


class Board:
    """Times are in ticks."""

    def __init__(self, shop: InstanceData) -> None:
        self.shop = shop
        self.queues = [list[Slot]() for _ in range(shop.num_machines)]
        self.slots: dict[int, tuple[int, Slot]] = {}  # by operation, with its machine
        self._timing = Timing(shop)
        self._has_changeovers = shop.changeovers is not None
        self._families = shop.array("operation_family").tolist()
        self._first_families = shop.array("machine_family").tolist()
        self._is_unlimited = shop.array("machine_unlimited").tolist()
        self._option_ready = shop.array("option_ready")
        self._ranks = itertools.count()

    def put(self, operation: int, machine: int, start: int, end: int, rank: int | None = None) -> None:
        slot = Slot(start, end, next(self._ranks) if rank is None else rank, operation)
        if not self._is_unlimited[machine]:
            insort(self.queues[machine], slot)
        self.slots[operation] = machine, slot

    def lift(self, operation: int) -> bool:
        """Take it off the board, unless a later changeover would then no longer fit."""
        machine, slot = self.slots.pop(operation)
        queue = self.queues[machine]
        del queue[place := bisect_left(queue, slot)]
        free = queue[place - 1].end if place else int(self.shop.machine_ready[machine])
        if self._has_changeovers and not self._leaves_room(machine, place, self._family_before(machine, place), free):
            self.put(operation, machine, *slot[:3])
        return operation not in self.slots

    def predecessors(self, operation: int) -> list[int]:
        shop = self.shop
        job = int(self.shop.operation_job[operation])
        if operation > shop.job_ptr[job]:
            return [operation - 1]
        return [int(shop.job_ptr[part + 1]) - 1 for part in shop.parts.get(job, ())]

    def option_of(self, operation: int) -> int:
        options = range(*self.shop.option_ptr[operation : operation + 2])
        return next(each for each in options if self.shop.option_machine[each] == self.slots[operation][0])

    def arrival(self, option: int) -> int:
        """As far as the operations on the board tell."""
        shop = self.shop
        operation, machine = int(shop.option_operation[option]), int(shop.option_machine[option])
        time = int(max(shop.job_ready[shop.operation_job[operation]], self._option_ready[option]))
        for each in self.predecessors(operation):
            if each in self.slots:
                origin, slot = self.slots[each]
                time = max(time, self._timing.arrival(each, slot.end, origin, machine))
        return time

    def _family_before(self, machine: int, place: int) -> int:
        families = (self._families[self.queues[machine][index].operation] for index in range(place - 1, -1, -1))
        return next((family for family in families if family != NONE), self._first_families[machine])

    def _leaves_room(self, machine: int, place: int, family: int, end: int) -> bool:
        """Whether the slots from `place` on can stay, after work that ends then and leaves that family."""
        calendar = self.shop.calendars[machine]
        queue = self.queues[machine]
        for index in range(place, len(queue)):
            slot = queue[index]
            own = self._families[slot.operation]
            room = calendar.worked(slot.start) - calendar.worked(end)
            if slot.start < end or room < self._timing.changeover(machine, family, own):
                return False
            if own != NONE or not self._has_changeovers:
                break
            end = slot.end
        return True

    def first_fit(
        self, option: int, not_before: int = 0, in_gaps: bool = True, give_up: int = NEVER
    ) -> tuple[int, int]:
        """Its start and end. Both are NEVER if it could start only after the time to `give_up`."""
        shop = self.shop
        operation, machine = int(shop.option_operation[option]), int(shop.option_machine[option])
        queue = self.queues[machine]
        family = self._families[operation]
        work = int(shop.option_time[option])
        earliest = max(not_before, self.arrival(option))
        first = bisect_left(queue, (earliest,)) if in_gaps else len(queue)
        for place in range(first, len(queue) + 1):
            free = max(queue[place - 1].end if place else 0, int(shop.machine_ready[machine]))
            if free > give_up:
                return NEVER, NEVER
            # One of length zero may not share its instant with the next, whose turn would then come first.
            if place < len(queue) and max(free, earliest) + max(work, 1) > queue[place].start:
                continue
            setup_state = self._family_before(machine, place) if self._has_changeovers else NONE
            changed = shop.calendars[machine].end_of(free, self._timing.changeover(machine, setup_state, family))
            start, end = self._timing.span(operation, machine, max(earliest, changed), work)
            if self._leaves_room(machine, place, setup_state if family == NONE else family, max(end, start + 1)):
                break
        return start, end

    def place(self, option: int, not_before: int = 0, in_gaps: bool = True) -> None:
        operation, machine = int(self.shop.option_operation[option]), int(self.shop.option_machine[option])
        self.put(operation, machine, *self.first_fit(option, not_before, in_gaps))

    def arrays(self) -> tuple[np.ndarray, ...]:
        """The machine, start, end and rank of each operation on the board, in the shop's order."""
        rows = [(machine, *slot[:3]) for _, (machine, slot) in sorted(self.slots.items())]
        return tuple(np.array(rows, np.int64).reshape(-1, 4).T)
