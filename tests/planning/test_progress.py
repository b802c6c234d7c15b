import io

import pandas
import pytest

from fjsp_pyg import Instance, check, read, solve
from fjsp_pyg.shop.plan import rows_of
from tests.helpers import refusal, routes

SHOP = Instance.from_lists({"A": [{"X": 4, "Y": 6}, {"Y": 2}], "B": [{"X": 3}, {"Z": 5}]})
OLD = "job,operation,machine,start,end\nA,1,X,0,4\nA,2,Y,4,6\nB,1,X,4,7\nB,2,Z,7,12\n"
pytestmark = pytest.mark.filterwarnings("ignore::fjsp_pyg.InputWarning")


def table(text):
    return pandas.read_csv(io.StringIO(text))


def spans(schedule):
    return {row.job + row.operation: row[2:5] for row in rows_of(schedule)}


def replan(now, text):
    return solve(SHOP, "spt", from_plan=table(OLD), now=now, progress_table=table(f"job,operation,{text}"))


def test_rows_that_nobody_touched_follow_a_step_that_ended_late():
    assert spans(replan(8, "end\nA,1,5")) == {
        "A1": ("X", 0, 5),
        "A2": ("Y", 5, 7),
        "B1": ("X", 5, 8),
        "B2": ("Z", 8, 13),
    }


def test_nothing_has_started_behind_a_step_that_is_still_running():
    found = spans(replan(8, "time left\nA,1,1.5"))
    assert found == {"A1": ("X", 0, 9.5), "A2": ("Y", 9.5, 11.5), "B1": ("X", 9.5, 12.5), "B2": ("Z", 12.5, 17.5)}


def test_a_step_that_has_not_started_holds_up_the_rest_of_its_job():
    found = spans(replan(8, "status\nB,1,not started"))
    assert (found["A2"], found["B1"], found["B2"]) == (("Y", 4, 6), ("X", 8, 11), ("Z", 11, 16))


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_a_step_that_will_end_early_is_remembered(tmp_path, suffix):
    replan(1, "time left\nA,1,1").write(path := tmp_path / f"plan{suffix}")
    assert check(SHOP, path, now=1) == []
    assert spans(solve(SHOP, "spt", from_plan=path, now=1.5))["A1"] == ("X", 0, 2)


def test_work_in_progress_needs_no_old_plan(tmp_path):
    (tmp_path / "shop.csv").write_text(
        "job,step,machine,run (min/pc),quantity\nA,10,Saw,1,60\nA,20,Mill,2,60\nA,30,Saw,1,60\nB,10,Mill,1,10\n"
    )
    shop = read(tmp_path / "shop.csv", start="2027-02-01 06:00")
    for text in ("pieces done\nA,20,45", "time left (h)\nA,20,0.5"):
        plan = solve(shop, "spt", progress_table=table(f"order,step,{text}"))
        assert plan.end.tolist() == [-90, 30, 90, 40]
        assert check(shop, plan) == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("status\nA,9,done", "no job"),
        ("status\nA,1,paused", "no status"),
        ("status,time left\nA,1,done,2", "has time left"),
        ("status,end\nA,1,running,1", "has ended"),
        ("start\nA,1,9", "after the present"),
        ("status,machine\nA,1,done,Z", "cannot do"),
        ("pieces done\nA,1,5", "no quantity"),
        ("status\nA,1,done\nA,1,running", "same step"),
        ("status\nA,1,", "says nothing"),
        ("time left (h)\nA,1,1", "unit"),
    ],
)
def test_a_report_that_cannot_hold_is_refused_with_its_row(text, words):
    message = refusal(replan, 3, text)
    assert words in message
    assert "row" in message


def test_one_order_can_get_a_step_of_rework(tmp_path):
    (tmp_path / "routings.csv").write_text("item,step,machine,time (min/pc)\nPin,10,Saw,1\nPin,20,Mill,2\n")
    (tmp_path / "orders.csv").write_text("order,item,quantity\nA,Pin,10\nB,Pin,10\n")
    (rework := tmp_path / "rework.csv").write_text("order,step,machine,time (h)\nB,15,Saw,0.5\n")
    assert routes(read(tmp_path)) == {"A": [{"Saw": 10}, {"Mill": 20}], "B": [{"Saw": 10}, {"Saw": 30}, {"Mill": 20}]}
    for row, words in (("B,20,Saw,1", "no clear place"), ("C,15,Saw,1", "no order"), ("B,15,Swa,1", "no machine")):
        rework.write_text(f"order,step,machine,time (h)\n{row}\n")
        assert words in refusal(read, tmp_path)


@pytest.mark.parametrize("header", ["time left (h)", "time left \uff08h\uff09"])
def test_a_unit_in_the_header_of_the_time_left_is_never_passed_over(header):
    shop = Instance.from_lists({"Axle": [{"Saw": 200}]})
    progress = pandas.DataFrame({"job": ["Axle"], "operation": [1], header: [1]})
    assert "unit that cannot be converted" in refusal(solve, shop, progress_table=progress)
