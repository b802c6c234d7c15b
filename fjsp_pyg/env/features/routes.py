"""Features that follow the contested ones, and see what awaits each job on its whole route, beyond the window.

`profiles` defines the terms. Units and compression are those of the relative family.
"""

from typing import NamedTuple

from fjsp_pyg.engine.jit.apart import apart
from fjsp_pyg.engine.jit.compile import inline, kernel, uint32
from fjsp_pyg.engine.jit.lanes import LANES, filled, store
from fjsp_pyg.engine.shop import Shop
from fjsp_pyg.engine.state import State
from fjsp_pyg.env.features import contested
from fjsp_pyg.env.features.columns import columns_after, compress, put
from fjsp_pyg.env.features.graph import Graph
from fjsp_pyg.env.features.price_tables import HEAD, PACED, TAIL, TIME
from fjsp_pyg.env.features.profiles import (
    HEAD_BOUND,
    LEAST_SHARE,
    MOST_BY_HEAD,
    MOST_BY_TAIL,
    OVERRUN,
    QUEUE,
    STARVED,
    TAIL_BOUND,
    Scale,
    begins_route,
    fill_profiles,
    place,
    value_at,
)

_FIRST_OPERATION, _FIRST_MACHINE, _FIRST_PAIR = _FIRST = contested.STOP
_TIGHTNESS = 0  # a column of `graph.notes`: how nearly a machine's own bound decides the goal


class OperationFeatures(NamedTuple):
    head_slack: float  # its machines' slack, for the work that can reach them no sooner than it
    tail_slack: float  # their slack, for the work that has at least as much after it
    head_pressure: float  # its job's later work that has little head slack
    tail_pressure: float  # its job's later work that has little tail slack
    later_queues: float  # the queues that its job will meet
    queued_slack: float  # its job's slack, if it had to wait for half of those
    next_queues: float  # those queues, with the nearer counting for more
    next_tight_work: float  # its job's work on machines without slack, with the nearer counting for more
    feeds_overrun: float  # its job's later work for machines that would overrun, and have no queue when it comes
    last_tight_work: float  # its job's work on machines without slack, with the last counting for more
    last_overrun: float  # its job's work on machines that would overrun, with the last counting for more


class MachineFeatures(NamedTuple):
    head_bound_slack: float  # its slack, given when its work can reach it
    tail_bound_slack: float  # its slack, given what follows its work
    head_bound_over_finish: float  # what the former adds to its finish
    tail_bound_over_finish: float  # what the latter adds to its finish
    overrun: float  # its queue at the horizon
    starved: float  # the time until then for which it would have no work
    goal_over_horizon: float  # the estimated makespan less that horizon


class PairFeatures(NamedTuple):
    machine_tail_slack: float  # the machine's slack, for the work that has at least as much after it
    queue_after: float  # the machine's expected queue, shortly after the action's end


STOP = columns_after(_FIRST, OperationFeatures, MachineFeatures, PairFeatures)


class _Met(NamedTuple):
    """What an operation meets at its machines, as means over its shares."""

    head_slack: float
    tail_slack: float
    queue: float
    tightness: float
    overrun: float


@inline
def _tightness(slack: float) -> float:
    """One without slack, and a half at two units of it."""
    return 4 / (4 + max(slack, 0.0) ** 2)


@inline
def _met(shop: Shop, graph: Graph, index: int, column: int, scale: Scale) -> _Met:
    tables = graph.prices
    operation = shop.operations[index]
    head = place(tables.columns[HEAD, column], scale.bins_per_unit)
    tail = place(tables.columns[TAIL, column], scale.bins_per_unit)
    paced = place(tables.columns[PACED, column], scale.bins_per_unit)
    total = by_head = by_tail = queue = tightness = overrun = 0.0
    for option in shop.options[operation.first : operation.stop]:
        machine = uint32(graph.machine_node[uint32(option.machine)])
        share = tables.shares[machine, column]
        if share > LEAST_SHARE:
            total += share
            by_head += share * value_at(tables.profiles, HEAD_BOUND, machine, head)
            by_tail += share * value_at(tables.profiles, TAIL_BOUND, machine, tail)
            queue += share * value_at(tables.profiles, QUEUE, machine, paced)
            tightness += share * graph.notes[machine, _TIGHTNESS]
            overrun += share * tables.profiles[OVERRUN, machine]
    mean = 1 / max(total, LEAST_SHARE)
    return _Met(scale.goal - by_head * mean, scale.goal - by_tail * mean, queue * mean, tightness, overrun)


@kernel
def _describe_route(shop: Shop, graph: Graph, first: int, scale: Scale) -> None:
    """From the job's last operation back to its next, which is the node `first`."""
    tables = graph.prices
    bid = graph.prices.bids[first]
    head_pressure = tail_pressure = later_queues = next_queues = 0.0
    next_tight_work = feeds_overrun = last_tight_work = last_overrun = 0.0
    for ahead in range(bid.last_column - bid.column, -1, -1):
        node = first + ahead
        column = uint32(bid.column + ahead)
        met = _met(shop, graph, graph.operation_id[first] + ahead, column, scale)
        if node < graph.size[0].operations and tables.bids[node].job == bid.job:
            path = tables.bids[node].end + tables.bids[node].after + later_queues / 2
            features = OperationFeatures(
                head_slack=met.head_slack,
                tail_slack=met.tail_slack,
                head_pressure=head_pressure,
                tail_pressure=tail_pressure,
                later_queues=later_queues / 4,
                queued_slack=(scale.goal - path) / 2,
                next_queues=next_queues,
                next_tight_work=next_tight_work,
                feeds_overrun=feeds_overrun,
                last_tight_work=last_tight_work,
                last_overrun=last_overrun,
            )
            put(graph.operation_x, node, features, _FIRST_OPERATION)
        time = tables.columns[TIME, column]
        lastness = 4 / (4 + tables.columns[TAIL, column])
        head_pressure += time * _tightness(met.head_slack)
        tail_pressure += time * _tightness(met.tail_slack)
        later_queues += met.queue
        next_queues = 0.75 * next_queues + 0.25 * met.queue
        next_tight_work = (next_tight_work + time * met.tightness) * (4 / (4 + time))
        feeds_overrun = 0.9 * feeds_overrun + time * met.overrun / (1 + met.queue)
        last_tight_work += time * met.tightness * lastness
        last_overrun += time * met.overrun * lastness


@kernel
def _describe_machines(graph: Graph, scale: Scale) -> None:
    profiles = graph.prices.profiles
    for node in range(graph.size[0].machines):
        by_head, by_tail = profiles[MOST_BY_HEAD, node], profiles[MOST_BY_TAIL, node]
        finish = graph.prices.machines[node].finish
        graph.notes[node, _TIGHTNESS] = _tightness(scale.goal - max(by_head, by_tail))
        features = MachineFeatures(
            head_bound_slack=scale.goal - by_head,
            tail_bound_slack=scale.goal - by_tail,
            head_bound_over_finish=by_head - finish,
            tail_bound_over_finish=by_tail - finish,
            overrun=float(profiles[OVERRUN, node]),
            starved=profiles[STARVED, node] / 2,
            goal_over_horizon=scale.goal - scale.horizon,
        )
        put(graph.machine_x, node, features, _FIRST_MACHINE)


@kernel
def _describe_pairs(graph: Graph, scale: Scale) -> None:
    tables = graph.prices
    for row in range(graph.size[0].actions):
        bid = tables.bids[graph.actions[row].operation]
        machine = graph.actions[row].machine
        end = max(bid.ready, tables.machines[machine].free) + tables.times[machine, bid.column]
        by_tail = value_at(tables.profiles, TAIL_BOUND, machine, place(bid.after, scale.bins_per_unit))
        features = PairFeatures(
            machine_tail_slack=scale.goal - by_tail,
            queue_after=float(value_at(tables.profiles, QUEUE, machine, place(end + 1, scale.bins_per_unit))),
        )
        put(graph.pair_x, row, features, _FIRST_PAIR)


@apart()
def describe(shop: Shop, state: State, graph: Graph) -> None:
    """After `contested.describe`."""
    scale = fill_profiles(shop, graph)
    _describe_machines(graph, scale)
    for node in range(graph.size[0].operations):
        if graph.prices.bids[node].column < 0:
            for column in range(_FIRST_OPERATION, STOP[0], LANES):
                store(graph.operation_x, node, column, filled(0.0))
        elif begins_route(graph.prices, node):
            _describe_route(shop, graph, node, scale)
    _describe_pairs(graph, scale)
    compress(graph, _FIRST, STOP)
