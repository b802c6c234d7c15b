"""The defaults are what a planner means."""

import datetime
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fjsp_pyg import Instance, check, generate, read, simulate, solve
from fjsp_pyg.shop.origin import starting_at
from fjsp_pyg.shop.quantiles import upper_quantile
from tests.helpers import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::fjsp_pyg.InputWarning")
PLANT = ROOT / "docs/examples/plant"


def test_with_due_dates_the_objective_is_tardiness_and_the_makespan_breaks_ties():
    draft = generate("sd2", 6, 4, seed=1).to_dict()
    assert solve(Instance.from_dict(draft)).objective == "makespan"
    shortest = solve(Instance.from_dict(draft), "cpsat").makespan
    draft["jobs"][0]["due"] = 10**6
    plan = solve(Instance.from_dict(draft))
    assert (plan.objective, plan.cost, plan.makespan) == ("tardiness", 0, shortest)
    assert "The objective was tardiness" in str(plan)


@pytest.mark.real_clock
@pytest.mark.parametrize("column", ["release", "due"])
@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
def test_a_first_plan_starts_now_and_is_checked_and_replanned_later(fjsp, column, suffix):
    Path("shop.csv").write_text(f"job,step,machine,time (h),{column}\nA,1,Saw,2,2020-01-06\nA,2,Saw,3,\n")
    before = datetime.datetime.now()
    start = datetime.datetime.fromisoformat(
        json.loads(fjsp("solve", "shop.csv", "--json", "--out", f"plan.{suffix}").out)["start"]
    )
    assert before <= start <= datetime.datetime.now() + datetime.timedelta(minutes=1)
    assert fjsp("check", "shop.csv", f"plan.{suffix}").status == 0
    later = fjsp(
        "solve", "shop.csv", "--from", f"plan.{suffix}", "--now", start + datetime.timedelta(hours=1), "--json"
    )
    assert datetime.datetime.fromisoformat(json.loads(later.out)["end"]) == start + datetime.timedelta(hours=5)


@pytest.mark.parametrize(
    ("release", "start", "first"), [("2080-01-07", None, "2080-01-07"), ("2020-01-06", "2020-01-08", "2020-01-08")]
)
def test_a_later_release_or_a_stated_start_goes_before_the_present(tmp_path, release, start, first):
    (tmp_path / "shop.csv").write_text(f"job,step,machine,time (h),release\nA,1,Saw,2,{release}\n")
    assert solve(read(tmp_path / "shop.csv", start=start), "spt").to_dataframe().start[0].isoformat()[:10] == first


@given(st.integers(0, 12 * 24 * 60))
def test_moving_the_start_gives_the_shop_that_is_read_with_that_start(minutes):
    start = datetime.datetime(2027, 2, 1) + datetime.timedelta(minutes=minutes)
    moved, direct = starting_at(read(PLANT, start="2027-02-01"), start), read(PLANT, start=start)
    plans = [solve(shop, "edd") for shop in (moved, direct)]
    assert plans[0].to_dataframe().equals(plans[1].to_dataframe())
    assert (plans[0].cost, moved.particulars.overdue) == (plans[1].cost, direct.particulars.overdue)
    assert check(direct, plans[0]) == []


@pytest.mark.parametrize("days", [19, 20, 50])
def test_the_95_percent_point_is_exceeded_on_at_most_one_fresh_day_in_twenty(days):
    costs = np.random.default_rng(0).lognormal(size=(days + 1, 40_000))
    assert (costs[-1] > upper_quantile(costs[:-1], 0.95)).mean() <= 0.05 + 3 * (0.05 * 0.95 / 40_000) ** 0.5


def test_too_few_days_give_no_95_percent_point():
    plan = solve(generate("sd2", 3, 2), "spt")
    assert simulate(plan, 0.2, runs=18).figures()["cost_p95"] is None
    days = simulate(plan, 0.2, runs=20)
    assert days.figures()["cost_p95"] == pytest.approx(days.costs.max(), rel=1e-5)
