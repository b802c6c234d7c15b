"""Features that follow the priced ones, for machines that choose in turn and may wait.

They give each action its standing under the dispatching rules, the claims of other machines on its job, and what it
would cost the *coming* operations: those that bid for its machine but are not yet their job's next. Units and
compression are those of the relative family.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.apart import apart
from fjsp_pyg.engine.jit.compile import inline, kernel
from fjsp_pyg.engine.shop import Shop
from fjsp_pyg.engine.state import State
from fjsp_pyg.env.features import priced
from fjsp_pyg.env.features.bids import FAR, TOLERANCE
from fjsp_pyg.env.features.columns import columns_after, compress, put
from fjsp_pyg.env.features.graph import Graph, group_stop
from fjsp_pyg.env.features.price_tables import PriceTables

_, _FIRST_MACHINE, _FIRST_PAIR = _FIRST = priced.STOP
# Columns of `graph.notes`, each over a machine's actions.
_SHORTEST, _MOST_OPERATIONS, _FIRST_ARRIVAL, _FIRST_END, _TURN = range(5)


class OperationFeatures(NamedTuple):
    pass


class MachineFeatures(NamedTuple):
    own_horizon: float  # the earliest end of any of its actions
    latest_in_turn: float  # how late it chooses among the machines


class PairFeatures(NamedTuple):
    time_over_shortest: float  # its time less the shortest among the machine's actions, as for SPT
    operations_behind_most: float  # how many fewer operations its job has left than any at the machine, as for MOPNR
    arrival_after_first: float  # how much later its job was free than the first at the machine, as for FIFO
    start_after_first: float  # how much later it would start than the machine's earliest action
    work_over_time: float  # the root of the work that follows it over its time, as for MWKR against SPT
    earlier_share: float  # how likely the operation is to get a machine of an earlier turn
    later_share: float  # how likely it is to get one of a later turn
    coming_harm: float  # the delays that it would cause to operations on their way to the machine
    coming_loss: float  # the most by which two jobs end later than if such an operation went first
    coming_gap: float  # from its end to the first such arrival


STOP = columns_after(_FIRST, OperationFeatures, MachineFeatures, PairFeatures)


class _Coming(NamedTuple):
    """An action against the coming operations of other jobs."""

    harm: float  # their delays, each cut off where another machine would serve as well
    loss: float  # the most by which the two jobs end later than if the coming one went first
    gap: float  # from the action's end to the first arrival


@inline
def _against_coming(tables: PriceTables, bid: Any, machine: int, time: float, end: float) -> _Coming:
    harm = 0.0
    loss = -FAR
    gap = FAR
    other = tables.machines[machine].first_bid
    while other >= 0:
        rival = tables.bids[other]
        is_coming = other > 0 and tables.bids[other - 1].job == rival.job and tables.bids[other - 1].column >= 0
        if is_coming and rival.job != bid.job:
            delay = end - (rival.end - rival.time)
            gap = min(gap, -delay)
            if delay > TOLERANCE:
                own_harm = min(delay, 2 * rival.regret)
                going_first = max(rival.end + own_harm + rival.after, end + bid.after)
                going_second = max(max(rival.end, bid.ready) + time + bid.after, rival.end + rival.after)
                harm += own_harm
                loss = max(loss, going_first - going_second)
        other = rival.next_bid
    return _Coming(harm, loss, gap)


@inline
def _operations_left(shop: Shop, state: State, job: int) -> int:
    return shop.jobs[job].stop - state.jobs[job].next


@kernel
def _note_best_actions(shop: Shop, state: State, graph: Graph) -> None:
    tables = graph.prices
    scale = 1 / shop.header[0].unit
    for note in graph.notes[: graph.size[0].machines]:
        note[_SHORTEST] = note[_FIRST_ARRIVAL] = note[_FIRST_END] = np.inf
        note[_MOST_OPERATIONS], note[_TURN] = 0, -1
    for action in graph.actions[: graph.size[0].actions]:
        note = graph.notes[action.machine]
        bid = tables.bids[action.operation]
        time = tables.times[action.machine, bid.column]
        note[_SHORTEST] = min(note[_SHORTEST], time)
        note[_MOST_OPERATIONS] = max(note[_MOST_OPERATIONS], _operations_left(shop, state, bid.job))
        note[_FIRST_ARRIVAL] = min(note[_FIRST_ARRIVAL], (state.jobs[bid.job].free - state.clock[0].now) * scale)
        note[_FIRST_END] = min(note[_FIRST_END], max(bid.ready, tables.machines[action.machine].free) + time)
        note[_TURN] = action.turn


@kernel
def _describe_pairs(shop: Shop, state: State, graph: Graph) -> None:
    tables = graph.prices
    scale = 1 / shop.header[0].unit
    count = graph.size[0].actions
    first = 0
    while first < count:
        stop = group_stop(graph.actions, first, count)
        bid = tables.bids[graph.actions[first].operation]
        arrival = (state.jobs[bid.job].free - state.clock[0].now) * scale
        for row in range(first, stop):
            machine, turn = graph.actions[row].machine, graph.actions[row].turn
            note = graph.notes[machine]
            free = tables.machines[machine].free
            time = tables.times[machine, bid.column]
            start = max(bid.ready, free)
            earlier_share = later_share = 0.0
            for other in graph.actions[first:stop]:
                share = tables.shares[other.machine, bid.column]
                earlier_share += share * (other.turn < turn)
                later_share += share * (other.turn > turn)
            coming = _against_coming(tables, bid, machine, time, start + time)
            features = PairFeatures(
                time_over_shortest=2 * (time - note[_SHORTEST]),
                operations_behind_most=(note[_MOST_OPERATIONS] - _operations_left(shop, state, bid.job)) / 2,
                arrival_after_first=arrival - note[_FIRST_ARRIVAL],
                start_after_first=4 * (start - max(note[_FIRST_ARRIVAL], free)),
                work_over_time=math.sqrt(bid.after / (time + 0.1)),
                earlier_share=2 * earlier_share,
                later_share=2 * later_share,
                coming_harm=coming.harm,
                coming_loss=2 * coming.loss,
                coming_gap=2 * coming.gap,
            )
            put(graph.pair_x, row, features, _FIRST_PAIR)
        first = stop


@apart()
def describe(shop: Shop, state: State, graph: Graph) -> None:
    """After `priced.describe`."""
    _note_best_actions(shop, state, graph)
    _describe_pairs(shop, state, graph)
    machines, turns = graph.size[0].machines, 1.0
    for note in graph.notes[:machines]:
        turns = max(turns, note[_TURN] + 1)
    for node in range(machines):
        note = graph.notes[node]
        has_actions = note[_TURN] >= 0
        features = MachineFeatures(
            own_horizon=note[_FIRST_END] if has_actions else 0.0,
            latest_in_turn=2 * (note[_TURN] + 1) / turns,
        )
        put(graph.machine_x, node, features, _FIRST_MACHINE)
    compress(graph, _FIRST, STOP)
