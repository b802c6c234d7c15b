"""The rules of `shop/timing.py`, on the packed tables. Every compiled method takes its times from here."""

from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.apart import apart, load
from fjsp_pyg.engine.jit.bits import rarely
from fjsp_pyg.engine.jit.compile import inline, intp, kernel
from fjsp_pyg.engine.shop import Shop, Shops
from fjsp_pyg.engine.staffing import Call, staff
from fjsp_pyg.engine.state import State, crew_of, new_states
from fjsp_pyg.engine.windows import work_from


class Timing(NamedTuple):
    begin: int  # when the job is there and the machine could turn to it, changeover included
    start: int
    end: int


@inline
def plain_start(arrival: int, machine_ready: int) -> int:
    """The whole rule on a machine without breaks."""
    return max(arrival, machine_ready)


@inline
def changeover(shop: Shop, machine: Any, setup_state: int, family: int) -> int:
    if family <= 0:
        return 0
    place = setup_state * machine.families + family
    if not machine.sparse:
        return shop.pool[np.uint64(machine.changeovers + place)]
    low = machine.changeovers
    high = machine.changeovers + machine.sparse - 1
    while low < high:
        middle = (low + high) // 2
        if shop.pool[middle] < place:
            low = middle + 1
        else:
            high = middle
    return shop.pool[low + machine.sparse] if shop.pool[low] == place else 0


@inline
def _travel(shop: Shop, origin: int, target: int) -> int:
    square = shop.header[0].transport
    return shop.pool[np.uint64(square + origin * len(shop.machines) + target)] if square >= 0 and origin >= 0 else 0


@inline
def handover(shop: Shop, operation: int, origin: int, target: int) -> int:
    """The time from an operation's end on one machine to its job's arrival at another."""
    return shop.operations[np.uint32(operation)].lag + _travel(shop, origin, target)


@inline
def start_and_end(shop: Shop, option: Any, arrival: int, machine_free: int, setup: int) -> tuple[int, int]:
    """The changeover `setup` follows the machine's last operation at once. It need not wait for the job."""
    machine = shop.machines[np.uint32(option.machine)]
    arrival = max(arrival, option.ready)
    if not machine.calendar:
        start = plain_start(arrival, machine_free + setup)
        return start, start + option.time
    calendar = shop.calendars[np.uint64(machine.calendar)]
    if setup:
        machine_free = work_from(shop, calendar, machine_free, setup, True)[1]
    return work_from(shop, calendar, plain_start(arrival, machine_free), option.time, option.pauses != 0)


@inline
def arrival_at(shop: Shop, state: State, job: int, machine: int) -> int:
    """When a job, or the last of its parts, can be at a machine for its next operation."""
    progress = state.jobs[job]
    if progress.place >= 0:
        return progress.end + handover(shop, progress.next - 1, progress.place, machine)
    arrival = progress.free
    for part in shop.pool[shop.jobs[job].parts : shop.jobs[job].users]:
        done = state.jobs[part]
        arrival = max(arrival, done.free + _travel(shop, done.place, machine))
    return arrival


@inline
def changeover_for(shop: Shop, state: State, option: Any) -> int:
    return changeover(shop, shop.machines[option.machine], state.machines[option.machine].family, option.family)


@apart(Timing(0, 0, 0))
def _timing_with_crew(shop: Shop, state: State, job: int, option: Any) -> Timing:
    """Leaves the crew in the state."""
    arrival = arrival_at(shop, state, job, option.machine)
    crew = crew_of(shop, state, option)
    if not state.clock[0].has_given_crews:
        for slot in range(len(crew.units)):
            crew.units[slot] = -1
    call = Call(max(arrival, option.ready), state.machines[option.machine].free, changeover_for(shop, state, option))
    start, crew.units[-1], end = staff(shop, option, crew, state.crews, call)
    return Timing(max(arrival, start - call.changeover), start, end)


@kernel  # one copy keeps compiling short; through a pointer, the rules would take twice as long
def _real_timing(shop: Shop, state: State, job: int, option: Any) -> Timing:
    arrival = arrival_at(shop, state, job, option.machine)
    setup = changeover_for(shop, state, option)
    start, end = start_and_end(shop, option, arrival, state.machines[option.machine].free, setup)
    return Timing(max(arrival, start - setup), start, end)


def load_timing(shops: Shops) -> None:
    """What `timing` needs for these shops."""
    if shops.tables.header["crew_width"].any():
        load(_timing_with_crew, lambda: (shops.tables, new_states(shops), 0, shops.tables.options[0]))


@inline
def timing(shop: Shop, state: State, job: int, option: Any) -> Timing:
    """For an option of the job's next operation, were it dispatched now."""
    if shop.header[0].is_plain:
        start = plain_start(state.jobs[np.uint32(job)].free, state.machines[np.uint32(option.machine)].free)
        return Timing(start, start, start + option.time)
    if rarely(option.need_count > 0):
        return _timing_with_crew(shop, state, intp(job), option)
    return _real_timing(shop, state, intp(job), option)


@inline
def timing_of(shop: Shop, state: State, action: int) -> Timing:
    option = shop.options[np.uint32(action)]
    return timing(shop, state, shop.operations[np.uint32(option.operation)].job, option)
