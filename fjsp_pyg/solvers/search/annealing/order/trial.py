"""Trying a move: replay the order from the cursor on, and then keep or undo what has changed."""

from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.cost import MAKESPAN, with_job
from fjsp_pyg.engine.jit.compile import inline, intp, kernel, record, uint32
from fjsp_pyg.engine.shop import Shop
from fjsp_pyg.engine.staffing import Call, staff
from fjsp_pyg.engine.state import Crew
from fjsp_pyg.engine.timing import changeover
from fjsp_pyg.solvers.search.annealing.order.plan import Front, Plan, advance, arrival_of, crew_in
from fjsp_pyg.solvers.search.annealing.stages import MACHINE_DEVIATION, STANDING, job_energy

# Which operations choose their units anew, beside those that the move itself takes.
NONE, DELAYED, ALL = range(3)
_RETIMING_EFFORT = 4  # in operations that are passed unchanged
# The `level` is the energy without the prices of work and of deviation.
STATUS = record(
    **STANDING, cost="i8", level="f8", touched="i8", added_work="i8", added_deviation="i8", added_overrun="i8"
)


class Terms(NamedTuple):
    """Of one trial."""

    low: int  # the first and the last place that the move has changed
    high: int
    restaffs: int
    longest: float  # the makespan beyond which it is given up
    most_drift: float  # and likewise the rise in energy, if each job stays as much later as it is so far


@inline
def touch(plan: Plan, status: Any, index: int) -> None:
    step = plan.steps[uint32(index)]
    if not step.is_touched:
        step.is_touched, plan.touched[uint32(status.touched)] = True, index
        status.touched += 1


@inline
def _ready(crew: Crew, free: np.ndarray, call: Call) -> int:
    ready = call.machine_free if call.changeover else max(call.machine_free, call.arrival)
    for need in crew.needs:
        unit = crew.units[uint32(need.slot)]
        ready = max(ready, free[np.uint64(unit)]) if unit >= 0 else ready
    return ready


@inline
def overrun_of(step: Any, anchor: Any) -> int:
    return max(step.start - anchor.latest_start, step.end - anchor.latest_end, 0)


@inline
def deviation_of(shop: Shop, step: Any, crew: Crew, old: Any) -> int:
    deviation = 0
    if old.option >= 0:
        is_in_place = step.before == old.before or (step.before < 0 and old.before >= len(shop.operations))
        deviation += MACHINE_DEVIATION * (step.option != old.option)
        deviation += not is_in_place and not shop.machines[step.machine].is_unlimited
        for unit in crew.units:
            deviation += unit >= 0 and not old.units >> np.uint64(unit & 63) & np.uint64(1)
    return deviation


@inline
def _retime(shop: Shop, step: Any, crew: Crew, free: np.ndarray, call: Call, restaffs: int) -> None:
    option = shop.options[uint32(step.option)]
    is_anew = not step.keeps_crew and (step.is_moved or restaffs == ALL)
    may_restaff = not step.keeps_crew and restaffs == DELAYED and len(crew.needs) > 0
    while True:
        if is_anew:
            for slot in range(len(crew.units)):
                crew.units[slot] = -1
        span = staff(shop, option, crew, free, call)
        if is_anew or not may_restaff or span.end <= step.end:
            break
        is_anew = True
    step.start, step.set_up, step.end = span
    step.ready, step.changeover = _ready(crew, free, call), call.changeover
    step.arrival = call.arrival if call.changeover else 0


@kernel
def replay(shop: Shop, plan: Plan, front: Front, status: Any, anchors: np.ndarray, terms: Terms) -> bool:
    """Returns whether it got to the end. An operation keeps its times if all that they follow from is the same.

    Only the limit on the makespan is sure. That on the drift may give up a move whose delays would have died away.
    """
    steps = plan.steps
    kept_steps = plan.kept_steps
    drift = 0.0
    weight_of_latest = 1 / len(shop.machines)
    for place in range(terms.low, len(plan.order)):
        index = intp(plan.order[uint32(place)])
        step = steps[uint32(index)]
        kept = kept_steps[uint32(index)]
        option = shop.options[uint32(step.option)]
        usage = front.machines[uint32(step.machine)]
        crew = crew_in(shop, plan, index, option)
        work = changeover(shop, shop.machines[uint32(step.machine)], usage.setup_state, option.family)
        call = Call(arrival_of(shop, steps, index), usage.free, work)
        is_same = (
            not step.is_touched and terms.restaffs != ALL and step.before == usage.last and step.changeover == work
        )
        status.effort += 1
        if not (
            is_same and step.arrival == (call.arrival if work else 0) and step.ready == _ready(crew, front.free, call)
        ):
            touch(plan, status, index)
            _retime(shop, step, crew, front.free, call, terms.restaffs)
            step.before = usage.last
            status.effort += _RETIMING_EFFORT
            status.added_work += option.time + work - shop.options[uint32(kept.option)].time - kept.changeover
            if len(anchors):
                anchor = anchors[index]
                step.deviation = deviation_of(shop, step, crew, anchor)
                status.added_deviation += step.deviation - kept.deviation
                status.added_overrun += overrun_of(step, anchor) - overrun_of(kept, anchor)
        advance(shop, plan, front, index)

        change = step.end - kept.end
        so_far = plan.drift[uint32(step.job)]
        if status.guide == MAKESPAN:
            drift += (change - drift) * weight_of_latest
            if place > terms.high and step.end + plan.paths[uint32(index)].tail > terms.longest:
                return False
        elif change != so_far:
            job = shop.jobs[uint32(step.job)]
            end = kept_steps[uint32(job.stop - 1)].end
            drift += job_energy(shop, status.guide, job, end + change)
            drift -= job_energy(shop, status.guide, job, end + so_far)
            plan.drift[uint32(step.job)] = change
        if drift > terms.most_drift:
            return False
    return True


@inline
def totals(shop: Shop, steps: np.ndarray, guide: int) -> tuple[int, int, float]:
    """The cost, the makespan, and the energy without the prices of work and of deviation."""
    cost, makespan, energy = 0, 0, 0.0
    for job in shop.jobs:
        end = steps[uint32(job.stop - 1)].end
        cost = with_job(shop.header[0].objective, cost, job, end)
        makespan = max(makespan, end)
        energy += job_energy(shop, guide, job, end)
    return cost, makespan, float(makespan) if guide == MAKESPAN else energy


@kernel
def settle(plan: Plan, status: Any, low: int, high: int, is_kept: bool) -> None:
    steps, other_steps = (plan.steps, plan.kept_steps) if is_kept else (plan.kept_steps, plan.steps)
    crews, other_crews = (plan.crews, plan.kept_crews) if is_kept else (plan.kept_crews, plan.crews)
    order, other_order = (plan.order, plan.kept_order) if is_kept else (plan.kept_order, plan.order)
    for index in plan.touched[: status.touched]:
        step = steps[index]
        step.is_touched = step.is_moved = step.keeps_crew = False
        other_steps[index] = step
        plan.drift[uint32(step.job)] = 0
        for slot in range(crews.shape[1]):
            other_crews[index, slot] = crews[index, slot]
    for place in range(low, high + 1):
        other_order[uint32(place)] = order[uint32(place)]
        plan.keys[order[uint32(place)]] = 2 * place
    status.deviation += status.added_deviation * is_kept
    status.overrun += status.added_overrun * is_kept
    status.touched = status.added_work = status.added_deviation = status.added_overrun = 0
