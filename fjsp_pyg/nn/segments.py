"""Reductions over groups of rows: through torch-scatter when it is installed, and through torch otherwise.

Row `i` of `values` belongs to group `index[i]`, of `count` groups. An empty group reduces to zero.
"""

from torch import Tensor

try:
    import torch_scatter
except (ImportError, OSError):  # OSError: built for another torch
    torch_scatter = None


def _spread(index: Tensor, values: Tensor) -> Tensor:
    return index.view(-1, *[1] * (values.dim() - 1)).expand_as(values)


def segment_sum(values: Tensor, index: Tensor, count: int) -> Tensor:
    if torch_scatter is not None:
        return torch_scatter.scatter_sum(values, index, 0, dim_size=count)
    return values.new_zeros(count, *values.shape[1:]).scatter_add_(0, _spread(index, values), values)


def segment_mean(values: Tensor, index: Tensor, count: int) -> Tensor:
    sizes = index.bincount(minlength=count).clamp_(min=1)
    return segment_sum(values, index, count) / sizes.view(-1, *[1] * (values.dim() - 1))


def _peaks(values: Tensor, index: Tensor, count: int) -> Tensor:
    """The maxima, without a gradient."""
    if torch_scatter is not None:
        return torch_scatter.scatter_max(values.detach(), index, 0, dim_size=count)[0]
    zeros = values.new_zeros(count, *values.shape[1:])
    return zeros.scatter_reduce_(0, _spread(index, values), values.detach(), "amax", include_self=False)


def segment_max(values: Tensor, index: Tensor, count: int) -> Tensor:
    """Rows that tie share the gradient equally. The two libraries' own maxima differ in this."""
    is_peak = (values == _peaks(values, index, count).index_select(0, index)).to(values.dtype)
    return segment_sum(values * is_peak, index, count) / segment_sum(is_peak, index, count).clamp(min=1)


def segment_softmax(values: Tensor, index: Tensor, count: int) -> Tensor:
    weights = (values - _peaks(values, index, count).index_select(0, index)).exp()
    return weights / segment_sum(weights, index, count).index_select(0, index)


def segment_log_softmax(values: Tensor, index: Tensor, count: int) -> Tensor:
    shifted = values - _peaks(values, index, count).index_select(0, index)
    return shifted - segment_sum(shifted.exp(), index, count).index_select(0, index).log()


def segment_log_sum(values: Tensor, index: Tensor, count: int, empty: float = 0.0) -> Tensor:
    """log sum exp, or `empty` for an empty group."""
    peaks = _peaks(values, index, count)
    sums = segment_sum((values - peaks.index_select(0, index)).exp(), index, count)
    return (peaks + sums.clamp(min=0.5).log()).masked_fill(sums == 0, empty)
