"""What was not read is a question, and what could be read in two ways is too."""

import csv
import datetime
import json
import shlex
from pathlib import Path

import openpyxl
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fjsp_pyg import InputError, Instance, check, read, solve
from fjsp_pyg.formats.workbook_writer import to_workbook
from tests.helpers import refusal, routes

pytestmark = pytest.mark.filterwarnings("ignore::fjsp_pyg.InputWarning")
STEPS = {"job": ["A", "A", "B"], "step": [10, 20, 10], "machine": ["Saw", "Mill", "Saw"], "time": [2, 3, 4]}
TIMED = "job,step,machine,time (h)\nA,10,Saw,2\n"
MAPPED = '[[tables]]\nsource = "{}"\nkind = "routings"\n'
MAPPED += 'columns = {{ job = "job", operation = "step", machine = "machine", time = "time" }}\n'


@pytest.fixture
def export(tmp_path):
    def write(mapping=None, options=None, **tables):
        (folder := tmp_path / "export").mkdir(exist_ok=True)
        for name, text in tables.items():
            (folder / f"{name}.csv").write_text(text)
        (tmp_path / "mapping.toml").write_text(f"format_version = 1\n{mapping}")
        return read(folder, mapping=mapping and tmp_path / "mapping.toml", **(options or {}))

    return write


def with_column(header, cells, **options):
    return Instance.from_dataframe(pandas.DataFrame(STEPS | {header: cells}), **options)


def test_each_case_of_the_defaults_gives_its_outcome(fjsp, shared, monkeypatch):
    monkeypatch.chdir(shared / "inputs/defaults")
    wrong = []
    with open("expected.csv") as file:
        for case in csv.DictReader(file):
            outcome = fjsp("solve", case["file"], *shlex.split(case["options"]), "--json")
            is_right = outcome.status == 0 and str(json.loads(outcome.out)["cost"]) == case["optimum"]
            is_refused = outcome.status == 2 and "memory" not in outcome.err
            if not {"read": is_right, "refuse": is_refused, "either": is_right or is_refused}[case["outcome"]]:
                wrong.append((case["file"], outcome))
    assert wrong == []


@pytest.mark.parametrize(
    "cells",
    [
        [0, 0, 0],
        ["", "4 h", ""],
        ["at most 4 h", "any", "any time"],
        ["2027-02-01", "", ""],
        ["06:00", "", ""],
        ["yes", "no", "no"],
        ["", "✓", ""],
        ["Mill", "Saw; Mill", "Mill"],
        ["B", "B", "nothing"],
        ["Mon-Fri", "Sat", "Sat"],
        ["in house", "subcontracted", "in house"],
        ["hot", "", ""],
    ],
    ids=str,
)
def test_a_column_that_no_list_knows_is_a_question_unless_it_holds_idle_words(cells):
    assert 'column "Zork"' in refusal(with_column, "Zork", cells)
    assert with_column("Zork", cells, columns={"ignore": "Zork"}).num_operations == 3


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Zork", ["steel", "steel", "brass"]),
        ("Customer No", [17, 17, 4]),
        ("Unit price (EUR)", [1.5, 2, 9]),
        ("Drawing revision", ["1", "2", "B"]),
        ("Remark", ["Saw", "call 555", ""]),
        ("Status", ["Released", "open", "Planned"]),
        ("ID", [7, 8, 11]),
        ("Copy", ["Saw", "Mill", "Saw"]),
    ],
)
def test_a_column_that_only_describes_raises_no_question(header, cells):
    assert routes(with_column(header, cells)) == routes(Instance.from_dataframe(pandas.DataFrame(STEPS)))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Drawing ready", [1, 2, 3]),
        ("Customer priority", ["high", "high", "low"]),
        ("Cost per day late", [5, 5, 9]),
        ("Status", ["open", "gesperrt", "open"]),
        ("Variant", ["new", "old", "new"]),
    ],
)
def test_a_describing_word_does_not_vouch_for_a_whole_header(header, cells):
    assert f'column "{header}"' in refusal(with_column, header, cells)


def test_all_questions_come_at_once_and_end_with_a_line_that_answers_them(fjsp):
    Path("shop").mkdir()
    Path("shop/steps.csv").write_text('job,step,machine,time,"$(rm x)",weight\nA,1,Saw,2,7,1\n')
    Path("shop/stock.csv").write_text("shelf,weight\nTop,5\n")
    Path("shop/machines.csv").write_text("machine,weight\nSaw,900\n")
    *questions, last = fjsp("solve", "shop").err.splitlines()
    assert len(questions) == 3
    answer = shlex.split(last.partition("add: ")[2])
    assert "ignore=steps:$(rm x)" in answer
    assert "'steps:$(rm x)'" in last
    assert fjsp("inspect", "shop", *answer, "--out", "shop.toml").status == 0
    assert 'weight = "weight"' in Path("shop.toml").read_text()
    assert fjsp("solve", "shop", "--mapping", "shop.toml").status == 0


def test_a_mapping_is_asked_about_a_column_or_a_table_that_is_new(export):
    steps, mapping = "job,step,machine,time\nA,1,Saw,2\n", MAPPED.format("steps")
    assert export(mapping, steps=steps, customers="job,customer\nA,Northside\n").num_jobs == 1
    assert '"overlap"' in refusal(export, mapping, steps="job,step,machine,time,overlap\nA,1,Saw,2,5\n")
    assert "ovens.csv" in refusal(export, mapping, steps=steps, ovens="machine,load\nSaw,3\n")
    assert export(f'columns = {{ ignore = ["ovens"] }}\n{mapping}').num_jobs == 1


def test_a_table_of_progress_and_a_plan_are_asked_about_their_leftovers():
    shop = Instance.from_dataframe(pandas.DataFrame(STEPS))
    plan, progress = (
        solve(shop, "spt"),
        pandas.DataFrame({"job": ["A"], "step": [10], "status": ["done"], "burrs": [2]}),
    )
    assert '"burrs"' in refusal(solve, shop, from_plan=plan, now=1, progress_table=progress)
    assert '"really ended"' in refusal(check, shop, plan.to_dataframe().assign(**{"really ended": 9}))
    told = Instance.from_dataframe(pandas.DataFrame(STEPS), columns={"ignore": ["burrs"]})
    assert solve(told, "spt", from_plan=plan, now=1, progress_table=progress).past.now == 1


def test_an_unknown_key_of_a_json_shop_is_a_question_unless_it_describes():
    job = {"name": "A", "customer": "Northside", "operations": [{"name": "1", "times": {"Saw": 2}}]}
    assert Instance.from_dict({"machines": [{"name": "Saw"}], "jobs": [job]}).num_jobs == 1
    assert "job.relase" in refusal(Instance.from_dict, {"machines": [{"name": "Saw"}], "jobs": [job | {"relase": 5}]})


@pytest.mark.parametrize("spelling", ["BLUE", "Bleu"])
def test_a_family_that_no_changeover_names_does_not_change_over_for_free(export, spelling):
    steps = f"job,step,machine,time,family\nA,1,Booth,1,Blue\nB,1,Booth,1,White\nC,1,Booth,1,{spelling}\n"
    assert f'"{spelling}"' in refusal(export, steps=steps, changeovers="from family,to family,time\nBlue,White,9\n")


@pytest.mark.parametrize("day", ["2027-02-01", "2027-02-01 00:00"])
def test_a_holiday_from_a_date_to_the_same_date_is_that_day(export, day):
    shop = export(options={"start": "2027-02-01"}, steps=TIMED, holidays=f"from,to\n{day},{day}\n")
    assert solve(shop, "spt").makespan == 26


def test_a_skill_may_be_named_like_its_work_centre(export):
    machines = "machine,work centre,operator\nMill 1,Milling,Milling\nMill 2,Milling,Milling\n"
    steps = "job,step,work centre,time\nA,1,Milling,4\nB,1,Milling,4\n"
    assert solve(export(steps=steps, machines=machines, people="person,skills\nPerson A,Milling\n")).makespan == 8


def test_the_plants_hours_do_not_close_an_outside_supplier(export):
    tables = {
        "machines": "machine,unlimited\nSaw,no\nPlater,yes\n",
        "shifts": "machine,days,from,to\nAll,Mon-Fri,6,14\n",
    }
    shop = export(options={"start": "2027-02-01 06:00"}, steps=TIMED + "A,20,Plater,24\n", **tables)
    assert solve(shop, "spt").makespan == 26


def test_brackets_may_name_a_child_table(export):
    steps = "Item,Operation (Lines),Workstation (Lines),Time (Lines)\nPin,Turn,Lathe,5\n"
    assert routes(export(steps=steps)) == {"Pin": [{"Lathe": 5}]}
    assert routes(export(steps="Item,Operation,Workstation,Time (Operations)\nPin,Turn,Lathe,5\n"))


def test_a_folder_may_hold_workbooks_and_its_own_plan(fjsp):
    Path("shop").mkdir()
    Path("shop/steps.xlsx").write_bytes(to_workbook({"Sheet1": [list(STEPS), *zip(*STEPS.values())]}))
    Path("shop/orders.xlsx").write_bytes(to_workbook({"Sheet1": [("order", "release"), ("A", 0), ("B", 10)]}))
    solve(read("shop"), "spt").write("shop/plan.xlsx")
    assert solve(read("shop"), "spt").makespan == 14


def test_a_table_without_a_header_is_read_through_a_mapping(export):
    columns = 'columns = { job = "column1", operation = "column2", machine = "column3", time = "column4" }'
    mapping = f'header_rows.steps = 0\n[[tables]]\nsource = "steps"\nkind = "routings"\n{columns}'
    assert routes(export(mapping, steps="A;1;Saw;2,5\nA;2;Mill;3\n")) == {"A": [{"Saw": 2.5}, {"Mill": 3}]}


def test_a_query_can_name_a_table_with_a_capital_outside_ascii(export):
    mapping = f"queries.q = 'select * from Übersicht'\n{MAPPED.format('q')}"
    assert export(mapping, **{"Übersicht": "job,step,machine,time\nA,1,Saw,2\n"}).num_jobs == 1


@pytest.mark.parametrize(
    ("source", "lost"),
    [
        ("orders join routes using (item)", '"B"'),
        ("orders o, routes r where o.item = r.item", '"B"'),
        ("orders join routes using (item) join speeds using (machine) where job <> 'B'", 'step "2" of "A"'),
        ("orders join routes using (item) where job <> 'B'", None),
        ("orders semi join speeds on job = 'A' join routes using (item)", None),
    ],
)
def test_a_join_loses_no_order_and_no_step_that_no_filter_leaves_out(export, source, lost):
    tables = {"orders": "job,item\nA,Pin\nB,HUB\n", "routes": "item,step,machine,time\nPin,1,Saw,2\nPin,2,Mill,3\n"}
    tables |= {"speeds": "machine,kind\nSaw,band\n"} if "speeds" in source else {}
    mapping = f'queries.q = "select job, step, machine, time from {source}"\n{MAPPED.format("q")}'
    if lost:
        assert f"loses {lost}" in refusal(export, mapping, **tables)
    else:
        assert export(mapping, **tables).job_names == ("A",)


@pytest.mark.parametrize(("ending", "is_read"), [("", True), ("order by rowid", True), ("order by step", False)])
def test_steps_without_numbers_need_a_query_that_keeps_their_order(export, ending, is_read):
    mapping = f"queries.q = 'select * from steps {ending}'\n{MAPPED.format('q')}"
    steps = "job,step,machine,time\nA,Turn,Lathe,1\nA,Bore,Drill,5\n"
    if is_read:
        assert export(mapping, steps=steps).operation_names == ("Turn", "Bore")
    else:
        assert "may reorder rows" in refusal(export, mapping, steps=steps)


def test_a_query_that_builds_huge_lists_ends_at_the_limit_of_memory(export):
    query = "select job, step, machine, len(range(300000000)) as time from steps"
    steps = "job,step,machine,time\nA,1,Saw,2\n"
    assert "1 GB of memory" in refusal(export, f"queries.q = '{query}'\n{MAPPED.format('q')}", steps=steps)


NAMES = [
    "a;b",
    "-",
    "#N/A",
    "1.0",
    "1",
    "Saw, big",
    "M1 M2",
    "M1",
    "M2",
    "m1",
    "A + B",
    "[x]",
    "`x`",
    "Total",
    "a or b",
]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
@given(st.lists(st.sampled_from(NAMES), min_size=2, max_size=4, unique=True))
def test_any_name_survives_being_written_and_read_again(tmp_path, suffix, names):
    shop = Instance.from_lists({job: {job: {job: 2}, "last": {names[0]: 1}} for job in names})
    shop.write(tmp_path / f"shop.{suffix}")
    again = read(tmp_path / f"shop.{suffix}")
    assert (routes(again), again.operation_names) == (routes(shop), shop.operation_names)
    solve(shop, "spt").write(tmp_path / f"plan.{suffix}")
    assert check(shop, tmp_path / f"plan.{suffix}") == []


def test_rows_that_were_hidden_by_hand_are_a_question_but_a_filter_is_only_a_view(tmp_path):
    book = openpyxl.Workbook()
    for row in (list(STEPS), *zip(*STEPS.values())):
        book.active.append(row)
    book.active.row_dimensions[4].hidden = True
    book.save(tmp_path / "shop.xlsx")
    assert "hidden by hand" in refusal(read, tmp_path / "shop.xlsx")
    book.active.auto_filter.ref = "A1:D4"
    book.active.auto_filter.add_filter_column(0, ["A"])
    book.save(tmp_path / "shop.xlsx")
    assert read(tmp_path / "shop.xlsx").num_operations == 3


def test_a_workbook_keeps_to_excels_limits(tmp_path):
    with pytest.raises(InputError, match="32,767 characters"):
        to_workbook({"plan": [["x" * 32_768]]})
    for machines, breaks in ((3, 2), (1100, 0)):
        rows = [("machine", "day"), *((f"M{number}", datetime.date(2027, 2, 1)) for number in range(machines))]
        (tmp_path / "lists.xlsx").write_bytes(to_workbook({"lists": rows}, printed=["lists"]))
        assert len(openpyxl.load_workbook(tmp_path / "lists.xlsx").active.row_breaks) == breaks


def test_numbers_that_merely_equal_another_columns_are_still_a_question(tmp_path):
    (path := tmp_path / "shop.csv").write_text("job,step,machine,time,Xq\nA,1,Saw,3,3\nA,2,Mill,4,4\n")
    assert '"Xq"' in refusal(read, path)
