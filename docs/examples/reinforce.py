import dataclasses

from fjsp_pyg.training import Algorithm


@dataclasses.dataclass(frozen=True)
class Reinforce(Algorithm):
    """The policy gradient, with the mean cost of a shop's rollouts as the baseline."""

    samples_per_shop: int = 8
    entropy_bonus: float = 0.01

    def learn(self, learner, problems, rng):
        rollouts = learner.roll_out(problems, rng, count=self.samples_per_shop)
        cost = rollouts.cost  # shops by samples
        by_rollout = (cost.mean(1, keepdims=True) - cost) / (cost.std(1, keepdims=True) + 1e-9)
        advantage = rollouts.by_step(by_rollout)

        def loss(chunk):
            log_probability = chunk.choice.log_probability(chunk.taken)
            entropy = chunk.choice.entropy(chunk.taken)
            total = -chunk.take(advantage) * log_probability - self.entropy_bonus * entropy
            return {"loss": total, "entropy": entropy}

        metrics = learner.update(rollouts, [rollouts.passes], loss)  # one step, on all the passes
        return rollouts, metrics | {"best_sample": cost.min(1).mean()}
