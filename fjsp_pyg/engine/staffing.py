"""When an option can run with a crew, and which units to take."""

from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, intp, kernel
from fjsp_pyg.engine.shop import NEVER, Shop
from fjsp_pyg.engine.state import Crew
from fjsp_pyg.engine.windows import window_at


class Call(NamedTuple):
    """What an option's job and machine bring to it."""

    arrival: int
    machine_free: int
    changeover: int


class Span(NamedTuple):
    start: int
    set_up: int
    end: int  # NEVER if the crew cannot do it


@inline
def calendar_of(shop: Shop, unit: int) -> int:
    return shop.pool[np.uint64(shop.header[0].unit_calendars + unit)]


@inline
def _narrowed(shop: Shop, calendar: int, time: int, span: tuple[int, int]) -> tuple[int, int]:
    if not calendar:
        return span
    index, shift = window_at(shop, shop.calendars[np.uint64(calendar)], time)
    window = shop.windows[np.uint64(index)]
    return max(span[0], window.opens + shift), min(span[1], window.closes + shift)


@inline
def next_opening(shop: Shop, unit: int, time: int) -> int:
    return _narrowed(shop, calendar_of(shop, unit), time, (time, NEVER))[0]


@inline
def overlap(shop: Shop, option: Any, crew: Crew, with_setters: bool, time: int) -> tuple[int, int]:
    """Of the next windows of the machine and each unit. It may be empty, but none comes before its opening."""
    span = _narrowed(shop, shop.machines[np.uint32(option.machine)].calendar, time, (time, NEVER))
    for need in crew.needs:
        unit = crew.units[np.uint32(need.slot)]
        if unit >= 0 and (with_setters or not need.for_setup):
            span = _narrowed(shop, calendar_of(shop, unit), time, span)
    return span


@inline
def _work(shop: Shop, option: Any, crew: Crew, with_setters: bool, time: int, work: int) -> tuple[int, int]:
    """The start and the end of work that may pause. Once one whole period has passed, its like are skipped."""
    header, start = shop.header[0], NEVER
    lap_end = max(time, header.settled) if header.period else NEVER
    work_at_lap = -1
    while True:
        opens, closes = overlap(shop, option, crew, with_setters, time)
        if opens < closes and opens + work <= closes:
            return min(start, opens), opens + work
        closes = min(closes, lap_end)
        if opens < closes:
            start = min(start, opens)
            work = work - (closes - opens)
        time = min(max(opens, closes), lap_end)
        if time == lap_end:
            if work_at_lap == work:
                return NEVER, NEVER
            if work_at_lap >= 0:
                laps = (work - 1) // (work_at_lap - work)
                time = time + laps * header.period
                work = work - laps * (work_at_lap - work)
            lap_end = time + header.period
            work_at_lap = work


@inline
def _unbroken_start(shop: Shop, option: Any, crew: Crew, time: int, setup: int) -> int:
    header = shop.header[0]
    latest = max(time, header.settled) + header.period
    while time <= latest:
        opens, closes = overlap(shop, option, crew, False, time)
        if opens + max(option.time, 1) > closes:
            time = max(opens, closes)
            continue
        all_open, one_closes = overlap(shop, option, crew, setup > 0, opens)
        if all_open + setup > one_closes:
            time = max(all_open, one_closes)
        elif all_open > opens:
            time = all_open
        else:
            return opens
    return NEVER


@kernel
def _span_with_breaks(shop: Shop, option: Any, crew: Crew, call: Call, ready: int, setup: int) -> Span:
    if call.changeover:
        ready = _work(shop, option, crew, True, ready, call.changeover)[1]
    start = set_up = max(ready, call.arrival)
    if start < NEVER and not option.pauses:
        start = _unbroken_start(shop, option, crew, start, setup)
        return Span(start, min(start + setup, NEVER), min(start + option.time, NEVER))
    if start < NEVER and setup:
        start, set_up = _work(shop, option, crew, True, start, setup)
    if set_up == NEVER or (setup and setup == option.time):
        return Span(start, set_up, set_up)
    resumed, end = _work(shop, option, crew, False, set_up, option.time - setup)
    return Span(start, set_up, end) if setup else Span(resumed, resumed, end)


@inline
def span_of(shop: Shop, option: Any, crew: Crew, free: np.ndarray, call: Call) -> Span:
    """`free` is by unit. The changeover begins once the machine and all units are free."""
    ready = call.machine_free
    setup = 0
    calendars = shop.machines[np.uint32(option.machine)].calendar
    for need in crew.needs:
        unit = crew.units[np.uint32(need.slot)]
        if unit >= 0:
            ready = max(ready, free[np.uint64(unit)])
            calendars |= calendar_of(shop, unit)
            setup = need.setup if need.for_setup else setup
    opens, closes = ready, NEVER
    if calendars:  # most work fits into the first window that they all share
        opens, closes = overlap(shop, option, crew, True, ready if call.changeover else max(ready, call.arrival))
    start = max(call.arrival, opens + call.changeover)
    if start + option.time >= closes:
        return _span_with_breaks(shop, option, crew, call, ready, setup)
    return Span(start, start + setup, start + option.time)


@inline
def is_due(need: Any, changeover: int) -> bool:
    return not need.for_setup or need.setup > 0 or changeover > 0


@inline
def is_in(crew: Crew, unit: int) -> bool:
    found = False
    for need in crew.needs:
        found |= crew.units[np.uint32(need.slot)] == unit
    return found


@inline
def _best_fit(shop: Shop, crew: Crew, free: np.ndarray, first: int, stop: int, wanted: int) -> tuple[int, int]:
    """Among the units from `first` on that share a calendar: the one that waits least but is free when `wanted`, or
    else the first to be free. Also where the next calendar's units begin."""
    best = -1
    least = NEVER
    calendar = calendar_of(shop, shop.pool[np.uint64(first)])
    is_alone = len(crew.needs) == 1
    while first < stop and calendar_of(shop, shop.pool[np.uint64(first)]) == calendar:
        unit = shop.pool[np.uint64(first)]
        lateness = free[np.uint64(unit)] - wanted
        misfit = lateness if lateness > 0 else -lateness - NEVER
        if is_alone or not is_in(crew, unit):
            best = unit if misfit < least else best
            least = min(misfit, least)
        first += 1
    return best, first


@inline
def _fill(shop: Shop, option: Any, need: Any, crew: Crew, free: np.ndarray, call: Call) -> Span:
    """Take the unit with which the option ends soonest. If no times had to be compared, the span's end is -1."""
    wanted = call.machine_free if call.changeover else max(call.machine_free, call.arrival)
    best = -1
    best_span = Span(NEVER, NEVER, NEVER)
    first = intp(need.units)
    while first < need.units_stop:
        has_rivals = first > need.units
        crew.units[np.uint32(need.slot)] = -1
        unit, first = _best_fit(shop, crew, free, first, need.units_stop, wanted)
        if unit < 0 or (best >= 0 and free[np.uint64(unit)] + call.changeover + option.time > best_span.end):
            continue
        crew.units[np.uint32(need.slot)] = unit
        if not has_rivals and first == need.units_stop:
            return Span(-1, -1, -1)
        span = span_of(shop, option, crew, free, call)
        if span.end < best_span.end:
            best, best_span = unit, span
    crew.units[np.uint32(need.slot)] = best
    return best_span


@inline
def staff(shop: Shop, option: Any, crew: Crew, free: np.ndarray, call: Call) -> Span:
    """Drop the units that are not due, and fill the needs that have none, one after another.

    That takes time in proportion to the units. Where it leads nowhere, the sure crew takes over.
    """
    span = Span(-1, -1, -1)
    for need in crew.needs:
        if not is_due(need, call.changeover):
            crew.units[np.uint32(need.slot)] = -1
    for need in crew.needs:
        if crew.units[np.uint32(need.slot)] < 0 and is_due(need, call.changeover) and span.end < NEVER:
            span = _fill(shop, option, need, crew, free, call)
    if span.end < 0:
        span = span_of(shop, option, crew, free, call)
    return span if span.end < NEVER else _take_sure_crew(shop, option, crew, free, call)


@kernel
def _take_sure_crew(shop: Shop, option: Any, crew: Crew, free: np.ndarray, call: Call) -> Span:
    for need in crew.needs:
        crew.units[np.uint32(need.slot)] = need.sure if is_due(need, call.changeover) else -1
    return span_of(shop, option, crew, free, call)


@inline
def hold(crew: Crew, free: np.ndarray, set_up: int, end: int) -> None:
    for need in crew.needs:
        unit = crew.units[np.uint32(need.slot)]
        if unit >= 0:
            free[np.uint64(unit)] = set_up if need.for_setup else end
