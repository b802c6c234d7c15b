"""The loops behind `fused`. Edges may come in any order. Unsigned indices spare Numba its test for negative ones."""

import numpy as np

from fjsp_pyg.engine.jit.compile import entry, inline, summing_entry, uint32
from fjsp_pyg.engine.jit.lanes import LANES, exp, filled, larger, load, multiply_add, store


@inline
def _leaky(score: float, slope: float) -> float:
    return max(score, score * slope)


@entry
def softmax_by_target(
    score: np.ndarray, slope: float, target: np.ndarray, totals: np.ndarray, flat: np.ndarray, alpha: np.ndarray
) -> None:
    """`alpha` is a view of the start of `flat`, which is one row of whole vectors. `totals` is scratch, by node."""
    edges, heads = uint32(score.shape[0]), uint32(score.shape[1])
    for node in range(uint32(len(totals))):
        for head in range(heads):
            totals[node, head] = -np.inf
    for edge in range(edges):
        node = uint32(target[edge])
        for head in range(heads):
            totals[node, head] = max(totals[node, head], _leaky(score[edge, head], slope))
    for edge in range(edges):
        for head in range(heads):
            alpha[edge, head] = _leaky(score[edge, head], slope) - totals[uint32(target[edge]), head]
    for column in range(0, alpha.size, LANES):
        store(flat, 0, column, exp(load(flat, 0, column)))
    for node in range(uint32(len(totals))):
        for head in range(heads):
            totals[node, head] = 0
    for edge in range(edges):
        for head in range(heads):
            totals[uint32(target[edge]), head] += alpha[edge, head]
    for edge in range(edges):
        for head in range(heads):
            alpha[edge, head] /= totals[uint32(target[edge]), head]


@summing_entry
def mix(values: np.ndarray, alpha: np.ndarray, source: np.ndarray, target: np.ndarray, out: np.ndarray) -> None:
    """`values` has one head, which all share, or as many as `out`."""
    own_heads = uint32(values.shape[1] > 1)
    for edge in range(uint32(len(source))):
        for head in range(uint32(out.shape[1])):
            sent = values[uint32(source[edge]), uint32(head * own_heads)]
            received = out[uint32(target[edge]), head]
            weight = alpha[edge, head]
            for column in range(uint32(len(sent))):
                received[column] += weight * sent[column]


@summing_entry
def mix_backward(
    values: np.ndarray,
    score: np.ndarray,
    slope: float,
    alpha: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    out_gradient: np.ndarray,
    means: np.ndarray,
    value_gradient: np.ndarray,
    score_gradient: np.ndarray,
) -> None:
    """Through both `mix` and the softmax. `means` is zeroed scratch, by node. An empty `value_gradient` is left out."""
    edges, heads, own_heads = uint32(len(source)), uint32(alpha.shape[1]), uint32(values.shape[1] > 1)
    for edge in range(edges):
        sender, receiver = uint32(source[edge]), uint32(target[edge])
        for head in range(heads):
            sent = values[sender, uint32(head * own_heads)]
            gradient = out_gradient[receiver, head]
            weight = alpha[edge, head]
            total = np.float32(0)
            for column in range(uint32(len(sent))):
                total += sent[column] * gradient[column]
            score_gradient[edge, head] = total
            means[receiver, head] += weight * total
            if len(value_gradient):
                returned = value_gradient[sender, uint32(head * own_heads)]
                for column in range(uint32(len(sent))):
                    returned[column] += weight * gradient[column]
    for edge in range(edges):
        for head in range(heads):
            through_softmax = alpha[edge, head] * (score_gradient[edge, head] - means[uint32(target[edge]), head])
            score_gradient[edge, head] = through_softmax * (np.float32(1) if score[edge, head] > 0 else slope)


@entry
def add_ends(by_node: np.ndarray, source: np.ndarray, target: np.ndarray, by_edge: np.ndarray, backwards: bool) -> None:
    """Add each edge's source and target scores, which lie side by side, to its own. Or send its gradient to them."""
    heads = uint32(by_edge.shape[1])
    for edge in range(uint32(len(source))):
        sender, receiver = uint32(source[edge]), uint32(target[edge])
        for head in range(heads):
            if backwards:
                by_node[sender, head] += by_edge[edge, head]
                by_node[receiver, uint32(heads + head)] += by_edge[edge, head]
            else:
                by_edge[edge, head] += by_node[sender, head] + by_node[receiver, uint32(heads + head)]


@entry
def project_heads(x: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """`x` has a row for each node and head. `weights` stacks the heads' matrices, with rows of whole vectors."""
    inner = uint32(x.shape[1])
    heads = len(weights) // inner
    for first in range(0, len(x), heads):
        for head in range(heads):
            row = uint32(first + head)
            for column in range(0, out.shape[1], LANES):
                total = filled(0.0)
                for index in range(inner):
                    total = multiply_add(x[row, index], load(weights, head * inner + index, column), total)
                store(out, row, column, total)


@entry
def add_weight_gradients(x: np.ndarray, out_gradient: np.ndarray, gradient: np.ndarray) -> None:
    """For the `weights` of `project_heads`."""
    inner = uint32(x.shape[1])
    heads = len(gradient) // inner
    for first in range(0, len(x), heads):
        for head in range(heads):
            row = uint32(first + head)
            for column in range(0, gradient.shape[1], LANES):
                arriving = load(out_gradient, row, column)
                for index in range(inner):
                    place = head * inner + index
                    store(gradient, place, column, multiply_add(x[row, index], arriving, load(gradient, place, column)))


@summing_entry
def gatv2_scores(
    inputs: tuple[np.ndarray, ...], attend: np.ndarray, slope: float, edge_index: np.ndarray, out: np.ndarray
) -> None:
    """`inputs` are the source's part, the target's, and the edge's own, which may be a single row of zeros."""
    left, right, own = inputs
    source, target = edge_index[0], edge_index[1]
    has_own = uint32(len(own) == len(source))
    for edge in range(uint32(len(source))):
        for head in range(uint32(len(attend))):
            a = left[uint32(source[edge]), head]
            b = right[uint32(target[edge]), head]
            c = own[uint32(edge * has_own), head]
            total = np.float32(0)
            for column in range(uint32(len(a))):
                total += attend[head, column] * _leaky(a[column] + b[column] + c[column], slope)
            out[edge, head] = total


@summing_entry
def gatv2_backward(
    inputs: tuple[np.ndarray, ...],
    slope: float,
    edge_index: np.ndarray,
    score_gradient: np.ndarray,
    gradients: tuple[np.ndarray, ...],
    attend: np.ndarray,
    attend_gradient: np.ndarray,
) -> None:
    """`gradients` are those of the `inputs`."""
    source, target = edge_index[0], edge_index[1]
    has_own = uint32(len(inputs[2]) == len(source))
    for edge in range(uint32(len(source))):
        sender, receiver, row = uint32(source[edge]), uint32(target[edge]), uint32(edge * has_own)
        for head in range(uint32(len(attend))):
            a = inputs[0][sender, head]
            b = inputs[1][receiver, head]
            c = inputs[2][row, head]
            through = gradients[2][row, head]
            to_attend = attend_gradient[head]
            weights = attend[head]
            for column in range(uint32(len(a))):
                total = a[column] + b[column] + c[column]
                gradient = score_gradient[edge, head] * (np.float32(1) if total > 0 else slope)
                to_attend[column] += gradient * total
                through[column] = gradient * weights[column]
            for to_node in (gradients[0][sender, head], gradients[1][receiver, head]):
                for column in range(uint32(len(a))):
                    to_node[column] += through[column]


@entry
def elu(x: np.ndarray, out: np.ndarray) -> None:
    """Both are one row of at least a vector. The last vector overlaps the one before."""
    for first in range(0, x.shape[1], LANES):
        column = min(first, x.shape[1] - LANES)
        value = load(x, 0, column)
        positive = larger(value, 0.0)
        store(out, 0, column, positive + (exp(value - positive) - 1.0) + (value - value))  # the last term keeps a NaN


@summing_entry
def add_along(x: np.ndarray, source: np.ndarray, target: np.ndarray, weight: np.ndarray, out: np.ndarray) -> None:
    """`out[target] += weight * x[source]`, for rows of whole vectors."""
    for edge in range(uint32(len(source))):
        sender, receiver = uint32(source[edge]), uint32(target[edge])
        for column in range(0, uint32(x.shape[1]), LANES):
            total = multiply_add(weight[edge], load(x, sender, column), load(out, receiver, column))
            store(out, receiver, column, total)


@entry
def max_along(
    x: np.ndarray, source: np.ndarray, target: np.ndarray, weight: np.ndarray, out: np.ndarray, winner: np.ndarray
) -> None:
    """`winner` starts at -1, and gets the edge behind each maximum."""
    for edge in range(uint32(len(source))):
        sent = x[uint32(source[edge])]
        peaks, winners = out[uint32(target[edge])], winner[uint32(target[edge])]
        factor = weight[edge]
        for column in range(uint32(len(sent))):
            wins = (factor * sent[column] > peaks[column]) | (winners[column] < 0)
            peaks[column] = factor * sent[column] if wins else peaks[column]
            winners[column] = np.int32(edge) if wins else winners[column]


@entry
def max_backward(
    gradient: np.ndarray, source: np.ndarray, weight: np.ndarray, winner: np.ndarray, by_source: np.ndarray
) -> None:
    for node in range(uint32(len(winner))):
        for column in range(uint32(winner.shape[1]) if winner[node, 0] >= 0 else 0):
            edge = uint32(winner[node, column])
            by_source[uint32(source[edge]), column] += weight[edge] * gradient[node, column]
