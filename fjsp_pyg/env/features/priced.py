"""Features that follow the relative ones, and see the rest of the work through machine prices.

Units and compression are those of the relative family. `prices` and `bids` define the terms. The *target* estimates the
makespan: the largest of the longest job's bound, the machines' mean finish under the priced shares, and the latest end
so far.
"""

from typing import NamedTuple

from fjsp_pyg.engine.jit.apart import apart
from fjsp_pyg.engine.jit.compile import kernel
from fjsp_pyg.engine.jit.lanes import LANES, filled, store
from fjsp_pyg.engine.shop import Shop
from fjsp_pyg.engine.state import State
from fjsp_pyg.env.features import relative
from fjsp_pyg.env.features.bids import FAR, TOLERANCE, bid_cost, conflicts, place_bids
from fjsp_pyg.env.features.columns import columns_after, compress, put
from fjsp_pyg.env.features.graph import Graph
from fjsp_pyg.env.features.price_tables import CERTAINTY, COST, FINISH, TIME
from fjsp_pyg.env.features.prices import set_prices

_FIRST_OPERATION, _FIRST_MACHINE, _FIRST_PAIR = _FIRST = relative.STOP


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


STOP = columns_after(_FIRST, OperationFeatures, MachineFeatures, PairFeatures)


class _Outlook(NamedTuple):
    """In units from the clock."""

    job_bound: float
    mean_finish: float
    last_finish: float
    latest_end: float
    target: float


@kernel
def _describe_operations(shop: Shop, graph: Graph, outlook: _Outlook) -> None:
    tables = graph.prices
    scale = 1 / shop.header[0].unit
    for node in range(graph.size[0].operations):
        bid = tables.bids[node]
        if bid.column < 0:
            for column in range(_FIRST_OPERATION, STOP[0], LANES):
                store(graph.operation_x, node, column, filled(0.0))
            continue
        time = tables.columns[TIME, bid.column]
        favourite = tables.machines[bid.machine]
        features = OperationFeatures(
            priced_excess=2 * (time - shop.operations[graph.operation_id[node]].least * scale),
            surcharge=4 * (tables.columns[COST, bid.column] - time),
            later_surcharge=bid.later_surcharge,
            priced_excess_load=tables.columns[FINISH, bid.column] - outlook.mean_finish,
            certainty=2 * tables.columns[CERTAINTY, bid.column],
            regret=2 * bid.regret,
            favourite_wait=favourite.free - bid.ready,
            favourite_queue=bid.queue,
            favourite_slack=outlook.target - favourite.finish,
            bid_slack=outlook.target - (bid.end + bid.after),
        )
        put(graph.operation_x, node, features, _FIRST_OPERATION)


@kernel
def _describe_machines(graph: Graph, outlook: _Outlook) -> None:
    tables = graph.prices
    for node in range(graph.size[0].machines):
        priced, supply = tables.machines[node], 0.0
        bid = priced.first_bid
        while bid >= 0:
            supply += tables.bids[bid].time * (tables.bids[bid].ready <= priced.free + TOLERANCE)
            bid = tables.bids[bid].next_bid
        forced_idle = max(priced.least_head - priced.free, 0)
        features = MachineFeatures(
            price=8 * priced.log_price,
            priced_excess_load=2 * (priced.finish - outlook.mean_finish),
            priced_slack=outlook.target - priced.finish,
            priced_behind_bottleneck=outlook.last_finish - priced.finish,
            give=priced.give / 8,
            loose_load=priced.load - priced.firm_load,
            operations_left=priced.count / 2,
            forced_idle=forced_idle,
            mean_head=priced.mean_head / 2,
            least_after=priced.least_after,
            mean_after=priced.mean_after / 2,
            bound_slack=outlook.target - (priced.finish + forced_idle + priced.least_after),
            supply=supply,
            job_over_priced_bound=outlook.job_bound - outlook.mean_finish,
            target_over_latest_end=outlook.target - outlook.latest_end,
        )
        put(graph.machine_x, node, features, _FIRST_MACHINE)


@kernel
def _describe_pairs(graph: Graph, outlook: _Outlook) -> None:
    size, tables = graph.size[0], graph.prices
    for row in range(size.actions):
        node, machine = graph.actions[row].operation, graph.actions[row].machine
        bid = tables.bids[node]
        priced = tables.machines[machine]
        time = tables.times[machine, bid.column]
        share = tables.shares[machine, bid.column]
        end = max(bid.ready, priced.free) + time
        against = conflicts(tables, bid, machine, time)
        goes_on = node + 1 < size.operations and tables.bids[node + 1].job == bid.job
        successor = tables.bids[node + goes_on]
        next_machine = tables.machines[successor.machine]
        features = PairFeatures(
            reduced_cost=4 * (priced.price * time - tables.columns[COST, bid.column]),
            priced_share=2 * share,
            cost_over_rivals=2 * (bid_cost(priced, bid.ready, time) - bid.cost - bid.regret * (machine == bid.machine)),
            priced_machine_slack=2 * (outlook.target - (end + priced.load - share * time)),
            priced_job_slack=outlook.target - (end + bid.after),
            room_left=outlook.mean_finish - end,
            end_over_latest=2 * (end - outlook.latest_end),
            after_over_machine_mean=bid.after - priced.mean_after,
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


@apart()
def describe(shop: Shop, state: State, graph: Graph) -> None:
    """After `relative.describe`."""
    size = graph.size[0]
    clock = state.clock[0]
    tables = graph.prices
    mean_finish = set_prices(shop, state, graph)
    place_bids(shop, graph)
    job_bound = last_finish = 0.0
    for bid in tables.bids[: size.operations]:
        job_bound = max(job_bound, bid.end + bid.after if bid.column >= 0 else 0.0)
    for priced in tables.machines[: size.machines]:
        last_finish = max(last_finish, priced.finish)
    latest_end = (clock.makespan - clock.now) / shop.header[0].unit
    outlook = _Outlook(job_bound, mean_finish, last_finish, latest_end, max(job_bound, mean_finish, latest_end))
    _describe_operations(shop, graph, outlook)
    _describe_machines(graph, outlook)
    _describe_pairs(graph, outlook)
    compress(graph, _FIRST, STOP)
