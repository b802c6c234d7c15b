"""The whole network: an encoder, pooling, the actor and the critic."""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch_geometric.data import HeteroData

from fjsp_pyg.env.batched import Env
from fjsp_pyg.env.features.config import EnvConfig
from fjsp_pyg.env.view import ACTION, count_graphs, graph_of, graph_of_actions
from fjsp_pyg.nn.choice import Choice
from fjsp_pyg.nn.config import ModelConfig
from fjsp_pyg.nn.dual_attention import Attention, DualAttention
from fjsp_pyg.nn.heads import Actor, Perceptron
from fjsp_pyg.nn.hgnn import HGNN
from fjsp_pyg.nn.outline import outline
from fjsp_pyg.nn.own_actor import OwnActor
from fjsp_pyg.nn.own_encoder import OwnEncoder
from fjsp_pyg.nn.segments import segment_log_softmax, segment_max, segment_mean
from fjsp_pyg.policy.policy import Policy, check_fit
from fjsp_pyg.shop.instance import sample_shop


class Output(NamedTuple):
    log_probability: Tensor  # by action edge, normalised within each graph
    graph: Tensor  # of each action edge
    value: Tensor | None  # by graph, if there is a critic
    attention: Attention  # if asked for: under "operation" and "machine", [edges, heads] for each layer
    log_total: Tensor  # by action edge: what was taken off its logit to normalise it


class PolicyNetwork(nn.Module):
    """Maps a state, or a batch of them, to the log-probabilities of its actions and, with a critic, to its value.

    Args:
        model: The shape of the network. The default is the DANIEL paper's.
        env: The features that it reads. The default is the DANIEL paper's.

    Raises:
        InputError: If the two do not fit, or a layer cannot be built.
    """

    def __init__(self, model: ModelConfig | None = None, env: EnvConfig | None = None) -> None:
        super().__init__()
        self.model, self.env = model, env = model or ModelConfig(), env or EnvConfig()
        check_fit(model, env)
        is_hgnn = model.architecture == "hgnn"
        encoder = {"hgnn": HGNN, "dual_attention": DualAttention}.get(model.architecture, OwnEncoder)
        self.encoder = encoder(model, len(env.names("operation")), len(env.names("machine")))
        self._pair_features = () if is_hgnn else env.names("pair")
        pooled = 0 if model.pooling == "none" else 2 * model.out_width
        embedded = 2 * model.out_width + pooled
        self.actor: nn.Module = (
            OwnActor(model, embedded + len(self._pair_features))
            if model.actor
            else Actor(model, embedded, self._pair_features)
        )
        self.critic = Perceptron([pooled, *model.head_widths, 1], model.head_activation) if model.critic else None
        if any(map(nn.parameter.is_lazy, self.parameters())):
            self.try_out(self.sample_states(1))  # lazy modules learn their sizes from their first input
        self._as_built = outline(self)

    def forward(self, data: HeteroData, return_attention_weights: bool = False) -> Output:
        """Score the actions.

        Args:
            data: A state, or a batch of them.
            return_attention_weights: Also give each layer's weights, in the order of the state's edges.

        Returns:
            `log_probability` and `graph` by action edge, `value` by graph, and `attention`.
        """
        attention: Attention = {"operation": [], "machine": []} if return_attention_weights else {}
        logits, value = self.score(data, attention)
        graph = graph_of_actions(data)
        log_probability = segment_log_softmax(logits, graph, count_graphs(data))
        return Output(log_probability, graph, value, attention, logits - log_probability)

    def choice(self, data: HeteroData) -> Choice:
        """The distribution of what is taken next, for either kind of `env.dispatch`.

        Args:
            data: A state, or a batch of them.

        Returns:
            It draws a mask for `Env.step`, and gives the log-probability of one.
        """
        output = self(data)
        return Choice(data, output.log_probability + output.log_total, output.value)

    def score(self, data: HeteroData, attention: Attention) -> tuple[Tensor, Tensor | None]:
        """The logits by action edge, and the value by graph."""
        operations, machines = self.encoder(data, attention)
        actions = data[ACTION]
        graph = graph_of_actions(data)
        count = count_graphs(data)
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
        return self.actor(embeddings, actions.edge_attr[:, : len(self._pair_features)], data), value

    def sample_states(self, count: int) -> HeteroData:
        return Env([sample_shop(4 + 3 * number, 3 + number) for number in range(count)], self.env).state

    def try_out(self, states: HeteroData, training: bool = False) -> Tensor:
        """The first state's log-probabilities. Any random numbers are the same each time."""
        was_training = self.training
        with torch.no_grad(), torch.random.fork_rng(devices=[]):
            output = self.train(training)(states.to(next(self.parameters()).device))
        self.train(was_training)
        return output.log_probability[output.graph == 0]

    def alteration(self) -> str | None:
        """In words, how it differs from the network that its configs describe, if it does."""
        if type(self) is not PolicyNetwork:
            return f"{type(self).__name__} is a subclass of PolicyNetwork"
        return None if outline(self) == self._as_built else "The network has a hook, or a part that was changed"

    def to_policy(self, **details: Any) -> Policy:
        """Copy the present weights, to solve with or to save. A subclass, a hook or a changed part goes with them.

        Args:
            **details: The policy's `training`, `temperature` or `name`.

        Returns:
            The policy.

        Raises:
            InputError: If a weight is not finite.
        """
        weights = {key: tensor.detach().cpu().float().numpy().copy() for key, tensor in self.state_dict().items()}
        return Policy(self.model, self.env, weights, altered=self if self.alteration() else None, **details)
