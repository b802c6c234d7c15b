"""What an algorithm learns from: recorded episodes, and chunks of their passes as the network sees them now."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Batch

from fjsp_pyg.engine.shop import Shops
from fjsp_pyg.env.view import ACTION, graph_of_actions
from fjsp_pyg.nn.choice import Choice
from fjsp_pyg.nn.segments import segment_sum
from fjsp_pyg.policy.episodes import Episodes
from fjsp_pyg.shop.arrays import groups, pointers
from fjsp_pyg.shop.objectives import Problem


@dataclasses.dataclass(frozen=True)
class Rollouts:
    """Plans that a policy made, equally many for each shop. Their *steps*, one an operation, are numbered through.

    Attributes:
        cost: The objective's value, in the user's units, as shops by rollouts.
    """

    problems: Sequence[Problem]
    shops: Shops
    episodes: Episodes
    cost: np.ndarray

    @property
    def passes(self) -> np.ndarray:
        """The steps at which the network chose. With one action a pass, those are all."""
        return self.episodes.passes()

    def by_step(self, by_rollout: np.ndarray) -> np.ndarray:
        """Repeat a number for each rollout, laid out like `cost`, over all its steps."""
        return np.repeat(np.ravel(by_rollout), np.diff(self.episodes.ptr)).astype(np.float32)


@dataclasses.dataclass(frozen=True)
class Chunk:
    """Some recorded passes, as the network sees them now.

    Attributes:
        steps: Those at which the passes begin.
        choice: What the network would take now, with gradients.
        taken: What was taken then, as a mask over the action edges.
        recorded_log_probability: Of that, when it was taken.
    """

    steps: np.ndarray
    choice: Choice
    taken: Tensor
    recorded_log_probability: Tensor

    def take(self, by_step: np.ndarray) -> Tensor:
        """The chunk's part of an array over all steps."""
        return torch.from_numpy(by_step[self.steps]).to(self.taken.device)


@dataclasses.dataclass(frozen=True)
class Trajectories:
    """All the rollouts of some shops, as the network sees them now. Each tensor is shops by rollouts.

    Attributes:
        shops: Their places among the `problems`.
        log_probability: Of a whole rollout: the sum over its passes, with gradients.
        recorded_log_probability: The same, when it was made. It is zero for a greedy one.
        entropy: The sum over its passes, with gradients.
        passes: How many it has.
        cost: The objective's value, in the user's units.
    """

    shops: np.ndarray
    log_probability: Tensor
    recorded_log_probability: Tensor
    entropy: Tensor
    passes: Tensor
    cost: Tensor


def trajectories_of(rollouts: Rollouts, shops: np.ndarray, chunk: Chunk) -> Trajectories:
    """`chunk` has all the passes of these shops, whose numbers rise."""
    count = rollouts.cost.shape[1]
    episode = np.searchsorted(rollouts.episodes.ptr, chunk.steps, side="right") - 1
    device = chunk.taken.device
    cell = torch.from_numpy(np.searchsorted(shops, episode // count) * count + episode % count).to(device)

    def summed(by_pass: Tensor) -> Tensor:
        return segment_sum(by_pass, cell, len(shops) * count).view(len(shops), count)

    return Trajectories(
        shops,
        log_probability=summed(chunk.choice.log_probability(chunk.taken)),
        recorded_log_probability=summed(chunk.recorded_log_probability),
        entropy=summed(chunk.choice.entropy(chunk.taken)),
        passes=summed(torch.ones_like(chunk.recorded_log_probability)),
        cost=torch.tensor(rollouts.cost[shops], dtype=torch.float32, device=device),
    )


def chunk_of(episodes: Episodes, steps: np.ndarray, choice: Choice) -> Chunk:
    recorded = torch.from_numpy(np.log(episodes.probability[steps]).astype(np.float32)).to(choice.logits.device)
    return Chunk(steps, choice, _taken(choice.states, episodes, steps), recorded)


def _taken(states: Batch, episodes: Episodes, steps: np.ndarray) -> Tensor:
    spans = episodes.span[steps]
    ptr = pointers(spans)
    options = episodes.option[np.repeat(steps - ptr[:-1], spans) + np.arange(ptr[-1])]
    offered = states[ACTION].option
    keys = (graph_of_actions(states) << 32 | offered).cpu().numpy()  # rising, like the edges
    taken = np.zeros(len(keys), bool)
    taken[np.searchsorted(keys, groups(ptr) << 32 | options)] = True
    return torch.from_numpy(taken).to(offered.device)
