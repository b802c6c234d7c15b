"""Tabu search for a sum over the jobs, on the critical paths of a few costly ones.

No one path tells what a move does to a sum. So sixteen moves are timed through the whole shop at once, one in each
vector lane. A move shows in its lane as other times at which machines are ready, and the graph stays as it is.
Those times are float32, and only guide the search. They count from the first release, which may be a far date.
"""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.cost import FLOW_TIME, job_cost
from fjsp_pyg.engine.jit.compile import entry, inline, intp, kernel, record, uint32
from fjsp_pyg.engine.jit.lanes import LANES, filled, lane_matrix, larger, load, multiply_add, store, unless_negative
from fjsp_pyg.engine.jit.random import below
from fjsp_pyg.engine.shop import Shop, Shops, shop_at
from fjsp_pyg.solvers.search.tabu import spells
from fjsp_pyg.solvers.search.tabu.disjunctive_graph import DisjunctiveGraph, last_to_end_by, may_lead, new_graph
from fjsp_pyg.solvers.search.tabu.spells import Limits, Memory, MoveSettings, Plans, is_tabu_option, is_tabu_order

_SETTINGS = MoveSettings(order_tenure=3.0, machine_tenure=3.0, tenure_per_critical=0.1)
_READY, _TIME = 0, LANES  # columns of `given`
_AS_IT_IS = -1.0
_MOST_PASSED = 2  # operations on a machine, by one move
_ENOUGH_MOVES = 28  # for one iteration: no further path is begun
_MOST_DRAWS = 3  # of another machine, for one operation
_MOVE = record(option="i8", before="i8", added_work="i8", is_tabu="i8")
_COUNTS = record(lanes="i8", changed="i8")


class Trials(NamedTuple):
    origin: int
    counts: np.ndarray  # one record
    moves: np.ndarray  # by lane
    given: np.ndarray  # by node and lane: when its machine is ready if the move changes that, and then its time
    changed: np.ndarray  # the nodes for which something is given
    ends: np.ndarray  # by node and lane. The sink's row takes the costs.
    traced: np.ndarray  # by node: the last iteration in which it was on a path


def improve_all(shops: Shops, plans: Plans, memory: Memory, limits: Limits, stop: np.ndarray) -> None:
    """A spell for each row, until one reaches the target."""
    graph = new_graph(shops)
    nodes = len(graph.nodes)
    trials = Trials(
        origin=int(shops.tables.jobs["ready"].min()),
        counts=np.zeros(1, _COUNTS),
        moves=np.zeros(LANES, _MOVE),
        given=lane_matrix(nodes, 2 * LANES),
        changed=np.zeros(LANES * (_MOST_PASSED + 2), np.uint32),
        ends=lane_matrix(nodes, LANES),
        traced=np.zeros(nodes, np.int32),
    )
    _search(shops, graph, memory, trials, _SETTINGS, plans, limits, stop)


@inline
def _take_back(nodes: np.ndarray, trials: Trials, index: int) -> None:
    store(trials.given, index, _READY, filled(_AS_IT_IS))
    store(trials.given, index, _TIME, filled(nodes[index].time))


@kernel
def _judge(shop: Shop, graph: DisjunctiveGraph, memory: Memory, trials: Trials, settings: MoveSettings) -> None:
    """Consider the moves in the lanes, and clear those."""
    nodes, ends, counts = graph.nodes, trials.ends, trials.counts[0]
    for index in graph.order:
        ready = unless_negative(load(trials.given, index, _READY), load(ends, nodes[index].before, 0))
        start = larger(ready, load(ends, nodes[index].job_before, 0))
        store(ends, index, 0, start + load(trials.given, index, _TIME))
    costs = filled(0.0)
    for job in shop.jobs:
        free_until = (job.ready if shop.header[0].objective == FLOW_TIME else job.due) - trials.origin
        costs = multiply_add(larger(load(ends, job.stop - 1, 0) - free_until, filled(0.0)), filled(job.weight), costs)
    sink = len(nodes) - 1
    store(ends, sink, 0, costs)
    work_price = settings.work_penalty * shop.header[0].mean_weight
    for lane, trial in enumerate(trials.moves[: counts.lanes]):
        penalty = work_price * trial.added_work
        spells.consider(memory, trial.option, trial.before, ends[sink, lane], penalty, trial.is_tabu != 0)
    for index in trials.changed[: counts.changed]:
        _take_back(nodes, trials, index)
    memory.status[0].effort += len(graph.order) + len(shop.jobs) + 24 * counts.lanes
    counts.lanes = counts.changed = 0


@inline
def _run_from(nodes: np.ndarray, trials: Trials, index: int, ready: int) -> int:
    """In the next lane, a node's machine is ready for it at this time. Returns its end, if its job comes as now."""
    counts, node = trials.counts[0], nodes[uint32(index)]
    trials.given[uint32(index), uint32(_READY + counts.lanes)] = max(ready - trials.origin, 0)
    trials.changed[uint32(counts.changed)] = index
    counts.changed += 1
    return max(ready, nodes[node.job_before].end) + node.time


@inline
def _fill_lane(trials: Trials, option: int, before: int, added_work: int, is_tabu: bool) -> None:
    trial = trials.moves[uint32(trials.counts[0].lanes)]
    trial.option, trial.before, trial.added_work, trial.is_tabu = option, before, added_work, is_tabu
    trials.counts[0].lanes += 1


@inline
def _add_shift(nodes: np.ndarray, memory: Memory, trials: Trials, first: int, last: int, is_later: bool) -> None:
    """On one machine, the `first` node goes behind the `last`, or else the last ahead of the first."""
    moved = first if is_later else last
    front = nodes[first].after if is_later else uint32(first)  # of those that it passes
    stop = nodes[last].after if is_later else uint32(last)
    passed, is_tabu = front, False
    while passed != stop:
        ahead, behind = (passed, uint32(moved)) if is_later else (uint32(moved), passed)
        if may_lead(nodes, nodes[behind].job_after, nodes[ahead].job_before) or nodes[behind].job_after == ahead:
            return
        is_tabu |= is_tabu_order(memory, ahead, behind)
        passed = nodes[passed].after
    ready = nodes[nodes[first].before].end
    if not is_later:
        ready = _run_from(nodes, trials, moved, ready)
    while front != stop:
        ready = _run_from(nodes, trials, intp(front), ready)
        front = nodes[front].after
    if is_later:
        ready = _run_from(nodes, trials, moved, ready)
    _run_from(nodes, trials, intp(nodes[last].after), ready)
    _fill_lane(trials, intp(nodes[moved].option), last if is_later else intp(nodes[first].before), 0, is_tabu)


@inline
def _add_other_machine(
    shop: Shop, graph: DisjunctiveGraph, memory: Memory, trials: Trials, index: int, is_exit: bool
) -> None:
    """To a place drawn at random. An exit gains only where it ends sooner."""
    nodes, operation = graph.nodes, shop.operations[index]
    node = nodes[index]
    other = operation.first + below(memory.stream, operation.stop - operation.first - 1)
    other += other >= node.option
    option = shop.options[uint32(other)]
    head = nodes[node.job_before].end
    before = last_to_end_by(graph, option.machine, head + below(memory.stream, node.end - head + 1))
    after = nodes[before].after
    end = max(head, nodes[before].end) + option.time
    memory.status[0].effort += 20
    if end >= node.end + (0 if is_exit else node.time):
        return
    if may_lead(nodes, node.job_after, before) or may_lead(nodes, after, node.job_before):
        return
    _run_from(nodes, trials, index, nodes[before].end)
    trials.given[index, _TIME + trials.counts[0].lanes] = option.time
    _run_from(nodes, trials, intp(after), end)
    _run_from(nodes, trials, intp(node.after), nodes[node.before].end)
    _fill_lane(trials, other, intp(before), option.time - node.time, is_tabu_option(memory, other))


@inline
def _waits_for_machine(nodes: np.ndarray, index: int, favours_machine: int) -> bool:
    before = nodes[nodes[uint32(index)].before]
    return before.rank >= 0 and before.end + favours_machine > nodes[nodes[uint32(index)].job_before].end


@kernel
def _trace(
    shop: Shop, graph: DisjunctiveGraph, memory: Memory, trials: Trials, settings: MoveSettings, index: int
) -> None:
    """Try the moves on the path that leads to an operation, as far back as it is new.

    Within a *block*, a run of the path on one machine, only a new first or last operation can shorten it. The last
    one is the block's *exit*. One that ends its own job has its own reason to go sooner.
    """
    nodes, status, counts = graph.nodes, memory.status[0], trials.counts[0]
    favours_machine = status.iteration & 1
    is_exit = True
    while index < len(graph.order) and trials.traced[uint32(index)] != status.iteration:
        trials.traced[uint32(index)] = status.iteration
        status.effort += 8
        is_held = goes_on = _waits_for_machine(nodes, index, favours_machine)
        is_wanted_sooner = is_exit or nodes[uint32(index)].job_after >= len(graph.order)
        first = index
        for passed in range(_MOST_PASSED):
            if not goes_on:
                break
            first = intp(nodes[first].before)
            goes_on = _waits_for_machine(nodes, first, favours_machine)
            for side in range((2 if passed else 1) * (is_wanted_sooner or not goes_on)):
                if counts.lanes == LANES:
                    _judge(shop, graph, memory, trials, settings)
                _add_shift(nodes, memory, trials, first, index, side == 0)
                status.critical += 1
        others = shop.operations[uint32(index)].stop - shop.operations[uint32(index)].first - 1
        for _ in range(min(others, _MOST_DRAWS)):
            if counts.lanes == LANES:
                _judge(shop, graph, memory, trials, settings)
            lanes = counts.lanes
            _add_other_machine(shop, graph, memory, trials, index, is_exit)
            status.critical += counts.lanes - lanes
        index = intp(nodes[uint32(index)].before if is_held else nodes[uint32(index)].job_before)
        is_exit = not is_held


@inline
def _choose(shop: Shop, graph: DisjunctiveGraph, memory: Memory, trials: Trials, settings: MoveSettings) -> None:
    status = memory.status[0]
    status.critical = 0
    for _ in range(len(shop.jobs)):
        job = shop.jobs[uint32(below(memory.stream, len(shop.jobs)))]
        if job_cost(shop.header[0].objective, job, graph.nodes[uint32(job.stop - 1)].end) > 0:
            _trace(shop, graph, memory, trials, settings, intp(job.stop - 1))
            if status.critical >= _ENOUGH_MOVES:
                break
    _judge(shop, graph, memory, trials, settings)


@inline
def _cost(shop: Shop, nodes: np.ndarray) -> int:
    cost = 0
    for job in shop.jobs:
        cost += job_cost(shop.header[0].objective, job, nodes[uint32(job.stop - 1)].end)
    return cost


@entry
def _search(
    shops: Shops,
    graph: DisjunctiveGraph,
    memory: Memory,
    trials: Trials,
    settings: MoveSettings,
    plans: Plans,
    limits: Limits,
    stop: np.ndarray,
) -> None:
    shop, nodes = shop_at(shops, 0), graph.nodes
    chosen = memory.candidate[0]
    for row, best in enumerate(plans.sequence):
        spells.begin_spell(shop, graph, memory, best)
        for index in range(len(nodes)):
            _take_back(nodes, trials, index)
            store(trials.ends, index, 0, filled(nodes[index].end - trials.origin))
        while True:
            spells.keep_if_best(graph, memory, _cost(shop, nodes), best)
            if spells.is_over(memory, limits, stop):
                break
            spells.begin_iteration(memory)
            _choose(shop, graph, memory, trials, settings)
            if chosen.option >= 0:
                first, _ = spells.make_move(shop, graph, memory, settings)
                _take_back(nodes, trials, intp(shop.options[chosen.option].operation))
                memory.status[0].effort += len(best) - first
        spells.end_spell(shop, graph, memory, plans, row)
        if plans.cost[row] <= limits.target:
            return
