"""Who and what an operation needs beside its machine. A *crew* has one unit for each need."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import dropwhile
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fjsp_pyg.errors import InputError, listed, quoted
from fjsp_pyg.shop.arrays import split_by_first
from fjsp_pyg.shop.calendars import Calendar, together
from fjsp_pyg.shop.limits import MAX_NEEDS, MAX_SHARED_WINDOWS

if TYPE_CHECKING:
    from fjsp_pyg.shop.instance_data import InstanceData

NO_UNIT, UNKNOWN_UNIT = -1, -2


class Need(NamedTuple):
    pool: int  # the resources that can fill it
    for_setup: bool


class Demand(NamedTuple):
    """All that some options have in common as to their crews."""

    machine: int
    needs: tuple[Need, ...]
    setup: int
    sure_crew: tuple[int, ...]  # one that can always do the work, sooner or later


def distinct_units(candidates: Sequence[Sequence[int]]) -> tuple[int, ...] | None:
    """One from each list, and all different, by augmenting paths."""
    taken_by: dict[int, int] = {}

    def fill(need: int, seen: set[int]) -> bool:
        for unit in sorted(candidates[need], key=taken_by.__contains__):
            if unit not in seen:
                seen.add(unit)
                if unit not in taken_by or fill(taken_by[unit], seen):
                    taken_by[unit] = need
                    return True
        return False

    if not all(fill(need, set()) for need in range(len(candidates))):
        return None
    return tuple(sorted(taken_by, key=taken_by.__getitem__))


def _needs_by_owner(rows: np.ndarray) -> dict[int, tuple[Need, ...]]:
    needs: dict[int, tuple[Need, ...]] = {}
    for owner, _, pool, for_setup in rows.tolist():
        needs[owner] = (*needs.get(owner, ()), Need(pool, bool(for_setup)))
    return needs


class Crews:
    """Making one refuses a shop in which some option can never be staffed. Times are in ticks."""

    def __init__(self, shop: InstanceData) -> None:
        self._shop = shop
        self._together = dict[frozenset[Calendar], Calendar]()
        self._own_calendars = shop.asset_calendars[shop.num_machines :]
        self.of_machine = _needs_by_owner(shop.array("machine_needs"))
        self.of_operation = _needs_by_owner(shop.array("operation_needs"))
        by_pool = split_by_first(shop.array("pools"), shop.num_pools)[: shop.num_pools]
        self.resources_of = [rows[:, 0].tolist() for rows in by_pool]
        self.units_of = [tuple(np.flatnonzero(np.isin(shop.unit_resource, own)).tolist()) for own in self.resources_of]
        periods = [each.period for each in shop.asset_calendars if each.period and shop.has_needs]
        self.period = math.lcm(*periods) if periods else 0
        self.settled = max(each.settled for each in shop.asset_calendars)
        self._sure_crews: dict[tuple[object, ...], tuple[int, ...] | None] = {}
        self.demands: list[Demand] = []
        self.option_demand = self._find_demands()
        self.width = max(len(demand.needs) for demand in self.demands)

    def demand(self, option: int | np.integer) -> Demand:
        return self.demands[self.option_demand[option]]

    def calendar(self, machine: int, units: Iterable[int]) -> Calendar:
        """When they all work."""
        own = [self._shop.calendars[machine], *(self._own_calendars[unit] for unit in units if unit >= 0)]
        if (key := frozenset(each for each in own if each.has_breaks)) not in self._together:
            self._together[key] = together(list(key))
        return self._together[key]

    def roles(self, option: int, units: Sequence[int]) -> Sequence[Need] | None:
        """The needs that a plan's units stand for: all, or all but those for the setup. None if neither fits."""
        needs = self.demand(option).needs
        running = [need for need in needs if not need.for_setup]
        return needs if len(units) == len(needs) else running if len(units) == len(running) else None

    def in_slots(self, option: int, units: Sequence[int]) -> list[int]:
        """A plan's units, each at the place of its need. One that cannot fill it is left out."""
        needs = self.demand(option).needs
        roles = self.roles(option, units)
        slots = [NO_UNIT] * self.width
        places = [place for place, need in enumerate(needs) if need in (roles or ())]
        for place, unit in zip(places, units):
            slots[place] = unit if unit in self.units_of[needs[place].pool] and unit not in slots else NO_UNIT
        return slots

    def describe(self, need: Need) -> str:
        names = [self._shop.resource_names[resource] for resource in self.resources_of[need.pool]]
        who = f"one of {listed(names)}" if len(names) > 1 else listed(names)
        return f"{who} for the setup" if need.for_setup else who

    def _find_demands(self) -> np.ndarray:
        shop = self._shop
        self._require_common_period()
        lists: dict[tuple[Need, ...], int] = {(): 0}
        own_list = np.zeros(shop.num_operations, np.int64)
        own_list[list(self.of_operation)] = [lists.setdefault(each, len(lists)) for each in self.of_operation.values()]
        operation = shop.option_operation
        setup = shop.array("option_setup")
        has_family = shop.array("operation_family")[operation] >= 0
        is_set_up = (setup > 0) | (has_family & np.isin(shop.option_machine, shop.array("changeovers")[:, 0]))
        unbroken = shop.option_time * (shop.array("operation_pauses")[operation] == 0) * shop.has_breaks
        columns = np.stack([shop.option_machine, own_list[operation], is_set_up, setup, unbroken], 1)
        kinds, examples, option_demand = np.unique(columns, axis=0, return_index=True, return_inverse=True)
        own_needs = list(lists)
        for (machine, own, may_set_up, setup_time, stretch), option in zip(kinds.tolist(), examples.tolist()):
            needs = (*self.of_machine.get(machine, ()), *own_needs[own])
            needs = tuple(need for need in needs if may_set_up or not need.for_setup)
            crew = self._sure_crew(machine, needs, min(setup_time, stretch), stretch)
            if crew is None or len(needs) > MAX_NEEDS:
                raise InputError(self._why_unstaffed(option, needs))
            self.demands.append(Demand(machine, needs, setup_time, crew))
        return option_demand.ravel()

    def _require_common_period(self) -> None:
        for calendar in {each for each in self._shop.asset_calendars if each.period}:
            if self.period // calendar.period * (len(calendar.opens) - calendar.cycle) > MAX_SHARED_WINDOWS:
                raise InputError(
                    f"{self._shop.name}: its shifts repeat together only after {self._shop.time(self.period)}, which "
                    f"is past the limit of {MAX_SHARED_WINDOWS:,} shifts. Give them one period."
                )

    @cached_property
    def _openings(self) -> list[int]:
        """Whenever several work together, one of them has begun at one of these times."""
        first = self.settled
        calendars = set(self._shop.asset_calendars)
        windows = (dropwhile(lambda span: span[0] < first, each.windows(first + self.period)) for each in calendars)
        return sorted({first, *(opens for own in windows for opens, _ in own)})

    def _sure_crew(self, machine: int, needs: tuple[Need, ...], setup: int, stretch: int) -> tuple[int, ...] | None:
        """`stretch` is the length of an operation that may not pause, and otherwise 0."""
        if not needs or len(needs) > MAX_NEEDS:
            return ()
        if (key := (self._shop.calendars[machine], needs, setup, stretch)) not in self._sure_crews:
            crews = map(distinct_units, self._on_duty(machine, needs, setup, stretch))
            self._sure_crews[key] = next(filter(None, crews), None)
        return self._sure_crews[key]

    def _on_duty(self, machine: int, needs: Sequence[Need], setup: int, stretch: int) -> Iterator[list[list[int]]]:
        """For each time at which the work could be done: by need, the units that would be there."""

        def works(calendar: Calendar, start: int, length: int) -> bool:
            return calendar.between(start, start + max(length, 1)) == max(length, 1)

        own = self._shop.calendars[machine]
        changes_over_apart = stretch and not setup and any(need.for_setup for need in needs)
        for start in (time for time in self._openings if works(own, time, stretch)):
            for setting in filter(own.is_open, self._openings) if changes_over_apart else [start]:
                yield [
                    [
                        unit
                        for unit in self.units_of[need.pool]
                        if works(self._own_calendars[unit], setting, setup)
                        and (need.for_setup or works(self._own_calendars[unit], start, stretch))
                    ]
                    for need in needs
                ]

    def _why_unstaffed(self, option: int, needs: tuple[Need, ...]) -> str:
        shop = self._shop
        machine = int(self._shop.option_machine[option])
        place = f"{shop.name}: {shop.describe(shop.option_operation[option])} on {quoted(shop.machine_names[machine])}"
        wanted = f"{place} needs {', and '.join(map(self.describe, needs))}"
        if len(needs) > MAX_NEEDS:
            return f"{place} has {len(needs)} needs, which is past the limit of {MAX_NEEDS}."
        if not distinct_units([self.units_of[need.pool] for need in needs]):
            return f"{wanted}. Those must all differ, and there are too few. Add one, or raise a count."
        for need in (each for each in needs if not self._sure_crew(machine, (each,), 0, 0)):
            return f"{place} needs {self.describe(need)}, whose hours never meet the machine's. Change a shift."
        if not self._sure_crew(machine, needs, 0, 0):
            return f"{wanted}, but their hours and the machine's never all meet. Change a shift."
        return (
            f"{wanted}. It may not pause and takes {shop.time(shop.option_time[option])}, but they and the machine "
            "never work that long together. Let it pause, or lengthen a shift."
        )
