"""A plan as it was written down: rows of names and times, which may or may not fit a shop."""

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.problem.feasibility import Timetable, violations
from fjsp_pyg.problem.instance_data import InstanceData
from fjsp_pyg.problem.limits import MAX_PLAN_TIME_DIGITS
from fjsp_pyg.problem.schedule_data import ScheduleData
from fjsp_pyg.problem.times import Time, date_text, to_ticks, unrounded

Moment = Time | datetime.datetime


class Row(NamedTuple):
    job: str
    operation: str
    machine: str
    start: Moment
    end: Moment
    where: str = "the plan"


class Downtime(NamedTuple):
    machine: str
    start: Moment
    end: Moment
    where: str = "down"


class Plan(NamedTuple):
    rows: Sequence[Row]
    downtime: Sequence[Downtime] = ()
    now: Moment | None = None
    objective: str = "makespan"


class Placement(NamedTuple):
    """A plan laid over a shop."""

    instance: InstanceData  # in ticks that are fine enough for the plan
    timetable: Timetable  # its shop has the downtime among its breaks
    downtime: np.ndarray  # rows of machine, from and to
    strangers: list[Row]  # rows that the shop does not have
    repeated: list[Row]

    def problems(self) -> list[str]:
        now = self.timetable.now
        # A step that is over may have left the shop's export.
        strangers = [
            row for row in self.strangers if now is None or ticks_of(self.instance, row.start, row.where) >= now
        ]
        return [
            *(f"{describe_row(row)} is not in the shop" for row in strangers),
            *(f"{describe_row(row)} is planned a second time" for row in self.repeated),
            *(f"{self.instance.describe(index)} is not planned" for index in np.flatnonzero(~self.timetable.planned)),
            *violations(self.timetable),
        ]


def copies_of(instance: InstanceData) -> dict[str, list[str]]:
    """Equal machines, such as "Bench #1" and "Bench #2", by the name that they share."""
    copies: dict[str, list[str]] = {}
    for name in instance.machine_names:
        if numbered := re.fullmatch(r"(.+) #\d+", name):
            copies.setdefault(numbered[1], []).append(name)
    return copies


def describe_row(row: Row) -> str:
    return f"{row.where}: job {quoted(row.job)} operation {quoted(row.operation)}"


def moment_of(instance: InstanceData, ticks: int) -> Moment:
    return instance.dates.moment_of(ticks, instance.ticks_per_unit) if instance.dates else instance.time(ticks)


def row_order(schedule: ScheduleData) -> np.ndarray:
    """The shop's order, except that operations of length zero at one place and instant come as they run."""
    order = np.arange(schedule.instance.num_operations)
    if schedule.instance.changeovers is not None:
        queue = schedule.timetable.queue
        order[np.lexsort((schedule.end, schedule.start, schedule.machine))] = queue
    return order


def rows_of(schedule: ScheduleData) -> list[Row]:
    instance, order = schedule.instance, row_order(schedule)
    jobs = [instance.job_names[job] for job in instance.operation_job[order].tolist()]
    operations = [instance.operation_names[operation] for operation in order.tolist()]
    machines = [instance.machine_names[machine] for machine in schedule.machine[order].tolist()]
    times = ([moment_of(instance, time) for time in part[order].tolist()] for part in (schedule.start, schedule.end))
    return [Row(*row) for row in zip(jobs, operations, machines, *times)]


def plan_of(schedule: ScheduleData) -> Plan:
    instance, past = schedule.instance, schedule.past
    downtime = [
        Downtime(instance.machine_names[machine], moment_of(instance, start), moment_of(instance, end))
        for machine, start, end in past.downtime.tolist()
    ]
    return Plan(
        rows_of(schedule), downtime, None if past.now is None else moment_of(instance, past.now), schedule.objective
    )


def time_of(instance: InstanceData, moment: Moment, where: str) -> Time:
    if not isinstance(moment, datetime.datetime):
        return unrounded(moment, instance.ticks_per_unit)
    if instance.dates is None:
        raise InputError(
            f"{where}: {date_text(moment)} is a date, but the shop has none. Place it in time with --start and --unit."
        )
    return instance.dates.time_of(moment)


def ticks_of(instance: InstanceData, moment: Moment, where: str) -> int:
    ticks = to_ticks(time_of(instance, moment, where), instance.ticks_per_unit)
    if abs(ticks) >= 10**MAX_PLAN_TIME_DIGITS:
        raise InputError(f"{where}: {moment} is past the limit of {MAX_PLAN_TIME_DIGITS} digits, decimals included.")
    return ticks


def place(shop: InstanceData, plan: Plan) -> Placement:
    """Match rows to operations. Downtime of machines that the shop does not have is left out."""
    spans: list[Row | Downtime] = [*plan.rows, *plan.downtime]
    moments = {moment: span.where for span in spans[::-1] for moment in (span.start, span.end)}
    moments |= {} if plan.now is None else {plan.now: "now"}
    times = {moment: time_of(shop, moment, where) for moment, where in moments.items()}
    instance = shop.refined(times.values())
    ticks = {moment: ticks_of(instance, times[moment], where) for moment, where in moments.items()}

    jobs = [instance.job_names[job] for job in instance.operation_job.tolist()]
    operations = {key: index for index, key in enumerate(zip(jobs, instance.operation_names))}
    machines = {name: index for index, name in enumerate(instance.machine_names)}
    found: dict[int, tuple[int, int, int, int]] = {}
    strangers, repeated = [], []
    for rank, row in enumerate(plan.rows):
        index = operations.get((row.job, row.operation))
        if index is None:
            strangers.append(row)
        elif index in found:
            repeated.append(row)
        else:
            found[index] = machines.get(row.machine, -1), ticks[row.start], ticks[row.end], rank
    columns, planned = np.zeros((instance.num_operations, 4), np.int64), np.zeros(instance.num_operations, bool)
    if found:
        columns[list(found)], planned[list(found)] = list(found.values()), True
    down = [(machines.get(each.machine, -1), max(0, ticks[each.start]), ticks[each.end]) for each in plan.downtime]
    downtime = np.unique(
        np.array([row for row in down if row[0] >= 0 and row[2] > row[1]], np.int64).reshape(-1, 3), axis=0
    )
    machine, start, end, ranks = columns.T.copy()
    now = None if plan.now is None else ticks[plan.now]
    timetable = Timetable(instance.with_breaks(downtime), machine, start, end, planned, ranks, now)
    return Placement(instance, timetable, downtime, strangers, repeated)
