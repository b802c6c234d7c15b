"""What both kinds of Gantt chart show besides the operations. Times are in ticks."""

import heapq
from bisect import bisect_left
from itertools import islice
from typing import NamedTuple

import numpy as np

from fjsp_pyg.shop.instance_data import NONE, InstanceData
from fjsp_pyg.shop.schedule_data import ScheduleData

_MOST_BREAKS = 30_000  # in one chart; more would be too thin to see


class Span(NamedTuple):
    machine: int  # or any asset: a chart has a row for each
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
    bars: "Bars"


class Bars(NamedTuple):
    """One for each operation on its machine, in their order, and then one for each use of a unit."""

    operation: np.ndarray
    spans: np.ndarray
    labels: np.ndarray  # a span: its longest stretch of work, where a name can be read
    lanes: np.ndarray  # its lane within its row, and how many the row has. Only an unlimited machine has several.


def lanes_of(shop: InstanceData, spans: np.ndarray) -> np.ndarray:
    lanes = np.tile([0, 1], (len(spans), 1))
    for machine in np.flatnonzero(shop.array("machine_unlimited")):
        own = np.flatnonzero(spans[:, 0] == machine)
        free = list[tuple[int, int]]()
        for bar in own[np.argsort(spans[own, 1], kind="stable")]:
            lanes[bar, 0] = heapq.heappop(free)[1] if free and free[0][0] <= spans[bar, 1] else len(free)
            heapq.heappush(free, (spans[bar, 2], lanes[bar, 0]))
        lanes[own, 1] = len(free)
    return lanes


def _bars(schedule: ScheduleData, stops: list[Span]) -> Bars:
    shop = schedule.instance
    uses = np.array(schedule.unit_spans(), np.int64).reshape(-1, 4)
    operation = np.append(np.arange(shop.num_operations), uses[:, 1])
    spans = np.stack([schedule.machine, schedule.start, schedule.end], 1)
    spans = np.vstack([spans, uses[:, [0, 2, 3]] + [shop.num_machines, 0, 0]])
    pauses = np.flatnonzero(spans[:, 2] - spans[:, 1] > schedule.working_time[operation])
    return Bars(operation, spans, _longest_stretches(spans.copy(), pauses, stops), lanes_of(shop, spans))


def _longest_stretches(spans: np.ndarray, pausing: np.ndarray, stops: list[Span]) -> np.ndarray:
    for index in pausing:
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
        for machine, calendar in enumerate(shop.asset_calendars if shop.has_breaks else ())
        for first, last in islice(calendar.breaks(end), _MOST_BREAKS // len(shop.asset_names))
    ]


def marks_of(schedule: ScheduleData) -> Marks:
    shop = schedule.instance
    makespan = int(schedule.end.max())
    due = shop.array("job_due")
    lateness = schedule.problem.lateness(schedule.job_end)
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
        bars=_bars(schedule, sorted(breaks + downtime)),
        changeovers=[
            Span(int(schedule.machine[each]), begin, int(schedule.start[each]))
            for each, _, begin in schedule.changeover_spans()
        ],
        dues=[
            Due(job, int(schedule.machine[shop.job_ptr[job + 1] - 1]), int(due[job]), int(lateness[job]))
            for job in np.flatnonzero(due != NONE).tolist()
        ],
    )
