"""What moved an action's score: our networks in the form that PyG's `Explainer` takes, and a first-order account."""

import copy
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch_geometric.data import Batch, HeteroData
from torch_geometric.explain.algorithm.utils import clear_masks, set_hetero_masks
from torch_geometric.nn import MessagePassing
from torch_geometric.typing import EdgeType

from fjsp_pyg.env.competition import Competition
from fjsp_pyg.env.view import ACTION, CHAIN, COMPETITION, MAY_USE, count_graphs
from fjsp_pyg.errors import InputError
from fjsp_pyg.nn.counting import WeightedSum
from fjsp_pyg.nn.dual_attention import DualAttention
from fjsp_pyg.nn.network import Output, PolicyNetwork
from fjsp_pyg.nn.outline import with_same_hooks


def _layers_by_edge_type(encoder: nn.Module) -> dict[EdgeType, nn.Module]:
    """Only those that pass messages. Of another encoder, nothing tells which layer reads which edges."""
    if not isinstance(encoder, DualAttention):
        return {}
    layers = {CHAIN: encoder.operation_blocks, COMPETITION: encoder.machine_blocks, MAY_USE: encoder.exchanges}
    return {
        edge_type: own
        for edge_type, own in layers.items()
        if any(isinstance(module, MessagePassing) and module.explain is not False for module in own.modules())
    }


def _with_loops_last(edge_index: Tensor) -> Tensor:
    """A layer that adds self-loops puts them there, and PyG would not notice that its mask is then out of order."""
    source, target = edge_index
    return edge_index[:, torch.where(source == target, source, -1).argsort(stable=True)]


class Explainable(nn.Module):
    """A network on one state, called as PyG's `Explainer` calls a heterogeneous model. It gives each action's logit.

    Args:
        network: It is copied, so an explainer's masks do not reach it.
        state: One state, as from `Env.state`.

    Attributes:
        x_dict: The features of `operation`, `machine` and `action`, which has a row for each action edge. c_kq is
            summed afresh from the operations' features, so a mask on those covers it too.
        edge_index_dict: The edge types along which the network passes messages. It is empty for HGNN and for an
            encoder of your own. Of the counting layers' edges, it has only the competition graph.

    Raises:
        InputError: If `state` is a batch of several.
    """

    def __init__(self, network: PolicyNetwork, state: HeteroData) -> None:
        super().__init__()
        self.network = with_same_hooks(network).eval().requires_grad_(False)
        for module in self.network.modules():
            if isinstance(module, WeightedSum):  # one module serves several relations, so no mask fits it
                module.explain = False
        layers = _layers_by_edge_type(self.network.encoder)
        self._edge_types = list(layers)
        # PyG finds the layers of an edge type under this name.
        self.layers = nn.ModuleDict({"__".join(edge_type): own for edge_type, own in layers.items()})
        self.look_at(state)

    def look_at(self, state: HeteroData) -> None:
        if count_graphs(state) > 1:
            raise InputError("An explanation is for one state. Take one of the batch, as in env.state[0].")
        self.state = state.clone() if isinstance(state, Batch) else Batch.from_data_list([state])
        for edge_type in (CHAIN, COMPETITION):
            self.state[edge_type].edge_index = _with_loops_last(self.state[edge_type].edge_index)
        self.state[COMPETITION].edge_attr = Competition(self.state).sum(self.state["operation"].x)
        self.x_dict = {kind: self.state[kind].x for kind in ("operation", "machine")}
        self.x_dict["action"] = self.state[ACTION].edge_attr
        self.edge_index_dict = {edge_type: self.state[edge_type].edge_index for edge_type in self._edge_types}

    def output(self, x_dict: dict[str, Tensor], edge_index_dict: dict[EdgeType, Tensor]) -> Output:
        state = copy.copy(self.state)
        for kind in ("operation", "machine"):
            state[kind].x = x_dict[kind]
        state[ACTION].edge_attr = x_dict["action"]
        for edge_type, edge_index in edge_index_dict.items():
            state[edge_type].edge_index = edge_index
        state[COMPETITION].edge_attr = Competition(state).sum(x_dict["operation"])
        return self.network(state, return_attention_weights=True)

    def forward(self, x_dict: dict[str, Tensor], edge_index_dict: dict[EdgeType, Tensor]) -> Tensor:
        output = self.output(x_dict, edge_index_dict)
        return output.log_probability + output.log_total


class Attribution(NamedTuple):
    """To first order, by how much a score would fall if a feature were zero, or an edge's messages were dropped."""

    features: dict[str, Tensor]  # as `x_dict`
    edges: dict[EdgeType, Tensor]


class Traced:
    """One pass over the model's present state, from which any score can be attributed."""

    @torch.enable_grad()
    def __init__(self, model: Explainable) -> None:
        self._features = {kind: x.clone().requires_grad_() for kind, x in model.x_dict.items()}
        edges = model.edge_index_dict
        self._masks = {key: torch.ones(each.shape[1], requires_grad=True) for key, each in edges.items()}
        set_hetero_masks(model, self._masks, edges, apply_sigmoid=False)
        try:
            self.output = model.output(self._features, edges)
        finally:
            clear_masks(model)
        self.logits = self.output.log_probability + self.output.log_total

    @torch.enable_grad()
    def odds_of(self, action: int, rivals: Tensor, may_wait: bool) -> Attribution:
        """For the log-odds of an action against its `rivals`, a mask. Unlike a probability, they never saturate."""
        others = self.logits[rivals]
        if may_wait:
            others = torch.cat([others, others.new_zeros(1)])
        inputs = [*self._features.values(), *self._masks.values()]
        odds = self.logits[action] - others.logsumexp(0)
        gradients = torch.autograd.grad(odds, inputs, retain_graph=True, materialize_grads=True)
        parts = iter([gradient * each.detach() for gradient, each in zip(gradients, inputs)])
        return Attribution({kind: next(parts) for kind in self._features}, {key: next(parts) for key in self._masks})
