"""Clipped PPO without a critic: a rollout is judged against the others of its instance."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from torch import Tensor

from fjsp_pyg.errors import require_integer, require_number
from fjsp_pyg.policy.episodes import Episodes, new_episodes
from fjsp_pyg.problem.objectives import Problem
from fjsp_pyg.simulator.cost import cost_offsets
from fjsp_pyg.simulator.packing import pack
from fjsp_pyg.simulator.shop import Shops
from fjsp_pyg.training.algorithm import Algorithm
from fjsp_pyg.training.learner import Chunk, Learner
from fjsp_pyg.training.ppo import POLICY_METRICS, clipped_terms

_LEAST_SPREAD = 0.003  # of the mean cost; keeps the advantage small when all rollouts are nearly equal
_LATEST_FORK = 0.85  # of an episode; later, few choices are left that matter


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
    METRICS = POLICY_METRICS

    rollouts: int
    keep: float
    clip: float
    entropy_weight: float
    temperature: float = 1.0
    fork: float = 0.0
    haste: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_integer("algorithm.rollouts", self.rollouts, 2, 10**4)
        require_number("algorithm.temperature", self.temperature, 0.01, 100)
        require_number("algorithm.fork", self.fork, 0, 1)
        require_number("algorithm.haste", self.haste, 0)
        require_number("algorithm.keep", self.keep, 0, 1, above=True)
        require_number("algorithm.clip", self.clip, 0, 1, above=True)
        require_number("algorithm.entropy_weight", self.entropy_weight, 0)

    def _share_beginnings(
        self, learner: Learner, problems: Sequence[Problem], shops: Shops, episodes: Episodes, rng: Generator
    ) -> None:
        """Rollouts that part only midway differ by fewer choices, so their costs say more about each."""
        forked = np.flatnonzero(rng.random(len(problems)) < self.fork)
        leads = new_episodes(shops, forked, self.temperature, rng)
        if len(forked):
            learner.roll_out(problems, shops, leads)
        for lead, member in enumerate(forked):
            beginning = leads.sequence(lead)[: int(rng.uniform(0, _LATEST_FORK) * len(leads.sequence(lead)))]
            for episode in range(member * self.rollouts, (member + 1) * self.rollouts):
                episodes.given[episode] = len(beginning)
                episodes.sequence(episode)[: len(beginning)] = beginning

    def learn(self, learner: Learner, problems: Sequence[Problem], rng: Generator) -> tuple[Episodes, dict[str, float]]:
        shops = pack(problems)
        episodes = new_episodes(shops, np.repeat(np.arange(len(problems)), self.rollouts), self.temperature, rng)
        if self.fork:
            self._share_beginnings(learner, problems, shops, episodes, rng)
        learner.roll_out(problems, shops, episodes)
        costs = episodes.cost.reshape(len(problems), self.rollouts)
        mean, spread = costs.mean(1, keepdims=True), costs.std(1, keepdims=True)
        least_spread = _LEAST_SPREAD * (mean + cost_offsets(shops)[:, None])
        by_rollout = (mean - costs) / (spread + least_spread + 1e-9)
        advantage = np.repeat(by_rollout.ravel(), np.diff(episodes.ptr)).astype(np.float32)
        # A step's gradient is about this large, and differentiating costs several times as much as rolling out.
        passes = episodes.passes()
        kept, weight = thin_out((np.abs(advantage) * (1 - episodes.probability))[passes], self.keep, rng)
        advantage[passes] *= weight
        steps = passes[kept]

        def objective(chunk: Chunk) -> dict[str, Tensor]:
            chunk = chunk._replace(choice=chunk.choice.at_temperature(self.temperature))
            terms = clipped_terms(chunk, advantage, self.clip)
            loss = terms["policy_loss"] - self.entropy_weight * terms["entropy"]
            return terms | {"loss": loss - self.haste * chunk.choice.takers(chunk.taken) if self.haste else loss}

        return episodes, learner.update(
            problems, shops, episodes, self.minibatches(steps, rng), objective, self.max_grad_norm
        )
