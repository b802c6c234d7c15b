"""Simulated annealing for any rules and objective.

A move takes an operation, mostly one that a costly job waits for, to another place on its machine or to another
machine, perhaps in exchange for one from there. The largest rise in *energy* that will be accepted is drawn first, so
retiming can stop as soon as the move is seen to exceed it: by the tails under the makespan, and by the flows under a
sum. Both are exact unless there are breaks or the network has changed since they were found.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.jit.bits import lowest_bit
from fjsp_pyg.jit.compile import entry, inline, intp, kernel, record
from fjsp_pyg.jit.random import below, uniform
from fjsp_pyg.simulator.cost import LATE_JOBS, MAKESPAN, job_cost, with_job
from fjsp_pyg.simulator.shop import NEVER, Shop, Shops, shop_at
from fjsp_pyg.simulator.timing import handover
from fjsp_pyg.solvers.search.annealing.estimates import estimate
from fjsp_pyg.solvers.search.annealing.moves import SMALL, Move, Tactics, draw, draw_return
from fjsp_pyg.solvers.search.annealing.network import (
    Network,
    arrival_of,
    build,
    machine_of,
    mark,
    new_end,
    new_network,
    refresh_job,
    refresh_queue,
    relink,
    reorder,
)

_MOVE_EFFORT = 16  # of drawing and linking a move, in nodes retimed
_LATE_UNITS = 3.0  # where late jobs are counted, one costs up to about this many units of time
_STATUS = record(
    guide="i8",  # the objective that the energy follows
    energy="f8",
    makespan="i8",
    critical="i8",
    retimed="i8",
    effort="i8",
    strayed="i8",
    best_cost="i8",
    best_makespan="i8",
    best_strayed="i8",
)
# By operation: its option in an old plan, or -1, and the node that it followed there.
OLD_PLACE = record(option="i8", before="i8")
_NO_OLD_PLAN = np.zeros(0, OLD_PLACE)


class Slice(NamedTuple):
    """What one call of `anneal` is to do. Temperatures are in units of time at the mean weight."""

    hot: float
    cold: float
    effort: int
    target: int = 0  # the value that is good enough
    cost_cap: int = NEVER  # no move may take the cost above it
    shortens: bool = False  # whether the energy follows the makespan, whatever the objective
    stray_price: float = 0.0  # of leaving the old plan


class Result(NamedTuple):
    cost: int
    makespan: int
    sequence: np.ndarray
    last: np.ndarray  # the sequence that the chain ended on
    energy: float  # of that one
    strayed: int  # how far the best is from the old plan

    @property
    def key(self) -> tuple[int, int]:
        return self.cost, self.makespan


class _Memory(NamedTuple):
    status: np.ndarray  # one record
    critical: np.ndarray  # the operations with a flow
    retimed: np.ndarray  # those that the move on trial has visited
    stream: np.ndarray
    old: np.ndarray


def anneal(
    shops: Shops,
    sequence: np.ndarray,
    work: Slice,
    stream: np.ndarray,
    stop: np.ndarray,
    tactics: Tactics = Tactics(),  # noqa: B008  # immutable
    old: np.ndarray = _NO_OLD_PLAN,
) -> Result:
    """The best schedule met from `sequence` on, for the one problem in `shops`.

    Given an `old` plan, the best is the one closest to it among those that reach the target.
    """
    network, best = new_network(shops), sequence.astype(np.int32)
    memory = _Memory(np.zeros(1, _STATUS), np.zeros(len(best), np.uint32), np.zeros(len(best), np.uint32), stream, old)
    work = Slice._make(kind(value) for kind, value in zip(Slice.__annotations__.values(), work))  # one compiled form
    _anneal(shops, network, memory, tactics, work, best, stop)
    status, nodes = memory.status[0], network.nodes[network.order]
    # In order of time, so that neighbours on a machine have close ranks.
    last = nodes["option"][np.argsort(nodes["end"], kind="stable")].astype(np.int32)
    return Result(
        int(status["best_cost"]),
        int(status["best_makespan"]),
        best,
        last,
        float(status["energy"]),
        int(status["best_strayed"]),
    )


@inline
def _job_energy(shop: Shop, guide: int, job: Any, end: int) -> float:
    """A count of late jobs is flat almost everywhere, so it gets a slope towards the due date."""
    if guide != LATE_JOBS:
        return float(job_cost(guide, job, end))
    scale = _LATE_UNITS * shop.header[0].unit * shop.header[0].stretch
    lateness = max(end - job.due, 0)
    return job_cost(guide, job, end) * scale * (0.5 + lateness / (lateness + scale))


@inline
def _totals(shop: Shop, nodes: np.ndarray) -> tuple[int, int]:
    """The cost and the makespan."""
    cost = makespan = 0
    for job in shop.jobs:
        end = nodes[np.uint32(job.stop - 1)].end
        cost = with_job(shop.header[0].objective, cost, job, end)
        makespan = max(makespan, end)
    return cost, makespan


@inline
def _find_tail(shop: Shop, nodes: np.ndarray, index: int) -> None:
    node, count = nodes[index], len(shop.operations)
    in_job, on_machine = nodes[node.job_after], nodes[node.after]
    tail = (in_job.delay + shop.options[in_job.option].time + in_job.tail) * (node.job_after < count)
    if node.is_last:
        for user in shop.pool[shop.jobs[node.job].users : shop.jobs[node.job].links_stop]:
            first = nodes[shop.jobs[user].first]
            option = shop.options[first.option]
            tail = max(tail, handover(shop, index, machine_of(shop, node), option.machine) + option.time + first.tail)
    machine_tail = (on_machine.setup + shop.options[on_machine.option].time + on_machine.tail) * (node.after < count)
    node.job_tail, node.tail = tail, max(tail, machine_tail)


@kernel
def _analyse(shop: Shop, network: Network, memory: _Memory) -> None:
    """Trace each costly job back through what it waits for, and find the tails."""
    nodes, status = network.nodes, memory.status[0]
    for node in nodes[: len(shop.operations)]:
        node.flow = 0
    for job in shop.jobs:
        node = nodes[job.stop - 1]
        if status.guide == MAKESPAN:
            node.flow = node.end == status.makespan
        else:
            a_tick_sooner = _job_energy(shop, status.guide, job, node.end - 1)
            node.flow = _job_energy(shop, status.guide, job, node.end) - a_tick_sooner
    critical = 0
    favours_machine = below(memory.stream, 2)
    for rank in range(len(network.order) - 1, -1, -1):
        index = network.order[np.uint32(rank)]
        node = nodes[index]
        if status.guide == MAKESPAN:
            _find_tail(shop, nodes, index)
        if node.flow > 0:
            arrival, cause = arrival_of(shop, nodes, node)
            node.holder = node.before if nodes[node.before].end + node.setup + favours_machine > arrival else cause
            nodes[node.holder].flow += node.flow
            memory.critical[critical] = index
            critical += 1
    status.critical = critical
    status.effort += len(network.order) // 2


@inline
def _apply(shop: Shop, network: Network, move: Move) -> Move:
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
    if node.option != undo.option:
        refresh_job(shop, network, undo.operation, retimes)
    low = high = intp(node.rank)
    for index in (intp(nodes[undo.before].after), undo.operation, intp(node.after)):
        if index < count:
            work += refresh_queue(shop, network, index, retimes)
            low, high = min(low, intp(nodes[index].rank)), max(high, intp(nodes[index].rank))
    return work, low, high


@inline
def _count_strays(nodes: np.ndarray, old: np.ndarray, index: int) -> int:
    """Note how far a node is from its old place, and return the change. Another machine counts more than the order."""
    if index >= len(old) or old[index].option < 0:
        return 0
    node, before = nodes[index], nodes[index].strayed
    node.strayed = 3 * (node.option != old[index].option) + (node.before != old[index].before)
    return intp(node.strayed) - intp(before)


@inline
def _recount_strays(nodes: np.ndarray, old: np.ndarray, undo: Move) -> int:
    change = _count_strays(nodes, old, undo.operation) + _count_strays(nodes, old, intp(nodes[undo.before].after))
    return change + _count_strays(nodes, old, intp(nodes[undo.operation].after))


@inline
def _retime(shop: Shop, network: Network, memory: _Memory, low: int, high: int, allowed: float) -> float:
    """Pass on the changes, lowest rank first. Returns the rise in energy, or infinity once it must exceed `allowed`.

    Tails and flows say nothing up to the rank `high`, where the links have changed.
    """
    nodes, status, stale, count = network.nodes, memory.status[0], network.stale, len(shop.operations)
    guide = status.guide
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
                rise += _job_energy(shop, guide, job, end) - _job_energy(shop, guide, job, node.end)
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
def _try(
    shop: Shop,
    network: Network,
    memory: _Memory,
    moves: tuple[Move, Move],
    allowed: float,
    prices: tuple[float, float],
    cost_cap: int,
) -> bool:
    """Make the moves, and keep them if the energy rises by no more than is allowed."""
    nodes, status = network.nodes, memory.status[0]
    undo = (_apply(shop, network, moves[0]), Move(-1, 0, 0))
    if undo[0].operation < 0:
        return False
    if moves[1].operation >= 0:
        undo = (undo[0], _apply(shop, network, moves[1]))
    work = strays = high = 0
    low = len(shop.operations)
    for each in undo:
        if each.operation >= 0:
            more_work, lowest, highest = _refresh(shop, network, each, True)
            work += more_work
            strays += _recount_strays(nodes, memory.old, each)
            low, high = min(low, lowest), max(high, highest)
    penalty = prices[0] * work + prices[1] * strays
    allowed -= penalty
    rise = _retime(shop, network, memory, low, high, allowed)
    makespan = status.makespan
    if (status.guide == MAKESPAN or cost_cap < NEVER) and rise < np.inf:
        cost, makespan = _totals(shop, nodes)
        if status.guide == MAKESPAN:
            rise = float(makespan - status.makespan)
        if cost > cost_cap:
            rise = np.inf
    is_kept = rise <= allowed
    for index in memory.retimed[: status.retimed]:
        nodes[index].end -= 0 if is_kept else nodes[index].change
        nodes[index].change = 0
    status.effort += status.retimed + _MOVE_EFFORT
    if is_kept:
        status.energy += rise + penalty
        status.strayed += strays
        status.makespan = makespan
        return True
    for each in undo[::-1]:
        if each.operation >= 0:
            redo = _apply(shop, network, each)
            _refresh(shop, network, redo, False)
            _recount_strays(nodes, memory.old, redo)
    return False


@kernel
def _keep_if_best(shop: Shop, network: Network, memory: _Memory, target: int, best: np.ndarray) -> None:
    status = memory.status[0]
    cost, status.makespan = _totals(shop, network.nodes)
    enough = target if len(memory.old) else 0
    key = max(cost, enough), status.strayed, cost, status.makespan
    if key < (max(status.best_cost, enough), status.best_strayed, status.best_cost, status.best_makespan):
        status.best_cost, status.best_makespan, status.best_strayed = cost, status.makespan, status.strayed
        for rank, index in enumerate(network.order):
            best[rank] = network.nodes[index].option


@kernel
def _first_energy(shop: Shop, nodes: np.ndarray, status: Any, work_price: float) -> float:
    energy = float(status.makespan) if status.guide == MAKESPAN else 0.0
    for node in nodes[: len(shop.operations)]:
        energy += work_price * (shop.options[node.option].time + node.setup)
        if node.is_last and status.guide != MAKESPAN:
            energy += _job_energy(shop, status.guide, shop.jobs[node.job], node.end)
    return energy


@entry
def _anneal(
    shops: Shops, network: Network, memory: _Memory, tactics: Tactics, work: Slice, best: np.ndarray, stop: np.ndarray
) -> None:
    shop, nodes, status = shop_at(shops, 0), network.nodes, memory.status[0]
    header, count = shop.header[0], len(best)
    build(shop, network, best)
    for index in range(len(memory.old)):
        status.strayed += _count_strays(nodes, memory.old, index)
    status.guide = MAKESPAN if work.shortens else header.objective
    status.best_cost = NEVER
    _keep_if_best(shop, network, memory, work.target, best)
    weight = 1.0 if status.guide == MAKESPAN else header.mean_weight
    sharing_machines = len(shop.machines) if status.guide == MAKESPAN else 1
    work_price = tactics.work_penalty * weight * header.stretch / sharing_machines
    prices = work_price, work.stray_price * header.unit * weight
    status.energy = _first_energy(shop, nodes, status, work_price)

    has_changed = True
    next_analysis = 0
    temperature = 0.0
    while status.effort < work.effort and not stop[0]:
        if status.effort >= next_analysis:
            if has_changed:
                _keep_if_best(shop, network, memory, work.target, best)
                has_arrived = (status.best_makespan if work.shortens else status.best_cost) <= work.target
                if has_arrived and not status.best_strayed:
                    break
                _analyse(shop, network, memory)
            has_changed = False
            next_analysis = status.effort + int(tactics.staleness * count) * (count > SMALL)
            temperature = header.unit * weight * work.hot * (work.cold / work.hot) ** (status.effort / work.effort)
        status.effort += 2
        goes_back = len(memory.old) > 0 and uniform(memory.stream) < 0.5
        if goes_back:
            moves = draw_return(shop, network, memory.old, memory.stream)
        else:
            moves = draw(shop, network, memory.critical[: status.critical], memory.stream, tactics)
        if moves[0].operation < 0:
            continue
        allowed = -temperature * math.log(1.0 - uniform(memory.stream))
        if status.guide == MAKESPAN and count > SMALL and not goes_back:
            walk = estimate(shop, nodes, moves)
            status.effort += walk.steps
            if walk.longest - status.makespan + work_price * walk.added_work > allowed:
                continue
        has_changed |= _try(shop, network, memory, moves, allowed, prices, work.cost_cap)
    _keep_if_best(shop, network, memory, work.target, best)
