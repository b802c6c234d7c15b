"""The two attentions of the dual attention network (Wang et al., 2023)."""

import torch
from torch import Tensor, nn
from torch.nn.functional import leaky_relu, linear
from torch_geometric.nn import MessagePassing
from torch_geometric.typing import OptTensor

from fjsp_pyg.fast import fused
from fjsp_pyg.nn.config import NEGATIVE_SLOPE
from fjsp_pyg.nn.segments import segment_softmax, segment_sum

_GAIN = 1.414


def _xavier(weight: Tensor, fan_in: int, fan_out: int) -> None:
    """The fans are those of one head, whereas `weight` holds all heads."""
    bound = _GAIN * (6 / (fan_in + fan_out)) ** 0.5
    nn.init.uniform_(weight, -bound, bound)


def _folded(projection: nn.Linear, attend: Tensor) -> Tensor:
    """The weights from a layer's input straight to one score for each head: a · (W h) = (a W) · h."""
    return (projection.weight.view(*attend.shape, -1) * attend.unsqueeze(2)).sum(1)


class OperationAttention(MessagePassing):
    """Each node attends to the sources of its edges, which must include itself.

        alpha_ij = softmax_j LeakyReLU(a · [W h_i ‖ W h_j])        h'_i = sum_j alpha_ij W h_j

    Args:
        in_channels: Width of the input.
        out_channels: Width of one head.
        heads: Number of heads.
        concat: Whether heads are concatenated, or else averaged.

    Shapes: `x` [nodes, in_channels] and `edge_index` [2, edges] give [nodes, heads * out_channels], or
    [nodes, out_channels] without `concat`. Attention weights are [edges, heads].
    """

    is_fused = False  # training sets it, to take the steps below in one compiled loop

    def __init__(self, in_channels: int, out_channels: int, heads: int = 1, concat: bool = True) -> None:
        super().__init__(aggr="sum", node_dim=0)
        self.in_channels, self.out_channels, self.heads, self.concat = in_channels, out_channels, heads, concat
        self.project = nn.Linear(in_channels, heads * out_channels, bias=False)
        self.attend_target = nn.Parameter(torch.empty(heads, out_channels))
        self.attend_source = nn.Parameter(torch.empty(heads, out_channels))
        self._reset_node_parameters(parts=2)

    def reset_parameters(self) -> None:
        self._reset_node_parameters(parts=2)

    def _reset_node_parameters(self, parts: int) -> None:
        _xavier(self.project.weight, self.in_channels, self.out_channels)
        for attend in (self.attend_target, self.attend_source):
            _xavier(attend, parts * self.out_channels, 1)

    def forward(
        self, x: Tensor, edge_index: Tensor, return_attention_weights: bool = False
    ) -> Tensor | tuple[Tensor, tuple[Tensor, Tensor]]:
        out, alpha = self._attend(x, edge_index, None)
        return (out, (edge_index, alpha)) if return_attention_weights else out

    def _attend(self, x: Tensor, edge_index: Tensor, edge_score: Tensor | None) -> tuple[Tensor, Tensor]:
        folded = torch.cat([_folded(self.project, self.attend_source), _folded(self.project, self.attend_target)])
        # Where messages are narrower before the projection, project after summing them.
        projects_last = self.in_channels < self.out_channels
        if projects_last:
            values, node_score = x.unsqueeze(1), linear(x, folded)
        else:  # one pass over a wide input gives both
            both = linear(x, torch.cat([self.project.weight, folded]))
            values, node_score = both.split([self.project.out_features, len(folded)], dim=1)
            values = values.unflatten(1, (self.heads, -1))
        if self.is_fused:
            out, alpha = fused.attend(values, edge_index, node_score, edge_score, NEGATIVE_SLOPE), x.new_empty(0)
        else:
            score = tuple(part.contiguous() for part in node_score.chunk(2, dim=1))
            alpha = self.edge_updater(edge_index, score=score, edge_score=edge_score)
            out = self.propagate(edge_index, x=values, alpha=alpha)
        if projects_last:
            weights = self.project.weight.view(self.heads, self.out_channels, -1).mT
            out = fused.project_heads(out, weights) if self.is_fused else torch.einsum("nhi,hio->nho", out, weights)
        return out.flatten(1) if self.concat or self.heads == 1 else out.mean(1), alpha

    def edge_update(
        self, score_j: Tensor, score_i: Tensor, edge_score: OptTensor, index: Tensor, dim_size: int
    ) -> Tensor:
        score = score_j + score_i if edge_score is None else score_j + score_i + edge_score
        return segment_softmax(leaky_relu(score, NEGATIVE_SLOPE), index, dim_size)

    def message(self, x_j: Tensor, alpha: Tensor) -> Tensor:
        return alpha.unsqueeze(2) * x_j

    def aggregate(self, inputs: Tensor, index: Tensor, dim_size: int) -> Tensor:
        return segment_sum(inputs, index, dim_size)


class MachineAttention(OperationAttention):
    """Attention between machines whose score also reads c_kq, the operations that the two compete for.

        alpha_kq = softmax_q LeakyReLU(b · [Z h_k ‖ Z h_q ‖ Z' c_kq])        h'_k = sum_q alpha_kq Z h_q

    Shapes are those of `OperationAttention`, with `edge_attr` [edges, edge_dim] holding c_kq. c_kq is a sum and its
    score is linear, so a caller may instead sum `score_edges` of the operations, and pass that far narrower
    `edge_score` [edges, heads].

    Args:
        in_channels: Width of the input.
        out_channels: Width of one head.
        heads: Number of heads.
        concat: Whether heads are concatenated, or else averaged.
        edge_dim: Width of c_kq. With None, the layer ignores competition.
    """

    def __init__(
        self, in_channels: int, out_channels: int, heads: int = 1, concat: bool = True, edge_dim: int | None = None
    ) -> None:
        super().__init__(in_channels, out_channels, heads, concat)
        self.edge_dim = edge_dim
        if edge_dim is not None:
            self.project_edge = nn.Linear(edge_dim, heads * out_channels, bias=False)
            self.attend_edge = nn.Parameter(torch.empty(heads, out_channels))
        self.reset_parameters()

    def reset_parameters(self) -> None:
        self._reset_node_parameters(parts=2 if self.edge_dim is None else 3)
        if self.edge_dim is not None:
            _xavier(self.project_edge.weight, self.edge_dim, self.out_channels)
            _xavier(self.attend_edge, 3 * self.out_channels, 1)

    def score_edges(self, edge_attr: Tensor) -> Tensor:
        return linear(edge_attr, _folded(self.project_edge, self.attend_edge))

    def forward(  # type: ignore[override]
        self,
        x: Tensor,
        edge_index: Tensor,
        edge_attr: Tensor | None = None,
        return_attention_weights: bool = False,
        edge_score: Tensor | None = None,
    ) -> Tensor | tuple[Tensor, tuple[Tensor, Tensor]]:
        if edge_attr is not None and self.edge_dim is not None:
            edge_score = self.score_edges(edge_attr)
        out, alpha = self._attend(x, edge_index, edge_score)
        return (out, (edge_index, alpha)) if return_attention_weights else out
