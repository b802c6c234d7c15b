"""The tables of any length that all shops of a batch share, while they are being filled."""

from fractions import Fraction

import numpy as np

from fjsp_pyg.engine.shop import CALENDAR, NEED, NEVER, WINDOW
from fjsp_pyg.shop.calendars import Calendar


class Pool:
    """An array that grows at its end."""

    def __init__(self, dtype: np.dtype) -> None:
        self._parts = [np.zeros(0, dtype)]
        self.size = 0

    def add(self, values: np.ndarray) -> int:
        self._parts.append(values)
        self.size += len(values)
        return self.size - len(values)

    def array(self) -> np.ndarray:
        return np.concatenate(self._parts)


class Pools:
    def __init__(self) -> None:
        self.calendars = Pool(CALENDAR)
        self.windows = Pool(WINDOW)
        self.numbers = Pool(np.dtype(np.int64))
        self.needs = Pool(NEED)
        self.calendars.add(np.zeros(1, CALENDAR))  # stands for having no breaks
        self._places: dict[tuple[Calendar, int | Fraction], int] = {}

    def place_of(self, calendar: Calendar, resolution: int | Fraction) -> int:
        """In the table of calendars, to which it is added if it is new."""
        if calendar.has_breaks and (calendar, resolution) not in self._places:
            self._places[calendar, resolution] = self._add(calendar, resolution)
        return self._places.get((calendar, resolution), 0)

    def _add(self, calendar: Calendar, resolution: int | Fraction) -> int:
        own, row = np.zeros(len(calendar.opens) + bool(calendar.period), WINDOW), np.zeros(1, CALENDAR)
        for field, times in (("opens", calendar.opens), ("closes", calendar.closes)):
            repeat = [times[calendar.cycle] + calendar.period] if calendar.period else []
            own[field] = [time if time == NEVER else time // resolution for time in times + repeat]
        first = self.windows.add(own)
        bits = (int(own["opens"][-1]) // (4 * len(own))).bit_length()
        buckets = np.arange((own["opens"][-1] >> bits) + 1) << bits
        row["last_window"], row["cycle_window"] = first + len(own) - 1, first + calendar.cycle
        row["cycle_start"] = calendar.cycle_start // resolution if calendar.period else NEVER
        row["period"], row["cycle_work"] = calendar.period // resolution, calendar.cycle_work // resolution
        row["buckets"] = self.numbers.add(first + np.searchsorted(own["closes"], buckets, "right"))
        row["bucket_bits"], row["last_bucket"] = bits, len(buckets) - 1
        return self.calendars.add(row)
