"""Work against capacity, by work centre and week."""

import datetime
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fjsp_pyg.shop.calendars import merged
from fjsp_pyg.shop.instance_data import NONE, InstanceData
from fjsp_pyg.shop.runs import known, ordered
from fjsp_pyg.shop.schedule_data import ScheduleData
from fjsp_pyg.shop.times import to_ticks

_MOST_WEEKS = 104


class Load(NamedTuple):
    """Times are in ticks, and count from the present."""

    centre: str
    monday: datetime.date
    capacity: int
    planned: int  # with changeovers
    due: int  # the work for the orders that are due then. The first week also has those that are overdue.
    overload: int  # what is due by the end of this week beyond the capacity until then


def _centres(shop: InstanceData) -> dict[str, Sequence[int]]:
    """Their assets. A machine that is in none is one of its own, and so is a resource. Unlimited ones have no load."""
    index = {name: machine for machine, name in enumerate(shop.machine_names)}
    centres: dict[str, Sequence[int]] = {
        centre: [index[name] for name in own] for centre, own in known(shop).centres.items()
    }
    placed = {machine for own in centres.values() for machine in own}
    centres |= {name: [machine] for name, machine in index.items() if machine not in placed}
    centres = {name: own for name, own in centres.items() if not shop.array("machine_unlimited")[[*own]].any()}
    for resource, name in enumerate(shop.resource_names):
        units = shop.num_machines + np.flatnonzero(shop.unit_resource == resource)
        centres[f"{name} (person or tool)" if name in centres else name] = units.tolist()
    return centres


def _needed_by(shop: InstanceData) -> np.ndarray:
    """By job: its due date. A lot has its order's, and a part without one that of what it goes into."""
    due = shop.array("job_due").copy()
    due[ordered(shop).num_jobs :] = due[list(known(shop).owners)]
    for job in shop.job_order[::-1].tolist():
        for part in shop.parts.get(job, ()):
            due[part] = due[job] if due[part] == NONE else due[part]
    return due


def _capacities(shop: InstanceData, asset: int, edges: Sequence[int]) -> list[int]:
    """By week. A machine that needs somebody throughout works only while one of them does."""
    calendars = [shop.asset_calendars[asset]]
    needs = shop.crews.of_machine.get(asset, ()) if shop.has_needs and asset < shop.num_machines else ()
    choices = [
        {shop.crews.calendar(asset, [unit]) for unit in shop.crews.units_of[need.pool]}
        for need in needs
        if not need.for_setup
    ]
    by_need = []
    for own in choices or [set(calendars)]:
        windows = np.array(merged(span for calendar in own for span in calendar.windows(edges[-1])), np.int64).reshape(
            -1, 2
        )
        by_need.append([int(np.diff(windows.clip(first, last)).sum()) for first, last in pairwise(edges)])
    return np.min(by_need, axis=0).tolist()


def _stretches(schedule: ScheduleData) -> Iterator[tuple[int, int, int, int, bool]]:
    """Each asset's work: the asset, the operation, from when until when, and whether the setters are there."""
    shop, table = schedule.instance, schedule.timetable
    begins = {operation: begin for operation, _, begin in schedule.changeover_spans()}
    for each, (machine, start, end) in enumerate(
        zip(*(array.tolist() for array in (schedule.machine, schedule.start, schedule.end)))
    ):
        crew = table.crew(each)
        set_up = min(crew.set_up(start), end)
        for unit in (None, *crew.units):
            asset = machine if unit is None else shop.num_machines + unit
            yield asset, each, begins.get(each, start), set_up, True
            if unit not in crew.setters:
                yield asset, each, set_up, end, False


def weekly_loads(schedule: ScheduleData) -> Iterator[Load]:
    """For a shop with dates."""
    table = schedule.timetable
    shop, now, dates = table.instance, schedule.past.now or 0, schedule.instance.dates
    assert dates is not None
    first, last = (dates.moment_of(max(now, time), shop.ticks_per_unit).date() for time in (now, schedule.end.max()))
    weeks = min(_MOST_WEEKS, ((last - first).days + first.weekday()) // 7 + 1)
    mondays = [first + datetime.timedelta(days=7 * week - first.weekday()) for week in range(weeks + 1)]
    midnights = (dates.time_of(datetime.datetime.combine(day, datetime.time())) for day in mondays)
    edges = [max(now, to_ticks(time, shop.ticks_per_unit)) for time in midnights]
    dues = _needed_by(schedule.instance)[shop.operation_job].tolist()
    planned, needed = Counter[tuple[int, int]](), Counter[tuple[int, int]]()
    for asset, each, since, until, with_setters in _stretches(schedule):
        if until > (since := max(since, now)):
            hours = table.crew(each).setting if with_setters else table.crew(each).running
            for week in range(bisect_right(edges, since) - 1, min(bisect_left(edges, until), weeks)):
                planned[asset, week] += hours.between(max(since, edges[week]), min(until, edges[week + 1]))
            if dues[each] != NONE:
                needed[asset, max(bisect_left(edges, dues[each]) - 1, 0)] += hours.between(since, until)
    for centre, assets in _centres(schedule.instance).items():
        behind = 0
        for week, capacity in enumerate(np.sum([_capacities(shop, asset, edges) for asset in assets], 0).tolist()):
            work, due = (sum(times[asset, week] for asset in assets) for times in (planned, needed))
            behind += due - capacity
            yield Load(centre, mondays[week], capacity, work, due, max(behind, 0))
