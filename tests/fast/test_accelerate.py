"""What a researcher reads is what runs."""

import json
import os
import shutil
import subprocess
import sys

import pytest
import torch

from fjsp_pyg import generate, load_policy, solve, train
from fjsp_pyg.env import Env
from fjsp_pyg.fast import accelerate as choosing
from fjsp_pyg.fast import checked, functions
from fjsp_pyg.fast.accelerate import accelerate, fast_copy
from fjsp_pyg.nn import OperationAttention, PolicyNetwork
from tests.helpers import QUICK_TRAINING, ROOT, random_network, refusal

SHOP = generate("sd2", 8, 5)
BRIEF = [*QUICK_TRAINING, "trainer.episodes=2", "trainer.select=last", "wandb.mode=disabled"]


def two_shops(network):
    return Env([generate("sd2", 5, 4), generate("sd1", 6, 5)], network.env).state


def starts(policy, method="policy"):
    return solve(SHOP, method, policy=policy).start.tolist()


def test_the_layers_are_the_ones_that_the_copies_were_checked_against():
    assert checked.edited_digest() is None


@pytest.mark.parametrize(
    "overrides",
    [
        "model=daniel",
        "model=relative",
        "model=graph",
        "model=graph model/machine_layer=counting_no_competition",
        "model/machine_layer=no_competition",
        "model.heads=3 model.width=7",
        "model.heads=3 model.width=21",  # projected after the sum, and not in whole vectors
        "model/operation_layer=gatv2 model/machine_layer=gatv2",
        "model.operation_layer._target_=tests.own_code.Doubled",
    ],
)
def test_a_fast_copy_gives_the_plain_networks_values_and_gradients(overrides):
    network = random_network(*overrides.split())
    copy = accelerate(network)
    assert copy is not network
    results = []
    for each in (network, copy):
        logits = each.choice(two_shops(network)).logits
        results.append((logits, torch.autograd.grad(logits.square().sum(), list(network.encoder.parameters()))))
    torch.testing.assert_close(*results, atol=1e-4, rtol=1e-3)


@pytest.mark.parametrize("layer", ["attention", "gatv2"])
def test_a_fast_copy_forms_no_messages(layer):
    network = random_network(f"model/operation_layer={layer}", f"model/machine_layer={layer}")
    calls = []
    for block in (*network.encoder.operation_blocks, *network.encoder.machine_blocks):
        block.layer.register_message_forward_hook(lambda *_: calls.append(1))
    fast_copy(network).choice(two_shops(network))
    assert calls == []
    accelerate(network).choice(two_shops(network))
    assert len(calls) == 4


@pytest.mark.parametrize(
    "wrong_elu", [torch.relu, lambda x: torch.nn.functional.elu(x).detach() + x - x.detach()], ids=["value", "gradient"]
)
def test_a_copy_that_disagrees_is_not_used(wrong_elu, monkeypatch, capsys):
    monkeypatch.setattr(functions, "elu", wrong_elu)
    monkeypatch.setattr(choosing, "_agreement", {})
    checked.say_plain.cache_clear()
    network = random_network()
    assert accelerate(network) is accelerate(network) is network
    assert capsys.readouterr().err.count("differs from its fast copy") == 1


def test_a_fast_copy_refuses_a_second_derivative():
    network = random_network()
    loss = accelerate(network).choice(two_shops(network)).logits[0]
    assert "second derivative" in refusal(torch.autograd.grad, loss, network.encoder.parameters(), create_graph=True)


@pytest.mark.parametrize("method", ["policy", "beam"])
def test_a_hook_takes_effect_in_solve_and_no_file_drops_it(method, tmp_path):
    network = load_policy("daniel-sd2").network()
    usual = starts(network.to_policy(), method)
    hook = network.actor.register_forward_hook(lambda _, __, logits: -logits)
    assert starts(network.to_policy(), method) != usual
    assert "cannot keep" in refusal(network.to_policy().save, tmp_path / "policy.safetensors")
    hook.remove()
    assert network.to_policy().compiled


def test_a_hook_that_only_watches_is_called_and_its_policy_can_be_saved(tmp_path):
    class Watcher:
        calls = 0

        def count(self, *_):
            self.calls += 1

    network, watcher = load_policy("daniel-sd2").network(), Watcher()
    network.encoder.machine_blocks[1].layer.register_message_forward_hook(watcher.count)
    assert starts(network.to_policy()) == starts("daniel-sd2")
    assert watcher.calls >= SHOP.num_operations
    network.to_policy().save(tmp_path / "policy.safetensors")
    assert load_policy(tmp_path / "policy.safetensors").compiled


def test_a_subclass_of_the_network_takes_effect_in_solve(tmp_path):
    class Contrary(PolicyNetwork):
        def forward(self, data):
            output = super().forward(data)
            return output._replace(log_probability=(-output.log_probability).log_softmax(0))

    network = Contrary()
    network.load_state_dict(load_policy("daniel-sd2").network().state_dict())
    assert (
        solve(SHOP, "policy", policy=network.to_policy()).cost > 1.5 * solve(SHOP, "policy", policy="daniel-sd2").cost
    )
    assert "model.actor" in refusal(network.to_policy().save, tmp_path / "policy.safetensors")


def test_a_changed_part_takes_effect_in_solve():
    network = load_policy("daniel-sd2").network()
    network.actor.activation = torch.cos
    assert starts(network.to_policy()) != starts("daniel-sd2")


def test_a_replaced_method_takes_effect_in_solve(monkeypatch):
    def message(self, x_j, alpha):
        return -9 * x_j

    usual = starts("daniel-sd2")
    with monkeypatch.context() as patched:
        patched.setattr(OperationAttention, "message", message)
        assert starts("daniel-sd2") != usual
    assert load_policy("daniel-sd2").compiled


@pytest.mark.slow
def test_a_hook_that_an_algorithm_sets_changes_what_is_learned(tmp_path):
    settings = [*BRIEF, "algorithm=group_ppo", "init=daniel-sd2"]
    usual = train(settings, folder=tmp_path / "usual")
    hooked = train([*settings, "algorithm.name=tests.own_code.Silences"], folder=tmp_path / "own")
    silenced = "encoder.operation_blocks.0.layer.project.weight"
    initial = load_policy("daniel-sd2").weights[silenced]
    assert (hooked.weights[silenced] == initial).all()
    assert (usual.weights[silenced] != initial).any()
    assert "a hook" in refusal(load_policy, tmp_path / "own/best.safetensors")


PROGRAM = """
import json, sys
import fjsp_pyg

plan = fjsp_pyg.solve(fjsp_pyg.generate("sd2", 8, 5), "policy", policy="daniel-sd2")
needed_torch = "torch" in sys.modules
fjsp_pyg.train(sys.argv[1:], folder="run")
print(json.dumps([fjsp_pyg.__file__, plan.start.tolist(), needed_torch]))
"""


@pytest.mark.slow
def test_an_edit_to_message_changes_what_is_planned_and_learned(tmp_path):
    for folder in ("fjsp_pyg", "conf"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    layers = tmp_path / "fjsp_pyg/nn/attention.py"
    layers.write_text(layers.read_text().replace("return alpha.unsqueeze(2) * x_j", "return -alpha.unsqueeze(2) * x_j"))
    settings = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}, "text": True}
    done = subprocess.run([sys.executable, "-c", PROGRAM, *BRIEF], capture_output=True, check=True, **settings)
    package, planned, needed_torch = json.loads(done.stdout)
    assert package.startswith(str(tmp_path))
    assert needed_torch
    assert planned != starts("daniel-sd2")
    assert done.stderr.count("have been edited") == 1

    learned = tmp_path / "run/best.safetensors"
    usual = train(BRIEF, folder=tmp_path / "usual").weights
    edited = load_policy(learned, allow_changed_code=True).weights
    assert max(abs(usual[key] - edited[key]).max() for key in usual) > 1e-4
    assert "fjsp_pyg/nn" in refusal(load_policy, learned)
    assert "-alpha" in (tmp_path / "run/code/edited_layers/attention.py").read_text()
    assert "layers=" in refusal(train, [*BRIEF, "resume=true"], folder=tmp_path / "run")
