"""Moving the moment that a shop's times count from."""

import dataclasses
import datetime
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from fjsp_pyg.shop.instance_data import LAYOUTS, InstanceData
from fjsp_pyg.shop.times import Dates, to_ticks

Shop = TypeVar("Shop", bound=InstanceData)


def next_minute() -> datetime.datetime:
    """The earliest start that is not in the past."""
    return datetime.datetime.now().replace(second=0, microsecond=0) + datetime.timedelta(minutes=1)


def _turned(repeating_breaks: np.ndarray, ticks: int) -> np.ndarray:
    """A break that now crosses the end of its period goes on at the beginning."""
    asset, first, last, period = repeating_breaks.T
    start = (first - ticks) % period
    end = start + last - first
    before = np.column_stack([asset, start, np.minimum(end, period), period])
    after = np.column_stack([asset, np.zeros_like(start), end - period, period])
    return np.vstack([before, after[end > period]])


def starting_at(shop: Shop, start: datetime.datetime) -> Shop:
    """A shop with dates as it is when read with this later start: anything earlier means the start."""
    assert shop.dates is not None
    offset = shop.dates.time_of(start)
    shop = shop.refined([offset])
    ticks = to_ticks(offset, shop.ticks_per_unit)
    changes: dict[str, Any] = {}
    for field, array in shop.arrays().items():
        is_moment = [holds in ("moment", "due") for holds in LAYOUTS[field].columns]
        changes[field] = np.where(np.logical_and(is_moment, array >= 0), np.maximum(array - ticks, 0), array)
    for field in changes.keys() & {"breaks", "overtime"}:
        changes[field] = changes[field][changes[field][:, 2] > 0]
    if shop.repeating_breaks is not None:
        changes["repeating_breaks"] = _turned(shop.repeating_breaks, ticks)
    if known := shop.particulars:
        dues = enumerate(shop.array("job_due").tolist())
        stated = {job: Fraction(due, shop.ticks_per_unit) for job, due in dues if 0 <= due < ticks}
        overdue = {job: Fraction(due) - offset for job, due in {**stated, **known.overdue}.items()}
        changes["particulars"] = known._replace(overdue=overdue, options={**known.options, "start": str(start)})
    assert shop.dates is not None
    return dataclasses.replace(shop, dates=Dates(start, shop.dates.unit), has_open_start=False, **changes)


def not_in_the_past(shop: Shop) -> Shop:
    """For a first plan. A start that the user has stated is kept."""
    now = next_minute()
    return starting_at(shop, now) if shop.has_open_start and shop.dates and shop.dates.start < now else shop
