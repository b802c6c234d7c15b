"""`env.dispatch=many`: the joint choice, and what its actions can reach."""

import collections
import itertools

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from fjsp_pyg import Instance, generate
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import play
from fjsp_pyg.env import ACTION, Env, EnvConfig
from fjsp_pyg.env.batch_choice import choose_each, offers_of
from fjsp_pyg.env.features.collect import Collector
from fjsp_pyg.nn import Choice
from fjsp_pyg.shop.objectives import Problem
from tests.helpers import optimum, refusal, shops
from tests.real_shops import OBJECTIVES, optima, real_shops

MANY = EnvConfig(actions="active", dispatch="many")


def joint_choices(state):
    """Every mask that takes something, and no job or machine twice."""
    operations, machines = state[ACTION].edge_index.tolist()
    by_machine = [[None, *np.flatnonzero(np.equal(machines, machine))] for machine in set(machines)]
    for picks in itertools.product(*by_machine):
        edges = [edge for edge in picks if edge is not None]
        if edges and len({operations[edge] for edge in edges}) == len(edges):
            yield torch.from_numpy(np.isin(np.arange(len(machines)), edges))


def random_choice(shop, seed, offset=0.0):
    state = Env(shop, MANY).state
    logits = np.random.default_rng(seed).normal(offset, 1.5, len(state[ACTION].option))
    return Choice(state, torch.tensor(logits, dtype=torch.float32, requires_grad=True))


def test_two_machines_and_one_job_by_hand():
    state = Env(Instance.from_lists([[{"A": 2, "B": 1}]]), MANY).state
    assert state[ACTION].turn.tolist() == [1, 0]  # B could end sooner, so it chooses first
    choice = Choice(state, torch.tensor([3.0, 1.0]).log())
    # B takes the job with 1/2. Else A takes it with 3/4. Nobody does with 1/8, which is ruled out.
    assert choice.log_probability(torch.tensor([False, True])).exp().item() == pytest.approx(4 / 7)
    assert choice.log_probability(torch.tensor([True, False])).exp().item() == pytest.approx(3 / 7)


@given(shops(), st.integers(0, 99), st.sampled_from([0, 30, -14, -200]))
def test_the_probabilities_of_all_joint_choices_add_up_to_one(shop, seed, offset):
    choice = random_choice(shop, seed, offset)
    total = sum(choice.log_probability(taken).exp() for taken in joint_choices(choice.states))
    assert total.item() == pytest.approx(1, abs=1e-3)
    assert torch.autograd.grad(total, choice.logits)[0].abs().max() < 1e-3


@pytest.mark.parametrize("offset", [0, -2, -200])
def test_joint_choices_are_drawn_with_their_probabilities(offset):
    choice, runs = random_choice(generate("full_flexibility", 3, 3), 0, offset), 4000
    offers, stream = offers_of(choice.states, choice.logits.detach().numpy()), np.ones((1, 1), np.uint64)
    draws = [choose_each(offers, np.ones(1), stream) for _ in range(runs)]
    counts = collections.Counter(taken.tobytes() for taken, _ in draws)
    stated = {taken.tobytes(): probability[0] for taken, probability in draws}
    exact = {mask.numpy().tobytes(): choice.log_probability(mask).exp().item() for mask in joint_choices(choice.states)}
    assert len(counts) > 4
    assert stated == pytest.approx({key: exact[key] for key in stated}, rel=1e-3)
    assert {key: counts[key] / runs for key in exact} == pytest.approx(exact, abs=0.025)


def test_greedy_machines_wait_below_zero_unless_all_would():
    state = Env(Instance.from_lists([[{"A": 1}], [{"B": 1}], [{"C": 1}]]), MANY).state
    assert Choice(state, torch.tensor([0.1, -0.1, 2.0])).greedy().tolist() == [True, False, True]
    assert Choice(state, torch.tensor([-3.0, -1.0, -2.0])).greedy().tolist() == [False, True, False]


def least_reachable_cost(problem, config):
    """By taking one offered action after another, which every other machine may allow by waiting."""
    packed = pack([problem])
    collector, zero = Collector(packed, config), np.zeros(1, np.int64)

    def best(history):
        options = np.array(history, np.int32)
        if len(history) == problem.instance.num_operations:
            return play(packed, options).cost
        arrays = collector.replayed(zero, zero, zero + len(history), options)
        return min(best([*history, option]) for option in arrays.actions.option[: arrays.offsets["actions"][1]])

    return best([]) * problem.cost_resolution


@given(shops(jobs=3, operations=2))
def test_the_actions_reach_the_optimum_of_a_plain_shop(shop):
    assert least_reachable_cost(Problem(shop), MANY) == optimum(shop)


@given(real_shops(), st.sampled_from(OBJECTIVES), st.booleans())
def test_the_actions_reach_the_optimum_with_changeovers_and_unbroken_operations(draft, objective, has_detours):
    if not has_detours:
        draft = draft | {"transport": {}, "machines": [machine | {"changeovers": {}} for machine in draft["machines"]]}
    assert least_reachable_cost(Problem(Instance.from_dict(draft), objective), MANY) == optima(draft)[objective][0]


def test_a_machine_may_wait_past_a_job_that_fits_to_save_a_changeover():
    booth = {"name": "Booth", "family": "white", "changeovers": {"black": {"white": 9}}}
    jobs = [
        {"name": "Black", "operations": [{"name": "10", "times": {"Booth": 1}, "family": "black"}]},
        {"name": "White", "release": 2, "operations": [{"name": "10", "times": {"Booth": 1}, "family": "white"}]},
    ]
    problem = Problem(Instance.from_dict({"machines": [booth], "jobs": jobs}))
    assert least_reachable_cost(problem, MANY) == 4
    assert least_reachable_cost(problem, EnvConfig(actions="active")) == 11


def test_a_step_takes_a_mask_and_gives_the_reward_of_its_single_steps():
    shop = Instance.from_lists([[{"A": 2}, {"B": 1}], [{"A": 4}], [{"B": 3}]])
    together, singly = Env(shop, MANY), Env(shop, MANY)
    reward = together.step(np.array([False, True, True]))
    assert reward == pytest.approx(singly.step(1) + singly.step(1))
    assert sorted(together.history(0)) == sorted(singly.history(0)) == [2, 3]


def test_a_mask_that_breaks_a_rule_is_refused_and_changes_nothing():
    shop = Instance.from_lists([[{"A": 1, "B": 1}], [{"A": 1, "B": 1}]])
    env = Env(shop, MANY)
    for mask, words in (([0, 0, 0, 0], "no action"), ([1, 1, 0, 0], "one job"), ([1, 0, 1, 0], "one machine")):
        assert words in refusal(env.step, np.array(mask, bool))
    assert "4 action edges" in refusal(env.step, np.ones(3, bool))
    assert "dispatch=many" in refusal(Env(shop).step, np.array([1, 0, 0, 1], bool))
    assert not len(env.history(0))


def test_the_contested_features_by_hand():
    shop = Instance.from_lists([[{"A": 4}, {"B": 2}], [{"A": 1}, {"B": 2}, {"A": 1}], [{"B": 2}]])  # the unit is 2
    config = EnvConfig("contested", actions="active", window=3, dispatch="many")
    pairs = Env(shop, config).state[ACTION].edge_attr.numpy()
    plain = dict(zip(config.names("pair"), (np.sign(pairs) * np.expm1(np.abs(pairs))).T))
    assert plain["time_over_shortest"] == pytest.approx([3, 0, 0], abs=1e-4)
    assert plain["operations_behind_most"] == pytest.approx([0.5, 0, 0], abs=1e-4)
    # The second job would be back at A at time 3, and at B at time 1.
    assert plain["coming_harm"] == pytest.approx([0.5, 0, 0.5], abs=1e-4)
    assert plain["coming_gap"] == pytest.approx([-1, 8, -1], abs=1e-4)
