"""`device=cuda` gives what the CPU gives. These skip without a GPU, in CI too."""

import numpy as np
import pandas
import pytest
import torch

from fjsp_pyg import evaluate, generate, load_policy, solve, train
from fjsp_pyg.env import Env
from tests.helpers import QUICK_TRAINING, random_network

pytestmark = pytest.mark.skipif(not torch.cuda.is_available(), reason="there is no GPU")

GATV2 = ["model/operation_layer=gatv2", "model/machine_layer=gatv2"]
MANY = ["model=relative", "env=routes"]
RECIPES = {
    "paper": [],
    "hgnn": ["model=hgnn"],
    "gatv2": GATV2,
    "own_encoder": ["model.architecture=tests.own_code.Flat"],
    "own_head": ["model.actor=tests.own_code.LinearHead"],
    "group_ppo": [*MANY, "algorithm=group_ppo", "algorithm.optimiser=soap", "algorithm.haste=0.01"],
    "imitation": [*MANY, "algorithm=imitation", "algorithm.moves=30"],
    "floor": ["model=floor", "algorithm=group_ppo", "objective=tardiness", "data.kinds={plant:1}"],
}


def trained(folder, *overrides):
    brief = [*QUICK_TRAINING, "wandb.mode=disabled", "trainer.validate_every=1", "trainer.select=last"]
    return train([*brief, *overrides], folder=folder)


@pytest.mark.parametrize("model", [[], ["model=hgnn"], GATV2, MANY], ids=str)
def test_probabilities_and_gradients_are_those_of_the_cpu(model):
    network = random_network(*model)
    shops = [generate("sd2", 6, 4, seed=seed) for seed in range(3)]
    results = []
    for device in ("cpu", "cuda"):
        output = network.to(device)(Env(shops, network.env).state.to(device))
        loss = output.log_probability.square().sum()
        gradients = torch.autograd.grad(loss, list(network.parameters()), materialize_grads=True)
        results.append([tensor.cpu() for tensor in (output.log_probability, *gradients)])
    torch.testing.assert_close(*results, atol=1e-3, rtol=1e-3)


@pytest.mark.parametrize("recipe", RECIPES)
def test_the_first_episode_has_the_loss_of_the_cpu(recipe, tmp_path):
    losses = []
    for device in ("cpu", "cuda"):
        trained(tmp_path / device, *RECIPES[recipe], "trainer.episodes=1", "algorithm.epochs=1", f"device={device}")
        losses.append(pandas.read_csv(tmp_path / device / "metrics.csv").loss.iloc[-1])
    assert losses[1] == pytest.approx(losses[0], rel=0.02, abs=1e-3)


@pytest.mark.parametrize("recipe", ["paper", "gatv2", "group_ppo"])
def test_a_resumed_run_ends_as_one_left_alone(recipe, tmp_path):
    settings = [*RECIPES[recipe], "device=cuda", "algorithm.lr_schedule=constant"]
    alone = trained(tmp_path / "alone", *settings, "trainer.episodes=4")
    trained(tmp_path / "paused", *settings, "trainer.episodes=2")
    resumed = trained(tmp_path / "paused", *settings, "trainer.episodes=4", "resume=true")
    for name, weight in alone.weights.items():
        np.testing.assert_array_equal(resumed.weights[name], weight)


@pytest.mark.parametrize("devices", [("cuda", "cpu"), ("cpu", "cuda")], ids="-".join)
def test_a_run_resumes_on_another_device(devices, tmp_path):
    settings = [*RECIPES["group_ppo"], "algorithm.lr_schedule=constant"]
    trained(tmp_path, *settings, "trainer.episodes=1", f"device={devices[0]}")
    resumed = trained(tmp_path, *settings, "trainer.episodes=2", f"device={devices[1]}", "resume=true")
    assert resumed.training["episodes"] == 2


@pytest.mark.parametrize("method", ["policy", "beam", "distinct"])
def test_a_policy_that_is_not_compiled_plans_as_on_the_cpu(method):
    shop, policy = generate("sd1", 10, 5, seed=1), load_policy("hgnn-sd1")
    plans = [solve(shop, method, policy=policy, samples=4, device=device) for device in ("cpu", "cuda")]
    assert plans[0].makespan == plans[1].makespan


def test_an_evaluation_gives_the_costs_of_the_cpu(tmp_path):
    settings = ["sets=[sd1:10x5]", "count=3", "methods=[policy]", "policies=[hgnn-sd1]", "wandb.mode=disabled"]
    results = [evaluate([*settings, f"device={device}"], folder=tmp_path / device) for device in ("cpu", "cuda")]
    assert list(results[0].makespan) == list(results[1].makespan)
