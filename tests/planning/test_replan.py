import dataclasses
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fjsp_pyg import InputWarning, Instance, check, generate, read_plan, solve
from fjsp_pyg.shop.plan import rows_of
from fjsp_pyg.solvers import METHODS
from tests.helpers import refusal, shops
from tests.real_shops import OBJECTIVES, real_shops

JOBS = {"A": [{"X": 4, "Y": 6}, {"Y": 2}], "B": [{"Y": 1}, {"X": 3}]}
SHOP = Instance.from_lists(JOBS)


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old.csv").write_text("job,operation,machine,start,end\nA,1,X,0,4\nA,2,Y,4,6\nB,1,Y,0,1\nB,2,X,4,7\n")
    return tmp_path / "old.csv"


@pytest.mark.filterwarnings("ignore:.*no job has a due date", "ignore:.*starts again from the beginning")
@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=20)
@given(shop=shops(), half_hours=st.integers(0, 24), repair=st.integers(0, 6))
def test_the_past_stays_and_nothing_else_starts_before_now_or_on_a_machine_that_is_down(
    method, shop, half_hours, repair
):
    before, now, broken = solve(shop, "fifo"), Decimal(half_hours) / 2, shop.machine_names[0]
    down = {broken: now + repair} if repair else {}
    after = solve(
        shop, method, from_plan=before, now=now, down=down, time_limit=0.02 if method in ("search", "ga") else None
    )
    assert check(shop, after) == []
    for then, row in zip(rows_of(before), rows_of(after)):
        if then.start < now and not (then.machine in down and then.end > now):
            assert row == then
        else:
            assert row.start >= down.get(row.machine, now)
    assert after.moved == sum(then != row for then, row in zip(rows_of(before), rows_of(after)))
    assert after.lower_bound <= after.makespan


def test_an_operation_on_a_machine_that_breaks_starts_again_elsewhere(old):
    with pytest.warns(InputWarning, match='job "A" operation "1".*starts again from the beginning'):
        schedule = solve(SHOP, from_plan=old, now=2, down={"X": 7})
    assert [row[2:5] for row in rows_of(schedule)] == [("Y", 2, 8), ("Y", 8, 10), ("Y", 0, 1), ("X", 7, 10)]
    assert (schedule.moved, schedule.optimal) == (3, True)


def test_new_jobs_are_added_and_missing_ones_dropped_with_a_notice(old):
    shop = Instance.from_lists({"C": [{"Y": 1}], "A": JOBS["A"]})
    with pytest.warns(InputWarning, match='dropped: "B"'):
        schedule = solve(shop, "spt", from_plan=old, now=1)
    assert [row[:5] for row in rows_of(schedule)] == [
        ("C", "1", "Y", 1, 2),
        ("A", "1", "X", 0, 4),
        ("A", "2", "Y", 4, 6),
    ]


def test_the_search_moves_nothing_when_it_finds_nothing_better():
    shop = generate("sd2", 5, 4)
    assert solve(shop, from_plan=solve(shop, "cpsat"), now=0, time_limit=0.1).moved == 0


def test_a_plan_that_is_over_stays_as_it_is(old):
    schedule = solve(SHOP, from_plan=old, now=100)
    assert (schedule.makespan, schedule.moved) == (7, 0)


def test_a_machine_can_be_down_from_the_start():
    schedule = solve(SHOP, down={"X": 20})
    assert (schedule.makespan, schedule.moved) == (23, None)


@pytest.mark.parametrize(
    ("jobs", "options", "words"),
    [
        ({"C": [{"X": 1}]}, {}, "no job in common"),
        (JOBS, {"down": {"Z": 9}}, 'no "Z"'),
        (JOBS, {"down": {"X": 1}}, "not after now"),
        (JOBS, {"down": {"X": (5, 4)}}, "not after its start"),
        (JOBS, {"now": "2027-01-04"}, "--start"),
        (JOBS, {"now": -1}, "negative"),
    ],
)
def test_what_does_not_fit_is_refused_with_the_reason(old, jobs, options, words):
    assert words in refusal(solve, Instance.from_lists(jobs), from_plan=old, **{"now": 2} | options)


def spans(schedule):
    return {row.job + row.operation: row[2:5] for row in rows_of(schedule)}


def test_a_running_operation_ends_at_the_later_of_the_plan_and_what_the_shop_now_needs(old, tmp_path):
    longer = Instance.from_lists(JOBS | {"A": [{"X": 9}, {"Y": 2}]})
    with pytest.warns(InputWarning, match='job "A" operation "1" takes 9'):
        assert spans(solve(longer, from_plan=old, now=2))["A1"] == ("X", 0, 9)
    old.write_text(old.read_text().replace("A,1,X,0,4", "A,1,X,0,6"))
    with pytest.warns(InputWarning, match='job "A" operation "1" takes 4'):
        solve(SHOP, from_plan=old, now=2).write(tmp_path / "new.csv")
    assert check(SHOP, tmp_path / "new.csv", now=2) == []
    assert len(check(SHOP, tmp_path / "new.csv")) == len(check(longer, tmp_path / "new.csv", now=2)) == 1


def test_an_operation_that_finished_early_frees_its_machine(old):
    old.write_text(old.read_text().replace("A,1,X,0,4", "A,1,X,0,1"))
    with pytest.warns(InputWarning, match="taken as fact"):
        assert solve(SHOP, from_plan=old, now=1.5).makespan == 4.5


@pytest.mark.filterwarnings("error")
def test_rows_that_have_not_started_are_only_a_starting_point(old):
    shop = Instance.from_lists(JOBS | {"B": {1: {"Y": 1}, 2: {"Y": 1}, 3: {"X": 5}}}, release={"A": 0})
    assert solve(shop, from_plan=old, now=2).makespan == 9


def test_a_running_step_that_has_left_the_export_still_holds_its_job_and_machine(old):
    shop = Instance.from_lists({"A": {2: {"Y": 2}}, "B": {2: {"X": 3}}})
    with pytest.warns(InputWarning, match="steps of the old plan"):
        assert spans(solve(shop, from_plan=old, now=2)) == {"A2": ("Y", 4, 6), "B2": ("X", 4, 7)}


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_a_plan_remembers_downtime(tmp_path, suffix):
    path = tmp_path / f"plan{suffix}"
    solve(SHOP, down={"X": [(1, 50), (60, 70)]}).write(path)
    assert spans(solve(SHOP, from_plan=path, now=0.5))["B2"] == ("X", 50, 53)
    assert read_plan(SHOP, path).past.downtime.tolist() == [[0, 1, 50], [0, 60, 70]]


@pytest.mark.filterwarnings("ignore::fjsp_pyg.InputWarning")
@settings(max_examples=150)
@given(draft=real_shops(jobs=4), objective=st.sampled_from(OBJECTIVES), now=st.integers(0, 20), steady=st.booleans())
def test_a_replan_of_a_real_shop_obeys_every_rule_and_bounds_its_cost(draft, objective, now, steady):
    shop = Instance.from_dict(draft)
    before = solve(shop, "spt", objective=objective)
    after = solve(shop, objective=objective, from_plan=before, now=now, time_limit=0.01, steady=steady)
    assert check(shop, dataclasses.replace(after, past=type(after.past)())) == []  # with nothing excused as a fact
    assert (after.start >= now).tolist() == (before.start >= now).tolist()
    # Nothing has changed, so the old plan is still one of the answers.
    assert after.lower_bound <= before.cost
    assert after.cost <= before.cost * (1.01 if steady else 1)


def test_a_changeover_that_is_under_way_counts_and_another_starts_now(tmp_path):
    def shop(family):
        machine = {"name": "M", "family": "a", "changeovers": {"a": {"b": 4, "c": 4}}}
        step = {"name": "1", "times": {"M": 1}, "family": family}
        return Instance.from_dict({"machines": [machine], "jobs": [{"name": family, "operations": [step]}]})

    assert solve(shop("b"), from_plan=solve(shop("b")), now=3).start.tolist() == [4]
    (tmp_path / "old.csv").write_text("job,operation,machine,start,end\nc,0,M,9,10\n")
    with pytest.warns(InputWarning, match="dropped"):
        assert solve(shop("c"), from_plan=tmp_path / "old.csv", now=3).start.tolist() == [7]


@pytest.mark.slow
def test_steady_keeps_nine_tenths_on_their_machines_for_one_percent():
    shop = generate("sd2", 20, 10)
    before, draft = solve(shop), shop.to_dict()
    draft["jobs"].append({"name": "new", "operations": [{"name": "1", "times": {"1": 1}}]})
    grown, now = Instance.from_dict(draft), before.makespan // 5
    free, steady = (solve(grown, from_plan=before, now=now, steady=flag) for flag in (False, True))
    assert (steady.machine[:-1] != before.machine).sum() <= (before.start >= now).sum() / 10
    assert steady.makespan <= 1.01 * free.makespan


@pytest.mark.parametrize(("has_families", "makespan"), [(True, 52), (False, 72)])
def test_a_family_that_has_left_the_shop_still_costs_its_changeover(tmp_path, has_families, makespan):
    """A plan that names no families leaves only the longest changeover safe."""

    def shop(*families):
        jobs = [{"name": each, "operations": [{"name": "1", "times": {"M": 1}, "family": each}]} for each in families]
        changeovers = {"a": {"b": 50}, "b": {"a": 60}, "c": {"b": 70}}
        return Instance.from_dict({"machines": [{"name": "M", "changeovers": changeovers}], "jobs": jobs})

    table = solve(shop("a", "b")).to_dataframe()
    table.iloc[:, : 5 + has_families].to_csv(path := tmp_path / "old.csv", index=False)
    with pytest.warns(InputWarning, match="were dropped"):
        plan = solve(shop("b"), from_plan=path, now=1)
    assert plan.makespan == makespan
    plan.write(path)
    assert solve(shop("b"), from_plan=path, now=2).makespan == makespan
