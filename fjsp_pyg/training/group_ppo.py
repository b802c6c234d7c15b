"""Clipped PPO without a critic: a rollout is judged against the others of its instance."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from torch import Tensor

from fjsp_pyg.engine.cost import cost_offsets
from fjsp_pyg.errors import require_integer, require_number
from fjsp_pyg.shop.arrays import groups
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.training.algorithm import Algorithm
from fjsp_pyg.training.credit import costs_to_come
from fjsp_pyg.training.learner import Learner
from fjsp_pyg.training.ppo import clipped_terms
from fjsp_pyg.training.rollouts import Chunk, Rollouts

_LEAST_SPREAD = 0.003  # of the mean cost; keeps the advantage small when all rollouts are nearly equal


def thin_out(importance: np.ndarray, fraction: float, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw about `fraction` of the steps, by importance. Also gives the weights that undo the bias."""
    if not importance.any():
        return np.flatnonzero(importance), importance
    chance = importance
    for _ in range(8):  # capping at one loses some of the total, which the rest then makes up
        chance = np.minimum(1, chance * (fraction / chance.mean()))
    kept = np.flatnonzero(rng.random(len(chance)) < chance)
    return kept, (chance.mean() / np.maximum(chance, 1e-12)).astype(np.float32)


@dataclasses.dataclass(frozen=True)
class GroupPPO(Algorithm):
    rollouts: int
    keep: float
    clip: float
    entropy_weight: float
    temperature: float = 1.0
    fork: float = 0.0
    haste: float = 0.0
    horizon: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_integer("algorithm.rollouts", self.rollouts, 2, 10**4)
        require_number("algorithm.temperature", self.temperature, 0.01, 100)
        require_number("algorithm.fork", self.fork, 0, 1)
        require_number("algorithm.haste", self.haste, 0)
        if self.horizon is not None:
            require_number("algorithm.horizon", self.horizon, 0, above=True)
        require_number("algorithm.keep", self.keep, 0, 1, above=True)
        require_number("algorithm.clip", self.clip, 0, 1, above=True)
        require_number("algorithm.entropy_weight", self.entropy_weight, 0)

    def advantages(self, rollouts: Rollouts, is_own_objective: bool = False) -> np.ndarray:
        """By step: how far its rollout beats the others of its shop, over their spread."""
        episodes, problems = rollouts.episodes, rollouts.problems
        if self.horizon is None or is_own_objective:
            costs = rollouts.cost[:, :, None]
            moment_of = np.zeros(len(episodes.option), np.int64)
        else:
            costs, moment_of = costs_to_come(rollouts, self.horizon)
        offsets = cost_offsets(rollouts.shops) * [each.cost_resolution / each.cost_per_unit for each in problems]
        least_spread = _LEAST_SPREAD * (np.abs(rollouts.cost.mean(1)) + offsets)
        spread = costs.std(1).max(1) + least_spread + 1e-12
        advantage = (costs.mean(1, keepdims=True) - costs) / spread[:, None, None]
        return advantage.reshape(len(episodes.member), -1)[groups(episodes.ptr), moment_of].astype(np.float32)

    def learn(self, learner: Learner, problems: Sequence[Problem], rng: Generator) -> tuple[Rollouts, dict[str, float]]:
        rollouts = learner.roll_out(problems, rng, count=self.rollouts, temperature=self.temperature, fork=self.fork)
        advantage = self.advantages(rollouts, bool(learner.own_objective))
        # A pass's gradient is about this large, and differentiating costs several times as much as rolling out.
        episodes, passes = rollouts.episodes, rollouts.passes
        kept, weight = thin_out((np.abs(advantage) * (1 - episodes.probability))[passes], self.keep, rng)
        advantage[passes] *= weight

        def objective(chunk: Chunk) -> dict[str, Tensor]:
            chunk = dataclasses.replace(chunk, choice=chunk.choice.at_temperature(self.temperature))
            terms = clipped_terms(chunk, advantage, self.clip)
            loss = terms["policy_loss"] - self.entropy_weight * terms["entropy"]
            if dispatch_bonus := self.haste:
                loss = loss - dispatch_bonus * chunk.choice.takers(chunk.taken)
            return terms | {"loss": loss}

        return rollouts, learner.update(rollouts, self.minibatches(passes[kept], rng), objective)
