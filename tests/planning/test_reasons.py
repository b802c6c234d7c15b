import dataclasses
import datetime
import itertools

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.dates import num2date

from fjsp_pyg import Instance, Schedule, generate, read, solve
from fjsp_pyg.planning.reports.handouts import handouts
from fjsp_pyg.planning.reports.loads import weekly_loads
from fjsp_pyg.planning.reports.reasons import QUEUE, WORK, Reason, Reasons
from fjsp_pyg.shop.times import Dates
from tests.planning.floor import KINDS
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


def dated_plan(seed):
    shop = generate(KINDS[1 + seed % (len(KINDS) - 1)], 25, 4, seed=seed)
    return solve(
        dataclasses.replace(shop, dates=Dates(datetime.datetime(2027, 2, 1), "min")),
        ("fifo", "spt", "edd", "mwkr")[seed % 4],
    )


@pytest.mark.parametrize("seed", range(15))
def test_the_load_is_the_plan_s_work_and_fits_into_the_capacity(seed):
    plan = dated_plan(seed)
    shop, loads = plan.instance, list(weekly_loads(plan))
    work = np.bincount(plan.machine, plan.working_time, shop.num_machines)
    for operation, time, _ in plan.changeover_spans():
        work[plan.machine[operation]] += time
    for machine in np.flatnonzero(shop.array("machine_unlimited") == 0):
        assert sum(load.planned for load in loads if load.centre == shop.machine_names[machine]) == work[machine]
    assert all(0 <= load.planned <= load.capacity for load in loads)
    for centre, own in itertools.groupby(loads, lambda load: load.centre):
        _, _, capacity, planned, due, overload = map(np.array, zip(*own))
        assert due.sum() <= planned.sum()
        assert overload.tolist() == np.maximum(due.cumsum() - capacity.cumsum(), 0).tolist()
        assert plan.late_jobs or not overload.any(), centre


@pytest.mark.parametrize("seed", range(15))
def test_an_order_s_work_is_that_of_its_steps_and_it_waits_only_behind_those_that_were_there(seed):
    plan = dated_plan(seed)
    shop, reasons = plan.instance, Reasons(plan)
    for job in range(shop.num_jobs):
        parts, own = reasons.of(job), shop.operation_job == job
        assert parts[Reason(WORK)] == plan.working_time[own].sum()
        for reason in (each for each in parts if each.cause == QUEUE):
            there = plan.machine == reason.machine
            assert plan.start[there & (shop.operation_job == reason.job)].min() < plan.start[there & own].max()


def test_a_breakdown_is_no_reason_for_an_order_that_would_have_waited_anyway(overloaded):
    down = {"Saw": ("2027-02-02 06:00", "2027-02-02 08:00")}
    plan = solve(overloaded, "edd", from_plan=solve(overloaded, "edd"), now=0, down=down)
    lost = [table["time"][table["cause"] == "downtime"].sum() for table in map(plan.explain, "AB")]
    assert [time > 0 for time in lost] == [True, False]
