"""A queue of options at each machine, so that a step in a large shop need not look at every job.

Entries and bounds go stale as operations are dispatched. They are put right when their machine comes up.
Where queues would be very long, jobs join them in turn, as others finish.
"""

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, kernel
from fjsp_pyg.engine.shop import NEVER, Shop
from fjsp_pyg.engine.state import State, can_go_on
from fjsp_pyg.engine.timing import timing


@inline
def _set_soonest(state: State, machine: int, time: int) -> None:
    machines, tournament = state.machines, state.tournament
    machines[machine].soonest = time
    node = np.uint32(len(machines) + machine)
    while node > 1:
        node = np.uint32(node >> 1)
        left, right = tournament[np.uint32(2 * node)], tournament[np.uint32(2 * node + 1)]
        tournament[node] = left if machines[left].soonest <= machines[right].soonest else right


@inline
def enqueue(shop: Shop, state: State, job: int) -> None:
    """Add the options of a job's next operation, unless its turn has not come."""
    if shop.jobs[job].turn >= shop.header[0].admitted + state.clock[0].finished:
        return
    operation = shop.operations[state.jobs[job].next]
    for index in range(operation.first, operation.stop):
        machine = shop.options[index].machine
        usage = state.machines[machine]
        state.behind[index] = usage.queue
        usage.queue = index
        earliest = max(state.jobs[job].free, usage.free)
        if earliest < usage.soonest:
            _set_soonest(state, machine, earliest)


@kernel
def admit_next(shop: Shop, state: State) -> None:
    """For when a job has just been finished."""
    turn = shop.header[0].admitted + state.clock[0].finished - 1
    if turn < len(shop.jobs):
        job = shop.jobs[turn].in_turn
        if job >= 0 and can_go_on(shop, state, job):
            enqueue(shop, state, job)


@kernel
def start_queues(shop: Shop, state: State) -> None:
    count = len(state.machines)
    for machine in range(count):
        state.machines[machine].queue = -1
        state.machines[machine].soonest = NEVER
        state.tournament[count + machine] = machine
    for node in range(count - 1, 0, -1):
        state.tournament[node] = state.tournament[2 * node]
    for job in range(len(shop.jobs)):
        if can_go_on(shop, state, job):
            enqueue(shop, state, job)
    state.clock[0].queued = 1


@inline
def next_machine(shop: Shop, state: State) -> int:
    """The machine that can begin soonest, with only open options in its queue. Sets the clock's `now` and `horizon`."""
    while True:
        machine = state.tournament[1]
        usage = state.machines[machine]
        if usage.soonest < usage.free:
            _set_soonest(state, machine, usage.free)
            continue
        soonest = horizon = NEVER
        index, previous = usage.queue, -1
        while index >= 0:
            option = shop.options[np.uint32(index)]
            if state.operations[np.uint32(option.operation)].option < 0:
                times = timing(shop, state, shop.operations[np.uint32(option.operation)].job, option)
                soonest = min(soonest, times.begin)
                horizon = min(horizon, times.end)
                previous = index
            elif previous < 0:
                usage.queue = state.behind[index]
            else:
                state.behind[previous] = state.behind[index]
            index = state.behind[np.uint32(index)]
        if soonest > usage.soonest:
            _set_soonest(state, machine, soonest)
        if state.tournament[1] == machine:
            state.clock[0].now, state.clock[0].horizon = soonest, horizon
            return machine
