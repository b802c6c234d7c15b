"""Tabu search on one critical path.

A critical operation may move to its best place on another machine (Mastrolilli and Gambardella, 2000), or within its
block, to or from an end (Balas and Vazacopoulos, 1998). A move is judged by an estimate of the longest path through
what it shifts, plus a penalty for the work that it adds.
"""

import numpy as np

from fjsp_pyg.engine.jit.compile import entry, inline, intp, kernel, uint32
from fjsp_pyg.engine.jit.random import below
from fjsp_pyg.engine.shop import NEVER, Shop, Shops, shop_at
from fjsp_pyg.solvers.search.tabu import spells
from fjsp_pyg.solvers.search.tabu.disjunctive_graph import (
    DisjunctiveGraph,
    can_follow,
    can_precede,
    last_to_end_by,
    new_graph,
    update_tails,
)
from fjsp_pyg.solvers.search.tabu.spells import (
    Limits,
    Memory,
    MoveSettings,
    Plans,
    consider,
    is_tabu_option,
    is_tabu_order,
)

_SETTINGS = MoveSettings()
_LONGEST_SHIFT = 20


def improve_all(shops: Shops, plans: Plans, memory: Memory, limits: Limits, stop: np.ndarray) -> None:
    """A spell for each row, until one reaches the target."""
    path = np.zeros(len(shops.tables.operations), np.uint32)
    _search(shops, new_graph(shops), memory, path, _SETTINGS, plans, limits, stop)


def improve(shops: Shops, sequence: np.ndarray, stream: np.ndarray, stop: np.ndarray, limits: Limits) -> np.ndarray:
    """The best sequence met from this one on, for the one instance in `shops`."""
    plans = spells.new_plans(sequence[None])
    improve_all(shops, plans, spells.new_memory(shops, stream), limits, stop)
    return plans.sequence[0]


@inline
def _try_other_machines(
    shop: Shop, graph: DisjunctiveGraph, memory: Memory, settings: MoveSettings, index: int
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
        before = last_to_end_by(graph, option.machine, head)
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
            is_tabu = is_tabu_option(memory, other)
            consider(memory, intp(other), intp(best_before), least, penalty, is_tabu)


@inline
def _try_later(nodes: np.ndarray, memory: Memory, block: np.ndarray, place: int, anywhere: bool) -> None:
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
        is_tabu |= is_tabu_order(memory, other, index)
        status.effort += 2
        if anywhere or other == block[-1]:
            own_path = max(passed_end, head) + node.time + max(tail, nodes[passed.after].tail)
            consider(memory, intp(node.option), intp(other), max(longest, own_path), 0.0, is_tabu)
        if longest > memory.candidate[0].score:
            break


@inline
def _try_earlier(nodes: np.ndarray, memory: Memory, block: np.ndarray, place: int, anywhere: bool) -> None:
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
        is_tabu |= is_tabu_order(memory, index, block[ahead])
        status.effort += 2
        if ahead < place - 1 and (anywhere or ahead == 0):
            own_path = max(head, nodes[passed.before].end) + node.time + max(passed_tail, tail)
            consider(memory, intp(node.option), intp(passed.before), max(longest, own_path), 0.0, is_tabu)
        if longest > memory.candidate[0].score:
            break


@inline
def _try_block(nodes: np.ndarray, memory: Memory, block: np.ndarray, has_front: bool, has_back: bool) -> None:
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
def _critical_path(shop: Shop, nodes: np.ndarray, memory: Memory, path: np.ndarray) -> int:
    """Put one critical path, chosen at random, at the end of `path`. Returns the makespan."""
    makespan = -1
    ties = index = 0
    for job in shop.jobs:
        end = nodes[job.stop - 1].end
        if end >= makespan:
            ties = ties + 1 if end == makespan else 1
            if ties == 1 or below(memory.stream, ties) == 0:
                makespan, index = end, job.stop - 1
    first = len(path)
    while index < len(path):
        first -= 1
        path[first] = index
        lead = nodes[nodes[index].before].end - nodes[nodes[index].job_before].end
        on_machine = lead > 0 or (lead == 0 and below(memory.stream, 2) == 0)
        index = nodes[index].before if on_machine else nodes[index].job_before
    memory.status[0].critical = len(path) - first
    return makespan


@kernel
def _choose(shop: Shop, graph: DisjunctiveGraph, memory: Memory, path: np.ndarray, settings: MoveSettings) -> None:
    """Leave the best move in `memory.candidate`. A *block* is a run of the path on one machine."""
    nodes = graph.nodes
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
    memory.status[0].effort += 8 * len(path) + len(shop.jobs) + 30


@entry
def _search(
    shops: Shops,
    graph: DisjunctiveGraph,
    memory: Memory,
    path: np.ndarray,
    settings: MoveSettings,
    plans: Plans,
    limits: Limits,
    stop: np.ndarray,
) -> None:
    shop = shop_at(shops, 0)
    status, chosen, count = memory.status[0], memory.candidate[0], len(path)
    for row, best in enumerate(plans.sequence):
        spells.begin_spell(shop, graph, memory, best)
        update_tails(graph, count)
        while True:
            spells.keep_if_best(graph, memory, _critical_path(shop, graph.nodes, memory, path), best)
            if spells.is_over(memory, limits, stop):
                break
            spells.begin_iteration(memory)
            _choose(shop, graph, memory, path[count - status.critical :], settings)
            if chosen.option >= 0:
                first, last = spells.make_move(shop, graph, memory, settings)
                update_tails(graph, last + 1)
                status.effort += count + 2 * (last - first)
        spells.end_spell(shop, graph, memory, plans, row)
        if status.best_cost <= limits.target:
            return
