"""What a re-plan has changed."""

import dataclasses
from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np

from fjsp_pyg.shop.instance_data import NONE
from fjsp_pyg.shop.placement import place
from fjsp_pyg.shop.plan import Plan, moment_of
from fjsp_pyg.shop.runs import ordered, runs_of
from fjsp_pyg.shop.schedule_data import Before, ScheduleData
from fjsp_pyg.shop.wording import duration_text

Rows = Iterator[tuple[Any, ...]]
Schedule = TypeVar("Schedule", bound=ScheduleData)


def compared_with(schedule: Schedule, old: Plan) -> Schedule:
    """A stored re-plan, which knows again what came before it."""
    shop = schedule.instance
    placed = place(shop, old)
    table = placed.timetable
    scale = placed.instance.ticks_per_unit // shop.ticks_per_unit
    places = {(run.operation, run.lot, run.part): index for index, run in enumerate(runs_of(placed.instance))}
    source = np.array([places.get((run.operation, run.lot, run.part), -1) for run in runs_of(shop)])
    had = (source >= 0) & table.planned[source] & table.located[source]
    machine, start = np.where(had, table.machine[source], NONE), np.where(had, table.start[source] // scale, NONE)
    job_end = np.full(shop.num_jobs, NONE)
    orders = ordered(shop).num_jobs
    job_end[:orders] = placed.instance.job_ends(np.where(table.planned, table.end.clip(0) // scale, NONE))[:orders]
    moved = int((had & ((machine != schedule.machine) | (start != schedule.start))).sum())
    return schedule.labelled(
        moved=moved, past=dataclasses.replace(schedule.past, before=Before(job_end, machine, start))
    )


def _shift_text(schedule: ScheduleData, shift: int) -> str:
    return f"{duration_text(schedule.instance, abs(shift))} {'later' if shift > 0 else 'earlier'}" if shift else ""


def changes(schedule: ScheduleData) -> Rows:
    """The orders that end at another time than in the old plan. Those whose fate has changed come first."""
    shop = schedule.instance
    yield "order", "change", "ended", "ends", "shift"
    if schedule.past.before is None:
        return
    old = schedule.past.before.job_end
    was_late, is_late = (schedule.problem.lateness(ends) > 0 for ends in (old, schedule.job_end))
    shift = np.where(old == NONE, 0, schedule.job_end - old)
    for job in np.lexsort((-abs(shift), was_late == is_late)).tolist():
        fate = "" if was_late[job] == is_late[job] else "now late" if is_late[job] else "now on time"
        ends = moment_of(shop, schedule.job_end[job])
        if job >= ordered(shop).num_jobs:
            continue
        if old[job] == NONE:
            yield shop.job_names[job], "new, and late" if fate else "new", None, ends, None
        elif shift[job]:
            yield shop.job_names[job], fate, moment_of(shop, old[job]), ends, _shift_text(schedule, shift[job])


def moves(schedule: ScheduleData) -> Rows:
    """The steps that run elsewhere, or at another time. Those that change their machine come first."""
    shop, before = schedule.instance, schedule.past.before
    yield "order", "step", "was on", "is on", "started", "starts", "shift"
    if before is None:
        return
    is_elsewhere = before.machine != schedule.machine
    order = np.lexsort((schedule.start, ~is_elsewhere))
    for each in order[((before.machine != NONE) & (is_elsewhere | (before.start != schedule.start)))[order]].tolist():
        was_on = shop.machine_names[before.machine[each]] if is_elsewhere[each] else None
        starts = (moment_of(shop, times[each]) for times in (before.start, schedule.start))
        step = shop.job_names[shop.operation_job[each]], shop.operation_names[each]
        shift = _shift_text(schedule, schedule.start[each] - before.start[each])
        yield *step, was_on, shop.machine_names[schedule.machine[each]], *starts, shift
