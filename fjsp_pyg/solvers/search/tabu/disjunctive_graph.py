"""A complete schedule as a graph: each operation is linked to its neighbours in its job and on its machine.

After the operations come three kinds of sentinel node, so that no loop tests for an end: one per job and one per
machine, which end at their ready times, and a sink. A machine's sentinel also holds the first link of its queue.
"""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, intp, kernel, record
from fjsp_pyg.engine.shop import Shop, Shops

# `tail` is the longest path from a node's start to the makespan. Unsigned links spare Numba a test of their sign.
# At 64 bytes a shift finds a node, which makes the search a tenth faster.
NODE = record(
    end="i8", tail="i8", time="i8", job_before="u4", job_after="u4", before="u4", after="u4",
    rank="i4", option="i4", machine="i4", marked="i4", padding="i8",
)  # fmt: skip


class DisjunctiveGraph(NamedTuple):
    nodes: np.ndarray
    order: np.ndarray  # the operations in topological order; a node's `rank` is its place here
    cursor: np.ndarray  # by machine, any node of its queue: where the last look ended
    spare: np.ndarray


def new_graph(shops: Shops) -> DisjunctiveGraph:
    jobs, operations, _, machines = map(len, shops.tables[:4])
    order, cursor, spare = (np.zeros(size, np.uint32) for size in (operations, machines, operations))
    return DisjunctiveGraph(np.zeros(operations + jobs + machines + 1, NODE), order, cursor, spare)


@kernel
def build(shop: Shop, graph: DisjunctiveGraph, sequence: np.ndarray) -> None:
    nodes = graph.nodes
    count = len(shop.operations)
    sink = len(graph.nodes) - 1
    for sentinel in nodes[count:]:
        sentinel.rank, sentinel.after = -1, sink
    nodes[sink].rank = count
    for index, job in enumerate(shop.jobs):
        nodes[count + index].end = job.ready
        for operation in range(job.first, job.stop):
            nodes[operation].job_before = operation - 1 if operation > job.first else count + index
            nodes[operation].job_after = operation + 1 if operation + 1 < job.stop else sink
    for machine in range(len(shop.machines)):
        graph.cursor[machine] = count + len(shop.jobs) + machine
        nodes[graph.cursor[machine]].end = shop.machines[machine].ready
    for rank, chosen in enumerate(sequence):
        option = shop.options[chosen]
        graph.order[rank] = option.operation
        nodes[option.operation].rank = rank
        _insert(shop, graph, chosen, graph.cursor[option.machine])
        graph.cursor[option.machine] = option.operation
    _update_ends(graph, intp(0))


@inline
def _insert(shop: Shop, graph: DisjunctiveGraph, chosen: int, before: int) -> None:
    nodes = graph.nodes
    option = shop.options[chosen]
    node = nodes[option.operation]
    node.option, node.machine, node.time = chosen, option.machine, option.time
    node.before, node.after = before, nodes[before].after
    nodes[before].after = nodes[node.after].before = option.operation


@kernel
def _update_ends(graph: DisjunctiveGraph, first: int) -> None:
    """From this rank on."""
    nodes, order = graph.nodes, graph.order
    for rank in range(np.uint32(first), np.uint32(len(order))):
        node = nodes[order[rank]]
        node.end = max(nodes[node.job_before].end, nodes[node.before].end) + node.time


@kernel
def update_tails(graph: DisjunctiveGraph, stop: int) -> None:
    """Below this rank. Only the makespan needs them, so nothing else here keeps them up to date."""
    nodes, order = graph.nodes, graph.order
    for back in range(1, stop + 1):
        node = nodes[order[np.uint32(stop - back)]]
        node.tail = max(nodes[node.job_after].tail, nodes[node.after].tail) + node.time


@kernel
def _reorder(graph: DisjunctiveGraph, first: int, last: int, step: int) -> None:
    """Carry the node at rank `first` past rank `last`, with the nodes in between that depend on it."""
    nodes = graph.nodes
    order = graph.order
    carried = 0
    place = first
    for rank in range(first, last + step, step):
        index = order[rank]
        node = nodes[index]
        by_job, by_machine = (node.job_before, node.before) if step > 0 else (node.job_after, node.after)
        if rank == first or nodes[by_job].marked or nodes[by_machine].marked:
            node.marked, graph.spare[carried] = 1, index
            carried += 1
        else:
            order[place], node.rank = index, place
            place += step
    for index in graph.spare[:carried]:
        order[place], nodes[index].rank, nodes[index].marked = index, place, 0
        place += step


@kernel
def move(shop: Shop, graph: DisjunctiveGraph, option: int, before: int) -> tuple[int, int]:
    """Give an operation this option, right behind the node `before`. Returns the ranks that this spans."""
    nodes = graph.nodes
    node = nodes[shop.options[option].operation]
    nodes[node.before].after, nodes[node.after].before = node.after, node.before
    graph.cursor[node.machine] = node.before
    _insert(shop, graph, option, before)
    first = min(node.rank, nodes[node.after].rank)
    last = max(node.rank, nodes[before].rank)
    if last > node.rank:
        _reorder(graph, intp(first), intp(last), intp(1))
    elif first < node.rank:
        _reorder(graph, intp(last), intp(first), intp(-1))
    _update_ends(graph, intp(first))
    return intp(first), intp(last)


@inline
def last_to_end_by(graph: DisjunctiveGraph, machine: int, time: int) -> int:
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
def may_lead(nodes: np.ndarray, one: int, other: int) -> bool:
    """False only if no path leads from the one to the other. It needs no tails."""
    source, target = nodes[one], nodes[other]
    return (one == other) | ((source.rank < target.rank) & (source.end <= target.end - target.time))


@inline
def can_follow(nodes: np.ndarray, operation: int, other: int) -> bool:
    """Whether no path leads from the operation's job successor to `other`. Safe with times of zero too."""
    successor, node = nodes[nodes[operation].job_after], nodes[other]
    return (other != nodes[operation].job_after) & (
        (node.rank < successor.rank)
        | (node.end - node.time < successor.end)
        | (node.tail > successor.tail - successor.time)
    )


@inline
def can_precede(nodes: np.ndarray, operation: int, other: int) -> bool:
    """Whether no path leads from `other` to the operation's job predecessor."""
    predecessor, node = nodes[nodes[operation].job_before], nodes[other]
    return (other != nodes[operation].job_before) & (
        (node.rank > predecessor.rank)
        | (node.end > predecessor.end - predecessor.time)
        | (node.tail - node.time < predecessor.tail)
    )
