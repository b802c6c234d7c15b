import dataclasses

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from fjsp_pyg import Instance, Policy, check, generate, load_policy, solve
from fjsp_pyg.env import ACTION, Dynamic, Env, EnvConfig, GymEnv
from fjsp_pyg.evaluation.dynamic import dispatch_live
from fjsp_pyg.experiments.hydra_app import compose
from fjsp_pyg.shop.day import Breakdown, Day, InTicks
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers import RULES
from tests.helpers import refusal

KINDS = "sd2+due_dates", "plant+mixed", "plant+people+setters+tools+outside+step_releases", "varied+assembly+due_dates"
ROUGH = Dynamic(late_jobs=0.4, breakdowns=3, spread=0.4)
CONFIGS = {
    name: EnvConfig(**compose("train", [f"env={name}"]).config["env"])
    for name in ("daniel", "hgnn", "plant", "routes", "floor")
}


def rough_day(kind, seed, objective="tardiness"):
    return ROUGH.draw(Problem(generate(kind, 7, 4, seed=seed), objective), np.random.default_rng(seed))


def day_of(shop, times=None, arrival=None, breakdowns=(), objective="makespan"):
    arrival = np.zeros(shop.num_jobs, int) if arrival is None else np.array(arrival)
    drawn = dataclasses.replace(shop, job_ready=np.maximum(shop.job_ready, arrival), **times or {})
    breakdowns = tuple(Breakdown(*each) for each in breakdowns)
    outcome = InTicks(drawn.with_breaks(np.array(breakdowns)), objective)
    return Day(shop, objective, drawn=outcome, stated=shop, arrival=arrival, breakdowns=breakdowns)


def wander(env, steps, rng):
    rewards = []
    for _ in range(steps):
        rewards.append(env.step([rng.integers(env.offered()[1][-1])])[0])
    return rewards


def present_and_ends(env):
    """The ends are the real ones, and -1 for what has not been dispatched."""
    real = env._states.operations[env.instances[0].num_operations :]
    return env._states.clock["present"][0], np.where(real["option"] >= 0, real["end"], -1)


def with_another_future(day, present, ends, rng):
    """Open work takes longer. Jobs that have not arrived are other ones, and come later. Other machines break."""
    shop, real, is_hidden = day.instance, day.outcome.instance, day.arrival > present
    may_grow = ((ends < 0) | (ends > present)) & (shop.array("operation_pauses") > 0)
    extra = (rng.integers(1, 500, len(ends)) * may_grow)[shop.option_operation]
    is_other = is_hidden[shop.operation_job[shop.option_operation]]
    other = dataclasses.replace(
        shop,
        option_time=shop.option_time + extra * is_other,
        job_weight=shop.array("job_weight") + 3 * is_hidden,
        job_due=np.where(is_hidden & (shop.job_due >= 0), 5, shop.job_due),
    )
    times = {
        "option_time": real.option_time + extra,
        "option_setup": real.option_setup,
        "operation_pauses": real.operation_pauses,
    }
    breakdowns = [each for each in day.breakdowns if each.start <= present] + [(0, present + 1, present + 999)]
    return day_of(other, times, day.arrival + 77 * is_hidden, breakdowns, day.objective)


@pytest.mark.bounds
@pytest.mark.parametrize("name", CONFIGS)
@settings(max_examples=40)
@given(kind=st.sampled_from(KINDS), seed=st.integers(0, 10**6), share=st.floats(0, 0.9))
def test_two_days_that_agree_so_far_give_the_same_state(name, kind, seed, share):
    day = rough_day(kind, seed)
    env, steps = Env([day], CONFIGS[name]), int(share * day.instance.num_operations)
    rewards = wander(env, steps, np.random.default_rng(seed))
    other = Env([with_another_future(day, *present_and_ends(env), np.random.default_rng(seed))], CONFIGS[name])
    assert wander(other, steps, np.random.default_rng(seed)) == rewards
    for ours, theirs in zip(env.state.stores, other.state.stores, strict=True):
        for key, value in ours.items():
            assert torch.equal(value, theirs[key]), key


def test_a_state_shows_a_time_once_its_operation_has_ended():
    shop = Instance.from_lists([[{1: 100}, {2: 10}], [{1: 50}]])
    seen = {}
    for real in (40, 95, 300, 900):
        env = Env([day_of(shop, {"option_time": np.array([real, 10, 50])})])
        env.step([0])
        seen[real] = present_and_ends(env)[0], env.placed(0)[0]["end"][0]
    assert seen == {real: (real, real) for real in seen}


def test_a_job_is_offered_from_its_arrival_and_nothing_starts_in_the_past():
    env = Env([day_of(Instance.from_lists([[{1: 5}, {1: 5}], [{2: 3}]]), arrival=[0, 7])])
    offered = []
    while not env.done:
        offered.append(env.state[ACTION].option.tolist())
        env.step([0])
    assert (offered, env.schedule().start.tolist()) == ([[0], [1], [2]], [0, 5, 7])


@pytest.mark.parametrize(("pauses", "start", "end"), [(True, 0, 14), (False, 7, 17)])
def test_a_breakdown_holds_work_up_and_unbroken_work_starts_again(pauses, start, end):
    shop = dataclasses.replace(Instance.from_lists([[{1: 10}]]), operation_pauses=np.array([pauses]))
    plan = dispatch_live(day_of(shop, breakdowns=[(0, 3, 7)]), "fifo", None, 0)
    assert (plan.start[0], plan.end[0]) == (start, end)


def test_a_machine_that_is_known_to_be_broken_is_passed_over():
    shop = Instance.from_lists([[{1: 4}, {2: 1, 3: 2}]])
    plans = [dispatch_live(day_of(shop, breakdowns=[(1, since, 99)]), "spt", None, 0) for since in (3, 5)]
    assert [(plan.machine[1], plan.makespan) for plan in plans] == [(2, 6), (1, 5)]


QUIET_KINDS = "sd2+due_dates", "plant+assembly+shifts+lags+transport+due_dates"


@pytest.mark.parametrize("method", ["edd", "atc"])
@pytest.mark.parametrize("kind", QUIET_KINDS)
def test_a_day_on_which_nothing_happens_gives_a_rule_its_usual_cost(kind, method):
    shop = generate(kind, 9, 4, seed=1)
    live = dispatch_live(day_of(shop, objective="flow_time"), method, None, 0)
    assert live.cost == solve(shop, method, objective="flow_time").cost


def floor_policy_blind_to_live_days():
    policy = load_policy("floor")
    is_seen = np.array(policy.env.machine_features) != "is_live"
    readers = (f"encoder.machine_blocks.0.{part}.weight" for part in ("layer.project", "self_term"))
    weights = policy.weights | {key: policy.weights[key] * is_seen for key in readers}
    return Policy(policy.model, policy.env, weights, policy.training)


@pytest.mark.parametrize("kind", QUIET_KINDS)
def test_a_policy_plans_a_quiet_day_as_usual_unless_it_is_told_that_the_day_is_live(kind):
    policy = floor_policy_blind_to_live_days()
    for shop in (generate(kind, 9, 4, seed=seed) for seed in range(20)):
        # A longer operation is believed to need a little more when it is nearly done.
        shop = dataclasses.replace(shop, option_time=np.maximum(1, 9 * shop.option_time // shop.option_time.max()))
        live = dispatch_live(day_of(shop, objective="flow_time"), "policy", policy, 0)
        assert live.cost == solve(shop, "policy", objective="flow_time", policy=policy).cost


@pytest.mark.bounds
@settings(max_examples=60)
@given(kind=st.sampled_from(KINDS), seed=st.integers(0, 10**6), method=st.sampled_from([*RULES, "policy"]))
def test_what_a_dispatcher_carries_out_fits_the_day_as_it_turned_out(kind, seed, method):
    day = rough_day(kind, seed)
    plan = dispatch_live(day, method, load_policy("floor") if method == "policy" else None, seed)
    assert check(day.outcome.instance, plan.to_dataframe()) == []
    assert (plan.start >= day.arrival[day.instance.operation_job]).all()


@pytest.mark.parametrize("kind", KINDS)
def test_the_compiled_rollout_and_the_network_live_through_the_same_day(kind):
    day, policy = rough_day(kind, 3), load_policy("floor")
    env, network = Env([day], policy.env), policy.network()
    while not env.done:
        env.step(network.choice(env.state).greedy())
    assert env.schedule().end.tolist() == dispatch_live(day, "policy", policy, 0).end.tolist()


def costs_of(env, days):
    costs = []
    for _ in range(days):
        while not env.done:
            env.step(np.zeros(len(env.running), int))
        costs.append([env.schedule(index).cost for index in range(len(env.instances))])
        env.reset()
    return costs


def test_each_reset_draws_new_days_from_the_seed():
    shops = [generate("sd2", 4, 3), generate("plant+people", 4, 3)]
    first, again, other = (costs_of(Env(shops, dynamic=ROUGH, seed=seed), 3) for seed in (1, 1, 2))
    assert first == again
    assert len({cost for day in first + other for cost in day}) == 12


def test_drawn_times_have_the_mean_and_the_spread_and_are_finer_than_the_shop():
    shop = Instance.from_lists([[{1: 2, 2: 4}] * 4000])
    real = Dynamic(spread=0.3).draw(Problem(shop), np.random.default_rng(0)).outcome.instance
    factors = real.option_time.reshape(-1, 2) / real.ticks_per_unit / [2, 4]
    assert (factors.mean(), factors.std()) == pytest.approx((1, 0.3), abs=0.015)
    assert factors[:, 0] == pytest.approx(factors[:, 1], abs=0.002)


def test_an_own_distribution_sets_the_times():
    shop = Instance.from_lists([[{1: 3}, {1: 4}]])
    assert costs_of(Env(shop, dynamic=Dynamic(times="tests.own_code.twice_as_long")), 1) == [[14]]
    assert "each of the 2 operations" in refusal(Env, shop, dynamic=Dynamic(times="tests.own_code.one_factor"))
    assert "cannot go with a spread" in refusal(Dynamic, spread=0.1, times="tests.own_code.twice_as_long")
    assert "must be a fjsp_pyg.env.Dynamic" in refusal(Env, shop, dynamic=0.2)


def test_gymnasium_hides_the_jobs_that_have_not_arrived():
    env = GymEnv(generate("sd2", 6, 3), dynamic=Dynamic(late_jobs=0.5, spread=0.2))
    seen, info = env.reset(seed=4)
    assert seen["present"].any(1).sum() == 3 == len(env.state[ACTION].edge_index[0].unique())
    while "cost" not in info:
        _, _, _, _, info = env.step(info["action_mask"].argmax())
    assert info["cost"] == env.schedule().makespan
