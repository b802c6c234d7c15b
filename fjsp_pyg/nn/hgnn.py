"""The heterogeneous graph network of Song et al. (2023), a baseline."""

import torch
from torch import Tensor, nn
from torch.nn.functional import elu, leaky_relu
from torch_geometric.data import HeteroData
from torch_geometric.nn import MessagePassing

from fjsp_pyg.env.view import CHAIN, MAY_USE
from fjsp_pyg.nn.config import NEGATIVE_SLOPE, ModelConfig
from fjsp_pyg.nn.dual_attention import Attention
from fjsp_pyg.nn.heads import Perceptron
from fjsp_pyg.nn.segments import segment_softmax, segment_sum


class MachineEmbedding(MessagePassing):
    """A machine attends to itself and to its edges, whose messages are m_ok = W [h_o ‖ p_ok].

    h'_k = sigmoid(alpha_kk Z h_k + sum_o alpha_ok m_ok)
    """

    def __init__(self, operation_channels: int, machine_channels: int, out_channels: int) -> None:
        super().__init__(aggr="sum", node_dim=0)
        self.project_edge = nn.Linear(operation_channels + 1, out_channels, bias=False)
        self.project_machine = nn.Linear(machine_channels, out_channels, bias=False)
        self.attend_edge = nn.Linear(out_channels, 1, bias=False)
        self.attend_machine = nn.Linear(out_channels, 1, bias=False)
        self.reset_parameters()

    def reset_parameters(self) -> None:
        for weight in self.parameters():
            nn.init.xavier_normal_(weight, gain=2**0.5)

    def forward(self, operations: Tensor, machines: Tensor, edge_index: Tensor, time: Tensor) -> Tensor:
        own = self.project_machine(machines)
        sent = self.project_edge(torch.cat([operations.index_select(0, edge_index[0]), time], dim=1))
        # Each machine's loop to itself is one more edge, so that one softmax covers both.
        loops = torch.arange(len(own), device=own.device).expand(2, -1)
        own_score = self.attend_machine(own)
        return self.propagate(
            torch.cat([edge_index, loops], dim=1),
            x=(None, own_score),
            sent=torch.cat([sent, own]),
            sent_score=torch.cat([self.attend_edge(sent), own_score]),
        ).sigmoid()

    def message(self, x_i: Tensor, sent: Tensor, sent_score: Tensor, index: Tensor, dim_size: int) -> Tensor:
        return segment_softmax(leaky_relu(x_i + sent_score, NEGATIVE_SLOPE), index, dim_size) * sent

    def aggregate(self, inputs: Tensor, index: Tensor, dim_size: int) -> Tensor:
        return segment_sum(inputs, index, dim_size)


class OperationEmbedding(MessagePassing):
    """An operation's machines, predecessor, successor and own features pass through four MLPs, and then a fifth."""

    def __init__(self, in_channels: int, out_channels: int, hidden: int) -> None:
        super().__init__(aggr="sum", node_dim=0)
        widths = out_channels, in_channels, in_channels, in_channels
        self.parts = nn.ModuleList(Perceptron([width, hidden, hidden, out_channels], "elu") for width in widths)
        self.merge = Perceptron([4 * out_channels, hidden, hidden, out_channels], "elu")

    def forward(self, operations: Tensor, machines: Tensor, uses: Tensor, chain: Tensor) -> Tensor:
        inputs = (
            self.propagate(uses.flip(0), x=(machines, operations)),
            self.propagate(chain[:, chain[0] < chain[1]], x=(operations, operations)),
            self.propagate(chain[:, chain[0] > chain[1]], x=(operations, operations)),
            operations,
        )
        return self.merge(elu(torch.cat([part(x) for part, x in zip(self.parts, inputs)], dim=1)))

    def aggregate(self, inputs: Tensor, index: Tensor, dim_size: int) -> Tensor:
        return segment_sum(inputs, index, dim_size)


class HGNN(nn.Module):
    """`depth` rounds of width `out_width`: first the machines, then the operations, through MLPs `width` wide."""

    def __init__(self, model: ModelConfig, operation_width: int, machine_width: int) -> None:
        super().__init__()
        self.machine_layers = nn.ModuleList()
        self.operation_layers = nn.ModuleList()
        for _ in range(model.depth):
            self.machine_layers.append(MachineEmbedding(operation_width, machine_width, model.out_width))
            self.operation_layers.append(OperationEmbedding(operation_width, model.out_width, model.width))
            operation_width = machine_width = model.out_width

    def forward(self, data: HeteroData, attention: Attention) -> tuple[Tensor, Tensor]:
        operations = data["operation"].x
        machines = data["machine"].x
        uses = data[MAY_USE]
        for embed_machines, embed_operations in zip(self.machine_layers, self.operation_layers):
            machines = embed_machines(operations, machines, uses.edge_index, uses.edge_attr)
            operations = embed_operations(operations, machines, uses.edge_index, data[CHAIN].edge_index)
        return operations, machines
