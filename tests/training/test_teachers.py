from pathlib import Path

import pandas
import pytest

from fjsp_pyg import generate, load_policy, solve
from tests.helpers import same_weights

pytestmark = pytest.mark.slow

IMITATE = "train", "algorithm=imitation", "algorithm.instances=4", "algorithm.moves=0", "wandb.mode=disabled"
BRIEF = "trainer.episodes=2", "trainer.select=last", "trainer.progress=false"
DRAWN = "data.jobs=4", "data.machines=3", "data.validation_count=4"
STORED = "data=folder", "data.path=shops", "algorithm.teacher=plans"


def by_spt(shop, seed):
    return solve(shop, "spt", seed=seed)


def learned(fjsp, folder, *overrides):
    outcome = fjsp(*IMITATE, *BRIEF, *overrides, f"hydra.run.dir={folder}")
    assert outcome.status == 0, outcome.err
    return load_policy(f"{folder}/best.safetensors")


def test_a_method_teaches_the_same_whether_it_is_ours_or_the_users(fjsp):
    ours = learned(fjsp, "ours", *DRAWN, "algorithm.teacher=spt")
    assert ours.training["recipe"]["algorithm"]["teacher"] == "spt"
    assert same_weights(ours.weights, learned(fjsp, "own", *DRAWN, f"algorithm.teacher={__name__}.by_spt").weights)
    assert not same_weights(ours.weights, learned(fjsp, "other", *DRAWN, "algorithm.teacher=mwkr").weights)


@pytest.fixture
def stored(fjsp):
    for folder in ("shops", "plans"):
        Path(folder).mkdir()
    for seed in range(6):
        shop = generate("sd2", 4, 3, seed=seed)
        shop.write(f"shops/{seed}.json")
        solve(shop, time_limit=0.01).write(f"plans/{seed}.csv")


def test_a_folder_of_plans_teaches(fjsp, stored):
    learned(fjsp, "run", *STORED, "trainer.episodes=30", "env.actions=active")
    metrics = pandas.read_csv("run/metrics.csv")
    assert metrics["teacher_gain"][1] > 0.05
    assert metrics["agreement"].iloc[-3:].mean() > metrics["agreement"][1:4].mean() + 0.1


def test_a_missing_or_unfitting_plan_is_refused_before_the_run_starts(fjsp, stored):
    arguments = *IMITATE, *BRIEF, *STORED, "hydra.run.dir=run"
    for seed in range(6):
        solve(generate("sd2", 4, 3, seed=9), "spt").write(f"plans/{seed}.csv")
    assert "does not fit" in fjsp(*arguments).err
    for plan in Path("plans").iterdir():
        plan.unlink()
    assert "must hold one plan named" in fjsp(*arguments).err
    assert not Path("run/metrics.csv").exists()
