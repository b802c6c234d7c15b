"""How late each operation may run, if every job is to keep a deadline.

These times only guide where work is put. Each plan is then timed by the shop's own rules.
"""

from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, intp, kernel, record, uint32
from fjsp_pyg.engine.shop import NEVER, Shop, Shops
from fjsp_pyg.engine.staffing import calendar_of
from fjsp_pyg.engine.state import Crew
from fjsp_pyg.engine.timing import handover
from fjsp_pyg.engine.windows import window_before
from fjsp_pyg.solvers.search.annealing.order.plan import Plan, crew_in

UNKNOWN = -1
_MOST_WINDOWS = 64  # work that spans more is taken to have no slack
_LATEST = record(
    end="i8",  # UNKNOWN once the operation has been retimed
    set_up="i8",
    start="i8",
    begin="i8",  # of its changeover
    follower="i8",  # on its machine, or -1
    handover="i8",  # to the next operation of its job, or UNKNOWN
)


class Limits(NamedTuple):
    """What the machines and units must do next, at some place in the order."""

    follower: np.ndarray  # by machine, or -1
    needed: np.ndarray  # by unit: when it must be free again


class Slack(NamedTuple):
    deadlines: np.ndarray  # by job
    latest: np.ndarray  # by operation
    needed: np.ndarray  # by operation and slot: when that unit must be free again
    limits: Limits


def new_limits(shops: Shops) -> Limits:
    tables = shops.tables
    return Limits(np.zeros(len(tables.machines), np.int64), np.zeros(tables.header["units"][0], np.int64))


def new_slack(shops: Shops, plan: Plan) -> Slack:
    deadlines = np.zeros(len(shops.tables.jobs), np.int64)
    latest = np.zeros(len(plan.order), _LATEST)
    latest["handover"] = UNKNOWN
    return Slack(deadlines, latest, np.zeros_like(plan.crews), new_limits(shops))


@inline
def _narrowed(shop: Shop, calendar: int, time: int, span: tuple[int, int]) -> tuple[int, int]:
    if not calendar:
        return span
    opens, closes = window_before(shop, shop.calendars[np.uint64(calendar)], time)
    return max(span[0], opens), min(span[1], closes)


@inline
def start_for(shop: Shop, option: Any, crew: Crew, with_setters: bool, end: int, work: int, pauses: bool) -> int:
    """The latest start of some work that is to end by `end`, or 0 if there is none."""
    if end > NEVER // 4:
        return end
    for _ in range(_MOST_WINDOWS):
        if end <= 0:
            break
        span = _narrowed(shop, shop.machines[uint32(option.machine)].calendar, end, (0, end))
        for need in crew.needs:
            unit = crew.units[uint32(need.slot)]
            if unit >= 0 and (with_setters or not need.for_setup):
                span = _narrowed(shop, calendar_of(shop, unit), end, span)
        opens, closes = span
        if closes - work >= opens:
            return closes - work
        work -= max(closes - opens, 0) if pauses else 0
        end = min(opens, closes)
    return 0


@inline
def _wanted_by_job(shop: Shop, plan: Plan, slack: Slack, index: int) -> int:
    """The latest end that its own job, and those which wait for that, allow."""
    step, latest = plan.steps[uint32(index)], slack.latest[uint32(index)]
    if latest.handover != UNKNOWN:
        return slack.latest[uint32(index + 1)].start - latest.handover
    job = shop.jobs[uint32(step.job)]
    if index + 1 < job.stop:
        latest.handover = handover(shop, index, step.machine, plan.steps[uint32(index + 1)].machine)
        return slack.latest[uint32(index + 1)].start - latest.handover
    end = slack.deadlines[uint32(step.job)]
    for user in shop.pool[job.users : job.links_stop]:
        first = shop.jobs[user].first
        end = min(end, slack.latest[first].start - handover(shop, index, step.machine, plan.steps[first].machine))
    return end


@inline
def _note_latest(shop: Shop, step: Any, latest: Any, crew: Crew, end: int, set_up: int, setup: int) -> None:
    """`set_up` is when a setter must be done with the `setup`, or NEVER."""
    option = shop.options[uint32(step.option)]
    start = start_for(shop, option, crew, False, end, option.time - setup, option.pauses != 0)
    if set_up < NEVER or setup:
        start = start_for(shop, option, crew, True, max(min(start, set_up), step.set_up), setup, True)
    latest.end = end
    latest.begin = latest.start = max(start, step.start)
    if step.changeover:
        latest.begin = start_for(shop, option, crew, True, latest.start, step.changeover, True)


@inline
def _note_with_crew(shop: Shop, plan: Plan, slack: Slack, index: int, end: int) -> None:
    step, latest = plan.steps[uint32(index)], slack.latest[uint32(index)]
    crew = crew_in(shop, plan, index, shop.options[uint32(step.option)])
    set_up, setup = NEVER, 0
    for need in crew.needs:
        unit = crew.units[uint32(need.slot)]
        if unit >= 0:
            needed = slack.needed[uint32(index), uint32(need.slot)] = slack.limits.needed[np.uint64(unit)]
            if need.for_setup:
                set_up, setup = min(set_up, needed), need.setup
            else:
                end = min(end, needed)
    end = max(end, step.end)
    if end != latest.end or set_up != latest.set_up:
        latest.set_up = set_up
        _note_latest(shop, step, latest, crew, end, set_up, setup)
    for need in crew.needs:
        unit = crew.units[uint32(need.slot)]
        if unit >= 0:
            slack.limits.needed[np.uint64(unit)] = latest.begin


@kernel
def find_slack(shop: Shop, plan: Plan, slack: Slack, count: int) -> None:
    """For the first `count` operations of the order. It leaves the limits at the order's start."""
    follower, needed = slack.limits
    for machine in range(len(follower)):
        follower[machine] = -1
    for unit in range(len(needed)):
        needed[unit] = NEVER
    nobody = Crew(shop.needs[:0], plan.crews[0])
    for place in range(count - 1, -1, -1):
        index = intp(plan.order[uint32(place)])
        step, latest = plan.steps[uint32(index)], slack.latest[uint32(index)]
        end = _wanted_by_job(shop, plan, slack, index)
        latest.follower = follower[uint32(step.machine)]
        follower[uint32(step.machine)] = -1 if shop.machines[uint32(step.machine)].is_unlimited else index
        if latest.follower >= 0:
            end = min(end, slack.latest[np.uint64(latest.follower)].begin)
        if len(needed):
            _note_with_crew(shop, plan, slack, index, end)
        elif max(end, step.end) != latest.end:
            _note_latest(shop, step, latest, nobody, max(end, step.end), intp(NEVER), intp(0))


@inline
def pass_limits(shop: Shop, plan: Plan, slack: Slack, limits: Limits, index: int) -> None:
    step = plan.steps[uint32(index)]
    limits.follower[uint32(step.machine)] = slack.latest[uint32(index)].follower
    for slot in range(plan.crews.shape[1]):
        unit = plan.crews[uint32(index), slot]
        if unit >= 0:
            limits.needed[np.uint64(unit)] = slack.needed[uint32(index), slot]
