"""When an operation can start and end: the one place that turns the shop's rules into times, in ticks.

Bounds, re-plans, the board and the packed shop all take their lags and travel times from here. `engine/timing.py`
applies the packed tables in compiled code. Only the checker and CP-SAT restate the rules, so that they can judge it.
"""

from functools import cached_property

import numpy as np

from fjsp_pyg.shop.instance_data import InstanceData

# With none of these, an operation starts as soon as its job and its machine are free.
_RULES = (
    *("operation_lag", "option_ready", "transport", "after"),
    *("breaks", "repeating_breaks", "changeovers", "machine_unlimited"),
    *("machine_needs", "operation_needs"),
)


def is_textbook(shop: InstanceData) -> bool:
    return all(getattr(shop, field) is None for field in _RULES)


def lags(shop: InstanceData) -> np.ndarray:
    """By operation: how long its job must wait after it, whichever the machines."""
    return shop.array("operation_lag")


def travel_times(shop: InstanceData) -> np.ndarray | None:
    """From each machine to each: how much longer a job then takes to arrive. None if it never takes longer."""
    if shop.transport is None:
        return None
    times = np.zeros((shop.num_machines, shop.num_machines), np.int64)
    origin, target, time = shop.transport.T
    times[origin, target] = time
    return times


def longest_travel(shop: InstanceData) -> int:
    times = travel_times(shop)
    return 0 if times is None else int(times.max())


class Timing:
    """The rules for one operation at a time, without people or tools."""

    def __init__(self, shop: InstanceData) -> None:
        self._shop = shop
        self._lags = lags(shop).tolist()
        self._travel = travel_times(shop)
        self._pauses = shop.array("operation_pauses")

    @cached_property
    def _changeovers(self) -> dict[tuple[int, ...], int]:
        return {tuple(row[:3]): row[3] for row in self._shop.array("changeovers").tolist()}

    def arrival(self, earlier: int, end: int, origin: int, target: int) -> int:
        """When a job reaches the machine `target`, after its operation `earlier` has ended on `origin`."""
        travel = 0 if self._travel is None else int(self._travel[origin, target])
        return end + self._lags[earlier] + travel

    def changeover(self, machine: int, setup_state: int, family: int) -> int:
        """It may be done before the job arrives, and pauses over breaks."""
        return self._changeovers.get((machine, setup_state, family), 0)

    def span(self, operation: int, machine: int, earliest: int, work: int) -> tuple[int, int]:
        """Its start and end. One that may not pause waits for a window that is long enough."""
        calendar = self._shop.calendars[machine]
        while True:
            start = calendar.resumes(calendar.worked(earliest))
            end = calendar.end_of(start, work)
            if self._pauses[operation] or end - start == work:
                return start, end
            earliest = next(opens for opens, _ in calendar.windows() if opens > start)
