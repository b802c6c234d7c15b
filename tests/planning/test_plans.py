import csv
import json
import os
from decimal import Decimal

import openpyxl
import pytest

from fjsp_pyg import Instance, check, read, read_plan, solve
from fjsp_pyg.planning import plans
from fjsp_pyg.shop.plan import rows_of
from tests.helpers import EXAMPLE, FORMATS, ODD_NAMES, ROOT, odd_shop, refusal

SUFFIXES = [".csv", ".json", ".xlsx"]
pytestmark = pytest.mark.filterwarnings("error::fjsp_pyg.InputWarning")


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    "shop", [odd_shop(), Instance.from_lists([[{1: Decimal("9999999.999999")}] * 300])], ids=["names", "digits"]
)
def test_a_plan_reads_back_exactly(tmp_path, suffix, shop):
    schedule = solve(shop, "spt")
    schedule.write(tmp_path / f"plan{suffix}")
    assert rows_of(read_plan(shop, tmp_path / f"plan{suffix}")) == rows_of(schedule)
    assert check(shop, schedule) == []


def test_decimals_are_written_as_they_were_given(tmp_path):
    schedule = solve(Instance.from_lists({"A": [{"X": 0.1}, {"X": 0.2}, {"X": 9.7}]}), "fifo")
    schedule.write(tmp_path / "plan.csv")
    schedule.write(tmp_path / "plan.json")
    assert (
        tmp_path / "plan.csv"
    ).read_text() == "job,operation,machine,start,end\nA,1,X,0,0.1\nA,2,X,0.1,0.3\nA,3,X,0.3,10\n"
    assert [row["end"] for row in json.loads((tmp_path / "plan.json").read_text())["operations"]] == [0.1, 0.3, 10]
    assert schedule.to_dataframe()["end"].tolist() == [0.1, 0.3, 10]


def test_no_name_becomes_a_formula(tmp_path):
    schedule = solve(odd_shop(), "spt")
    schedule.write(tmp_path / "plan.xlsx")
    schedule.write(tmp_path / "plan.csv")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert {cell.value for cell in book["plan"]["A"][1:]} == set(ODD_NAMES)
    with open(tmp_path / "plan.csv", encoding="utf-8-sig") as file:
        assert not [cell for row in csv.reader(file) for cell in row if cell[0] in "=+-@"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_plans_of_format_version_1_open(suffix):
    schedule = read_plan(read(FORMATS / "shop.csv"), FORMATS / f"plan_v1{suffix}")
    assert (schedule.makespan, schedule.start.tolist()) == (6.5, [0, 20, 20])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"format_version": 6, "operations": []}', "Upgrade"),
        ('{"operations": [{"job": 1}]}', "row 1"),
        ('{"operations": ', "not valid JSON"),
        ('// exported\n{\n"operations": []}', "not valid JSON: Expecting value: line 1"),
        ("", "is empty"),
        ("[" * 100_000, "not valid JSON"),
        ("job,operation,machine,start\nAxle,10,Saw,0", "no end column"),
        ("job,operation,machine,start,end\nAxle,10,Saw,soon,1", 'row 2, column "start"'),
    ],
    ids=range(8),
)
def test_a_malformed_plan_is_refused(tmp_path, text, words):
    (tmp_path / "plan").write_text(text)
    assert words in refusal(check, read(EXAMPLE), tmp_path / "plan")


def test_a_version_that_another_program_wrote_with_a_point_opens(tmp_path):
    shop, path = read(EXAMPLE), tmp_path / "plan.json"
    solve(shop, "mwkr").write(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 1.0}))
    assert check(shop, path) == []


def test_a_plan_in_a_code_page_gets_advice_that_works_for_plans(tmp_path):
    (tmp_path / "plan.csv").write_text("job,operation,machine,start,end\nHub,10,Пила,0,1\n", "cp1251")
    assert refusal(check, read(EXAMPLE), tmp_path / "plan.csv").endswith("Western. Save it as UTF-8.")


def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "plan.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    assert "No space" in refusal(solve(read(EXAMPLE), "spt").write, tmp_path / "plan.csv")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan.csv", "old")]


def test_a_plan_never_replaces_its_shop(tmp_path):
    (tmp_path / "shop.csv").write_bytes(EXAMPLE.read_bytes())
    assert "is an input" in refusal(solve(read(tmp_path / "shop.csv"), "spt").write, tmp_path / "shop.csv")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_plans_of_format_version_2_open_with_their_dates_and_downtime(suffix):
    shop = read(FORMATS / "shop_v1.json")
    schedule = read_plan(
        shop,
        FORMATS / f"plan_v2{suffix}",
        down={"Saw": ("2027-02-01 09:00", "2027-02-01 10:00")} if suffix == ".csv" else None,
    )
    assert [str(row.end) for row in rows_of(schedule)] == ["2027-02-01 10:20:00", "2027-02-02 07:00:00"]
    assert (schedule.objective, len(schedule.past.downtime)) == ("tardiness", 1)


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_plans_of_format_version_3_open_with_all_that_they_remember(suffix):
    plan = plans.read_plan(FORMATS / f"plan_v3{suffix}")
    assert [(row.job, row.family, row.is_stated, row.pin) for row in plan.rows] == [
        ("B", "", True, ""),
        ("C", "white", False, "machine"),
    ]
    assert [(each.machine, each.family, str(each.since)) for each in plan.setups] == [
        ("Booth", "blue", "2027-02-01 01:00:00")
    ]
    assert (plan.objective, plan.options) == ("flow_time", {"start": "2027-02-01"})


def test_a_workbook_whose_headers_were_retyped_has_no_stated_ends(tmp_path):
    plan = solve(read(ROOT / "docs/examples/plant"), "edd")
    plan.write(path := tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(path)
    for cell in book["plan"][1]:
        cell.value = cell.value.upper()
    book.save(path)
    now = plan.instance.moment(plan.start.max())
    assert "end_is_stated" not in solve(plan.instance, "edd", from_plan=path, now=now).to_dataframe()
