"""A method that makes whole plans, on a live day. The floor follows each plan until an event calls for the next."""

import dataclasses
from collections.abc import Callable

import numpy as np

from fjsp_pyg.engine.crew_rows import with_crews
from fjsp_pyg.engine.live import take_as_planned
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import Played, played_out, to_schedule, units_in
from fjsp_pyg.engine.shop import NEVER
from fjsp_pyg.engine.state import new_states
from fjsp_pyg.errors import InputError
from fjsp_pyg.shop.day import Day
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.limits import MAX_TIME_DIGITS
from fjsp_pyg.shop.objectives import DUE_OBJECTIVES
from fjsp_pyg.shop.remainder import Remainder
from fjsp_pyg.shop.schedule import Schedule
from fjsp_pyg.shop.timetable import Timetable


class _Floor:
    """`steps` are rows of an option and its crew, and `decided` has the time at which each was planned."""

    def __init__(self, day: Day) -> None:
        self.day = day
        self.shop = day.instance
        self.shops = pack([day])
        self.states, self.width = new_states(self.shops), int(self.shops.tables.header["crew_width"][0])
        self.steps = np.zeros((0, 1 + self.width), np.int32)
        self.decided = np.zeros(0, np.int64)

    def follow(self, now: int) -> Played:
        """How the steps turn out. It leaves in `states` what is believed of them at `now`."""
        take_as_planned(self.shops, self.states, self.steps, self.decided, now)
        return played_out(self.shops, self.states, np.ascontiguousarray(self.steps[:, 0]), 0)

    def operations(self, steps: np.ndarray) -> np.ndarray:
        return self.shop.option_operation[steps[:, 0]]

    def work_left(self, now: int) -> tuple[InstanceData | None, np.ndarray]:
        """What is known and has not started, as a shop of its own, and the numbers of its operations."""
        self.follow(now)
        believed = self.states.operations[: self.shop.num_operations]
        count = self.shop.num_operations
        rank, units = np.full(count, -1), np.full((count, self.width), -1)
        rank[self.operations(self.steps)], units[self.operations(self.steps)] = (
            range(len(self.steps)),
            units_in(self.steps),
        )
        has_started = rank >= 0
        is_known = (self.day.arrival <= now)[self.shop.operation_job]
        if not (is_known & ~has_started).any():
            return None, np.zeros(0, np.int64)
        shop = self.shop.with_breaks(np.array([each for each in self.day.breakdowns if each.start <= now]))
        machine = np.where(has_started, shop.option_machine[believed["option"]], -1)
        past = Timetable(shop, machine, believed["start"], believed["end"], has_started, rank, now, units=units)
        rest = Remainder(past, has_started, [], self.day.objective).problem
        assert rest is not None
        known = rest.instance.part(is_known[~has_started])
        if known.job_due is None and self.day.objective in DUE_OBJECTIVES:  # `solve` would take that for a mistake
            known = dataclasses.replace(known, job_due=np.full(known.num_jobs, 10**MAX_TIME_DIGITS))
        return known, np.flatnonzero(is_known & ~has_started)

    def steps_of(self, plan: Schedule, operations: np.ndarray) -> np.ndarray:
        if plan.instance.ticks_per_unit != self.shop.ticks_per_unit:
            raise InputError(f"The method {plan.method} must keep to the shop's own decimals on a live day.")
        machine = np.full(self.shop.num_operations, -1)
        order = plan.timetable.dispatch_order
        machine[operations] = plan.machine
        options = self.shop.options_on(machine)[operations[order]].tolist()
        units = (plan.timetable.unit_lists[each] for each in order.tolist())
        return with_crews(self.shop, options, units).astype(np.int32)

    def first_on_machines(self, steps: np.ndarray) -> np.ndarray:
        return np.unique(self.shop.option_machine[steps[:, 0]], return_index=True)[1]


def _next_replan(day: Day, ends: np.ndarray, now: int, every: int | None) -> int:
    later = np.sort(ends[ends > now])
    by_progress = [int(later[every - 1])] if every and len(later) >= every else []
    return min([*by_progress, *(event for event in day.events if event > now)], default=NEVER)


def plan_live(day: Day, plan: Callable[[InstanceData], Schedule], replan_every: int | None) -> Schedule:
    """What was carried out. It plans at each arrival and breakdown, and after each `replan_every` ends of steps."""
    floor = _Floor(day)
    now = 0
    seconds = 0.0
    moved = 0
    dropped, dropped_since = floor.steps, floor.decided  # the steps of the last plan that had not started
    while now < NEVER:
        rest, operations = floor.work_left(now)
        if rest is not None:
            schedule = plan(rest)
            if schedule.interrupted:
                raise KeyboardInterrupt
            steps = floor.steps_of(schedule, operations)
            decided = np.full(len(operations), now)
            # A changeover that is under way goes on, if its machine still has the same step next.
            since = {dropped[place, 0]: dropped_since[place] for place in floor.first_on_machines(dropped)}
            for place in floor.first_on_machines(steps):
                decided[place] = since.get(steps[place, 0], now)
            seconds = seconds + schedule.seconds
            moved = moved + len(np.setdiff1d(dropped[:, 0], steps[:, 0]))
            floor.steps, floor.decided = np.vstack([floor.steps, steps]), np.append(floor.decided, decided)
        real = floor.follow(now).operations[floor.operations(floor.steps)]
        now = _next_replan(day, real["end"], now, replan_every)
        has_started = real["start"] < now
        dropped = floor.steps[~has_started]
        dropped_since = floor.decided[~has_started]
        floor.steps, floor.decided = floor.steps[has_started], floor.decided[has_started]
    return to_schedule(day, floor.follow(0)).labelled(seconds=seconds, moved=moved)
