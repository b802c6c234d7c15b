"""Measuring a network on shops that it does not train on."""

import hashlib
from collections.abc import Sequence

import numpy as np

from fjsp_pyg.engine.cost import cost_offsets
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.shop.bounds import lower_bound
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.training.config import TrainConfig
from fjsp_pyg.training.learner import Learner
from fjsp_pyg.training.rollouts import Rollouts
from fjsp_pyg.user_code import is_import_path


def means_of(stage: str, rollouts: Rollouts, measure: str) -> dict[str, float]:
    """The makespan and the cost, in the user's units."""
    per_time = np.array([each.resolution / each.instance.ticks_per_unit for each in rollouts.problems])
    makespan = rollouts.episodes.makespan * per_time[rollouts.episodes.member]
    return {f"{stage}_makespan": float(makespan.mean()), f"{stage}_{measure}": float(rollouts.cost.mean())}


class Validation:
    def __init__(self, config: TrainConfig, problems: Sequence[Problem]) -> None:
        self._config = config
        self._problems = problems
        self._offsets = cost_offsets(pack(problems))
        self._bounds = np.maximum(
            [lower_bound(each.outcome) // each.cost_resolution for each in problems] + self._offsets, 1
        )

    @property
    def digest(self) -> str:
        """Equal for runs whose validation results can be compared."""
        shops = "".join(each.outcome.instance.digest + each.objective for each in self._problems)
        return hashlib.sha256(f"{shops}{self._config.own_objective}".encode()).hexdigest()[:12]

    def measure(self, learner: Learner) -> dict[str, float]:
        config = self._config
        wants_return = is_import_path(config.env.reward) or config.trainer.select == "return"
        with_critic = wants_return and config.model.critic
        rollouts = learner.roll_out(self._problems, np.random.default_rng(0), temperature=0.0, with_critic=with_critic)
        episodes = rollouts.episodes
        metrics = means_of("validation", rollouts, config.measure)
        if not config.own_objective:
            metrics["validation_gap"] = float(np.mean((episodes.cost + self._offsets) / self._bounds) - 1)
        if with_critic:
            metrics["validation_return"] = float(episodes.reward.sum()) / len(self._problems)
        if config.env.dispatch == "many":
            metrics["actions_per_pass"] = len(episodes.span) / len(rollouts.passes)
        return metrics

    def is_better(self, metrics: dict[str, float], best: dict[str, float]) -> bool:
        select = self._config.trainer.select
        if not best or select == "last":
            return True
        if select == "return":
            return metrics["validation_return"] > best["validation_return"]
        key = "validation_gap" if select == "gap" else f"validation_{self._config.measure}"
        return metrics[key] < best[key]
