"""A written plan laid over a shop, which it may or may not fit."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fjsp_pyg.errors import listed, quoted
from fjsp_pyg.shop.crews import UNKNOWN_UNIT
from fjsp_pyg.shop.feasibility import Offence, offences
from fjsp_pyg.shop.former_families import UNKNOWN_FAMILY, with_families
from fjsp_pyg.shop.instance_data import NONE, InstanceData
from fjsp_pyg.shop.particulars import Run
from fjsp_pyg.shop.pieces import shortfalls
from fjsp_pyg.shop.plan import (
    PINS,
    Downtime,
    OperationIndex,
    Plan,
    Row,
    Setup,
    copies_of,
    describe_row,
    ticks_of,
    time_of,
)
from fjsp_pyg.shop.runs import counting_pieces, in_order, ordered, runs_of, unnumbered, with_runs
from fjsp_pyg.shop.schedule_data import Past
from fjsp_pyg.shop.timetable import Timetable, padded


class Placement(NamedTuple):
    """A plan laid over a shop."""

    instance: InstanceData  # in ticks that are fine enough for the plan
    timetable: Timetable  # its shop has the downtime among its breaks
    downtime: np.ndarray  # rows of asset, from and to
    strangers: list[Row]  # rows that the shop does not have
    repeated: list[Row]
    rows: dict[int, Row]  # by operation
    promises: dict[int, int]  # by job

    @property
    def pins(self) -> np.ndarray:
        """By operation: a place in `PINS`."""
        pins = np.zeros(self.instance.num_operations, np.int64)
        pins[list(self.rows)] = [PINS.index(row.pin) for row in self.rows.values()]
        return pins * self.timetable.is_open

    @property
    def past(self) -> Past:
        table = self.timetable
        return Past(table.now, table.end, self.downtime, table.setups, table.is_stated, self.pins, self.promises)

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
            *shortfalls(self.instance),
            *map(self._explained, offences(self.timetable)),
        ]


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


def _key_of(row: Row, operations: OperationIndex) -> tuple[int, int, int] | None:
    """The operation, the lot and the part that it names."""
    for job, lot in filter(None, [(row.job, 1), unnumbered(row.job, "lot")]):
        for step, part in filter(None, [(row.operation, 0), unnumbered(row.operation, "part")]):
            if (operation := operations.find(job, step)) is not None:
                return operation, lot, part
    return None


def _resumed(
    shop: InstanceData, rows: Mapping[tuple[int, int, int], Row], ticks: Mapping[object, int]
) -> dict[Row, int]:
    """The rows that follow a part of their step on its machine, with nothing in between, and that machine."""
    if not any(part for _, _, part in rows):
        return {}
    machines = {name: index for index, name in enumerate(shop.machine_names)}
    unlimited = set(shop.unlimited_names)
    latest: dict[object, tuple[int, int, int]] = {}
    resumed = {}
    for key, row in sorted(rows.items(), key=lambda each: (ticks[each[1].start], ticks[each[1].end])):
        queue = (row.machine, key[:2]) if row.machine in unlimited else row.machine
        before = latest.get(queue)
        if before and before[2]:
            next_part = *before[:2], before[2] + 1
            if key == (next_part if next_part in rows else (*before[:2], 0)):
                resumed[row] = machines.get(row.machine, -1)
        latest[queue] = key
    return resumed


def _runs(shop: InstanceData, rows: Mapping[tuple[int, int, int], Row], ticks: Mapping[object, int]) -> list[Run]:
    """As the rows state them. A step that they lack is still to plan. In an order that is split, the pieces tell."""
    usual = runs_of(shop)
    resumed = _resumed(shop, rows, ticks)
    runs = []
    for (operation, lot, part), row in rows.items():
        quantity = usual[operation].tally.pieces
        pieces = quantity if quantity is None or row.tally.pieces is None else row.tally.pieces
        runs.append(Run(operation, row.tally._replace(pieces=pieces), lot, part, resumed.get(row, -1)))
    job = shop.operation_job.tolist()
    split = {job[run.operation] for run in runs if run.lot > 1 or run.part or run.tally.scrap}
    split &= {job[run.operation] for run in runs if run.lot == 1}
    missing = (run for run in usual if (run.operation, 1, 0) not in rows)
    return in_order(shop, runs + [run for run in missing if not run.tally.pieces or job[run.operation] not in split])


def _former_families(shop: InstanceData, plan: Plan, strangers: Sequence[Row]) -> list[Setup]:
    """What work that has left the shop has set its machines up for. A plan without families leaves that unknown."""
    if plan.now is None:
        return list(plan.setups)
    unnamed = "" if any(row.family for row in plan.rows) or not shop.changeover_tables else UNKNOWN_FAMILY
    now = time_of(shop, plan.now, "now")
    departed = (row for row in strangers if (row.family or unnamed) and time_of(shop, row.start, row.where) < now)
    return [*plan.setups, *(Setup(row.machine, row.family or unnamed, row.end) for row in departed)]


def place(shop: InstanceData, plan: Plan) -> Placement:
    """Match rows to operations. Downtime of what the shop does not have is left out, and so are its promises."""
    shop = ordered(shop)
    operations = OperationIndex(shop)
    keyed, strangers, repeated = dict[tuple[int, int, int], Row](), list[Row](), list[Row]()
    for row in plan.rows:
        key = _key_of(row, operations)
        if key is None or key in keyed:
            (strangers if key is None else repeated).append(row)
        else:
            keyed[key] = row
    setups = _former_families(shop, plan, strangers)
    shop = with_families(counting_pieces(shop), {each.family for each in setups})

    spans: list[Row | Downtime] = [*plan.rows, *plan.downtime]
    moments = {moment: span.where for span in spans[::-1] for moment in (span.start, span.end)}
    moments |= {each.since: "setups" for each in plan.setups} | ({} if plan.now is None else {plan.now: "now"})
    moments |= dict.fromkeys(plan.promises.values(), "promises")
    moments |= {row.tally.left: row.where for row in plan.rows if row.tally.left is not None}
    times = {moment: time_of(shop, moment, where) for moment, where in moments.items()}
    shop = shop.refined(times.values())
    ticks: dict[object, int] = {moment: ticks_of(shop, times[moment], where) for moment, where in moments.items()}

    runs = _runs(shop, keyed, ticks)
    instance = with_runs(shop, runs)
    index_of = {(run.operation, run.lot, run.part): index for index, run in enumerate(runs)}
    rows = {index_of[key]: row for key, row in keyed.items()}
    machines = {name: index for index, name in enumerate(shop.machine_names)}
    columns = np.zeros((instance.num_operations, 6), np.int64)
    if rows:
        columns[list(rows)] = [
            (machines.get(row.machine, -1), ticks[row.start], ticks[row.end], True, rank, row.is_stated)
            for rank, row in enumerate(rows.values())
        ]
    assets = {name: index for index, name in enumerate(shop.asset_names)}
    down = [(assets.get(each.machine, -1), max(0, ticks[each.start]), ticks[each.end]) for each in plan.downtime]
    downtime = np.unique(
        np.array([row for row in down if row[0] >= 0 and row[2] > row[1]], np.int64).reshape(-1, 3), axis=0
    )
    machine, start, end, planned, ranks, is_stated = columns.T.copy()
    now = None if plan.now is None else ticks[plan.now]
    table = Timetable(
        instance.with_breaks(downtime), machine, start, end, planned > 0, ranks, now, units=_units(instance, rows)
    )
    known = [(machines[each.machine], each.family, ticks[each.since]) for each in setups if each.machine in machines]
    if plan.utilisation:  # then a row that is too short for the shop was shortened by hand
        is_stated = _has_unchanged_times(dataclasses.replace(table, instance=instance), plan.utilisation)
    table = dataclasses.replace(table, setups=_setups(table, known), is_stated=is_stated > 0)
    jobs = {name: job for job, name in enumerate(shop.job_names)}
    promises = {jobs[name]: ticks[moment] for name, moment in plan.promises.items() if name in jobs}
    return Placement(instance, table, downtime, strangers, repeated, rows, promises)
