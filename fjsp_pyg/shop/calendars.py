"""When a machine, a person or a tool works, and when several do together."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, islice
from typing import Any

from fjsp_pyg.shop.limits import check_entries

NEVER = 2**62


def merged(spans: Iterable[Sequence[Any]]) -> list[tuple[Any, Any]]:
    """In order, with those that overlap or touch made into one."""
    result: list[tuple[int, int]] = []
    for start, end in sorted(map(tuple, spans)):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(end, result[-1][1])
        elif end > start:
            result.append((start, end))
    return result


def without(spans: Iterable[Sequence[Any]], holes: Iterable[Sequence[Any]]) -> list[tuple[Any, Any]]:
    """The parts of the spans that lie in none of the holes."""
    cuts, rest = merged(holes), []
    ends = [end for _, end in cuts]
    for start, end in merged(spans):
        for opens, closes in islice(cuts, bisect_right(ends, start), None):
            if opens >= end:
                break
            rest.append((start, opens))
            start = closes
        rest.append((start, end))
    return merged(rest)


class Calendar:
    """Working *windows* between breaks. Those from index `cycle` on repeat every `period`, if there is one.

    `repeating` has rows of (from, to, period), which lie within the first period. `overtime` suspends those, but not
    the single breaks. Times are whole numbers.
    """

    def __init__(
        self,
        breaks: Sequence[Sequence[int]],
        repeating: Sequence[Sequence[int]] = (),
        overtime: Sequence[Sequence[int]] = (),
    ) -> None:
        self.period = repeating[0][2] if repeating else 0
        self.cycle_start = NEVER
        spans = list(breaks)
        if self.period:
            # The cycle begins with a break, after all single ones, so that none of its windows is cut in two.
            rounds = max((end for _, end in (*breaks, *overtime)), default=0) // self.period + 1
            check_entries("The shifts up to the last downtime", rounds * len(repeating), "breaks")
            self.cycle_start = rounds * self.period + repeating[0][0]
            shifts = range(0, (rounds + 2) * self.period, self.period)
            repeats = [(start + shift, end + shift) for shift in shifts for start, end, _ in repeating]
            spans += without(repeats, overtime) if overtime else repeats
        edges = [0, *(edge for span in merged(spans) for edge in span), NEVER]
        limit = self.cycle_start + self.period
        windows = [(opens, closes) for opens, closes in zip(edges[::2], edges[1::2]) if opens < min(closes, limit)]
        self.opens = [opens for opens, _ in windows]
        self.closes = [closes for _, closes in windows]
        self.cycle = bisect_right(self.opens, self.cycle_start)
        self._worked = [0, *accumulate(closes - opens for opens, closes in windows)]  # before each window
        self.cycle_work = self._worked[-1] - self._worked[self.cycle]
        self.open_share = self.cycle_work / self.period if self.period else 1.0  # of the time, in the long run

    @property
    def has_breaks(self) -> bool:
        return bool(self.period) or self.opens != [0]

    @property
    def settled(self) -> int:
        """From this time on, nothing but the shifts is left."""
        return self.cycle_start if self.period else self.opens[-1]

    @property
    def longest_window(self) -> int:
        """The longest that will always come again."""
        if not self.period:
            return NEVER
        return max(
            (closes - opens for opens, closes in zip(self.opens[self.cycle :], self.closes[self.cycle :])), default=0
        )

    def worked(self, time: int) -> int:
        """The working time before `time`."""
        rounds = (time - self.cycle_start) // self.period if time > self.cycle_start else 0
        time -= rounds * self.period
        window = bisect_right(self.opens, time) - 1
        within = self._worked[window] + min(time, self.closes[window]) - self.opens[window] if window >= 0 else 0
        return rounds * self.cycle_work + within

    def between(self, start: int, end: int) -> int:
        """The working time from one to the other."""
        return self.worked(end) - self.worked(start)

    def resumes(self, worked: int) -> int:
        """The time at which work goes on, once this much has been done. It may be NEVER."""
        if self.period and not self.cycle_work:
            window = bisect_right(self._worked, worked) - 1
            return self.opens[window] + worked - self._worked[window] if window < len(self.opens) else NEVER
        rounds = max(0, (worked - self._worked[self.cycle]) // self.cycle_work) if self.period else 0
        worked -= rounds * self.cycle_work
        window = bisect_right(self._worked, worked) - 1
        return rounds * self.period + self.opens[window] + worked - self._worked[window]

    def is_open(self, time: int) -> bool:
        return self.worked(time + 1) > self.worked(time)

    def end_of(self, start: int, work: int) -> int:
        """When work that pauses over breaks is done."""
        return self.resumes(self.worked(start) + work - 1) + 1 if work else start

    def windows(self, until: float = math.inf) -> Iterator[tuple[int, int]]:
        """Those that open by `until`."""
        first, shift = 0, 0
        while True:
            for opens, closes in zip(self.opens[first:], self.closes[first:]):
                if opens + shift > until:
                    return
                yield opens + shift, closes + shift
            if not self.cycle_work:
                return
            first, shift = self.cycle, shift + self.period

    def breaks(self, until: int) -> Iterator[tuple[int, int]]:
        """Those that begin before `until`."""
        closed = 0
        for opens, closes in self.windows():
            if closed >= until:
                return
            if opens > closed:
                yield closed, opens
            closed = closes


def together(calendars: Sequence[Calendar]) -> Calendar:
    """The time in which all of them work."""
    if len(calendars) == 1:
        return calendars[0]
    repeating = [calendar for calendar in calendars if calendar.period]
    period = math.lcm(*(calendar.period for calendar in repeating))  # 1 if there is none
    settled = -(-max((calendar.settled for calendar in calendars), default=0) // period) * period
    single = [span for calendar in calendars for span in calendar.breaks(settled)]
    pattern = merged(
        (max(start - settled, 0), min(end - settled, period))
        for calendar in repeating
        for start, end in calendar.breaks(settled + period)
        if end > settled
    )
    return Calendar(single, [(*span, period) for span in pattern], [(0, settled)])
