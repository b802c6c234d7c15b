"""Work against capacity, by work centre and week."""

import datetime
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fjsp_pyg.shop.instance_data import NONE, InstanceData
from fjsp_pyg.shop.particulars import NO_PARTICULARS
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


def _centres(shop: InstanceData) -> dict[str, Sequence[int]]:
    """Their assets. A machine that is in none is one of its own, and so is a resource. Unlimited ones have no load."""
    index = {name: machine for machine, name in enumerate(shop.machine_names)}
    named = (shop.particulars or NO_PARTICULARS).centres
    centres: dict[str, Sequence[int]] = {centre: [index[name] for name in names] for centre, names in named.items()}
    placed = {machine for own in centres.values() for machine in own}
    centres |= {name: [machine] for name, machine in index.items() if machine not in placed}
    centres = {name: own for name, own in centres.items() if not shop.array("machine_unlimited")[[*own]].any()}
    for resource, name in enumerate(shop.resource_names):
        units = shop.num_machines + np.flatnonzero(shop.unit_resource == resource)
        centres[f"{name} (person or tool)" if name in centres else name] = units.tolist()
    return centres


def _needed_by(schedule: ScheduleData) -> np.ndarray:
    """By job: its due date. A part without one takes that of what it goes into."""
    shop = schedule.instance
    due = schedule.instance.array("job_due").copy()
    for job in shop.job_order[::-1].tolist():
        for part in shop.parts.get(job, ()):
            due[part] = due[job] if due[part] == NONE else due[part]
    return due


def weekly_loads(schedule: ScheduleData) -> Iterator[Load]:
    """For a shop with dates."""
    shop = schedule.timetable.instance
    now = schedule.past.now or 0
    dates = schedule.instance.dates
    assert dates is not None
    first, last = (dates.moment_of(max(now, time), shop.ticks_per_unit).date() for time in (now, schedule.end.max()))
    weeks = min(_MOST_WEEKS, ((last - first).days + first.weekday()) // 7 + 1)
    mondays = [first + datetime.timedelta(days=7 * week - first.weekday()) for week in range(weeks + 1)]
    midnights = (dates.time_of(datetime.datetime.combine(day, datetime.time())) for day in mondays)
    edges = [max(now, to_ticks(time, shop.ticks_per_unit)) for time in midnights]
    begin = schedule.start.copy()
    due = _needed_by(schedule)[shop.operation_job]
    for operation, _, changes_over in schedule.changeover_spans():
        begin[operation] = changes_over

    # What holds an asset: first the operations on their machines, then the uses of the units.
    unit, used_for, since, until = np.array(schedule.unit_spans(), np.int64).reshape(-1, 4).T
    asset, due = np.append(schedule.machine, shop.num_machines + unit), np.append(due, due[used_for])
    begin, end = np.append(begin, since), np.append(schedule.end, until)

    capacity, planned, needed = np.zeros((3, len(shop.asset_names), weeks), np.int64)
    for machine, calendar in enumerate(shop.asset_calendars):
        own = asset == machine
        worked = np.vectorize(calendar.worked, [np.int64])
        starts, ends = (worked(np.maximum(times[own], now)) for times in (begin, end))
        for week, (opens, closes) in enumerate(pairwise(worked(edges).tolist())):
            capacity[machine, week] = closes - opens
            planned[machine, week] = (np.clip(ends, opens, closes) - np.clip(starts, opens, closes)).sum()
            is_due = (due[own] > (edges[week] if week else NONE)) & (due[own] <= edges[week + 1])
            needed[machine, week] = (ends - starts)[is_due].sum()
    for centre, machines in _centres(schedule.instance).items():
        totals = (each[list(machines)].sum(0).tolist() for each in (capacity, planned, needed))
        yield from (Load(centre, *row) for row in zip(mondays, *totals))
