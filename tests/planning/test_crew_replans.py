import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fjsp_pyg import check, generate, solve
from fjsp_pyg.solvers.search.annealing import cooling
from tests.crew_shops import crew_shops
from tests.helpers import refusal
from tests.real_shops import OBJECTIVES
from tests.solvers.test_crews import small_shop, staffed

pytestmark = pytest.mark.filterwarnings("ignore::fjsp_pyg.InputWarning")
PLANT = "plant+people+setters+tools+outside+step_releases"
EITHER = [{"name": "P"}, {"name": "Q"}], [{"one_of": ["P", "Q"]}]


@pytest.fixture(autouse=True)
def short_counted_budget(monkeypatch):
    monkeypatch.setattr(cooling, "COUNTED_EFFORT", 1e6)


@settings(max_examples=80)
@given(draft=crew_shops(), objective=st.sampled_from(OBJECTIVES), now=st.integers(0, 20), is_steady=st.booleans())
def test_if_nothing_has_changed_a_replan_costs_no_more(draft, objective, now, is_steady):
    shop = staffed(draft)
    old = solve(shop, objective=objective)
    new = solve(shop, from_plan=old, now=now, steady=is_steady)
    assert new.lower_bound <= new.cost <= old.cost
    assert check(shop, new.to_dataframe()) == []


@settings(max_examples=60)
@given(draft=crew_shops(), now=st.integers(0, 15), is_window=st.booleans(), freezes=st.booleans())
def test_nobody_works_while_down(draft, now, is_window, freezes):
    shop = staffed(draft)
    span = (now + 1, now + 7) if is_window else now + 7
    new = solve(
        shop, "atc", from_plan=solve(shop, "spt"), now=now, down={"P": span}, freeze=now + 5 if freezes else None
    )
    held = [use for use in new.timetable.uses if shop.unit_names[use.unit][0] == "P" and use.released > use.start]
    assert not any(now + is_window <= use.start < now + 7 for use in held)


def test_another_person_takes_a_step_over_when_its_own_drops_out():
    shop = small_shop(*EITHER, {})
    old = solve(shop)
    (person,) = old.to_dataframe()["resources"]
    new = solve(shop, from_plan=old, now=2, down={person: 50})
    assert (new.makespan, new.to_dataframe()["resources"].iloc[-1] != person) == (old.makespan, True)
    assert solve(shop, from_plan=old, now=2, down={person: (3, 10)}).makespan == 11


def test_steady_keeps_more_machines_and_people_than_a_free_replan():
    shop = generate(PLANT, 20, 6, seed=1)
    old = solve(shop, objective="tardiness")
    events = {"from_plan": old, "now": old.makespan // 8, "down": {"Person 2": old.makespan // 4}}
    columns = ["machine", "resources"]
    free, kept = (solve(shop, **events, steady=each).to_dataframe()[columns] for each in (False, True))
    assert (kept != old.to_dataframe()[columns]).sum().sum() < (free != old.to_dataframe()[columns]).sum().sum()


def test_frozen_rows_keep_their_people():
    shop = generate(PLANT, 20, 6, seed=2)
    old = solve(shop, "spt")
    now, until = old.makespan // 8, old.makespan // 2
    before, after = (
        each.to_dataframe() for each in (old, solve(shop, from_plan=old, now=now, freeze=until, steady=False))
    )
    assert after[before["start"] < until].equals(before[before["start"] < until])
    assert not after.equals(before)


@pytest.mark.parametrize("method", ["search", "atc"])
def test_pinned_starts_hold(method):
    shop = generate(PLANT, 12, 5, seed=3)
    plan = solve(shop, "spt").to_dataframe()
    pinned = plan.sort_values("start").index[10::12]
    plan.loc[pinned, "pin"] = "start"
    new = solve(shop, method, objective="tardiness", from_plan=plan, now=1).to_dataframe()
    assert new.loc[pinned, ["machine", "start"]].equals(plan.loc[pinned, ["machine", "start"]])


def test_two_pins_that_need_one_person_name_each_other():
    shop = small_shop([{"name": "P"}], [{"one_of": ["P"]}], {}, {"times": {"N": 4}})
    plan = solve(shop).to_dataframe().assign(start=5, end=9, pin="start")
    assert 'with "P", which serves job' in refusal(solve, shop, from_plan=plan, now=1)


def test_a_running_step_names_its_person_where_there_is_a_choice():
    shop = small_shop([{"name": "P"}, {"name": "Q", "ready": 20}], EITHER[1], {}, {"times": {"N": 4}})
    table = pandas.DataFrame({"job": ["A"], "operation": ["1"], "time left": [3]})
    assert "Name them under Resources" in refusal(solve, shop, progress_table=table, now=2)
    plan = solve(shop, progress_table=table.assign(resources="P"), now=2).to_dataframe()
    assert plan[["start", "resources"]].to_numpy().tolist() == [[1, "P"], [5, "P"]]
