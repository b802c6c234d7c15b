"""Each machine's remaining work over time, from the jobs' whole routes under the priced shares.

The *horizon* is the latest that a job or a machine would end on its own. Three profiles divide it into equal bins:

- The *head bound* at t is the makespan that follows from the machine's work that cannot begin before t.
- The *tail bound* at t follows from its work that has at least t of its job behind it.
- The *queue* at t is the work that would wait for it if each job were *paced*: stretched evenly to end at the horizon.

The *goal* is the largest of the horizon and these bounds. Times count from the clock, in units of the mean least time.
"""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, kernel, uint32
from fjsp_pyg.engine.jit.lanes import LANES, filled, larger, load, smaller, store
from fjsp_pyg.engine.shop import Shop
from fjsp_pyg.env.features.graph import Graph
from fjsp_pyg.env.features.price_tables import BINS, HEAD, PACED, PROFILE_ROWS, TAIL, TIME, PriceTables

# The first rows of the profiles in `PriceTables.profiles`, and then the rows that have one number for each machine.
HEAD_BOUND, TAIL_BOUND, QUEUE = 0, BINS, 2 * BINS
FREE, LEAST_AFTER, MOST_BY_HEAD, MOST_BY_TAIL, OVERRUN, STARVED = range(3 * BINS, PROFILE_ROWS)
LEAST_SHARE = 0.05  # smaller ones are left out, which spares most options of a flexible shop
_LEAST_WORK = 0.2  # less than this gives no bound, or an empty bin would


class Place(NamedTuple):
    """A time, between one bin and the next."""

    bin: int
    onward: np.float32


class Scale(NamedTuple):
    horizon: float
    bins_per_unit: float
    goal: float


@inline
def place(time: float, bins_per_unit: float) -> Place:
    exact = np.float32(min(max(time * bins_per_unit, 0.0), BINS - 1.001))
    whole = np.int32(exact)
    return Place(uint32(whole), exact - np.float32(whole))


@inline
def value_at(profiles: np.ndarray, profile: int, machine: int, at: Place) -> float:
    before = profiles[profile + at.bin, machine]
    return before + at.onward * (profiles[profile + at.bin + 1, machine] - before)


@inline
def _add(profiles: np.ndarray, profile: int, machine: int, at: Place, work: float) -> None:
    profiles[profile + at.bin, machine] += work - work * at.onward
    profiles[profile + at.bin + 1, machine] += work * at.onward


@inline
def begins_route(tables: PriceTables, node: int) -> bool:
    """Whether the node is its job's next operation."""
    bid, before = tables.bids[node], tables.bids[max(node - 1, 0)]
    return bid.column >= 0 and (node == 0 or before.job != bid.job or before.column < 0)


@kernel
def _add_route(shop: Shop, graph: Graph, node: int, horizon: float, bins_per_unit: float) -> None:
    tables = graph.prices
    bid = graph.prices.bids[node]
    columns, profiles = tables.columns, tables.profiles
    ready = columns[HEAD, bid.column]
    stretch = (horizon - ready) / (columns[TIME, bid.column] + columns[TAIL, bid.column] + 1e-3)
    for column in range(uint32(bid.column), uint32(bid.last_column + 1)):
        operation = shop.operations[graph.operation_id[node] + column - bid.column]
        columns[PACED, column] = ready + (columns[HEAD, column] - ready + columns[TIME, column] / 2) * stretch
        head, tail = place(columns[HEAD, column], bins_per_unit), place(columns[TAIL, column], bins_per_unit)
        paced = place(columns[PACED, column], bins_per_unit)
        for option in shop.options[operation.first : operation.stop]:
            machine = uint32(graph.machine_node[uint32(option.machine)])
            if tables.shares[machine, column] > LEAST_SHARE:
                work = tables.shares[machine, column] * tables.times[machine, column]
                _add(profiles, HEAD_BOUND, machine, head, work)
                _add(profiles, TAIL_BOUND, machine, tail, work)
                _add(profiles, QUEUE, machine, paced, work)


@kernel
def _accumulate(profiles: np.ndarray, first: int, bin_width: float) -> None:
    """Turn the work in each bin into the profiles, for one vector of machines."""
    free, least_after = load(profiles, FREE, first), load(profiles, LEAST_AFTER, first)
    head_work = tail_work = most_by_head = most_by_tail = starved = filled(0.0)
    for row in range(BINS - 1, -1, -1):
        head_work = head_work + load(profiles, HEAD_BOUND + row, first)
        tail_work = tail_work + load(profiles, TAIL_BOUND + row, first)
        by_head = larger(free, row * bin_width) + head_work + least_after
        by_tail = free + tail_work + row * bin_width
        store(profiles, HEAD_BOUND + row, first, by_head)
        store(profiles, TAIL_BOUND + row, first, by_tail)
        most_by_head = larger(most_by_head, by_head * smaller(head_work * (1 / _LEAST_WORK), 1.0))
        most_by_tail = larger(most_by_tail, by_tail * smaller(tail_work * (1 / _LEAST_WORK), 1.0))
    queue = free
    for row in range(BINS):
        balance = queue + load(profiles, QUEUE + row, first) - bin_width
        queue = larger(balance, 0.0)
        starved = starved + (queue - balance)
        store(profiles, QUEUE + row, first, queue)
    store(profiles, MOST_BY_HEAD, first, most_by_head)
    store(profiles, MOST_BY_TAIL, first, most_by_tail)
    store(profiles, OVERRUN, first, queue)
    store(profiles, STARVED, first, starved)


@kernel
def fill_profiles(shop: Shop, graph: Graph) -> Scale:
    """After the prices and the bids."""
    size = graph.size[0]
    tables = graph.prices
    profiles = graph.prices.profiles
    for first in range(0, size.machines, LANES):
        for row in range(len(profiles)):
            store(profiles, row, first, filled(0.0))
    horizon = 1e-3
    for machine in range(size.machines):
        priced = tables.machines[machine]
        profiles[FREE, machine], profiles[LEAST_AFTER, machine] = priced.free, priced.least_after
        horizon = max(horizon, priced.finish)
    for bid in tables.bids[: size.operations]:
        horizon = max(horizon, bid.end + bid.after if bid.column >= 0 else 0.0)
    bins_per_unit = (BINS - 1) / horizon
    goal = horizon
    for node in range(size.operations):
        if begins_route(tables, node):
            _add_route(shop, graph, node, horizon, bins_per_unit)
    for first in range(0, size.machines, LANES):
        _accumulate(profiles, first, 1 / bins_per_unit)
    for machine in range(size.machines):
        for row in (MOST_BY_HEAD, MOST_BY_TAIL):
            profiles[row, machine] = max(profiles[row, machine], tables.machines[machine].finish)
            goal = max(goal, profiles[row, machine])
    return Scale(horizon, bins_per_unit, goal)
