import dataclasses
import shutil

import numpy as np
import pandas
import pytest

from fjsp_pyg import train
from fjsp_pyg.training import Algorithm
from tests.helpers import QUICK_TRAINING, ROOT

pytestmark = pytest.mark.slow


@dataclasses.dataclass(frozen=True)
class ByPass(Algorithm):
    def learn(self, learner, problems, rng):
        rollouts = learner.roll_out(problems, rng, count=3)
        cost = rollouts.by_step(rollouts.cost) * len(rollouts.passes) / len(problems)

        def loss(chunk):
            return {"loss": chunk.take(cost) * chunk.choice.log_probability(chunk.taken)}

        return rollouts, learner.update(rollouts, [rollouts.passes], loss) | gradient_of(learner)


@dataclasses.dataclass(frozen=True)
class ByTrajectory(Algorithm):
    def learn(self, learner, problems, rng):
        rollouts = learner.roll_out(problems, rng, count=3)

        def loss(whole):
            drift = (whole.log_probability - whole.recorded_log_probability).abs().sum(1)
            return {"loss": (whole.cost * whole.log_probability).sum(1), "drift": drift}

        return rollouts, learner.update_trajectories(rollouts, loss) | gradient_of(learner)


def gradient_of(learner):
    return {"gradient": sum(float(each.grad.abs().sum()) for each in learner.parameters)}


@pytest.mark.parametrize("dispatch", ["one", "many"])
def test_a_loss_over_trajectories_has_the_value_and_gradient_of_its_sum_over_passes(dispatch, tmp_path):
    settings = [*QUICK_TRAINING, "data.jobs=[3,6]", f"env.dispatch={dispatch}", "trainer.episodes=1"]
    rows = []
    for name in ("ByPass", "ByTrajectory"):
        train([*settings, "wandb.mode=disabled", f"algorithm.name={__name__}.{name}"], folder=tmp_path / name)
        rows.append(pandas.read_csv(tmp_path / name / "metrics.csv").iloc[1])
    np.testing.assert_allclose(*(row[["loss", "gradient"]].tolist() for row in rows), rtol=1e-3)
    assert rows[1]["drift"] < 1e-3


def test_the_preference_loss_of_the_manual_learns(fjsp):
    example = ROOT / "docs/examples/preference.py"
    assert example.read_text() in (ROOT / "docs/own_code.md").read_text()
    shutil.copy(example, ".")
    algorithm = "algorithm.name=preference.Preference", "algorithm.lr=0.003", "algorithm.redraw_every=1"
    brief = "data.jobs=6", "data.machines=3", "trainer.episodes=40", "wandb.mode=disabled"
    assert fjsp("train", *algorithm, *brief, "hydra.run.dir=run").status == 0
    makespans = pandas.read_csv("run/metrics.csv")["train_makespan"].dropna()
    assert makespans[-10:].mean() < 0.92 * makespans[:5].mean()
