"""A feasible plan as a plain record."""

import copy
import dataclasses
import weakref
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from fjsp_pyg.errors import InputError
from fjsp_pyg.shop.bounds import lower_bound
from fjsp_pyg.shop.days_data import DaysData
from fjsp_pyg.shop.feasibility import violations
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.times import as_number
from fjsp_pyg.shop.timetable import Timetable

# By shop and objective. A bound can take 5 times as long as a greedy plan, and a comparison has many plans of a shop.
_BOUNDS: weakref.WeakKeyDictionary[InstanceData, dict[str, int]] = weakref.WeakKeyDictionary()


class Before(NamedTuple):
    """The old plan, by the jobs and operations of the new one. What it did not have is NONE."""

    job_end: np.ndarray
    machine: np.ndarray
    start: np.ndarray
    kept_cost: int | None = None  # of keeping its machines and order, if that was weighed. As `exact_cost`.


@dataclasses.dataclass(frozen=True, eq=False)
class Past:
    """What a re-plan takes as given. Times are in ticks."""

    now: int | None = None
    end: np.ndarray | None = None  # by operation; it counts for those that start before `now`
    downtime: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros((0, 3), np.int64))  # asset, from, to
    setups: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros((0, 3), np.int64))  # as in `Timetable`
    is_stated: np.ndarray | bool = False  # likewise
    pins: np.ndarray | int = 0  # by operation: a place in `PINS`
    promises: Mapping[int, int] = dataclasses.field(default_factory=dict)  # by job: its latest end
    signature: str | None = None  # of the shop and the aim, to tell later whether either has changed
    before: Before | None = None


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ScheduleData:
    """A machine and a start for each operation. One that breaks a rule cannot be constructed.

    The arrays are by operation, read-only, and in the instance's ticks. `makespan`, `cost`, `lower_bound` and all that
    is written or drawn are in the user's units.
    """

    instance: InstanceData
    machine: np.ndarray
    start: np.ndarray
    _: dataclasses.KW_ONLY
    method: str = ""
    seconds: float = 0.0
    moved: int | None = None  # in a re-plan: the operations whose machine or start differs from the old plan's
    interrupted: bool = False
    objective: str = "makespan"
    promise: str | None = None  # the job that it was asked to end early
    days: DaysData | None = None  # how it fares when times vary, if that was asked
    past: Past = Past()  # immutable
    rank: np.ndarray | None = None  # orders operations of length zero that share a machine and an instant
    units: np.ndarray | None = None  # as in `Timetable`
    _proven: int | None = None  # a lower bound that replaces the problem's own
    end: np.ndarray = dataclasses.field(init=False)

    def __post_init__(self) -> None:
        machine, start = np.array(self.machine), np.array(self.start)
        if any(array.shape != (self.instance.num_operations,) or array.dtype.kind != "i" for array in (machine, start)):
            raise InputError("A schedule needs a whole-numbered machine and start for each operation.")
        self.problem  # noqa: B018  # checks the objective
        self._keep(machine=machine, start=start)
        if self.units is not None:
            units = np.array(self.units)
            if units.ndim != 2 or len(units) != len(start) or units.dtype.kind != "i":
                raise InputError("A schedule's units must be whole numbers, in a row for each operation.")
            if units.max(initial=-1) >= self.instance.num_units:
                raise InputError("A schedule's units name one that the shop does not have.")
            self._keep(units=units)
        draft = self._timetable(start)
        self._keep(end=np.where(draft.is_open, draft.needed_end, 0 if self.past.end is None else self.past.end))
        for problem in violations(draft.ending_at(self.end)):
            raise InputError(f"The plan is infeasible: {problem}.")

    def labelled(self, **labels: Any) -> Self:
        """A copy with another method, time or bound. Those cannot make it infeasible, so it is not checked again."""
        other = copy.copy(self)
        vars(other).pop("bound", None)
        vars(other).update(labels)
        return other

    def _keep(self, **arrays: np.ndarray) -> None:
        for name, array in arrays.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    def _timetable(self, end: np.ndarray) -> Timetable:
        count = self.instance.num_operations
        rank = np.arange(count) if self.rank is None else self.rank
        past = self.past
        arrays = self.machine, self.start, end, np.ones(count, bool), rank
        return Timetable(self._with_downtime, *arrays, past.now, past.setups, past.is_stated, self.units)

    @property
    def pins(self) -> np.ndarray:
        return np.broadcast_to(self.past.pins, self.start.shape)

    @property
    def is_stated(self) -> np.ndarray:
        """By operation: whether it has started, and ends when someone said it did or would."""
        now = self.past.now
        return np.zeros(len(self.end), bool) if now is None else self.past.is_stated & (self.start < now)

    @cached_property
    def _with_downtime(self) -> InstanceData:
        return self.instance.with_breaks(self.past.downtime)

    @cached_property
    def timetable(self) -> Timetable:
        """Its shop has the downtime among its breaks."""
        return self._timetable(self.end)

    @cached_property
    def problem(self) -> Problem:
        return Problem(self.instance, self.objective)

    @cached_property
    def job_end(self) -> np.ndarray:
        return self.instance.job_ends(self.end)

    @cached_property
    def exact_cost(self) -> int:
        return self.problem.cost(self.job_end)

    @cached_property
    def bound(self) -> int:
        """On the scale of `exact_cost`."""
        if self._proven is not None:
            return self._proven
        if self.past.now is not None:  # facts need not obey the shop, so its bound does not hold for them
            return max(0, self.problem.cost(self.instance.job_ends(self.end * (self.start < self.past.now))))
        known = _BOUNDS.setdefault(self.instance, {})
        if self.objective not in known:
            known[self.objective] = lower_bound(self.problem)
        return known[self.objective]

    @property
    def makespan(self) -> int | float:
        """When the last operation ends."""
        return as_number(self.end.max(), self.instance.ticks_per_unit)

    @property
    def cost(self) -> int | float:
        """The value of the objective."""
        return as_number(self.exact_cost, self.problem.cost_per_unit)

    @property
    def lower_bound(self) -> int | float:
        """No plan costs less."""
        return as_number(self.bound, self.problem.cost_per_unit)

    @property
    def optimal(self) -> bool:
        """Whether the plan is proven optimal. False only means that there is no proof."""
        return self.exact_cost == self.bound

    @property
    def gap(self) -> float | None:
        """How far the cost is above the lower bound, as a fraction of it. None for a sum above a bound of zero."""
        if self.bound <= 0 and self.objective != "makespan" and not self.optimal:
            return None
        return (self.exact_cost - self.bound) / max(self.bound, 1)

    @property
    def late_jobs(self) -> dict[str, int | float]:
        """By how much each late job misses its due date."""
        lateness = self.problem.lateness(self.job_end)
        instance = self.instance
        return {
            instance.job_names[job]: as_number(lateness[job], instance.ticks_per_unit)
            for job in np.flatnonzero(lateness)
        }

    @property
    def missed_promises(self) -> list[str]:
        """The jobs that end after the date that they were promised for."""
        return [self.instance.job_names[job] for job, time in self.past.promises.items() if self.job_end[job] > time]

    @cached_property
    def working_time(self) -> np.ndarray:
        """By operation, in ticks: its length without the breaks that it pauses over."""
        if not self._with_downtime.has_breaks:
            return self.end - self.start
        calendars = (self._with_downtime.calendars[machine] for machine in self.machine.tolist())
        starts, ends = self.start.tolist(), self.end.tolist()
        times = np.array([each.between(start, end) for each, start, end in zip(calendars, starts, ends)])
        for each, crew in self.timetable.crews.items():
            times[each] = crew.worked(starts[each], ends[each])
        return times

    @property
    def utilisation(self) -> dict[str, float]:
        """The fraction of its working time, up to the makespan, for which each machine runs operations."""
        shop = self.instance
        makespan = int(self.end.max())
        available = [calendar.worked(makespan) for calendar in shop.calendars] if shop.has_breaks else makespan
        busy = np.bincount(self.machine, self.working_time, shop.num_machines)
        return dict(zip(shop.machine_names, (busy / np.maximum(available, 1)).tolist()))

    def unit_spans(self) -> list[tuple[int, int, int, int]]:
        """Each use of a unit: the unit, the operation, and from when until when, with the changeover. In ticks."""
        begins = {operation: begin for operation, _, begin in self.changeover_spans()} if self.units is not None else {}
        return [
            (unit, each, begins.get(each, start), released) for unit, start, released, _, each in self.timetable.uses
        ]

    @cached_property
    def unit_utilisation(self) -> dict[str, float]:
        """The fraction of its working time, up to the makespan, for which each person or tool is taken."""
        shop = self._with_downtime
        calendars = shop.asset_calendars[shop.num_machines :]
        busy = [0] * shop.num_units
        for unit, _, begin, released in self.unit_spans():
            busy[unit] += calendars[unit].between(begin, released)
        available = (max(calendar.worked(int(self.end.max())), 1) for calendar in calendars)
        return {name: own / whole for name, own, whole in zip(shop.unit_names, busy, available)}

    @property
    def bottleneck(self) -> str:
        """The machine, person or tool with the highest utilisation. Unlimited machines come last."""
        shares = self.utilisation | self.unit_utilisation
        unlimited = set(self.instance.unlimited_names)
        return max(shares, key=lambda name: (name not in unlimited, shares[name]))

    def changeover_spans(self) -> list[tuple[int, int, int]]:
        """Each operation that needs a changeover, with the changeover's work and its latest start, in ticks."""
        spans = []
        for operation, free, work in self.timetable.changeovers():
            calendar = self.timetable.crew(operation).setting
            start = int(self.start[operation])
            spans.append(
                (operation, work, min(start, max(free, calendar.resumes(max(0, calendar.worked(start) - work)))))
            )
        return spans

    @cached_property
    def holders(self) -> list[int]:
        """By operation: the one that it waits for last, in its job, on its machine or for a unit, or -1."""
        plan = self.timetable
        queue = plan.queue
        on_machine = np.full(len(self.start), -1)
        on_machine[queue[1:]] = np.where(self.machine[queue[1:]] == self.machine[queue[:-1]], queue[:-1], -1)
        ready = np.where(on_machine >= 0, self.end[on_machine], -1)
        for busy, use in plan.unit_waits():
            if busy.released > ready[use.operation]:
                on_machine[use.operation], ready[use.operation] = busy.operation, busy.released
        for operation, free, work in plan.changeovers():
            ready[operation] = plan.crew(operation).setting.end_of(free, work)
        waits_for = on_machine.tolist()
        for earlier, later, arrival in zip(*(part.tolist() for part in plan.predecessors())):
            if arrival > ready[later]:
                waits_for[later], ready[later] = earlier, arrival
        released = np.maximum(
            self.instance.job_ready[self.instance.operation_job], self.instance.machine_ready[self.machine]
        )
        released = np.maximum(released, self.instance.array("option_ready")[plan.option] * (plan.option >= 0))
        earliest = np.maximum(released, (self.past.now or 0) * plan.is_open)
        is_held = ready >= earliest if plan.instance.has_breaks else ready == self.start
        return np.where(is_held, waits_for, -1).tolist()

    def critical_path(self) -> list[int]:
        """Operations that each wait for the one before, as in `holders`, up to the makespan."""
        path: dict[int, None] = {}
        operation = int(self.end.argmax())
        holders = self.holders
        while operation >= 0 and operation not in path:
            path[operation] = None
            operation = holders[operation]
        return list(path)[::-1]

    def __repr__(self) -> str:
        return f"<Schedule for {self.instance.name}: {self.objective} {self.cost}>"
