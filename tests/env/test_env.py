import copy

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from torch_geometric.data import Batch

from fjsp_pyg import Instance, generate
from fjsp_pyg.env import ACTION, CHAIN, COMPETITION, Env, EnvConfig, to_dataframes, to_networkx
from tests.helpers import configs, optimum, refusal, shops, step_at_random

ENVS = {name: configs(f"env={name}")[1] for name in ("daniel", "paper_text", "relative", "priced", "hgnn")}
each_env = pytest.mark.parametrize("config", ENVS.values(), ids=ENVS)


def assert_same(one, other):
    torch.testing.assert_close(one.to_dict(), other.to_dict(), rtol=0, atol=0)


def test_an_episode_traced_by_hand():
    env = Env(Instance.from_lists({"A": [{"X": 2, "Y": 4}, {"Y": 3}], "B": [{"X": 1}]}))
    assert list(to_dataframes(env)["action"].index) == [("A", "1", "X"), ("A", "1", "Y"), ("B", "1", "X")]
    assert env.state[CHAIN].edge_index.tolist() == [[0, 1, 0, 1, 2], [0, 0, 1, 1, 2]]
    assert env.step(2).tolist() == [0]  # B on X leaves A's bound at 5
    assert list(to_dataframes(env)["action"].index) == [("A", "1", "Y")]  # X is busy, and Y may not idle
    assert env.step(0).tolist() == [-2 / 4]  # the bound rises to 7, in units of the largest time
    env.step(0)
    assert env.done
    assert env.schedule().start.tolist() == [0, 4, 0]


def test_waiting_for_a_fast_machine_is_an_active_action_but_not_a_non_delay_one():
    shop = Instance.from_lists([[{"fast": 1, "slow": 9}]], machine_ready={"fast": 2})
    for rule, machines in (("non_delay", ["slow"]), ("active", ["fast", "slow"])):
        assert [key[2] for key in to_dataframes(Env(shop, EnvConfig(actions=rule)))["action"].index] == machines


@each_env
@settings(max_examples=15)
@given(instances=st.lists(shops(), min_size=2, max_size=3))
def test_a_state_does_not_depend_on_its_batch_and_the_batch_is_pygs_own(config, instances):
    together, alone, rng = Env(instances, config), [Env(each, config) for each in instances], np.random.default_rng(0)
    while not together.done:
        running = together.running
        singles = [alone[index].state[0] for index in running]
        assert_same(together.state, Batch.from_data_list(singles))
        for single, part in zip(singles, together.state.to_data_list()):
            assert_same(single, part)
            assert all(store.x.isfinite().all() for store in single.node_stores)
        for index, action, reward in zip(running, *step_at_random(together, rng)):
            assert alone[index].step(action) == [reward]


@pytest.mark.parametrize("actions", ["non_delay", "active"])
@given(shop=shops(least_time=1))
def test_rewards_sum_to_the_first_bound_minus_the_makespan(actions, shop):
    env, rng, total = Env(shop, EnvConfig(actions=actions)), np.random.default_rng(0), 0
    while not env.done:
        total += step_at_random(env, rng)[1][0]
    least = np.minimum.reduceat(shop.option_time, shop.option_ptr[:-1])
    first_bound = (shop.job_ready + np.bincount(shop.operation_job, least)).max()
    assert total * shop.option_time.max() == pytest.approx(first_bound - env.schedule().makespan)


def best_reachable(env):
    if env.done:
        return env.schedule().makespan
    branches = [copy.deepcopy(env) for _ in env.state[ACTION].option]
    for action, branch in enumerate(branches):
        branch.step(action)
    return min(map(best_reachable, branches))


@given(shops(jobs=3, operations=2, machines=2))
def test_active_actions_can_reach_the_optimum(shop):
    assert best_reachable(Env(shop, ENVS["priced"])) == optimum(shop)


def test_c_kq_sums_the_operations_that_have_an_action_on_both_machines():
    env, rng = Env(generate("sd2", 6, 4)), np.random.default_rng(0)
    while not env.done:
        state = env.state
        has_action = torch.zeros(len(state["operation"].x), len(state["machine"].x))
        has_action[tuple(state[ACTION].edge_index)] = 1
        q, k = state[COMPETITION].edge_index
        expected = (has_action[:, q] * has_action[:, k]).T @ state["operation"].x
        torch.testing.assert_close(state[COMPETITION].edge_attr, expected)
        step_at_random(env, rng)


def test_a_window_and_the_limits_bound_the_size_of_a_state():
    state = Env(generate("full_flexibility", 100, 15), ENVS["relative"]).state
    assert (len(state["operation"].x), len(state[ACTION].option)) == (64 * 3, 64 * 10)


def test_a_feature_can_be_left_out():
    shop = generate("sd2", 3, 3)
    every, fewer = (
        to_dataframes(Env(shop, EnvConfig(without=names)))["operation"] for names in ([], ["operation.wait"])
    )
    assert fewer.equals(every.drop(columns="wait"))
    assert "Did you mean pair.waits?" in refusal(EnvConfig, without=["pair.wait"])


def test_a_state_converts_to_networkx():
    env = Env(Instance.from_lists({"A": [{"X": 2, "Y": 4}, {"Y": 3}]}))
    graph, first = to_networkx(env), ("operation", "A", "1")
    assert graph.number_of_edges() == env.state.num_edges
    assert graph[first]["machine", "X"]["action"]["time"] == 0.5
    assert graph["machine", "X"]["machine", "Y"]["competes"]["least_time"] == graph.nodes[first]["least_time"] < 0


def test_a_wrong_action_is_refused():
    env = Env(generate("sd2", 2, 2))
    assert "has the actions" in refusal(env.step, 99)
    assert "unscheduled" in refusal(env.schedule)
