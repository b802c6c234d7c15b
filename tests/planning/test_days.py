"""Mornings on which a re-plan once lost something."""

import json
from pathlib import Path

import openpyxl
import pandas
import pytest

from tests.helpers import ROOT

QUICKLY = "--time-limit", "0.2"


@pytest.fixture
def days(shared):
    return shared / "inputs/days"


@pytest.fixture
def replan(fjsp, days):
    def replan(shop, plan, now, *more):
        outcome = fjsp("solve", days / shop, "--from", days / plan, "--now", now, "--out", "new.json", *QUICKLY, *more)
        assert outcome.status == 0, outcome.err
        assert fjsp("check", days / shop, "new.json", "--now", now).status == 0
        plan = json.loads(Path("new.json").read_text())
        return outcome, plan | {(row["job"], row["operation"]): row for row in plan["operations"]}

    return replan


def test_a_changeover_under_way_counts_beside_a_step_without_a_family(replan):
    assert (
        replan("changeover_under_way.json", "changeover_plan.csv", 10, "--method", "cpsat", "--time-limit", 30)[1][
            "cost"
        ]
        == 13
    )


def test_work_from_before_the_start_counts(replan):
    assert replan("shop.xlsx", "plan_since_friday.csv", "2027-02-01 06:00")[1]["A-101", "10"]["end"].endswith("07:05")
    _, plan = replan("shop_with_plating.xlsx", "plan_at_plater.csv", "2027-02-01 06:00")
    assert plan["A-101", "20"]["start"].replace("T", " ") >= "2027-02-01 13:05"


def test_a_machine_stays_set_up_for_an_order_that_has_been_shipped(fjsp, replan, days):
    _, plan = replan("shop_without_shipped.xlsx", "plan.xlsx", "2027-02-02 08:00", "--steady")
    assert plan["A-103", "20"]["start"].endswith("08:45")
    assert [(each["machine"], each["family"]) for each in plan["setups"]] == [("Booth", "Blue")]
    for old, new in (("new.json", "again.xlsx"), ("again.xlsx", "last.json")):
        shop = days / "shop_without_shipped.xlsx"
        assert fjsp("solve", shop, "--from", old, "--now", "2027-02-02 08:00", "--out", new, *QUICKLY).status == 0
    assert json.loads(Path("last.json").read_text())["setups"] == plan["setups"]


def test_a_machine_that_gets_an_equal_keeps_its_work(replan):
    assert replan("shop_second_lathe.xlsx", "plan.xlsx", "2027-02-02 06:00")[1]["A-101", "10"]["machine"] == "Lathe #1"


def test_a_typed_end_stands(fjsp, replan, days):
    assert replan("shop.xlsx", "plan_running_faster.xlsx", "2027-02-01 10:00")[1]["A-100", "10"]["end"].endswith(
        "11:00"
    )
    for old, new in (("new.json", "again.xlsx"), ("again.xlsx", "last.csv")):
        assert (
            fjsp("solve", days / "shop.xlsx", "--from", old, "--now", "2027-02-01 10:30", "--out", new, *QUICKLY).status
            == 0
        )
    assert pandas.read_csv("last.csv")["end"][0] == "2027-02-01 11:00"


def test_a_plan_remembers_its_objective_and_options(fjsp, replan, days):
    outcome, plan = replan("month.xlsx", "month_actuals.xlsx", "2027-03-22 06:00", "--start", "2027-03-08")
    assert (plan["objective"], plan["options"]) == ("tardiness", {"start": "2027-03-08"})
    assert "step(s) ran at other times" in outcome.err


def test_an_impossible_row_is_named_first(replan):
    outcome, _ = replan("month.xlsx", "month_typo.xlsx", "2027-03-22 06:00", "--start", "2027-03-08", "--method", "edd")
    assert "WO-5088" in outcome.err.split("This cannot have happened")[1].split(";")[0]


def test_a_row_that_is_missing_before_one_that_has_started_is_asked_about(fjsp, days):
    old = "--from", days / "month_deleted_row.xlsx", "--now", "2027-03-22 06:00", "--start", "2027-03-08"
    outcome = fjsp("solve", days / "month.xlsx", *old, "--method", "edd")
    assert outcome.status == 2
    assert 'job "WO-5051" operation "30" is not in the old plan' in outcome.err


def test_a_lag_after_the_last_step_is_said_to_count_for_nothing(fjsp, days):
    assert "counts for nothing" in fjsp("solve", days / "shop_last_lag.xlsx", "--objective", "tardiness", *QUICKLY).out


def test_a_step_whose_name_looks_like_a_whole_number_survives_a_plan(fjsp, days):
    assert fjsp("solve", days / "step_named_1.0.json", "--method", "spt", "--out", "plan.csv").status == 0
    assert fjsp("check", days / "step_named_1.0.json", "plan.csv").status == 0


def test_due_dates_and_lateness_read_as_they_would_be_said(fjsp):
    Path("shop.csv").write_text("job,step,machine,time (h),due\nA,1,Saw,30,2027-01-29\nB,1,Mill,50,2027-02-01\n")
    said = fjsp("solve", "shop.csv", "--start", "2027-02-01", "--method", "edd").out
    assert "A by 3 d 6 h, due 2027-01-29" in said
    assert "B by 1 d 2 h, due 2027-02-01" in said


def test_a_work_centre_can_be_down_and_lost_work_is_named(fjsp):
    plant = ROOT / "docs/examples/plant"
    fjsp("solve", plant, "--method", "edd", "--out", "old.csv")
    outcome = fjsp(
        "solve", plant, "--from", "old.csv", "--now", "2027-02-01 07:00", "--down", "Milling:2027-02-02", *QUICKLY
    )
    assert "Mill 1 is down" in outcome.out
    assert "Mill 2 is down" in outcome.out
    assert "starts again from the beginning" in outcome.err


def test_check_names_the_equal_machines_that_a_name_stands_for(fjsp, days):
    book = openpyxl.load_workbook(days / "plan.xlsx")
    book["plan"]["C6"] = "Bench"
    book.save("plan.xlsx")
    assert '"Bench #1", "Bench #2"' in fjsp("check", days / "shop.xlsx", "plan.xlsx").out


def test_an_order_may_still_wait_for_a_part_that_is_finished_and_gone(fjsp):
    Path("shop.csv").write_text(
        "job,step,machine,time,waits for\nPart,1,Saw,2,\nWhole,1,Mill,3,Part\nWhole,2,Saw,1,Part\n"
    )
    fjsp("solve", "shop.csv", "--method", "spt", "--out", "old.csv")
    Path("shop.csv").write_text("job,step,machine,time,waits for\nWhole,1,Mill,3,Part\nWhole,2,Saw,1,Part\n")
    assert fjsp("solve", "shop.csv", "--from", "old.csv", "--now", 1).refused('"Part" is no order')
    assert fjsp("solve", "shop.csv", "--from", "old.csv", "--now", 2, "--out", "new.json", *QUICKLY).status == 0
    assert fjsp("solve", "shop.csv", "--from", "new.json", "--now", 3, *QUICKLY).status == 0
