"""The model of a shop with people, tools or unlimited machines.

An operation holds its machine and units from the beginning of its changeover. Each of its phases must have at least
its work's worth of their common working time, and the replay then moves everything as early as it can go.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from fjsp_pyg.errors import NoPlanError
from fjsp_pyg.shop.calendars import Calendar
from fjsp_pyg.shop.crews import NO_UNIT, Demand
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.solvers.cpsat.model import MOST_ARCS, Model, Option

_MOST_MODES = 256  # of an option
_TOO_LARGE = "The shop has too many {} for CP-SAT. Use the search."


class _Use(NamedTuple):
    operation: int
    slot: int
    is_taken: Any
    until: Any


class _Mode(NamedTuple):
    """One way in which the hours of a crew can fall."""

    calendars: Sequence[Calendar | None]  # by need; None if it is dropped
    setting: Calendar
    running: Calendar


def _modes(shop: InstanceData, demand: Demand) -> Iterator[_Mode]:
    hours = shop.asset_calendars[shop.num_machines :]
    choices = list[list[int]]()
    for need in demand.needs:
        examples = {hours[unit]: unit for unit in shop.crews.units_of[need.pool]}
        choices.append([*examples.values(), *[NO_UNIT] * (need.for_setup and not demand.setup)])
    if math.prod(map(len, choices)) > _MOST_MODES:
        raise NoPlanError(_TOO_LARGE.format("combinations of working hours"))
    for units in itertools.product(*choices):
        running = [unit for unit, need in zip(units, demand.needs) if not need.for_setup]
        own = [hours[unit] if unit >= 0 else None for unit in units]
        yield _Mode(own, *(shop.crews.calendar(demand.machine, each) for each in (units, running)))


def least_share(shop: InstanceData) -> float:
    """Of the time, for which a crew works together if it goes on doing so at all."""
    calendars = (mode.setting for demand in shop.crews.demands for mode in _modes(shop, demand))
    return min((each.open_share for each in calendars if each.open_share), default=1.0)


class CrewModel(Model):
    @property
    def needs_ranks(self) -> bool:
        return not self.shop.option_time.all()

    def has_breaks(self, machine: int) -> bool:
        return self.shop.has_breaks

    @cached_property
    def _groups(self) -> list[list[int]]:
        """Units that can stand in for each other, so that it is enough to count them."""
        shop = self.shop
        groups = dict[object, list[int]]()
        traits = zip(shop.unit_resource.tolist(), self.times("unit_ready"), shop.asset_calendars[shop.num_machines :])
        for unit, key in enumerate(traits):
            groups.setdefault(unit if self.needs_ranks else key, []).append(unit)
        return list(groups.values())

    def _moment(self) -> Any:
        return self.cp.new_int_var(0, self.horizon, "")

    def add_queues(self) -> None:
        shop, cp = self.shop, self.cp
        has_changeovers = shop.changeovers is not None
        self._begin = [self._moment() for _ in self.start] if has_changeovers else self.start
        self._set_up = [self._moment() for _ in self.start] if shop.option_setup is not None else self.start
        self._changeover = [self._moment() if has_changeovers else 0 for _ in self.start]
        self._changes_over = [cp.new_bool_var("") for _ in self.start]
        self._uses = [list[_Use]() for _ in self._groups]
        self._worked = dict[Any, Any]()
        self._size = 0
        for operation, (start, changes_over) in enumerate(zip(self.start, self._changes_over)):
            cp.add(self._changeover[operation] > 0).only_enforce_if(changes_over)
            cp.add(self._changeover[operation] == 0).only_enforce_if(~changes_over)
            cp.add(self._begin[operation] == start).only_enforce_if(~changes_over)
            cp.add(self._set_up[operation] >= start)
            cp.new_interval_var(start, self.length[operation], self.end[operation], "")
        with_table = set(shop.array("changeovers")[:, 0].tolist())
        ready = self.times("machine_ready")
        for index, option in enumerate(self.options()):
            cp.add(self._begin[option.operation] >= ready[option.machine]).only_enforce_if(option.chosen)
            if option.machine not in with_table:
                cp.add_implication(option.chosen, ~self._changes_over[option.operation])
            self._staff(option, shop.crews.demand(index))
        for queue, is_unlimited in zip(self.queues, shop.array("machine_unlimited")):
            if not is_unlimited:
                self._share([_Use(each.operation, 0, each.chosen, self.end[each.operation]) for each in queue], 1)
        for units, uses in zip(self._groups, self._uses):
            self._share(uses, len(units))

    def _grow(self, size: int, what: str) -> None:
        self.check_time()
        self._size += size
        if self._size > MOST_ARCS:
            raise NoPlanError(_TOO_LARGE.format(what))

    def _staff(self, option: Option, demand: Demand) -> None:
        cp = self.cp
        shop = self.shop
        operation = option.operation
        hours = shop.asset_calendars[shop.num_machines :]
        ready = shop.array("unit_ready") // self.problem.resolution
        has_hours: list[dict[Calendar | None, Any]] = []  # by need
        for slot, need in enumerate(demand.needs):
            takes: dict[Calendar | None, list[Any]] = {}
            for (unit, *_), uses in zip(self._groups, self._uses):
                if unit in shop.crews.units_of[need.pool]:
                    until = (self._set_up if need.for_setup else self.end)[operation]
                    uses.append(_Use(operation, slot, is_taken := cp.new_bool_var(""), until))
                    takes.setdefault(hours[unit], []).append(is_taken)
                    cp.add(self._begin[operation] >= int(ready[unit])).only_enforce_if(is_taken)
            has_hours.append({calendar: cp.new_bool_var("") for calendar in takes})
            for calendar, own in takes.items():
                cp.add(sum(own) == has_hours[slot][calendar])
            if need.for_setup and not demand.setup:
                has_hours[slot][None] = is_dropped = cp.new_bool_var("")
                cp.add(is_dropped == 1 - self._changes_over[operation]).only_enforce_if(option.chosen)
            cp.add_exactly_one([*has_hours[slot].values(), ~option.chosen])
        has_setters = any(need.for_setup for need in demand.needs)
        for mode in _modes(shop, demand):
            holds = [option.chosen, *(own[calendar] for own, calendar in zip(has_hours, mode.calendars))]
            for constraint in self._phases(option, mode, demand.setup // self.problem.resolution * has_setters):
                constraint.only_enforce_if(holds)

    def _phases(self, option: Option, mode: _Mode, setup: int) -> Iterator[Any]:
        cp = self.cp
        operation = option.operation
        step = self.problem.resolution
        begin = self._begin[operation]
        start = self.start[operation]
        end = self.end[operation]
        set_up = self._set_up[operation] if setup else start
        if begin is not start:
            yield cp.add(self._between(mode.setting, begin, start) >= self._changeover[operation])
        if setup:
            yield cp.add(self._between(mode.setting, start, set_up) >= setup)
        elif mode.running.has_breaks:
            windows = mode.running.windows(self.horizon * step)
            open_times = [[opens // step, min(closes // step - 1, self.horizon)] for opens, closes in windows]
            yield cp.add_linear_expression_in_domain(start, cp_model.Domain.from_intervals(open_times))
        yield cp.add(self._between(mode.running, set_up, end) >= option.time - setup)
        yield cp.add(end >= set_up)
        if not self.shop.array("operation_pauses")[operation]:
            yield cp.add(self.length[operation] == option.time)

    def _between(self, calendar: Calendar, first: Any, last: Any) -> Any:
        return self._worked_by(calendar, last) - self._worked_by(calendar, first)

    def _worked_by(self, calendar: Calendar, moment: Any) -> Any:
        if not calendar.has_breaks:
            return moment
        if (calendar, moment.index) not in self._worked:
            cp = self.cp
            step = self.problem.resolution
            worked = self._moment()
            edges = [edge // step for window in calendar.windows(self.horizon * step) for edge in window]
            edges = sorted({0, self.horizon + 1, *(edge for edge in edges if edge <= self.horizon)})
            self._grow(2 * len(edges), "shifts")
            pieces = [cp.new_bool_var("") for _ in edges[1:]]
            for (first, stop), is_within in zip(itertools.pairwise(edges), pieces):
                since = (moment - first) * calendar.is_open(first * step)
                cp.add_linear_constraint(moment, first, stop - 1).only_enforce_if(is_within)
                cp.add(worked == calendar.worked(first * step) // step + since).only_enforce_if(is_within)
            cp.add_exactly_one(pieces)
            self._worked[calendar, moment.index] = worked
        return self._worked[calendar, moment.index]

    def _share(self, uses: Sequence[_Use], count: int) -> None:
        """At most `count` of the uses go on at once. Where some take no time, the ranks say which comes first."""
        cp, spans = self.cp, []
        for operation, _, is_taken, until in uses:
            begin = self._begin[operation]
            is_whole = begin is self.start[operation] and until is self.end[operation]
            length = self.length[operation] if is_whole else self._moment()
            spans.append(cp.new_optional_interval_var(begin, length, until, is_taken, ""))
        if count > 1:
            cp.add_cumulative(spans, [1] * len(spans), count)
        else:
            cp.add_no_overlap(spans)
        self._grow(len(uses) ** 2 * bool(self.rank), "operations, with some that take no time,")
        for one, other in itertools.combinations(uses, 2) if self.rank else ():
            if one.operation == other.operation:
                cp.add_at_most_one(one.is_taken, other.is_taken)
                continue
            is_first = cp.new_bool_var("")
            for earlier, later, is_so in ((one, other, is_first), (other, one, ~is_first)):
                holds = [one.is_taken, other.is_taken, is_so]
                cp.add(earlier.until <= self._begin[later.operation]).only_enforce_if(holds)
                cp.add(self.rank[earlier.operation] < self.rank[later.operation]).only_enforce_if(holds)

    def follow(self, earlier: Option | None, option: Option, changeover: Any, follows: Any) -> None:
        self.cp.add(self._changeover[option.operation] == changeover).only_enforce_if(follows)
        if earlier is not None:
            self.cp.add(self._begin[option.operation] >= self.end[earlier.operation]).only_enforce_if(follows)

    def sequence(self, solver: Any) -> np.ndarray:
        start, begin, rank = ([solver.value(each) for each in own] for own in (self.start, self._begin, self.rank))
        rows = np.full((len(start), 1 + self.shop.crews.width), NO_UNIT, np.int32)
        rows[:, 0] = np.flatnonzero([solver.boolean_value(each.chosen) for own in self.options_of for each in own])
        for units, uses in zip(self._groups, self._uses):
            free = dict.fromkeys(units, 0)
            taken = (use for use in uses if solver.boolean_value(use.is_taken))
            for use in sorted(taken, key=lambda use: begin[use.operation]):
                rows[use.operation, 1 + use.slot] = unit = min(free, key=free.__getitem__)
                free[unit] = solver.value(use.until)
        return rows[np.argsort(rank) if rank else np.lexsort((begin, start))]
