"""The record of a re-plan: what has been made by now, on top of which the work that is left follows."""

import dataclasses
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fjsp_pyg.errors import InputError, quoted, warn
from fjsp_pyg.planning.replan.counts import by_operation, with_counts
from fjsp_pyg.planning.replan.differences import warn_of_differences
from fjsp_pyg.planning.replan.reported import Report, as_reported, paused
from fjsp_pyg.shop.calendars import NEVER
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.particulars import Run, Tally
from fjsp_pyg.shop.pieces import work_left
from fjsp_pyg.shop.placement import Placement, place
from fjsp_pyg.shop.plan import Plan, ticks_of
from fjsp_pyg.shop.runs import in_order, ordered, runs_of, with_runs
from fjsp_pyg.shop.times import exact
from fjsp_pyg.shop.timetable import Timetable


class Record(NamedTuple):
    """By the operations of `instance`, which has the runs that were and those that are left."""

    instance: InstanceData
    written: Timetable  # as the old plan has them
    told: Timetable  # and as the floor does
    facts: np.ndarray
    pins: np.ndarray


def _lengthened(placed: Placement, plan: Plan) -> np.ndarray:
    """The ends. A running step takes at least what the shop needs, unless someone has said when it will end."""
    table = placed.timetable
    now = table.now or 0
    since = now if plan.now is None else min(now, ticks_of(table.instance, plan.now, "the old plan's present"))
    has_begun = table.planned & ~table.is_open
    is_known = table.is_stated | (table.start < 0)
    end = np.where(has_begun & (table.end > now) & ~is_known, np.maximum(table.end, table.needed_end), table.end)
    anchor = np.where(table.start < since, since, now)
    if (is_held := has_begun & is_known & (table.end > anchor)).any():  # by downtime that was not known then
        downtime = place(placed.instance, Plan([], plan.downtime)).downtime
        before = dataclasses.replace(table, instance=placed.instance.with_breaks(downtime))
        for each in np.flatnonzero(is_held):
            left = before.crew(each).running.between(int(anchor[each]), int(end[each]))
            end[each] = table.crew(each).running.end_of(int(anchor[each]), left) if left else end[each]
    return end


def _require_places_for_new_steps(written: Timetable, told: Timetable, reports: Mapping[int, Report]) -> None:
    shop = written.instance
    has_begun = told.planned & ~told.is_open
    is_known = np.maximum.reduceat(written.planned, shop.job_ptr[:-1])[shop.operation_job]
    for each in np.flatnonzero(is_known & ~written.planned).tolist():
        later = range(each + 1, shop.job_ptr[shop.operation_job[each] + 1])
        if each not in reports and (begun := [shop.operation_names[other] for other in later if has_begun[other]]):
            raise InputError(
                f"{shop.describe(each)} is not in the old plan, and cannot come before step {quoted(begun[0])}, "
                "which has started. "
                f"Where does it belong? Give it a number after {quoted(begun[-1])}, or report it as done."
            )


class Stop(NamedTuple):
    cause: str
    loses_work: bool  # all that was not reported


def _stops(told: Timetable, downtime: np.ndarray, broken: Sequence[int]) -> dict[int, Stop]:
    """The running operations that cannot go on as they are."""
    shop, now = told.instance, told.now or 0
    running = told.planned & ~told.is_open & (told.end > now)
    is_unbroken = shop.array("operation_pauses") == 0
    stops = dict[int, Stop]()
    for asset, first, last in downtime.tolist():
        is_machine = asset < shop.num_machines
        cause = f"{'on' if is_machine else 'with'} {shop.describe_asset(asset)}, which is down"
        is_gone = asset in broken or (not is_machine and first <= now)
        for each in np.flatnonzero(running & (told.held_until(asset) > max(first, now))).tolist() if last > now else ():
            if (is_gone and first <= now) or is_unbroken[each]:
                loses_work = is_machine or is_unbroken[each] or (each in stops and stops[each].loses_work)
                stops[each] = Stop(cause, bool(loses_work))
    for each in np.flatnonzero(running & (told.end >= NEVER)).tolist():
        stops.setdefault(each, Stop(f"on {told.team(each)}, who no longer work together", bool(is_unbroken[each])))
    return stops


def _broken_off(told: Timetable, index: int, runs: Sequence[Run], stop: Stop) -> tuple[Run | None, Run]:
    """The part that has been run, if anything is known of it, and the rest."""
    run, shop, now = runs[index], told.instance, told.now or 0
    tally, crew = run.tally, told.crew(index)
    made = Fraction(tally.good) + Fraction(tally.scrap)
    if stop.loses_work and not made:
        warn(
            f"{told.starts(index)} {stop.cause}, so it starts again from the beginning. If some of its work is good, "
            "report its pieces. If it only pauses, give the downtime as FROM..UNTIL."
        )
    if stop.loses_work and tally.pieces is None:
        return None, run._replace(tally=Tally())
    left = None
    if not stop.loses_work:
        by_clock = int(shop.option_time[told.option[index]]) - crew.worked(max(int(told.start[index]), 0), now)
        ticks = (
            by_clock
            if told.end[index] >= NEVER
            else crew.worked(int(told.start[index]), int(told.end[index])) - crew.worked(int(told.start[index]), now)
        )
        left = exact(Fraction(max(ticks, 0), shop.ticks_per_unit))
    done, rest = (None, None) if tally.pieces is None else (exact(made), exact(Fraction(tally.pieces) - made))
    is_next_part = index > 0 and (runs[index - 1].operation, runs[index - 1].lot) == (run.operation, run.lot)
    part = run._replace(
        part=runs[index - 1].part + 1 if is_next_part else 1, tally=tally._replace(pieces=done, left=left)
    )
    return part, Run(run.operation, Tally(rest), run.lot)


def _moved_to(table: Timetable, instance: InstanceData, source: np.ndarray) -> Timetable:
    """For other operations, each of which is an old one or, at -1, new."""
    arrays = {name: getattr(table, name)[source] for name in ("machine", "start", "end", "rank")}
    return dataclasses.replace(
        table,
        instance=instance,
        planned=table.planned[source] & (source >= 0),
        is_stated=np.broadcast_to(table.is_stated, table.start.shape)[source] & (source >= 0),
        units=None if table.units is None else np.where(source[:, None] >= 0, table.units[source], -1),
        **arrays,
    )


def _key(run: Run) -> tuple[int, int, int]:
    return run.operation, run.lot, run.part


def _resuming(runs: list[Run], told: Timetable, facts: np.ndarray) -> list[Run]:
    """An open run may keep the setup of the part before it, if nothing has used that machine since."""
    is_unlimited = told.instance.array("machine_unlimited")
    for index in (index for index in np.flatnonzero(~facts).tolist() if index and runs[index - 1].part):
        machine = int(told.machine[index - 1])
        is_taken = (facts & (told.machine == machine) & (told.start >= told.end[index - 1])).any()
        if _key(runs[index - 1])[:2] == _key(runs[index])[:2]:
            runs[index] = runs[index]._replace(resumes_on=-1 if is_taken and not is_unlimited[machine] else machine)
    return runs


def _shortened(told: Timetable, was: InstanceData, source: np.ndarray, facts: np.ndarray) -> np.ndarray:
    """The ends, after running steps have lost pieces to a lowered quantity."""
    now, end = told.now or 0, told.end.copy()
    before = was.options_on(np.bincount(source[facts], told.machine[facts], was.num_operations).astype(np.int64))
    for each in np.flatnonzero(facts & (end > now) & (told.option >= 0)).tolist():
        if (saved := int(was.option_time[before[source[each]]] - told.instance.option_time[told.option[each]])) > 0:
            hours = told.crew(each).running
            end[each] = hours.end_of(now, max(hours.between(now, int(end[each])) - saved, 0))
    return end


def _as_told(placed: Placement, plan: Plan, reports: Sequence[Report]) -> tuple[Timetable, list[Run]]:
    written = placed.timetable
    told = dataclasses.replace(written, end=_lengthened(placed, plan))
    reported = by_operation(placed.instance, reports)
    runs, untimed = with_counts(written, reported) if reported else (list(runs_of(placed.instance)), {})
    recounted = [
        index
        for index, (one, other) in enumerate(zip(runs, runs_of(placed.instance)))
        if one.tally.pieces != other.tally.pieces
    ]
    if reported:
        told = dataclasses.replace(
            told, instance=with_runs(ordered(placed.instance), runs).with_breaks(placed.downtime)
        )
    since = 0 if plan.now is None else ticks_of(placed.instance, plan.now, "the old plan's present")
    told, runs = as_reported(
        told, runs, untimed, [*(each for each in recounted if written.end[each] > since), *paused(written)]
    )
    _require_places_for_new_steps(written, told, reported)
    return told, runs


def record_of(placed: Placement, plan: Plan, reports: Sequence[Report], broken: Sequence[int]) -> Record:
    """`placed` has the present and all downtime, and `plan` is as stored. The `broken` assets have just failed."""
    shop, now = ordered(placed.instance), placed.timetable.now or 0
    told, runs = _as_told(placed, plan, reports)
    stops = _stops(told, placed.downtime, broken)
    has_begun = told.planned & ~told.is_open
    is_fact = has_begun & ~np.isin(np.arange(len(runs)), list(stops))
    stated = np.where(
        is_fact & (told.end > now) & (told.end == _lengthened(placed, plan)), placed.timetable.end, told.end
    )
    warn_of_differences(dataclasses.replace(told, end=stated), is_fact, told.end)

    source_of = {_key(run): index for index, run in enumerate(runs)}
    started = {_key(run) for run, is_so in zip(runs, is_fact) if is_so}
    finished = {_key(run) for run, is_so in zip(runs, is_fact & (told.end <= now)) if is_so}
    parts = []
    for index, stop in sorted(stops.items()):
        part, runs[index] = _broken_off(told, index, runs, stop)
        if part:
            parts.append(part)
            source_of[_key(part)] = index
    started |= set(map(_key, parts))
    runs = in_order(shop, runs + parts)
    runs = work_left(shop, runs, *({run for run in runs if _key(run) in keys} for keys in (started, finished)))

    source = np.array([source_of.get(_key(run), -1) for run in runs])
    facts = np.array([_key(run) in started for run in runs])
    is_part = np.array([run.part > 0 for run in runs])
    was = told.instance
    told = _moved_to(told, was, source)
    told = dataclasses.replace(
        told, end=np.where(is_part, np.minimum(told.end, now), told.end), is_stated=told.is_stated | is_part
    )
    runs = [
        run if is_so else run._replace(tally=Tally(run.tally.pieces), resumes_on=-1) for run, is_so in zip(runs, facts)
    ]
    instance = with_runs(shop, _resuming(runs, told, facts))
    told = dataclasses.replace(told, instance=instance.with_breaks(placed.downtime))
    told = dataclasses.replace(told, end=_shortened(told, was, source, facts & ~is_part))
    written = _moved_to(placed.timetable, told.instance, source)
    return Record(instance, written, told, facts, placed.pins[source] * (source >= 0) * ~facts)
