"""Working through one calendar."""

from typing import Any, Protocol

import numpy as np

from fjsp_pyg.engine.jit.compile import inline


class HasCalendars(Protocol):
    """A shop, or a plan that is being followed."""

    @property
    def calendars(self) -> np.ndarray: ...

    @property
    def windows(self) -> np.ndarray: ...

    @property
    def pool(self) -> np.ndarray: ...


@inline
def window_at(shop: HasCalendars, calendar: Any, time: int) -> tuple[int, int]:
    """The first working window that closes after `time`, and the whole periods to add to its times."""
    shift = 0
    if time - calendar.period >= calendar.cycle_start:
        shift = (time - calendar.cycle_start) // calendar.period * calendar.period
    bucket = min((time - shift) >> calendar.bucket_bits, calendar.last_bucket)
    window = shop.pool[np.uint64(calendar.buckets + bucket)]
    while shop.windows[np.uint64(window)].closes + shift <= time:
        window += 1
    return window, shift


@inline
def window_before(shop: HasCalendars, calendar: Any, time: int) -> tuple[int, int]:
    """The opening and the close of the last window that opens before `time`, which is positive. Zeros if none does."""
    window, shift = window_at(shop, calendar, time - 1)
    if shop.windows[np.uint64(window)].opens + shift >= time:
        if window == calendar.cycle_window and shift:
            window, shift = calendar.last_window, shift - calendar.period
        if window == shop.pool[np.uint64(calendar.buckets)]:
            return 0, 0
        window -= 1
    return shop.windows[np.uint64(window)].opens + shift, shop.windows[np.uint64(window)].closes + shift


@inline
def next_window(calendar: Any, window: int, shift: int) -> tuple[int, int]:
    if window == calendar.last_window:
        return calendar.cycle_window + 1, shift + calendar.period
    return window + 1, shift


@inline
def work_from(shop: HasCalendars, calendar: Any, ready: int, work: int, pauses: bool) -> tuple[int, int]:
    """The start and the end of some work."""
    window, shift = window_at(shop, calendar, ready)
    start = resumed = max(ready, shop.windows[np.uint64(window)].opens + shift)
    while resumed + work > shop.windows[np.uint64(window)].closes + shift:
        if pauses:
            work -= shop.windows[np.uint64(window)].closes + shift - resumed
        window, shift = next_window(calendar, window, shift)
        if pauses and window > calendar.cycle_window and work > calendar.cycle_work:
            periods = (work - 1) // calendar.cycle_work
            work -= periods * calendar.cycle_work
            shift += periods * calendar.period
        resumed = shop.windows[np.uint64(window)].opens + shift
    return start if pauses else resumed, resumed + work


@inline
def work_through(shop: HasCalendars, calendar: int, ready: int, work: int, pauses: bool) -> tuple[int, int]:
    """As `work_from`, for a calendar's number, which is 0 where there are no breaks."""
    return work_from(shop, shop.calendars[calendar], ready, work, pauses) if calendar else (ready, ready + work)
