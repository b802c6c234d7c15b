"""The counting layers for one state, compiled. `fjsp_pyg.nn.counting` is their definition."""

from typing import Any

import numpy as np

from fjsp_pyg.engine.jit.apart import apart
from fjsp_pyg.engine.jit.compile import inline, kernel
from fjsp_pyg.engine.jit.lanes import LANES, filled, larger, load, multiply_add, signed_log1p, store
from fjsp_pyg.env.features.graph import Graph
from fjsp_pyg.fast.dense import add_row, affine, clear
from fjsp_pyg.fast.memory import Memory
from fjsp_pyg.fast.packing import MACHINE_BLOCK, OPERATION_BLOCK, Packed
from fjsp_pyg.nn.config import TALLIES

assert TALLIES == LANES, "a group's tallies are one vector"


@inline
def _join(weight: float, x: np.ndarray, operation: int, width: int, group: int, memory: Memory) -> None:
    """Add an operation to its group's sum in `memory.hidden`, and to its maximum in `memory.next_hidden`."""
    is_first = memory.totals[group] == 0
    memory.totals[group] = 1
    for column in range(0, width, LANES):
        message = load(x, operation, column) * weight
        store(memory.hidden, group, column, load(memory.hidden, group, column) + message)
        peak = message if is_first else larger(message, load(memory.next_hidden, group, column))
        store(memory.next_hidden, group, column, peak)


@inline
def _open_groups(groups: int, width: int, memory: Memory) -> None:
    clear(memory.hidden, groups, width)
    clear(memory.next_hidden, groups, width)
    for group in range(groups):
        memory.totals[group] = 0


@kernel
def _conclude(net: Packed, count: Any, own: np.ndarray, groups: int, memory: Memory, out: np.ndarray) -> None:
    """From the groups' sums and maxima to their messages."""
    tally, spare = memory.mapped, memory.hidden
    affine(net.bank, count.total, memory.hidden, groups, tally)
    affine(net.bank, count.own, own, groups, spare)
    mean = filled(0.0)
    most = filled(-np.inf)
    for group in range(groups):
        if count.own.panels:
            add_row(1.0, spare, group, 0, LANES, tally, group)
        mean = mean + load(tally, group, 0)
        most = larger(most, load(tally, group, 0))
    mean = mean / groups
    for group in range(groups):
        value = load(tally, group, 0)
        store(tally, group, 0, signed_log1p(value))
        store(tally, group, LANES, signed_log1p(value - mean))
        store(tally, group, 2 * LANES, signed_log1p(value - most))
    affine(net.bank, count.compared, tally, groups, spare)
    affine(net.bank, count.peak, memory.next_hidden, groups, out)
    for group in range(groups):
        add_row(1.0, spare, group, 0, count.peak.panels * LANES, out, group)


@apart()
def count_for_machines(net: Packed, depth: int, graph: Graph, memory: Memory) -> None:
    """Into `memory.counted`."""
    count = net.blocks[depth, MACHINE_BLOCK].count
    size = graph.size[0]
    operations = memory.operations if depth else graph.operation_x
    _open_groups(size.machines, count.total.inner, memory)
    for use in graph.uses[: size.uses]:
        _join(use.weight, operations, use.operation, count.total.inner, use.machine, memory)
    _conclude(net, count, memory.machines if depth else graph.machine_x, size.machines, memory, memory.counted)


@apart()
def count_for_operations(net: Packed, depth: int, graph: Graph, memory: Memory) -> None:
    """Into `memory.counted`, after the machines have had their turn."""
    count = net.blocks[depth, OPERATION_BLOCK].count
    size = graph.size[0]
    x = memory.operations if depth else graph.operation_x
    job_of = graph.operation_job
    jobs = 1
    for node in range(1, size.operations):
        jobs += job_of[node] != job_of[node - 1]
    _open_groups(jobs, count.total.inner, memory)
    job = 0
    for node in range(size.operations):
        job += node > 0 and job_of[node] != job_of[node - 1]
        _join(1.0, x, node, count.total.inner, job, memory)
    by_job, sides, by_machine = memory.sums, memory.hidden, memory.mapped
    _conclude(net, count, x, jobs, memory, by_job)
    affine(net.bank, count.neighbours, x, size.operations, sides)
    affine(net.bank, count.from_machines, memory.machines, size.machines, by_machine)
    width = count.peak.panels * LANES
    job = 0
    for node in range(size.operations):
        job += node > 0 and job_of[node] != job_of[node - 1]
        for column in range(0, width, LANES):
            total = load(by_job, job, column)
            for source in graph.chain.source[graph.chain.ptr[node] : graph.chain.ptr[node + 1]]:
                if source != node and job_of[source] == job_of[node]:
                    total = total + load(sides, source, column + width * (source > node))
            store(memory.counted, node, column, total)
    for use in graph.uses[: size.uses]:
        for column in range(0, width, LANES):
            heard = load(memory.counted, use.operation, column)
            heard = multiply_add(use.weight, load(by_machine, use.machine, column), heard)
            store(memory.counted, use.operation, column, heard)
