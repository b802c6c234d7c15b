"""Working hours as the features see them, in units of the mean least time."""

from typing import Any

from fjsp_pyg.engine.jit.compile import inline
from fjsp_pyg.engine.shop import NEVER, Shop
from fjsp_pyg.engine.windows import next_window, window_at

FAR = 40.0  # stands for a due date or a break that does not exist


@inline
def coming_break(shop: Shop, machine: Any, time: int) -> tuple[float, float]:
    """The working time up to it, and its length."""
    if not machine.calendar:
        return FAR, 0.0
    calendar = shop.calendars[machine.calendar]
    window, shift = window_at(shop, calendar, time)
    if shop.windows[window].closes == NEVER:
        return FAR, 0.0
    closes = shop.windows[window].closes + shift
    left = closes - max(time, shop.windows[window].opens + shift)
    window, shift = next_window(calendar, window, shift)
    return min(left / shop.header[0].unit, FAR), (shop.windows[window].opens + shift - closes) / shop.header[0].unit


@inline
def worked_between(shop: Shop, calendar: int, start: int, end: int) -> float:
    """At most `FAR`, and zero if the end comes first."""
    work = max(end - start, 0)
    most = FAR * shop.header[0].unit
    if calendar and work:
        window, shift = window_at(shop, shop.calendars[calendar], start)
        work = 0
        while shop.windows[window].opens + shift < end and work < most:
            closes = min(shop.windows[window].closes + shift, end)
            work += closes - max(shop.windows[window].opens + shift, start)
            if closes == end:
                break
            window, shift = next_window(shop.calendars[calendar], window, shift)
    return min(work / shop.header[0].unit, FAR)
