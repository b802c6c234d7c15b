import dataclasses
import signal
import subprocess
import sys

import pytest
from hypothesis import given, settings

from fjsp_pyg import InputWarning, Instance, check, generate, read, solve
from fjsp_pyg.solvers import METHODS, SEARCHES
from tests.helpers import optimum, random_network, refusal, shops

OPTIONS = {method: {"method": method} for method in METHODS} | {
    "search": {"method": "search", "time_limit": 0.05},
    "ga": {"method": "ga", "time_limit": 0.05},
    "hinted": {"method": "cpsat", "hint": True, "time_limit": 2},
    "sampled": {"method": "policy", "samples": 8},
    "daniel": {"method": "policy", "policy": "daniel-sd2"},
    "hgnn": {"method": "policy", "policy": "hgnn-sd1"},
}
pytestmark = pytest.mark.filterwarnings("ignore:.*no job has a due date")
each_method = pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)


@each_method
@pytest.mark.parametrize(
    ("jobs", "makespan"),
    [
        ([[{1: 5}]], 5),
        ([[{1: 0}, {2: 0}], [{1: 0, 2: 0}]], 0),
        ([[{1: 2}, {2: 0}, {1: 3.5}]], 5.5),
        ([[{1: 2}, {1: 1}], [{1: 4}], [{1: 0}]], 7),
        ([[{1: 10**12}, {2: 10**12 + 1}]], 2 * 10**12 + 1),
    ],
    ids=["one operation", "zero times", "one job", "one machine", "long times"],
)
def test_shops_without_a_real_choice_get_their_only_makespan(options, jobs, makespan):
    shop = Instance.from_lists(jobs)
    idle = dataclasses.replace(
        shop, machine_ready=[*shop.machine_ready, 0], machine_names=(*shop.machine_names, "idle")
    )
    for each in (shop, idle):
        schedule = solve(each, **options)
        assert (schedule.makespan, schedule.optimal, schedule.method) == (makespan, True, options["method"])


@each_method
@settings(max_examples=25)
@given(shop=shops(jobs=3))
def test_plans_are_feasible_and_between_no_bound_and_the_optimum(options, shop):
    schedule = solve(shop, **options)
    assert check(shop, schedule.to_dataframe()) == []
    assert schedule.lower_bound <= optimum(shop) <= schedule.makespan
    if options["method"] == "cpsat":
        assert schedule.optimal


@pytest.mark.slow
@each_method
@pytest.mark.parametrize(
    ("name", "best"), [("kacem3_fully_flexible.txt", 7), ("orb7_zero_time.txt", 302), ("mk01_from_zero.txt", 40)]
)
def test_the_outside_checker_accepts_the_plans(shared, tmp_path, options, name, best):
    path = shared / "inputs/public" / name
    schedule = solve(read(path), **{"time_limit": 5} | options)
    schedule.write(tmp_path / "plan.csv")
    printed = subprocess.check_output([sys.executable, shared / "check_schedule", path, tmp_path / "plan.csv"])
    assert float(printed) == schedule.makespan >= best >= schedule.lower_bound


@pytest.mark.slow
@pytest.mark.parametrize(("method", "samples"), [("policy", 20), ("mwkr", 5), ("search", None), ("ga", None)])
def test_one_seed_gives_one_result_on_any_number_of_threads_and_in_any_unit_of_time(method, samples):
    shop = generate("sd2", 8, 6, seed=2)
    one = solve(shop, method, samples=samples, seed=5, threads=1)
    other = solve(
        dataclasses.replace(shop, option_time=shop.option_time * 37), method, samples=samples, seed=5, threads=3
    )
    assert (one.machine.tolist(), (one.start * 37).tolist()) == (other.machine.tolist(), other.start.tolist())


@pytest.mark.parametrize("options", [each for each in OPTIONS.values() if each != {"method": "cpsat"}], ids=str)
def test_a_limit_too_short_for_anything_still_gives_a_plan(options):
    shop = generate("sd2", 30, 10)
    assert check(shop, solve(shop, **options | {"time_limit": 1e-6})) == []


def test_sampling_and_searching_are_never_worse_than_the_greedy_policy():
    for seed in range(5):
        shop = generate("sd2", 8, 5, seed=seed)
        greedy = solve(shop, "policy").makespan
        assert solve(shop, "policy", samples=2).makespan <= greedy
        assert solve(shop, time_limit=0.5).makespan <= greedy


@pytest.mark.parametrize("method", SEARCHES)
def test_the_searches_find_the_optimum_of_a_small_shop(method):
    shop = generate("sd2", 4, 2, seed=1)
    assert solve(shop, method).makespan == optimum(shop)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "best"), [("ft06", 55), ("mk01_tabs.txt", 40), ("mk08_idle_machine.txt", 523)])
def test_the_default_search_reaches_published_optima(shared, name, best):
    assert solve(read(shared / "inputs/public" / name)).makespan == best


def test_a_policy_with_other_layers_runs_through_pyg():
    policy, shop = random_network("model/machine_layer=gatv2").to_policy(), generate("sd2", 4, 3)
    assert not policy.compiled
    assert solve(shop, policy=policy).makespan <= solve(shop, "policy", policy=policy).makespan


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "serach"}, "Did you mean search?"),
        ({"time_limit": 0}, "above 0"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"samples": 0}, "samples"),
        ({"threads": 1.5}, "threads"),
        ({"seed": -1}, "seed"),
        ({"now": 3}, "--from"),
        ({"device": "abacus"}, "device"),
    ],
)
def test_bad_options_are_refused(options, words):
    assert words in refusal(solve, generate("sd2", 2, 2), **options)


def test_an_option_without_effect_is_reported_and_nothing_is_printed(capsys):
    with pytest.warns(InputWarning, match="policy=default has no effect"):
        solve(generate("sd2", 2, 2), "fifo", policy="default")
    assert tuple(capsys.readouterr()) == ("", "")


def test_ctrl_c_between_two_generations_keeps_the_best_plan(monkeypatch):
    from fjsp_pyg.solvers.search.tabu import population as search

    survivors = search._survivors
    monkeypatch.setattr(search, "_survivors", lambda *both: signal.raise_signal(signal.SIGINT) or survivors(*both))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert solve(generate("sd2", 8, 6, seed=2)).interrupted
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
