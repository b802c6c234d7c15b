"""Where a job's time goes, from the plan's start to the job's end. The parts add up exactly."""

from bisect import bisect_right
from collections import Counter
from typing import NamedTuple

import numpy as np

from fjsp_pyg.problem.schedule_data import ScheduleData

WORK, CLOSED, QUEUE, CHANGEOVER = "work", "closed hours", "machine busy", "changeover"
MATERIAL, PARTS, MOVING, IDLE = "material", "parts", "lag and transport", "machine free"
CAUSES = (WORK, QUEUE, CHANGEOVER, CLOSED, MATERIAL, PARTS, MOVING, IDLE)


class Reason(NamedTuple):
    cause: str
    machine: int | None = None  # that it waited for
    job: int | None = None  # that it waited behind, or for


class Reasons:
    """Times are in ticks."""

    def __init__(self, schedule: ScheduleData) -> None:
        self._schedule, self._table = schedule, schedule.timetable
        self._shop, self._arrival = self._table.instance, np.zeros(len(schedule.end), np.int64)
        _, later, arrival = self._table.predecessors()
        np.maximum.at(self._arrival, later, arrival)
        # By machine, in order: the start, end and reason of all that holds it.
        self._held = [list[tuple[int, int, Reason]]() for _ in self._shop.machine_names]
        begins = {operation: begin for operation, _, begin in schedule.changeover_spans()}
        for each in self._table.queue.tolist():
            machine, start, end = (int(array[each]) for array in (schedule.machine, schedule.start, schedule.end))
            if each in begins:
                self._held[machine].append((begins[each], start, Reason(CHANGEOVER, machine)))
            self._held[machine].append((start, end, Reason(QUEUE, machine, int(self._shop.operation_job[each]))))
        self._latest_ends = [np.maximum.accumulate([end for _, end, _ in own]).tolist() for own in self._held]

    def _split(self, parts: Counter[Reason], machine: int, start: int, end: int, reason: Reason) -> int:
        """Count the machine's working time for the reason, and the rest as closed. Returns where that ends."""
        if end > start:
            calendar = self._shop.calendars[machine]
            parts[reason] += (working := calendar.worked(end) - calendar.worked(start))
            parts[Reason(CLOSED)] += end - start - working
        return max(start, end)

    def _queue(self, parts: Counter[Reason], machine: int, time: int, until: int) -> int:
        for start, end, reason in self._held[machine][bisect_right(self._latest_ends[machine], time) :]:
            if start >= until:
                break
            time = self._split(parts, machine, time, start, Reason(IDLE, machine))
            time = self._split(parts, machine, time, min(end, until), reason)
        return self._split(parts, machine, time, until, Reason(IDLE, machine))

    def of(self, job: int) -> dict[Reason, int]:
        """The longest first."""
        schedule, shop, parts, time = self._schedule, self._shop, Counter[Reason](), 0
        operations = sorted(range(*shop.job_ptr[job : job + 2]), key=schedule.end.__getitem__)
        waits = [(shop.job_ready[job], Reason(MATERIAL))]
        waits += sorted((schedule.job_end[part], Reason(PARTS, job=part)) for part in shop.parts.get(job, ()))
        for each in operations:
            machine, start, end = (int(array[each]) for array in (schedule.machine, schedule.start, schedule.end))
            for until, reason in (*waits, (self._arrival[each], Reason(MOVING))):
                parts[reason] += (length := max(0, min(int(until), start) - time))
                time += length
            time = self._split(parts, machine, self._queue(parts, machine, time, start), end, Reason(WORK))
        return {reason: length for reason, length in parts.most_common() if length}
