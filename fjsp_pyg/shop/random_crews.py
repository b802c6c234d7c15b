"""People, tools and outside work, drawn at random for a shop. Their numbers follow the shop's own load."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from fjsp_pyg.shop.bounds import tails
from fjsp_pyg.shop.calendars import merged, without
from fjsp_pyg.shop.instance_data import InstanceData

_MOST_PEOPLE = 500


def _with_resources(shop: InstanceData, name: str, counts: Sequence[int], **tables: Iterable[Any]) -> InstanceData:
    """`tables` are further rows, by field."""
    names = [name] if len(counts) == 1 else [f"{name} {number + 1}" for number in range(len(counts))]
    rows: dict[str, Any] = {field: np.array([*shop.array(field).tolist(), *own]) for field, own in tables.items()}
    return dataclasses.replace(
        shop,
        resource_names=(*shop.resource_names, *names),
        resource_count=np.array([*shop.array("resource_count"), *counts]),
        **rows,
    )


def _limited_machines(shop: InstanceData) -> list[int]:
    return np.flatnonzero(shop.array("machine_unlimited") == 0).tolist()


def _shifts(shop: InstanceData) -> tuple[list[list[tuple[int, int]]], int]:
    """The breaks of the shift in which all machines work, and of the one after it. Also their period."""
    rows = shop.array("repeating_breaks")
    if not len(rows := rows[rows[:, 0] < shop.num_machines]):
        return [[]], 0
    period = int(rows[0, 3])
    early = merged(rows[:, 1:3].tolist())
    usual = without([(0, period)], early)
    length = usual[0][1] - usual[0][0]
    late = without([(0, period)], [(closes % period, closes % period + length) for _, closes in usual])
    return [early, late], period


def _staffed(shop: InstanceData, rng: Generator, name: str, share: float, for_setup: bool) -> InstanceData:
    """Each machine needs one of a few people, of whom at least one is there whenever all machines are."""
    count = int(np.clip(round(share * shop.num_machines), 1, _MOST_PEOPLE))
    (shifts, period) = _shifts(shop)
    first_asset = shop.num_machines + shop.num_units
    shift = np.append(0, rng.random(count - 1) < 0.3 * (len(shifts) > 1))
    pools, needs = [], []
    for pool, machine in enumerate(_limited_machines(shop), shop.num_pools):
        skilled = [rng.choice(np.flatnonzero(shift == 0)), *rng.integers(0, count, rng.integers(2, 5))]
        pools += [(pool, len(shop.resource_names) + person) for person in skilled]
        needs.append((machine, shop.num_pools, pool, for_setup))
    absent = np.flatnonzero(rng.random(count) < 0.15)
    leave = rng.integers(0, 1 + shop.least_time.sum() // shop.num_machines, len(absent))
    return _with_resources(
        shop,
        name,
        [1] * count,
        pools=pools,
        machine_needs=needs,
        breaks=zip(first_asset + absent, leave, leave + 1 + int(5 * shop.least_time.mean())),
        repeating_breaks=[(first_asset + each, *span, period) for each in range(count) for span in shifts[shift[each]]],
    )


def outside(shop: InstanceData, rng: Generator) -> InstanceData:
    """One machine is a supplier, who takes any amount of work but is slow."""
    supplier = rng.integers(shop.num_machines)
    is_outside = shop.option_machine == supplier
    changeovers = shop.array("changeovers")
    is_sent = np.isin(np.arange(shop.num_operations), shop.option_operation[is_outside])
    return dataclasses.replace(
        shop,
        machine_unlimited=np.arange(shop.num_machines) == supplier,
        option_time=shop.option_time * np.where(is_outside, rng.integers(2, 6), 1),
        operation_pauses=shop.array("operation_pauses") | is_sent,
        changeovers=changeovers[changeovers[:, 0] != supplier],
    )


def step_releases(shop: InstanceData, rng: Generator) -> InstanceData:
    """The material for some steps comes late."""
    is_late = rng.random(shop.num_operations) < rng.uniform(0.05, 0.2)
    release = rng.integers(0, 1 + shop.least_time.sum() // shop.num_machines, shop.num_operations)
    return dataclasses.replace(shop, option_ready=(release * is_late)[shop.option_operation])


def operators(shop: InstanceData, rng: Generator) -> InstanceData:
    """Equal people, one of whom each operation needs. They are fewer than the machines that could be kept busy."""
    busiest = np.bincount(shop.option_machine, shop.option_time / np.diff(shop.option_ptr)[shop.option_operation] ** 2)
    length = max(1, busiest.max(), (tails(shop) + shop.least_time).max())
    count = round(min(shop.least_time.sum() / length, shop.num_machines) * rng.uniform(0.6, 0.95))
    needs = [(machine, shop.num_pools, shop.num_pools, False) for machine in _limited_machines(shop)]
    pools = [(shop.num_pools, len(shop.resource_names))]
    return _with_resources(shop, "Operator", [max(1, min(count, _MOST_PEOPLE))], pools=pools, machine_needs=needs)


def people(shop: InstanceData, rng: Generator) -> InstanceData:
    """People with their own skills, shifts and absences run the machines."""
    return _staffed(shop, rng, "Person", rng.uniform(0.55, 0.85), for_setup=False)


def setters(shop: InstanceData, rng: Generator) -> InstanceData:
    """A few people do the changeovers, and the setup with which each operation begins."""
    setup = (shop.least_time * rng.uniform(0, rng.uniform(0.2, 0.7), shop.num_operations)).astype(np.int64)
    shop = dataclasses.replace(shop, option_setup=setup[shop.option_operation])
    return _staffed(shop, rng, "Setter", rng.uniform(0.2, 0.4), for_setup=True)


def tools(shop: InstanceData, rng: Generator) -> InstanceData:
    """Some operations need a fixture, of which there are one or two."""
    kinds = int(np.clip(round(shop.num_machines * rng.uniform(0.2, 0.4)), 1, _MOST_PEOPLE // 2))
    held = np.flatnonzero(rng.random(shop.num_operations) < rng.uniform(0.15, 0.4))
    needs = [(each, 0, shop.num_pools + rng.integers(kinds), False) for each in held]
    pools = [(shop.num_pools + kind, len(shop.resource_names) + kind) for kind in range(kinds)]
    return _with_resources(shop, "Fixture", rng.integers(1, 3, kinds).tolist(), pools=pools, operation_needs=needs)


# In the order in which they are applied.
CREW_RULES: dict[str, Callable[[InstanceData, Generator], InstanceData]] = {
    rule.__name__: rule for rule in (outside, step_releases, operators, people, setters, tools)
}
