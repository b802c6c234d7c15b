"""Re-planning. What remains at time `now` is an ordinary instance with ready times, so every method can solve it."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fjsp_pyg.errors import InputError, listed, quoted, warn
from fjsp_pyg.problem.builder import times_by_name
from fjsp_pyg.problem.instance import Instance
from fjsp_pyg.problem.limits import MAX_PLAN_TIME_DIGITS
from fjsp_pyg.problem.plan import Row, place, plan_ticks
from fjsp_pyg.problem.schedule import Schedule
from fjsp_pyg.problem.times import decimals_of, exact_time


class Replan:
    """Without an old plan, this only keeps work off the machines that are down."""

    def __init__(
        self, instance: Instance, rows: Sequence[Row] | None, now: Any, down: Mapping[Any, Any] | None
    ) -> None:
        now = exact_time(now, "now", digits=MAX_PLAN_TIME_DIGITS)
        down = times_by_name(down, instance.machine_names, "down", MAX_PLAN_TIME_DIGITS)
        for machine, until in down.items():
            if until <= now:
                raise InputError(f"down: {quoted(machine)} is down until {until}, which is not after now ({now}).")
        jobs, self._has_plan = set(instance.job_names), rows is not None
        kept = [row for row in rows or () if row.job in jobs]
        if rows is not None and not kept:
            raise InputError(f"The old plan does not fit {instance.name}: they have no job in common.")
        finer = instance._with_decimals(max(map(decimals_of, (now, *down.values()))))
        self.old = old = place(finer, kept, all_jobs=False)
        if old.problems:
            more = f" (and {len(old.problems) - 1} more)" if len(old.problems) > 1 else ""
            raise InputError(f"The old plan does not fit {instance.name}: {old.problems[0]}{more}.")
        if dropped := dict.fromkeys(row.job for row in rows or () if row.job not in jobs):
            warn(f"These jobs of the old plan are no longer in the shop, and were dropped: {listed(dropped, 20)}.")
        self._now = plan_ticks(now, old.instance.decimals, "now")
        ticks = [plan_ticks(down.get(name, 0), old.instance.decimals, "down") for name in instance.machine_names]
        self._until = np.array(ticks, np.int64)
        broken = (self._until[old.machine] > 0) & (old.end > self._now)
        self.fixed = old.planned & (old.start < self._now) & ~broken
        self.fixed_end = int(old.end[self.fixed].max(initial=0))

    def remainder(self) -> Instance | None:
        """None if everything has started."""
        old, whole, fixed = self.old, self.old.instance, self.fixed
        if fixed.all():
            return None
        job_ready = np.maximum(whole.job_ready, self._now)
        machine_ready = np.maximum(np.maximum(whole.machine_ready, self._until), self._now)
        np.maximum.at(job_ready, whole.operation_job[fixed], old.end[fixed])
        np.maximum.at(machine_ready, old.machine[fixed], old.end[fixed])
        return dataclasses.replace(whole, job_ready=job_ready, machine_ready=machine_ready)._part(~fixed)

    def old_sequence(self, remainder: Instance) -> np.ndarray | None:
        """The old machines and order, if the old plan has every operation."""
        if not self.old.planned.all():
            return None
        machine, start, end = (part[~self.fixed] for part in (self.old.machine, self.old.start, self.old.end))
        return remainder._options_on(machine)[np.lexsort((end, start))].astype(np.int32)

    def whole(self, rest: Schedule | None) -> Schedule:
        old, machine, start = self.old, self.old.machine.copy(), self.old.start.copy()
        if rest is not None:
            machine[~self.fixed], start[~self.fixed] = rest.machine, rest.start
        moved = int((old.planned & ((machine != old.machine) | (start != old.start))).sum())
        bound = max(self.fixed_end, rest._bound if rest else 0)
        return Schedule(old.instance, machine, start, moved=moved if self._has_plan else None, _proven=bound)
