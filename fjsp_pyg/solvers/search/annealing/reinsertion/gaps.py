"""Looking ahead in the order for the best gap for one operation. A gap includes the slack of the work behind it."""

from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.apart import apart, load
from fjsp_pyg.engine.jit.compile import inline, intp, kernel, record, uint32
from fjsp_pyg.engine.shop import NEVER, Shop, Shops
from fjsp_pyg.engine.staffing import Call, is_due, is_in, next_opening, span_of
from fjsp_pyg.engine.state import Crew
from fjsp_pyg.engine.timing import changeover, start_and_end
from fjsp_pyg.engine.windows import work_through
from fjsp_pyg.solvers.search.annealing.order.plan import Front, Plan, advance, arrival_of, new_front
from fjsp_pyg.solvers.search.annealing.reinsertion.slack import Limits, Slack, new_limits, pass_limits

_CANDIDATE = record(option="i8", arrival="i8")  # the option is -1 on a machine that the operation cannot use


class Look(NamedTuple):
    """Scratch for one look ahead."""

    front: Front
    limits: Limits
    candidates: np.ndarray  # by machine
    units: np.ndarray  # one crew


def new_look(shops: Shops, plan: Plan) -> Look:
    candidates = np.zeros(len(shops.tables.machines), _CANDIDATE)
    candidates["option"] = -1
    look = Look(new_front(shops), new_limits(shops), candidates, np.zeros(plan.crews.shape[1], np.int64))
    if len(look.units):
        load(_end_with_crew, lambda: (shops.tables, shops.tables.options[0], look, Call(0, 0, 0), 0))
    return look


@inline
def _soonest_unit(shop: Shop, need: Any, crew: Crew, look: Look, call: Call, start: int, work: int) -> tuple[int, int]:
    """Among those with time for the work, and when it could start. Of equals, the one that has waited least."""
    best, soonest, best_free = -1, NEVER, -1
    for unit in shop.pool[need.units : need.units_stop]:
        free = look.front.free[np.uint64(unit)]
        latest = min(soonest, look.limits.needed[np.uint64(unit)] - work)
        time = max(start, free + call.changeover)
        if time <= latest and not is_in(crew, unit):
            time = next_opening(shop, unit, time)
            if time <= latest and (time < soonest or free > best_free):
                best, soonest, best_free = unit, time, free
    return best, soonest


@apart(0)
def _end_with_crew(shop: Shop, option: Any, look: Look, call: Call, latest_end: int) -> int:
    """NEVER if no crew has time. Leaves the crew in `look.units`."""
    crew = Crew(shop.needs[uint32(option.needs) : uint32(option.needs + option.need_count)], look.units)
    for slot in range(len(crew.units)):
        crew.units[slot] = -1
    start = max(call.arrival, call.machine_free + call.changeover)
    for need in crew.needs:
        if is_due(need, call.changeover):
            work = need.setup if need.for_setup else option.time
            crew.units[need.slot], start = _soonest_unit(shop, need, crew, look, call, start, work)
            if start == NEVER or start + option.time > latest_end:
                return NEVER
    span = span_of(shop, option, crew, look.front.free, call)
    for need in crew.needs:
        unit = crew.units[need.slot]
        if unit >= 0 and (span.set_up if need.for_setup else span.end) > look.limits.needed[unit]:
            return NEVER
    return span.end


@inline
def _score(shop: Shop, plan: Plan, slack: Slack, look: Look, option: Any, thrift: float, best: float) -> float:
    """Its end plus `thrift` times the work that it adds; infinity if it does not fit, or cannot match `best`."""
    place = uint32(option.machine)
    machine, usage = shop.machines[place], look.front.machines[place]
    arrival, follower = look.candidates[place].arrival, look.limits.follower[place]
    limit, onward, saved = NEVER, 0, 0
    if follower >= 0:
        later = plan.steps[np.uint64(follower)]
        limit, saved = slack.latest[np.uint64(follower)].start, later.changeover
        is_too_soon = later.end <= arrival and not option.need_count  # the gap behind it is as good
        if is_too_soon or max(arrival, usage.free) + option.time > limit:
            return np.inf
        left_as = option.family if option.family >= 0 else usage.setup_state
        onward = changeover(shop, machine, left_as, shop.options[uint32(later.option)].family)
    own = changeover(shop, machine, usage.setup_state, option.family)
    price = thrift * (own + option.time + onward - saved)
    end = max(arrival, usage.free + own) + option.time
    if end + onward > limit or end + price > best:
        return np.inf
    if option.need_count:
        end = _end_with_crew(shop, option, look, Call(arrival, usage.free, own), limit - onward)
    else:
        end = start_and_end(shop, option, arrival, usage.free, own)[1]
    if end == NEVER or (work_through(shop, machine.calendar, end, onward, True)[1] if onward else end) > limit:
        return np.inf
    return end + price


@inline
def _begin_look(shop: Shop, plan: Plan, front: Front, slack: Slack, look: Look, index: int) -> bool:
    """Returns whether any option needs a crew."""
    step, operation = plan.steps[uint32(index)], shop.operations[uint32(index)]
    has_needs = False
    for chosen in range(operation.first, operation.stop):
        step.option, step.machine = chosen, shop.options[uint32(chosen)].machine
        place = uint32(step.machine)
        look.front.machines[place] = front.machines[place]
        look.limits.follower[place] = slack.limits.follower[place]
        look.candidates[place].option, look.candidates[place].arrival = chosen, arrival_of(shop, plan.steps, index)
        has_needs |= shop.options[uint32(chosen)].need_count > 0
    for unit in range(len(front.free) if has_needs else 0):
        look.front.free[unit], look.limits.needed[unit] = front.free[unit], slack.limits.needed[unit]
    return has_needs


@kernel
def find_gap(
    shop: Shop, plan: Plan, front: Front, slack: Slack, look: Look, index: int, place: int, count: int, thrift: float
) -> tuple[int, int]:
    """Give an operation the option and the crew of its best gap from `place` on. Returns that place, and the effort."""
    step, operation = plan.steps[uint32(index)], shop.operations[uint32(index)]
    has_needs = _begin_look(shop, plan, front, slack, look, index)
    for slot in range(len(look.units)):
        plan.crews[uint32(index), slot] = -1
    best, best_place, best_option = np.inf, count, intp(step.option)
    first, stop = intp(operation.first), intp(operation.stop)  # the options whose gap is new
    effort = 0
    while True:
        for chosen in range(first, stop):
            option = shop.options[uint32(chosen)]
            score = _score(shop, plan, slack, look, option, thrift, best)
            if score <= best and score < np.inf:
                best, best_place, best_option = score, place, chosen
                for slot in range(len(look.units) if has_needs else 0):
                    plan.crews[uint32(index), slot] = look.units[slot] if option.need_count else -1
        effort += 1 + 6 * (stop - first)
        if place == count:
            break
        passed = intp(plan.order[uint32(place)])
        other = plan.steps[uint32(passed)]
        # The order follows the starts, but for the work that has just been put back.
        if other.start + operation.least * (1 + thrift) > best and not other.is_touched:
            break
        place += 1
        first = look.candidates[uint32(other.machine)].option
        stop = first + (first >= 0)
        if has_needs and shop.options[uint32(other.option)].need_count:
            first, stop = intp(operation.first), intp(operation.stop)
        if first < stop:
            advance(shop, plan, look.front, passed)
            pass_limits(shop, plan, slack, look.limits, passed)
    for option in shop.options[operation.first : operation.stop]:
        look.candidates[uint32(option.machine)].option = -1
    step.option, step.machine = best_option, shop.options[uint32(best_option)].machine
    return best_place, effort // 4
