"""Where a job's time goes, from the plan's start to the job's end. The parts add up exactly."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fjsp_pyg.shop.calendars import Calendar
from fjsp_pyg.shop.lists import by_known_name
from fjsp_pyg.shop.schedule_data import ScheduleData
from fjsp_pyg.shop.times import as_number
from fjsp_pyg.shop.timetable import Crew

if TYPE_CHECKING:
    import pandas

WORK, CLOSED, QUEUE, CHANGEOVER = "work", "closed hours", "machine busy", "changeover"
MATERIAL, PARTS, MOVING, IDLE = "material", "parts", "lag and transport", "machine free"
CREW = "person or tool busy"
CAUSES = (WORK, QUEUE, CREW, CHANGEOVER, CLOSED, MATERIAL, PARTS, MOVING, IDLE)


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
        self._working: dict[tuple[int, Calendar], list[int]] = {}  # of each thing that holds an asset, in some hours
        self._latest_ends = [np.maximum.accumulate([end for _, end, _ in own]).tolist() for own in self._held]

    @staticmethod
    def _split(parts: Counter[Reason], calendar: Calendar, start: int, end: int, reason: Reason) -> int:
        """Count the working time for the reason, and the rest as closed. Returns where that ends."""
        if end > start:
            parts[reason] += (working := calendar.between(start, end))
            parts[Reason(CLOSED)] += end - start - working
        return max(start, end)

    def _queue(self, parts: Counter[Reason], operation: int, assets: Sequence[int], time: int, until: int) -> int:
        """An operation's wait. Each of its assets is blamed for the time in which those before it were free."""
        crew = self._table.crew(operation)
        if not assets or time >= until:
            return self._split(parts, crew.setting, time, until, Reason(IDLE, int(self._table.machine[operation])))
        asset, *others = assets
        held = self._held[asset]
        hours = self._hours(asset, crew)
        closed = 0
        if (asset, hours) not in self._working:
            self._working[asset, hours] = [hours.between(start, end) for start, end, _ in held]
        working = self._working[asset, hours]
        for place in range(bisect_right(self._latest_ends[asset], time), len(held)):
            start, end, reason = held[place]
            if start >= until:
                break
            if start > time:
                time = self._queue(parts, operation, others, time, start)
            if start == time < end <= until:  # nearly all of a long queue
                parts[reason] = parts.get(reason, 0) + working[place]
                closed += end - start - working[place]
                time = end
            else:
                time = self._split(parts, hours, time, min(end, until), reason)
        parts[Reason(CLOSED)] += closed
        return self._queue(parts, operation, others, time, until)

    def _hours(self, asset: int, crew: Crew) -> Calendar:
        """Those in which the waiting operation could have used the asset."""
        return crew.running if asset < self._shop.num_machines else crew.setting

    def _work(self, parts: Counter[Reason], operation: int, time: int) -> int:
        crew = self._table.crew(operation)
        start = int(self._table.start[operation])
        end = int(self._table.end[operation])
        time = self._split(parts, crew.setting, time, min(crew.set_up(start), end), Reason(WORK))
        return self._split(parts, crew.running, time, end, Reason(WORK))

    def of(self, job: int) -> dict[Reason, int]:
        """The longest first."""
        schedule = self._schedule
        shop = self._shop
        parts = Counter[Reason]()
        time = 0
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
            time = self._work(parts, each, self._queue(parts, each, assets, time, start))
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
