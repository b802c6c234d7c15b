import dataclasses
import json

import numpy as np
import pytest
import safetensors.numpy
import torch

from fjsp_pyg import generate, load_policy, read, read_plan, solve
from tests.helpers import FORMATS, random_network, refusal, same_weights

V1 = FORMATS / "run_v1/best.safetensors"


def rewritten(path, **changes):
    with safetensors.safe_open(V1, "numpy") as file:
        metadata = file.metadata()
    for key, change in changes.items():
        metadata[key] = json.dumps(json.loads(metadata[key]) | change) if isinstance(change, dict) else change
    safetensors.numpy.save_file(safetensors.numpy.load_file(V1), path, metadata)
    return path


@pytest.mark.parametrize(
    "overrides", [["model=relative"], ["model=hgnn"], ["env=paper_text", "model/machine_layer=gatv2"]]
)
def test_a_saved_policy_loads_whole(tmp_path, overrides):
    policy = random_network(*overrides).to_policy(temperature=0.5, training={"note": "ö"})
    policy.save(tmp_path / "policy.safetensors")
    loaded = load_policy(tmp_path / "policy.safetensors")
    assert (loaded.model, loaded.env, loaded.temperature, loaded.training) == (
        policy.model,
        policy.env,
        0.5,
        {"note": "ö"},
    )
    assert same_weights(loaded.weights, policy.weights)


def test_a_policy_of_format_version_1_still_makes_its_plan():
    shop = read(FORMATS / "run_v1/shop.fjs")
    stored = read_plan(shop, FORMATS / "run_v1/greedy.csv")
    assert solve(shop, "policy", policy=V1).start.tolist() == stored.start.tolist()


@pytest.mark.parametrize("family", ["relative", "priced", "routes"])
def test_the_features_that_stored_policies_name_keep_their_meaning(family):
    shop = read(FORMATS / "features_v1/shop.csv")
    stored = read_plan(shop, FORMATS / f"features_v1/{family}.csv")
    made = solve(shop, "policy", policy=FORMATS / f"features_v1/{family}.safetensors")
    assert made.start.tolist() == stored.start.tolist()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"format_version": "2"}, "Upgrade"),
        ({"format": "pt"}, "not an fjsp-pyg policy"),
        ({"sha256": "0"}, "checksum"),
        ({"model": {"width": 64}}, "wrong shape"),
        ({"model": {"colour": 1}}, "damaged"),
        ({"env": {"actions": "eager"}}, "env.actions"),
        ({"model": {"operation_layer": {"_target_": "this.Layer"}}}, "--allow-code"),
    ],
)
def test_a_damaged_or_foreign_policy_is_refused(tmp_path, changes, words):
    assert words in refusal(load_policy, rewritten(tmp_path / "policy.safetensors", **changes))


def test_a_checkpoint_or_an_unknown_name_gets_a_hint():
    assert "best.safetensors" in refusal(load_policy, FORMATS / "run_v1/checkpoint.safetensors")
    assert "default" in refusal(load_policy, "defualt")


class Trap:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return open, (self.path, "w")


def test_code_in_a_pth_file_is_not_run(tmp_path):
    torch.save({"weights": Trap(tmp_path / "sprung")}, tmp_path / "trap.pth")
    torch.save({"weights": torch.zeros(2)}, tmp_path / "other.pth")
    assert "never run" in refusal(load_policy, tmp_path / "trap.pth")
    assert "DANIEL" in refusal(load_policy, tmp_path / "other.pth")
    assert not (tmp_path / "sprung").exists()


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("method", ["policy", "beam", "distinct"])
def test_weights_so_large_that_they_overflow_still_give_a_checked_plan(method):
    policy = load_policy()
    huge = dataclasses.replace(
        policy, weights={key: np.full_like(weight, 1e30) for key, weight in policy.weights.items()}
    )
    schedule = solve(generate("sd2", 5, 3), method, policy=huge, samples=4)
    assert schedule.makespan >= schedule.lower_bound
