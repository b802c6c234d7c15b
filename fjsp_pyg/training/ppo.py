"""Clipped PPO with a critic (Schulman et al., 2017), as the DANIEL paper uses it."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import torch
from numpy.random import Generator
from scipy.signal import lfilter
from torch import Tensor

from fjsp_pyg.errors import require_choice, require_number
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.training.algorithm import Algorithm
from fjsp_pyg.training.learner import Learner
from fjsp_pyg.training.rollouts import Chunk, Rollouts


def clipped_terms(chunk: Chunk, advantage: np.ndarray, clip: float) -> dict[str, Tensor]:
    """The clipped surrogate and its diagnostics, for each pass."""
    log_ratio = chunk.choice.log_probability(chunk.taken) - chunk.recorded_log_probability
    ratio = log_ratio.exp()
    own_advantage = chunk.take(advantage)
    return {
        "policy_loss": -torch.minimum(ratio * own_advantage, ratio.clamp(1 - clip, 1 + clip) * own_advantage),
        "entropy": chunk.choice.entropy(chunk.taken),
        "kl": (ratio - 1 - log_ratio).detach(),
        "clip_fraction": ((ratio - 1).abs() > clip).float(),
    }


def _discounted(terms: np.ndarray, factor: float) -> np.ndarray:
    """Each term plus `factor` times the next sum."""
    return lfilter([1], [1, -factor], terms[::-1])[::-1]


def _standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / (values.std(ddof=int(len(values) > 1)) + 1e-8)


@dataclasses.dataclass(frozen=True)
class PPO(Algorithm):
    advantage: str
    gamma: float
    gae_lambda: float
    clip: float
    value_weight: float
    entropy_weight: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("algorithm.advantage", self.advantage, ("gae", "returns"))
        require_number("algorithm.clip", self.clip, 0, 1, above=True)
        for name in ("gamma", "gae_lambda"):
            require_number(f"algorithm.{name}", getattr(self, name), 0, 1)
        for name in ("value_weight", "entropy_weight"):
            require_number(f"algorithm.{name}", getattr(self, name), 0)

    def advantages(self, reward: np.ndarray, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One trajectory's advantages, and the critic's targets."""
        if self.advantage == "returns":
            target = _standardised(_discounted(reward, self.gamma))
            return target - value, target
        td_error = reward + self.gamma * np.append(value[1:], 0) - value
        raw = _discounted(td_error, self.gamma * self.gae_lambda)
        return _standardised(raw), raw + value

    def learn(self, learner: Learner, problems: Sequence[Problem], rng: Generator) -> tuple[Rollouts, dict[str, float]]:
        rollouts = learner.roll_out(problems, rng, with_critic=True)
        episodes, passes = rollouts.episodes, rollouts.passes
        advantage, target = np.zeros((2, len(episodes.option)), np.float32)
        for own in np.split(passes, np.searchsorted(passes, episodes.ptr[1:-1])):
            advantage[own], target[own] = self.advantages(episodes.reward[own], episodes.value[own])

        def objective(chunk: Chunk) -> dict[str, Tensor]:
            terms = clipped_terms(chunk, advantage, self.clip)
            value_loss = (chunk.choice.value - chunk.take(target)).square()  # type: ignore[operator]
            loss = terms["policy_loss"] + self.value_weight * value_loss - self.entropy_weight * terms["entropy"]
            return terms | {"value_loss": value_loss, "loss": loss}

        metrics = learner.update(rollouts, self.minibatches(passes, rng), objective)
        unexplained = np.var((target - episodes.value)[passes]) / (np.var(target[passes]) + 1e-12)
        mean_return = float(episodes.reward.sum()) / len(problems)
        return rollouts, metrics | {"explained_variance": 1 - unexplained, "train_return": mean_return}
