"""A live day, on which the dispatcher learns of times, jobs and breakdowns only as they happen.

Each step is taken twice. In the *outcome* it has its drawn time. The state that a dispatcher sees is a *belief*: the
same steps with the expected times, corrected by what has happened up to the `present`. After each step, the present
moves on until some option would lose time by waiting. A step is final, and begins no earlier than it was taken.

The belief reads only the outcome's past: the steps that have ended, the jobs that have arrived and the breakdowns that
have begun. `_next_event` alone looks ahead, to move the present on.
"""

from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.cost import final_cost
from fjsp_pyg.engine.jit.apart import apart, load
from fjsp_pyg.engine.jit.bits import rarely
from fjsp_pyg.engine.jit.compile import entry, inline, intp, kernel
from fjsp_pyg.engine.shop import NEVER, Shop, Shops, shop_at
from fjsp_pyg.engine.state import State, can_go_on, crew_of, new_states, state_at
from fjsp_pyg.engine.steps import dispatch, occupy, reset, rewind, tally
from fjsp_pyg.engine.timing import Timing, arrival_at, changeover_for, timing_of
from fjsp_pyg.engine.windows import work_through
from fjsp_pyg.shop.instance_data import InstanceData

_DAWN = -1  # in place of an option
_TOTALS, _PER_JOB, _PER_MACHINE = 2, 5, 2  # the numbers in `State.settled`


class _Outcome(NamedTuple):
    shop: Shop
    state: State


@inline
def _outcome_of(shops: Shops, states: State, member: int) -> _Outcome:
    place = shops.tables.header[member].outcome
    return _Outcome(shop_at(shops, place), state_at(shops, states, place))


@inline
def _breakdowns(outcome: _Outcome) -> range:
    return range(outcome.shop.header[0].breakdowns, outcome.shop.header[0].breakdowns_stop, 3)


@inline
def _has_ended(outcome: _Outcome, operation: int, present: int) -> bool:
    return outcome.state.operations[operation].end <= present


@kernel
def _admit(shop: Shop, state: State, outcome: _Outcome) -> None:
    for index, job in enumerate(outcome.shop.jobs):
        if state.jobs[index].is_hidden and job.arrival <= state.clock[0].present:
            state.jobs[index].is_hidden = False
            for operation in range(job.first, job.stop):
                tally(shop, state, operation, 1)


@inline
def _after_repairs(outcome: _Outcome, machine: int, start: int, end: int, present: int) -> int:
    """When work is over that would last from `start` to `end`, but for the breakdowns so far."""
    pool = outcome.shop.pool
    for place in _breakdowns(outcome):
        broken, since, until = pool[place], pool[place + 1], pool[place + 2]
        if broken == machine and since <= min(present, end) and until > start:
            end += until - max(since, start)
    return end


@inline
def _believed_end(shop: Shop, option: Any, expected: int, present: int) -> int:
    """An operation that has not ended needs a little longer, and more so the further it is behind."""
    rest = 1 + min(max(option.time // 10, (present - expected) // 4), max(option.time, int(shop.header[0].unit)) // 2)
    if expected >= present + rest:
        return expected
    return work_through(shop, shop.machines[option.machine].calendar, present, rest, True)[1]


@inline
def _not_before(state: State, machine: int, time: int) -> None:
    state.machines[machine].free = max(state.machines[machine].free, time)


def settled_entries(shop: InstanceData) -> int:
    return _TOTALS + _PER_JOB * shop.num_jobs + _PER_MACHINE * shop.num_machines + shop.num_units


@kernel
def _settle(shop: Shop, state: State) -> None:
    """Keep the state, all of whose steps have ended, so that they are never timed again."""
    clock = state.clock[0]
    kept = state.settled
    at = _TOTALS
    clock.settled = clock.steps
    kept[0], kept[1] = clock.finished, clock.makespan
    for job in state.jobs:
        kept[at], kept[at + 1], kept[at + 2] = job.next, job.place, job.missing - job.is_hidden
        kept[at + 3], kept[at + 4] = job.free, job.end
        at += _PER_JOB
    for machine in state.machines:
        kept[at], kept[at + 1] = machine.free, machine.family
        at += _PER_MACHINE
    for unit in range(shop.header[0].units):
        kept[at + unit] = state.crews[unit]


@kernel
def _rewind_to_settled(shop: Shop, state: State) -> None:
    clock = state.clock[0]
    kept = state.settled
    at = _TOTALS
    if not clock.settled:
        rewind(shop, state)
        return
    clock.steps, clock.finished, clock.makespan = clock.settled, kept[0], kept[1]
    clock.actions = clock.queued = 0
    for job in state.jobs:
        job.next, job.place, job.missing = kept[at], kept[at + 1], kept[at + 2] + job.is_hidden
        job.free, job.end = kept[at + 3], kept[at + 4]
        at += _PER_JOB
    for machine in state.machines:
        machine.free, machine.family = kept[at], kept[at + 1]
        at += _PER_MACHINE
    for unit in range(shop.header[0].units):
        state.crews[unit] = kept[at + unit]


@kernel
def _believe(shop: Shop, state: State, outcome: _Outcome) -> None:
    """Time the steps so far again, by what is known at present."""
    clock = state.clock[0]
    _admit(shop, state, outcome)
    steps = clock.steps
    present = clock.present
    clock.has_given_crews = True
    _rewind_to_settled(shop, state)
    have_all_ended = True
    for step in range(clock.settled, steps):
        action = state.operations[step].in_step
        option = shop.options[action]
        if _has_ended(outcome, option.operation, present):
            real = outcome.state.operations[option.operation]
            if option.need_count:
                crew_of(shop, state, option).units[-1] = crew_of(outcome.shop, outcome.state, option).units[-1]
            occupy(shop, state, action, Timing(real.start, real.start, real.end))
            continue
        if have_all_ended and step > clock.settled:
            _settle(shop, state)
        have_all_ended = False
        _not_before(state, option.machine, state.operations[option.operation].decided)
        begin, start, end = timing_of(shop, state, action)
        end = _believed_end(shop, option, _after_repairs(outcome, option.machine, start, end, present), present)
        occupy(shop, state, action, Timing(begin, start, end))
    if have_all_ended and steps > clock.settled:
        _settle(shop, state)
    for machine in range(len(shop.machines)):
        _not_before(state, machine, _after_repairs(outcome, machine, present, present, present))
    clock.focus = clock.has_given_crews = 0
    for job, progress in enumerate(state.jobs):
        if not progress.is_hidden:
            progress.free = max(progress.free, outcome.shop.jobs[job].arrival)
            state.focus[clock.focus] = job
            clock.focus += 1


@inline
def _latest_decision(shop: Shop, state: State, job: int, action: int, changeover: int) -> int:
    """A changeover must be ordered before the job is there, as soon as the machine and the crew are free for it."""
    option = shop.options[action]
    start = timing_of(shop, state, action).start
    if not changeover:
        return start
    ready = max(state.machines[option.machine].free, arrival_at(shop, state, job, option.machine) - changeover)
    for unit in crew_of(shop, state, option).units[:-1] if option.need_count else state.crews[:0]:
        ready = max(ready, state.crews[unit]) if unit >= 0 else ready
    return ready


@kernel
def _next_decision(shop: Shop, state: State) -> int:
    soonest = NEVER
    for job in state.focus[: state.clock[0].focus]:
        if can_go_on(shop, state, job):
            operation = shop.operations[state.jobs[job].next]
            for action in range(operation.first, operation.stop):
                option = shop.options[action]
                changeover = changeover_for(shop, state, option)
                if max(state.jobs[job].free - changeover, state.machines[option.machine].free) < soonest:
                    soonest = min(soonest, _latest_decision(shop, state, job, action, changeover))
    return soonest


@kernel
def _next_event(state: State, outcome: _Outcome) -> int:
    present, soonest = state.clock[0].present, NEVER
    for step in state.operations[state.clock[0].settled : state.clock[0].steps]:
        end = outcome.state.operations[outcome.shop.options[step.in_step].operation].end
        soonest = min(soonest, end) if end > present else soonest
    for job in outcome.shop.jobs:
        soonest = min(soonest, job.arrival) if job.arrival > present else soonest
    for place in _breakdowns(outcome):
        start = outcome.shop.pool[place + 1]
        soonest = min(soonest, start) if start > present else soonest
    return soonest


@kernel
def _carry_out(shop: Shop, state: State, outcome: _Outcome, action: int) -> None:
    """A step that the belief has just taken, with the crew that it chose."""
    option = shop.options[action]
    clock = state.clock[0]
    state.operations[clock.steps - 1].in_step, state.operations[option.operation].decided = action, clock.present
    if shop.header[0].crew_width:
        for slot, unit in enumerate(crew_of(shop, state, option).units):
            crew_of(outcome.shop, outcome.state, option).units[slot] = unit if option.need_count else -1
    _not_before(outcome.state, option.machine, clock.present)
    dispatch(outcome.shop, outcome.state, action)


@kernel
def _open(state: State, outcome: _Outcome) -> None:
    reset(outcome.shop, outcome.state)
    state.clock[0].present = state.clock[0].settled = 0
    outcome.state.clock[0].has_given_crews = True


@apart()
def _go_on(shops: Shops, states: State, member: int, action: int) -> None:
    shop = shop_at(shops, member)
    state = state_at(shops, states, member)
    outcome = _outcome_of(shops, states, member)
    clock = state.clock[0]
    if action == _DAWN:
        _open(state, outcome)
    else:
        _carry_out(shop, state, outcome, action)
    if clock.steps == len(shop.operations):
        clock.present = outcome.state.clock[0].makespan
    while True:
        _believe(shop, state, outcome)
        decision = _next_decision(shop, state)
        if decision <= clock.present or clock.steps == len(shop.operations):
            return
        clock.present = min(decision, _next_event(state, outcome))


def load_live(shops: Shops) -> None:
    if shops.tables.header["outcome"].any():
        load(_go_on, lambda: (shops, new_states(shops), 0, 0))


@inline
def go_on(shops: Shops, states: State, member: int, action: int) -> None:
    """After `dispatch`. It does nothing unless the problem is a live day."""
    if rarely(shops.tables.header[member].outcome > 0):
        _go_on(shops, states, intp(member), intp(action))


@inline
def open_day(shops: Shops, states: State, member: int) -> None:
    """After `reset`."""
    go_on(shops, states, member, _DAWN)


@inline
def cost_in_the_end(shops: Shops, states: State, member: int) -> int:
    place = shops.tables.header[member].outcome or member
    return final_cost(shop_at(shops, place), state_at(shops, states, place))


@entry
def take_as_planned(shops: Shops, states: State, sequence: np.ndarray, decided: np.ndarray, present: int) -> None:
    """For the one day in `shops`: take steps at given times, and leave the belief as it is at `present`.

    The sequence has rows of an option and its crew.
    """
    shop = shop_at(shops, 0)
    state = state_at(shops, states, 0)
    outcome = _outcome_of(shops, states, 0)
    reset(shop, state)
    _open(state, outcome)
    for step, row in enumerate(sequence):
        option = shop.options[row[0]]
        state.clock[0].steps, state.clock[0].present = step + 1, decided[step]
        for slot in range(1, len(row)):
            crew_of(shop, state, option).units[slot - 1] = row[slot]
        _carry_out(shop, state, outcome, intp(row[0]))
    state.clock[0].present = present
    _believe(shop, state, outcome)
