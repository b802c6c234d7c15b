"""Orders that keep coming, as they do over weeks and months."""

import dataclasses

import numpy as np
from numpy.random import Generator

from fjsp_pyg.shop.arrays import components
from fjsp_pyg.shop.bounds import tails
from fjsp_pyg.shop.instance_data import NONE, InstanceData


def _open_shares(shop: InstanceData) -> np.ndarray:
    return np.array([each.open_share for each in shop.asset_calendars])


def _mean_changeovers(shop: InstanceData) -> np.ndarray:
    """By option."""
    rows = shop.array("changeovers")
    by_machine = np.bincount(rows[:, 0], rows[:, 3], shop.num_machines) / max(len(shop.family_names), 1) ** 2
    return by_machine[shop.option_machine]


def _bottleneck_load(shop: InstanceData, changeover_share: float) -> float:
    """Work is spread over the options, and over the units that could do it, by how fast they get it done."""
    open_share = _open_shares(shop)
    changeover = changeover_share * _mean_changeovers(shop)
    pace = open_share[shop.option_machine] / np.maximum(shop.option_time, 1)
    share = pace / np.add.reduceat(pace, shop.option_ptr[:-1])[shop.option_operation]
    loads = np.bincount(shop.option_machine, share * (shop.option_time + changeover), len(open_share))
    loads[np.flatnonzero(shop.array("machine_unlimited"))] = 0
    for option in range(len(share)) if shop.has_needs else ():
        demand = shop.crews.demand(option)
        for need in demand.needs:
            units = shop.num_machines + np.array(shop.crews.units_of[need.pool])
            held = changeover[option] + (demand.setup if need.for_setup else shop.option_time[option])
            loads[units] += share[option] * held / len(units)
    return (loads / open_share).max()


def _released_over(shop: InstanceData, rng: Generator, span: float, allowances: list[int]) -> InstanceData:
    """A product is due a multiple of its own work after its release, plus an allowance in mean times."""
    product = components(shop.num_jobs, shop.array("after"))
    release = (rng.uniform(-0.05, 1, shop.num_jobs).clip(0) * span)[product]
    path = np.zeros(shop.num_jobs)
    np.maximum.at(path, product, (tails(shop) + shop.least_time)[shop.job_ptr[:-1]])
    tightness = rng.uniform(1.2, 3)
    allowance = rng.choice(allowances) * shop.least_time.mean()
    lead_time = path[product] * tightness * rng.uniform(0.7, 1.3, len(path)) + allowance * rng.random(len(path))
    due = np.rint(release + lead_time / _open_shares(shop).mean()).astype(np.int64)
    due[shop.array("after")[:, 1]] = NONE
    return dataclasses.replace(shop, job_ready=np.rint(release).astype(np.int64), job_due=due)


def order_stream(shop: InstanceData, rng: Generator) -> InstanceData:
    """Products are released at a rate that loads the bottleneck by 65% to 125%, before any changeover."""
    return _released_over(shop, rng, _bottleneck_load(shop, 0) / rng.uniform(0.65, 1.25), [0, 4, 12])


def steady_stream(shop: InstanceData, rng: Generator) -> InstanceData:
    """The bottleneck can about keep up, but only if some changeovers are saved. Lead times leave room for that."""
    load = _bottleneck_load(shop, rng.uniform(0.3, 0.9))
    return _released_over(shop, rng, load / rng.uniform(0.75, 1.1), [4, 12, 30])


STREAMS = {rule.__name__: rule for rule in (order_stream, steady_stream)}
