"""The work that a re-plan has left to place, as a shop of its own, which every method can solve."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.shop.arrays import split_by_first
from fjsp_pyg.shop.bounds import lower_bound
from fjsp_pyg.shop.calendars import NEVER
from fjsp_pyg.shop.instance_data import NONE
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.timetable import Timetable
from fjsp_pyg.shop.timing import lags, travel_times


class Departed(NamedTuple):
    """A step that has started and left the shop's export. It still holds its job, its machine and its units."""

    job: int | None
    machine: int | None
    end: int
    units: Sequence[int] = ()


class Remainder:
    """`fixed` says which rows of the old plan stay. Times are in ticks."""

    def __init__(self, old: Timetable, fixed: np.ndarray, departed: Sequence[Departed], objective: str) -> None:
        self._old = old
        self.fixed = fixed
        self._departed = departed
        self._objective = objective
        self._shop = old.instance
        self._now = old.now or 0
        self._has_started = np.maximum.reduceat(fixed, self._shop.job_ptr[:-1])
        self._is_done = np.minimum.reduceat(fixed, self._shop.job_ptr[:-1])
        self.fixed_end = int(old.end[fixed].max(initial=0))
        self.is_exact = True  # if not, some changeovers are taken to be longer than they are

    def _job_arrivals(self) -> tuple[np.ndarray, np.ndarray]:
        """Each job's release, and each option's earliest start after the transport from where its job or parts are."""
        shop = self._shop
        old = self._old
        job = self._shop.operation_job
        lag = lags(self._shop)
        free = np.zeros(shop.num_jobs, np.int64)
        place_of = np.full(shop.num_jobs, NONE)
        latest_end = np.full(shop.num_jobs, -NEVER)
        facts = [(job[each], old.machine[each], old.end[each], lag[each]) for each in np.flatnonzero(self.fixed)]
        for own, machine, end, wait in [*((each.job, each.machine, each.end, 0) for each in self._departed), *facts]:
            if own is not None and end >= latest_end[own]:
                latest_end[own], free[own], place_of[own] = end, end + wait, NONE if machine is None else machine
        release = np.maximum(np.maximum(shop.job_ready, self._now), free)
        sources = [(own, own) for own in np.flatnonzero(place_of >= 0)]
        sources += [
            (user, part)
            for user, part in shop.array("after").tolist()
            if self._is_done[part] and not self._has_started[user]
        ]
        ready = shop.array("option_ready").copy()
        travel = travel_times(shop)
        for user, source in sources:
            release[user] = max(release[user], free[source])
            if travel is not None and not self._is_done[user]:
                first = shop.job_ptr[user] + np.argmin(self.fixed[shop.job_ptr[user] : shop.job_ptr[user + 1]])
                own = slice(*shop.option_ptr[first : first + 2])
                ready[own] = np.maximum(ready[own], free[source] + travel[place_of[source], shop.option_machine[own]])
        return release, ready

    def _machine_states(self) -> tuple[np.ndarray, np.ndarray]:
        """Since when each is free, and what it is set up for."""
        old, shop = self._old, self._shop
        free, setup_state = shop.machine_ready.copy(), shop.array("machine_family").copy()
        np.maximum.at(free, old.machine[self.fixed], old.end[self.fixed])
        for each in (each for each in self._departed if each.machine is not None):
            free[each.machine] = max(free[each.machine], each.end)
        with_family = old.queue[(self.fixed & (old.families != NONE))[old.queue]]
        setup_state[old.machine[with_family]] = old.families[with_family]
        for machine, family, since in old.setups.tolist():
            free[machine] = max(free[machine], since)
            if not (old.end[with_family[old.machine[with_family] == machine]] > since).any():
                setup_state[machine] = family
        return np.where(shop.array("machine_unlimited"), shop.machine_ready, free), setup_state

    def _units_free(self) -> np.ndarray:
        free = np.maximum(self._shop.array("unit_ready"), self._now)
        held = [(use.unit, use.released) for use in self._old.uses if self.fixed[use.operation]]
        for unit, until in (*held, *((unit, each.end) for each in self._departed for unit in each.units)):
            free[unit] = max(free[unit], until)
        return free

    def _machines(self, is_relaxed: bool) -> dict[str, Any]:
        """An idle machine has been changing over to the family that the old plan had next, and to no other."""
        old = self._old
        shop = self._shop
        (free, setup_state) = self._machine_states()
        ready = np.maximum(free, self._now)
        names = list(shop.family_names)
        family = shop.array("operation_family")
        rows = [shop.array("changeovers")]
        is_open = ~self.fixed[shop.option_operation]
        forbidden = shop.array("forbidden")
        for machine, table in enumerate(split_by_first(rows[0], shop.num_machines)):
            if not len(table) or free[machine] >= self._now or shop.has_needs:
                continue
            upcoming = old.queue[(old.machine[old.queue] == machine) & ~self.fixed[old.queue]]
            calendar = shop.calendars[machine]
            onward = table[table[:, 0] == setup_state[machine], 1:].copy()
            barred = forbidden[(forbidden[:, 0] == machine) & (forbidden[:, 1] == setup_state[machine])]
            if not len(upcoming) or family[upcoming[0]] in barred[:, 2]:
                continue
            if not (is_next := onward[:, 0] == family[upcoming[0]]).any():
                continue
            done = calendar.worked(self._now) - calendar.worked(int(free[machine]))
            waiting = family[shop.option_operation[is_open & (shop.option_machine == machine)]]
            if is_relaxed or NONE not in waiting:
                onward[is_next, 1] = np.maximum(0, onward[is_next, 1] - done)
            else:
                # An operation without a family could come first and undo the changeover. So the machine is free
                # since it really was, and the other families are charged the time that has passed.
                ready[machine] = free[machine]
                onward[~is_next, 1] += done * (onward[~is_next, 1] > 0)
                self.is_exact &= not np.isin(onward[~is_next & (onward[:, 1] > 0), 0], waiting).any()
            setup_state[machine] = barred[:, 1] = len(names)
            forbidden = np.vstack([forbidden, barred])
            rows.append(np.hstack([np.tile([machine, len(names)], (len(onward), 1)), onward]))
            names.append(f"{shop.machine_names[machine]}, changing over")
        changing = {"machine_family": setup_state, "family_names": tuple(names), "changeovers": np.vstack(rows)}
        return changing | {"forbidden": forbidden} | self._after_breaks(np.append(ready, self._units_free()))

    def _after_breaks(self, ready: np.ndarray) -> dict[str, np.ndarray]:
        """A break at the time when an asset is free only makes it free later."""
        breaks = []
        for asset, spans in enumerate(split_by_first(self._shop.array("breaks"), len(ready))):
            for start, end in spans.tolist():
                if start <= ready[asset]:
                    ready[asset] = max(ready[asset], end)
                else:
                    breaks.append((asset, start, end))
        machine_ready, unit_ready = np.split(ready, [self._shop.num_machines])
        return {"machine_ready": machine_ready, "unit_ready": unit_ready, "breaks": np.array(breaks)}

    def _problem(self, is_relaxed: bool) -> Problem | None:
        if self.fixed.all():
            return None
        (release, option_ready) = self._job_arrivals()
        after = self._shop.array("after")
        waits = after[~self._has_started[after[:, 0]]]
        machines = self._machines(is_relaxed)
        rest = dataclasses.replace(self._shop, job_ready=release, option_ready=option_ready, after=waits, **machines)
        return Problem(rest.part(~self.fixed), self._objective)

    @cached_property
    def problem(self) -> Problem | None:
        """None if nothing is left."""
        return self._problem(is_relaxed=False)

    @cached_property
    def cost_so_far(self) -> int:
        """What the whole plan costs more than its rest. It is 0 for the makespan."""
        if self._objective == "makespan":
            return 0
        ends = np.maximum.reduceat(np.where(self.fixed, self._old.end, -NEVER), self._shop.job_ptr[:-1])
        rest = self.problem
        if rest:
            ends[~self._is_done] = rest.instance.job_ready
        return Problem(self._shop, self._objective).cost(ends) - (rest.cost(rest.instance.job_ready) if rest else 0)

    def bound(self, proven: int | None, deadline: float) -> int:
        """For the whole plan. `proven` is a bound for `problem`, if a method found one."""
        if self.problem and (proven is None or not self.is_exact):
            proven = lower_bound(self._problem(is_relaxed=True) or self.problem, deadline)
        return max(self.fixed_end, proven or 0) if self._objective == "makespan" else self.cost_so_far + (proven or 0)
