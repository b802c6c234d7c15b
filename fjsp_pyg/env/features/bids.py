"""Where each operation node would go if it had the shop to itself, and whom an action would hold up there."""

from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, kernel
from fjsp_pyg.engine.shop import Shop
from fjsp_pyg.env.features.graph import Graph
from fjsp_pyg.env.features.price_tables import COST, HEAD, TIME, PriceTables

FAR = 4.0  # units; stands for a rival or a second choice that does not exist
TOLERANCE = 1e-3  # units; times that are this close differ only by rounding


class Conflicts(NamedTuple):
    """An action against the bids of other jobs for its machine that would be ready before it ends."""

    rivals: float
    work: float
    harm: float  # their delays, each cut off where another machine would serve as well
    longest_path: float  # the latest that one of their jobs could then end
    loss: float  # the most by which the two jobs end later than if the rival went first


@inline
def bid_cost(priced: Any, ready: float, time: float) -> float:
    """Waiting counts half, since the machine does other work meanwhile."""
    return 0.5 * max(ready, priced.free) + priced.price * time


@inline
def _bid_for_favourite(shop: Shop, graph: Graph, node: int) -> None:
    tables = graph.prices
    bid = tables.bids[node]
    operation = shop.operations[graph.operation_id[node]]
    follows_a_bid = node > 0 and tables.bids[node - 1].job == bid.job and tables.bids[node - 1].column >= 0
    ready = tables.bids[node - 1].end if follows_a_bid else tables.columns[HEAD, bid.column]
    best = second = np.inf
    favourite = np.uint32(0)
    for option in shop.options[operation.first : operation.stop]:
        machine = np.uint32(graph.machine_node[np.uint32(option.machine)])
        cost = bid_cost(tables.machines[machine], ready, tables.times[machine, np.uint32(bid.column)])
        favourite = machine if cost < best else favourite
        second = min(second, max(best, cost))
        best = min(best, cost)
    bid.machine = favourite
    bid.ready = ready
    bid.cost = best
    bid.regret = min(second - best, FAR)
    bid.time = tables.times[favourite, bid.column]
    bid.after = (operation.least_tail - operation.least) * (1 / shop.header[0].unit)
    bid.end = max(ready, tables.machines[favourite].free) + bid.time
    surcharge = 0.0
    for column in range(np.uint32(bid.column + 1), np.uint32(bid.last_column + 1)):
        surcharge += tables.columns[COST, column] - tables.columns[TIME, column]
    bid.later_surcharge = surcharge
    bid.next_bid = tables.machines[favourite].first_bid
    tables.machines[favourite].first_bid = node


@inline
def _queue_before(tables: PriceTables, bid: Any) -> float:
    start = bid.end - bid.time
    queue = 0.0
    other = tables.machines[bid.machine].first_bid
    while other >= 0:
        rival = tables.bids[other]
        queue += rival.time * ((rival.job != bid.job) & (rival.ready <= start + TOLERANCE))
        other = rival.next_bid
    return queue


@kernel
def place_bids(shop: Shop, graph: Graph) -> None:
    """Fill in the bids, after the prices."""
    size, tables = graph.size[0], graph.prices
    for priced in tables.machines[: size.machines]:
        priced.first_bid = -1
    for node in range(size.operations):
        if tables.bids[node].column >= 0:
            _bid_for_favourite(shop, graph, node)
    for bid in tables.bids[: size.operations]:
        if bid.column >= 0:
            bid.queue = _queue_before(tables, bid)


@inline
def conflicts(tables: PriceTables, bid: Any, machine: int, time: float) -> Conflicts:
    """For the operation of `bid`, were it put on `machine`. It multiplies by `clashes`, since a branch is slower."""
    end = max(bid.ready, tables.machines[machine].free) + time
    rivals = work = harm = longest_path = 0.0
    loss = -FAR
    other = tables.machines[machine].first_bid
    while other >= 0:
        rival = tables.bids[other]
        delay = end - (rival.end - rival.time)
        clashes = (rival.job != bid.job) & (delay > TOLERANCE)
        own_harm = min(delay, rival.regret + rival.regret)
        rival_path = rival.end + own_harm + rival.after
        going_first = max(rival_path, end + bid.after)
        going_second = max(max(rival.end, bid.ready) + time + bid.after, rival.end + rival.after)
        rivals += clashes
        work += rival.time * clashes
        harm += own_harm * clashes
        longest_path = max(longest_path, rival_path * clashes)
        loss = max(loss, (going_first - going_second) * clashes - FAR * (1 - clashes))
        other = rival.next_bid
    return Conflicts(rivals, work, harm, longest_path, loss)
