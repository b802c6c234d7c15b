"""The decision process: a partial schedule, its actions, and the step that extends it.

A job's *next* operation is its first unscheduled one. An action is an option of a next operation, and starts when both
its job and its machine are free. The clock `now` is the earliest such start, and `horizon` the earliest such end.
The *non-delay* rule allows the options that start at `now`; the *active* rule those that start before `horizon`.
"""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.env.shop import NEVER, Shop, Shops, record
from fjsp_pyg.native.jit import inline, kernel

JOB_STATE = record(next="i4", free="i8")
OPERATION_STATE = record(option="i4", start="i8", end="i8")
# `waiting` counts the unscheduled operations that a machine can run, and `load` sums their share of least time.
MACHINE_STATE = record(free="i8", work="i8", load="f8", waiting="i4", assigned="i4")
CLOCK = record(now="i8", horizon="i8", makespan="i8", steps="i4", actions="i4")

ACTION_RULES = ("non_delay", "active")
REWARDS = ("least_bound", "mean_bound", "makespan")
LEAST_BOUND, MEAN_BOUND, MAKESPAN = range(3)


class State(NamedTuple):
    """One partial schedule or, laid out like `Shops`, one for each instance of a batch."""

    jobs: np.ndarray
    operations: np.ndarray
    machines: np.ndarray
    clock: np.ndarray  # one record
    actions: np.ndarray  # the first `clock.actions` are options, in rising order
    shared: np.ndarray  # machines by machines, flat: unscheduled operations that both can run. Empty if not tracked.


def new_states(shops: Shops, track_shared: bool = False) -> State:
    total = shops.offsets[-1]
    return State(
        np.zeros(total["job"], JOB_STATE),
        np.zeros(total["operation"], OPERATION_STATE),
        np.zeros(total["machine"], MACHINE_STATE),
        np.zeros(len(shops.offsets) - 1, CLOCK),
        np.zeros(total["option"], np.int32),
        np.zeros(total["machine_pair"] if track_shared else 0, np.int32),
    )


@inline
def state_at(shops: Shops, states: State, index: int) -> State:
    first, stop = shops.offsets[index], shops.offsets[index + 1]
    return State(
        states.jobs[first.job : stop.job],
        states.operations[first.operation : stop.operation],
        states.machines[first.machine : stop.machine],
        states.clock[index : index + 1],
        states.actions[first.option : stop.option],
        states.shared[first.machine_pair : stop.machine_pair],
    )


@inline
def is_finished(shop: Shop, state: State, job: int) -> bool:
    return state.jobs[job].next == shop.jobs[job].stop


@inline
def earliest_start(state: State, job: int, machine: int) -> int:
    return max(state.jobs[job].free, state.machines[machine].free)


@inline
def start_of(shop: Shop, state: State, action: int) -> int:
    option = shop.options[action]
    return earliest_start(state, shop.operations[option.operation].job, option.machine)


@inline
def _count_shared(shop: Shop, state: State, operation: int, change: int) -> None:
    if len(state.shared):
        options = shop.options[shop.operations[operation].first : shop.operations[operation].stop]
        for one in options:
            for other in options:
                state.shared[one.machine * len(shop.machines) + other.machine] += change


@kernel
def reset(shop: Shop, state: State) -> None:
    for job, progress in zip(shop.jobs, state.jobs):
        progress.next, progress.free = job.first, job.ready
    for machine, usage in zip(shop.machines, state.machines):
        usage.free, usage.load, usage.waiting = machine.ready, machine.load, machine.options
        usage.work = usage.assigned = 0
    for pair in range(len(state.shared)):
        state.shared[pair] = 0
    for operation in range(len(shop.operations)):
        state.operations[operation].option = -1
        _count_shared(shop, state, operation, 1)
    clock = state.clock[0]
    clock.steps = clock.makespan = clock.actions = 0


@kernel
def dispatch(shop: Shop, state: State, action: int) -> None:
    """Schedule an option of a next operation. The clock and the actions are stale until `find_actions`."""
    chosen = shop.options[action]
    operation, placed = shop.operations[chosen.operation], state.operations[chosen.operation]
    job, machine, clock = state.jobs[operation.job], state.machines[chosen.machine], state.clock[0]
    placed.option, placed.start = action, max(job.free, machine.free)
    placed.end = job.free = machine.free = placed.start + chosen.time
    job.next += 1
    machine.work += chosen.time
    machine.assigned += 1
    for option in shop.options[operation.first : operation.stop]:
        state.machines[option.machine].waiting -= 1
        state.machines[option.machine].load -= option.share * operation.least
    _count_shared(shop, state, chosen.operation, -1)
    clock.steps += 1
    clock.makespan = max(clock.makespan, placed.end)


@kernel
def find_actions(shop: Shop, state: State, active: bool) -> None:
    """Set the clock and list the actions. One pass keeps what may still qualify, and a second sifts those."""
    now = horizon = NEVER
    found = 0
    for job in range(len(shop.jobs)):
        job_free = state.jobs[job].free
        if is_finished(shop, state, job) or job_free > horizon:
            continue
        operation = shop.operations[state.jobs[job].next]
        for action in range(operation.first, operation.stop):
            option = shop.options[action]
            start = max(job_free, state.machines[option.machine].free)
            now, horizon = min(now, start), min(horizon, start + option.time)
            state.actions[found] = action
            found += start <= horizon
    clock = state.clock[0]
    clock.now, clock.horizon = (now, horizon) if found else (clock.makespan, clock.makespan)
    kept = 0
    for action in state.actions[:found]:
        start = start_of(shop, state, action)
        state.actions[kept] = action
        # An operation of length zero may itself set the horizon.
        kept += (start < horizon or start + shop.options[action].time == horizon) if active else start == now
    clock.actions = kept


@kernel
def estimate(shop: Shop, state: State, reward: int) -> float:
    """The estimate of the makespan whose fall is the reward, in units of the largest time."""
    largest = float(state.clock[0].makespan)
    if reward != MAKESPAN:
        for job in range(len(shop.jobs)):
            if not is_finished(shop, state, job):
                operation = shop.operations[state.jobs[job].next]
                tail = operation.mean_tail if reward == MEAN_BOUND else operation.least_tail
                largest = max(largest, state.jobs[job].free + tail)
    return largest / shop.scale[0].largest
