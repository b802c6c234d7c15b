import dataclasses

import torch

from fjsp_pyg.training import Algorithm


@dataclasses.dataclass(frozen=True)
class Preference(Algorithm):
    """Of two rollouts of one shop, make the cheaper the likelier."""

    sharpness: float = 0.1

    def learn(self, learner, problems, rng):
        rollouts = learner.roll_out(problems, rng, count=2)

        def loss(pairs):  # its tensors are shops by rollouts
            preferred = (pairs.cost[:, 1] - pairs.cost[:, 0]).sign()  # 1 if the first is cheaper, and 0 for a tie
            margin = preferred * (pairs.log_probability[:, 0] - pairs.log_probability[:, 1])
            total = -torch.nn.functional.logsigmoid(self.sharpness * margin)
            return {"loss": total, "agreement": (margin > 0).float()}

        return rollouts, learner.update_trajectories(rollouts, loss)
