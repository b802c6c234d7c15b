"""A first phase of imitation, and a start from a policy of another shape."""

import contextlib
from pathlib import Path

import numpy as np
import pandas
import pytest

from fjsp_pyg import generate, load_policy, solve
from fjsp_pyg.training.checkpoint import Checkpoint
from fjsp_pyg.training.transfer import transfer
from tests.helpers import QUICK_TRAINING, random_network, same_weights

BRIEF = ["train", *QUICK_TRAINING, "wandb.mode=disabled"]
GRAPH = [*BRIEF, "experiment=graph", "model.depth=1", "pretrain.instances=4", "pretrain.share=0.5"]


@pytest.mark.slow
@pytest.mark.parametrize("episode", [1, 2, 3])
def test_a_run_that_is_killed_in_either_phase_ends_as_one_left_alone(fjsp, monkeypatch, episode):
    arguments = [*GRAPH, "trainer.episodes=4", "trainer.validate_every=1", "resume=true"]
    assert fjsp(*arguments, "hydra.run.dir=alone").status == 0
    save = Checkpoint.save

    def save_and_die(checkpoint, *where):
        save(checkpoint, *where)
        if checkpoint.progress.episode == episode:
            raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "save", save_and_die)
        with contextlib.suppress(MemoryError):
            fjsp(*arguments, "hydra.run.dir=killed")
    assert Checkpoint.load(Path("killed/checkpoint.safetensors")).progress.episode == episode
    assert fjsp(*arguments, "hydra.run.dir=killed").status == 0
    assert same_weights(*(Checkpoint.load(Path(run, "checkpoint.safetensors")).tensors for run in ("alone", "killed")))


@pytest.mark.slow
def test_the_share_says_when_the_algorithm_takes_over(fjsp):
    assert fjsp(*GRAPH, "trainer.episodes=6", "hydra.run.dir=run").status == 0
    assert pandas.read_csv("run/metrics.csv")["kl"].notna().tolist() == [False] * 4 + [True] * 3
    assert fjsp(*GRAPH, "pretrain.share=1", "hydra.run.dir=other").refused("algorithm=imitation")


def test_with_more_features_a_transferred_policy_plans_as_before():
    start, shop = load_policy("default"), generate("sd2", 10, 5)
    network = random_network("model=relative", "env=routes")
    assert "random weights" not in transfer(start, network)
    plans = (solve(shop, "policy", policy=policy) for policy in (start, network.to_policy()))
    assert np.array_equal(*(plan.start for plan in plans))


def test_the_tensors_that_do_not_fit_are_named():
    network = random_network("model=graph", "layers=no_competition", "model.depth=5")
    start = load_policy("graph")
    _, fresh, *_ = transfer(start, network).splitlines()
    for name, tensor in network.state_dict().items():
        assert (name in fresh.rstrip(".").replace(",", "").split()) != np.array_equal(tensor, start.weights.get(name))
    assert "machine_blocks.4" in fresh


@pytest.mark.slow
def test_a_run_takes_another_shape_only_when_asked(fjsp):
    arguments = *BRIEF, "init=daniel-sd2", "model.depth=3", "trainer.episodes=1"
    assert fjsp(*arguments, "hydra.run.dir=kept").refused("transfer=true")
    outcome = fjsp(*arguments, "transfer=true", "hydra.run.dir=deeper")
    assert "These start from random weights" in outcome.out + outcome.err
    assert load_policy("deeper/best.safetensors").model.depth == 3
