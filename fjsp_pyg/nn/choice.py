"""The distribution of what is taken in one pass."""

from functools import cached_property

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import softplus
from torch_geometric.data import HeteroData

from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.env.batch_choice import choose_each, offers_of
from fjsp_pyg.env.view import ACTION, count_graphs, graph_of, graph_of_actions
from fjsp_pyg.nn.segments import segment_log_softmax, segment_log_sum, segment_sum

_CLOSED = -1e4  # the logit of an action whose job is gone
_RARE = -15.0  # below this logit, log(1 - exp(-softplus(x))) is x to the last bit


class Choice:
    """What a network would take in each state of a batch. A choice is a boolean mask over the action edges.

    With one action a pass, this is a softmax over each state's logits. With `env.dispatch=many`, the machines choose
    in the order of the action edges' `turn`. Machine k takes an action a whose job is still open, or waits:

        p_k(a) = exp(l_a) / Z_k        p_k(wait) = 1 / Z_k        Z_k = 1 + sum of exp(l) over its open actions

    A choice's probability is the product of these, divided by the probability that not all machines wait.

    Attributes:
        states: The batch.
        logits: By action edge.
        value: By state, if there is a critic.
    """

    def __init__(self, states: HeteroData, logits: Tensor, value: Tensor | None = None) -> None:
        self.states = states
        self.logits = logits
        self.value = value
        self._graph = graph_of_actions(states)
        self._count = count_graphs(states)
        self._is_joint = "turn" in states[ACTION]

    def at_temperature(self, temperature: float) -> "Choice":
        """The same with the logits divided by `temperature`."""
        return self if temperature == 1 else Choice(self.states, self.logits / temperature, self.value)

    def sample(self, rng: np.random.Generator) -> Tensor:
        """A choice for `Env.step`, drawn with its probability."""
        return self._draw(1.0, rng)

    def greedy(self) -> Tensor:
        """The choice of the policy's greedy plan."""
        return self._draw(0.0, np.random.default_rng(0))

    def _draw(self, temperature: float, rng: np.random.Generator) -> Tensor:
        offers = offers_of(self.states, self.logits.detach().cpu().numpy())
        taken, _ = choose_each(offers, np.full(self._count, temperature), streams(rng, self._count))
        return torch.from_numpy(taken).to(self.logits.device)

    def log_probability(self, taken: Tensor) -> Tensor:
        """Of the choice `taken`, by state."""
        if not self._is_joint:
            return self._softmax[taken]
        divisors = segment_sum(self._in_turn(taken)[1], graph_of(self.states, "machine"), self._count)
        return segment_sum(self.logits * taken, self._graph, self._count) - divisors - self._log_anybody()

    def entropy(self, taken: Tensor) -> Tensor:
        """By state. For machines that choose in turn, it is the sum of their entropies on the way to `taken`."""
        if not self._is_joint:
            return -segment_sum(self._softmax.exp() * self._softmax, self._graph, self._count)
        by_action, log_divisor = self._in_turn(taken)
        waiting = segment_sum((-log_divisor).exp() * log_divisor, graph_of(self.states, "machine"), self._count)
        return waiting - segment_sum(by_action.exp() * by_action, self._graph, self._count)

    def takers(self, taken: Tensor) -> Tensor:
        """By state: the sum of the machines' probabilities of taking work, on the way to `taken`."""
        if not self._is_joint:
            return self.logits.new_ones(self._count)
        return segment_sum(self.in_turn(taken), self._graph, self._count)

    def in_turn(self, taken: Tensor) -> Tensor:
        """By action edge: its probability when its machine chooses, on the way to `taken`."""
        return (self._in_turn(taken)[0] if self._is_joint else self._softmax).exp()

    @cached_property
    def _softmax(self) -> Tensor:
        return segment_log_softmax(self.logits, self._graph, self._count)

    def _log_divisors(self, logits: Tensor) -> Tensor:
        """log Z_k, by machine."""
        machines = len(self.states["machine"].x)
        return softplus(segment_log_sum(logits, self.states[ACTION].edge_index[1], machines, empty=_CLOSED))

    def _in_turn(self, taken: Tensor) -> tuple[Tensor, Tensor]:
        """log p_k(a) by action edge, and log Z_k by machine."""
        (operation, machine), turn = self.states[ACTION].edge_index, self.states[ACTION].turn
        gone_after = turn.new_full((len(self.states["operation"].x),), len(turn))
        gone_after[operation[taken]] = turn[taken]
        logits = self.logits.masked_fill(turn > gone_after[operation], _CLOSED)
        log_divisor = self._log_divisors(logits)
        return logits - log_divisor.index_select(0, machine), log_divisor

    def _log_anybody(self) -> Tensor:
        """The log-probability that not all machines wait, by state."""
        total = segment_sum(self._log_divisors(self.logits), graph_of(self.states, "machine"), self._count)
        rough = segment_log_sum(self.logits, self._graph, self._count)
        return torch.where(rough < _RARE, rough, (-(-total.clamp(min=1e-10)).expm1()).log())
