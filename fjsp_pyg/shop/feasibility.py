"""The check that every plan passes, with one function a rule. It shares no code with the simulator."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.errors import listed, quoted
from fjsp_pyg.shop.calendars import NEVER
from fjsp_pyg.shop.timetable import Timetable

Found = Iterator[tuple[Any, str]]  # the operations that break a rule, each with the words for it


class Offence(NamedTuple):
    rule: str
    operation: int
    words: str


def _machines(plan: Timetable) -> Found:
    for each in np.flatnonzero((plan.is_open & (plan.option < 0)) | (plan.planned & ~plan.located)):
        machine = plan.on(each) if plan.located[each] else "a machine that the shop does not have"
        yield each, f"{plan.instance.describe(each)} cannot run on {machine}"


def _needs(plan: Timetable) -> Found:
    shop = plan.instance
    if plan.units is None and not shop.has_needs:
        return
    changes_over = {each for each, _, _ in plan.changeovers()}
    for each in np.flatnonzero(plan.is_open & (plan.option >= 0)).tolist():
        demand = shop.crews.demand(plan.option[each])
        units = plan.unit_lists[each]
        needs = [need for need in demand.needs if not need.for_setup or demand.setup or each in changes_over]
        if min(units, default=0) < 0:
            yield each, f"{shop.describe(each)} has a person or tool that the shop does not have"
        elif len(set(units)) < len(units):
            yield each, f"{shop.describe(each)} has one person or tool twice, but all must differ"
        elif len(units) != len(needs) or any(u not in shop.crews.units_of[n.pool] for u, n in zip(units, needs)):
            wanted = ", and then ".join(map(shop.crews.describe, needs)) or "no person or tool"
            given = listed([shop.unit_names[unit] for unit in units]) if units else "none"
            yield each, f"{shop.describe(each)} needs {wanted} on {plan.on(each)}, but has {given}"


def _durations(plan: Timetable) -> Found:
    instance, needed = plan.instance, plan.needed_end
    wrong = plan.is_open & (plan.end != needed)
    if plan.now is not None:
        is_known = plan.is_stated | (plan.start < 0)  # the shop says nothing of the hours before its start
        wrong |= plan.planned & (plan.end > plan.now) & (plan.end < needed) & ~is_known  # running, and not given enough
    for each in np.flatnonzero(wrong & (plan.option >= 0)):
        if needed[each] >= NEVER:
            yield each, f"{plan.starts(each)} on {plan.team(each)}, who from then on never work together long enough"
            continue
        time = instance.time(instance.option_time[plan.option[each]])
        span = f"from {instance.moment(plan.start[each])} to {instance.moment(plan.end[each])}"
        ending = f", where its breaks make it end at {instance.moment(needed[each])}" if instance.has_breaks else ""
        yield each, f"{instance.describe(each)} takes {time} on {plan.team(each)}, but runs {span}{ending}"
    for each in np.flatnonzero(plan.planned & ~plan.is_open & (plan.end < plan.start)):
        yield each, f"{plan.starts(each)}, and ends before that"


def _breaks(plan: Timetable) -> Found:
    instance = plan.instance
    if not instance.has_breaks:
        return
    pauses, starts, ends = (array.tolist() for array in (instance.array("operation_pauses"), plan.start, plan.end))
    for each in np.flatnonzero(plan.is_open & plan.located).tolist():
        crew = plan.crew(each)
        start = starts[each]
        end = ends[each]
        if not (crew.setting if crew.setup else crew.running).is_open(start):
            yield each, f"{plan.starts(each)}, in a break of {plan.team(each)}"
        elif not pauses[each] and crew.worked(start, end) < end - start:
            yield each, f"{plan.starts(each)} and may not pause, but runs over a break of {plan.team(each)}"


def _ready_times(plan: Timetable) -> Found:
    instance = plan.instance
    release = instance.job_ready[instance.operation_job]
    own = np.where(plan.option >= 0, instance.array("option_ready")[plan.option], 0)
    for each in np.flatnonzero(plan.is_open & (plan.start < np.maximum(release, own))):
        what, time = ("it", own[each]) if own[each] > release[each] else ("its job", release[each])
        yield each, f"{plan.starts(each)}, before {what} is released at {instance.moment(time)}"
    units_ready = instance.array("unit_ready").tolist()
    for use in plan.uses:
        if plan.is_open[use.operation] and use.start < units_ready[use.unit]:
            name = quoted(instance.unit_names[use.unit])
            moment = instance.moment(units_ready[use.unit])
            yield use.operation, f"{plan.starts(use.operation)}, before {name} is ready at {moment}"
    ready = instance.machine_ready[np.where(plan.located, plan.machine, 0)]
    for each in np.flatnonzero(plan.is_open & plan.located & (ready > 0) & (plan.start < ready)):
        yield each, f"{plan.starts(each)}, before {plan.on(each)} is ready at {instance.moment(ready[each])}"


def _arrivals(plan: Timetable) -> Found:
    instance = plan.instance
    earlier, later, arrival = plan.predecessors()
    early = plan.is_open[later] & (plan.start[later] < arrival)
    for before, each, time in zip(earlier[early], later[early], arrival[early]):
        delay = "" if time == plan.end[before] else f" and arrives at {instance.moment(time)}"
        ends = f"{instance.describe(before)} ends at {instance.moment(plan.end[before])}"
        yield each, f"{plan.starts(each)}, before {ends}{delay}"


def _overlaps(plan: Timetable) -> Found:
    queue, machine, start, end = plan.queue, plan.machine, plan.start, plan.end
    if not ((machine[queue[1:]] == machine[queue[:-1]]) & (start[queue[1:]] < end[queue[:-1]])).any():
        return
    holder = queue[0]  # of the operations so far on this machine, the one that ends last
    for each in queue[1:].tolist():
        if machine[each] == machine[holder] and start[each] < end[holder] and plan.is_open[each]:
            busy = f"which runs {plan.instance.describe(holder)} until {plan.instance.moment(end[holder])}"
            yield each, f"{plan.starts(each)} on {plan.on(each)}, {busy}"
        if machine[each] != machine[holder] or end[each] > end[holder]:
            holder = each


def _shared_units(plan: Timetable) -> Found:
    shop = plan.instance
    for earlier, use in plan.unit_waits():
        if plan.is_open[use.operation] and use.start < earlier.released:
            busy = f"which serves {shop.describe(earlier.operation)} until {shop.moment(earlier.released)}"
            yield use.operation, f"{plan.starts(use.operation)} with {quoted(shop.unit_names[use.unit])}, {busy}"


def _changeovers(plan: Timetable) -> Found:
    for each, free, work in plan.changeovers():
        if plan.is_open[each] and plan.crew(each).setting.between(free, int(plan.start[each])) < work:
            time = plan.instance.time(work)
            yield each, f"{plan.starts(each)}, which leaves {plan.team(each)} no time for a changeover of {time}"


def _forbidden_changeovers(plan: Timetable) -> Found:
    for each, _, (_, *families) in plan.changes_among(plan.instance.forbidden):
        if plan.is_open[each]:
            previous, following = (quoted(plan.instance.family_names[family]) for family in families)
            change = f"changeover of {plan.on(each)}, from {previous} to {following}"
            yield each, f"{plan.instance.describe(each)} needs a forbidden {change}"


_RULES = (
    *(_forbidden_changeovers, _machines, _needs, _durations, _breaks, _ready_times),
    *(_arrivals, _overlaps, _shared_units, _changeovers),
)


def offences(plan: Timetable) -> Iterator[Offence]:
    for rule in _RULES:
        for operation, words in rule(plan):
            yield Offence(rule.__name__.lstrip("_"), int(operation), words)


def violations(plan: Timetable) -> Iterator[str]:
    """Every broken rule, in words."""
    return (offence.words for offence in offences(plan))
