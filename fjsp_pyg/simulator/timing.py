"""When an option can start and end. Every compiled method takes its times from here."""

from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.jit.compile import inline, kernel
from fjsp_pyg.simulator.shop import Shop
from fjsp_pyg.simulator.state import State


class Timing(NamedTuple):
    begin: int  # when the job is there and the machine could turn to it, changeover included
    start: int
    end: int


@inline
def plain_start(arrival: int, machine_ready: int) -> int:
    """The whole rule on a machine without breaks."""
    return max(arrival, machine_ready)


@inline
def changeover(shop: Shop, machine: Any, mounted: int, family: int) -> int:
    if family <= 0:
        return 0
    place = mounted * machine.families + family
    if not machine.sparse:
        return shop.pool[np.uint64(machine.changeovers + place)]
    low, high = machine.changeovers, machine.changeovers + machine.sparse - 1
    while low < high:
        middle = (low + high) // 2
        if shop.pool[middle] < place:
            low = middle + 1
        else:
            high = middle
    return shop.pool[low + machine.sparse] if shop.pool[low] == place else 0


@inline
def travel(shop: Shop, origin: int, target: int) -> int:
    square = shop.header[0].transport
    return shop.pool[np.uint64(square + origin * len(shop.machines) + target)] if square >= 0 and origin >= 0 else 0


@inline
def window_at(shop: Shop, machine: Any, time: int) -> tuple[int, int]:
    """The first working window that closes after `time`, and the whole periods to add to its times."""
    shift = 0
    if time - machine.period >= machine.cycle_start:
        shift = (time - machine.cycle_start) // machine.period * machine.period
    bucket = min((time - shift) >> machine.bucket_bits, machine.last_bucket)
    window = shop.pool[np.uint64(machine.buckets + bucket)]
    while shop.windows[np.uint64(window)].closes + shift <= time:
        window += 1
    return window, shift


@inline
def next_window(machine: Any, window: int, shift: int) -> tuple[int, int]:
    if window == machine.last_window:
        return machine.cycle_window + 1, shift + machine.period
    return window + 1, shift


@inline
def _work_from(shop: Shop, machine: Any, ready: int, work: int, pauses: bool) -> tuple[int, int]:
    """The start and the end of some work on a machine with breaks."""
    window, shift = window_at(shop, machine, ready)
    start = resumed = max(ready, shop.windows[np.uint64(window)].opens + shift)
    while resumed + work > shop.windows[np.uint64(window)].closes + shift:
        if pauses:
            work -= shop.windows[np.uint64(window)].closes + shift - resumed
        window, shift = next_window(machine, window, shift)
        if pauses and window > machine.cycle_window and work > machine.cycle_work:
            periods = (work - 1) // machine.cycle_work
            work -= periods * machine.cycle_work
            shift += periods * machine.period
        resumed = shop.windows[np.uint64(window)].opens + shift
    return start if pauses else resumed, resumed + work


@inline
def start_and_end(shop: Shop, option: Any, arrival: int, machine_free: int, setup: int) -> tuple[int, int]:
    """The changeover `setup` follows the machine's last operation at once. It need not wait for the job."""
    machine = shop.machines[np.uint32(option.machine)]
    arrival = max(arrival, option.ready)
    if not machine.has_breaks:
        start = plain_start(arrival, machine_free + setup)
        return start, start + option.time
    if setup:
        machine_free = _work_from(shop, machine, machine_free, setup, True)[1]
    return _work_from(shop, machine, plain_start(arrival, machine_free), option.time, option.pauses != 0)


@inline
def arrival_at(shop: Shop, state: State, job: int, machine: int) -> int:
    """When a job, or the last of its parts, can be at a machine for its next operation."""
    progress = state.jobs[job]
    arrival = progress.free + travel(shop, progress.place, machine)
    if progress.place < 0:
        for part in shop.pool[shop.jobs[job].parts : shop.jobs[job].users]:
            arrival = max(arrival, state.jobs[part].free + travel(shop, state.jobs[part].place, machine))
    return arrival


@inline
def changeover_for(shop: Shop, state: State, option: Any) -> int:
    return changeover(shop, shop.machines[option.machine], state.machines[option.machine].family, option.family)


@inline
def real_timing(shop: Shop, state: State, job: int, option: Any) -> Timing:
    arrival = arrival_at(shop, state, job, option.machine)
    setup = changeover_for(shop, state, option)
    start, end = start_and_end(shop, option, arrival, state.machines[option.machine].free, setup)
    return Timing(max(arrival, start - setup), start, end)


_real_timing_call = kernel(real_timing.py_func)  # type: ignore[attr-defined]  # one copy keeps compiling short


@inline
def timing(shop: Shop, state: State, job: int, option: Any) -> Timing:
    """For an option of the job's next operation, were it dispatched now."""
    if not shop.header[0].is_plain:
        return _real_timing_call(shop, state, np.intp(job), option)
    start = plain_start(state.jobs[np.uint32(job)].free, state.machines[np.uint32(option.machine)].free)
    return Timing(start, start, start + option.time)


@inline
def timing_of(shop: Shop, state: State, action: int) -> Timing:
    option = shop.options[np.uint32(action)]
    return timing(shop, state, shop.operations[np.uint32(option.operation)].job, option)
