"""Trying a move: apply it, retime what it changes, and then keep or undo it."""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.cost import LATE_JOBS, MAKESPAN, with_job
from fjsp_pyg.engine.jit.bits import lowest_bit
from fjsp_pyg.engine.jit.compile import inline, intp
from fjsp_pyg.engine.shop import NEVER, Shop
from fjsp_pyg.solvers.search.annealing.analysis import Memory
from fjsp_pyg.solvers.search.annealing.moves import SMALL, Move
from fjsp_pyg.solvers.search.annealing.network import (
    Network,
    mark,
    new_end,
    refresh_job,
    refresh_queue,
    relink,
    reorder,
)
from fjsp_pyg.solvers.search.annealing.slices import job_energy

_MOVE_EFFORT = 16  # of drawing and linking a move, in nodes retimed


class Trial(NamedTuple):
    undo: tuple[Move, Move]  # the first is none if the move would make a cycle
    added_work: int
    added_strays: int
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
def _relink(shop: Shop, network: Network, move: Move) -> Move:
    """Relink and reorder. Returns the move that undoes it, or none if it would make a cycle."""
    node = network.nodes[move.operation]
    undo = Move(move.operation, intp(node.option), intp(node.before))
    relink(shop, network, move.operation, move.option, move.before)
    if reorder(shop, network, move.operation):
        return undo
    relink(shop, network, undo.operation, undo.option, undo.before)
    return Move(-1, 0, 0)


@inline
def _refresh(shop: Shop, network: Network, undo: Move, retimes: bool) -> tuple[int, int, int]:
    """After a move, mend what its operation and its neighbours, old and new, have stored.

    Returns the change in the work, and the lowest and the highest rank among those nodes.
    """
    nodes, count = network.nodes, len(shop.operations)
    node = nodes[undo.operation]
    work = shop.options[node.option].time - shop.options[undo.option].time
    low = high = intp(node.rank)
    if node.option != undo.option:
        high = max(high, refresh_job(shop, network, undo.operation, retimes))
    for index in (intp(nodes[undo.before].after), undo.operation, intp(node.after)):
        if index < count:
            more_work, highest = refresh_queue(shop, network, index, retimes)
            work, low, high = work + more_work, min(low, intp(nodes[index].rank)), max(high, highest)
    return work, low, high


@inline
def count_strays(nodes: np.ndarray, old: np.ndarray, index: int) -> int:
    """Note how far a node is from its old place, and return the change. Another machine counts more than the order."""
    if index >= len(old) or old[index].option < 0:
        return 0
    node, before = nodes[index], nodes[index].strayed
    node.strayed = 3 * (node.option != old[index].option) + (node.before != old[index].before)
    return intp(node.strayed) - intp(before)


@inline
def _recount_strays(nodes: np.ndarray, old: np.ndarray, undo: Move) -> int:
    change = count_strays(nodes, old, undo.operation) + count_strays(nodes, old, intp(nodes[undo.before].after))
    return change + count_strays(nodes, old, intp(nodes[undo.operation].after))


@inline
def apply(shop: Shop, network: Network, memory: Memory, moves: tuple[Move, Move]) -> Trial:
    undo = (_relink(shop, network, moves[0]), Move(-1, 0, 0))
    if undo[0].operation >= 0 and moves[1].operation >= 0:
        undo = (undo[0], _relink(shop, network, moves[1]))
    work = strays = high = 0
    low = len(shop.operations)
    for each in undo:
        if each.operation >= 0:
            more_work, lowest, highest = _refresh(shop, network, each, True)
            work += more_work
            strays += _recount_strays(network.nodes, memory.old, each)
            low, high = min(low, lowest), max(high, highest)
            if each.before < len(shop.operations):
                # Its old predecessor's tail and flow ran through it, and that may now be the last on its machine.
                high = max(high, intp(network.nodes[each.before].rank))
    return Trial(undo, work, strays, low, high)


@inline
def retime(shop: Shop, network: Network, memory: Memory, trial: Trial, allowed: float) -> float:
    """Pass on the changes, lowest rank first. Returns the rise in energy, or infinity once it must exceed `allowed`.

    The bounds are those of `analysis`. They say nothing up to the rank `high`, where the links have changed.
    """
    nodes, status, stale, count = network.nodes, memory.status[0], network.stale, len(shop.operations)
    guide, low, high = status.guide, trial.low, trial.high
    longest = min(status.makespan + allowed, float(NEVER)) if guide == MAKESPAN and count > SMALL else np.inf
    most_flow = allowed if guide != MAKESPAN and guide != LATE_JOBS and count > SMALL else np.inf
    rise = least_rise = 0.0
    retimed = counted = 0
    for word in range(np.uint32(low >> 6), np.uint32(len(stale))):
        while stale[word]:
            rank = 64 * intp(word) + lowest_bit(stale[word])
            stale[word] &= stale[word] - np.uint64(1)
            if rank == count:
                break
            index = network.order[np.uint32(rank)]
            node = nodes[index]
            end = new_end(shop, nodes, node)
            change = end - node.end
            if node.is_last and change:
                job = shop.jobs[node.job]
                rise += job_energy(shop, guide, job, end) - job_energy(shop, guide, job, node.end)
                for user in shop.pool[shop.jobs[node.job].users : shop.jobs[node.job].links_stop]:
                    mark(network, shop.jobs[user].first, True)
            node.end, node.change = end, change
            mark(network, node.job_after, change != 0)
            mark(network, node.after, change != 0)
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
def settle(shop: Shop, network: Network, memory: Memory, trial: Trial, is_kept: bool) -> None:
    nodes, status = network.nodes, memory.status[0]
    for index in memory.retimed[: status.retimed]:
        nodes[index].end -= 0 if is_kept else nodes[index].change
        nodes[index].change = 0
    status.effort += status.retimed + _MOVE_EFFORT
    if is_kept:
        status.strayed += trial.added_strays
        return
    for each in trial.undo[::-1]:
        if each.operation >= 0:
            redo = _relink(shop, network, each)
            _refresh(shop, network, redo, False)
            _recount_strays(nodes, memory.old, redo)
