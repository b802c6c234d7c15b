import torch
from torch_geometric.nn import MessagePassing


class GatedMean(MessagePassing):
    """The mean of the neighbours' messages, each scaled by a gate that reads both ends of its edge."""

    def __init__(self, in_channels: int, out_channels: int) -> None:
        super().__init__(aggr="mean")
        self.project = torch.nn.Linear(in_channels, out_channels)
        self.gate = torch.nn.Linear(2 * out_channels, 1)

    def forward(self, x: torch.Tensor, edge_index: torch.Tensor) -> torch.Tensor:
        return self.propagate(edge_index, x=self.project(x))

    def message(self, x_i: torch.Tensor, x_j: torch.Tensor) -> torch.Tensor:
        return self.gate(torch.cat([x_i, x_j], dim=1)).sigmoid() * x_j
