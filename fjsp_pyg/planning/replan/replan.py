"""Re-planning: what has started is a fact, and the rest is planned again."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fjsp_pyg.engine.crew_rows import with_crews
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import play, to_schedule
from fjsp_pyg.errors import InputError, listed, warn
from fjsp_pyg.formats.moments import read_down, read_moment
from fjsp_pyg.planning.replan.anchors import OldOrder
from fjsp_pyg.planning.replan.control import START, changing_over, frozen, require_possible_pins, with_pins
from fjsp_pyg.planning.replan.counts import with_former_quantities
from fjsp_pyg.planning.replan.record import record_of
from fjsp_pyg.planning.replan.reported import Report, times_in
from fjsp_pyg.planning.replan.rest import with_lots_joined, with_setups_at_stake
from fjsp_pyg.shop.calendars import NEVER
from fjsp_pyg.shop.instance_data import NONE, InstanceData
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.placement import Placement, place
from fjsp_pyg.shop.plan import Moment, Plan, describe_row, ticks_of
from fjsp_pyg.shop.remainder import Departed, Remainder
from fjsp_pyg.shop.runs import known, order_name, ordered, runs_of, with_runs
from fjsp_pyg.shop.schedule import Schedule
from fjsp_pyg.shop.schedule_data import Before, Past


def _with_present_names(plan: Plan, shop: InstanceData) -> Plan:
    """A machine or unit that has got an equal beside it, or lost it, is still the same one."""
    present = shop.asset_names
    names = {f"{name} #1": name for name in present} | {name.removesuffix(" #1"): name for name in present}
    names |= {name: name for name in present}

    def renamed(records: Any) -> list[Any]:
        return [each._replace(machine=names.get(each.machine, each.machine)) for each in records]

    rows = [row._replace(units=tuple(names.get(name, name) for name in row.units)) for row in renamed(plan.rows)]
    return plan._replace(rows=rows, downtime=renamed(plan.downtime), setups=renamed(plan.setups))


def _require_fit(placed: Placement) -> None:
    old, shop = placed.timetable, placed.instance
    jobs = set(shop.job_names)
    if placed.strangers and not placed.rows and not any(row.job in jobs for row in placed.strangers):
        raise InputError(f"The old plan does not fit {shop.name}: they have no job in common.")
    for row in placed.repeated:
        raise InputError(f"{describe_row(row)} is planned a second time. Keep one of its rows.")
    for each in np.flatnonzero(old.planned & ~old.is_open & (~old.located | (old.end < old.start))):
        cause = "ends before that" if old.located[each] else f"on {placed.machine_words(each)}"
        raise InputError(f"The old plan does not fit {shop.name}: {old.starts(each)}, but {cause}.")
    facts = (row for each, row in placed.rows.items() if not old.is_open[each])
    if gone := sorted({name for row in facts for name in row.units} - set(shop.unit_names)):
        warn(f"{listed(gone, 20)} did work in the old plan, but the shop no longer has them, so it is not credited.")
    orders = (order_name(row.job) for row in placed.strangers if row.job not in jobs)
    if dropped := dict.fromkeys(name for name in orders if name not in jobs):
        warn(f"These jobs of the old plan are no longer in the shop, and were dropped: {listed(dropped, 20)}.")
    if steps := [f"{row.job} / {row.operation}" for row in placed.strangers if row.job in jobs]:
        warn(f"These steps of the old plan are no longer in the shop, and were dropped: {listed(steps, 20)}.")
    require_possible_pins(placed)


class Replan:
    """Without an old plan, this only keeps work off the machines that are down. Times are in ticks.

    Methods get the `remainder`. Its first operations are the open ones of `instance`, in order.
    """

    def __init__(
        self,
        problem: Problem,
        old: Plan | None,
        now: Any,
        down: Mapping[Any, Any] | None,
        reports: Sequence[Report] = (),
        freeze: Any = None,
    ) -> None:
        shop = ordered(problem.instance)
        self.has_plan = old is not None
        self.objective = problem.objective
        self._has_past = self.has_plan or bool(reports)
        plan = _with_present_names(old or Plan([]), shop)
        if self.has_plan and not plan.rows:
            raise InputError(f"The old plan does not fit {shop.name}: they have no job in common.")
        present = read_moment(shop, now, "now")
        downtime, breakdowns = read_down(shop, down, present, plan.downtime)
        events = plan._replace(now=present, downtime=downtime)
        shop = shop.refined(times_in(shop, reports))
        placed = place(shop, events)
        self.now = placed.timetable.now or 0
        if self.now < 0:
            raise InputError(f"now: {present} is before the shop's start. Pass an earlier --start.")
        _require_fit(placed)
        if rows := with_former_quantities(placed):
            placed = place(shop, events._replace(rows=rows))
        self._placed = placed
        self.promises = placed.promises
        self.old_signature = None if down else plan.signature
        self.has_downtime_news = bool(down)
        broken = [shop.asset_names.index(each.machine) for each in breakdowns]
        self.instance, self._written, self.old, facts, self._pins = record_of(placed, plan, reports, broken)
        self._departed = list(self._find_departed())
        self._rest = self._unfrozen = Remainder(self.old, facts, self._departed, self.objective)
        if shop.has_needs and (begun := changing_over(self.old, facts)).any():
            self._rest = Remainder(self.old, facts | begun, self._departed, self.objective)
        if freeze is not None:
            self._freeze(read_moment(shop, freeze, "freeze", day_end=True))

    def _freeze(self, moment: Moment) -> None:
        if (until := ticks_of(self.instance, moment, "freeze")) <= self.now:
            raise InputError(f"freeze: {moment} is not after now, so it would keep nothing.")
        if rest := self._rest.problem:
            self.old, stays = frozen(self._written, self.old, self.fixed, rest.instance, self._placed.downtime, until)
            self._rest = Remainder(self.old, stays, self._departed, self.objective)
            self._lose_setups(self._overtaken(self.old.machine, self.old.start, stays))

    def _find_departed(self) -> Iterator[Departed]:
        shop = self.instance
        jobs, machines, units = (
            {name: index for index, name in enumerate(names)}
            for names in (shop.job_names, shop.machine_names, shop.unit_names)
        )
        for row in self._placed.strangers:
            if ticks_of(shop, row.start, row.where) < self.now:
                crew = [units[name] for name in row.units if name in units]
                yield Departed(jobs.get(row.job), machines.get(row.machine), ticks_of(shop, row.end, row.where), crew)

    @property
    def fixed(self) -> np.ndarray:
        return self._rest.fixed

    @property
    def fixed_end(self) -> int:
        return self._rest.fixed_end

    @property
    def _resuming(self) -> dict[int, int]:
        """The open operations that may keep a setup, and on which machine."""
        runs = enumerate(known(self.instance).runs)
        return {index: run.resumes_on for index, run in runs if run.resumes_on >= 0 and not self.fixed[index]}

    def _overtaken(self, machine: np.ndarray, start: np.ndarray, is_placed: np.ndarray) -> list[int]:
        """Those of them whose machine runs something else first, or that go elsewhere."""
        is_unlimited = self.instance.array("machine_unlimited")

        def is_overtaken(index: int, own: int) -> bool:
            others = is_placed & (machine == own) & (start >= self.old.end[index - 1])
            others[index - 1 : index + 1] = False
            is_elsewhere = is_placed[index] and machine[index] != own
            is_behind = not is_unlimited[own] and (others & ((start <= start[index]) | ~is_placed[index])).any()
            return bool(is_elsewhere or is_behind)

        return [index for index, own in self._resuming.items() if is_overtaken(index, own)]

    def _without_setups(self, operations: Sequence[int]) -> InstanceData:
        runs = list(runs_of(self.instance))
        for index in operations:
            runs[index] = runs[index]._replace(resumes_on=-1)
        return with_runs(ordered(self.instance), runs) if operations else self.instance

    def _rest_in(self, instance: InstanceData) -> Remainder:
        old = dataclasses.replace(self.old, instance=instance.with_breaks(self._placed.downtime))
        return Remainder(old, self.fixed, self._departed, self.objective)

    def _lose_setups(self, operations: Sequence[int]) -> None:
        if operations:
            self.instance = self._without_setups(operations)
            self._rest = self._rest_in(self.instance)

    def _pinned(self, rest: Remainder) -> InstanceData:
        assert rest.problem is not None
        if not self._pins[~self.fixed].any():
            return rest.problem.instance
        arrays = (each[~self.fixed] for each in (self._pins, self._written.machine, self._written.start))
        return with_pins(rest.problem.instance, *arrays)

    @cached_property
    def _open_jobs(self) -> dict[int, list[int]]:
        """By order that has work left: its jobs in the remainder."""
        owners = [*range(ordered(self.instance).num_jobs), *known(self.instance).owners]
        jobs: dict[int, list[int]] = {}
        for place_there, job in enumerate(np.unique(self.instance.operation_job[~self.fixed]).tolist()):
            jobs.setdefault(owners[job], []).append(place_there)
        return jobs

    def jobs_of(self, order: int) -> list[int]:
        return self._open_jobs.get(order, [])

    def _with_orders_costs(self, rest: InstanceData) -> InstanceData:
        """An order's due date and weight are on its first lot, which may be through."""
        split = {order: self.jobs_of(order) for order in known(self.instance).owners if self.jobs_of(order)}
        if not split or self.objective == "makespan":
            return rest
        fields: dict[str, Any] = {field: rest.array(field).copy() for field in ("job_due", "job_weight")}
        for field, array in fields.items():
            array[[jobs[0] for jobs in split.values()]] = self.instance.array(field)[list(split)]
        return with_lots_joined(dataclasses.replace(rest, **fields), [jobs for jobs in split.values() if len(jobs) > 1])

    def _saved_times(self) -> dict[int, tuple[int, int]]:
        """By place among the open operations: the machine on which one saves time by going first, and how much."""
        places = np.cumsum(~self.fixed) - 1
        savings = self._without_setups(list(self._resuming)).option_time - self.instance.option_time
        is_unlimited = self.instance.array("machine_unlimited")
        return {
            int(places[index]): (machine, saved)
            for index, machine in self._resuming.items()
            if (saved := int(savings[slice(*self.instance.option_ptr[index : index + 2])].max()))
            and not is_unlimited[machine]
        }

    @cached_property
    def remainder(self) -> Problem | None:
        """None if nothing is left."""
        if self._rest.problem is None:
            return None
        rest = self._pinned(self._rest)
        if saved := self._saved_times():
            rest = with_setups_at_stake(rest, saved)
        rest = self._with_orders_costs(rest)
        return self._rest.problem if rest is self._rest.problem.instance else Problem(rest, self.objective)

    def _for_remainder(self, by_operation: np.ndarray, nothing: int) -> np.ndarray:
        assert self.remainder is not None
        own = by_operation[~self.fixed]
        return np.append(own, np.full(self.remainder.instance.num_operations - len(own), nothing))

    def pinned_times(self) -> tuple[np.ndarray, np.ndarray]:
        """By operation of the remainder: its pinned start and the end that follows from that, or NEVER."""
        is_pinned = self._pins == START
        end = self._written.needed_end if is_pinned.any() else self._written.end
        starts, ends = (
            self._for_remainder(np.where(is_pinned, each, NEVER), NEVER) for each in (self._written.start, end)
        )
        return starts, ends

    def old_order(self) -> OldOrder:
        assert self.remainder is not None
        old, rest = self._written, self.remainder.instance
        machine = self._for_remainder(np.where(old.planned, old.machine, -1), -1)
        rank = self._for_remainder(np.where(old.planned, np.argsort(old.dispatch_order), -1), -1)
        units = [old.unit_lists[each] for each in np.flatnonzero(~self.fixed)]
        return OldOrder(rest.options_on(machine), rank, units + [[]] * (len(rank) - len(units)))

    def is_as_written(self, end: np.ndarray) -> bool:
        """Whether the old plan has all operations, and these are the ends that it gives the open ones."""
        written = self._written
        is_same = np.array_equal(self._for_remainder(written.end, -1), end) and (written.option >= 0).all()
        return bool(is_same and written.planned.all() and len(written.end) == len(self._placed.rows))

    def _past(self) -> Past:
        written = self._placed.timetable
        past = dataclasses.replace(
            self._placed.past, end=self.old.end, is_stated=self.old.is_stated & self.fixed, pins=self._pins
        )
        if not self.has_plan:
            return past if self._has_past else dataclasses.replace(past, now=None)
        orders = ordered(self.instance).num_jobs
        job_end = np.full(self.instance.num_jobs, NONE)
        job_end[:orders] = written.instance.job_ends(np.where(written.planned, np.maximum(written.end, 0), NONE))[
            :orders
        ]
        machine, start = (
            np.where(self._written.planned, each, NONE) for each in (self._written.machine, self._written.start)
        )
        return dataclasses.replace(past, before=Before(job_end, machine, start))

    def _joined(self, rest: Schedule | None) -> dict[str, Any]:
        """The arrays of the whole plan."""
        machine, start, rank, units = (
            self.old.machine.copy(),
            self.old.start.copy(),
            self.old.rank.copy(),
            self.old.units,
        )
        if rest is not None:
            is_open = np.flatnonzero(~self.fixed)
            count = len(is_open)
            machine[is_open], start[is_open] = rest.machine[:count], rest.start[:count]
            rank[is_open] = rest.timetable.rank[:count] + self.old.rank.max() + 1
            units = self.old.with_units(dict(zip(is_open.tolist(), rest.timetable.unit_lists)))
        return {"machine": machine, "start": start, "rank": rank, "units": units}

    def _replayed(self, rest: Schedule, instance: InstanceData) -> Schedule:
        """The same machines, crews and order, where lost setups take their time as part of their operations."""
        problem = Problem(self._pinned(self._rest_in(instance)), self.objective)
        shop, table = problem.instance, rest.timetable
        order = table.dispatch_order[table.dispatch_order < shop.num_operations].tolist()
        options = shop.options_on(rest.machine[: shop.num_operations])[order].tolist()
        rows = with_crews(shop, options, (table.unit_lists[each] for each in order)).astype(np.int32)
        return to_schedule(problem, play(pack([problem]), rows))

    def cost_of(self, rest: Schedule) -> int:
        """As `exact_cost` of the whole plan, but without checking that."""
        end = self.old.end.copy()
        end[~self.fixed] = rest.end[: np.count_nonzero(~self.fixed)]
        return Problem(self.instance, self.objective).cost(self.instance.job_ends(end))

    def whole(self, rest: Schedule | None, deadline: float = np.inf) -> Schedule:
        if rest is not None and rest.instance.ticks_per_unit != self.instance.ticks_per_unit:
            raise InputError("A method of your own must keep to the shop's own decimals in a re-plan.")
        # A method's bound knows nothing of the gaps between frozen rows.
        proven = rest.bound if rest and self._rest is self._unfrozen and not self._pins.any() else None
        arrays = self._joined(rest)
        overtaken = self._overtaken(arrays["machine"], arrays["start"], np.ones(len(self.fixed), bool))
        instance = self._without_setups(overtaken)
        if rest is not None and overtaken:
            arrays = self._joined(self._replayed(rest, instance))
        old, machine, start = self._written, arrays["machine"], arrays["start"]
        is_pinned = self._pins == START
        start[is_pinned] = old.start[is_pinned]  # if one has had to move, the checker says what is in its way
        moved = int((old.planned & ((machine != old.machine) | (start != old.start))).sum()) if self.has_plan else None
        try:
            schedule = Schedule(instance, **arrays, moved=moved, objective=self.objective, past=self._past())
        except InputError as error:
            if not is_pinned.any():
                raise
            cause = str(error).removeprefix("The plan is infeasible: ")
            raise InputError(f"A pin cannot hold: {cause} Move the pinned row, or pin only its machine.") from None
        if known(instance).owners and self.objective != "makespan":  # the methods' bounds count lots, and not orders
            return schedule
        return schedule.labelled(_proven=self._unfrozen.bound(proven, deadline))
