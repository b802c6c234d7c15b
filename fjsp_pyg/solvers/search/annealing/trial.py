"""Trying a move: apply it, retime what it changes, and then keep or undo it."""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.cost import LATE_JOBS, MAKESPAN, with_job
from fjsp_pyg.engine.jit.bits import lowest_bit
from fjsp_pyg.engine.jit.compile import inline, intp
from fjsp_pyg.engine.shop import NEVER, Shop
from fjsp_pyg.solvers.search.annealing.analysis import Memory
from fjsp_pyg.solvers.search.annealing.disjunctive_graph import (
    DisjunctiveGraph,
    mark,
    new_end,
    refresh_job,
    refresh_queue,
    relink,
    reorder,
)
from fjsp_pyg.solvers.search.annealing.moves import SMALL, Move
from fjsp_pyg.solvers.search.annealing.stages import MACHINE_DEVIATION, job_energy

_MOVE_EFFORT = 16  # of drawing and linking a move, in nodes retimed


class Trial(NamedTuple):
    undo: tuple[Move, Move]  # the first is none if the move would make a cycle
    added_work: int
    added_deviation: int
    low: int  # the lowest and the highest rank among the nodes with new links
    high: int


@inline
def totals(shop: Shop, nodes: np.ndarray) -> tuple[int, int]:
    """The cost and the makespan."""
    cost = makespan = 0
    for job in shop.jobs:
        end = nodes[np.uint32(job.stop - 1)].end
        cost = with_job(shop.header[0].objective, cost, job, end)
        makespan = max(makespan, end)
    return cost, makespan


@inline
def _relink(shop: Shop, graph: DisjunctiveGraph, move: Move) -> Move:
    """Relink and reorder. Returns the move that undoes it, or none if it would make a cycle."""
    node = graph.nodes[move.operation]
    undo = Move(move.operation, intp(node.option), intp(node.before))
    relink(shop, graph, move.operation, move.option, move.before)
    if reorder(shop, graph, move.operation):
        return undo
    relink(shop, graph, undo.operation, undo.option, undo.before)
    return Move(-1, 0, 0)


@inline
def _refresh(shop: Shop, graph: DisjunctiveGraph, undo: Move, retimes: bool) -> tuple[int, int, int]:
    """After a move, mend what its operation and its neighbours, old and new, have stored.

    Returns the change in the work, and the lowest and the highest rank among those nodes.
    """
    nodes, count = graph.nodes, len(shop.operations)
    node = nodes[undo.operation]
    work = shop.options[node.option].time - shop.options[undo.option].time
    low = high = intp(node.rank)
    if node.option != undo.option:
        high = max(high, refresh_job(shop, graph, undo.operation, retimes))
    for index in (intp(nodes[undo.before].after), undo.operation, intp(node.after)):
        if index < count:
            more_work, highest = refresh_queue(shop, graph, index, retimes)
            work = work + more_work
            low = min(low, intp(nodes[index].rank))
            high = max(high, highest)
    return work, low, high


@inline
def update_deviation(nodes: np.ndarray, old: np.ndarray, index: int) -> int:
    """Note how far a node is from its old place, and return the change."""
    if index >= len(old) or old[index].option < 0:
        return 0
    node = nodes[index]
    before = nodes[index].deviation
    node.deviation = MACHINE_DEVIATION * (node.option != old[index].option) + (node.before != old[index].before)
    return intp(node.deviation) - intp(before)


@inline
def _update_deviations(nodes: np.ndarray, old: np.ndarray, undo: Move) -> int:
    change = update_deviation(nodes, old, undo.operation) + update_deviation(nodes, old, intp(nodes[undo.before].after))
    return change + update_deviation(nodes, old, intp(nodes[undo.operation].after))


@inline
def apply(shop: Shop, graph: DisjunctiveGraph, memory: Memory, moves: tuple[Move, Move]) -> Trial:
    undo = (_relink(shop, graph, moves[0]), Move(-1, 0, 0))
    if undo[0].operation >= 0 and moves[1].operation >= 0:
        undo = (undo[0], _relink(shop, graph, moves[1]))
    work = deviation = high = 0
    low = len(shop.operations)
    for each in undo:
        if each.operation >= 0:
            more_work, lowest, highest = _refresh(shop, graph, each, True)
            work += more_work
            deviation += _update_deviations(graph.nodes, memory.anchors, each)
            low, high = min(low, lowest), max(high, highest)
            if each.before < len(shop.operations):
                # Its old predecessor's tail and flow ran through it, and that may now be the last on its machine.
                high = max(high, intp(graph.nodes[each.before].rank))
    return Trial(undo, work, deviation, low, high)


@inline
def retime(shop: Shop, graph: DisjunctiveGraph, memory: Memory, trial: Trial, allowed: float) -> float:
    """Pass on the changes, lowest rank first. Returns the rise in energy, or infinity once it must exceed `allowed`.

    The bounds are those of `analysis`. They say nothing up to the rank `high`, where the links have changed.
    """
    nodes = graph.nodes
    status = memory.status[0]
    stale = graph.stale
    count = len(shop.operations)
    guide = status.guide
    low = trial.low
    high = trial.high
    status.added_overrun = 0
    longest = (
        min(status.makespan + allowed + status.overrun_price * status.overrun, float(NEVER))
        if guide == MAKESPAN and count > SMALL
        else np.inf
    )
    most_flow = allowed if guide != MAKESPAN and guide != LATE_JOBS and count > SMALL else np.inf
    rise = least_rise = 0.0
    retimed = counted = 0
    for word in range(np.uint32(low >> 6), np.uint32(len(stale))):
        while stale[word]:
            rank = 64 * intp(word) + lowest_bit(stale[word])
            stale[word] &= stale[word] - np.uint64(1)
            if rank == count:
                break
            index = graph.order[np.uint32(rank)]
            node = nodes[index]
            end = new_end(shop, nodes, node)
            change = end - node.end
            if node.is_last and change:
                job = shop.jobs[node.job]
                rise += job_energy(shop, guide, job, end) - job_energy(shop, guide, job, node.end)
                for user in shop.pool[shop.jobs[node.job].users : shop.jobs[node.job].links_stop]:
                    mark(graph, shop.jobs[user].first, True)
            if len(memory.anchors):
                latest = memory.anchors[index].latest_end
                status.added_overrun += max(end - latest, 0) - max(node.end - latest, 0)
            node.end, node.change = end, change
            mark(graph, node.job_after, change != 0)
            mark(graph, node.after, change != 0)
            memory.retimed[np.uint32(retimed)] = index
            retimed += 1
            if rank >= high:
                while counted < retimed:
                    done = nodes[memory.retimed[np.uint32(counted)]]
                    least_rise += done.flow * (done.change - nodes[done.holder].change)
                    counted += 1
                if least_rise > most_flow or (rank > high and end + node.tail > longest):
                    for rest in range(word, np.uint32(len(stale))):
                        stale[rest] = 0
                    status.retimed = retimed
                    return np.inf
    status.retimed = retimed
    return rise


@inline
def settle(shop: Shop, graph: DisjunctiveGraph, memory: Memory, trial: Trial, is_kept: bool) -> None:
    nodes, status = graph.nodes, memory.status[0]
    for index in memory.retimed[: status.retimed]:
        nodes[index].end -= 0 if is_kept else nodes[index].change
        nodes[index].change = 0
    status.effort += status.retimed + _MOVE_EFFORT
    if is_kept:
        status.deviation += trial.added_deviation
        status.overrun += status.added_overrun
        return
    for each in trial.undo[::-1]:
        if each.operation >= 0:
            redo = _relink(shop, graph, each)
            _refresh(shop, graph, redo, False)
            _update_deviations(nodes, memory.anchors, redo)
