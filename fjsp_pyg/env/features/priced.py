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
    priced_excess: float  # its expected time under the machines' prices, less its least
    surcharge: float  # what the prices add to that time
    later_surcharge: float  # what they add to its job's later work
    priced_excess_load: float  # how much later than the mean its likely machines finish, under the prices
    certainty: float  # how sure it is of its machine
    regret: float  # how much more its second choice of machine costs than its favourite
    favourite_wait: float  # how long after it is ready its favourite machine is free
    favourite_queue: float  # the work of other jobs that reaches that machine before it starts
    favourite_slack: float  # how much sooner than the estimated makespan that machine finishes
    bid_slack: float  # by how much its job could beat the estimated makespan through that machine


class MachineFeatures(NamedTuple):
    price: float  # the logarithm of its price, which is higher the later it finishes
    priced_excess_load: float  # how much later than the mean it finishes, under the prices
    priced_slack: float  # how much sooner than the estimated makespan it finishes, under the prices
    priced_behind_bottleneck: float  # how much sooner than the busiest machine it finishes, under the prices
    give: float  # how readily its load leaves when its price rises
    loose_load: float  # its load that could go elsewhere
    operations_left: float  # how many operations it can expect
    forced_idle: float  # how long it must stand before a likely operation can arrive
    mean_head: float  # the mean work that its likely operations wait for
    least_after: float  # the least work that follows any of them
    mean_after: float  # the mean work that follows them
    bound_slack: float  # its slack, after that forced idle time and that least work
    supply: float  # the work that favours it and is there by the time it is free
    job_over_priced_bound: float  # how much later the longest job ends than the machines' mean finish
    target_over_latest_end: float  # the estimated makespan less the latest end so far


class PairFeatures(NamedTuple):
    reduced_cost: float  # its priced time less the operation's expected one
    priced_share: float  # how likely the operation is to get this machine, under the prices
    cost_over_rivals: float  # its cost less that on the operation's best other machine
    priced_machine_slack: float  # by how much the machine could then beat the estimated makespan
    priced_job_slack: float  # by how much the job could then beat it
    room_left: float  # from its end to the machines' mean finish
    end_over_latest: float  # its end less the latest end so far
    after_over_machine_mean: float  # the work that follows it, less the mean for the machine
    held_up: float  # how many operations of other jobs it would hold up
    held_up_work: float  # their work
    harm: float  # their delays, each cut off where another machine would serve as well
    held_up_slack: float  # the least slack that any of their jobs would then have
    duel_loss: float  # the most by which two jobs end later than if the other went first
    successor_wait: float  # how long the job would then wait for its next favourite machine
    successor_queue: float  # the work that is ahead of it there
    successor_machine_slack: float  # that machine's slack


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
