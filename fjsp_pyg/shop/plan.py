"""A plan as it was written down: rows of names and times, which may or may not fit a shop."""

import dataclasses
import datetime
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.errors import InputError, listed, quoted
from fjsp_pyg.shop.crews import UNKNOWN_UNIT
from fjsp_pyg.shop.feasibility import Offence, offences
from fjsp_pyg.shop.instance_data import NONE, InstanceData
from fjsp_pyg.shop.limits import MAX_PLAN_TIME_DIGITS
from fjsp_pyg.shop.particulars import NO_PARTICULARS
from fjsp_pyg.shop.schedule_data import Past, ScheduleData
from fjsp_pyg.shop.times import Time, date_text, to_ticks, unrounded
from fjsp_pyg.shop.timetable import Timetable, padded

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


class Placement(NamedTuple):
    """A plan laid over a shop."""

    instance: InstanceData  # in ticks that are fine enough for the plan
    timetable: Timetable  # its shop has the downtime among its breaks
    downtime: np.ndarray  # rows of asset, from and to
    strangers: list[Row]  # rows that the shop does not have
    repeated: list[Row]
    rows: dict[int, Row]  # by operation

    @property
    def pins(self) -> np.ndarray:
        """By operation: a place in `PINS`."""
        pins = np.zeros(self.instance.num_operations, np.int64)
        pins[list(self.rows)] = [PINS.index(row.pin) for row in self.rows.values()]
        return pins * self.timetable.is_open

    @property
    def past(self) -> Past:
        table = self.timetable
        return Past(table.now, table.end, self.downtime, table.setups, table.is_stated, self.pins)

    def machine_words(self, operation: int | np.integer) -> str:
        """Its machine as the plan names it. A timetable keeps no name that the shop does not have."""
        if self.timetable.located[operation]:
            return self.timetable.on(operation)
        return f"machine {quoted(self.rows[int(operation)].machine)}, which the shop does not have"

    def _explained(self, offence: Offence) -> str:
        row = self.rows[offence.operation]
        shop = self.instance
        unknown = [name for name in row.units if name not in shop.unit_names] if offence.rule == "needs" else []
        if offence.rule == "machines" and not self.timetable.located[offence.operation]:
            unknown = [row.machine]
        for name in unknown:
            if copies := copies_of(shop).get(name):
                return f"{offence.words}: {quoted(name)} stands for {listed(copies)}, and a plan names one of them"
        return f"{offence.words}: {listed(unknown)}" if unknown else offence.words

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
            *map(self._explained, offences(self.timetable)),
        ]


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
    return [Row(*row) for row in zip(*columns, units)]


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
    options = (instance.particulars or NO_PARTICULARS).options
    return Plan(rows_of(schedule), downtime, now, schedule.objective, setups, options)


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


def _setups(table: Timetable, known: Sequence[tuple[int, str, int]]) -> np.ndarray:
    """Each machine's latest, unless a fact has set it up since. `known` has rows of machine, family and time."""
    families = {name: index for index, name in enumerate(table.instance.family_names)}
    latest = {machine: (family, since) for machine, family, since in sorted(known, key=lambda row: row[2])}
    is_set_up = table.planned & ~table.is_open & (table.families != NONE)
    rows = [
        (machine, families.get(family, NONE), since)
        for machine, (family, since) in latest.items()
        if families and not (is_set_up & (table.machine == machine) & (table.end > since)).any()
    ]
    return np.array(rows, np.int64).reshape(-1, 3)


def _has_unchanged_times(table: Timetable, utilisation: Mapping[str, float]) -> np.ndarray:
    """By operation: whether the shop's times still give its machine the utilisation that the plan was written with."""
    shop = table.instance
    is_fit = table.planned & (table.option >= 0)
    busy = np.bincount(table.machine[is_fit], shop.option_time[table.option[is_fit]], shop.num_machines)
    available = np.array([max(1, calendar.worked(int(table.end.max()))) for calendar in shop.calendars])
    written = np.array([utilisation.get(name, -1) for name in shop.machine_names])
    return is_fit & (abs(busy / available - written) <= 5.1e-5)[table.machine]


def _units(shop: InstanceData, rows: Mapping[int, Row]) -> np.ndarray | None:
    if not shop.has_needs and not any(row.units for row in rows.values()):
        return None
    index = {name: unit for unit, name in enumerate(shop.unit_names)}
    named = (rows[each].units if each in rows else () for each in range(shop.num_operations))
    return padded([[index.get(name, UNKNOWN_UNIT) for name in own] for own in named])


def place(shop: InstanceData, plan: Plan) -> Placement:
    """Match rows to operations. Downtime of what the shop does not have is left out."""
    spans: list[Row | Downtime] = [*plan.rows, *plan.downtime]
    moments = {moment: span.where for span in spans[::-1] for moment in (span.start, span.end)}
    moments |= {each.since: "setups" for each in plan.setups} | ({} if plan.now is None else {plan.now: "now"})
    times = {moment: time_of(shop, moment, where) for moment, where in moments.items()}
    instance = shop.refined(times.values())
    ticks = {moment: ticks_of(instance, times[moment], where) for moment, where in moments.items()}

    operations = OperationIndex(instance)
    machines = {name: index for index, name in enumerate(instance.machine_names)}
    rows, strangers, repeated = dict[int, Row](), list[Row](), list[Row]()
    for row in plan.rows:
        index = operations.find(row.job, row.operation)
        if index is None or index in rows:
            (strangers if index is None else repeated).append(row)
        else:
            rows[index] = row
    columns = np.zeros((instance.num_operations, 6), np.int64)
    if rows:
        columns[list(rows)] = [
            (machines.get(row.machine, -1), ticks[row.start], ticks[row.end], True, rank, row.is_stated)
            for rank, row in enumerate(rows.values())
        ]
    assets = {name: index for index, name in enumerate(instance.asset_names)}
    down = [(assets.get(each.machine, -1), max(0, ticks[each.start]), ticks[each.end]) for each in plan.downtime]
    downtime = np.unique(
        np.array([row for row in down if row[0] >= 0 and row[2] > row[1]], np.int64).reshape(-1, 3), axis=0
    )
    machine, start, end, planned, ranks, is_stated = columns.T.copy()
    now = None if plan.now is None else ticks[plan.now]
    table = Timetable(
        instance.with_breaks(downtime), machine, start, end, planned > 0, ranks, now, units=_units(instance, rows)
    )

    departed = (row for row in strangers if row.family and now is not None and ticks[row.start] < now)
    setups = [*plan.setups, *(Setup(row.machine, row.family, row.end) for row in departed)]
    known = [(machines[each.machine], each.family, ticks[each.since]) for each in setups if each.machine in machines]
    if plan.utilisation:  # then a row that is too short for the shop was shortened by hand
        is_stated = _has_unchanged_times(dataclasses.replace(table, instance=instance), plan.utilisation)
    table = dataclasses.replace(table, setups=_setups(table, known), is_stated=is_stated > 0)
    return Placement(instance, table, downtime, strangers, repeated, rows)
