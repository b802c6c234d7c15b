"""Tabu search on one critical path.

A critical operation may move to its best place on another machine (Mastrolilli and Gambardella, 2000), or within its
block, to or from an end (Balas and Vazacopoulos, 1998). A move is judged by an estimate of the longest path through
what it shifts, plus a penalty for the work that it adds. Undoing an order of two operations, or returning to a
machine, is tabu for a while.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import entry, inline, intp, kernel, record, uint32
from fjsp_pyg.engine.jit.random import below
from fjsp_pyg.engine.shop import NEVER, Shop, Shops, shop_at
from fjsp_pyg.solvers.search.tabu.disjunctive_graph import (
    DisjunctiveGraph,
    build,
    can_follow,
    can_precede,
    move,
    new_graph,
)

_ORDER_SLOTS = 2**14  # tabu orders are hashed; a collision merely forbids one more move
_LONGEST_SHIFT = 20
_TABU = 1e30  # added to the score of a tabu move, so that one is taken, at random, only if nothing else is left
_CANDIDATE = record(
    score="f8",
    option="i8",  # -1 until there is one
    before="i8",  # the node that the operation would follow
    ties="i8",  # how many moves have had this score
)
_STATUS = record(iteration="i8", best_makespan="i8", effort="i8", path_length="i8")


class MoveSettings(NamedTuple):
    order_tenure: float = 2.0  # iterations, at least; each tenure is drawn from one to two times its least
    machine_tenure: float = 2.0
    tenure_per_critical: float = 0.12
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
    candidate: np.ndarray  # one record: the best move of this iteration so far
    status: np.ndarray  # one record
    path: np.ndarray  # the critical path fills its end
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
    settings: MoveSettings = MoveSettings(),  # noqa: B008  # immutable
    watch: Callable[[np.ndarray], None] = lambda _: None,
) -> Result:
    """The best schedule met from `sequence` on, for the one instance in `shops`.

    The search ends after `moves`, after `effort` (nodes visited, which tracks time), at `target` or on `stop`.
    `watch` is given an array whose one element is the best makespan so far, for another thread to look at.
    """
    best = sequence.astype(np.int32)
    start = np.zeros(len(sequence), np.int64)
    memory = _Memory(
        candidate=np.zeros(1, _CANDIDATE),
        status=np.zeros(1, _STATUS),
        path=np.zeros(len(sequence), np.uint32),
        order_free=np.zeros(_ORDER_SLOTS, np.int32),
        option_free=np.zeros(len(shops.tables.options), np.int32),
        stream=stream,
    )
    memory.status["best_makespan"] = NEVER
    watch(memory.status["best_makespan"])
    limits = min(int(moves), 2**30), int(effort), int(target)
    work = _search(shops, new_graph(shops), memory, settings, best, start, limits, stop)
    status = memory.status[0]
    return Result(int(status["best_makespan"]), work, best, start, int(status["iteration"]), int(status["effort"]))


@inline
def _slot(first: int, second: int) -> int:
    """Where `order_free` keeps the order of one operation before another."""
    return uint32((intp(first) * 181 + intp(second)) & (_ORDER_SLOTS - 1))


@inline
def _consider(memory: _Memory, option: int, before: int, estimate: int, penalty: float, is_tabu: bool) -> None:
    """A tabu move is allowed if it promises a new best. Equal moves have equal chances."""
    candidate = memory.candidate[0]
    score = _TABU if is_tabu and estimate >= memory.status[0].best_makespan else estimate + penalty
    if score <= candidate.score:
        candidate.ties = candidate.ties + 1 if score == candidate.score else 1
        if candidate.ties == 1 or below(memory.stream, candidate.ties) == 0:
            candidate.score, candidate.option, candidate.before = score, option, before


@inline
def _last_to_end_by(graph: DisjunctiveGraph, machine: int, time: int) -> int:
    """Among a machine's nodes; its sentinel if there is none."""
    nodes, sink = graph.nodes, len(graph.nodes) - 1
    index = graph.cursor[machine]
    while nodes[index].end > time and nodes[index].rank >= 0:
        index = nodes[index].before
    while nodes[nodes[index].after].end <= time and nodes[index].after != sink:
        index = nodes[index].after
    graph.cursor[machine] = index
    return index


@inline
def _try_other_machines(
    shop: Shop, graph: DisjunctiveGraph, memory: _Memory, settings: MoveSettings, index: int
) -> None:
    """An operation's *head* and *tail* are what its job needs before it and after it."""
    nodes = graph.nodes
    status = memory.status[0]
    operation = shop.operations[index]
    node = nodes[index]
    head = nodes[node.job_before].end
    tail = nodes[node.job_after].tail
    status.effort += operation.stop - operation.first
    for other in range(uint32(operation.first), uint32(operation.stop)):
        option = shop.options[other]
        penalty = settings.work_penalty * (option.time - node.time)
        if other == node.option or head + option.time + tail + penalty > memory.candidate[0].score:
            continue
        # The best place lies between the last node that ends by `head` and the first whose tail is within `tail`.
        before = _last_to_end_by(graph, option.machine, head)
        least, best_before = NEVER, before
        while True:
            after = nodes[before].after
            estimate = max(head, nodes[before].end) + option.time + max(tail, nodes[after].tail)
            if estimate < least and can_follow(nodes, index, before) and can_precede(nodes, index, after):
                least, best_before = estimate, before
            status.effort += 2
            if nodes[after].tail <= tail:
                break
            before = after
        status.effort += 8
        if least < NEVER:
            is_tabu = memory.option_free[other] > status.iteration
            _consider(memory, intp(other), intp(best_before), least, penalty, is_tabu)


@inline
def _try_later(nodes: np.ndarray, memory: _Memory, block: np.ndarray, place: int, anywhere: bool) -> None:
    """Move an operation behind its block's last one, or `anywhere` on the way."""
    index, status = block[place], memory.status[0]
    node = nodes[index]
    head = nodes[node.job_before].end
    tail = nodes[node.job_after].tail
    passed_end = nodes[node.before].end  # the operations that it passes close the gap
    longest = 0  # of the paths that leave through their jobs
    is_tabu = False
    for other in block[place + 1 :]:
        if not can_follow(nodes, index, other):
            break
        passed = nodes[other]
        passed_end = max(passed_end, nodes[passed.job_before].end) + passed.time
        longest = max(longest, passed_end + nodes[passed.job_after].tail)
        is_tabu |= memory.order_free[_slot(other, index)] > status.iteration
        status.effort += 2
        if anywhere or other == block[-1]:
            own_path = max(passed_end, head) + node.time + max(tail, nodes[passed.after].tail)
            _consider(memory, intp(node.option), intp(other), max(longest, own_path), 0.0, is_tabu)
        if longest > memory.candidate[0].score:
            break


@inline
def _try_earlier(nodes: np.ndarray, memory: _Memory, block: np.ndarray, place: int, anywhere: bool) -> None:
    """The mirror image of `_try_later`, without the swaps of neighbours, which that has."""
    index, status = block[place], memory.status[0]
    node = nodes[index]
    head = nodes[node.job_before].end
    tail = nodes[node.job_after].tail
    passed_tail = nodes[node.after].tail
    longest = 0
    is_tabu = False
    for ahead in range(place - 1, -1, -1):
        if not can_precede(nodes, index, block[ahead]):
            break
        passed = nodes[block[ahead]]
        passed_tail = max(passed_tail, nodes[passed.job_after].tail) + passed.time
        longest = max(longest, passed_tail + nodes[passed.job_before].end)
        is_tabu |= memory.order_free[_slot(index, block[ahead])] > status.iteration
        status.effort += 2
        if ahead < place - 1 and (anywhere or ahead == 0):
            own_path = max(head, nodes[passed.before].end) + node.time + max(passed_tail, tail)
            _consider(memory, intp(node.option), intp(passed.before), max(longest, own_path), 0.0, is_tabu)
        if longest > memory.candidate[0].score:
            break


@inline
def _try_block(nodes: np.ndarray, memory: _Memory, block: np.ndarray, has_front: bool, has_back: bool) -> None:
    """Only a new first or last operation can shorten the path, and then only if the path goes on at that end."""
    last = len(block) - 1
    candidate = memory.candidate[0]
    if has_front:
        _try_later(nodes, memory, block, intp(0), True)
    if has_back:
        _try_earlier(nodes, memory, block, last, True)
    # The whole block's work comes before an operation that goes last, which rules out most of these moves at once.
    end, tail = nodes[block[last]].end, nodes[block[0]].tail
    for place in range(max(intp(has_front), last - _LONGEST_SHIFT), last * has_back):
        if end + nodes[nodes[block[place]].job_after].tail <= candidate.score:
            _try_later(nodes, memory, block, place, False)
    for place in range(2, (min(last - has_back, _LONGEST_SHIFT) + 1) * has_front):
        if nodes[nodes[block[place]].job_before].end + tail <= candidate.score:
            _try_earlier(nodes, memory, block, place, False)


@kernel
def _critical_path(shop: Shop, nodes: np.ndarray, memory: _Memory) -> int:
    """Put one critical path, chosen at random, at the end of `memory.path`. Returns the makespan."""
    makespan = -1
    ties = index = 0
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
    memory.status[0].path_length = len(memory.path) - first
    return makespan


@kernel
def _choose(shop: Shop, graph: DisjunctiveGraph, memory: _Memory, settings: MoveSettings) -> None:
    """Leave the best move in `memory.candidate`. A *block* is a run of the path on one machine."""
    nodes, status = graph.nodes, memory.status[0]
    memory.candidate[0].score = np.inf
    memory.candidate[0].option = -1
    path = memory.path[len(memory.path) - status.path_length :]
    first = 0
    for stop in range(1, len(path) + 1):
        if stop == len(path) or nodes[path[stop]].before != path[stop - 1]:
            if stop - first > 1:
                # At the path's start, another job may be released sooner.
                has_front = first > 0 or nodes[nodes[path[0]].job_before].end > nodes[nodes[path[0]].before].end
                _try_block(nodes, memory, path[first:stop], has_front, stop < len(path))
            first = stop
    if len(shop.options) > len(shop.operations):
        for index in path:
            _try_other_machines(shop, graph, memory, settings, index)
    status.effort += 8 * len(path) + len(shop.jobs) + 30


@inline
def _tenure(memory: _Memory, least: float) -> int:
    return memory.status[0].iteration + 1 + int(least) + below(memory.stream, int(least) + 1)


@kernel
def _forbid_undoing(shop: Shop, nodes: np.ndarray, memory: _Memory, settings: MoveSettings) -> None:
    chosen = memory.candidate[0]
    index = shop.options[chosen.option].operation
    node = nodes[index]
    extra = settings.tenure_per_critical * memory.status[0].path_length
    if chosen.option != node.option:
        memory.option_free[node.option] = _tenure(memory, settings.machine_tenure + extra)
        return
    free_from = _tenure(memory, settings.order_tenure + extra)
    passed = intp(index)
    if nodes[chosen.before].rank > node.rank:
        while passed != chosen.before:
            passed = nodes[passed].after
            memory.order_free[_slot(index, passed)] = free_from
    else:
        while nodes[passed].before != chosen.before:
            passed = nodes[passed].before
            memory.order_free[_slot(passed, index)] = free_from


@entry
def _search(
    shops: Shops,
    graph: DisjunctiveGraph,
    memory: _Memory,
    settings: MoveSettings,
    best: np.ndarray,
    start: np.ndarray,
    limits: tuple[int, int, int],
    stop: np.ndarray,
) -> int:
    """Returns the best schedule's sum of times, which settles ties in the makespan."""
    shop, nodes = shop_at(shops, 0), graph.nodes
    status = memory.status[0]
    chosen = memory.candidate[0]
    moves, effort, target = limits
    build(shop, graph, best)
    work, best_work = 0, NEVER
    for node in nodes[: len(best)]:
        work += node.time
    while True:
        makespan = _critical_path(shop, nodes, memory)
        if (makespan, work) < (status.best_makespan, best_work):
            status.best_makespan, best_work = makespan, work
            for rank, index in enumerate(graph.order):
                best[rank] = nodes[index].option
                start[index] = nodes[index].end - nodes[index].time
        if status.best_makespan <= target or status.iteration >= moves or status.effort >= effort or stop[0]:
            return best_work
        _choose(shop, graph, memory, settings)
        status.iteration += 1
        if chosen.option >= 0:
            _forbid_undoing(shop, nodes, memory, settings)
            option = shop.options[chosen.option]
            work += option.time - nodes[option.operation].time
            status.effort += move(shop, graph, chosen.option, chosen.before)
