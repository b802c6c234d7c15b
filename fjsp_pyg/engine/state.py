"""A partial schedule. A job's *next* operation is its first unscheduled one."""

from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, record
from fjsp_pyg.engine.shop import Shop, Shops

JOB_STATE = record(
    next="i4",
    place="i4",  # the machine of its latest operation, or -1
    missing="i4",  # parts that are not yet fully scheduled, and one more while the job is hidden
    is_hidden="i4",  # it has not arrived yet
    free="i8",  # when it can leave for its next operation; a lower bound while parts are missing
    end="i8",  # of its latest operation
)
OPERATION_STATE = record(
    option="i4",
    in_step="i4",  # on a live day, like `decided`: the option of the step whose number is this operation's index
    start="i8",
    end="i8",
    decided="i8",  # when it was dispatched
)
MACHINE_STATE = record(
    free="i8",
    work="i8",
    load="f8",  # the sum of its shares of the least times of the unscheduled operations
    waiting="i4",  # the unscheduled operations that it can run
    assigned="i4",
    family="i4",
    queue="i4",  # the first option in its queue, or -1
    soonest="i8",  # no option in its queue can begin earlier
    horizon="i8",  # where every machine decides: the earliest end of its options, or their earliest start if non-delay
)
CLOCK = record(
    now="i8",  # the earliest start of any option of a job in focus
    horizon="i8",  # and the earliest end
    makespan="i8",
    present="i8",  # of a live day
    steps="i4",
    settled="i4",  # on a live day: the first steps, which have all ended
    finished="i4",  # jobs
    actions="i4",
    focus="i4",
    queued="i4",  # whether the machines' queues are kept
    has_given_crews="i4",  # whether the units in `crews` are to be kept
)


class State(NamedTuple):
    """One partial schedule or, laid out like `Shops`, one for each problem of a batch."""

    jobs: np.ndarray
    operations: np.ndarray
    machines: np.ndarray
    clock: np.ndarray  # one record
    actions: np.ndarray  # the first `clock.actions` are options, in rising order
    focus: np.ndarray  # the first `clock.focus` are the jobs that may have actions, in rising order; at first, all
    behind: np.ndarray  # by option: the next one in its machine's queue, or -1
    tournament: np.ndarray  # a binary tree over the machines, whose nodes hold the one that can begin soonest
    shared: np.ndarray  # machines by machines, flat: unscheduled operations that both can run. Empty if not tracked.
    crews: np.ndarray  # when each unit is free; then, by operation, its crew and the end of its setup
    settled: np.ndarray  # on a live day: the jobs, machines and units after the settled steps


class Crew(NamedTuple):
    needs: np.ndarray
    units: np.ndarray  # at the needs' slots; -1 where there is none


def new_states(shops: Shops, track_shared: bool = False) -> State:
    total = shops.offsets[-1]
    return State(
        jobs=np.zeros(total["job"], JOB_STATE),
        operations=np.zeros(total["operation"], OPERATION_STATE),
        machines=np.zeros(total["machine"], MACHINE_STATE),
        clock=np.zeros(len(shops.offsets) - 1, CLOCK),
        actions=np.zeros(total["option"], np.int32),
        focus=np.zeros(total["job"], np.int32),
        behind=np.zeros(total["option"], np.int32),
        tournament=np.zeros(2 * total["machine"], np.uint32),
        shared=np.zeros(total["machine_pair"] if track_shared else 0, np.int32),
        crews=np.zeros(total["crew"], np.int64),
        settled=np.zeros(total["settled"], np.int64),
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
        states.focus[first.job : stop.job],
        states.behind[first.option : stop.option],
        states.tournament[2 * first.machine : 2 * stop.machine],
        states.shared[first.machine_pair : stop.machine_pair],
        states.crews[first.crew : stop.crew],
        states.settled[first.settled : stop.settled],
    )


@inline
def crew_of(shop: Shop, state: State, option: Any) -> Crew:
    """Until its operation is placed, this is the crew with which that was last timed."""
    header = shop.header[0]
    first = header.units + option.operation * (header.crew_width + 1)
    return Crew(
        shop.needs[option.needs : option.needs + option.need_count], state.crews[first : first + header.crew_width + 1]
    )


@inline
def is_finished(shop: Shop, state: State, job: int) -> bool:
    return state.jobs[job].next == shop.jobs[job].stop


@inline
def can_go_on(shop: Shop, state: State, job: int) -> bool:
    return not is_finished(shop, state, job) and not state.jobs[job].missing
