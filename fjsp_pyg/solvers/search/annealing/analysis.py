"""What a plan's cost hangs on. It tells which moves to draw, and lets a trial stop early.

Under the makespan, a node's *tail* is the longest path from its end on. Behind the changed links every such path is
still there, so the new makespan is at least a node's new end plus its tail. Breaks can only add to that.

Under a sum, each costly job is traced back through what it waits for, and a node's *flow* is the slope of all the jobs
that are traced through it. Those paths are still there too, and a job's cost is convex in its end. So the cost rises by
at least the sum over the retimed nodes of flow * (its change - the change of the node that it waits for).

That sum is a true bound only without breaks, which can swallow a delay. Both go stale as moves are accepted, since
analysing after each would cost more than the good moves that are lost.
"""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.cost import MAKESPAN
from fjsp_pyg.engine.jit.compile import inline, kernel, record
from fjsp_pyg.engine.jit.random import below
from fjsp_pyg.engine.shop import Shop
from fjsp_pyg.engine.timing import handover
from fjsp_pyg.solvers.search.annealing.disjunctive_graph import DisjunctiveGraph, arrival_of, machine_of
from fjsp_pyg.solvers.search.annealing.stages import STANDING, job_energy

_STATUS = record(**STANDING, critical="i8", retimed="i8", added_overrun="i8", overrun_price="f8")


class Memory(NamedTuple):
    status: np.ndarray  # one record
    critical: np.ndarray  # the operations with a flow
    retimed: np.ndarray  # those that the move on trial has visited
    stream: np.ndarray
    anchors: np.ndarray


def new_memory(count: int, stream: np.ndarray, anchors: np.ndarray) -> Memory:
    return Memory(np.zeros(1, _STATUS), np.zeros(count, np.uint32), np.zeros(count, np.uint32), stream, anchors)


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
def analyse(shop: Shop, graph: DisjunctiveGraph, memory: Memory) -> None:
    """Trace each costly job back through what it waits for, and find the tails."""
    nodes, status = graph.nodes, memory.status[0]
    for node in nodes[: len(shop.operations)]:
        node.flow = 0
    for job in shop.jobs:
        node = nodes[job.stop - 1]
        if status.guide == MAKESPAN:
            node.flow = node.end == status.makespan
        else:
            a_tick_sooner = job_energy(shop, status.guide, job, node.end - 1)
            node.flow = job_energy(shop, status.guide, job, node.end) - a_tick_sooner
    for index in range(len(memory.anchors) if status.overrun else 0):
        nodes[index].flow += status.overrun_price * (nodes[index].end > memory.anchors[index].latest_end)
    critical = 0
    favours_machine = below(memory.stream, 2)
    for rank in range(len(graph.order) - 1, -1, -1):
        index = graph.order[np.uint32(rank)]
        node = nodes[index]
        if status.guide == MAKESPAN:
            _find_tail(shop, nodes, index)
        if node.flow > 0:
            arrival, cause = arrival_of(shop, nodes, node)
            if shop.options[node.option].ready > arrival:  # it waits for its own release, which the sink stands for
                arrival = shop.options[node.option].ready
                cause = len(nodes) - 1
            node.holder = node.before if nodes[node.before].end + node.setup + favours_machine > arrival else cause
            nodes[node.holder].flow += node.flow
            memory.critical[critical] = index
            critical += 1
    status.critical = critical
    status.effort += len(graph.order) // 2
