"""On networks whose answer is known."""

import numpy as np
import pytest
import torch
from torch_geometric.explain import Explainer, GNNExplainer

from fjsp_pyg import generate, load_policy
from fjsp_pyg.env import ACTION, CHAIN, COMPETITION, Env, EnvConfig
from fjsp_pyg.nn import Choice, ModelConfig, PolicyNetwork
from fjsp_pyg.policy.files import bundled_names
from fjsp_pyg.viz import Explainable
from fjsp_pyg.viz.attribution import Traced
from fjsp_pyg.viz.chances import chances_of
from tests.helpers import random_network, refusal

SHOP = generate("sd2", 4, 3, seed=2)
LEAST_TIME = EnvConfig().names("operation").index("least_time")


def reads_only_the_successors_least_time():
    """An action's logit is 3 times the mean of that feature over its operation and the successor."""
    model = ModelConfig(depth=1, heads=1, out_width=1, activation="relu", head_widths=[1], head_activation="relu")
    network = PolicyNetwork(model, EnvConfig(chain="successor"))
    weights = {name: torch.zeros_like(each) for name, each in network.state_dict().items()}
    weights["encoder.operation_blocks.0.layer.project.weight"][0, LEAST_TIME] = 1
    weights["actor.linears.0.weight"][0, 0] = 1
    weights["actor.linears.1.weight"][0, 0] = 3
    network.load_state_dict(weights)
    state = Env(SHOP, network.env).state[0]
    state["operation"].x[:, LEAST_TIME] = torch.arange(1.0, 13)
    return network, state


def test_the_attribution_is_exact_on_a_linear_network():
    model = Explainable(*reads_only_the_successors_least_time())
    operation = model.state[ACTION].edge_index[0]
    # The first action is of operation 0, and its one rival here is of operation 3.
    rival = torch.arange(len(operation)) == (operation == 3).nonzero()[0]
    features, edges = Traced(model).odds_of(0, rival, may_wait=False)
    expected = torch.zeros_like(model.x_dict["operation"])
    expected[[0, 1, 3, 4], LEAST_TIME] = 1.5 * torch.tensor([1.0, 2, -4, -5])
    torch.testing.assert_close(features["operation"], expected)
    assert not features["machine"].any()
    assert not features["action"].any()
    ends = map(tuple, model.edge_index_dict[CHAIN].T.tolist())
    found = {edge: effect for edge, effect in zip(ends, edges[CHAIN].tolist()) if effect}
    assert found == pytest.approx({(0, 0): 1.5, (1, 0): 3, (3, 3): -6, (4, 3): -7.5})
    assert not edges[COMPETITION].any()


def explain(model, index, epochs):
    torch.manual_seed(0)
    explainer = Explainer(
        model,
        GNNExplainer(epochs=epochs, lr=0.1),
        explanation_type="model",
        node_mask_type="attributes",
        edge_mask_type="object" if model.edge_index_dict else None,
        model_config={"mode": "regression", "task_level": "node", "return_type": "raw"},
    )
    return explainer(model.x_dict, model.edge_index_dict, index=index)


def test_pygs_explainer_finds_the_known_features_and_edges():
    model = Explainable(*reads_only_the_successors_least_time())
    explanation = explain(model, 0, epochs=40)
    assert (explanation["operation"].node_mask > 0.5).nonzero().tolist() == [[0, LEAST_TIME], [1, LEAST_TIME]]
    kept = model.edge_index_dict[CHAIN][:, explanation[CHAIN].edge_mask > 0.5]
    assert sorted(kept.T.tolist()) == [[0, 0], [1, 0]]
    assert explanation[COMPETITION].edge_mask.max() == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled_names())
def test_every_bundled_network_keeps_its_logits_and_can_be_explained(name):
    policy = load_policy(name)
    network, env = policy.network(), Env(generate("plant", 6, 4), policy.env)
    env.step(0)
    model = Explainable(network, env.state)
    torch.testing.assert_close(
        model(model.x_dict, model.edge_index_dict), network.choice(env.state).logits, atol=1e-3, rtol=1e-3
    )
    assert explain(model, 0, epochs=2)["operation"].node_mask.max() > 0
    assert network.to_policy().altered is None


def test_an_edges_effect_stays_on_it_when_a_layer_adds_self_loops():
    effects = []
    for flag in (True, False):
        network = random_network("model/operation_layer=gatv2", f"model.operation_layer.add_self_loops={flag}")
        traced = Traced(Explainable(network, Env(SHOP).state))
        effects.append(traced.odds_of(0, torch.arange(len(traced.logits)) > 0, may_wait=False).edges[CHAIN])
    assert effects[0].any()
    torch.testing.assert_close(*effects)


def test_a_batch_of_several_states_is_refused():
    assert "one state" in refusal(Explainable, random_network(), Env([SHOP, SHOP]).state)


@pytest.mark.parametrize("dispatch", ["one", "many"])
@pytest.mark.parametrize("shift", [-30, -3, 0, 5])
def test_the_chances_of_a_choices_steps_multiply_to_its_probability(dispatch, shift):
    state, rng = (
        Env(generate("sd2", 5, 4), EnvConfig(actions="active", dispatch=dispatch)).state,
        np.random.default_rng(0),
    )
    choice = Choice(state, torch.from_numpy(rng.normal(shift, 2, state[ACTION].num_edges)).float())
    for _ in range(10):
        taken = choice.sample(rng)
        actions, waiting, turn, _ = chances_of(choice, taken.numpy())
        waits = np.setdiff1d(np.arange(len(waiting)), turn[taken])
        product = actions[taken].prod() * waiting[waits].prod()
        assert product == pytest.approx(choice.log_probability(taken).exp().item(), rel=1e-3)
        assert np.bincount(turn, actions) + (waiting if len(waiting) else 0) == pytest.approx(1)


@pytest.mark.parametrize("edge_type", [CHAIN, COMPETITION])
def test_the_effects_of_a_graphs_edges_add_up_to_that_of_weakening_all_its_messages(edge_type):
    model = Explainable(load_policy("daniel-sd2").network(), Env(SHOP).state)
    traced = Traced(model)
    effects = traced.odds_of(0, torch.arange(len(traced.logits)) == 1, may_wait=False).edges[edge_type]
    for block in model.layers["__".join(edge_type)]:
        block.layer.register_message_forward_hook(lambda _, __, messages: 0.998 * messages)
    fall = traced.logits - model(model.x_dict, model.edge_index_dict)
    assert effects.abs().max() > 1e-3
    assert effects.sum().item() == pytest.approx((fall[0] - fall[1]).item() / 0.002, rel=0.05, abs=1e-3)
