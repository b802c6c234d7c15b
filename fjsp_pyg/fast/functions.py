"""The compiled kernels as autograd functions."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from fjsp_pyg.engine.jit.lanes import LANES, padded
from fjsp_pyg.errors import InputError
from fjsp_pyg.fast import kernels


def _slope(value: float) -> Any:
    return np.float32(value)  # a float64 would widen every sum


def _array(tensor: Tensor) -> np.ndarray:
    return tensor.detach().contiguous().numpy()


def _require_first_order() -> None:
    """Autograd cannot see into the compiled loops, so it would take their gradients for constants."""
    if torch.is_grad_enabled():
        raise InputError("A fast copy has no second derivative. Take it through learner.network, which is plain PyG.")


class _Attend(torch.autograd.Function):
    @staticmethod
    def forward(
        context: Any,
        values: Tensor,
        edge_index: Tensor,
        node_score: Tensor | None,
        edge_score: Tensor | None,
        slope: float,
    ) -> Tensor:
        source, target = _array(edge_index)
        if edge_score is not None:
            score = _array(edge_score).copy()
        if node_score is not None:
            score = np.zeros((len(source), node_score.shape[1] // 2), np.float32) if edge_score is None else score
            kernels.add_ends(_array(node_score), source, target, score, False)
        flat = np.zeros((1, padded(score.size)), np.float32)
        alpha = flat[0, : score.size].reshape(score.shape)
        shape = (len(values), score.shape[1])
        kernels.softmax_by_target(score, _slope(slope), target, np.empty(shape, np.float32), flat, alpha)
        out = values.new_zeros(*shape, values.shape[2])
        context.saved = _array(values), score, _slope(slope), alpha, source, target
        kernels.mix(context.saved[0], alpha, source, target, out.numpy())
        return out

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:  # type: ignore[override]
        _require_first_order()
        values, score, slope, alpha, source, target = context.saved
        wants_values, _, wants_nodes, wants_edges, _ = context.needs_input_grad
        by_value = gradient.new_zeros(len(values) * wants_values, *values.shape[1:])
        by_edge = gradient.new_empty(score.shape)
        by_node = gradient.new_zeros(len(values), 2 * score.shape[1])
        means = np.zeros((len(values), score.shape[1]), np.float32)
        kernels.mix_backward(
            values, score, slope, alpha, source, target, _array(gradient), means, by_value.numpy(), by_edge.numpy()
        )
        if wants_nodes:
            kernels.add_ends(by_node.numpy(), source, target, by_edge.numpy(), True)
        return (
            by_value if wants_values else None,
            None,
            by_node if wants_nodes else None,
            by_edge if wants_edges else None,
            None,
        )


def attend(
    values: Tensor, edge_index: Tensor, node_score: Tensor | None, edge_score: Tensor | None, slope: float
) -> Tensor:
    """The sums of `values` [nodes, heads or 1, width] under a softmax of LeakyReLU(source + target + edge score)."""
    return _Attend.apply(values, edge_index, node_score, edge_score, slope)


def _in_vectors(tensor: Tensor) -> np.ndarray:
    """As a matrix, with zeros up to whole vectors in each row."""
    width = tensor.shape[-1]
    rows = _array(tensor).reshape(-1, width)
    return np.pad(rows, ((0, 0), (0, padded(width) - width))) if width % LANES else rows


def _project_heads(x: Tensor, weights: Tensor) -> Tensor:
    width = weights.shape[2]
    out = x.new_empty(*x.shape[:2], padded(width))
    kernels.project_heads(_array(x).reshape(-1, x.shape[2]), _in_vectors(weights), _in_vectors(out))
    return out[..., :width]


class _ProjectHeads(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, x: Tensor, weights: Tensor) -> Tensor:
        context.save_for_backward(x, weights)
        return _project_heads(x, weights)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, Tensor]:  # type: ignore[override]
        _require_first_order()
        x, weights = context.saved_tensors
        heads, inner, width = weights.shape
        by_weight = gradient.new_zeros(heads, inner, padded(width))
        kernels.add_weight_gradients(_array(x).reshape(-1, inner), _in_vectors(gradient), _in_vectors(by_weight))
        return _project_heads(gradient, weights.mT), by_weight[..., :width]


def project_heads(x: Tensor, weights: Tensor) -> Tensor:
    """[nodes, heads, in] times [heads, in, out], head by head. BLAS is slow on matrices as narrow as these."""
    return _ProjectHeads.apply(x, weights)


class GATv2Scores(torch.autograd.Function):
    @staticmethod
    def forward(
        context: Any, left: Tensor, right: Tensor, own: Tensor, attend: Tensor, edge_index: Tensor, slope: float
    ) -> Tensor:
        context.inputs, context.attend = (_array(left), _array(right), _array(own)), _array(attend)
        context.slope, context.edges = _slope(slope), _array(edge_index)
        out = left.new_empty(edge_index.shape[1], len(attend))
        kernels.gatv2_scores(context.inputs, context.attend, context.slope, context.edges, out.numpy())
        return out

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:  # type: ignore[override]
        _require_first_order()
        parts = [gradient.new_zeros(part.shape) for part in (*context.inputs, context.attend)]
        arrays = tuple(part.numpy() for part in parts)
        kernels.gatv2_backward(
            context.inputs, context.slope, context.edges, _array(gradient), arrays[:3], context.attend, arrays[3]
        )
        return *parts, None, None


class _Elu(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, x: Tensor) -> Tensor:
        out = x.new_empty(x.shape)
        kernels.elu(_array(x).reshape(1, -1), out.numpy().reshape(1, -1))
        context.save_for_backward(out)
        return out

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> Tensor:  # type: ignore[override]
        return torch.ops.aten.elu_backward(gradient, 1.0, 1.0, 1.0, True, context.saved_tensors[0])


def elu(x: Tensor) -> Tensor:
    return _Elu.apply(x) if x.numel() >= LANES else torch.nn.functional.elu(x)


def _add_along(x: Tensor, source: np.ndarray, target: np.ndarray, weight: np.ndarray, targets: int) -> Tensor:
    out = x.new_zeros(targets, padded(x.shape[1]))
    kernels.add_along(_in_vectors(x), source, target, weight, out.numpy())
    return out[:, : x.shape[1]]


class WeightedSum(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, x: Tensor, edge_index: Tensor, weight: Tensor, targets: int) -> Tensor:
        source, target = _array(edge_index)
        context.backwards = target, source, _array(weight).ravel(), len(x)
        return _add_along(x, source, target, _array(weight).ravel(), targets)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:  # type: ignore[override]
        _require_first_order()
        return _add_along(gradient, *context.backwards), None, None, None


class WeightedMax(torch.autograd.Function):
    """Of rows that tie, the first gets the gradient. Such rows are alike or dead, so no weight can tell."""

    @staticmethod
    def forward(context: Any, x: Tensor, edge_index: Tensor, weight: Tensor, targets: int) -> Tensor:
        source, target = _array(edge_index)
        out = x.new_zeros(targets, x.shape[1])
        winner = np.full(out.shape, -1, np.int32)
        context.saved, context.shape = (source, _array(weight).ravel(), winner), x.shape
        kernels.max_along(_array(x), source, target, _array(weight).ravel(), out.numpy(), winner)
        return out

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:  # type: ignore[override]
        _require_first_order()
        by_source = gradient.new_zeros(context.shape)
        source, weight, winner = context.saved
        kernels.max_backward(_array(gradient), source, weight, winner, by_source.numpy())
        return by_source, None, None, None
