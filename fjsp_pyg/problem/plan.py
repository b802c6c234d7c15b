"""A plan as it was written down: rows of names and times, which may or may not fit a shop."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.problem.feasibility import violations
from fjsp_pyg.problem.instance import Instance
from fjsp_pyg.problem.limits import MAX_PLAN_TIME_DIGITS
from fjsp_pyg.problem.schedule import Schedule
from fjsp_pyg.problem.times import Time, decimals_of, from_ticks, to_ticks


class Row(NamedTuple):
    job: str
    operation: str
    machine: str
    start: Time
    end: Time
    where: str = "the plan"


class Placement(NamedTuple):
    """Rows laid over a shop. The arrays are by operation."""

    instance: Instance  # in ticks that are fine enough for the rows
    planned: np.ndarray
    machine: np.ndarray
    start: np.ndarray
    end: np.ndarray
    problems: list[str]


def rows_of(schedule: Schedule) -> list[Row]:
    instance = schedule.instance
    jobs = [instance.job_names[job] for job in instance.operation_job.tolist()]
    machines = [instance.machine_names[machine] for machine in schedule.machine.tolist()]
    times = ([from_ticks(time, instance.decimals) for time in part.tolist()] for part in (schedule.start, schedule.end))
    return [Row(*row) for row in zip(jobs, instance.operation_names, machines, *times)]


def plan_ticks(time: Time, decimals: int, where: str) -> int:
    ticks = to_ticks(time, decimals)
    if abs(ticks) >= 10**MAX_PLAN_TIME_DIGITS:
        raise InputError(f"{where}: {time} is past the limit of {MAX_PLAN_TIME_DIGITS} digits, decimals included.")
    return ticks


def place(instance: Instance, rows: Sequence[Row], *, all_jobs: bool = True) -> Placement:
    """Match rows to operations, and list every violation. Without `all_jobs`, a job may be missing as a whole."""
    instance = instance._with_decimals(max((decimals_of(time) for row in rows for time in row[3:5]), default=0))
    jobs, count = instance.operation_job, instance.num_operations
    operations = {(instance.job_names[jobs[index]], name): index for index, name in enumerate(instance.operation_names)}
    machines = {name: index for index, name in enumerate(instance.machine_names)}
    planned, problems = np.zeros(count, bool), []
    machine, start, end = np.zeros((3, count), np.int64)
    for row in rows:
        index = operations.get((row.job, row.operation))
        if index is None or planned[index]:
            cause = "is not in the shop" if index is None else "is planned a second time"
            problems.append(f"{row.where}: job {quoted(row.job)} operation {quoted(row.operation)} {cause}")
        else:
            planned[index], machine[index] = True, machines.get(row.machine, -1)
            start[index], end[index] = (plan_ticks(time, instance.decimals, row.where) for time in row[3:5])
    expected = True if all_jobs else np.isin(jobs, jobs[planned])
    problems += [
        f"{instance._describe(index)} is not planned" for index in np.flatnonzero(expected & ~planned).tolist()
    ]
    problems += violations(instance, machine, start, end, planned)
    return Placement(instance, planned, machine, start, end, problems)
