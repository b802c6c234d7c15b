import dataclasses
import functools

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fjsp_pyg import Instance, check, generate, load_policy, solve
from fjsp_pyg.env import Dynamic
from fjsp_pyg.evaluation.live_plans import plan_live
from fjsp_pyg.shop.objectives import Problem
from tests.engine.test_live_days import KINDS, day_of, rough_day

BRIEF = "sets=['plant:6x3']", "count=2", "objective=tardiness", "progress=false"


@settings(max_examples=30)
@given(kind=st.sampled_from(KINDS), seed=st.integers(0, 10**6), every=st.sampled_from([None, 3]))
def test_a_planner_sees_only_what_has_arrived_with_the_expected_times(kind, seed, every):
    day, shown = rough_day(kind, seed), []
    plan = plan_live(day, lambda shop: shown.append(shop) or solve(shop, "atc", objective="flow_time"), every)
    assert check(day.outcome.instance, plan.to_dataframe()) == []
    for shop in shown:
        jobs = [day.instance.job_names.index(name) for name in shop.job_names]
        assert day.arrival[jobs].max() <= shop.job_ready.min()
        assert set(shop.option_time) <= set(day.instance.option_time)


@pytest.mark.parametrize("kind", KINDS)
def test_on_a_day_without_events_the_plan_is_followed_as_it_stands(kind):
    shop = generate(kind, 8, 4, seed=2)
    plan = functools.partial(solve, method="spt", objective="tardiness")
    assert plan_live(day_of(shop, objective="tardiness"), plan, None).end.tolist() == plan(shop).end.tolist()


def test_a_replan_takes_waiting_work_off_a_broken_machine():
    shop = Instance.from_lists([[{1: 5}, {2: 1, 3: 4}]])
    plan = plan_live(day_of(shop, breakdowns=[(1, 2, 50)]), solve, None)
    assert (plan.makespan, plan.moved) == (9, 1)


def test_the_last_work_of_a_day_needs_no_due_date():
    shop = dataclasses.replace(Instance.from_lists([[{1: 5}], [{1: 2}]]), job_due=np.array([3, -1]))
    plan = functools.partial(solve, objective="tardiness")
    assert plan_live(day_of(shop, arrival=[0, 4], objective="tardiness"), plan, None).end.tolist() == [5, 7]


def test_every_method_meets_the_same_days_and_gets_their_mean_and_95th_percentile(fjsp):
    shop = Instance.from_lists([[{1: 10}, {2: 20}]])
    shop.write("chain.fjs")
    days = "dynamic.spread=0.3", "dynamic.days=20", "time_limit=0.01", "hydra.run.dir=out"
    result = fjsp("evaluate", "sets=[chain.fjs]", "methods=[fifo,policy,search]", *days)
    rng = np.random.default_rng([0, int(shop.digest, 16)])
    drawn = [Dynamic(spread=0.3).draw(Problem(shop), rng).outcome.instance for _ in range(20)]
    costs = [each.option_time.sum() / each.ticks_per_unit for each in drawn]
    summary = pandas.read_csv("out/summary.csv")
    assert summary["makespan"].tolist() == pytest.approx([np.mean(costs)] * 3)
    assert summary["p95"].tolist() == pytest.approx([max(costs)] * 3)
    assert "95th percentile" in result.out


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("dynamic.days=5", "Nothing disturbs"),
        ("dynamic.spread=3", "dynamic.spread"),
        ("dynamic.times=tests.own_code.one_factor", "must return a factor"),
    ],
)
def test_days_that_cannot_be_drawn_are_refused(fjsp, keys, words):
    result = fjsp("evaluate", *BRIEF, *keys.split())
    assert (result.status, words in result.err) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["ppo", "group_ppo", "imitation"])
def test_every_algorithm_trains_on_live_days(fjsp, algorithm):
    brief = "data.jobs=5", "data.machines=3", "data.validation_count=3", "algorithm.instances=3", "trainer.episodes=2"
    run = functools.partial(fjsp, "train", f"algorithm={algorithm}", *brief, "wandb.mode=disabled")
    assert run("hydra.run.dir=calm").status == 0
    assert run("hydra.run.dir=live", "dynamic.times=tests.own_code.twice_as_long", "dynamic.late_jobs=0.3").status == 0
    calm, live = (pandas.read_csv(f"{name}/metrics.csv")["train_makespan"].mean() for name in ("calm", "live"))
    assert live > 1.4 * calm
    assert load_policy("live/best.safetensors").training["recipe"]["dynamic"]["late_jobs"] == 0.3
