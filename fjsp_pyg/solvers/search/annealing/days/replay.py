"""Replaying an order on many drawn days at once, with a day in each vector lane.

Times are float32, and only guide the search. The steps of the `Plan` hold their means.
"""

from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.cost import FLOW_TIME, LATE_JOBS, MAKESPAN
from fjsp_pyg.engine.jit.apart import apart
from fjsp_pyg.engine.jit.compile import inline, intp, kernel, uint32
from fjsp_pyg.engine.jit.lanes import (
    LANES,
    Lanes,
    filler,
    lane_matrix,
    lane_min,
    lane_sum,
    larger,
    loader,
    smaller,
    store,
)
from fjsp_pyg.engine.shop import NEVER, Shop, Shops
from fjsp_pyg.engine.staffing import Call, is_due, overlap, staff
from fjsp_pyg.engine.state import Crew
from fjsp_pyg.engine.timing import changeover, handover
from fjsp_pyg.solvers.search.annealing.order.plan import Front, Plan, advance, arrival_of, crew_in
from fjsp_pyg.solvers.search.annealing.order.trial import deviation_of, touch
from fjsp_pyg.solvers.search.annealing.stages import late_scale

DAYS = 4 * LANES
_STEEP = 1e18  # turns a positive difference into more than any time
_MOST_IDLE_WINDOWS = 40  # in a row: then the work fits none, or its crew never works together
_MOST_WINDOWS = 5000  # after so many, the rest of any work is taken to have no breaks
_STEP_WIDTH = 30  # a late job's cost rises to its full within one part in so many of the scale
_LATENESS_SHARE = 0.2  # of that cost, which further lateness adds at most
_RETIMING_EFFORT = 5
_load, _filled = loader(DAYS), filler(DAYS)


class Days(NamedTuple):
    """Each matrix has a column for each day."""

    bank: np.ndarray  # rows of factors
    firsts: np.ndarray  # by operation: the first row of the bank for its spread
    rows: np.ndarray  # and the one that it has drawn
    ends: np.ndarray  # two rows for each operation, its end and that of its setup; then when each unit is ready
    kept_ends: np.ndarray
    unit_rows: np.ndarray  # by unit: the row of `ends` that says when it is free, at the cursor and ahead of it
    drift: np.ndarray  # by job: what its delay so far would cost


def new_days(shops: Shops, bank: np.ndarray, firsts: np.ndarray) -> Days:
    tables = shops.tables
    count = len(tables.operations)
    (units, ready) = tables.header[["units", "unit_ready"]][0].item()
    ends, kept_ends = (lane_matrix(2 * count + units, DAYS) for _ in range(2))
    ends[2 * count :][:units] = tables.pool[ready : ready + units, None]
    scratch = np.zeros((2, units), np.int64), np.zeros(len(tables.jobs))
    return Days(bank, firsts, firsts.copy(), ends, kept_ends, *scratch)


@inline
def _row(matrix: np.ndarray, row: int) -> Lanes:
    return _load(matrix, row, 0)


@inline
def _mean(values: Lanes) -> float:
    return lane_sum(values) / DAYS


@inline
def _past_break(end: Lanes, ready: Lanes, work: Lanes, pauses: bool, closed: int, opens: int) -> Lanes:
    if_reached = (end - closed) * _STEEP
    if pauses:
        return end + larger(smaller(opens - larger(ready, closed), if_reached), 0)
    return larger(end, smaller(opens + work, if_reached))


@inline
def _through_breaks(
    shop: Shop, option: Any, crew: Crew, with_setters: bool, ready: Lanes, work: Lanes, pauses: bool
) -> tuple[Lanes, int]:
    """The ends, and the time up to which they are right. The days are close together, so they share their breaks."""
    time = intp(lane_min(ready))
    end = ready + work
    closed = -1
    idle = 0
    for _ in range(_MOST_WINDOWS):
        opens, closes = overlap(shop, option, crew, with_setters, time)
        time = max(opens, closes)
        if opens < closes:
            end = _past_break(end, ready, work, pauses, closed, opens)
            closed = closes
            if lane_min(closed - end) >= 0:
                return end, NEVER
        idle = 0 if pauses and opens < closes else idle + 1
        if idle == _MOST_IDLE_WINDOWS:
            break
    return _past_break(end, ready, work, pauses, closed, time), closed


@kernel
def _paused(shop: Shop, option: Any, crew: Crew, with_setters: bool, ready: Lanes, work: Lanes) -> Lanes:
    return _through_breaks(shop, option, crew, with_setters, ready, work, True)[0]


@inline
def _worked(shop: Shop, option: Any, crew: Crew, with_setters: bool, ready: Lanes, work: Lanes) -> Lanes:
    """When it ends. On a day when unbroken work fits no window, it pauses."""
    end, known = _through_breaks(shop, option, crew, with_setters, ready, work, option.pauses != 0)
    if known == NEVER or option.pauses:
        return end
    if_it_fits = end - larger((end - known) * _STEEP, 0)
    return larger(if_it_fits, _paused(shop, option, crew, with_setters, ready, work))


@inline
def _arrival(shop: Shop, plan: Plan, days: Days, index: int) -> Lanes:
    step = plan.steps[uint32(index)]
    ready = shop.options[uint32(step.option)].ready
    if not step.is_first:
        delay = handover(shop, index - 1, plan.steps[uint32(index - 1)].machine, step.machine)
        return larger(_row(days.ends, 2 * (index - 1)) + delay, ready)
    job = shop.jobs[uint32(step.job)]
    arrival = _filled(max(ready, job.ready))
    for part in shop.pool[job.parts : job.users]:
        last = shop.jobs[part].stop - 1
        delay = handover(shop, last, plan.steps[last].machine, step.machine)
        arrival = larger(arrival, _row(days.ends, 2 * last) + delay)
    return arrival


@inline
def _put(days: Days, row: int, times: Lanes) -> bool:
    """Returns whether any day has changed."""
    change = times - _row(days.ends, row)
    store(days.ends, row, 0, times)
    return lane_sum(change * change) > 0


@inline
def _retime(shop: Shop, plan: Plan, days: Days, index: int, crew: Crew) -> bool:
    """Returns whether any of its times has changed."""
    step = plan.steps[uint32(index)]
    option = shop.options[uint32(step.option)]
    free = _row(days.ends, 2 * step.before) if step.before >= 0 else _filled(shop.machines[uint32(step.machine)].ready)
    setup = 0
    has_setter = False
    for need in crew.needs:
        unit = crew.units[uint32(need.slot)]
        if unit >= 0:
            free = larger(free, _row(days.ends, days.unit_rows[1, unit]))
            setup = need.setup if need.for_setup else setup
            has_setter |= need.for_setup != 0
    if step.changeover:
        free = _through_breaks(shop, option, crew, True, free, _filled(step.changeover), True)[0]
    time = larger(free, _arrival(shop, plan, days, index))
    start = intp(_mean(time))
    has_changed = start != step.start
    step.start = start
    factor = _row(days.bank, days.rows[uint32(index)])
    if has_setter:
        if setup:
            time = _worked(shop, option, crew, True, time, factor * setup)
        step.set_up = _mean(time)
        has_changed |= _put(days, 2 * index + 1, time)
    time = _worked(shop, option, crew, False, time, factor * (option.time - setup))
    step.end = _mean(time)
    return _put(days, 2 * index, time) | has_changed


@inline
def _job_energy(shop: Shop, guide: int, job: Any, end: Lanes) -> Lanes:
    """As `job_energy` has it, but for a softer step at the due date."""
    if guide == FLOW_TIME:
        return job.weight * (end - job.ready)
    lateness = larger(end - job.due, 0)
    if guide == LATE_JOBS:
        scale = late_scale(shop)
        is_late = smaller(lateness * (_STEP_WIDTH / scale), 1)
        lateness = scale * (is_late + _LATENESS_SHARE * lateness / (lateness + scale))
    return job.weight * lateness


@kernel
def mean_energy(shop: Shop, days: Days, guide: int) -> float:
    energy = _filled(0)
    for job in shop.jobs:
        end = _row(days.ends, 2 * (job.stop - 1))
        energy = larger(energy, end) if guide == MAKESPAN else energy + _job_energy(shop, guide, job, end)
    return _mean(energy)


@inline
def _cost_of_delay(shop: Shop, days: Days, guide: int, job: Any, index: int) -> float:
    """If the job's end moved as far as this operation's has."""
    end = _row(days.kept_ends, 2 * (job.stop - 1))
    delay = _row(days.ends, 2 * index) - _row(days.kept_ends, 2 * index)
    return _mean(_job_energy(shop, guide, job, end + delay) - _job_energy(shop, guide, job, end))


@inline
def pass_units(days: Days, crew: Crew, index: int, side: int) -> None:
    for need in crew.needs:
        unit = crew.units[uint32(need.slot)]
        if unit >= 0:
            days.unit_rows[side, unit] = 2 * index + (need.for_setup != 0)


@inline
def _follows_a_change(shop: Shop, plan: Plan, days: Days, index: int, crew: Crew) -> tuple[bool, int]:
    """Also a checksum of whom it follows on its units."""
    step = plan.steps[uint32(index)]
    steps = plan.steps
    checksum = 0
    job = shop.jobs[uint32(step.job)]
    follows = job.parts < job.users if step.is_first else steps[uint32(index - 1)].is_touched != 0
    follows |= step.before >= 0 and steps[uint32(step.before)].is_touched != 0
    for need in crew.needs:
        unit = crew.units[uint32(need.slot)]
        if unit >= 0:
            row = days.unit_rows[1, unit]
            follows |= row < 2 * len(steps) and steps[row // 2].is_touched != 0
            checksum = checksum * 1_000_003 + row
    return follows, checksum


@inline
def _complete_crew(shop: Shop, plan: Plan, front: Front, index: int, crew: Crew) -> None:
    """By the mean times."""
    step = plan.steps[uint32(index)]
    is_complete = True
    if step.is_moved and not step.keeps_crew:
        for slot in range(len(crew.units)):
            crew.units[slot] = -1
    for need in crew.needs:
        is_complete &= (crew.units[uint32(need.slot)] >= 0) == is_due(need, step.changeover)
    if not is_complete:
        call = Call(arrival_of(shop, plan.steps, index), front.machines[uint32(step.machine)].free, step.changeover)
        staff(shop, shop.options[uint32(step.option)], crew, front.free, call)


@apart(False)
def replay_days(
    shop: Shop, plan: Plan, days: Days, front: Front, status: Any, anchors: np.ndarray, low: int, most_drift: float
) -> bool:
    """As `replay`. Touch every operation first to have all retimed."""
    drift = 0.0
    for place in range(low, len(plan.order)):
        index = intp(plan.order[uint32(place)])
        step = plan.steps[uint32(index)]
        kept = plan.kept_steps[uint32(index)]
        option = shop.options[uint32(step.option)]
        usage = front.machines[uint32(step.machine)]
        crew = crew_in(shop, plan, index, option)
        work = changeover(shop, shop.machines[uint32(step.machine)], usage.setup_state, option.family)
        follows, checksum = _follows_a_change(shop, plan, days, index, crew)
        is_relinked = step.is_touched or step.before != usage.last or step.changeover != work or step.ready != checksum
        if is_relinked:
            touch(plan, status, index)
            step.before, step.changeover = usage.last, work
            status.added_work += option.time + work - shop.options[uint32(kept.option)].time - kept.changeover
            _complete_crew(shop, plan, front, index, crew)
            step.ready = _follows_a_change(shop, plan, days, index, crew)[1]
            if len(anchors):
                step.deviation = deviation_of(shop, step, crew, anchors[index])
                status.added_deviation += step.deviation - kept.deviation
        status.effort += 1
        if is_relinked or follows:
            status.effort += _RETIMING_EFFORT
            if _retime(shop, plan, days, index, crew):
                touch(plan, status, index)
        advance(shop, plan, front, index)
        pass_units(days, crew, index, intp(1))

        so_far = days.drift[uint32(step.job)]
        if status.guide == MAKESPAN:
            drift += (step.end - kept.end - drift) / len(shop.machines)
        elif step.is_touched or so_far:
            cost = _cost_of_delay(shop, days, status.guide, shop.jobs[uint32(step.job)], index)
            drift = drift + cost - so_far
            days.drift[uint32(step.job)] = cost
        if drift > most_drift:
            return False
    return True


@inline
def settle_days(plan: Plan, days: Days, status: Any, is_kept: bool) -> None:
    """Before `settle`."""
    source, target = (days.ends, days.kept_ends) if is_kept else (days.kept_ends, days.ends)
    for index in plan.touched[: status.touched]:
        days.drift[uint32(plan.steps[index].job)] = 0
        for row in (2 * intp(index), 2 * intp(index) + 1):
            store(target, row, 0, _row(source, row))
