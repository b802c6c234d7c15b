import dataclasses

import numpy as np
import pytest

from fjsp_pyg import Instance, check, generate, load_policy, solve
from fjsp_pyg.engine import packing
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.env import ACTION, Env
from fjsp_pyg.env.features.shortlist import LOCAL_JOBS
from fjsp_pyg.policy.episodes import new_episodes
from fjsp_pyg.policy.files import default_policy
from fjsp_pyg.policy.rollout import roll_out
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers import RULES
from fjsp_pyg.solvers.search.annealing import cooling
from fjsp_pyg.solvers.search.tabu import population

pytestmark = pytest.mark.filterwarnings("ignore::fjsp_pyg.InputWarning")


@pytest.mark.bounds
@pytest.mark.parametrize(
    ("kind", "jobs", "machines", "objective"), [("job_shop", 110, 25, "makespan"), ("plant", 600, 120, "tardiness")]
)
def test_even_a_brief_search_is_no_worse_than_any_rule_or_the_policy(monkeypatch, kind, jobs, machines, objective):
    monkeypatch.setattr(population, "COUNTED_EFFORT", 1e4)
    monkeypatch.setattr(cooling, "COUNTED_EFFORT", 1e4)
    shop = generate(kind, jobs, machines)
    assert solve(shop, objective=objective).cost <= min(
        solve(shop, each, objective=objective).cost for each in (*RULES, "policy")
    )


@pytest.mark.parametrize(
    ("kind", "jobs", "time_limit", "name"),
    [
        ("plant", 1500, None, "floor"),
        ("plant", 1500, 10, "floor"),
        ("plant", 1500, 0.2, "plant"),
        ("plant+order_stream", 1500, 0.2, "floor"),
        ("plant", 40, 1e-6, "floor"),
        ("plant", 6000, None, "plant"),
    ],
)
def test_a_long_backlog_is_forecast_only_if_there_is_time(kind, jobs, time_limit, name):
    shop = generate(kind, jobs, 20)
    shop = shop if "stream" in kind else dataclasses.replace(shop, job_ready=0 * shop.job_ready)
    assert default_policy(Problem(shop, "tardiness"), time_limit) == name


@pytest.mark.parametrize(
    ("kind", "jobs", "name"),
    [
        ("job_shop", 10, "job_shop"),
        ("low_flexibility", 10, "default"),
        ("job_shop+assembly", 10, "default"),
        ("job_shop", 300, "sequential"),
    ],
)
def test_a_small_shop_with_no_choice_of_machines_has_its_own_policy(kind, jobs, name):
    assert default_policy(Problem(generate(kind, jobs, 10))) == name


def test_a_job_shop_unlike_those_of_its_training_keeps_the_default_policy():
    coming_back = Instance.from_lists([[{0: 1}, {1: 2}, {0: 3}], [{1: 2}, {0: 1}]])
    assert default_policy(Problem(coming_back)) == "default"
    assert default_policy(Problem(generate("job_shop", 5, 29))) == "default"


def test_a_state_of_a_large_shop_holds_only_what_is_near_the_decision():
    state = Env(generate("job_shop", 200, 150), load_policy().env).state
    assert 1 <= len(state[ACTION].option) <= LOCAL_JOBS
    assert len(state["machine"].x) <= len(state["operation"].x) <= 3 * LOCAL_JOBS


def test_the_policy_keeps_to_fast_machines_in_a_large_flexible_shop():
    shop = generate("sd2", 100, 30)
    assert solve(shop, "policy").makespan < 0.9 * min(solve(shop, rule).makespan for rule in RULES)


def test_a_pass_without_time_is_finished_better_than_mwkr_would():
    shop = generate("sd2", 60, 12)
    assert solve(shop, "policy", time_limit=1e-9).makespan < 0.7 * solve(shop, "mwkr").makespan


@pytest.mark.parametrize(
    ("kind", "objective", "name"), [("sd2", "makespan", "sequential"), ("plant+mixed", "flow_time", "plant")]
)
def test_giving_up_hopeless_samples_keeps_the_best_one(kind, objective, name):
    problem = Problem(generate(kind, 10, 5, late=True), objective)
    shops = pack([problem])
    temperature = 10.0  # so that many samples are hopeless, however sure the policy is
    every, best = (new_episodes(shops, np.zeros(40), temperature, np.random.default_rng(0)) for _ in range(2))
    with Workers(2) as workers:
        roll_out(load_policy(name), [problem], shops, every, workers)
        roll_out(load_policy(name), [problem], shops, best, workers, only_best=True)
    assert best.sequence(best.best()).tolist() == every.sequence(every.best()).tolist()
    assert (best.cost > every.cost).sum() > 20


@pytest.mark.bounds
@pytest.mark.parametrize("objective", ["makespan", "tardiness", "flow_time"])
@pytest.mark.parametrize("seed", range(4))
def test_jobs_that_join_the_queues_in_turn_are_all_planned(monkeypatch, objective, seed):
    monkeypatch.setattr(packing, "_QUEUE_LENGTH", 1)
    monkeypatch.setattr(packing, "_QUEUE_WORK", 0)
    shop = generate("plant+assembly+changeovers+due_dates", 40, 4, seed=seed)
    assert pack([shop]).tables.header["admitted"][0] <= 5
    for method, limit in (("atc", None), ("policy", None), ("policy", 1e-3), ("spt", 1e-4)):
        policy = "plant" if method == "policy" else None
        assert check(shop, solve(shop, method, objective=objective, policy=policy, time_limit=limit)) == []


def test_where_people_link_the_machines_all_queues_together_stay_short():
    shop = generate("plant+people+setters+tools", 4000, 30, seed=0)
    options_a_job = len(shop.option_time) / shop.num_operations
    assert 100 < pack([shop]).tables.header["admitted"][0] * options_a_job < 400
    assert check(shop, solve(shop, "edd", objective="tardiness", time_limit=1e-3)) == []


def test_the_jobs_that_are_due_first_join_a_long_queue_first():
    steps = [{"name": "1", "times": {"M": 1}}]
    jobs = [{"name": str(job), "due": 3000 - job, "operations": steps} for job in range(3000)]
    shop = Instance.from_dict({"machines": [{"name": "M"}], "jobs": jobs})
    assert pack([shop]).tables.header["admitted"][0] == 1000
    assert solve(shop, "edd", objective="tardiness").cost == 0
