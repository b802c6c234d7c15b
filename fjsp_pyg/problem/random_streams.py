"""Orders that keep coming, as they do over weeks and months."""

import dataclasses

import numpy as np
from numpy.random import Generator

from fjsp_pyg.problem.arrays import components
from fjsp_pyg.problem.bounds import tails
from fjsp_pyg.problem.instance_data import NONE, InstanceData


def _elapsed_loads(shop: InstanceData, open_share: np.ndarray) -> np.ndarray:
    """By asset. Work is spread over the options, and over the units that could do it, by how fast they get it done."""
    pace = open_share[shop.option_machine] / np.maximum(shop.option_time, 1)
    share = pace / np.add.reduceat(pace, shop.option_ptr[:-1])[shop.option_operation]
    loads = np.bincount(shop.option_machine, share * shop.option_time, len(open_share))
    loads[np.flatnonzero(shop.array("machine_unlimited"))] = 0
    for option in range(len(share)) if shop.has_needs else ():
        demand = shop.crews.demand(option)
        for need in demand.needs:
            units = shop.num_machines + np.array(shop.crews.units_of[need.pool])
            loads[units] += share[option] * (demand.setup if need.for_setup else shop.option_time[option]) / len(units)
    return loads / open_share


def order_stream(shop: InstanceData, rng: Generator) -> InstanceData:
    """Products are released at a rate that loads the bottleneck by 65% to 125%, and are due a lead time later."""
    open_share = np.array([each.cycle_work / each.period if each.period else 1 for each in shop.asset_calendars])
    span = _elapsed_loads(shop, open_share).max() / rng.uniform(0.65, 1.25)
    product = components(shop.num_jobs, shop.array("after"))
    release = (rng.uniform(-0.05, 1, shop.num_jobs).clip(0) * span)[product]
    path = np.zeros(shop.num_jobs)
    np.maximum.at(path, product, (tails(shop) + shop.least_time)[shop.job_ptr[:-1]])
    tightness, allowance = rng.uniform(1.2, 3), rng.choice([0, 4, 12]) * shop.least_time.mean()
    lead_time = path[product] * tightness * rng.uniform(0.7, 1.3, len(path)) + allowance * rng.random(len(path))
    due = np.rint(release + lead_time / open_share.mean()).astype(np.int64)
    due[shop.array("after")[:, 1]] = NONE
    return dataclasses.replace(shop, job_ready=np.rint(release).astype(np.int64), job_due=due)
