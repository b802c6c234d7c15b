"""What both kinds of Gantt chart show besides the operations. Times are in ticks."""

from bisect import bisect_left
from itertools import islice
from typing import NamedTuple

import numpy as np

from fjsp_pyg.problem.instance_data import NONE, InstanceData
from fjsp_pyg.problem.schedule_data import ScheduleData

_MOST_BREAKS = 30_000  # in one chart; more would be too thin to see


class Span(NamedTuple):
    machine: int
    start: int
    end: int


class Due(NamedTuple):
    job: int
    machine: int  # of the job's last operation
    time: int
    lateness: int


class Marks(NamedTuple):
    end: int  # of the time axis
    breaks: list[Span]
    downtime: list[Span]
    changeovers: list[Span]
    dues: list[Due]
    labels: np.ndarray  # by operation, a span: its longest stretch of work, where a name can be read


def _longest_stretches(schedule: ScheduleData, stops: list[Span]) -> np.ndarray:
    spans = np.stack([schedule.machine, schedule.start, schedule.end], 1)
    for index in np.flatnonzero(schedule.end - schedule.start > schedule.working_time):
        machine, resumed, end = spans[index].tolist()
        stretches = []
        for stop in stops[bisect_left(stops, (machine, resumed)) : bisect_left(stops, (machine, end))]:
            stretches.append((resumed, stop.start))
            resumed = max(resumed, stop.end)
        spans[index, 1:] = max(*stretches, (resumed, end), (end, end), key=lambda each: each[1] - each[0])
    return spans


def breaks_until(shop: InstanceData, end: int) -> list[Span]:
    return [
        Span(machine, first, min(last, end))
        for machine, calendar in enumerate(shop.calendars if shop.has_breaks else ())
        for first, last in islice(calendar.breaks(end), _MOST_BREAKS // shop.num_machines)
    ]


def marks_of(schedule: ScheduleData) -> Marks:
    shop, makespan = schedule.instance, int(schedule.end.max())
    due, lateness = shop.array("job_due"), schedule.problem.lateness(schedule.job_end)
    # Due dates long after the plan's end would squeeze it.
    end = max(makespan, schedule.past.now or 0, int(due[due <= 1.25 * makespan].max(initial=0)))
    breaks = breaks_until(shop, end)
    downtime = [
        Span(machine, first, min(last, end)) for machine, first, last in schedule.past.downtime.tolist() if first < end
    ]
    return Marks(
        end=end,
        breaks=breaks,
        downtime=downtime,
        labels=_longest_stretches(schedule, sorted(breaks + downtime)),
        changeovers=[
            Span(int(schedule.machine[each]), begin, int(schedule.start[each]))
            for each, _, begin in schedule.changeover_spans()
        ],
        dues=[
            Due(job, int(schedule.machine[shop.job_ptr[job + 1] - 1]), int(due[job]), int(lateness[job]))
            for job in np.flatnonzero(due != NONE).tolist()
        ],
    )
