"""What a spell of tabu search keeps in mind, under any objective.

Undoing an order of two operations, or returning to a machine, is tabu for a while.
"""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, intp, kernel, record, uint32
from fjsp_pyg.engine.jit.random import below
from fjsp_pyg.engine.shop import NEVER, Shop, Shops
from fjsp_pyg.solvers.search.tabu.disjunctive_graph import DisjunctiveGraph, build, move

_ORDER_SLOTS = 2**14  # tabu orders are hashed; a collision merely forbids one more move
_MOST_MOVES = 2**30  # iterations are stored in 32 bits
_TABU = 1e30  # the score of a tabu move, so that one is taken, at random, only if nothing else is left
_CANDIDATE = record(
    score="f8",
    option="i8",  # -1 until there is one
    before="i8",  # the node that the operation would follow
    ties="i8",  # how many moves have had this score
)
_STATUS = record(iteration="i8", effort="i8", work="i8", best_cost="i8", best_work="i8", critical="i8")


class MoveSettings(NamedTuple):
    order_tenure: float = 2.0  # iterations, at least; each tenure is drawn from one to two times its least
    machine_tenure: float = 2.0
    tenure_per_critical: float = 0.12
    work_penalty: float = 0.5


class Limits(NamedTuple):
    moves: int = _MOST_MOVES  # of all spells in one call
    effort: int = NEVER  # of each, in nodes visited, which tracks time
    target: int = 0


class Plans(NamedTuple):
    """A row for each schedule. A spell starts from its sequence, and leaves the best that it has met."""

    sequence: np.ndarray
    cost: np.ndarray
    work: np.ndarray  # the sum of its times, which settles ties
    start: np.ndarray  # by operation, like the next
    option: np.ndarray


class Memory(NamedTuple):
    candidate: np.ndarray  # one record: the best move of this iteration so far
    status: np.ndarray  # one record
    order_free: np.ndarray  # the iteration from which an order, or an option, is allowed again
    option_free: np.ndarray
    stream: np.ndarray


def new_plans(sequences: np.ndarray) -> Plans:
    cost, work = np.full((2, len(sequences)), NEVER)
    start, option = (np.zeros(sequences.shape, kind) for kind in (np.int64, np.int32))
    return Plans(sequences.astype(np.int32), cost, work, start, option)


def new_memory(shops: Shops, stream: np.ndarray) -> Memory:
    status = np.zeros(1, _STATUS)
    status["best_cost"] = NEVER
    free = np.zeros(_ORDER_SLOTS, np.int32), np.zeros(len(shops.tables.options), np.int32)
    return Memory(np.zeros(1, _CANDIDATE), status, *free, stream)


@inline
def _slot(first: int, second: int) -> int:
    return uint32((intp(first) * 181 + intp(second)) & (_ORDER_SLOTS - 1))


@inline
def is_tabu_order(memory: Memory, first: int, second: int) -> bool:
    return memory.order_free[_slot(first, second)] > memory.status[0].iteration


@inline
def is_tabu_option(memory: Memory, option: int) -> bool:
    return memory.option_free[option] > memory.status[0].iteration


@inline
def consider(memory: Memory, option: int, before: int, estimate: float, penalty: float, is_tabu: bool) -> None:
    """A tabu move is allowed if it promises a new best. Equal moves have equal chances."""
    candidate = memory.candidate[0]
    score = _TABU if is_tabu and estimate >= memory.status[0].best_cost else estimate + penalty
    if score <= candidate.score:
        candidate.ties = candidate.ties + 1 if score == candidate.score else 1
        if candidate.ties == 1 or below(memory.stream, candidate.ties) == 0:
            candidate.score, candidate.option, candidate.before = score, option, before


@inline
def _tenure(memory: Memory, least: float) -> int:
    return memory.status[0].iteration + 1 + int(least) + below(memory.stream, int(least) + 1)


@kernel
def _forbid_undoing(shop: Shop, nodes: np.ndarray, memory: Memory, settings: MoveSettings) -> None:
    chosen, status = memory.candidate[0], memory.status[0]
    index = shop.options[chosen.option].operation
    node = nodes[index]
    extra = settings.tenure_per_critical * status.critical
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


@inline
def make_move(shop: Shop, graph: DisjunctiveGraph, memory: Memory, settings: MoveSettings) -> tuple[int, int]:
    """The chosen one. Returns the ranks that it spans."""
    chosen = memory.candidate[0]
    option = shop.options[chosen.option]
    _forbid_undoing(shop, graph.nodes, memory, settings)
    memory.status[0].work += option.time - graph.nodes[option.operation].time
    return move(shop, graph, chosen.option, chosen.before)


@inline
def keep_if_best(graph: DisjunctiveGraph, memory: Memory, cost: int, best: np.ndarray) -> None:
    status = memory.status[0]
    if (cost, status.work) < (status.best_cost, status.best_work):
        status.best_cost, status.best_work = cost, status.work
        for rank, index in enumerate(graph.order):
            best[rank] = graph.nodes[index].option


@inline
def begin_spell(shop: Shop, graph: DisjunctiveGraph, memory: Memory, sequence: np.ndarray) -> None:
    build(shop, graph, sequence)
    status = memory.status[0]
    status.best_cost = status.best_work = NEVER
    status.effort = status.work = 0
    for node in graph.nodes[: len(graph.order)]:
        status.work += node.time


@inline
def begin_iteration(memory: Memory) -> None:
    memory.status[0].iteration += 1
    memory.candidate[0].score = np.inf
    memory.candidate[0].option = -1


@inline
def is_over(memory: Memory, limits: Limits, stop: np.ndarray) -> bool:
    status = memory.status[0]
    is_spent = status.iteration >= limits.moves or status.effort >= limits.effort
    return is_spent or status.best_cost <= limits.target or stop[0] != 0


@inline
def end_spell(shop: Shop, graph: DisjunctiveGraph, memory: Memory, plans: Plans, row: int) -> None:
    build(shop, graph, plans.sequence[row])
    plans.cost[row], plans.work[row] = memory.status[0].best_cost, memory.status[0].best_work
    for index in range(len(graph.order)):
        node = graph.nodes[index]
        plans.start[row, index] = node.end - node.time
        plans.option[row, index] = node.option
