"""Where a job's time goes, from the plan's start to the job's end. The parts are clock time, and add up exactly."""

import dataclasses
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fjsp_pyg.shop.lists import by_known_name
from fjsp_pyg.shop.runs import known, ordered
from fjsp_pyg.shop.schedule_data import ScheduleData
from fjsp_pyg.shop.times import as_number

if TYPE_CHECKING:
    import pandas

WORK, CLOSED, QUEUE, CHANGEOVER = "work", "closed hours", "machine busy", "changeover"
MATERIAL, PARTS, MOVING, IDLE = "material", "parts", "lag and transport", "machine free"
CREW, DOWN = "person or tool busy", "downtime"
CAUSES = (WORK, QUEUE, CREW, CHANGEOVER, CLOSED, DOWN, MATERIAL, PARTS, MOVING, IDLE)


class Reason(NamedTuple):
    cause: str
    machine: int | None = None  # or the unit that it waited for, as an asset
    job: int | None = None  # that it waited behind, or for


class Reasons:
    """Times are in ticks."""

    def __init__(self, schedule: ScheduleData) -> None:
        self._schedule = schedule
        self._table = schedule.timetable
        self._shop = self._table.instance
        self._without_downtime = dataclasses.replace(self._table, instance=schedule.instance)
        self._arrival = np.zeros(len(schedule.end), np.int64)
        _, later, arrival = self._table.predecessors()
        np.maximum.at(self._arrival, later, arrival)
        # By asset, in order: the start, end and reason of all that holds it.
        self._held = [list[tuple[int, int, Reason]]() for _ in self._shop.asset_names]
        begins = {operation: begin for operation, _, begin in schedule.changeover_spans()}
        for each in self._table.queue.tolist():
            machine, start, end = (int(array[each]) for array in (schedule.machine, schedule.start, schedule.end))
            if each in begins:
                self._held[machine].append((begins[each], start, Reason(CHANGEOVER, machine)))
            self._held[machine].append((start, end, Reason(QUEUE, machine, int(self._shop.operation_job[each]))))
        for unit, each, begin, released in schedule.unit_spans():
            asset = self._shop.num_machines + unit
            self._held[asset].append((begin, released, Reason(CREW, asset, int(self._shop.operation_job[each]))))
        self._latest_ends = [np.maximum.accumulate([end for _, end, _ in own]).tolist() for own in self._held]

    def _split(
        self, parts: Counter[Reason], operation: int, span: tuple[int, int], reason: Reason, setting: bool
    ) -> int:
        """Count the working time for the reason, and the rest as closed or down. Returns where that ends."""
        start, end = span
        if end > start:
            crews = self._table.crew(operation), self._without_downtime.crew(operation)
            working, usual = ((crew.setting if setting else crew.running).between(start, end) for crew in crews)
            parts[reason] += working
            parts[Reason(DOWN)] += usual - working
            parts[Reason(CLOSED)] += end - start - usual
        return max(start, end)

    def _queue(
        self, parts: Counter[Reason], operation: int, assets: Sequence[int], span: tuple[int, int], ahead: Reason | None
    ) -> int:
        """An operation's wait. Each of its assets is blamed for the time in which those before it were free.

        Closed hours and downtime are no cause while other work is still `ahead` of it: they count towards that.
        """
        time, until = span
        if time >= until:
            return time
        if not assets:
            idle = Reason(IDLE, int(self._table.machine[operation]))
            if ahead is None:
                return self._split(parts, operation, span, idle, True)
            parts[idle] += (working := self._table.crew(operation).setting.between(time, until))
            parts[ahead] += until - time - working
            return until
        asset, *others = assets
        held = self._held[asset]
        for place in range(bisect_right(self._latest_ends[asset], time), len(held)):
            start, end, reason = held[place]
            if start >= until:
                break
            time = self._queue(parts, operation, others, (time, start), reason)
            parts[reason] += max(min(end, until) - time, 0)
            time = max(time, min(end, until))
        return self._queue(parts, operation, others, (time, until), ahead)

    def _work(self, parts: Counter[Reason], operation: int, time: int) -> int:
        start, end = int(self._table.start[operation]), int(self._table.end[operation])
        set_up = min(self._table.crew(operation).set_up(start), end)
        time = self._split(parts, operation, (time, set_up), Reason(WORK), True)
        return self._split(parts, operation, (time, end), Reason(WORK), False)

    def of(self, job: int) -> dict[Reason, int]:
        """The longest first. Of an order with several lots, it follows the one that ends last."""
        schedule = self._schedule
        shop = self._shop
        parts = Counter[Reason]()
        time = 0
        lots = [job, *(lot for lot, owner in enumerate(known(shop).owners, ordered(shop).num_jobs) if owner == job)]
        job = max(lots, key=lambda lot: schedule.end[slice(*shop.job_ptr[lot : lot + 2])].max())
        operations = sorted(range(*shop.job_ptr[job : job + 2]), key=schedule.end.__getitem__)
        waits = [(shop.job_ready[job], Reason(MATERIAL))]
        waits += sorted((schedule.job_end[part], Reason(PARTS, job=part)) for part in shop.parts.get(job, ()))
        for each in operations:
            start = int(schedule.start[each])
            option = self._table.option[each]
            release = 0 if shop.option_ready is None or option < 0 else shop.option_ready[option]
            for until, reason in (*waits, (self._arrival[each], Reason(MOVING)), (release, Reason(MATERIAL))):
                parts[reason] += (length := max(0, min(int(until), start) - time))
                time += length
            assets = [int(schedule.machine[each]), *(shop.num_machines + unit for unit in self._table.crew(each).units)]
            time = self._work(parts, each, self._queue(parts, each, assets, (time, start), None))
        return {reason: length for reason, length in parts.most_common() if length}


def explain(schedule: ScheduleData, job: str) -> "pandas.DataFrame":
    import pandas

    shop = schedule.instance
    (name,) = by_known_name({job: None}, shop.job_names, "job")
    machines, jobs = (dict[Any, str](enumerate(names)) for names in (shop.asset_names, shop.job_names))
    rows = [
        (each.cause, machines.get(each.machine), jobs.get(each.job), as_number(time, shop.ticks_per_unit))
        for each, time in Reasons(schedule).of(shop.job_names.index(name)).items()
    ]
    return pandas.DataFrame(rows, columns=["cause", "machine", "job", "time"])
