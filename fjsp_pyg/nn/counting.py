"""Layers that sum and take maxima. Attention only averages, so it cannot tell how much work waits for a machine."""

import torch
from torch import Tensor, nn
from torch_geometric.nn import MessagePassing

from fjsp_pyg.nn.attention import MachineAttention
from fjsp_pyg.nn.config import TALLIES
from fjsp_pyg.nn.links import Links, Weighted
from fjsp_pyg.nn.segments import segment_max, segment_sum


class WeightedSum(MessagePassing):
    """The sum of w_ij h_j over the edges from j into each target i."""

    def __init__(self) -> None:
        super().__init__(aggr="sum", node_dim=0)

    def forward(self, x: Tensor, edges: Weighted) -> Tensor:
        return self.propagate(edges.edge_index, x=x, weight=edges.weight, size=(len(x), edges.targets))

    def message(self, x_j: Tensor, weight: Tensor) -> Tensor:
        return weight * x_j

    def aggregate(self, inputs: Tensor, index: Tensor, dim_size: int) -> Tensor:
        return segment_sum(inputs, index, dim_size)


class WeightedMax(WeightedSum):
    """The same with the maximum of each channel, which is zero for a target without edges."""

    def aggregate(self, inputs: Tensor, index: Tensor, dim_size: int) -> Tensor:
        return segment_max(inputs, index, dim_size)


class Count(nn.Module):
    """What the operations of a group, a machine or a job, add up to, and how that compares with its state's others.

        t_g = T sum_o w_og h_o + T' h_g        m_g = P max_o w_og h_o + C slog [t_g ‖ t_g - mean t ‖ t_g - max t]

    T is `total`, T' is `own`, P is `peak` and C is `compared`. slog is a signed log1p, so that the sums of a large shop
    stay near those that were trained on. A job has no embedding h_g.
    """

    def __init__(self, operation_channels: int, out_channels: int, own_channels: int | None = None) -> None:
        super().__init__()
        self.sum: nn.Module = WeightedSum()
        self.max: nn.Module = WeightedMax()
        self.total = nn.Linear(operation_channels, TALLIES)
        self.own = nn.Linear(own_channels, TALLIES, bias=False) if own_channels else None
        self.peak = nn.Linear(operation_channels, out_channels, bias=False)
        self.compared = nn.Linear(3 * TALLIES, out_channels, bias=False)

    def forward(self, operations: Tensor, members: Weighted, state: Weighted, own: Tensor | None = None) -> Tensor:
        """`members` runs from the operations to their groups, and `state` from the groups to their states."""
        tally = self.total(self.sum(operations, members))
        if self.own is not None:
            tally = tally + self.own(own)
        mean = self.sum(tally, state.as_mean()).index_select(0, state.edge_index[1])
        most = self.max(tally, state).index_select(0, state.edge_index[1])
        compared = torch.cat([tally, tally - mean, tally - most], dim=1)
        return self.peak(self.max(operations, members)) + self.compared(compared.abs().log1p().copysign(compared))


class OperationCounting(nn.Module):
    """An operation hears its two neighbours apart, the machines that it may use, and the `Count` of its job.

        h'_o = B h_(o-1) + A h_(o+1) + sum_k s_ok U h'_k + m_job(o)

    B and A are the halves of `neighbours`, and U is `from_machines`. s_ok is the weight of a `may_use` edge, and h'_k
    is what this layer's machine block gave. The job's count carries news along the whole chain in one step.

    Args:
        in_channels: Width of the input.
        out_channels: Width of the output.
        machine_channels: Width of the machines' embeddings.
    """

    def __init__(self, in_channels: int, out_channels: int, machine_channels: int) -> None:
        super().__init__()
        self.sum: nn.Module = WeightedSum()
        self.neighbours = nn.Linear(in_channels, 2 * out_channels, bias=False)
        self.from_machines = nn.Linear(machine_channels, out_channels, bias=False)
        self.count = Count(in_channels, out_channels)

    def forward(self, x: Tensor, edge_index: Tensor, machines: Tensor, links: Links) -> Tensor:
        along_chain = self.sum(self.neighbours(x).view(2 * len(x), -1), links.sides_of(edge_index))
        from_machines = self.sum(self.from_machines(machines), links.machine_to_operation)
        by_job = self.count(x, links.operation_to_job, links.job_to_state)
        return along_chain + from_machines + self.sum(by_job, links.job_to_operation)


class MachineCounting(MachineAttention):
    """The paper's attention between machines, plus the `Count` of the operations that may use each.

    Args:
        in_channels: Width of the input.
        out_channels: Width of one head.
        operation_channels: Width of the operations' embeddings.
        heads: Number of heads.
        concat: Whether heads are concatenated, or else averaged.
        edge_dim: Width of c_kq. With None, the layer ignores competition.
    """

    def __init__(
        self,
        in_channels: int,
        out_channels: int,
        operation_channels: int,
        heads: int = 1,
        concat: bool = True,
        edge_dim: int | None = None,
    ) -> None:
        super().__init__(in_channels, out_channels, heads, concat, edge_dim)
        self.count = Count(operation_channels, heads * out_channels if concat else out_channels, in_channels)

    def forward(  # type: ignore[override]
        self,
        x: Tensor,
        edge_index: Tensor,
        operations: Tensor,
        links: Links,
        edge_attr: Tensor | None = None,
        return_attention_weights: bool = False,
    ) -> Tensor | tuple[Tensor, tuple[Tensor, Tensor]]:
        rivals, weights = super().forward(x, edge_index, edge_attr, return_attention_weights=True)
        out = rivals + self.count(operations, links.operation_to_machine, links.machine_to_state, x)
        return (out, weights) if return_attention_weights else out  # type: ignore[return-value]
