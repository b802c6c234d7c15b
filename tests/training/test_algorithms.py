import numpy as np
import pandas
import pytest
from hypothesis import given

from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import play
from fjsp_pyg.env import EnvConfig
from fjsp_pyg.env.following import follow
from fjsp_pyg.solvers.search.tabu.makespan import improve
from fjsp_pyg.solvers.search.tabu.spells import Limits
from fjsp_pyg.training.group_ppo import thin_out
from fjsp_pyg.training.ppo import PPO
from tests.helpers import shops


def test_gae_by_hand():
    ppo = PPO("ppo", 1, 1, 1, 1, 0.1, "constant", None, "gae", 1.0, 0.5, 0.2, 0.5, 0.0)
    advantage, target = ppo.advantages(reward=np.array([-1.0, 0, -2]), value=np.array([-2.0, -2, -1]))
    raw = np.array([-1 + 0.5 * 0.5, 1 - 0.5, -1])  # the surprises are -1, 1 and -1
    np.testing.assert_allclose(target, raw + np.array([-2, -2, -1]))
    np.testing.assert_allclose(advantage, (raw - raw.mean()) / raw.std(ddof=1), rtol=1e-6)


def test_thinning_out_keeps_its_share_and_is_unbiased():
    rng = np.random.default_rng(0)
    importance = rng.exponential(size=200_000)
    kept, weight = thin_out(importance, 0.3, rng)
    assert len(kept) / len(importance) == pytest.approx(0.3, abs=0.01)
    assert (weight * importance)[kept].mean() == pytest.approx(importance.mean(), rel=0.02)


@pytest.mark.parametrize("dispatch", ["one", "many"])
@given(shops(jobs=5, operations=4, least_time=1))
def test_following_the_teacher_with_active_actions_is_no_worse_than_the_teacher(dispatch, shop):
    packed, stream = pack([shop]), streams(np.random.default_rng(0), 1)[0]
    teacher = play(packed, improve(packed, shop.option_ptr[:-1], stream, np.zeros(1, np.int64), Limits(moves=20)))
    lesson = follow(packed, EnvConfig(actions="active", dispatch=dispatch).rules, teacher)
    assert play(packed, lesson.sequence).makespan <= teacher.makespan


@pytest.mark.parametrize(
    "overrides",
    [
        ["algorithm=ppo", "algorithm.lr=2e-3", "algorithm.redraw_every=1"],
        ["algorithm=group_ppo", "model=relative", "model.prior=null", "algorithm.lr=2e-3"],
        ["algorithm=group_ppo", "model=relative", "model.prior=null", "algorithm.lr=2e-3", "algorithm.fork=1"],
        ["algorithm=imitation", "model=relative", "model.prior=null", "algorithm.moves=200"],
        ["algorithm=ppo", "algorithm.lr=2e-3", "algorithm.redraw_every=1", "env.dispatch=many"],
        ["algorithm=group_ppo", "model=relative", "model.prior=null", "algorithm.lr=2e-3", "env=contested"],
        ["algorithm=imitation", "algorithm.moves=0", "algorithm.samples=32", "algorithm.epochs=3", "env.dispatch=many"],
        ["algorithm=imitation", "algorithm.moves=0", "algorithm.teacher=sequential", "env.dispatch=many"],
    ],
)
@pytest.mark.slow
def test_each_algorithm_learns(fjsp, overrides):
    small = "data.jobs=5", "data.machines=3", "trainer.episodes=20", "wandb.mode=disabled"
    assert fjsp("train", *overrides, *small, "hydra.run.dir=run").status == 0
    makespans = pandas.read_csv("run/metrics.csv")["validation_makespan"].dropna()
    assert makespans.iloc[-1] < 0.95 * makespans.iloc[0]


def test_hot_rollouts_explore_more_and_are_learned_from_at_their_own_temperature(fjsp):
    one_step = "init=default", "algorithm=group_ppo", "data.jobs=5", "trainer.episodes=1", "wandb.mode=disabled"
    rows = {}
    for heat in (1, 8):
        assert fjsp("train", *one_step, f"algorithm.temperature={heat}", f"hydra.run.dir=run{heat}").status == 0
        rows[heat] = pandas.read_csv(f"run{heat}/metrics.csv").iloc[-1]
        assert rows[heat]["kl"] < 1e-6
    assert rows[8]["entropy"] > rows[1]["entropy"]


def test_copying_itself_fills_the_passes_under_many_and_is_refused_under_one(fjsp):
    copying = "algorithm=imitation", "algorithm.moves=0", "data=wide", "data.jobs=10", "data.machines=8"
    brief = "algorithm.instances=16", "data.validation_count=32", "trainer.episodes=10", "wandb.mode=disabled"
    refused = fjsp("train", "init=sequential", *copying, *brief, "hydra.run.dir=one")
    assert refused.status != 0
    assert "would only copy itself" in refused.err
    assert fjsp("train", "init=job_shop", *copying, *brief, "hydra.run.dir=many").status == 0
    actions = pandas.read_csv("many/metrics.csv")["actions_per_pass"].dropna()
    assert actions.iloc[-1] > 1.05 * actions.iloc[0]


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["ppo", "group_ppo", "imitation"])
def test_each_algorithm_learns_an_objective_of_real_shops(fjsp, algorithm):
    network = (
        "model=relative",
        "model.prior=null",
        "env=plant",
        f"model.critic={algorithm == 'ppo'}",
        "algorithm.lr=2e-3",
    )
    data = "data.kinds={sd2+changeovers+due_dates:1}", "data.jobs=5", "data.machines=3", "objective=tardiness"
    brief = ["algorithm.moves=100"] * (algorithm == "imitation")
    assert (
        fjsp(
            "train",
            f"algorithm={algorithm}",
            *network,
            *data,
            *brief,
            "trainer.episodes=12",
            "wandb.mode=disabled",
            "hydra.run.dir=run",
        ).status
        == 0
    )
    costs = pandas.read_csv("run/metrics.csv")["validation_cost"].dropna()
    assert costs.iloc[-1] < 0.9 * costs.iloc[0]
