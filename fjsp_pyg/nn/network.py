"""The whole network: an encoder, pooling, the actor and the critic."""

import copy
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch_geometric.data import HeteroData
from torch_geometric.typing import EdgeType

from fjsp_pyg.env.batched import Env
from fjsp_pyg.env.features.config import EnvConfig
from fjsp_pyg.env.view import ACTION, BUNDLED_EDGE_TYPES, count_graphs, graph_of, graph_of_actions
from fjsp_pyg.errors import InputError
from fjsp_pyg.nn.blocks import Block
from fjsp_pyg.nn.choice import Choice
from fjsp_pyg.nn.config import ModelConfig
from fjsp_pyg.nn.dual_attention import Attention, DualAttention
from fjsp_pyg.nn.heads import Actor, Perceptron
from fjsp_pyg.nn.hgnn import HGNN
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
            self._try_out(self.sample_states(1))  # lazy modules learn their sizes from their first input

    def sample_states(self, count: int) -> HeteroData:
        return Env([sample_shop(4 + 3 * number, 3 + number) for number in range(count)], self.env).state

    @torch.no_grad()
    def _try_out(self, states: HeteroData, training: bool = False) -> Tensor:
        """The first state's log-probabilities. Any random numbers are the same each time."""
        was_training = self.training
        with torch.random.fork_rng(devices=[]):
            output = self.train(training)(states.to(next(self.parameters()).device))
        self.train(was_training)
        return output.log_probability[output.graph == 0]

    def fuse(self) -> "PolicyNetwork":
        """For training and rollouts: switch to compiled copies of known layers, which give no attention weights."""
        if next(self.parameters()).device.type == "cpu":
            for block in self.modules():
                if isinstance(block, Block):
                    block.fuse()
        return self

    def is_pure(self) -> bool:
        """Whether a pass in training draws no random numbers and keeps no statistics, so that threads can share it."""
        if self.state_dict().keys() != dict(self.named_parameters()).keys():
            return False
        with torch.random.fork_rng(devices=[]), torch.no_grad():
            before = torch.get_rng_state()
            self(self.sample_states(1))
            return torch.equal(before, torch.get_rng_state())

    def mixes_states(self) -> bool:
        """Whether a state's probabilities depend on its batch. A batch norm shows that only in training mode."""
        if not self.model.foreign_layers:
            return False
        trial, states, changed = copy.deepcopy(self), self.sample_states(2), self.sample_states(2)
        for store in changed.node_stores:
            store.x[store.batch == 1] += 3
        return not torch.allclose(trial._try_out(states, True), trial._try_out(changed, True), atol=1e-5, rtol=0)

    def reads(self, edge_type: EdgeType) -> bool:
        """Found by scoring a sample without those edges. If the sample has none, nothing speaks against it."""
        states = self.sample_states(1)
        if edge_type not in states.edge_types or not states[edge_type].num_edges:
            return True
        without = states.clone()
        for name, array in states[edge_type].items():
            without[edge_type][name] = array[:, :0] if name == "edge_index" else array[:0]
        try:
            return not torch.equal(self._try_out(states), self._try_out(without))
        except (InputError, RuntimeError, IndexError):  # it cannot do without them
            return True

    def unread_own_edges(self) -> list[EdgeType]:
        edge_types = self.sample_states(1).edge_types if self.env.own_edges else ()
        return [each for each in edge_types if each not in BUNDLED_EDGE_TYPES and not self.reads(each)]

    def _require_plain_forward(self) -> None:
        """A policy keeps the weights and the config, so it cannot keep what a subclass changes."""
        plain = PolicyNetwork.__new__(PolicyNetwork)
        vars(plain).update(vars(self))
        states = self.sample_states(1)
        if not torch.allclose(self._try_out(states), plain._try_out(states), atol=1e-6):
            raise InputError(
                f"{type(self).__name__} changes what PolicyNetwork computes, and a policy cannot keep that. "
                "Name your own part as model.actor or model.architecture."
            )

    def forward(self, data: HeteroData, return_attention_weights: bool = False) -> Output:
        """Score the actions.

        Args:
            data: A state, or a batch of them.
            return_attention_weights: Also give each layer's weights, in the order of the state's edges.

        Returns:
            `log_probability` and `graph` by action edge, `value` by graph, and `attention`.
        """
        attention: Attention = {"operation": [], "machine": []} if return_attention_weights else {}
        logits, value = self._score(data, attention)
        graph = graph_of_actions(data)
        return Output(segment_log_softmax(logits, graph, count_graphs(data)), graph, value, attention)

    def choice(self, data: HeteroData) -> Choice:
        """The distribution of what is taken next, for either kind of `env.dispatch`.

        Args:
            data: A state, or a batch of them.

        Returns:
            It draws a mask for `Env.step`, and gives the log-probability of one.
        """
        return Choice(data, *self._score(data, {}))

    def _score(self, data: HeteroData, attention: Attention) -> tuple[Tensor, Tensor | None]:
        """The logits by action edge, and the value by graph."""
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
        return self.actor(embeddings, actions.edge_attr[:, : len(self._pair_features)], data), value

    def to_policy(self, **details: Any) -> Policy:
        """Copy the present weights, to solve with or to save.

        Args:
            **details: The policy's `training`, `temperature` or `name`.

        Returns:
            The policy.

        Raises:
            InputError: If a weight is not finite, or this is a subclass that computes something else.
        """
        if type(self) is not PolicyNetwork:
            self._require_plain_forward()
        weights = {key: tensor.detach().cpu().float().numpy().copy() for key, tensor in self.state_dict().items()}
        return Policy(self.model, self.env, weights, **details)
