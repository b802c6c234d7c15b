"""The rules of real shops, drawn at random for a plain one. Their sizes follow the shop's own times."""

import dataclasses
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from fjsp_pyg.shop.bounds import tails
from fjsp_pyg.shop.instance_data import NONE, InstanceData
from fjsp_pyg.shop.limits import MAX_ENTRIES


def _whole(values: np.ndarray) -> np.ndarray:
    return np.rint(values).astype(np.int64)


def assembly(shop: InstanceData, rng: Generator) -> InstanceData:
    """Jobs form products of up to seven. Most are trees of parts; in some, one part also goes to a second job."""
    after = []
    first = 0
    largest = int(rng.integers(2, 8))
    splits = rng.choice([0, 0, 0.5])
    while first < shop.num_jobs:
        stop = min(shop.num_jobs, first + int(rng.integers(1 + largest // 3, largest + 1)))
        for part in range(first, stop - 1):
            after += [(rng.integers(part + 1, stop), part) for _ in range(1 + (rng.random() < splits))]
        first = stop
    return dataclasses.replace(shop, after=np.array(after))


def changeovers(shop: InstanceData, rng: Generator) -> InstanceData:
    """Families belong to jobs or to single operations. The matrices are uneven, and may depend on a direction."""
    count = int(rng.choice([3, 4, 6, 10, min(shop.num_jobs + 1, 25)]))
    count = min(count, int((MAX_ENTRIES / shop.num_machines) ** 0.5))
    family = rng.integers(0, count, shop.num_jobs)[shop.operation_job]
    if rng.random() < 0.25:
        family = rng.integers(NONE, count, shop.num_operations)
    mean = shop.least_time.mean() * np.exp(rng.uniform(np.log(0.15), np.log(1.5)))
    rows = []
    share = rng.choice([0.4, 0.7, 1, 1])
    directed = rng.random() < 0.4
    previous, following = np.nonzero(~np.eye(count, dtype=bool))
    for machine in np.flatnonzero(rng.random(shop.num_machines) < share):
        size = 2 * ((following - previous) % count) / count if directed else rng.uniform(0.3, 1.7, len(previous))
        rows.append(np.stack([np.full(len(size), machine), previous, following, 1 + _whole(mean * size)], 1))
    return dataclasses.replace(
        shop,
        family_names=tuple(f"F{number + 1}" for number in range(count)),
        operation_family=family,
        machine_family=rng.integers(NONE, count, shop.num_machines) if rng.random() < 0.5 else None,
        changeovers=np.vstack(rows) if rows else None,
    )


def shifts(shop: InstanceData, rng: Generator) -> InstanceData:
    """One, two or three shifts a day, perhaps with weekends and some maintenance. Some operations may not pause."""
    shift = int(max(4, shop.least_time.mean() * rng.uniform(2.5, 9)))
    day, days = 3 * shift, rng.choice([5, 5, 6, 7])
    usual, today = rng.integers(1, 4), rng.integers(0, days)
    shifts_a_day = np.where(rng.random(shop.num_machines) < 0.6, usual, rng.integers(1, 4, shop.num_machines))
    repeating = []
    for machine, worked in enumerate(shifts_a_day):
        for number in range(7):
            closes = worked * shift if (today + number) % 7 < days else 0
            if closes < day:
                repeating.append((machine, number * day + closes, (number + 1) * day, 7 * day))
    serviced = np.flatnonzero(rng.random(shop.num_machines) < 0.2)
    start = rng.integers(0, 5 * day, len(serviced))
    fits = np.maximum.reduceat(shop.option_time, shop.option_ptr[:-1]) <= shift
    return dataclasses.replace(
        shop,
        repeating_breaks=np.array(repeating),
        breaks=np.stack([serviced, start, start + rng.integers(1, shift, len(serviced))], 1),
        operation_pauses=~fits | (rng.random(len(fits)) >= rng.choice([0, 0.1, 0.4])),
    )


def lags(shop: InstanceData, rng: Generator) -> InstanceData:
    """Some operations need to cool or dry."""
    lag = rng.uniform(0, shop.least_time.mean() * rng.uniform(0.3, 3), shop.num_operations)
    return dataclasses.replace(shop, operation_lag=_whole(lag * (rng.random(len(lag)) < rng.uniform(0.1, 0.6))))


def transport(shop: InstanceData, rng: Generator) -> InstanceData:
    """Machines stand at random places on a floor with aisles."""
    place = rng.random((shop.num_machines, 2)) * shop.least_time.mean() * rng.uniform(0.1, 0.8)
    time = np.ceil(np.abs(place[:, None] - place).sum(2)).astype(np.int64)
    origin, target = np.nonzero(time)
    return dataclasses.replace(shop, transport=np.stack([origin, target, time[origin, target]], 1))


def due_dates(shop: InstanceData, rng: Generator) -> InstanceData:
    """A product is due some multiple of its own work after its release, plus a share of the shop's load."""
    last = shop.job_ptr[1:] - 1
    parts = shop.array("after")[:, 1]
    open_share = np.mean([each.open_share for each in shop.calendars])
    load = shop.least_time.sum() / shop.num_machines / open_share
    tail = tails(shop)
    path = (tail + shop.least_time)[shop.job_ptr[:-1]] - tail[last]
    release = shop.job_ready
    if rng.random() < 0.4:
        arrives = rng.random(shop.num_jobs) < rng.uniform(0.4, 1)
        release = np.maximum(release, _whole(arrives * rng.uniform(0, load * rng.uniform(0.3, 0.9), shop.num_jobs)))
    ready = release.copy()
    for job in shop.job_order:
        if job in shop.parts:
            ready[job] = max(ready[job], *(ready[part] + path[part] / open_share for part in shop.parts[job]))
    spread = rng.choice([0, 0.3, 0.6, 1]) * load * rng.random(shop.num_jobs)
    due = _whole(ready + rng.uniform(1.1, 1.8) * path / open_share + spread)
    due[parts] = NONE
    weights = [[1], [1, 2, 2, 2, 4], [1, 1, 2, 3, 5], range(1, 11)][rng.integers(4)]
    return dataclasses.replace(shop, job_ready=release, job_due=due, job_weight=rng.choice(weights, shop.num_jobs))


# In the order in which they are applied: due dates allow for all the others.
RULES: dict[str, Callable[[InstanceData, Generator], InstanceData]] = {
    rule.__name__: rule for rule in (assembly, changeovers, shifts, lags, transport, due_dates)
}
