"""The dual attention encoder."""

from torch import Tensor, nn
from torch_geometric.data import HeteroData

from fjsp_pyg.env.competition import Competition
from fjsp_pyg.env.view import CHAIN, COMPETITION, MAY_USE, graph_of
from fjsp_pyg.nn.blocks import Block
from fjsp_pyg.nn.config import ModelConfig
from fjsp_pyg.nn.exchange import Exchange
from fjsp_pyg.nn.links import Links

Attention = dict[str, list[Tensor]]


class DualAttention(nn.Module):
    """Layers of an operation block and a machine block, which both read the layer's input unless they ask for more."""

    def __init__(self, model: ModelConfig, operation_width: int, machine_width: int) -> None:
        super().__init__()
        self.operation_blocks = nn.ModuleList()
        self.machine_blocks = nn.ModuleList()
        self.exchanges = nn.ModuleList()
        for depth in range(model.depth):
            to_operations = {"machine_channels": model.layer_width(depth)}
            to_machines = dict.fromkeys(("edge_dim", "in_edge_channels", "operation_channels"), operation_width)
            self.operation_blocks.append(Block(model.operation_layer, model, depth, operation_width, **to_operations))
            self.machine_blocks.append(Block(model.machine_layer, model, depth, machine_width, **to_machines))
            operation_width = machine_width = model.layer_width(depth)
            if model.exchange and depth < model.depth - 1:
                self.exchanges.append(Exchange(operation_width))

    def forward(self, data: HeteroData, attention: Attention) -> tuple[Tensor, Tensor]:
        operations = data["operation"].x
        machines = data["machine"].x
        competition = Competition(data)
        links = Links(data)
        for depth, (operation_block, machine_block) in enumerate(zip(self.operation_blocks, self.machine_blocks)):
            edges = self.competition_edges(competition, operations, depth) if machine_block.reads_competition else {}
            offered = {"batch": graph_of(data, "machine"), "operations": operations, "links": links}
            machines = machine_block(machines, data[COMPETITION].edge_index, offered, attention.get("machine"), **edges)
            offered = {"batch": graph_of(data, "operation"), "machines": machines, "links": links}
            operations = operation_block(operations, data[CHAIN].edge_index, offered, attention.get("operation"))
            if depth < len(self.exchanges):
                uses = data[MAY_USE]
                operations, machines = self.exchanges[depth](operations, machines, uses.edge_index, uses.edge_attr)
        return operations, machines

    def competition_edges(self, competition: Competition, operations: Tensor, depth: int) -> dict[str, Tensor]:
        """c_kq: the sum of the operations that machines k and q compete for. The state holds the first layer's."""
        return {"edge_attr": competition.sum(operations) if depth else competition.stored()}
