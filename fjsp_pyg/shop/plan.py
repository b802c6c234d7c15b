"""A plan as it was written down: rows of names and times, which may or may not fit a shop."""

import datetime
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.limits import MAX_PLAN_TIME_DIGITS
from fjsp_pyg.shop.particulars import Tally
from fjsp_pyg.shop.runs import known, runs_of
from fjsp_pyg.shop.schedule_data import ScheduleData
from fjsp_pyg.shop.times import Time, date_text, to_ticks, unrounded

Moment = Time | datetime.datetime
PINS = ("", "machine", "start")  # what a re-plan must keep of a row. A start is kept with its machine.


class Row(NamedTuple):
    job: str
    operation: str
    machine: str
    start: Moment
    end: Moment
    where: str = "the plan"
    family: str = ""
    is_stated: bool = False  # a person gave the end
    pin: str = ""
    units: tuple[str, ...] = ()
    tally: Tally = Tally()


class Downtime(NamedTuple):
    machine: str  # or a unit
    start: Moment
    end: Moment
    where: str = "down"


class Setup(NamedTuple):
    """What a machine was set up for by work that is in neither the shop nor the plan any more."""

    machine: str
    family: str
    since: Moment


class Plan(NamedTuple):
    rows: Sequence[Row]
    downtime: Sequence[Downtime] = ()
    now: Moment | None = None
    objective: str | None = None
    setups: Sequence[Setup] = ()
    options: Mapping[str, Any] = MappingProxyType({})  # that its shop was read with
    utilisation: Mapping[str, float] = MappingProxyType({})  # as a workbook without planned ends gives it
    promises: Mapping[str, Moment] = MappingProxyType({})  # by job
    signature: str | None = None  # of the shop and the aim that it was made for


def copies_of(instance: InstanceData) -> dict[str, list[str]]:
    """Equal machines or units, such as "Bench #1" and "Bench #2", by the name that they share."""
    copies: dict[str, list[str]] = {}
    for name in instance.asset_names:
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
    shop, table = schedule.instance, schedule.timetable
    if shop.has_needs and not shop.option_time.all():  # a unit links operations on different machines
        order[np.argsort(schedule.start, kind="stable")] = np.lexsort((table.rank, schedule.start))
    elif shop.changeovers is not None:
        keys = schedule.end, schedule.start, schedule.machine
        order[np.lexsort(keys)] = np.lexsort((table.rank, *keys))
    return order


def rows_of(schedule: ScheduleData) -> list[Row]:
    instance = schedule.instance
    order = row_order(schedule)
    jobs = [instance.job_names[job] for job in instance.operation_job[order].tolist()]
    operations = [instance.operation_names[operation] for operation in order.tolist()]
    machines = [instance.machine_names[machine] for machine in schedule.machine[order].tolist()]
    times = ([moment_of(instance, time) for time in part[order].tolist()] for part in (schedule.start, schedule.end))
    families = np.array([*instance.family_names, ""], object)[instance.array("operation_family")]
    notes = (families, schedule.is_stated, np.array(PINS, object)[schedule.pins])
    columns = jobs, operations, machines, *times, ["the plan"] * len(jobs), *(each[order].tolist() for each in notes)
    lists = schedule.timetable.unit_lists
    units = [tuple(instance.unit_names[unit] for unit in lists[each] if unit >= 0) for each in order.tolist()]
    runs = runs_of(instance)
    return [Row(*row) for row in zip(*columns, units, (runs[each].tally for each in order.tolist()))]


def plan_of(schedule: ScheduleData) -> Plan:
    instance, past = schedule.instance, schedule.past
    downtime = [
        Downtime(instance.asset_names[asset], moment_of(instance, start), moment_of(instance, end))
        for asset, start, end in past.downtime.tolist()
    ]
    setups = [
        Setup(instance.machine_names[machine], (*instance.family_names, "")[family], moment_of(instance, since))
        for machine, family, since in past.setups.tolist()
    ]
    now = None if past.now is None else moment_of(instance, past.now)
    promises = {instance.job_names[job]: moment_of(instance, time) for job, time in past.promises.items()}
    plan = Plan(rows_of(schedule), downtime, now, schedule.objective, setups, known(instance).options)
    return plan._replace(promises=promises, signature=past.signature)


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


def whole_step(name: str) -> str:
    """Spreadsheets and DataFrames turn step 10 into 10.0, and the reverse."""
    return re.sub(r"(?<=\d)[.,]0+$", "", name)


class OperationIndex:
    """Finds an operation by its names."""

    def __init__(self, instance: InstanceData) -> None:
        jobs = [instance.job_names[job] for job in instance.operation_job.tolist()]
        self._exact = {key: index for index, key in enumerate(zip(jobs, instance.operation_names))}

    @cached_property
    def _loose(self) -> dict[tuple[str, str], int]:
        return {(job, whole_step(step)): index for (job, step), index in self._exact.items()}

    def find(self, job: str, step: str) -> int | None:
        index = self._exact.get((job, step))
        return self._loose.get((job, whole_step(step))) if index is None else index
