"""The dual attention network's forward pass for one state, compiled. `fjsp_pyg.nn` is its definition."""

import math
from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.env.graph import MAX_FEATURES, Edges, Graph, group_stop
from fjsp_pyg.model.config import GATE_LIMIT, NEGATIVE_SLOPE, POOLINGS
from fjsp_pyg.model.dense import activate, add_row, affine, clear, copy_row
from fjsp_pyg.model.packing import MACHINE_BLOCK, MAX_HEADS, OPERATION_BLOCK, Packed
from fjsp_pyg.native.jit import intp, kernel
from fjsp_pyg.native.lanes import LANES, exp, filled, lane_matrix, larger, load, multiply_add, store

_MAX, _NONE = POOLINGS.index("max"), POOLINGS.index("none")


class Memory(NamedTuple):
    """One thread's matrices."""

    operations: np.ndarray
    machines: np.ndarray
    pooled: np.ndarray
    first: np.ndarray  # this and the next two are scratch, with a row for each node or action
    second: np.ndarray
    third: np.ndarray
    edges: np.ndarray  # a vector of heads for each edge
    totals: np.ndarray  # scratch by node or action
    logits: np.ndarray


def new_memory(net: Packed, graph: Graph) -> Memory:
    operations, machines, actions = len(graph.operation_id), len(graph.machine_id), len(graph.actions)
    rows, width = max(operations, machines, actions), net.widest + LANES  # a vector may start at any column
    first, second, third = (lane_matrix(rows, width) for _ in range(3))
    return Memory(
        operations=lane_matrix(operations, width),
        machines=lane_matrix(machines, width),
        pooled=lane_matrix(1, width),
        first=first,
        second=second,
        third=third,
        edges=lane_matrix(max(len(graph.chain.source), len(graph.rivals.source)), LANES),
        totals=np.zeros((2, rows), np.float32),
        logits=np.zeros(actions, np.float32),
    )


@kernel
def _attention_weights(projected: np.ndarray, nodes: int, edges: Edges, alpha: np.ndarray, merge: float) -> None:
    """Turn each edge's own score in `alpha` into `merge` times its softmax weight, all heads at once."""
    for node in range(nodes):
        first, stop = edges.ptr[node], edges.ptr[node + 1]
        target, peak = load(projected, node, MAX_HEADS), filled(-np.inf)
        for edge in range(first, stop):
            score = load(projected, edges.source[edge], 0) + target + load(alpha, edge, 0)
            score = larger(score, score * NEGATIVE_SLOPE)
            peak = larger(peak, score)
            store(alpha, edge, 0, score)
        for edge in range(first, stop):
            store(alpha, edge, 0, load(alpha, edge, 0) - peak)
    for edge in range(edges.ptr[nodes]):
        store(alpha, edge, 0, exp(load(alpha, edge, 0)))
    for node in range(nodes):
        first, stop, total = edges.ptr[node], edges.ptr[node + 1], filled(0.0)
        for edge in range(first, stop):
            total = total + load(alpha, edge, 0)
        scale = merge / total
        for edge in range(first, stop):
            store(alpha, edge, 0, load(alpha, edge, 0) * scale)


@kernel
def _aggregate(block: Any, projected: np.ndarray, nodes: int, edges: Edges, alpha: np.ndarray, out: np.ndarray) -> None:
    heads, width, concat = block.heads, block.width, block.concat
    for head in range(heads):
        for column in range(0, width, LANES):
            values, place = LANES + head * width + column, column + (head * width if concat else 0)
            for node in range(nodes):
                total = load(out, node, place) if head and not concat else filled(0.0)
                for edge in range(np.uint32(edges.ptr[node]), np.uint32(edges.ptr[node + 1])):
                    total = multiply_add(alpha[edge, head], load(projected, edges.source[edge], values), total)
                store(out, node, place, total)


@kernel
def _apply_block(
    net: Packed, block: Any, x: np.ndarray, nodes: int, edges: Edges, memory: Memory, out: np.ndarray
) -> None:
    projected = memory.first
    affine(net.bank, block.projection, x, nodes, projected)
    if block.heads:
        _attention_weights(projected, nodes, edges, memory.edges, 1.0 if block.concat else 1 / block.heads)
        _aggregate(block, projected, nodes, edges, memory.edges, out)
    else:
        clear(out, nodes, block.out)
    if block.own >= 0:
        for node in range(nodes):
            add_row(1.0, projected, node, block.own, block.out, out, node)
    activate(net.activation, out, nodes, block.out)


@kernel
def _score_competition(net: Packed, layer: Any, operation_x: np.ndarray, graph: Graph, memory: Memory) -> None:
    """Add the score of c_kq to each competition edge, projecting only the operations that have a claim."""
    claims, count, groups = graph.claims, graph.size[0].claims, 0
    for index in range(count):
        if index == 0 or claims[index].operation != claims[index - 1].operation:
            copy_row(operation_x, claims[index].operation, layer.inner, memory.second, groups, 0)
            groups += 1
    affine(net.bank, layer, memory.second, groups, memory.third)
    first = 0
    for group in range(groups):
        stop, score = group_stop(claims, first, count), load(memory.third, group, 0)
        for claim in claims[first:stop]:
            for other in claims[first:stop]:
                edge = graph.rival_edge[claim.machine, other.machine]
                store(memory.edges, edge, 0, load(memory.edges, edge, 0) + score)
        first = stop


@kernel
def _exchange(net: Packed, blocks: np.ndarray, graph: Graph, memory: Memory) -> None:
    size, width, totals = graph.size[0], blocks[OPERATION_BLOCK].out, memory.totals[0]
    offered, demand = memory.first, memory.second
    affine(net.bank, blocks[OPERATION_BLOCK].incoming, memory.machines, size.machines, offered)
    clear(demand, size.machines, width)
    for node in range(size.machines):
        totals[node] = 1
    for use in graph.uses[: size.uses]:
        add_row(use.weight, memory.operations, use.operation, 0, width, demand, use.machine)
        totals[use.machine] += use.weight
    for use in graph.uses[: size.uses]:
        add_row(use.weight, offered, use.machine, 0, width, memory.operations, use.operation)
    affine(net.bank, blocks[MACHINE_BLOCK].incoming, demand, size.machines, memory.third)
    for node in range(size.machines):
        add_row(1 / totals[node], memory.third, node, 0, width, memory.machines, node)


@kernel
def _pool(kind: int, x: np.ndarray, rows: int, width: int, out: np.ndarray, first: int) -> None:
    for column in range(0, width, LANES):
        pooled = load(x, 0, column)
        for row in range(1, rows):
            pooled = larger(pooled, load(x, row, column)) if kind == _MAX else pooled + load(x, row, column)
        store(out, 0, first + column, pooled if kind == _MAX else pooled / rows)


@kernel
def encode(net: Packed, graph: Graph, memory: Memory) -> None:
    """Leave the embeddings in `memory.operations`, `memory.machines` and `memory.pooled`."""
    size, operation_x, machine_x = graph.size[0], graph.operation_x, graph.machine_x
    for depth in range(len(net.blocks)):
        blocks = net.blocks[depth]
        # Machines go first, because both blocks read the operations' old embeddings.
        clear(memory.edges, size.rivals, LANES)
        if blocks[MACHINE_BLOCK].claim.panels:
            _score_competition(net, blocks[MACHINE_BLOCK].claim, operation_x, graph, memory)
        _apply_block(net, blocks[MACHINE_BLOCK], machine_x, size.machines, graph.rivals, memory, memory.machines)
        clear(memory.edges, size.chain, LANES)
        _apply_block(net, blocks[OPERATION_BLOCK], operation_x, size.operations, graph.chain, memory, memory.operations)
        if blocks[OPERATION_BLOCK].incoming.panels:
            _exchange(net, blocks, graph, memory)
        operation_x, machine_x = memory.operations, memory.machines
    width = net.blocks[-1, OPERATION_BLOCK].out
    _pool(net.pooling, memory.operations, size.operations, width, memory.pooled, intp(0))
    _pool(net.pooling, memory.machines, size.machines, width, memory.pooled, width)


@kernel
def _add_context(net: Packed, hidden: np.ndarray, graph: Graph, memory: Memory, out: np.ndarray) -> None:
    """Add to each action the gated means over its machine's actions and over its job's."""
    size, projected, sums = graph.size[0], memory.third, hidden
    width = (net.context[0].panels - 1) // 2 * LANES
    affine(net.bank, net.context[0], hidden, size.actions, projected)
    for side in range(2):
        nodes, totals = size.operations if side else size.machines, memory.totals[side]
        clear(sums, nodes, width)
        for node in range(nodes):
            totals[node] = 0
        for row in range(size.actions):
            node = graph.actions[row].operation if side else graph.actions[row].machine
            gate = math.exp(np.float32(min(max(projected[row, side] + memory.logits[row], -GATE_LIMIT), GATE_LIMIT)))
            add_row(gate, projected, row, LANES + side * width, width, sums, node)
            totals[node] += gate
        for row in range(size.actions):
            node = graph.actions[row].operation if side else graph.actions[row].machine
            add_row(1 / totals[node], sums, node, 0, width, out, row)


@kernel
def score_actions(net: Packed, graph: Graph, memory: Memory) -> None:
    """The actor. Fills `memory.logits`, after `encode`."""
    count, width = graph.size[0].actions, net.blocks[-1, OPERATION_BLOCK].out
    pooled, x, out = 0 if net.pooling == _NONE else 2 * width, memory.first, memory.second
    for row in range(count):
        copy_row(memory.operations, graph.actions[row].operation, width, x, row, 0)
        copy_row(memory.machines, graph.actions[row].machine, width, x, row, width)
        copy_row(memory.pooled, 0, pooled, x, row, 2 * width)
        copy_row(graph.pair_x, row, MAX_FEATURES, x, row, 2 * width + pooled)
        memory.logits[row] = 0
    for column in range(MAX_FEATURES):
        for row in range(count if net.prior[column] else 0):
            memory.logits[row] += net.prior[column] * graph.pair_x[row, column]
    for depth, layer in enumerate(net.actor):
        affine(net.bank, layer, x, count, out)
        if depth == 1 and net.context[0].panels:
            _add_context(net, x, graph, memory, out)
        if depth < len(net.actor) - 1:
            activate(net.head_activation, out, count, layer.panels * LANES)
        x, out = out, x
    for row in range(count):
        memory.logits[row] += x[row, 0]


@kernel
def value(net: Packed, memory: Memory) -> float:
    """The critic, after `encode`."""
    x, out, spare, rows = memory.pooled, memory.first, memory.second, intp(1)
    for depth, layer in enumerate(net.critic):
        affine(net.bank, layer, x, rows, out)
        if depth < len(net.critic) - 1:
            activate(net.head_activation, out, rows, layer.panels * LANES)
        x, out, spare = out, spare, out
    return x[0, 0]
