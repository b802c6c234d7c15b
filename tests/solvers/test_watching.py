"""`stop` and `on_plan`, for every solver."""

import threading
from itertools import pairwise

import pytest

from fjsp_pyg import check, generate, solve
from tests.helpers import refusal

PLAIN = generate("sd2", 8, 5, seed=1)
PLANT = generate("plant+people+due_dates", 8, 4, seed=1)
NO_END = 10**6  # as a time limit: the test ends only if the criterion works


def best_of_rules(shop, objective, stop, on_plan):
    plans = []
    for rule in ("fifo", "mopnr", "spt", "mwkr"):
        plans.append(solve(shop, rule, objective=objective))
        on_plan(plans[-1].to_dataframe())
        if stop():
            break
    return min(plans, key=lambda plan: (plan.cost, plan.makespan))


METHODS = [("search", {}), ("ga", {}), ("policy", {"samples": 8}), ("beam", {}), ("spt", {"samples": 9})]


@pytest.mark.slow
@pytest.mark.parametrize("shop", [PLAIN, PLANT], ids=["plain", "plant"])
@pytest.mark.parametrize(("method", "options"), [*METHODS, (best_of_rules, {})])
def test_each_reported_plan_is_better_than_the_last_and_watching_changes_nothing(shop, method, options):
    seen, threads = [], set()

    def note(plan):
        seen.append(plan)
        threads.add(threading.current_thread())

    result = solve(shop, method, on_plan=note, **options)
    assert all((one.cost, one.makespan) > (other.cost, other.makespan) for one, other in pairwise(seen))
    assert all(check(shop, plan) == [] for plan in seen)
    assert (seen[-1].cost, seen[-1].makespan) == (result.cost, result.makespan)
    assert threads == {threading.current_thread()}
    assert result.start.tolist() == solve(shop, method, **options).start.tolist()


@pytest.mark.parametrize("shop", [generate("sd1", 12, 6), generate("plant+due_dates", 20, 5)], ids=["plain", "plant"])
@pytest.mark.parametrize("method", ["search", "ga", "cpsat"])
def test_a_search_ends_with_a_plan_that_meets_the_criterion(shop, method):
    enough = 1 + 3 * solve(shop, "atc", objective="flow_time").cost
    options = {"objective": "flow_time", "time_limit": NO_END}
    if shop.job_due is None:
        enough, options = solve(shop, "spt").cost, {"time_limit": NO_END}
    plan = solve(shop, method, stop=lambda best: best.cost <= enough, hint=method == "cpsat", **options)
    assert plan.cost <= enough
    assert not plan.interrupted


def test_cp_sat_reports_its_own_plans_and_stops_at_the_first():
    seen = []
    plan = solve(generate("sd1", 12, 6), "cpsat", time_limit=NO_END, stop=lambda _: True, on_plan=seen.append)
    assert plan.cost == seen[-1].cost


def test_the_criterion_is_asked_even_while_nothing_improves():
    asked = []
    solve(generate("sd1", 15, 8), time_limit=NO_END, stop=lambda best: asked.append(best) or asked.count(best) > 3)
    assert asked[-1] is asked[-4]


@pytest.mark.parametrize("method", ["search", "cpsat"])
def test_an_error_in_a_callback_ends_the_solver_and_comes_through(method):
    with pytest.raises(ZeroDivisionError):
        solve(generate("sd1", 15, 8), method, time_limit=NO_END, on_plan=lambda _: 1 / 0)


def test_an_own_solver_is_stopped_and_may_hand_both_functions_on():
    def polished(shop, stop, on_plan):
        return solve(shop, time_limit=NO_END, stop=stop, on_plan=on_plan)

    seen = []
    assert solve(PLAIN, best_of_rules, stop=lambda _: True).cost == solve(PLAIN, "fifo").cost
    plan = solve(generate("sd1", 15, 8), polished, stop=lambda _: True, on_plan=seen.append)
    assert (plan.method, plan.cost) == ("polished", seen[-1].cost)


def test_a_replan_reports_whole_plans():
    old, seen = solve(PLANT, "fifo"), []
    now = old.makespan // 3
    solve(PLANT, from_plan=old, now=now, steady=False, on_plan=seen.append)
    assert len(seen) > 1
    for plan in seen:
        assert plan.start[old.start < now].tolist() == old.start[old.start < now].tolist()


def test_where_cheaper_need_not_be_better_only_the_result_is_reported():
    old, seen = solve(PLANT, "fifo"), []
    plan = solve(PLANT, from_plan=old, now=old.makespan // 3, steady=True, on_plan=seen.append)
    assert [each.start.tolist() for each in seen] == [plan.start.tolist()]


def test_a_criterion_must_be_a_function():
    assert "stop must be a function" in refusal(solve, PLAIN, stop=930)
