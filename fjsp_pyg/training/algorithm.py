"""The interface of a way of learning, for the bundled ones and for a user's own."""

import abc
import dataclasses
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from fjsp_pyg.errors import require_choice, require_integer, require_number
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.training.learner import OPTIMISERS, Learner
from fjsp_pyg.training.rollouts import Rollouts


@dataclasses.dataclass(frozen=True)
class Algorithm(abc.ABC):
    """Subclass it as a frozen dataclass, and write `learn`. Its fields are the `algorithm` section of the config.

    The trainer draws `instances` shops for each episode, sets the learning rate, validates, logs and checkpoints.
    `conf/algorithm/ppo.yaml` explains the fields that all algorithms share.
    """

    name: str
    instances: int
    redraw_every: int
    epochs: int
    minibatch: int
    optimiser: str = dataclasses.field(default="adam", kw_only=True)
    lr: float
    lr_schedule: str
    max_grad_norm: float | None

    def __post_init__(self) -> None:
        require_integer("algorithm.instances", self.instances, 1, 10**5)
        for name in ("redraw_every", "epochs", "minibatch"):
            require_integer(f"algorithm.{name}", getattr(self, name), 1)
        require_choice("algorithm.optimiser", self.optimiser, OPTIMISERS)
        require_number("algorithm.lr", self.lr, 0, 1, above=True)
        require_choice("algorithm.lr_schedule", self.lr_schedule, ("constant", "linear"))
        if self.max_grad_norm is not None:
            require_number("algorithm.max_grad_norm", self.max_grad_norm, 0, above=True)

    @abc.abstractmethod
    def learn(self, learner: Learner, problems: Sequence[Problem], rng: Generator) -> tuple[Rollouts, dict[str, float]]:
        """One episode of training.

        Args:
            learner: Makes rollouts, and takes the optimiser's steps.
            problems: The episode's shops, each with its `instance` and `objective`.
            rng: Draw from this alone, or a resumed run will differ.

        Returns:
            The rollouts whose mean cost is logged, and any metrics by name.
        """

    def rate(self, progress: float) -> float:
        return self.lr * (1 - progress if self.lr_schedule == "linear" else 1)

    def minibatches(self, steps: np.ndarray, rng: Generator) -> list[np.ndarray]:
        """Shuffle and split the steps, once for each of the `epochs`."""
        # Of equal size, because Adam would give a small remainder the weight of a whole one.
        count = max(1, round(len(steps) / self.minibatch))
        return [part for _ in range(self.epochs) for part in np.array_split(rng.permutation(steps), count)]
