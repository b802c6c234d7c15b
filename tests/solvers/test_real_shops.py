import csv
import json
import re
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fjsp_pyg import Instance, check, generate, read, read_plan, solve
from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import play, to_schedule
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers import METHODS, RULES
from fjsp_pyg.solvers.search.annealing import cooling
from fjsp_pyg.solvers.search.annealing.chain import anneal
from fjsp_pyg.solvers.search.annealing.stages import Stage
from tests.helpers import refusal
from tests.real_shops import OBJECTIVES, optima, real_shops, scaled

pytestmark = pytest.mark.filterwarnings("ignore::fjsp_pyg.InputWarning")


@pytest.fixture(autouse=True)
def short_counted_budget(monkeypatch):
    monkeypatch.setattr(cooling, "COUNTED_EFFORT", 2e6)


def one_machine(*jobs, **machine):
    steps = [
        {"name": name, "operations": [{"name": "1", "times": {"M": job.pop("time")}} | job.pop("step", {})]} | job
        for name, job in zip("ABC", jobs)
    ]
    return Instance.from_dict({"machines": [{"name": "M"} | machine], "jobs": steps})


@pytest.mark.bounds
@settings(max_examples=60)
@given(draft=real_shops(), objective=st.sampled_from(OBJECTIVES), factor=st.sampled_from(["1", "0.25"]))
def test_the_search_and_cpsat_reach_the_optimum_and_no_method_or_bound_passes_it(draft, objective, factor):
    shop, (cost, makespan) = Instance.from_dict(scaled(draft, factor)), optima(draft)[objective]
    cost, makespan = cost * (1 if objective == "late_jobs" else float(factor)), makespan * float(factor)
    for method in ("search", "cpsat"):
        schedule = solve(shop, method, objective=objective, threads=1)
        assert (schedule.cost, schedule.makespan) == (cost, makespan), method
    assert schedule.optimal
    others = [{"method": rule} for rule in RULES] + [{"method": "ga", "time_limit": 0.005}]
    for options in others + [{"method": "policy", "policy": name} for name in ("plant", "default", "daniel-sd2")]:
        schedule = solve(shop, objective=objective, **options)
        assert schedule.lower_bound <= cost <= schedule.cost
        assert check(shop, read_plan(shop, schedule)) == []


@pytest.mark.bounds
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(6))
def test_the_annealing_keeps_its_graph_acyclic_and_its_times_right(objective, seed):
    problem = Problem(
        generate(
            ["plant+mixed", "sd2+mixed", "varied+assembly+changeovers+shifts+due_dates"][seed % 3], 14, 5, seed=seed
        ),
        objective,
    )
    start, shops = solve(problem.instance, "mwkr"), pack([problem])
    sequence = problem.instance.options_on(start.machine)[np.argsort(start.rank)]
    result = anneal(
        shops, sequence, Stage(2, 0.1, 10**5), streams(np.random.default_rng(0), 1)[0], np.zeros(1, np.int64)
    )
    best = play(shops, result.sequence)
    assert best.key == (result.cost, result.makespan) < play(shops, sequence).key
    assert to_schedule(problem, play(shops, result.last)).exact_cost >= to_schedule(problem, best).exact_cost


@pytest.mark.parametrize("objective", OBJECTIVES)
@settings(max_examples=6)
@given(draft=real_shops())
def test_a_shop_large_enough_for_estimates_and_pruning_reaches_its_known_optimum(objective, draft):
    """Copies of a tiny shop that share no machine cost as much as it does, each."""
    copies = range(1 + 48 // sum(len(job["operations"]) for job in draft["jobs"]))
    names = "|".join(re.escape(each["name"]) for each in (*draft["machines"], *draft["jobs"]))
    parts = [json.loads(re.sub(f'"({names})"', rf'"\1.{copy}"', json.dumps(draft))) for copy in copies]
    whole = draft | {key: [each for part in parts for each in part[key]] for key in ("machines", "jobs")}
    whole["transport"] = {origin: times for part in parts for origin, times in part.get("transport", {}).items()}
    cost = optima(draft)[objective][0] * (1 if objective == "makespan" else len(copies))
    with mock.patch.object(cooling, "COUNTED_EFFORT", 3e7):
        assert solve(Instance.from_dict(whole), objective=objective).cost == cost


def outside_costs(shared, path, schedule, folder):
    schedule.write(folder / "plan.csv")
    return json.loads(subprocess.check_output([sys.executable, shared / "check_plan", path, folder / "plan.csv"]))


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["tiny", "crews_tiny"])
@pytest.mark.parametrize("method", ["search", "cpsat"])
def test_every_tiny_optimum_is_reached(shared, tmp_path, method, folder):
    with open(shared / "shops/best.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["file"].startswith(folder)]
    assert len(rows) == 40
    for row in rows:
        path = shared / "shops" / row["file"]
        schedule = solve(read(path), method, objective=row["objective"])
        assert schedule.cost == int(row["best_known"]), row
        assert schedule.optimal or method == "search"
        assert outside_costs(shared, path, schedule, tmp_path)[row["objective"]] == schedule.cost


@pytest.mark.slow
def test_the_default_budget_reaches_the_optima_of_the_published_layouts(shared, monkeypatch):
    monkeypatch.undo()  # the short budget is for tiny shops
    with open(shared / "shops/best.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["file"].startswith("published")]
    assert [solve(read(shared / "shops" / row["file"])).cost for row in rows] == [
        int(row["best_known"]) for row in rows
    ]
    assert rows


@pytest.mark.parametrize("method", [method for method in METHODS if method != "cpsat"])
@pytest.mark.parametrize("name", ["assembly-x1-0", "machining-x1-0"])
def test_the_outside_checker_accepts_the_plans_of_plants(shared, tmp_path, method, name):
    path = shared / f"shops/plants/{name}.json"
    schedule = solve(read(path), method, objective="tardiness", time_limit=0.1)
    assert outside_costs(shared, path, schedule, tmp_path)["tardiness"] == schedule.cost


def test_an_operation_pauses_over_a_break_unless_it_may_not():
    assert solve(one_machine({"time": 5}, breaks=[[3, 10]])).end.tolist() == [12]
    assert solve(one_machine({"time": 5, "step": {"pauses": False}}, breaks=[[3, 10]])).start.tolist() == [10]


def test_shifts_repeat_for_as_long_as_the_plan_needs():
    assert (
        solve(one_machine({"time": 8 * 10**6 + 1}, repeating_breaks=[[8, 24]], period=24), "spt").makespan
        == 24 * 10**6 + 1
    )


def test_a_changeover_may_be_done_before_the_job_arrives():
    shop = one_machine({"time": 1, "release": 5, "step": {"family": "b"}}, family="a", changeovers={"a": {"b": 4}})
    assert solve(shop).start.tolist() == [5]


def test_a_sparse_table_of_changeovers_takes_memory_in_proportion():
    count = 3000
    jobs = [{"name": str(n), "operations": [{"name": "1", "times": {"M": 1}, "family": str(n)}]} for n in range(count)]
    machine = {"name": "M", "changeovers": {str(n): {str(n + 1): 2} for n in range(count - 1)}}
    shops = pack([Instance.from_dict({"machines": [machine], "jobs": jobs})])
    assert len(shops.tables.pool) < 3 * count
    assert (play(shops, np.arange(count)).makespan, play(shops, np.arange(count)[::-1]).makespan) == (
        3 * count - 2,
        count,
    )


def test_edd_takes_the_earliest_due_date_and_atc_weighs_the_changeover():
    jobs = lambda: ({"time": 2, "due": 9, "step": {"family": "a"}}, {"time": 2, "due": 8, "step": {"family": "b"}})  # noqa: E731
    shop = one_machine(*jobs(), family="a", changeovers={"a": {"b": 3}, "b": {"a": 3}})
    assert [solve(shop, rule).start.argmin() for rule in ("edd", "atc")] == [1, 0]


def test_one_seed_gives_one_plan_on_any_number_of_threads():
    shop = generate("plant+mixed", 15, 5, seed=1)
    one, other = (solve(shop, objective="flow_time", threads=threads) for threads in (1, 3))
    assert (one.machine.tolist(), one.start.tolist()) == (other.machine.tolist(), other.start.tolist())


def test_due_dates_change_nothing_under_the_makespan():
    plain = generate("sd2", 6, 4)
    draft = plain.to_dict()
    draft["jobs"][0]["due"] = 0.5
    assert (
        solve(Instance.from_dict(draft), "policy", objective="makespan").start == 10 * solve(plain, "policy").start
    ).all()


def test_an_objective_without_its_due_dates_is_refused():
    assert "needs due dates" in refusal(solve, generate("sd2", 2, 2), objective="tardiness")


def test_no_percentage_is_given_above_a_bound_of_zero():
    schedule = solve(one_machine({"time": 2, "due": 2}, {"time": 2, "due": 2}), objective="tardiness")
    assert (schedule.cost, schedule.gap, schedule.late_jobs.popitem()[1]) == (2, None, 2)
    assert "%" not in str(schedule).splitlines()[1]
