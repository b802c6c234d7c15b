"""Families that no step has any more, but that a machine is still set up for."""

import dataclasses
from collections.abc import Collection
from typing import TypeVar

import numpy as np

from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.limits import MAX_TIME_DIGITS
from fjsp_pyg.shop.times import Time, to_ticks
from fjsp_pyg.shop.timing import lags, longest_travel

Shop = TypeVar("Shop", bound=InstanceData)
UNKNOWN_FAMILY = "(unknown)"  # from which each changeover takes its longest time


def _prohibitive_time(shop: InstanceData, longest_changeover: int) -> int:
    """That of the other forbidden changeovers, or else over twice all the work."""
    if shop.forbidden is not None:
        return int(shop.array("changeovers")[:, 3].max())
    between = longest_travel(shop) + max(longest_changeover, int(shop.array("changeovers")[:, 3].max(initial=0)))
    work = int(shop.option_time.sum() + lags(shop).sum()) + between * shop.num_operations
    latest = max(int(shop.array(field).max()) for field in ("job_ready", "job_due", "option_ready"))
    return min(2 * (work + latest) + 1, 10**MAX_TIME_DIGITS - 1)


def with_families(shop: Shop, names: Collection[str]) -> Shop:
    """With the changeovers from these families too."""
    added = sorted({*names} - {*shop.family_names, ""})
    if not added or not shop.changeover_tables:
        return shop
    index = {name: place for place, name in enumerate((*shop.family_names, *added))}
    used = set(shop.family_names)
    times: dict[tuple[int, int, int], Time] = {}
    forbidden = []
    for machine, (changeovers, barred) in enumerate(shop.changeover_tables):
        for (previous, following), time in changeovers.items():
            for source in {previous, UNKNOWN_FAMILY}.intersection(added) if following in used else ():
                key = machine, index[source], index[following]
                times[key] = max(time, times.get(key, 0))
        forbidden += [(machine, index[one], index[other]) for one, other in barred if one in added and other in used]
    shop = shop.refined(times.values())
    ticks = {key: to_ticks(time, shop.ticks_per_unit) for key, time in times.items() if time}
    ticks |= dict.fromkeys(forbidden, _prohibitive_time(shop, max(ticks.values(), default=0)))
    rows = np.array([(*key, time) for key, time in ticks.items()], np.int64).reshape(-1, 4)
    return dataclasses.replace(
        shop,
        family_names=tuple(index),
        changeovers=np.vstack([shop.array("changeovers"), rows]),
        forbidden=np.vstack([shop.array("forbidden"), np.array(forbidden, np.int64).reshape(-1, 3)]),
    )
