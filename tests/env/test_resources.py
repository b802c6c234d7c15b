import numpy as np
import torch
from torch_geometric.data import Batch

from fjsp_pyg import Instance, generate, load_policy, solve
from fjsp_pyg.env import Env, to_dataframes, to_networkx
from fjsp_pyg.env.view import SERVES
from fjsp_pyg.viz import draw_state

SHOP = {
    "resources": [{"name": "P"}, {"name": "Jig", "count": 2}],
    "machines": [{"name": "M", "needs": [{"one_of": ["P"]}]}, {"name": "N"}],
    "jobs": [
        {"name": "A", "operations": [{"name": "1", "times": {"M": 4}}, {"name": "2", "times": {"M": 4}}]},
        {"name": "B", "operations": [{"name": "1", "times": {"N": 4}, "needs": [{"one_of": ["Jig"]}]}]},
    ],
}


def test_resources_have_edges_to_the_open_operations_that_may_need_them():
    env = Env(Instance.from_dict(SHOP))
    assert to_dataframes(env)["serves"].index.tolist() == [("P", "A", "1"), ("P", "A", "2"), ("Jig", "B", "1")]
    env.step(0)
    frames = to_dataframes(env)
    assert frames["serves"].index.tolist() == [("P", "A", "2"), ("Jig", "B", "1")]
    assert frames["resource"][["count", "first_free", "work_left"]].to_numpy().tolist() == [[1, 1, 1], [2, 0, 0.5]]
    assert to_networkx(env).has_edge(("resource", "Jig"), ("operation", "B", "1"), "serves")


def test_a_shop_without_them_has_no_such_nodes():
    assert "resource" not in Env(generate("plant", 4, 3)).state.node_types


def test_a_mixed_batch_comes_apart_and_goes_together_again():
    state = Env([Instance.from_dict(SHOP), generate("sd2", 3, 2), generate("plant+people+tools", 5, 4)]).state
    again = Batch.from_data_list(state.to_data_list())
    assert again.validate()
    assert torch.equal(again[SERVES].edge_index, state[SERVES].edge_index)
    assert np.diff(state["resource"].ptr)[:2].tolist() == [2, 0]


def test_a_network_that_steps_the_environment_makes_the_compiled_rollouts_plan():
    shop, policy = generate("plant+people+setters+outside", 6, 4, seed=1), load_policy("plant")
    env, network = Env(shop, policy.env, objective="tardiness"), policy.network()
    assert any("serves" in ax.get_title("left") for ax in draw_state(env, policy).axes)
    with torch.no_grad():
        while not env.done:
            env.step(network.choice(env.state).greedy())
    assert (
        env.schedule().to_dataframe().equals(solve(shop, "policy", policy=policy, objective="tardiness").to_dataframe())
    )
