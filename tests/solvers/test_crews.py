import runpy

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from fjsp_pyg import InputError, Instance, check, generate, read, read_plan, solve
from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import play, to_schedule
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.random_crews import CREW_RULES
from fjsp_pyg.solvers import METHODS, RULES
from fjsp_pyg.solvers.search.annealing import cooling
from fjsp_pyg.solvers.search.annealing.order.chain import anneal_order
from fjsp_pyg.solvers.search.annealing.stages import Stage
from tests.crew_shops import crew_shops, optima
from tests.helpers import FORMATS, refusal
from tests.real_shops import OBJECTIVES
from tests.solvers.test_real_shops import outside_costs

pytestmark = pytest.mark.filterwarnings("ignore::fjsp_pyg.InputWarning")


@pytest.fixture(autouse=True)
def short_counted_budget(monkeypatch):
    monkeypatch.setattr(cooling, "COUNTED_EFFORT", 2e6)


def staffed(draft):
    try:
        return Instance.from_dict(draft)
    except InputError as error:
        assume(" needs " not in str(error))
        raise


def small_shop(resources, needs, *steps, **machine):
    jobs = [{"name": name, "operations": [{"name": "1", "times": {"M": 4}} | step]} for name, step in zip("ABC", steps)]
    machines = [{"name": "M", "needs": needs} | machine, {"name": "N", "needs": needs}]
    return Instance.from_dict({"resources": resources, "machines": machines, "jobs": jobs})


@pytest.mark.bounds
@settings(max_examples=60)
@given(draft=crew_shops(), objective=st.sampled_from(OBJECTIVES))
def test_the_search_and_cpsat_reach_the_optimum_and_no_method_or_bound_passes_it(draft, objective):
    shop = staffed(draft)
    cost, makespan = optima(draft)[objective]
    for method in ("search", "cpsat"):
        schedule = solve(shop, method, objective=objective, threads=1)
        assert (schedule.cost, schedule.makespan) == (cost, makespan), method
    others = [{"method": rule} for rule in RULES] + [{"method": "ga", "time_limit": 0.005}]
    for options in others + [{"method": "policy", "policy": name} for name in ("plant", "default", "daniel-sd2")]:
        schedule = solve(shop, objective=objective, **options)
        assert schedule.lower_bound <= cost <= schedule.cost
        assert check(shop, schedule.to_dataframe()) == []
    assert Instance.from_dict(shop.to_dict()).to_dict()["jobs"] == shop.to_dict()["jobs"]


@pytest.mark.parametrize("method", [method for method in METHODS if method != "cpsat"])
@pytest.mark.parametrize("name", ["crews/cells-x1-0", "crews/setters-x1-0", "operators/ft10-5"])
def test_the_outside_checker_accepts_the_plans_of_every_method(shared, tmp_path, method, name):
    path = shared / f"shops/{name}.json"
    schedule = solve(read(path), method, objective="flow_time", time_limit=0.1)
    assert outside_costs(shared, path, schedule, tmp_path)["flow_time"] == schedule.cost


@settings(max_examples=60)
@given(draft=crew_shops(), seed=st.integers(0, 10**6))
def test_our_checker_and_the_outside_one_agree_on_spoilt_plans(shared, tmp_path_factory, draft, seed):
    for each in (*draft["machines"], *draft["resources"]):  # it knows no repeating breaks
        each.pop("repeating_breaks", None)
    shop, rng, folder = staffed(draft), np.random.default_rng(seed), tmp_path_factory.mktemp("spoilt")
    plan = solve(shop, "spt", seed=seed).to_dataframe()
    row, shift = rng.integers(len(plan)), rng.integers(-2, 3)
    if rng.random() < 0.3:
        plan.loc[row, "resources"] = "; ".join(rng.choice(shop.unit_names, rng.integers(3)))
    plan.loc[row, ["start", "end"]] += shift
    shop.write(folder / "shop.json")
    plan.to_csv(folder / "plan.csv", index=False)
    outside = runpy.run_path(str(shared / "check_plan"))
    try:
        is_accepted = bool(outside["objectives"](folder / "shop.json", folder / "plan.csv"))
    except outside["Violation"]:
        is_accepted = False
    assert (check(shop, folder / "plan.csv") == []) == is_accepted


@pytest.mark.bounds
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("kind", ["plant+people+setters+tools+outside+step_releases", "sd2+mixed+operators+tools"])
def test_the_annealing_of_an_order_keeps_its_times_right(objective, kind):
    problem = Problem(generate(kind, 30, 6, seed=1), objective)
    start, shops = solve(problem.instance, "spt"), pack([problem])
    first = play(shops, problem.instance.options_on(start.machine)[np.argsort(start.rank)])
    stream, stop = streams(np.random.default_rng(0), 1)[0], np.zeros(1, np.int64)
    result = anneal_order(shops, first.sequence, Stage(0.3, 0.02, 4 * 10**6), stream, stop)
    best = play(shops, result.sequence)
    assert best.key == (result.cost, result.makespan) < first.key
    assert (best.sequence == result.sequence).all()
    assert to_schedule(problem, play(shops, result.last)).exact_cost >= to_schedule(problem, best).exact_cost


@settings(max_examples=100)
@given(
    routing=st.sampled_from(["plant", "sd2+mixed", "job_shop"]),
    rules=st.sets(st.sampled_from(sorted(CREW_RULES)), min_size=1),
    size=st.tuples(st.integers(1, 8), st.integers(1, 6)),
    seed=st.integers(0, 10**6),
)
def test_every_generated_shop_with_crews_can_be_staffed_and_stored(routing, rules, size, seed):
    shop = generate("+".join([routing, *sorted(rules)]), *size, seed=seed)
    plan = solve(shop, "spt")
    assert check(Instance.from_dict(shop.to_dict()), plan.to_dataframe()) == []


def test_a_setter_leaves_after_the_setup_and_is_not_needed_without_one():
    needs = [{"one_of": ["P"], "for": "setup"}]
    plan = solve(small_shop([{"name": "P"}], needs, {"setup": 1}, {"times": {"N": 4}, "setup": 1}, {"times": {"N": 1}}))
    assert plan.makespan == 5
    assert plan.to_dataframe()["resources"].tolist() == ["P", "P", ""]


def test_an_unlimited_machine_runs_all_at_once():
    plan = solve(small_shop([], [], {}, {}, {"release": 1}, unlimited=True))
    assert (plan.start.tolist(), plan.optimal) == ([0, 0, 1], True)


def test_shared_shifts_repeat_for_as_long_as_the_work_needs():
    person = {"name": "P", "period": 6, "repeating_breaks": [[2, 6]]}
    shop = small_shop([person], [{"one_of": ["P"]}], {"times": {"M": 3 * 10**9}}, period=4, repeating_breaks=[[1, 2]])
    assert solve(shop, "spt").makespan == 12 * 10**9 - 4


def test_many_needs_among_many_units_take_no_exponential_time():
    people = [{"name": f"P{n}", "period": 24, "repeating_breaks": [[n % 20, n % 20 + 1]]} for n in range(200)]
    needs = [{"one_of": [each["name"] for each in people]}] * 16
    too_few = [{"one_of": [each["name"] for each in people[:15]]}] * 16
    assert "there are too few" in refusal(small_shop, people, too_few, {})
    assert len(set(solve(small_shop(people, needs, {}, {}), "spt").units[0])) == 16


DAY, NIGHT = ({"period": 24, "repeating_breaks": [span]} for span in ([8, 24], [0, 16]))


@pytest.mark.parametrize(
    ("resources", "needs", "step", "words"),
    [
        ([{"name": "P"}], [{"one_of": ["Q"]}], {}, 'machine "M", need 1: the shop has no resource "Q"'),
        ([{"name": "P"}], [{"one_of": ["P"]}] * 2, {}, 'job "A" operation "1" on "M" needs "P", and "P"'),
        ([{"name": "P"} | NIGHT], [{"one_of": ["P"]}], {}, "whose hours never meet the machine's"),
        (
            [{"name": "P", "period": 24, "repeating_breaks": [[0, 5]]}],
            [{"one_of": ["P"]}],
            {"pauses": False},
            "never work that long together",
        ),
        (
            [{"name": name, "period": 8, "repeating_breaks": [span]} for name, span in (("P", [0, 4]), ("Q", [4, 8]))],
            [{"one_of": ["P"]}, {"one_of": ["Q"]}],
            {},
            "never all meet",
        ),
        ([{"name": "M"}], [], {}, "names more than one machine, person or tool"),
        ([{"name": "P", "count": 0}], [], {}, "count"),
        ([{"name": "P; Q"}], [], {}, "semicolons"),
        ([{"name": "P"}], [{"one_of": ["P"], "for": "run"}], {}, 'Write "setup"'),
    ],
)
def test_what_cannot_be_staffed_is_refused_with_its_place_and_cause(resources, needs, step, words):
    assert words in refusal(small_shop, resources, needs, step, **DAY)


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
def test_a_stored_plan_keeps_its_units(tmp_path, suffix):
    shop = generate("plant+people+setters+tools", 8, 4, seed=2)
    plan = solve(shop, "atc")
    plan.write(tmp_path / f"plan.{suffix}")
    assert read_plan(shop, tmp_path / f"plan.{suffix}").to_dataframe().equals(plan.to_dataframe())


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
def test_a_shop_with_crews_and_its_plan_of_version_4_open_whole(suffix):
    plan = read_plan(read(FORMATS / "shop_v2_crews.json"), FORMATS / f"plan_v4.{suffix}")
    assert plan.to_dataframe()["resources"].tolist() == ["Setter; Fixture #1", "", "Setter; Fixture #1", ""]
    assert (plan.makespan, len(plan.past.downtime)) == (30, suffix != "csv")
