"""The whole network: an encoder, pooling, the actor and the critic."""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch_geometric.data import HeteroData

from fjsp_pyg.env.config import EnvConfig
from fjsp_pyg.env.view import ACTION, count_graphs, graph_of, graph_of_actions
from fjsp_pyg.model.config import ModelConfig
from fjsp_pyg.model.policy import Policy, check_fit
from fjsp_pyg.nn.dual_attention import Attention, DualAttention
from fjsp_pyg.nn.heads import Actor, Perceptron
from fjsp_pyg.nn.hgnn import HGNN
from fjsp_pyg.nn.segments import segment_log_softmax, segment_max, segment_mean


class Output(NamedTuple):
    log_probability: Tensor  # by action edge, normalised within each graph
    graph: Tensor  # of each action edge
    value: Tensor | None  # by graph, if there is a critic
    attention: Attention  # if asked for: under "operation" and "machine", [edges, heads] for each layer


class PolicyNetwork(nn.Module):
    """Maps a state, or a batch of them, to an `Output`."""

    def __init__(self, model: ModelConfig | None = None, env: EnvConfig | None = None) -> None:
        super().__init__()
        self.model, self.env = model, env = model or ModelConfig(), env or EnvConfig()
        check_fit(model, env)
        is_hgnn = model.architecture == "hgnn"
        encoder = HGNN if is_hgnn else DualAttention
        self.encoder = encoder(model, len(env.names("operation")), len(env.names("machine")))
        self._pair_features = () if is_hgnn else env.names("pair")
        pooled = 0 if model.pooling == "none" else 2 * model.out_width
        self.actor = Actor(model, 2 * model.out_width + pooled, self._pair_features)
        self.critic = Perceptron([pooled, *model.head_widths, 1], model.head_activation) if model.critic else None

    def forward(self, data: HeteroData, return_attention_weights: bool = False) -> Output:
        attention: Attention = {"operation": [], "machine": []} if return_attention_weights else {}
        operations, machines = self.encoder(data, attention)
        actions, graph, count = data[ACTION], graph_of_actions(data), count_graphs(data)
        embeddings = [
            operations.index_select(0, actions.edge_index[0]),
            machines.index_select(0, actions.edge_index[1]),
        ]
        value = None
        if self.model.pooling != "none":
            pool = segment_mean if self.model.pooling == "mean" else segment_max
            parts = (
                pool(operations, graph_of(data, "operation"), count),
                pool(machines, graph_of(data, "machine"), count),
            )
            pooled = torch.cat(parts, dim=1)
            embeddings.append(pooled.index_select(0, graph))
            value = None if self.critic is None else self.critic(pooled).squeeze(1)
        logits = self.actor(embeddings, actions.edge_attr[:, : len(self._pair_features)], actions.edge_index)
        return Output(segment_log_softmax(logits, graph, count), graph, value, attention)

    def to_policy(self, **details: Any) -> Policy:
        """A copy of the present weights, to solve with or to save."""
        weights = {key: tensor.detach().cpu().float().numpy().copy() for key, tensor in self.state_dict().items()}
        return Policy(self.model, self.env, weights, **details)
