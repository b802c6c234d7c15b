"""The two attentions of the dual attention network (Wang et al., 2023)."""

import torch
from torch import Tensor, nn
from torch.nn.functional import leaky_relu
from torch_geometric.nn import MessagePassing

from fjsp_pyg.nn.config import NEGATIVE_SLOPE
from fjsp_pyg.nn.segments import segment_softmax, segment_sum

_GAIN = 1.414


def _xavier(weight: Tensor, fan_in: int, fan_out: int) -> None:
    """The fans are those of one head, whereas `weight` holds all heads."""
    bound = _GAIN * (6 / (fan_in + fan_out)) ** 0.5
    nn.init.uniform_(weight, -bound, bound)


class OperationAttention(MessagePassing):
    """Each node attends to the sources of its edges, which must include itself.

        alpha_ij = softmax_j LeakyReLU(a · [W h_i ‖ W h_j])        h'_i = sum_j alpha_ij W h_j

    W is `project`, and a is `attend_target` followed by `attend_source`.

    Args:
        in_channels: Width of the input.
        out_channels: Width of one head.
        heads: Number of heads.
        concat: Whether heads are concatenated, or else averaged.

    Shapes: `x` [nodes, in_channels] and `edge_index` [2, edges] give [nodes, heads * out_channels], or
    [nodes, out_channels] without `concat`. Attention weights are [edges, heads].
    """

    def __init__(self, in_channels: int, out_channels: int, heads: int = 1, concat: bool = True) -> None:
        super().__init__(aggr="sum", node_dim=0)
        self.in_channels = in_channels
        self.out_channels = out_channels
        self.heads = heads
        self.concat = concat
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
        out, alpha = self.attend(x, edge_index, edge_score=x.new_zeros(1))
        return (out, (edge_index, alpha)) if return_attention_weights else out

    def attend(self, x: Tensor, edge_index: Tensor, edge_score: Tensor) -> tuple[Tensor, Tensor]:
        """The new embeddings and the weights. `edge_score` is an edge's own term in its score."""
        x = self.project(x).view(-1, self.heads, self.out_channels)
        source_score = (x * self.attend_source).sum(dim=2)
        target_score = (x * self.attend_target).sum(dim=2)
        alpha = self.edge_updater(edge_index, score=(source_score, target_score), edge_score=edge_score)
        out = self.propagate(edge_index, x=x, alpha=alpha)
        return out.flatten(1) if self.concat else out.mean(dim=1), alpha

    def edge_update(self, score_j: Tensor, score_i: Tensor, edge_score: Tensor, index: Tensor, dim_size: int) -> Tensor:
        score = leaky_relu(score_i + score_j + edge_score, NEGATIVE_SLOPE)
        return segment_softmax(score, index, dim_size)

    def message(self, x_j: Tensor, alpha: Tensor) -> Tensor:
        return alpha.unsqueeze(2) * x_j

    def aggregate(self, inputs: Tensor, index: Tensor, dim_size: int) -> Tensor:
        return segment_sum(inputs, index, dim_size)


class MachineAttention(OperationAttention):
    """Attention between machines whose score also reads c_kq, the operations that the two compete for.

        alpha_kq = softmax_q LeakyReLU(b · [Z h_k ‖ Z h_q ‖ Z' c_kq])        h'_k = sum_q alpha_kq Z h_q

    Z is `project`, Z' is `project_edge`, and the last third of b is `attend_edge`.

    Args:
        in_channels: Width of the input.
        out_channels: Width of one head.
        heads: Number of heads.
        concat: Whether heads are concatenated, or else averaged.
        edge_dim: Width of c_kq. With None, the layer ignores competition.

    Shapes are those of `OperationAttention`, with `edge_attr` [edges, edge_dim] holding c_kq.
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

    def forward(  # type: ignore[override]
        self, x: Tensor, edge_index: Tensor, edge_attr: Tensor | None = None, return_attention_weights: bool = False
    ) -> Tensor | tuple[Tensor, tuple[Tensor, Tensor]]:
        edge_score = x.new_zeros(1)
        if edge_attr is not None and self.edge_dim is not None:
            competition = self.project_edge(edge_attr).view(-1, self.heads, self.out_channels)
            edge_score = (competition * self.attend_edge).sum(dim=2)
        out, alpha = self.attend(x, edge_index, edge_score)
        return (out, (edge_index, alpha)) if return_attention_weights else out
