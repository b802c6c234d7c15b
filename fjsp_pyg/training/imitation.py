"""Learning from better plans: the search's, the policy's own best samples, or a teacher's.

The search starts from the policy's own schedule, so it corrects only what matters.
"""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.shop import Shops
from fjsp_pyg.env.following import as_played, follow
from fjsp_pyg.env.view import ACTION, graph_of_actions
from fjsp_pyg.errors import InputError, require_integer, require_number, require_text
from fjsp_pyg.nn.segments import segment_sum
from fjsp_pyg.policy.files import load_policy
from fjsp_pyg.shop.arrays import groups
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.search.brief import improved
from fjsp_pyg.training.algorithm import Algorithm
from fjsp_pyg.training.learner import Learner
from fjsp_pyg.training.rollouts import Chunk, Rollouts
from fjsp_pyg.training.teachers import makes_plans, plan_by


def _agreeing_mass(chunk: Chunk, labels: np.ndarray, first: np.ndarray) -> Tensor:
    """With one action a pass, any that agrees will do. `first` gives each step the first one of its episode."""
    states = chunk.choice.states
    graph = graph_of_actions(states)
    actions = states[ACTION]
    step = chunk.steps[graph.cpu().numpy()]
    label = labels[first[step] + states["operation"].id[actions.edge_index[0]].cpu().numpy()]
    agrees = (label["option"] == actions.option.cpu().numpy()) & (label["due"] <= step - first[step])
    mass = chunk.choice.in_turn(chunk.taken) * torch.from_numpy(agrees).to(graph.device)
    return segment_sum(mass, graph, len(chunk.steps))


@dataclasses.dataclass(frozen=True)
class Imitation(Algorithm):
    moves: int
    keep: float
    samples: int = 1
    teacher: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_integer("algorithm.moves", self.moves, 0)
        require_integer("algorithm.samples", self.samples, 1, 10**4)
        require_number("algorithm.keep", self.keep, 0, 1, above=True)
        require_text("algorithm.teacher", self.teacher, optional=True)
        if self.samples > 1 and makes_plans(self.teacher):
            raise InputError(
                f"algorithm.samples are drawn from a policy, which algorithm.teacher={self.teacher} is not."
            )

    @property
    def copies_itself(self) -> bool:
        return not self.moves and self.samples == 1 and self.teacher is None

    def _starts(
        self, learner: Learner, problems: Sequence[Problem], greedy: Rollouts, rng: Generator
    ) -> Callable[[int, Shops], tuple[np.ndarray, float]]:
        """Gives the teacher's sequence for a member and its packed shop, with the cost in the user's units."""
        if makes_plans(teacher := self.teacher):
            seeds = rng.integers(2**31, size=len(problems)).tolist()

            def planned(member: int, shops: Shops) -> tuple[np.ndarray, float]:
                problem = problems[member].outcome
                plan = as_played(shops, plan_by(str(teacher), problem, seeds[member]))
                return plan.sequence, plan.cost * problem.cost_resolution / problem.cost_per_unit

            return planned
        rollouts = greedy
        if teacher or self.samples > 1:
            policy = load_policy(teacher) if teacher else None
            heat = [0.0] + [policy.temperature if policy else 1.0] * (self.samples - 1)
            rollouts = learner.roll_out(problems, rng, count=self.samples, temperature=heat, policy=policy)
        best = np.arange(len(problems)) * self.samples + rollouts.cost.argmin(1)
        return lambda member, _: (rollouts.episodes.sequence(best[member]), rollouts.cost[member].min())

    def learn(self, learner: Learner, problems: Sequence[Problem], rng: Generator) -> tuple[Rollouts, dict[str, float]]:
        greedy = learner.roll_out(problems, rng, temperature=0.0)
        start_of = self._starts(learner, problems, greedy, rng)
        own = greedy.episodes

        def teach(member: int) -> tuple[np.ndarray, ...]:
            problem = problems[member]
            alone = pack([problem])
            # On a live day the teacher has hindsight: it plans the day as it turns out.
            known = alone if problem.outcome is problem else pack([problem.outcome])
            start, cost = start_of(member, known)
            plan = improved(problem.outcome, known, start, self.moves, own.stream[member], learner.workers.stop)
            if self.moves:
                cost = plan.cost * problem.cost_resolution / problem.cost_per_unit
            return *follow(alone, learner.network.env.rules, plan), np.array([cost])

        lessons = learner.map(teach, len(problems))
        sequences, spans, had_choice, labels, costs = (np.concatenate(part) for part in zip(*lessons))
        first = own.ptr[groups(own.ptr)]  # by step; an episode has as many steps as operations

        def objective(chunk: Chunk) -> dict[str, Tensor]:
            if learner.network.env.dispatch == "many":
                log_probability = chunk.choice.log_probability(chunk.taken)
                return {"loss": -log_probability, "agreement": log_probability.exp()}
            agreement = _agreeing_mass(chunk, labels, first)
            return {"loss": -(agreement + 1e-6).log(), "agreement": agreement}

        steps = np.flatnonzero(had_choice & (rng.random(len(first)) < self.keep))
        taught = dataclasses.replace(greedy, episodes=own._replace(option=sequences, span=spans))
        metrics = learner.update(taught, self.minibatches(steps, rng), objective)
        before = greedy.cost[:, 0]
        return greedy, metrics | {
            "teacher_gain": float(np.mean((before - costs) / np.where(before, np.abs(before), 1)))
        }
