"""The decision process: the actions of a partial schedule, and the step that extends it.

An action is an option of a next operation. The *non-delay* rule allows those that start at the clock's `now`, and the
*active* rule those that begin before its `horizon`. Where every machine decides at once, each applies the rule to its
own options.
"""

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, kernel, uint32
from fjsp_pyg.engine.queues import admit_next, enqueue
from fjsp_pyg.engine.shop import NEVER, Shop
from fjsp_pyg.engine.staffing import hold
from fjsp_pyg.engine.state import State, can_go_on, crew_of, is_finished
from fjsp_pyg.engine.timing import Timing, timing, timing_of

ACTION_RULES = ("non_delay", "active")
DISPATCHES = ("one", "many")


@inline
def _count_shared(shop: Shop, state: State, operation: int, change: int) -> None:
    if len(state.shared):
        options = shop.options[shop.operations[operation].first : shop.operations[operation].stop]
        for one in options:
            for other in options:
                state.shared[one.machine * len(shop.machines) + other.machine] += change


@inline
def tally(shop: Shop, state: State, index: int, change: int) -> None:
    """Add an operation to the work that is left for its machines, or take it away."""
    operation = shop.operations[index]
    for option in shop.options[operation.first : operation.stop]:
        state.machines[option.machine].waiting += change
        state.machines[option.machine].load += change * option.share * operation.least
    _count_shared(shop, state, index, change)


@kernel
def rewind(shop: Shop, state: State) -> None:
    """The part of `reset` that undoes `place`."""
    for index, job in enumerate(shop.jobs):
        progress = state.jobs[index]
        progress.next = job.first
        progress.free = job.head
        progress.place = -1
        progress.missing = job.users - job.parts + progress.is_hidden
        state.focus[index] = index
    for machine, usage in zip(shop.machines, state.machines):
        usage.free = machine.ready
        usage.family = machine.family
    for unit in range(shop.header[0].units):
        state.crews[unit] = shop.pool[shop.header[0].unit_ready + unit]
    clock = state.clock[0]
    clock.steps = clock.finished = clock.makespan = clock.actions = clock.queued = 0
    clock.focus = len(shop.jobs)


@kernel
def reset(shop: Shop, state: State) -> None:
    for job, progress in zip(shop.jobs, state.jobs):
        progress.is_hidden = job.is_unannounced
    rewind(shop, state)
    for machine, usage in zip(shop.machines, state.machines):
        usage.load = machine.load
        usage.waiting = machine.options
        usage.work = usage.assigned = 0
    for pair in range(len(state.shared)):
        state.shared[pair] = 0
    for index, operation in enumerate(shop.operations):
        state.operations[index].option = -1
        if len(state.shared) and not shop.jobs[operation.job].is_unannounced:
            _count_shared(shop, state, index, 1)


@inline
def place(shop: Shop, state: State, action: int) -> None:
    """The part of `dispatch` that decides times, without the tallies that only features read."""
    occupy(shop, state, action, timing_of(shop, state, action))


@inline
def occupy(shop: Shop, state: State, action: int, times: Timing) -> None:
    """With the crew that the state has for its operation."""
    option = shop.options[np.uint32(action)]
    operation = shop.operations[np.uint32(option.operation)]
    job = uint32(operation.job)
    placed = state.operations[np.uint32(option.operation)]
    placed.option = action
    placed.start, placed.end = times.start, times.end

    usage = state.machines[np.uint32(option.machine)]
    if shop.header[0].has_simple_queues:
        usage.free = times.end
    else:
        usage.free = usage.free if shop.machines[option.machine].is_unlimited else times.end
        crew = crew_of(shop, state, option)
        hold(crew, state.crews, crew.units[-1], times.end)
    if option.family >= 0:
        usage.family = option.family
    progress = state.jobs[job]
    progress.next += 1
    progress.place = option.machine
    progress.end = times.end
    progress.free = times.end + operation.lag
    clock = state.clock[0]
    clock.steps += 1
    clock.makespan = max(clock.makespan, times.end)

    if is_finished(shop, state, job):
        clock.finished += 1
        if clock.queued:
            admit_next(shop, state)
        for user in shop.pool[shop.jobs[job].users : shop.jobs[job].links_stop]:
            state.jobs[user].free = max(state.jobs[user].free, progress.free)
            state.jobs[user].missing -= 1
            if clock.queued and not state.jobs[user].missing:
                enqueue(shop, state, user)
    elif clock.queued:
        enqueue(shop, state, job)


@kernel
def dispatch(shop: Shop, state: State, action: int) -> None:
    """Schedule an option of a next operation. The clock and the actions are stale until `find_actions`."""
    place(shop, state, action)
    chosen = shop.options[action]
    state.machines[chosen.machine].work += chosen.time
    state.machines[chosen.machine].assigned += 1
    tally(shop, state, chosen.operation, -1)


@kernel
def find_actions(shop: Shop, state: State, active: bool) -> None:
    """Set the clock and list the actions. One pass keeps what may still qualify, and a second sifts those."""
    now = horizon = NEVER
    found = 0
    for job in state.focus[: state.clock[0].focus]:
        if state.jobs[job].free > horizon or not can_go_on(shop, state, job):
            continue
        operation = shop.operations[state.jobs[job].next]
        for action in range(np.uint32(operation.first), np.uint32(operation.stop)):
            times = timing(shop, state, job, shop.options[action])
            now = min(now, times.start)
            horizon = min(horizon, times.end)
            state.actions[found] = action
            found += times.begin <= horizon
    clock = state.clock[0]
    clock.now, clock.horizon = (now, horizon) if found else (clock.makespan, clock.makespan)
    kept = 0
    for action in state.actions[:found]:
        times = timing_of(shop, state, action)
        state.actions[kept] = action
        # An operation of length zero may itself set the horizon.
        kept += (times.begin < horizon or times.end == horizon) if active else times.start == now
    clock.actions = kept


@kernel
def find_actions_by_machine(shop: Shop, state: State, active: bool) -> None:
    """As `find_actions`, but every machine that can run a next operation gets actions.

    Active actions keep an optimal plan reachable. An option is left out only if another fits into the gap before it,
    and filling that gap delays nothing. With changeovers, transport or crews it could, so there none is left out.
    """
    found = 0
    for job in state.focus[: state.clock[0].focus]:
        if can_go_on(shop, state, job):
            operation = shop.operations[state.jobs[job].next]
            for action in range(np.uint32(operation.first), np.uint32(operation.stop)):
                state.machines[uint32(shop.options[action].machine)].horizon = NEVER
                state.actions[found] = action
                found += 1
    now = horizon = NEVER
    for action in state.actions[:found]:
        times = timing_of(shop, state, action)
        now = min(now, times.start)
        horizon = min(horizon, times.end)
        machine = state.machines[uint32(shop.options[uint32(action)].machine)]
        machine.horizon = min(machine.horizon, times.end if active else times.start)
    clock = state.clock[0]
    clock.now, clock.horizon = (now, horizon) if found else (clock.makespan, clock.makespan)
    clock.actions = found
    if active and shop.header[0].has_detours:
        return
    kept = 0
    for action in state.actions[:found]:
        times = timing_of(shop, state, action)
        limit = state.machines[uint32(shop.options[uint32(action)].machine)].horizon
        state.actions[kept] = action
        kept += (times.begin < limit or times.end == limit) if active else times.start == limit
    clock.actions = kept
