import dataclasses

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch_geometric.loader import DataLoader

from fjsp_pyg import InputError, Instance, generate, load_policy, solve
from fjsp_pyg.env import ACTION, Env, EnvConfig, states_of
from fjsp_pyg.nn import PolicyNetwork
from tests.helpers import refusal, shops

# The best plan keeps the mill idle for the axle.
WAITING = Instance.from_lists({"Axle": [{"Saw": 1}, {"Mill": 1}, {"Saw": 9}], "Hub": [{"Mill": 9}]})


def followed(plan, config):
    env = Env(plan.instance, config, objective=plan.objective)
    for state in states_of(plan, config):
        assert torch.equal(state["operation"].x, env.state["operation"].x)
        marked = state[ACTION].y
        env.step(marked if config.dispatch == "many" else int(marked.nonzero()[0]))
    return env.schedule()


@given(shops(jobs=5, least_time=1), st.sampled_from(["one", "many"]), st.sampled_from(["fifo", "mwkr", "search"]))
def test_active_actions_express_any_plan_of_a_plain_shop(shop, dispatch, method):
    plan = solve(shop, method, time_limit=0.01)
    assert followed(plan, EnvConfig(actions="active", dispatch=dispatch)).cost <= plan.cost


@pytest.mark.slow
@pytest.mark.parametrize("dispatch", ["one", "many"])
@pytest.mark.parametrize("kind", ["plant", "plant+assembly", "plant+people+setters"])
@pytest.mark.parametrize("seed", range(3))
def test_in_a_real_shop_the_labels_lead_to_no_worse_a_plan_or_are_refused(kind, dispatch, seed):
    plan = solve(generate(kind, 6, 4, seed=seed), objective="flow_time", time_limit=0.02)
    try:
        outcome = followed(plan, EnvConfig(actions="active", dispatch=dispatch)).cost <= plan.cost
    except InputError as error:
        is_always_expressible = dispatch == "many" and "people" not in kind
        outcome = not is_always_expressible and "cannot express" in str(error)
    assert outcome


@pytest.mark.parametrize("name", ["daniel-sd2", "default", "floor"])
def test_a_policys_own_plan_is_expressed_by_its_config(name):
    policy = load_policy(name)
    plan = solve(generate("plant" if name == "floor" else "sd2", 6, 4), "policy", policy=policy)
    assert followed(plan, policy.env).cost <= plan.cost


def test_all_the_actions_that_agree_are_marked():
    plan = solve(Instance.from_lists([[{"Saw": 1, "Mill": 5}], [{"Saw": 5, "Mill": 1}]]))
    first, second = states_of(plan)
    assert plan.instance.option_time[first[ACTION].option[first[ACTION].y]].tolist() == [1, 1]
    assert second[ACTION].y.tolist() == [True]


def test_a_plan_that_waits_is_refused_under_non_delay_actions():
    message = refusal(states_of, solve(WAITING), EnvConfig())
    assert "makespan 19, where the plan has 11" in message
    assert "actions='active'" in message


def test_a_replan_is_refused():
    assert "re-plan" in refusal(states_of, solve(WAITING, from_plan=solve(WAITING), now=1))


@pytest.mark.slow
def test_a_network_learns_the_labels_from_a_plain_data_loader():
    torch.manual_seed(0)
    config = dataclasses.replace(EnvConfig(), actions="active")
    plans = [solve(generate("sd2", 4, 3, seed=seed), "spt") for seed in range(6)]
    (batch,) = DataLoader(states_of(plans, config), batch_size=100, shuffle=True)
    assert batch.num_graphs == 6 * 12
    network = PolicyNetwork(env=config)
    optimiser = torch.optim.Adam(network.parameters(), 0.01)
    agreement = []
    for _ in range(25):
        marked = network(batch).log_probability[batch[ACTION].y]
        agreement.append(marked.exp().sum().item() / batch.num_graphs)
        optimiser.zero_grad()
        (-marked.mean()).backward()
        optimiser.step()
    assert agreement[-1] > agreement[0] + 0.15
