import dataclasses
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook

from fjsp_pyg import InputWarning, Instance, Schedule, generate, simulate, solve
from fjsp_pyg.engine.following import course_of, follow
from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import play, to_schedule
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.search.annealing.days.chain import anneal_days
from fjsp_pyg.solvers.search.annealing.days.judging import new_judge
from fjsp_pyg.solvers.search.annealing.days.orders import reinsert_on_days
from fjsp_pyg.solvers.search.annealing.stages import Stage
from tests.crew_shops import crew_shops
from tests.helpers import refusal
from tests.real_shops import OBJECTIVES, is_open
from tests.solvers.test_crews import staffed

pytestmark = pytest.mark.filterwarnings("ignore::fjsp_pyg.InputWarning")


def plainly_followed(draft, plan, factors):
    """Each job's end, one unit of time after another."""
    machines, units = ({each["name"]: each for each in draft[key]} for key in ("machines", "resources"))
    steps = [(job, step) for job in draft["jobs"] for step in job["operations"]]
    rows, free, setup_state, done = plan.to_dataframe().set_index(["job", "operation"]), {}, {}, {}

    def after(workers, time, work):
        while work:
            work, time = work - all(is_open(each, time) for each in workers), time + 1
        return time

    for index in np.argsort(plan.rank):
        (job, step), factor = steps[index], factors[index]
        name, crew = rows.loc[(job["name"], step["name"]), ["machine", "resources"]]
        machine, crew = machines[name], crew.split("; ") if crew else []
        time = step["times"][name] * factor
        setup, family = min(step["setup"] * factor, time), setup_state.get(name, machine.get("family"))
        changeover = machine.get("changeovers", {}).get(family, {}).get(step.get("family"), 0)
        needs = [need for need in machine["needs"] + step["needs"] if "for" not in need or setup or changeover]
        setting = [machine, *(units[unit[0]] for unit in crew)]
        running = [machine, *(units[unit[0]] for unit, need in zip(crew, needs) if "for" not in need)]
        ready = max(free.get(each, own["ready"]) for each, own in zip([name, *crew], setting))
        ready = max(after(setting, ready, changeover), job["release"], step["release"])
        for other in [job["name"]] if job["name"] in done else job["after"]:
            ready = max(
                ready, done[other][0] + done[other][1] + draft["transport"].get(done[other][2], {}).get(name, 0)
            )
        starts = [t for t in range(ready, ready + 150) if all(is_open(e, t) for e in (setting if setup else running))]
        ways = [(t, set_up := after(setting, t, setup), after(running, set_up, time - setup)) for t in starts]
        _, set_up, end = next((way for way in ways if step.get("pauses", True) or way[2] == way[0] + time), ways[0])
        free |= {unit: set_up if "for" in need else end for unit, need in zip(crew, needs)}
        free |= {} if machine["unlimited"] else {name: end}
        setup_state[name], done[job["name"]] = step.get("family", family), (end, step.get("lag", 0), name)
    return [done[job["name"]][0] for job in draft["jobs"]]


@pytest.mark.bounds
@settings(max_examples=100)
@given(draft=crew_shops(jobs=4, operations=3), seed=st.integers(0, 1000))
def test_the_compiled_days_equal_a_plain_simulation(draft, seed):
    plan = solve(staffed(draft), "spt", seed=seed)
    if any(crew.setting.period and not crew.setting.cycle_work for crew in plan.timetable.crews.values()):
        assert "would never work together" in refusal(simulate, plan, 0.2)
        return
    factors, job_ends = np.random.default_rng(seed).integers(1, 4, len(plan.end)), np.zeros((1, len(draft["jobs"])))
    follow(course_of(plan), factors[None].astype(float), *np.zeros((2, len(plan.end)), np.int64), job_ends)
    assert job_ends[0].tolist() == plainly_followed(draft, plan, factors.tolist())


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("kind", ["plant+mixed", "plant+people+setters+tools+outside+step_releases"])
def test_with_no_spread_a_plan_and_its_replan_come_back(kind, objective):
    shop = generate(kind, 15, 5, seed=4)
    plan = solve(shop, objective=objective, time_limit=0.05)
    now = plan.makespan // 3
    for each in (plan, solve(shop, from_plan=plan, now=now, down={"1": (now + 9, now + 99)}, time_limit=0.05)):
        days = simulate(each, 0, runs=2)
        assert days.costs.tolist() == [each.cost] * 2
        assert days.jobs["end_p90"].tolist() == each.job_end.tolist()


@pytest.mark.parametrize(("next_in_old_plan", "ends"), [("B", [2, 9, 15]), ("C", [2, 12, 18])])
def test_only_the_changeover_that_the_old_plan_had_next_is_under_way(next_in_old_plan, ends):
    jobs = [
        {"name": name, "operations": [{"name": "1", "times": {"M": time}, "family": name}]}
        for name, time in zip("ABC", (2, 2, 1))
    ]
    changeovers = {one: {other: 5 for other in "ABC" if other != one} for one in "ABC"}
    shop = Instance.from_dict({"machines": [{"name": "M", "changeovers": changeovers}], "jobs": jobs})
    later = {"B": (7, 14), "C": (13, 7)}[next_in_old_plan]
    old = Schedule(shop, [0, 0, 0], [0, *later])
    urgent = dataclasses.replace(shop, job_due=np.array([99, 0, 99]))
    replan = solve(urgent, objective="tardiness", from_plan=old, now=5)
    assert replan.job_end.tolist() == simulate(replan, 0, runs=1).jobs["end_p50"].tolist() == ends


def chain(*steps, **job):
    operations = [{"name": str(number), "times": {"M": 1}} | step for number, step in enumerate(steps)]
    return Instance.from_dict({"machines": [{"name": "M"}], "jobs": [{"name": "A", "operations": operations} | job]})


def test_one_step_of_one_unit_has_the_lognormal_distribution():
    days, sigma = simulate(solve(chain({}, due=1), objective="makespan"), 0.3, runs=40_000), math.sqrt(math.log(1.09))
    assert (days.costs.mean(), days.costs.std()) == pytest.approx((1, 0.3), abs=0.005)
    quantiles = [math.exp(z * sigma - sigma**2 / 2) for z in (0, 1.2816)]
    assert days.jobs.loc[0, ["end_p50", "end_p90"]].tolist() == pytest.approx(quantiles, abs=0.01)
    assert days.jobs["on_time"][0] == pytest.approx((1 + math.erf(sigma / 2 / math.sqrt(2))) / 2, abs=0.008)


def test_independent_steps_add_their_variances_and_may_have_their_own_spreads():
    shop = chain({"spread": 0.4}, {}, {"spread": 0}, spread=0.3)
    assert simulate(solve(shop), 0.1, runs=40_000).costs.std() == pytest.approx(0.5, abs=0.01)
    assert Instance.from_dict(shop.to_dict()).digest == shop.digest


def test_one_seed_gives_every_plan_and_any_number_of_runs_the_same_days():
    shop = Instance.from_lists([[{"M": 5}], [{"M": 9}, {"M": 2}]])
    one, other = (simulate(solve(shop, rule), 0.5, runs=runs, seed=3).costs for rule, runs in (("spt", 5), ("mwkr", 9)))
    assert one == pytest.approx(other[:5])


def test_in_a_replan_only_the_work_that_is_left_varies():
    shop = chain({"times": {"M": 10}}, {"times": {"M": 10}})
    costs = simulate(solve(shop, from_plan=solve(shop), now=18), 0.2, runs=20_000).costs
    assert (costs.mean(), costs.std()) == pytest.approx((20, 0.4), abs=0.02)


def test_bad_options_are_refused_and_a_missing_spread_is_warned_of():
    plan = solve(chain({}))
    assert "spread" in refusal(simulate, plan, 20)
    assert "runs" in refusal(simulate, plan, 0.2, runs=0)
    assert "0.2" in refusal(chain, {"spread": 20})
    with pytest.warns(InputWarning, match="no spread"):
        simulate(plan)


def test_the_command_reports_the_chances_in_every_format(fjsp, tmp_path):
    fjsp("template", "shop.xlsx")
    fjsp("solve", "shop.xlsx", "--objective", "tardiness", "--method", "atc", "--out", "plan.xlsx")
    outputs = [word for suffix in ("csv", "json", "xlsx", "html") for word in ("--out", f"days.{suffix}")]
    said = json.loads(fjsp("simulate", "shop.xlsx", "plan.xlsx", "--spread", 0.3, "--json", *outputs).out)
    assert (said["objective"], said["runs"], len(said["jobs"])) == ("tardiness", 1000, 6)
    assert said["cost"] < said["expected_cost"]
    assert json.loads((tmp_path / "days.json").read_text()) == said
    assert (tmp_path / "days.csv").read_text().startswith("job,on_time,end_p50,end_p90\nA-100,")
    assert "on time (%)" in [cell.value for cell in load_workbook("days.xlsx")["orders"][1]]
    assert "1,000 drawn days" in (tmp_path / "days.html").read_text()


@pytest.mark.bounds
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    "kind", ["plant+assembly+changeovers+shifts+lags+transport+due_dates", "plant+people+setters+outside"]
)
def test_the_days_in_the_lanes_cost_what_the_simulator_says(kind, objective):
    problem, rng = Problem(generate(kind, 20, 5, seed=2), objective), np.random.default_rng(0)
    shops, start = pack([problem]), solve(problem.instance, "spt")
    sequence = problem.instance.options_on(start.machine)[np.argsort(start.rank)]
    judge, stop = new_judge(problem.instance.spreads(0.2), rng), np.zeros(1, np.int64)
    first, last = (
        anneal_days(judge, shops, sequence, Stage(0.3, 0.01, effort), streams(rng, 1)[0], stop) for effort in (0, 3e6)
    )
    means = [
        simulate(to_schedule(problem, play(shops, each.sequence)), 0.2, runs=4000).costs.mean()
        for each in (first, last)
    ]
    assert means[1] < means[0]
    if objective != "late_jobs":  # its energy is smoothed
        assert [first.energy, last.energy] == pytest.approx(means, rel=0.03)


@pytest.mark.bounds
@pytest.mark.parametrize("objective", ["tardiness", "flow_time", "late_jobs"])
@pytest.mark.parametrize("kind", ["plant+assembly+changeovers+shifts+due_dates", "plant+people+setters+outside"])
def test_moves_of_whole_orders_alone_lower_the_mean_cost_of_the_days(kind, objective):
    problem, rng = Problem(generate(kind, 20, 5, seed=2), objective), np.random.default_rng(0)
    shops, start = pack([problem]), solve(problem.instance, "spt")
    first = problem.instance.options_on(start.machine)[np.argsort(start.rank)]
    judge, stop = new_judge(problem.instance.spreads(0.2), rng), np.zeros(1, np.int64)
    last = reinsert_on_days(judge, shops, shops, first, Stage(0.3, 0.01, 10**6), streams(rng, 1)[0], stop)
    before, after = (simulate(to_schedule(problem, play(shops, each)), 0.2).costs.mean() for each in (first, last))
    assert after < 0.95 * before


@pytest.mark.parametrize("needs", [[], [{"one_of": ["P"]}]])
def test_padding_leaves_unbroken_work_that_just_fits_a_shift_plannable(needs):
    step = {"name": "1", "times": {"M": 60 if needs else 100}, "pauses": False, "needs": needs}
    shop = {
        "machines": [{"name": "M", "period": 300, "repeating_breaks": [[100, 300]]}],
        "resources": [{"name": "P", "period": 300, "repeating_breaks": [[60, 300]]}],
        "jobs": [{"name": name, "due": 0, "operations": [step]} for name in "AB"],
    }
    plan = solve(Instance.from_dict(shop), objective="tardiness", spread=0.2, time_limit=0.05)
    assert sorted(plan.start) == [0, 300]


def energy_and_simulated_mean(jobs, **machine):
    shop = Instance.from_dict({"machines": [{"name": "M", **machine}], "jobs": jobs})
    problem, rng, sequence = Problem(shop, "tardiness"), np.random.default_rng(0), np.arange(shop.num_operations)
    shops, judge = pack([problem]), new_judge(shop.spreads(0.2), rng)
    played = play(shops, sequence.astype(np.int32))
    judged = anneal_days(judge, shops, played.sequence, Stage(1, 1, 0), streams(rng, 1)[0], np.zeros(1, np.int64))
    simulated = simulate(to_schedule(problem, played), 0.2, runs=4000).costs.mean()
    return judged.energy * problem.cost_resolution, simulated


def test_no_day_in_the_lanes_is_slow_throughout_a_long_plan():
    steps = [{"name": str(number), "times": {"M": 10}} for number in range(2000)]
    energy, simulated = energy_and_simulated_mean([{"name": "A", "due": 20_000, "operations": steps}])
    assert energy == pytest.approx(simulated, rel=0.25)


def test_unbroken_work_that_outgrows_its_shifts_pauses_in_the_lanes_too():
    steps = [{"name": "1", "times": {"M": 90}, "pauses": False}]
    shifts = {"period": 300, "repeating_breaks": [[100, 300]]}
    energy, simulated = energy_and_simulated_mean([{"name": "A", "due": 0, "operations": steps}], **shifts)
    assert energy == pytest.approx(simulated, rel=0.03)


def test_the_search_leaves_room_where_a_delay_would_cost():
    """Either order is on time as planned, but only one still is on a slow day."""
    steps = [{"name": "1", "times": {"M": 10}}]
    jobs = [{"name": name, "due": 20, "weight": weight, "operations": steps} for name, weight in (("A", 1), ("B", 9))]
    for order in (jobs, jobs[::-1]):
        plan = solve(
            Instance.from_dict({"machines": [{"name": "M"}], "jobs": order}), objective="tardiness", spread=0.2
        )
        assert plan.to_dataframe().set_index("job")["start"].to_dict() == {"B": 0, "A": 10}
        assert (plan.cost, plan.days.jobs.set_index("job")["on_time"]["B"]) == (0, 1)
        assert "With a spread of 0.2, the mean tardiness of 1,000 drawn days" in str(plan)


def test_a_spread_goes_with_replans_and_promises_and_other_methods_say_that_they_ignore_it():
    shop = generate("plant+people", 10, 4, seed=1)
    old = solve(shop, objective="tardiness", time_limit=0.05)
    new = solve(shop, from_plan=old, now=old.makespan // 4, spread=0.3, time_limit=0.3)
    assert (new.start[old.start < old.makespan // 4] == old.start[old.start < old.makespan // 4]).all()
    assert new.days.costs.std() > 0
    assert "On 9 drawn days in 10" in str(solve(shop, objective="tardiness", promise="3", spread=0.2, time_limit=0.1))
    with pytest.warns(InputWarning, match="only simulated"):
        assert len(solve(shop, "spt", spread=0.2).days.costs) == 1000
