"""One pass along the order. It times the work that is there, and puts back the jobs whose turn it is."""

from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.apart import apart, load
from fjsp_pyg.engine.jit.compile import inline, intp, kernel, record, uint32
from fjsp_pyg.engine.shop import NEVER, Shop, Shops
from fjsp_pyg.engine.staffing import Call, Span, staff
from fjsp_pyg.engine.state import Crew
from fjsp_pyg.engine.timing import changeover, start_and_end
from fjsp_pyg.solvers.search.annealing.order.plan import Front, Plan, advance, arrival_of, crew_in, new_front, rewind
from fjsp_pyg.solvers.search.annealing.reinsertion.gaps import Look, find_gap, new_look
from fjsp_pyg.solvers.search.annealing.reinsertion.slack import UNKNOWN, Slack, new_slack, pass_limits

GIVEN_UP = -1
_STAFFING_EFFORT = 3
_TAKEN = record(
    turn="i8",  # 0 for a job that stays in the plan
    parts="i8",  # that are still out
    end_by="i8",  # the sweep is given up once the job cannot end by then
)
# What an operation's times followed from when they were worked out, and what it did to its machine.
_CAUSES = record(
    came="i8",  # the end of the operation before it in its job, or the arrival of a first one
    ready="i8",  # of its machine and crew, or UNKNOWN
    work="i8",
    setup_state="i4",
    leaves="i4",
    is_simple="u1",  # it holds its machine, and nothing else
)
_WAITING = record(
    operation="i8",
    place="i8",  # of its gap
    is_sure="u1",  # nothing else has been put back since it found that gap
)


class Sweep(NamedTuple):
    front: Front
    slack: Slack
    look: Look
    causes: np.ndarray
    jobs: np.ndarray
    waiting: np.ndarray  # the next operation of each job that is being put back


def new_sweep(shops: Shops, plan: Plan) -> Sweep:
    tables, front = shops.tables, new_front(shops)
    if plan.crews.shape[1]:
        crew = Crew(tables.needs, plan.crews[0])
        load(_staffed, lambda: (tables, tables.options[0], crew, front.free, Call(0, 0, 0)))
    jobs, waiting = (np.zeros(len(tables.jobs), kind) for kind in (_TAKEN, _WAITING))
    causes = np.zeros(len(plan.order), _CAUSES)
    causes["ready"] = UNKNOWN
    return Sweep(front, new_slack(shops, plan), new_look(shops, plan), causes, jobs, waiting)


@apart(Span(0, 0, 0))
def _staffed(shop: Shop, option: Any, crew: Crew, free: np.ndarray, call: Call) -> Span:
    return staff(shop, option, crew, free, call)


@inline
def _all_free(plan: Plan, front: Front, index: int, time: int) -> int:
    for slot in range(plan.crews.shape[1]):
        unit = plan.crews[uint32(index), slot]
        time = max(time, front.free[np.uint64(unit)]) if unit >= 0 else time
    return time


@inline
def forget_times(sweep: Sweep, index: int) -> None:
    sweep.causes[uint32(index)].ready = UNKNOWN
    sweep.slack.latest[uint32(index)].handover = UNKNOWN


@inline
def _retime(shop: Shop, plan: Plan, sweep: Sweep, status: Any, index: int) -> None:
    step, causes = plan.steps[uint32(index)], sweep.causes[uint32(index)]
    option, usage = shop.options[uint32(step.option)], sweep.front.machines[uint32(step.machine)]
    step.changeover = changeover(shop, shop.machines[uint32(step.machine)], usage.setup_state, option.family)
    call = Call(arrival_of(shop, plan.steps, index), usage.free, step.changeover)
    if option.need_count:
        crew = crew_in(shop, plan, index, option)
        step.start, step.set_up, step.end = _staffed(shop, option, crew, sweep.front.free, call)
        status.effort += _STAFFING_EFFORT
    else:
        step.start, step.end = start_and_end(shop, option, call.arrival, call.machine_free, call.changeover)
    causes.setup_state, causes.ready = usage.setup_state, _all_free(plan, sweep.front, index, usage.free)
    causes.leaves = option.family if option.family >= 0 else usage.setup_state
    causes.work = step.changeover + option.time
    causes.is_simple = not option.need_count and not shop.machines[uint32(step.machine)].is_unlimited
    sweep.slack.latest[uint32(index)].end = UNKNOWN


@inline
def _append(shop: Shop, plan: Plan, sweep: Sweep, status: Any, index: int) -> None:
    """It keeps the times that it has, if all that they follow from is the same."""
    step, causes = plan.steps[uint32(index)], sweep.causes[uint32(index)]
    usage = sweep.front.machines[uint32(step.machine)]
    came = arrival_of(shop, plan.steps, index) if step.is_first else plan.steps[uint32(index - 1)].end
    ready = _all_free(plan, sweep.front, index, usage.free)
    if (came != causes.came) | (ready != causes.ready) | (usage.setup_state != causes.setup_state):
        causes.came = came
        _retime(shop, plan, sweep, status, index)
    if causes.is_simple:
        usage.free, usage.setup_state = step.end, causes.leaves
    else:
        advance(shop, plan, sweep.front, index)
    plan.touched[uint32(status.placed)] = index
    status.placed += 1
    status.work += causes.work


@inline
def _add_waiting(sweep: Sweep, status: Any, index: int) -> None:
    waiting = sweep.waiting[uint32(status.waiting)]
    waiting.operation, waiting.place, waiting.is_sure = index, 0, False
    status.waiting += 1


@inline
def _put_back(shop: Shop, plan: Plan, sweep: Sweep, status: Any, index: int) -> bool:
    """Returns whether its job can still end in time."""
    step, operation = plan.steps[uint32(index)], shop.operations[uint32(index)]
    job = shop.jobs[uint32(step.job)]
    step.is_moved, step.is_touched = False, True
    forget_times(sweep, index)
    _append(shop, plan, sweep, status, index)
    for other in sweep.waiting[: status.waiting]:
        other.is_sure = False
    status.effort += status.waiting
    if index + 1 < job.stop:
        _add_waiting(sweep, status, index + 1)
    else:
        for user in shop.pool[job.users : job.links_stop]:
            sweep.jobs[user].parts -= 1
            if not sweep.jobs[user].parts:
                _add_waiting(sweep, status, intp(shop.jobs[user].first))
    return step.end + operation.least_tail - operation.least - job.onward <= sweep.jobs[uint32(step.job)].end_by


@kernel
def _serve(shop: Shop, plan: Plan, sweep: Sweep, status: Any, place: int, count: int, thrift: float) -> int:
    """Put back all that have their gap here. Returns the next place at which one has, or GIVEN_UP."""
    soonest, slot = NEVER, 0
    while slot < status.waiting:
        waiting = sweep.waiting[uint32(slot)]
        index = waiting.operation
        if waiting.place <= place and not waiting.is_sure:
            found, effort = find_gap(shop, plan, sweep.front, sweep.slack, sweep.look, index, place, count, thrift)
            waiting.place, waiting.is_sure = found, True
            status.effort += effort
        if waiting.place > place:
            soonest = min(soonest, waiting.place)
            slot += 1
            continue
        status.waiting -= 1
        sweep.waiting[uint32(slot)] = sweep.waiting[uint32(status.waiting)]
        if not _put_back(shop, plan, sweep, status, index) or status.effort > status.most_effort:
            return GIVEN_UP
    return soonest


@apart(False)
def sweep_order(shop: Shop, plan: Plan, sweep: Sweep, status: Any, turn: int, thrift: float) -> bool:
    """Through the first `status.placed` operations, without those that are taken out. In turn 0, none comes back.

    Returns whether it got to the end. `status.work` is then the sum of the times and changeovers.
    """
    count = status.placed
    status.placed = status.work = status.waiting = 0
    rewind(shop, sweep.front)
    for index in range(len(shop.jobs) if turn else 0):
        if sweep.jobs[index].turn == turn:
            job = shop.jobs[index]
            sweep.jobs[index].parts = job.users - job.parts
            if job.parts == job.users:
                _add_waiting(sweep, status, intp(job.first))
    next_gap = 0
    for place in range(count + 1):
        if next_gap <= place:
            next_gap = _serve(shop, plan, sweep, status, place, count, thrift)
        if next_gap == GIVEN_UP or place == count:
            break
        index = intp(plan.order[uint32(place)])
        if not plan.steps[uint32(index)].is_moved:
            _append(shop, plan, sweep, status, index)
            if status.waiting:
                pass_limits(shop, plan, sweep.slack, sweep.slack.limits, index)
    status.effort += status.placed
    for place in range(status.placed):
        plan.order[place] = plan.touched[place]
    return next_gap != GIVEN_UP
