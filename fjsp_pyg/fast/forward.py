"""The dual attention encoder for one state, compiled. `fjsp_pyg.nn` is its definition."""

from typing import Any

import numpy as np

from fjsp_pyg.engine.jit.apart import apart
from fjsp_pyg.engine.jit.compile import inline, intp, kernel, uint32
from fjsp_pyg.engine.jit.lanes import (
    LANES,
    exp_of_negative,
    filled,
    first_half,
    larger,
    load,
    multiply_add,
    store,
)
from fjsp_pyg.env.features.graph import Edges, Graph, group_stop
from fjsp_pyg.fast.counting import count_for_machines, count_for_operations
from fjsp_pyg.fast.dense import activate, add_row, add_vector, affine, clear, copy_row
from fjsp_pyg.fast.memory import Memory
from fjsp_pyg.fast.packing import MACHINE_BLOCK, OPERATION_BLOCK, Packed
from fjsp_pyg.nn.config import NEGATIVE_SLOPE, POOLINGS

_MAX = POOLINGS.index("max")


@kernel
def _attention_weights(block: Any, projected: np.ndarray, nodes: int, edges: Edges, alpha: np.ndarray) -> None:
    """Turn each edge's own score in `alpha` into its softmax weight, all heads at once."""
    merge = 1.0 if block.concat else 1 / block.heads  # averages the heads
    for node in range(nodes):
        first, stop = uint32(edges.ptr[node]), uint32(edges.ptr[node + 1])
        target = first_half(load(projected, node, block.heads))
        peak = filled(-np.inf)
        for edge in range(first, stop):
            score = load(projected, edges.source[edge], 0) + target + load(alpha, edge, 0)
            score = larger(score, score * NEGATIVE_SLOPE)
            peak = first_half(larger(peak, score))
            store(alpha, edge, 0, first_half(score))
        for edge in range(first, stop):
            store(alpha, edge, 0, first_half(load(alpha, edge, 0) - peak))
    for edge in range(edges.ptr[nodes]):
        store(alpha, edge, 0, first_half(exp_of_negative(load(alpha, edge, 0))))
    for node in range(nodes):
        first, stop = uint32(edges.ptr[node]), uint32(edges.ptr[node + 1])
        total = filled(0.0)
        for edge in range(first, stop):
            total = first_half(total + load(alpha, edge, 0))
        scale = first_half(merge / total)
        for edge in range(first, stop):
            store(alpha, edge, 0, first_half(load(alpha, edge, 0) * scale))


@kernel
def _aggregate(block: Any, projected: np.ndarray, nodes: int, edges: Edges, alpha: np.ndarray, out: np.ndarray) -> None:
    """Node by node, so that the few rows in use stay in the nearest cache."""
    heads = uint32(block.heads)
    width = block.width
    concat = block.concat
    for node in range(uint32(nodes)):
        first, stop = uint32(edges.ptr[node]), uint32(edges.ptr[node + 1])
        for head in range(heads):
            values = LANES + head * width
            place = head * width if concat else 0
            if concat and width % (2 * LANES) == 0:
                for column in range(0, width, 2 * LANES):
                    left = right = filled(0.0)
                    for edge in range(first, stop):
                        weight = alpha[edge, head]
                        source = edges.source[edge]
                        left = multiply_add(weight, load(projected, source, values + column), left)
                        right = multiply_add(weight, load(projected, source, values + column + LANES), right)
                    store(out, node, place + column, left)
                    store(out, node, place + column + LANES, right)
                continue
            for column in range(0, width, LANES):
                total = load(out, node, column) if head and not concat else filled(0.0)
                for edge in range(first, stop):
                    total = multiply_add(alpha[edge, head], load(projected, edges.source[edge], values + column), total)
                store(out, node, place + column, total)


@inline
def _attend_with_one_head(block: Any, nodes: int, edges: Edges, memory: Memory, out: np.ndarray) -> None:
    """With the self term. A vector of heads would be mostly empty, so here a vector holds edges."""
    projected = memory.hidden
    scores = memory.scores
    slope = np.float32(NEGATIVE_SLOPE)
    for node in range(nodes):
        first = uint32(edges.ptr[node])
        stop = uint32(edges.ptr[node + 1])
        peak = np.float32(-np.inf)
        for edge in range(first, stop):
            score = projected[uint32(edges.source[edge]), 0] + projected[node, 1] + memory.edges[edge, 0]
            scores[0, edge] = score = max(score, score * slope)
            peak = max(peak, score)
        for edge in range(first, stop):
            scores[0, edge] -= peak
    for edge in range(0, edges.ptr[nodes], LANES):
        store(scores, 0, edge, exp_of_negative(load(scores, 0, edge)))
    for column in range(0, block.width, 2 * LANES):
        for node in range(nodes):
            left = filled(0.0)
            right = filled(0.0)
            total = np.float32(0)
            for edge in range(uint32(edges.ptr[node]), uint32(edges.ptr[node + 1])):
                left = multiply_add(scores[0, edge], load(projected, edges.source[edge], LANES + column), left)
                right = multiply_add(scores[0, edge], load(projected, edges.source[edge], 2 * LANES + column), right)
                total += scores[0, edge]
            scale = np.float32(1) / total
            own = block.own + column
            store(out, node, column, multiply_add(left, scale, load(projected, node, own)))
            store(out, node, column + LANES, multiply_add(right, scale, load(projected, node, own + LANES)))


@kernel
def _apply_block(
    net: Packed, block: Any, x: np.ndarray, nodes: int, edges: Edges, memory: Memory, out: np.ndarray
) -> None:
    projected = memory.hidden
    affine(net.bank, block.projection, x, nodes, projected)
    if block.heads == 1 and block.own >= 0:
        _attend_with_one_head(block, nodes, edges, memory, out)
    else:
        if block.heads:
            _attention_weights(block, projected, nodes, edges, memory.edges)
            _aggregate(block, projected, nodes, edges, memory.edges, out)
        else:
            clear(out, nodes, block.out)
        for node in range(nodes if block.own >= 0 else 0):
            add_row(1.0, projected, node, block.own, block.out, out, node)
    for node in range(nodes if block.count.total.panels else 0):
        add_row(1.0, memory.counted, node, 0, block.out, out, node)
    activate(net.activation, out, nodes, block.out)


@kernel
def _score_competition(net: Packed, layer: Any, operation_x: np.ndarray, graph: Graph, memory: Memory) -> None:
    """Add the score of c_kq to each competition edge, projecting only the operations that have a claim."""
    claims = graph.claims
    count = graph.size[0].claims
    groups = 0
    for index in range(count):
        if index == 0 or claims[index].operation != claims[index - 1].operation:
            copy_row(operation_x, claims[index].operation, layer.inner, memory.next_hidden, groups, 0)
            groups += 1
    affine(net.bank, layer, memory.next_hidden, groups, memory.sums)
    first = 0
    for group in range(groups):
        stop = group_stop(claims, first, count)
        score = load(memory.sums, group, 0)
        for claim in claims[first:stop]:
            for other in claims[first:stop]:
                edge = graph.rival_edge[claim.machine, other.machine]
                store(memory.edges, edge, 0, load(memory.edges, edge, 0) + score)
        first = stop


@kernel
def _exchange(net: Packed, blocks: np.ndarray, graph: Graph, memory: Memory) -> None:
    size = graph.size[0]
    width = blocks[OPERATION_BLOCK].out
    totals = memory.totals
    offered, demand = memory.hidden, memory.next_hidden
    affine(net.bank, blocks[OPERATION_BLOCK].incoming, memory.machines, size.machines, offered)
    clear(demand, size.machines, width)
    for node in range(size.machines):
        totals[node] = 1
    for use in graph.uses[: size.uses]:
        totals[use.machine] += use.weight
    for column in range(0, width, LANES):
        for use in graph.uses[: size.uses]:
            add_vector(use.weight, memory.operations, use.operation, demand, use.machine, column)
        for use in graph.uses[: size.uses]:
            add_vector(use.weight, offered, use.machine, memory.operations, use.operation, column)
    affine(net.bank, blocks[MACHINE_BLOCK].incoming, demand, size.machines, memory.sums)
    for node in range(size.machines):
        add_row(1 / totals[node], memory.sums, node, 0, width, memory.machines, node)


@kernel
def _pool(kind: int, x: np.ndarray, rows: int, width: int, out: np.ndarray, first: int) -> None:
    for column in range(0, width, LANES):
        pooled = load(x, 0, column)
        for row in range(1, rows):
            pooled = larger(pooled, load(x, row, column)) if kind == _MAX else pooled + load(x, row, column)
        store(out, 0, first + column, pooled if kind == _MAX else pooled / rows)


@apart()
def encode(net: Packed, graph: Graph, memory: Memory) -> None:
    """Leave the embeddings in `memory.operations`, `memory.machines` and `memory.pooled`."""
    size = graph.size[0]
    operation_x = graph.operation_x
    machine_x = graph.machine_x
    for depth in range(len(net.blocks)):
        blocks = net.blocks[depth]
        # Machines go first, because both blocks read the operations' old embeddings.
        if blocks[MACHINE_BLOCK].count.total.panels:
            count_for_machines(net, intp(depth), graph, memory)
        clear(memory.edges, size.rivals, LANES)
        if blocks[MACHINE_BLOCK].claim.panels:
            _score_competition(net, blocks[MACHINE_BLOCK].claim, operation_x, graph, memory)
        _apply_block(net, blocks[MACHINE_BLOCK], machine_x, size.machines, graph.rivals, memory, memory.machines)
        if blocks[OPERATION_BLOCK].count.total.panels:
            count_for_operations(net, intp(depth), graph, memory)
        clear(memory.edges, size.chain, LANES)
        _apply_block(net, blocks[OPERATION_BLOCK], operation_x, size.operations, graph.chain, memory, memory.operations)
        if blocks[OPERATION_BLOCK].incoming.panels:
            _exchange(net, blocks, graph, memory)
        operation_x, machine_x = memory.operations, memory.machines
    width = net.blocks[-1, OPERATION_BLOCK].out
    _pool(net.pooling, memory.operations, size.operations, width, memory.pooled, intp(0))
    _pool(net.pooling, memory.machines, size.machines, width, memory.pooled, width)
