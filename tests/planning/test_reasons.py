import datetime

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.dates import num2date

from fjsp_pyg import Instance, Schedule, generate, read, solve
from fjsp_pyg.planning.reports.handouts import handouts
from fjsp_pyg.planning.reports.reasons import Reasons
from tests.real_shops import real_shops


def test_each_hour_of_a_late_order_has_its_cause():
    machines = [{"name": "Saw", "breaks": [[6, 8]], "family": "a", "changeovers": {"a": {"b": 1}}}, {"name": "Mill"}]
    steps = [{"name": "1", "times": {"Saw": 3}, "family": "b", "lag": 2}, {"name": "2", "times": {"Mill": 1}}]
    jobs = [
        {"name": "first", "operations": [{"name": "1", "times": {"Saw": 4}}]},
        {"name": "late", "release": 1, "due": 9, "operations": steps},
    ]
    plan = Schedule(Instance.from_dict({"machines": machines, "jobs": jobs}), [0, 0, 1], [0, 5, 13])
    assert sorted(plan.explain("late").fillna("").to_numpy().tolist()) == [
        ["changeover", "Saw", "", 1],
        ["closed hours", "", "", 2],
        ["lag and transport", "", "", 2],
        ["machine busy", "Saw", "first", 3],
        ["machine free", "Mill", "", 1],
        ["material", "", "", 1],
        ["work", "", "", 4],
    ]
    assert "late by 5, due 9; it waits 3 for Saw, behind first" in str(plan)


@pytest.mark.filterwarnings("ignore::fjsp_pyg.InputWarning")
@settings(max_examples=80)
@given(real_shops(jobs=4), st.integers(0, 9))
def test_the_parts_add_up_exactly(draft, now):
    shop = Instance.from_dict(draft)
    plan = solve(shop, "fifo", from_plan=solve(shop, "spt"), now=now)
    for job, end in enumerate(plan.job_end):
        parts = Reasons(plan).of(job).values()
        assert sum(parts) == end
        assert all(part > 0 for part in parts)


@pytest.fixture
def overloaded(tmp_path):
    (tmp_path / "ops.csv").write_text("order,step,machine,time (h),due\nA,1,Saw,30,2027-02-04\nB,1,Saw,20,2027-02-05\n")
    (tmp_path / "shifts.csv").write_text("days,from,to\nMon-Fri,06:00,14:00\n")
    return read(tmp_path, start="2027-02-01")


def test_the_load_shows_more_work_due_than_a_week_holds(overloaded):
    assert handouts(solve(overloaded, "edd"))["load"][1:] == [
        ("Saw", datetime.date(2027, 2, 1), 40, 40, 100, 50, 10),
        ("Saw", datetime.date(2027, 2, 8), 40, 10, 25, 0, None),
    ]


def test_a_replan_says_whose_fate_has_changed(overloaded):
    said = str(solve(overloaded, "spt", from_plan=solve(overloaded, "edd"), now=0))
    assert "Now late: A\n  Now on time: B\n  Largest shifts: B 5 d 22 h earlier; A 4 d 20 h later" in said


def test_the_workbook_has_a_list_for_each_machine_that_prints_one_page_wide(fjsp):
    fjsp("template", "plant.xlsx")
    assert fjsp("solve", "plant.xlsx", "--method", "edd", "--out", "plan.xlsx").status == 0
    sheet = openpyxl.load_workbook("plan.xlsx")["lists"]
    rows = [dict(zip(next(sheet.values), row)) for row in list(sheet.values)[1:]]
    turning = next(row for row in rows if row["machine or person"] == "Lathe")
    wanted = {
        "order": "A-101",
        "item": "Rotor",
        "quantity": 90,
        "step name": "Turn",
        "due": datetime.datetime(2027, 2, 2),
    }
    assert wanted.items() <= turning.items()
    assert {row["with"] for row in rows if row["machine or person"] == "Person B"} >= {"Booth"}
    assert len(sheet.row_breaks.brk) == len({row["machine or person"] for row in rows}) - 1
    assert (sheet.auto_filter.ref, sheet.sheet_properties.pageSetUpPr.fitToPage) == (sheet.dimensions, True)
    assert fjsp("check", "plant.xlsx", "plan.xlsx").status == 0


def test_a_picture_shows_a_range_of_dates(overloaded):
    (ax,) = solve(overloaded, "edd").plot(between=("2027-02-08", "2027-02-09")).axes
    assert [num2date(each).day for each in ax.get_xlim()] == [8, 10]
    assert len(ax.collections[0].get_paths()) == 1


@pytest.mark.parametrize("seed", range(4))
def test_with_crews_the_parts_add_up_and_name_the_person(seed):
    shop = generate("plant+people+setters+tools+outside+step_releases", 12, 5, seed=seed)
    plan = solve(shop, "spt")
    tables = [plan.explain(job) for job in shop.job_names]
    assert [table["time"].sum() for table in tables] == plan.job_end.tolist()
    blamed = {name for table in tables for name in table["machine"][table["cause"] == "person or tool busy"]}
    assert set() < blamed <= set(shop.unit_names)
