"""Where each operation node would go if it had the shop to itself, and whom an action would hold up there."""

from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.env.graph import Graph
from fjsp_pyg.env.ledger import COST, HEAD, TIME, Ledger
from fjsp_pyg.env.shop import Shop
from fjsp_pyg.native.jit import inline, kernel

FAR = 4.0  # units; stands for a rival or a second choice that does not exist


class Duels(NamedTuple):
    """An action against the bids of other jobs for its machine that would be ready before it ends."""

    rivals: float
    work: float
    harm: float  # their delays, each cut off where another machine would serve as well
    longest_path: float  # the latest that one of their jobs could then end
    loss: float  # the most by which the two jobs end later than if the rival went first


@inline
def bid_cost(account: Any, ready: float, time: float) -> float:
    """Waiting counts half, since the machine does other work meanwhile."""
    return 0.5 * max(ready, account.free) + account.price * time


@kernel
def place_bids(shop: Shop, graph: Graph) -> None:
    """Fill in the ledger's bids, after the prices."""
    size, ledger, scale = graph.size[0], graph.ledger, 1 / shop.scale[0].unit
    bids, accounts = ledger.bids, ledger.accounts
    for account in accounts[: size.machines]:
        account.first_bid = -1
    for node in range(size.operations):
        bid, operation = bids[node], shop.operations[graph.operation_id[node]]
        if bid.column < 0:
            continue
        follows = node > 0 and bids[node - 1].job == bid.job and bids[node - 1].column >= 0
        ready = bids[node - 1].end if follows else ledger.columns[HEAD, bid.column]
        best = second = np.inf
        favourite = np.uint32(0)
        for option in shop.options[operation.first : operation.stop]:
            machine = np.uint32(graph.machine_node[np.uint32(option.machine)])
            cost = bid_cost(accounts[machine], ready, ledger.times[machine, np.uint32(bid.column)])
            favourite = machine if cost < best else favourite
            best, second = min(best, cost), min(second, max(best, cost))
        bid.machine, bid.ready, bid.cost, bid.regret = favourite, ready, best, min(second - best, FAR)
        bid.time, bid.after = ledger.times[favourite, bid.column], (operation.least_tail - operation.least) * scale
        bid.end = max(ready, accounts[favourite].free) + bid.time
        surcharge = 0.0
        for column in range(np.uint32(bid.column + 1), np.uint32(bid.last_column + 1)):
            surcharge += ledger.columns[COST, column] - ledger.columns[TIME, column]
        bid.later_surcharge = surcharge
        bid.next_bid, accounts[favourite].first_bid = accounts[favourite].first_bid, node
    for node in range(size.operations):
        if bids[node].column >= 0:
            bids[node].queue = _queue(ledger, bids[node])


@inline
def _queue(ledger: Ledger, bid: Any) -> float:
    """The work of other jobs that would reach a bid's machine before it starts there."""
    queue, other, start = 0.0, ledger.accounts[bid.machine].first_bid, bid.end - bid.time
    while other >= 0:
        rival = ledger.bids[other]
        queue += rival.time * ((rival.job != bid.job) & (rival.ready <= start + 1e-3))
        other = rival.next_bid
    return queue


@inline
def duels(ledger: Ledger, bid: Any, machine: int, time: float) -> Duels:
    """For the operation of `bid`, were it put on `machine`."""
    account = ledger.accounts[machine]
    end, other = max(bid.ready, account.free) + time, account.first_bid
    rivals = work = harm = longest = 0.0
    loss = -FAR
    while other >= 0:
        rival = ledger.bids[other]
        delay = end - (rival.end - rival.time)
        clashes = (rival.job != bid.job) & (delay > 1e-3)
        hurt = min(delay, rival.regret + rival.regret)
        path = rival.end + hurt + rival.after
        lost = max(path, end + bid.after) - max(max(rival.end, bid.ready) + time + bid.after, rival.end + rival.after)
        rivals += clashes
        work, harm = work + rival.time * clashes, harm + hurt * clashes
        longest, loss = max(longest, path * clashes), max(loss, lost * clashes - FAR * (1 - clashes))
        other = rival.next_bid
    return Duels(rivals, work, harm, longest, loss)
