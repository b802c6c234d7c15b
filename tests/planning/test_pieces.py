import csv
import dataclasses
import json
import shlex

import pandas
import pytest

from fjsp_pyg import InputWarning, Instance, check, generate, read, read_plan, simulate, solve, what_if
from fjsp_pyg.shop.plan import rows_of
from tests.helpers import FORMATS, refusal

pytestmark = pytest.mark.filterwarnings("ignore:.*starts again from the beginning")
ROUTINGS = pandas.DataFrame(
    [
        ("Pin", 10, "Lathe1", 30, 2),
        ("Pin", 10, "Lathe2", 30, 2),
        ("Pin", 20, "Mill", 10, 1),
        ("Nut", 10, "Lathe1", 5, 1),
    ],
    columns=["item", "step", "machine", "setup (min)", "time per piece (min)"],
)
OLD = pandas.DataFrame(
    [("K1", 10, "Lathe1", 0, 230, 100), ("K1", 20, "Mill", 230, 340, 100)],
    columns=["job", "operation", "machine", "start", "end", "pieces"],
)


def shop(pins=100, nuts=None, due=None, lathes=2, nuts_due=None):
    orders = [{"order": "K1", "item": "Pin", "quantity": pins} | ({"due (min)": due} if due else {})]
    if nuts:
        orders.append({"order": "K2", "item": "Nut", "quantity": nuts} | ({"due (min)": nuts_due} if nuts_due else {}))
    routings = ROUTINGS[(ROUTINGS["item"] != "Nut") | bool(nuts)]
    routings = routings[(routings.machine != "Lathe2") | (lathes == 2)]
    return Instance.from_dataframe({"orders": pandas.DataFrame(orders), "routings": routings})


def report(*rows):
    return pandas.DataFrame([{"order": "K1", "step": 10} | row for row in rows])


def work(plan):
    return [(row.job, row.operation, row.tally.pieces) for row in rows_of(plan)]


def test_each_shared_case_gives_its_outcome(fjsp, shared):
    folder = shared / "inputs/pieces"
    with open(folder / "expected.csv") as file:
        for case in csv.DictReader(file):
            options = [folder / word if word.endswith(".csv") else word for word in shlex.split(case["options"])]
            outcome = fjsp("solve", folder / case["file"], *options, "--json")
            cost = str(json.loads(outcome.out)["cost"]) if outcome.status == 0 else ""
            assert (cost, outcome.status) == (case["optimum"], 2 * (case["outcome"] == "refuse")), case


def test_a_count_is_remembered_until_a_breakdown_needs_it():
    counted = solve(shop(), from_plan=OLD, now=170, progress_table=report({"pieces done": 70}))
    plan = solve(shop(), from_plan=counted, now=180, down={"Lathe1": 1000})
    assert work(plan) == [("K1", "10 (part 1)", 70), ("K1", "10", 30), ("K1", "20", 100)]
    assert plan.makespan == 180 + 30 + 60 + 110


def test_without_a_report_no_piece_is_good():
    assert solve(shop(), from_plan=OLD, now=170, down={"Lathe1": 1000}).makespan == 170 + 230 + 110


def test_a_repaired_machine_keeps_its_setup_only_for_the_step_that_goes_first():
    facts = {"from_plan": OLD, "now": 170, "progress_table": report({"pieces done": 70}), "down": {"Lathe1": 180}}
    assert solve(shop(nuts=20, lathes=1), **facts).makespan == 180 + 60 + 110
    urgent = solve(shop(nuts=20, lathes=1, due=900, nuts_due=205), **facts)
    assert (urgent.cost, urgent.makespan) == (0, 205 + 30 + 60 + 110)
    assert check(shop(nuts=20, lathes=1, due=900, nuts_due=205), urgent) == []


def test_an_order_is_as_late_as_its_last_lot_and_counts_once():
    plan = solve(shop(due=300), from_plan=OLD, now=230, progress_table=report({"status": "done", "scrap": 20}))
    assert (plan.cost, plan.late_jobs) == (50, {"K1": 50})
    assert simulate(plan, 0, runs=1).costs.tolist() == [50]
    assert "K1 (lot 2), 20 pieces" in str(plan)


def test_scrap_of_everything_leaves_only_the_further_lot():
    plan = solve(shop(), from_plan=OLD, now=230, progress_table=report({"status": "done", "scrap": 100}))
    assert work(plan) == [("K1", "10", 100), ("K1 (lot 2)", "10", 100), ("K1 (lot 2)", "20", 100)]
    assert check(shop(), plan) == []


@pytest.mark.parametrize(("pins", "now", "makespan"), [(60, 230, 300), (60, 100, 220), (150, 0, 490), (150, 100, 400)])
def test_a_changed_quantity_changes_only_what_is_left(pins, now, makespan):
    assert solve(shop(pins), from_plan=OLD, now=now).makespan == makespan


def test_a_plan_that_makes_too_few_pieces_does_not_pass_the_check():
    assert check(shop(150), OLD) == ['job "K1" is for 150 pieces, but the plan makes 100 good ones']


def test_one_short_row_without_its_pieces_is_a_question():
    old = pandas.DataFrame([("K2", 10, "Lathe1", 0, 25)], columns=OLD.columns[:5])
    assert "Has it been raised, or did the step run faster?" in refusal(solve, shop(nuts=30), from_plan=old, now=25)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([{"pieces done": 90, "scrap": 20}], "row 0: has more pieces done and scrapped than the step's 100"),
        ([{"status": "done", "pieces done": 80}], "row 0: the step is done, but 20 of its pieces are neither"),
        ([{"status": "not started", "scrap": 1}], "row 0: the step is not started, but has progress"),
        ([{"pieces done": 5, "setup done": "no"}], "its setup is not done"),
        ([{"status": "done", "scrap": 20}, {"step": 20, "pieces done": 90}], "row 0 and the table of progress, row 1"),
    ],
)
def test_a_report_that_contradicts_itself_names_its_rows(rows, words):
    assert words in refusal(solve, shop(), from_plan=OLD, now=330, progress_table=report(*rows))


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
def test_the_latest_word_on_a_breakdown_holds(tmp_path, suffix):
    solve(shop(), from_plan=OLD, now=200, down={"Mill": 900}).write(path := tmp_path / f"plan.{suffix}")
    assert solve(shop(), from_plan=path, now=210, down={"Mill": 300}).makespan == 410
    assert solve(shop(), from_plan=path, now=320, down={"Mill": 300}).makespan == 430


@pytest.mark.parametrize("down", [1000, (40, 1000)])
def test_another_person_takes_over_without_a_new_setup(down):
    step = {"name": "1", "times": {"M": 100}, "setup": 20, "needs": [{"one_of": ["Ann", "Bo"]}]}
    people = [{"name": "Ann"}, {"name": "Bo", "ready": 10}]
    plant = Instance.from_dict(
        {"machines": [{"name": "M"}], "resources": people, "jobs": [{"name": "J", "operations": [step]}]}
    )
    plan = solve(plant, from_plan=solve(plant), now=40, down={"Ann": down})
    assert [(row.start, row.end, row.units) for row in rows_of(plan)] == [(0, 40, ("Ann",)), (40, 100, ("Bo",))]
    assert check(plant, plan) == []


def test_a_promise_that_no_plan_keeps_is_named_and_does_not_break_another():
    plant = shop(nuts=20, lathes=1)
    plan = solve(plant, from_plan=solve(plant, promise="K1"), now=0, promise="K2")
    assert plan.job_end.tolist() == [340, 255]
    with pytest.warns(InputWarning, match='"K1" was promised for 340, but no plan was found'):
        later = solve(plant, from_plan=plan, now=1, down={"Mill": 500})
    assert (later.missed_promises, later.job_end[1]) == (["K1"], 255)


def test_a_steady_replan_says_what_its_moves_bought():
    plan = solve(shop(nuts=20, due=900, nuts_due=25), from_plan=OLD, now=0)
    assert plan.cost == 0
    assert "That saves 230: in the old order, the tardiness would be 230" in str(plan)


def test_no_spread_is_no_other_plan_under_a_freeze():
    plant = generate("plant", 12, 5, seed=3)
    old = solve(plant, "spt")
    one, other = (solve(plant, from_plan=old, now=50, freeze=300, spread=spread) for spread in (None, 0))
    assert rows_of(one) == rows_of(other)
    assert other.days.costs.tolist()[0] == one.cost


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
def test_plans_of_format_version_5_open(suffix):
    plan = read_plan(shop(due=300), FORMATS / f"plan_v5.{suffix}")
    assert work(plan)[:3] == [("K1", "10 (part 1)", 75), ("K1", "10", 25), ("K1", "20", 95)]
    assert (plan.past.now, plan.past.downtime.tolist(), plan.past.promises) == (170, [[0, 170, 1000]], {0: 370})


@pytest.mark.parametrize("seed", range(4))
def test_more_capacity_never_shows_as_a_loss_and_no_change_as_none(seed):
    today = generate("plant+shifts+changeovers+due_dates", 25, 6, seed=seed)
    more = dataclasses.replace(today, repeating_breaks=today.repeating_breaks[today.repeating_breaks[:, 0] > 0])
    effort = {"time_limit": 0.01, "seeds": 3}
    gain = what_if(today, more, **effort)
    assert all(other.cost <= one.cost for one, other in zip(gain.today, gain.changed))
    same = what_if(today, today, **effort)
    assert (same.difference, same.is_within_noise) == (0, True)


def test_the_command_gives_the_effect_beside_the_noise(fjsp):
    for name, machines in (("today", ["A"]), ("changed", ["A", "B"])):
        Instance.from_lists([[dict.fromkeys(machines, 5)]] * 2).write(f"{name}.json")
    said = fjsp("what-if", "today.json", "changed.json", "--out", "plan.csv").out
    assert "10 today, and 5 with the change" in said
    assert "The change saves 5. Plans for one shop differ by up to 0." in said
    assert read_plan(read("changed.json"), "plan.csv").makespan == 5
