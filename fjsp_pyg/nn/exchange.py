"""Messages between operations and the machines that they are likely to use."""

from torch import Tensor, nn
from torch_geometric.nn import MessagePassing

from fjsp_pyg.nn.segments import segment_sum


class Exchange(MessagePassing):
    """With s_ok the share of operation o that machine k is likely to get,

        h'_o = h_o + sum_k s_ok U h_k        h'_k = h_k + V sum_o s_ok h_o / (1 + sum_o s_ok)

    Shapes: `operations` and `machines` are [nodes, channels], `edge_index` runs from operations to machines, and
    `share` is [edges, 1].
    """

    def __init__(self, channels: int) -> None:
        super().__init__(aggr="sum", node_dim=0)
        self.to_operation = nn.Linear(channels, channels, bias=False)
        self.to_machine = nn.Linear(channels, channels, bias=False)

    def reset_parameters(self) -> None:
        self.to_operation.reset_parameters()
        self.to_machine.reset_parameters()

    def forward(self, operations: Tensor, machines: Tensor, edge_index: Tensor, share: Tensor) -> tuple[Tensor, Tensor]:
        offered = self.propagate(edge_index.flip(0), x=(self.to_operation(machines), operations), share=share)
        demand = self.propagate(edge_index, x=(operations, machines), share=share)
        weight = 1 + segment_sum(share, edge_index[1], len(machines))
        return operations + offered, machines + self.to_machine(demand / weight)

    def message(self, x_j: Tensor, share: Tensor) -> Tensor:
        return share * x_j

    def aggregate(self, inputs: Tensor, index: Tensor, dim_size: int) -> Tensor:
        return segment_sum(inputs, index, dim_size)
