"""Tabu search on one critical path.

A critical operation may move to its best place on another machine (Mastrolilli and Gambardella, 2000), or within its
block, to or from an end (Balas and Vazacopoulos, 1998). A move is judged by an estimate of the longest path through
what it shifts, plus a penalty for the work that it adds. Undoing an order of two operations, or returning to a
machine, is tabu for a while.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.jit.compile import entry, inline, intp, kernel, record
from fjsp_pyg.jit.random import below
from fjsp_pyg.simulator.shop import NEVER, Shop, Shops, shop_at
from fjsp_pyg.solvers.search.disjunctive import Network, build, can_follow, can_precede, move, new_network

_ORDER_SLOTS = 2**14  # tabu orders are hashed; a collision merely forbids one more move
_LONGEST_SHIFT = 40
_TABU = 1e30  # added to the score of a tabu move, so that one is taken, at random, only if nothing else is left
_CHOICE = record(score="f8", option="i8", before="i8", ties="i8", iteration="i8", best="i8", effort="i8", path="i8")


class Tactics(NamedTuple):
    order_tenure: float = 2.0  # iterations, at least; each tenure is drawn from one to two times its least
    machine_tenure: float = 2.0
    tenure_per_critical: float = 0.25
    work_penalty: float = 0.5


class Result(NamedTuple):
    """Orders by quality, with `key`."""

    makespan: int
    work: int
    sequence: np.ndarray
    start: np.ndarray  # by operation
    moves: int
    effort: int

    @property
    def key(self) -> tuple[int, int]:
        return self.makespan, self.work


class _Memory(NamedTuple):
    choice: np.ndarray  # one record: the best move so far, and the search's counters
    path: np.ndarray
    order_free: np.ndarray  # the iteration from which an order, or an option, is allowed again
    option_free: np.ndarray
    stream: np.ndarray


def improve(
    shops: Shops,
    sequence: np.ndarray,
    stream: np.ndarray,
    stop: np.ndarray,
    *,
    moves: int = NEVER,
    effort: int = NEVER,
    target: int = 0,
    tactics: Tactics = Tactics(),  # noqa: B008  # immutable
    watch: Callable[[np.ndarray], None] = lambda _: None,
) -> Result:
    """The best schedule met from `sequence` on, for the one instance in `shops`.

    The search ends after `moves`, after `effort` (nodes visited, which tracks time), at `target` or on `stop`.
    `watch` is given an array whose one element is the best makespan so far, for another thread to look at.
    """
    best, start = sequence.astype(np.int32), np.zeros(len(sequence), np.int64)
    free = np.zeros(_ORDER_SLOTS, np.int32), np.zeros(len(shops.tables.options), np.int32)
    memory = _Memory(np.zeros(1, _CHOICE), np.zeros(len(sequence), np.uint32), *free, stream)
    memory.choice["best"] = NEVER
    watch(memory.choice["best"])
    limits = min(int(moves), 2**30), int(effort), int(target)
    work = _search(shops, new_network(shops), memory, tactics, best, start, limits, stop)
    choice = memory.choice[0]
    return Result(int(choice["best"]), work, best, start, int(choice["iteration"]), int(choice["effort"]))


@inline
def _slot(first: int, second: int) -> int:
    return np.uint32((intp(first) * 181 + intp(second)) & (_ORDER_SLOTS - 1))  # type: ignore[return-value]


@inline
def _consider(memory: _Memory, option: int, before: int, estimate: int, penalty: float, tabu: bool) -> None:
    choice = memory.choice[0]
    score = _TABU if tabu and estimate >= choice.best else estimate + penalty
    if score <= choice.score:
        choice.ties = choice.ties + 1 if score == choice.score else 1
        if choice.ties == 1 or below(memory.stream, choice.ties) == 0:
            choice.score, choice.option, choice.before = score, option, before


@inline
def _try_other_machines(shop: Shop, network: Network, memory: _Memory, tactics: Tactics, index: int) -> None:
    nodes, choice, operation = network.nodes, memory.choice[0], shop.operations[index]
    node = nodes[index]
    head, tail = nodes[node.job_before].end, nodes[node.job_after].tail
    choice.effort += operation.stop - operation.first
    for candidate in range(np.uint32(operation.first), np.uint32(operation.stop)):
        option = shop.options[candidate]
        penalty = tactics.work_penalty * (option.time - node.time)
        if candidate == node.option or head + option.time + tail + penalty > choice.score:
            continue
        # The best place lies between the last node that ends by `head` and the first whose tail is within `tail`.
        before = network.cursor[option.machine]
        while nodes[before].end > head and nodes[before].rank >= 0:
            before = nodes[before].before
        while nodes[nodes[before].after].end <= head and nodes[before].after != len(nodes) - 1:
            before = nodes[before].after
        network.cursor[option.machine] = before
        least, place = NEVER, before
        while True:
            after = nodes[before].after
            estimate = max(head, nodes[before].end) + option.time + max(tail, nodes[after].tail)
            if estimate < least and can_follow(nodes, index, before) and can_precede(nodes, index, after):
                least, place = estimate, before
            choice.effort += 2
            if nodes[after].tail <= tail:
                break
            before = after
        choice.effort += 8
        if least < NEVER:
            tabu = memory.option_free[candidate] > choice.iteration
            _consider(memory, intp(candidate), intp(place), least, penalty, tabu)


@inline
def _try_later(nodes: np.ndarray, memory: _Memory, block: np.ndarray, place: int) -> None:
    index, choice = block[place], memory.choice[0]
    node = nodes[index]
    head, tail = nodes[node.job_before].end, nodes[node.job_after].tail
    end, longest, tabu = nodes[node.before].end, 0, False
    for other in block[place + 1 :]:
        if not can_follow(nodes, index, other):
            break
        passed = nodes[other]
        end = max(end, nodes[passed.job_before].end) + passed.time
        longest = max(longest, end + nodes[passed.job_after].tail)
        tabu |= memory.order_free[_slot(other, index)] > choice.iteration
        choice.effort += 2
        if place == 0 or other == block[-1]:
            estimate = max(longest, max(end, head) + node.time + max(tail, nodes[passed.after].tail))
            _consider(memory, intp(node.option), intp(other), estimate, 0.0, tabu)
        if longest > choice.score:
            break


@inline
def _try_earlier(nodes: np.ndarray, memory: _Memory, block: np.ndarray, place: int) -> None:
    index, choice = block[place], memory.choice[0]
    node = nodes[index]
    head, own_tail = nodes[node.job_before].end, nodes[node.job_after].tail
    tail, longest, tabu = nodes[node.after].tail, 0, False
    for ahead in range(place - 1, -1, -1):
        if not can_precede(nodes, index, block[ahead]):
            break
        passed = nodes[block[ahead]]
        tail = max(tail, nodes[passed.job_after].tail) + passed.time
        longest = max(longest, tail + nodes[passed.job_before].end)
        tabu |= memory.order_free[_slot(index, block[ahead])] > choice.iteration
        choice.effort += 2
        if ahead < place - 1 and (ahead == 0 or place == len(block) - 1):  # `_try_later` has the plain swaps
            estimate = max(longest, max(head, nodes[passed.before].end) + node.time + max(tail, own_tail))
            _consider(memory, intp(node.option), intp(passed.before), estimate, 0.0, tabu)
        if longest > choice.score:
            break


@kernel
def _critical_path(shop: Shop, nodes: np.ndarray, memory: _Memory) -> int:
    """Put one critical path, chosen at random, at the end of `memory.path`. Returns the makespan."""
    makespan, ties, index = -1, 0, 0
    for job in shop.jobs:
        end = nodes[job.stop - 1].end
        if end >= makespan:
            ties = ties + 1 if end == makespan else 1
            if ties == 1 or below(memory.stream, ties) == 0:
                makespan, index = end, job.stop - 1
    first = len(memory.path)
    while index < len(memory.path):
        first -= 1
        memory.path[first] = index
        lead = nodes[nodes[index].before].end - nodes[nodes[index].job_before].end
        on_machine = lead > 0 or (lead == 0 and below(memory.stream, 2) == 0)
        index = nodes[index].before if on_machine else nodes[index].job_before
    memory.choice[0].path = len(memory.path) - first
    return makespan


@kernel
def _choose(shop: Shop, network: Network, memory: _Memory, tactics: Tactics) -> None:
    nodes, choice = network.nodes, memory.choice[0]
    path, first = memory.path[len(memory.path) - choice.path :], 0
    choice.score, choice.option = np.inf, -1
    for stop in range(1, len(path) + 1):
        if stop == len(path) or nodes[path[stop]].before != path[stop - 1]:
            block = path[first:stop]
            for place in range(len(block)):
                if place == 0 or len(block) - place <= _LONGEST_SHIFT:
                    _try_later(nodes, memory, block, place)
                if place == len(block) - 1 or place <= _LONGEST_SHIFT:
                    _try_earlier(nodes, memory, block, place)
            first = stop
    for index in path:
        _try_other_machines(shop, network, memory, tactics, index)
    choice.effort += 8 * len(path) + len(shop.jobs) + 30


@inline
def _tenure(memory: _Memory, least: float) -> int:
    return memory.choice[0].iteration + 1 + int(least) + below(memory.stream, int(least) + 1)


@kernel
def _forbid_undoing(shop: Shop, nodes: np.ndarray, memory: _Memory, tactics: Tactics, choice: Any) -> None:
    index = shop.options[choice.option].operation
    node, extra = nodes[index], tactics.tenure_per_critical * choice.path
    if choice.option != node.option:
        memory.option_free[node.option] = _tenure(memory, tactics.machine_tenure + extra)
        return
    free, other = _tenure(memory, tactics.order_tenure + extra), intp(index)
    if nodes[choice.before].rank > node.rank:
        while other != choice.before:
            other = nodes[other].after
            memory.order_free[_slot(index, other)] = free
    else:
        while nodes[other].before != choice.before:
            other = nodes[other].before
            memory.order_free[_slot(other, index)] = free


@entry
def _search(
    shops: Shops,
    network: Network,
    memory: _Memory,
    tactics: Tactics,
    best: np.ndarray,
    start: np.ndarray,
    limits: tuple[int, int, int],
    stop: np.ndarray,
) -> int:
    shop, nodes, choice, (moves, effort, target) = shop_at(shops, 0), network.nodes, memory.choice[0], limits
    build(shop, network, best)
    work, best_work, choice.best = 0, NEVER, NEVER
    for node in nodes[: len(best)]:
        work += node.time
    while True:
        makespan = _critical_path(shop, nodes, memory)
        if makespan < choice.best or (makespan == choice.best and work < best_work):
            choice.best, best_work = makespan, work
            for rank, index in enumerate(network.order):
                best[rank], start[index] = nodes[index].option, nodes[index].end - nodes[index].time
        if choice.best <= target or choice.iteration >= moves or choice.effort >= effort or stop[0]:
            return best_work
        _choose(shop, network, memory, tactics)
        choice.iteration += 1
        if choice.option >= 0:
            _forbid_undoing(shop, nodes, memory, tactics, choice)
            work += shop.options[choice.option].time - nodes[shop.options[choice.option].operation].time
            choice.effort += move(shop, network, choice.option, choice.before)
