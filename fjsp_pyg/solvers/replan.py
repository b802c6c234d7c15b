"""Re-planning. What has started is a fact, and what remains is a shop of its own, which every method can solve."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fjsp_pyg.api.schedule import Schedule
from fjsp_pyg.errors import InputError, listed, warn
from fjsp_pyg.io.moments import read_down, read_moment
from fjsp_pyg.problem.arrays import split_by_first
from fjsp_pyg.problem.feasibility import violations
from fjsp_pyg.problem.instance_data import NONE, InstanceData
from fjsp_pyg.problem.objectives import Problem
from fjsp_pyg.problem.plan import Plan, describe_row, place, ticks_of
from fjsp_pyg.problem.schedule_data import Past

_MOST_DIFFERENCES = 10


class Replan:
    """Without an old plan, this only keeps work off the machines that are down. Times are in ticks."""

    def __init__(self, problem: Problem, old: Plan | None, now: Any, down: Mapping[Any, Any] | None) -> None:
        shop, plan, self._has_plan = problem.instance, old or Plan([]), old is not None
        present = read_moment(shop, now, "now")
        breakdowns, windows = read_down(shop, down, present)
        self._placed = place(shop, plan._replace(now=present, downtime=[*plan.downtime, *breakdowns, *windows]))
        self.instance, self.objective, self.old = self._placed.instance, problem.objective, self._placed.timetable
        self.now = self.old.now or 0
        if self.now < 0:
            raise InputError(f"now: {present} is before the shop's start. Pass an earlier --start.")
        self._require_fit(plan)
        broken = [self.instance.machine_names.index(each.machine) for each in breakdowns]
        self.fixed, self.end = self._facts(np.isin(self.old.machine, broken))
        self.fixed_end = int(self.end[self.fixed].max(initial=0))
        self._warn_of_differences()

    def _require_fit(self, plan: Plan) -> None:
        old, shop, jobs = self.old, self.instance, set(self.instance.job_names)
        if self._has_plan and not any(row.job in jobs for row in plan.rows):
            raise InputError(f"The old plan does not fit {shop.name}: they have no job in common.")
        for row in self._placed.repeated:
            raise InputError(f"{describe_row(row)} is planned a second time. Keep one of its rows.")
        for each in np.flatnonzero(old.planned & ~old.is_open & (~old.located | (old.end < old.start))):
            cause = "ends before that" if old.located[each] else "on a machine that the shop does not have"
            raise InputError(f"The old plan does not fit {shop.name}: {old.starts(each)}, but {cause}.")
        strangers = self._placed.strangers
        if dropped := dict.fromkeys(row.job for row in strangers if row.job not in jobs):
            warn(f"These jobs of the old plan are no longer in the shop, and were dropped: {listed(dropped, 20)}.")
        if steps := [f"{row.job} / {row.operation}" for row in strangers if row.job in jobs]:
            warn(f"These steps of the old plan are no longer in the shop, and were dropped: {listed(steps, 20)}.")

    def _facts(self, is_on_broken_machine: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What stays, and when it ends. A running operation starts again if its machine breaks or it cannot pause."""
        old = self.old
        started = old.planned & ~old.is_open
        running = started & (old.end > self.now)
        end = np.where(running, np.maximum(old.end, old.needed_end()), old.end)
        restarts = running & is_on_broken_machine
        for machine, first, last in self._placed.downtime.tolist():
            is_hit = running & (old.machine == machine) & (end > max(first, self.now)) & (last > self.now)
            restarts |= is_hit & (self.instance.array("operation_pauses") == 0)
        return started & ~restarts, end

    def _differences(self) -> Iterator[str]:
        old, shop = self.old, self.instance
        # Earlier downtime is no difference, and the rows that have not started are only a starting point.
        yield from violations(dataclasses.replace(old, planned=self.fixed, now=None))
        job = shop.operation_job
        for each in np.flatnonzero(self.fixed[1:] & ~self.fixed[:-1] & (job[1:] == job[:-1])):
            yield f"{shop.describe(each)} is still to do, although a later step has started, and will follow that"

    def _warn_of_differences(self) -> None:
        if differences := list(self._differences()):
            more = f"; and {len(differences) - _MOST_DIFFERENCES} more" if len(differences) > _MOST_DIFFERENCES else ""
            shown = "; ".join(differences[:_MOST_DIFFERENCES])
            warn(f"What has started differs from the shop, and is taken as fact: {shown}{more}.")

    def _started_strangers(self) -> Iterator[tuple[int | None, int | None, int]]:
        """The job, machine and end of what has started and left the shop's export. It still holds both."""
        shop = self.instance
        jobs, machines = (
            {name: index for index, name in enumerate(names)} for names in (shop.job_names, shop.machine_names)
        )
        for row in self._placed.strangers:
            if ticks_of(shop, row.start, row.where) < self.now:
                yield jobs.get(row.job), machines.get(row.machine), ticks_of(shop, row.end, row.where)

    def _job_arrivals(self) -> tuple[np.ndarray, np.ndarray]:
        """Each job's release, and each option's earliest start after the transport from where its job or parts are."""
        shop, job = self.instance, self.instance.operation_job
        free, place_of = np.zeros(shop.num_jobs, np.int64), np.full(shop.num_jobs, NONE)
        latest_end = np.full(shop.num_jobs, -1)
        lag = shop.array("operation_lag")
        facts = [(job[each], self.old.machine[each], self.end[each], lag[each]) for each in np.flatnonzero(self.fixed)]
        for own, machine, end, wait in [*((*each, 0) for each in self._started_strangers()), *facts]:
            if own is not None and end >= latest_end[own]:
                latest_end[own], free[own], place_of[own] = end, end + wait, NONE if machine is None else machine
        release = np.maximum(np.maximum(shop.job_ready, self.now), free)
        is_done = np.minimum.reduceat(self.fixed, shop.job_ptr[:-1])
        sources = [(own, own) for own in np.flatnonzero(place_of >= 0)]
        sources += [
            (user, part) for user, part in shop.array("after").tolist() if is_done[part] and not self._has_started[user]
        ]
        ready, travel = np.zeros(len(shop.option_time), np.int64), np.zeros((shop.num_machines,) * 2, np.int64)
        origin, target, time = shop.array("transport").T
        travel[origin, target] = time
        for user, source in sources:
            release[user] = max(release[user], free[source])
            if shop.transport is not None and not is_done[user]:
                first = shop.job_ptr[user] + np.argmin(self.fixed[shop.job_ptr[user] : shop.job_ptr[user + 1]])
                own = slice(*shop.option_ptr[first : first + 2])
                ready[own] = np.maximum(ready[own], free[source] + travel[place_of[source], shop.option_machine[own]])
        return release, ready

    @property
    def _has_started(self) -> np.ndarray:
        return np.maximum.reduceat(self.fixed, self.instance.job_ptr[:-1])

    def _machines(self) -> dict[str, Any]:
        """When each is free and in which family. A break at that time only makes it free later."""
        old, shop = self.old, self.old.instance
        free, mounted, family = (
            shop.machine_ready.copy(),
            shop.array("machine_family").copy(),
            shop.array("operation_family"),
        )
        np.maximum.at(free, old.machine[self.fixed], self.end[self.fixed])
        for _, machine, end in self._started_strangers():
            if machine is not None:
                free[machine] = max(free[machine], end)
        with_family = old.queue[(self.fixed & (family != NONE))[old.queue]]
        mounted[old.machine[with_family]] = family[with_family]
        ready, breaks = np.maximum(free, self.now), []
        for machine, spans in enumerate(split_by_first(shop.array("breaks"), shop.num_machines)):
            for start, end in spans.tolist():
                if start <= ready[machine]:
                    ready[machine] = max(ready[machine], end)
                else:
                    breaks.append((machine, start, end))
        return {"machine_ready": ready, "breaks": np.array(breaks)} | self._changeovers_under_way(free, mounted)

    def _changeovers_under_way(self, free: np.ndarray, mounted: np.ndarray) -> dict[str, Any]:
        """An idle machine has been changing over to the family that the old plan had next, and to no other."""
        old, shop = self.old, self.old.instance
        names, family = list(shop.family_names), shop.array("operation_family")
        rows, is_open = [shop.array("changeovers")], ~self.fixed[shop.option_operation]
        for machine, table in enumerate(split_by_first(rows[0], shop.num_machines)):
            if not len(table) or free[machine] >= self.now:
                continue
            upcoming = old.queue[(old.machine[old.queue] == machine) & old.is_open[old.queue]]
            # An operation without a family could come in between, and the changeover would have to follow it.
            if (
                not len(upcoming)
                or (family[shop.option_operation[is_open & (shop.option_machine == machine)]] == NONE).any()
            ):
                continue
            calendar, onward = shop.calendars[machine], table[table[:, 0] == mounted[machine], 1:].copy()
            done = calendar.worked(self.now) - calendar.worked(int(free[machine]))
            onward[:, 1] = np.maximum(0, onward[:, 1] - done * (onward[:, 0] == family[upcoming[0]]))
            mounted[machine] = len(names)
            rows.append(np.hstack([np.tile([machine, len(names)], (len(onward), 1)), onward]))
            names.append(f"{shop.machine_names[machine]}, changing over")
        return {"machine_family": mounted, "family_names": tuple(names), "changeovers": np.vstack(rows)}

    def remainder(self) -> Problem | None:
        """None if everything has started."""
        if self.fixed.all():
            return None
        shop: InstanceData = self.old.instance
        release, option_ready = self._job_arrivals()
        after = shop.array("after")
        waiting = after[~self._has_started[after[:, 0]]]
        rest = dataclasses.replace(
            shop, job_ready=release, option_ready=option_ready, after=waiting, **self._machines()
        )
        return Problem(rest.part(~self.fixed), self.objective)

    def old_order(self, remainder: InstanceData) -> tuple[np.ndarray, np.ndarray]:
        """By open operation: its old option, or -1, and its place in the old order, or -1."""
        old, is_open = self.old, ~self.fixed
        rank = np.argsort(np.lexsort((old.rank, old.end, old.start)))
        planned = old.planned[is_open]
        return np.where(planned, remainder.options_on(old.machine[is_open]), -1), np.where(planned, rank[is_open], -1)

    def cost_so_far(self, remainder: Problem) -> int:
        """What the whole plan costs more than its rest, in the simulator's units. It is 0 for the makespan."""
        if self.objective == "makespan":
            return 0
        is_open = ~np.minimum.reduceat(self.fixed, self.instance.job_ptr[:-1])
        ends = np.maximum.reduceat(self.end * self.fixed, self.instance.job_ptr[:-1])
        ends[is_open] = remainder.instance.job_ready
        whole = Problem(self.instance, self.objective).cost(ends)
        return (whole - remainder.cost(ends[is_open])) // remainder.cost_resolution

    def whole(self, rest: Schedule | None) -> Schedule:
        old, machine, start, rank = self.old, self.old.machine.copy(), self.old.start.copy(), self.old.rank.copy()
        if rest is not None:
            machine[~self.fixed], start[~self.fixed] = rest.machine, rest.start
            rank[~self.fixed] = rest.timetable.rank + rank.max() + 1
        moved = int((old.planned & ((machine != old.machine) | (start != old.start))).sum())
        past = Past(self.now if self._has_plan else None, self.end, self._placed.downtime)
        schedule = Schedule(
            self.instance,
            machine,
            start,
            moved=moved if self._has_plan else None,
            objective=self.objective,
            past=past,
            rank=rank,
        )
        if self.objective == "makespan":
            bound = max(self.fixed_end, rest.bound if rest else 0)
        else:  # the cost so far is the same for every plan of the rest
            bound = schedule.exact_cost - (rest.exact_cost - rest.bound if rest else 0)
        return schedule.labelled(_proven=bound)
