"""Features that follow the relative ones, and see the rest of the work through machine prices.

Units and compression are those of the relative family. `prices` and `bids` define the terms. The *target* estimates the
makespan: the largest of the longest job's bound, the machines' mean finish under the priced shares, and the latest end
so far.
"""

from typing import NamedTuple

from fjsp_pyg.env.features import relative
from fjsp_pyg.env.features.bids import FAR, bid_cost, duels, place_bids
from fjsp_pyg.env.features.columns import compress, put
from fjsp_pyg.env.features.prices import set_prices
from fjsp_pyg.env.graph import Graph
from fjsp_pyg.env.ledger import CERTAINTY, COST, FINISH, TIME
from fjsp_pyg.env.shop import Shop
from fjsp_pyg.env.state import State
from fjsp_pyg.native.jit import intp, kernel
from fjsp_pyg.native.lanes import filled, store

_FIRST_OPERATION = len(relative.OperationFeatures._fields)
_FIRST_MACHINE = len(relative.MachineFeatures._fields)
_FIRST_PAIR = len(relative.PairFeatures._fields)


class OperationFeatures(NamedTuple):
    priced_excess: float
    surcharge: float
    later_surcharge: float
    priced_excess_load: float
    certainty: float
    regret: float
    favourite_wait: float
    favourite_queue: float
    favourite_slack: float
    bid_slack: float


class MachineFeatures(NamedTuple):
    price: float
    priced_excess_load: float
    priced_slack: float
    priced_behind_bottleneck: float
    give: float
    loose_load: float
    operations_left: float
    forced_idle: float
    mean_head: float
    least_after: float
    mean_after: float
    bound_slack: float
    supply: float
    job_over_priced_bound: float
    target_over_latest_end: float


class PairFeatures(NamedTuple):
    reduced_cost: float
    priced_share: float
    cost_over_rivals: float
    priced_machine_slack: float
    priced_job_slack: float
    room_left: float
    end_over_latest: float
    after_over_machine_mean: float
    held_up: float
    held_up_work: float
    harm: float
    held_up_slack: float
    duel_loss: float
    successor_wait: float
    successor_queue: float
    successor_machine_slack: float


class _Outlook(NamedTuple):
    """In units from the clock."""

    job_bound: float
    mean_finish: float
    last_finish: float
    latest_end: float
    target: float


@kernel
def _describe_operations(shop: Shop, graph: Graph, outlook: _Outlook) -> None:
    ledger, scale = graph.ledger, 1 / shop.scale[0].unit
    for node in range(graph.size[0].operations):
        bid = ledger.bids[node]
        if bid.column < 0:
            store(graph.operation_x, node, _FIRST_OPERATION, filled(0.0))
            continue
        time, favourite = ledger.columns[TIME, bid.column], ledger.accounts[bid.machine]
        features = OperationFeatures(
            priced_excess=2 * (time - shop.operations[graph.operation_id[node]].least * scale),
            surcharge=4 * (ledger.columns[COST, bid.column] - time),
            later_surcharge=bid.later_surcharge,
            priced_excess_load=ledger.columns[FINISH, bid.column] - outlook.mean_finish,
            certainty=2 * ledger.columns[CERTAINTY, bid.column],
            regret=2 * bid.regret,
            favourite_wait=favourite.free - bid.ready,
            favourite_queue=bid.queue,
            favourite_slack=outlook.target - favourite.finish,
            bid_slack=outlook.target - (bid.end + bid.after),
        )
        put(graph.operation_x, node, features, _FIRST_OPERATION)


@kernel
def _describe_machines(graph: Graph, outlook: _Outlook) -> None:
    ledger = graph.ledger
    for node in range(graph.size[0].machines):
        account, supply = ledger.accounts[node], 0.0
        bid = account.first_bid
        while bid >= 0:
            supply += ledger.bids[bid].time * (ledger.bids[bid].ready <= account.free + 1e-3)
            bid = ledger.bids[bid].next_bid
        forced_idle = max(account.least_head - account.free, 0)
        features = MachineFeatures(
            price=8 * account.log_price,
            priced_excess_load=2 * (account.finish - outlook.mean_finish),
            priced_slack=outlook.target - account.finish,
            priced_behind_bottleneck=outlook.last_finish - account.finish,
            give=account.give / 8,
            loose_load=account.load - account.firm_load,
            operations_left=account.count / 2,
            forced_idle=forced_idle,
            mean_head=account.mean_head / 2,
            least_after=account.least_after,
            mean_after=account.mean_after / 2,
            bound_slack=outlook.target - (account.finish + forced_idle + account.least_after),
            supply=supply,
            job_over_priced_bound=outlook.job_bound - outlook.mean_finish,
            target_over_latest_end=outlook.target - outlook.latest_end,
        )
        put(graph.machine_x, node, features, _FIRST_MACHINE)


@kernel
def _describe_pairs(graph: Graph, outlook: _Outlook) -> None:
    size, ledger = graph.size[0], graph.ledger
    for row in range(size.actions):
        node, machine = graph.actions[row].operation, graph.actions[row].machine
        bid, account = ledger.bids[node], ledger.accounts[machine]
        time, share = ledger.times[machine, bid.column], ledger.shares[machine, bid.column]
        end, against = max(bid.ready, account.free) + time, duels(ledger, bid, machine, time)
        goes_on = node + 1 < size.operations and ledger.bids[node + 1].job == bid.job
        successor = ledger.bids[node + goes_on]
        next_machine = ledger.accounts[successor.machine]
        features = PairFeatures(
            reduced_cost=4 * (account.price * time - ledger.columns[COST, bid.column]),
            priced_share=2 * share,
            cost_over_rivals=2
            * (bid_cost(account, bid.ready, time) - bid.cost - bid.regret * (machine == bid.machine)),
            priced_machine_slack=2 * (outlook.target - (end + account.load - share * time)),
            priced_job_slack=outlook.target - (end + bid.after),
            room_left=outlook.mean_finish - end,
            end_over_latest=2 * (end - outlook.latest_end),
            after_over_machine_mean=bid.after - account.mean_after,
            held_up=against.rivals,
            held_up_work=against.work,
            harm=against.harm,
            held_up_slack=outlook.target - against.longest_path,
            duel_loss=2 * against.loss,
            successor_wait=(next_machine.free - end) * goes_on + FAR * (not goes_on),
            successor_queue=successor.queue * goes_on,
            successor_machine_slack=(outlook.target - next_machine.finish) * goes_on,
        )
        put(graph.pair_x, row, features, _FIRST_PAIR)


@kernel
def describe(shop: Shop, state: State, graph: Graph) -> None:
    """After `relative.describe`."""
    size, clock, ledger = graph.size[0], state.clock[0], graph.ledger
    mean_finish = set_prices(shop, state, graph)
    place_bids(shop, graph)
    job_bound = last_finish = 0.0
    for bid in ledger.bids[: size.operations]:
        job_bound = max(job_bound, bid.end + bid.after if bid.column >= 0 else 0.0)
    for account in ledger.accounts[: size.machines]:
        last_finish = max(last_finish, account.finish)
    latest_end = (clock.makespan - clock.now) / shop.scale[0].unit
    outlook = _Outlook(job_bound, mean_finish, last_finish, latest_end, max(job_bound, mean_finish, latest_end))
    _describe_operations(shop, graph, outlook)
    _describe_machines(graph, outlook)
    _describe_pairs(graph, outlook)
    compress(graph.operation_x, size.operations, intp(_FIRST_OPERATION))
    compress(graph.machine_x, size.machines, intp(_FIRST_MACHINE))
    compress(graph.pair_x, size.actions, intp(_FIRST_PAIR))
