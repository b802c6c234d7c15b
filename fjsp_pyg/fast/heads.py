"""The actor and the critic for one state, compiled. They read what `forward.encode` left in the memory."""

import math

import numpy as np

from fjsp_pyg.engine.jit.apart import apart
from fjsp_pyg.engine.jit.compile import inline, intp
from fjsp_pyg.engine.jit.lanes import LANES, filled, lane_sum, load, multiply_add, store
from fjsp_pyg.env.features.graph import Graph
from fjsp_pyg.fast.dense import activate, add_row, affine, clear, copy_row
from fjsp_pyg.fast.memory import Memory
from fjsp_pyg.fast.packing import OPERATION_BLOCK, Packed
from fjsp_pyg.nn.config import GATE_LIMIT

_BY_MACHINE, _BY_JOB = range(2)  # rows of `memory.groups`


@inline
def _group_actions(net: Packed, graph: Graph, memory: Memory) -> int:
    """Number the jobs that have actions, and gather their operations in `memory.hidden`. Returns how many there are."""
    width = net.blocks[-1, OPERATION_BLOCK].out
    jobs = 0
    for row, action in enumerate(graph.actions[: graph.size[0].actions]):
        if row == 0 or action.operation != graph.actions[row - 1].operation:
            copy_row(memory.operations, action.operation, width, memory.hidden, jobs, 0)
            jobs += 1
        memory.groups[_BY_MACHINE, row] = action.machine
        memory.groups[_BY_JOB, row] = jobs - 1
    return jobs


@inline
def _first_layer(net: Packed, graph: Graph, memory: Memory, jobs: int) -> None:
    """Into `memory.hidden`. It is linear, so a part that many actions share is computed once."""
    size = graph.size[0]
    by_job, by_machine, by_state = memory.next_hidden, memory.sums, memory.mapped
    affine(net.bank, net.head[0].from_operation, memory.hidden, jobs, by_job)
    affine(net.bank, net.head[0].from_machine, memory.machines, size.machines, by_machine)
    affine(net.bank, net.head[0].from_pooled, memory.pooled, intp(1), by_state)
    affine(net.bank, net.actor[0], graph.pair_x, size.actions, memory.hidden)
    for column in range(0, net.actor[0].panels * LANES, LANES):
        common = load(by_state, 0, column) if net.head[0].from_pooled.panels else filled(0.0)
        for row in range(size.actions):
            machine, job = memory.groups[_BY_MACHINE, row], memory.groups[_BY_JOB, row]
            parts = load(by_job, job, column) + load(by_machine, machine, column)
            store(memory.hidden, row, column, load(memory.hidden, row, column) + common + parts)


@inline
def _add_context(net: Packed, hidden: np.ndarray, graph: Graph, memory: Memory, jobs: int, out: np.ndarray) -> None:
    """Add to each action the gated means over its machine's actions and over its job's."""
    size = graph.size[0]
    sums, projected = memory.sums, memory.mapped
    gates, totals = memory.gates, memory.totals
    affine(net.bank, net.head[0].gates, hidden, size.actions, projected)
    for side in range(2):
        for row in range(size.actions):
            gate = min(max(projected[row, side] + memory.logits[row], -GATE_LIMIT), GATE_LIMIT)
            gates[side, row] = math.exp(np.float32(gate))
    for side in range(2):
        groups = jobs if side == _BY_JOB else size.machines
        layer = net.head[0].to_job if side == _BY_JOB else net.head[0].to_machine
        clear(sums, groups, layer.inner)
        for group in range(groups):
            totals[group] = 0
        for row in range(size.actions):
            add_row(gates[side, row], hidden, row, 0, layer.inner, sums, memory.groups[side, row])
            totals[memory.groups[side, row]] += gates[side, row]
        affine(net.bank, layer, sums, groups, projected)
        for row in range(size.actions):
            group = memory.groups[side, row]
            add_row(np.float32(1) / totals[group], projected, group, 0, layer.panels * LANES, out, row)


@apart()
def score_actions(net: Packed, graph: Graph, memory: Memory) -> None:
    """The actor. Fills `memory.logits`."""
    count = graph.size[0].actions
    jobs = _group_actions(net, graph, memory)
    x, out = memory.hidden, memory.next_hidden
    for row in range(count):
        prior = filled(0.0)
        for column in range(0, net.prior.shape[1], LANES):
            prior = multiply_add(load(net.prior, 0, column), load(graph.pair_x, row, column), prior)
        memory.logits[row] = lane_sum(prior)
    _first_layer(net, graph, memory, jobs)
    for depth in range(1, len(net.actor)):
        activate(net.head_activation, x, count, net.actor[depth].inner)
        affine(net.bank, net.actor[depth], x, count, out)
        if depth == 1 and net.head[0].gates.panels:
            _add_context(net, x, graph, memory, jobs, out)
        x, out = out, x
    for row in range(count):
        memory.logits[row] += x[row, 0]


@apart(np.float32(0))
def value(net: Packed, memory: Memory) -> float:
    """The critic."""
    x = memory.pooled
    out = memory.hidden
    spare = memory.next_hidden
    rows = intp(1)
    for depth, layer in enumerate(net.critic):
        affine(net.bank, layer, x, rows, out)
        if depth < len(net.critic) - 1:
            activate(net.head_activation, out, rows, layer.panels * LANES)
        x, out, spare = out, spare, out
    return x[0, 0]
