"""Re-planning: what has started is a fact, and the rest is planned again."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from fjsp_pyg.errors import InputError, listed, warn
from fjsp_pyg.formats.moments import read_down, read_moment
from fjsp_pyg.planning.replan.control import START, around_pins, changing_over, frozen, require_possible_pins, with_pins
from fjsp_pyg.planning.replan.differences import warn_of_differences
from fjsp_pyg.planning.replan.reported import Report, as_reported, times_in
from fjsp_pyg.shop.calendars import NEVER
from fjsp_pyg.shop.instance_data import NONE, InstanceData
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.plan import Moment, Plan, describe_row, place, ticks_of
from fjsp_pyg.shop.remainder import Departed, Remainder
from fjsp_pyg.shop.schedule import Schedule
from fjsp_pyg.shop.schedule_data import Past
from fjsp_pyg.shop.timetable import Timetable


def _with_present_names(plan: Plan, shop: InstanceData) -> Plan:
    """A machine or unit that has got an equal beside it, or lost it, is still the same one."""
    present = shop.asset_names
    names = {f"{name} #1": name for name in present} | {name.removesuffix(" #1"): name for name in present}
    names |= {name: name for name in present}

    def renamed(records: Any) -> list[Any]:
        return [each._replace(machine=names.get(each.machine, each.machine)) for each in records]

    rows = [row._replace(units=tuple(names.get(name, name) for name in row.units)) for row in renamed(plan.rows)]
    return plan._replace(rows=rows, downtime=renamed(plan.downtime), setups=renamed(plan.setups))


class Replan:
    """Without an old plan, this only keeps work off the machines that are down. Times are in ticks."""

    def __init__(
        self,
        problem: Problem,
        old: Plan | None,
        now: Any,
        down: Mapping[Any, Any] | None,
        reports: Sequence[Report] = (),
        freeze: Any = None,
    ) -> None:
        shop = problem.instance
        self.has_plan = old is not None
        self.objective = problem.objective
        self._has_past = self.has_plan or bool(reports)
        plan = _with_present_names(old or Plan([]), shop)
        present = read_moment(shop, now, "now")
        breakdowns, windows = read_down(shop, down, present)
        events = plan._replace(now=present, downtime=[*plan.downtime, *breakdowns, *windows])
        self._placed = place(shop.refined(times_in(shop, reports)), events)
        self.instance = self._placed.instance
        self._written = self._placed.timetable
        self.now = self._written.now or 0
        if self.now < 0:
            raise InputError(f"now: {present} is before the shop's start. Pass an earlier --start.")
        self._require_fit(plan)
        self._warn_of_unknown_families()
        told = self._written
        self.old = dataclasses.replace(told, end=self._ends(told, plan))
        if reports:
            history = None if plan.now is None else ticks_of(self.instance, plan.now, "the old plan's present")
            told = self.old = as_reported(self.old, reports, history)
        broken = [self.instance.asset_names.index(each.machine) for each in breakdowns]
        facts = told.planned & ~told.is_open & ~self._restarts(broken)
        warn_of_differences(told, facts, self.old.end)
        self._rest = self._unfrozen = Remainder(self.old, facts, list(self._departed()), self.objective)
        if shop.has_needs and (begun := changing_over(self.old, facts)).any():
            self._rest = Remainder(self.old, facts | begun, list(self._departed()), self.objective)
        if freeze is not None:
            self._freeze(read_moment(shop, freeze, "freeze", day_end=True))
        self._pins = self._placed.pins * ~facts
        require_possible_pins(self._placed, self._pins)
        self.remainder = self._pinned(self._rest.problem)

    def _freeze(self, moment: Moment) -> None:
        if (until := ticks_of(self.instance, moment, "freeze")) <= self.now:
            raise InputError(f"freeze: {moment} is not after now, so it would keep nothing.")
        if rest := self._rest.problem:
            self.old, stays = frozen(self._written, self.old, self.fixed, rest.instance, self._placed.downtime, until)
            self._rest = Remainder(self.old, stays, list(self._departed()), self.objective)

    def _pinned(self, rest: Problem | None) -> Problem | None:
        if rest is None or not self._pins[~self.fixed].any():
            return rest
        arrays = (each[~self.fixed] for each in (self._pins, self._written.machine, self._written.start))
        return Problem(with_pins(rest.instance, *arrays), self.objective)

    @property
    def has_pinned_starts(self) -> bool:
        return bool((self._pins == START).any())

    def latest_starts(self) -> np.ndarray:
        """By open operation: its pinned start, or NEVER."""
        return np.where(self._pins == START, self._written.start, NEVER)[~self.fixed]

    @property
    def fixed(self) -> np.ndarray:
        return self._rest.fixed

    @property
    def fixed_end(self) -> int:
        return self._rest.fixed_end

    def _require_fit(self, plan: Plan) -> None:
        old = self._written
        shop = self.instance
        jobs = set(self.instance.job_names)
        if self.has_plan and not any(row.job in jobs for row in plan.rows):
            raise InputError(f"The old plan does not fit {shop.name}: they have no job in common.")
        for row in self._placed.repeated:
            raise InputError(f"{describe_row(row)} is planned a second time. Keep one of its rows.")
        for each in np.flatnonzero(old.planned & ~old.is_open & (~old.located | (old.end < old.start))):
            cause = "ends before that" if old.located[each] else f"on {self._placed.machine_words(each)}"
            raise InputError(f"The old plan does not fit {shop.name}: {old.starts(each)}, but {cause}.")
        facts = (row for each, row in self._placed.rows.items() if not old.is_open[each])
        if gone := sorted({name for row in facts for name in row.units} - set(shop.unit_names)):
            warn(
                f"{listed(gone, 20)} did work in the old plan, but the shop no longer has them, so it is not credited."
            )
        strangers = self._placed.strangers
        if dropped := dict.fromkeys(row.job for row in strangers if row.job not in jobs):
            warn(f"These jobs of the old plan are no longer in the shop, and were dropped: {listed(dropped, 20)}.")
        if steps := [f"{row.job} / {row.operation}" for row in strangers if row.job in jobs]:
            warn(f"These steps of the old plan are no longer in the shop, and were dropped: {listed(steps, 20)}.")

    def _warn_of_unknown_families(self) -> None:
        """A shop keeps only the changeovers between families that it uses."""
        shop = self.instance
        setups = self._written.setups
        if machines := [shop.machine_names[each] for each in setups[setups[:, 1] == NONE, 0]]:
            warn(
                f"No step has the family any more that {listed(machines)} last ran, so the first changeover there is "
                "taken to need no time. To count it, give that family as the machine's present one."
            )

    def _ends(self, told: Timetable, plan: Plan) -> np.ndarray:
        """A running operation ends no earlier than the shop allows, unless someone has said that it will."""
        running = told.planned & ~told.is_open & (told.end > self.now)
        is_known = told.is_stated | (told.start < 0)
        end = np.where(running & ~is_known, np.maximum(told.end, told.needed_end), told.end)
        if (running & is_known).any():  # downtime that was not known then still holds it up
            before = dataclasses.replace(
                told, instance=place(self.instance, Plan([], plan.downtime)).timetable.instance
            )
            for each in np.flatnonzero(running & is_known):
                then = before.crew(each).running
                present = told.crew(each).running
                end[each] = max(
                    end[each], present.end_of(self.now, then.worked(int(end[each])) - then.worked(self.now))
                )
        return end

    def _restarts(self, broken: Sequence[int]) -> np.ndarray:
        """A running operation starts again if its machine or a unit drops out, or stops while it may not pause."""
        old, causes = self.old, dict[int, str]()
        running = old.planned & ~old.is_open & (old.end > self.now)
        is_unbroken = self.instance.array("operation_pauses") == 0
        stops = [(asset, self.now, True) for asset in broken]
        stops += [
            (asset, max(first, self.now), is_unbroken)
            for asset, first, last in self._placed.downtime.tolist()
            if last > self.now
        ]
        for asset, since, is_lost in stops:
            word = "on" if asset < self.instance.num_machines else "with"
            for each in np.flatnonzero(running & is_lost & (old.held_until(asset) > since)).tolist():
                causes.setdefault(each, f"{word} {self.instance.describe_asset(asset)}, which is down")
        for each in np.flatnonzero(running & (old.end >= NEVER)).tolist():
            causes.setdefault(each, f"on {old.team(each)}, who no longer work together")
        for each, cause in sorted(causes.items()):
            warn(
                f"{old.starts(each)} {cause}, so it starts again from the beginning. "
                "If its work is not lost, and it may pause, give the downtime as FROM..UNTIL."
            )
        return np.isin(np.arange(len(running)), list(causes))

    def _departed(self) -> Iterator[Departed]:
        shop = self.instance
        jobs, machines, units = (
            {name: index for index, name in enumerate(names)}
            for names in (shop.job_names, shop.machine_names, shop.unit_names)
        )
        for row in self._placed.strangers:
            if ticks_of(shop, row.start, row.where) < self.now:
                crew = [units[name] for name in row.units if name in units]
                yield Departed(jobs.get(row.job), machines.get(row.machine), ticks_of(shop, row.end, row.where), crew)

    def old_order(self, remainder: InstanceData) -> tuple[np.ndarray, np.ndarray, list[list[int]]]:
        """By open operation: its old option, or -1, its place in the old order, or -1, and its old units."""
        old, is_open = self._written, ~self.fixed
        rank = np.argsort(old.dispatch_order)
        planned = old.planned[is_open]
        option = np.where(planned, remainder.options_on(old.machine[is_open]), -1)
        return option, np.where(planned, rank[is_open], -1), [old.unit_lists[each] for each in np.flatnonzero(is_open)]

    def cost_so_far(self, remainder: Problem) -> int:
        """In the simulator's units."""
        return self._rest.cost_so_far // remainder.cost_resolution

    def _past(self, machine: np.ndarray) -> Past:
        old = self.old
        written = self._written
        firsts = self.instance.job_ptr[:-1]
        past = dataclasses.replace(self._placed.past, end=old.end, is_stated=old.is_stated, pins=self._pins)
        if not self.has_plan:
            return past if self._has_past else dataclasses.replace(past, now=None)
        job_end = np.maximum.reduceat(np.where(written.planned, np.maximum(written.end, 0), NONE), firsts)
        reassigned = np.count_nonzero(written.planned & (machine != written.machine))
        return dataclasses.replace(past, old_job_end=job_end, reassigned=int(reassigned))

    def whole(self, rest: Schedule | None, deadline: float = np.inf) -> Schedule:
        old = self._written
        machine = self.old.machine.copy()
        start = self.old.start.copy()
        rank = self.old.rank.copy()
        is_open = ~self.fixed
        is_pinned = self._pins == START
        units = self.old.units
        if rest is not None:
            if rest.instance.ticks_per_unit != self.instance.ticks_per_unit:
                raise InputError("A method of your own must keep to the shop's own decimals in a re-plan.")
            arrays: Any = rest.machine, rest.start, rest.timetable.rank
            units = self.old.with_units(dict(zip(np.flatnonzero(is_open).tolist(), rest.timetable.unit_lists)))
            if is_pinned[is_open].any() and rest.problem.has_simple_queues:
                arrays = around_pins(rest, is_pinned[is_open], old.start[is_open])
            machine[is_open], start[is_open], rank[is_open] = arrays
            rank[is_open] += self.old.rank.max() + 1
        start[is_pinned] = old.start[is_pinned]  # a frozen one may have been shifted, and the checker then says by what
        moved = int((old.planned & ((machine != old.machine) | (start != old.start))).sum()) if self.has_plan else None
        try:
            schedule = Schedule(
                self.instance,
                machine,
                start,
                moved=moved,
                objective=self.objective,
                past=self._past(machine),
                rank=rank,
                units=units,
            )
        except InputError as error:
            if not is_pinned.any():
                raise
            cause = str(error).removeprefix("The plan is infeasible: ")
            raise InputError(f"A pin cannot hold: {cause} Move the pinned row, or pin only its machine.") from None
        # A method's bound knows nothing of the gaps between frozen rows.
        proven = rest.bound if rest and self._rest is self._unfrozen else None
        return schedule.labelled(_proven=self._unfrozen.bound(proven, deadline))
