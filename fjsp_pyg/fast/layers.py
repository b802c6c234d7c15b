"""Faster copies of layers, for float32 on a CPU. Each reads the weights of its `plain` layer, which defines it."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import linear
from torch_geometric.data import HeteroData
from torch_geometric.nn import GATv2Conv

from fjsp_pyg.env.competition import Competition
from fjsp_pyg.fast import functions
from fjsp_pyg.nn.attention import OperationAttention
from fjsp_pyg.nn.choice import Choice
from fjsp_pyg.nn.config import NEGATIVE_SLOPE
from fjsp_pyg.nn.counting import Count, MachineCounting
from fjsp_pyg.nn.dual_attention import DualAttention
from fjsp_pyg.nn.links import Links, Weighted
from fjsp_pyg.nn.network import PolicyNetwork


def _folded(projection: nn.Linear, attend: Tensor) -> Tensor:
    """The weights from a layer's input straight to one score for each head: a · (W h) = (a W) · h."""
    return (projection.weight.view(*attend.shape, -1) * attend.unsqueeze(2)).sum(1)


class FusedAttention(nn.Module):
    """Either attention in one compiled loop, which forms no message for an edge."""

    def __init__(self, plain: OperationAttention) -> None:
        super().__init__()
        self.plain = plain

    def score_edges(self, edge_attr: Tensor) -> Tensor:
        return linear(edge_attr, _folded(self.plain.project_edge, self.plain.attend_edge))

    def forward(
        self, x: Tensor, edge_index: Tensor, edge_attr: Tensor | None = None, edge_score: Tensor | None = None
    ) -> Tensor:
        layer = self.plain
        if edge_attr is not None:
            edge_score = self.score_edges(edge_attr)
        folded = torch.cat([_folded(layer.project, layer.attend_source), _folded(layer.project, layer.attend_target)])
        if layer.in_channels < layer.out_channels:  # messages are narrower before the projection, so it comes last
            sums = functions.attend(x.unsqueeze(1), edge_index, linear(x, folded), edge_score, NEGATIVE_SLOPE)
            out = functions.project_heads(sums, layer.project.weight.view(layer.heads, layer.out_channels, -1).mT)
        else:  # one pass over a wide input gives both the values and the scores
            both = linear(x, torch.cat([layer.project.weight, folded]))
            values, node_score = both.split([layer.project.out_features, len(folded)], dim=1)
            values = values.unflatten(1, (layer.heads, -1))
            out = functions.attend(values, edge_index, node_score, edge_score, NEGATIVE_SLOPE)
        return out.flatten(1) if layer.concat or layer.heads == 1 else out.mean(1)


class Fused(nn.Module):
    """A weighted sum or maximum in one compiled loop."""

    def __init__(self, function: type[torch.autograd.Function]) -> None:
        super().__init__()
        self.function = function

    def forward(self, x: Tensor, edges: Weighted) -> Tensor:
        return self.function.apply(x, *edges)


class FusedMachineCounting(FusedAttention):
    def __init__(self, plain: MachineCounting, count: Count) -> None:
        super().__init__(plain)
        self.count = count

    def forward(  # type: ignore[override]
        self, x: Tensor, edge_index: Tensor, operations: Tensor, links: Links, **edges: Tensor
    ) -> Tensor:
        counted = self.count(operations, links.operation_to_machine, links.machine_to_state, x)
        return super().forward(x, edge_index, **edges) + counted


class FusedGATv2(nn.Module):
    def __init__(self, plain: GATv2Conv) -> None:
        super().__init__()
        self.plain = plain

    @staticmethod
    def covers(layer: Any) -> bool:
        if type(layer) is not GATv2Conv or layer.add_self_loops or layer.dropout or layer.res:
            return False
        return layer.aggr in ("add", "sum") and layer.flow == "source_to_target"

    def forward(self, x: Tensor, edge_index: Tensor, edge_attr: Tensor | None = None) -> Tensor:
        layer = self.plain
        shape = -1, layer.heads, layer.out_channels
        left = layer.lin_l(x).view(shape)
        right = layer.lin_r(x).view(shape)
        own = x.new_zeros(1, *shape[1:]) if edge_attr is None else layer.lin_edge(edge_attr).view(shape)
        score = functions.GATv2Scores.apply(left, right, own, layer.att[0], edge_index, layer.negative_slope)
        out = functions.attend(left, edge_index, None, score, 1.0)
        out = out.flatten(1) if layer.concat else out.mean(1)
        return out if layer.bias is None else out + layer.bias


class FastDualAttention(DualAttention):
    def competition_edges(self, competition: Competition, operations: Tensor, depth: int) -> dict[str, Tensor]:
        """c_kq is a sum and its score is linear, so the operations' far narrower scores are summed instead."""
        layer = self.machine_blocks[depth].layer
        if depth and isinstance(layer, FusedAttention):
            return {"edge_score": competition.sum(operations, layer.score_edges)}
        return super().competition_edges(competition, operations, depth)


class FastNetwork(PolicyNetwork):
    """It gives no attention weights."""

    def choice(self, data: HeteroData) -> Choice:
        """Without normalising the logits first."""
        return Choice(data, *self.score(data, {}))
