import csv
import datetime
import json
import shlex
import shutil
from pathlib import Path

import pandas
import pytest

from fjsp_pyg import InputWarning, Instance, check, read, solve
from tests.helpers import ROOT, refusal, routes

PLANT = ROOT / "docs/examples/plant"
ROUTES = {"W1": [{"Saw": 2}, {"Mill": 5}]}
pytestmark = pytest.mark.filterwarnings("error::fjsp_pyg.InputWarning")


@pytest.fixture
def load(tmp_path):
    def load(operations, options=(), **tables):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        for name, text in {"operations": operations, **tables}.items():
            (folder / f"{name}.csv").write_text(text)
        return read(folder if tables else folder / "operations.csv", **dict(options))

    return load


@pytest.mark.parametrize(
    "header",
    [
        "Auftragsnummer,Arbeitsgang,Arbeitsplatz,Bearbeitungszeit (Std)",
        "N° OF,Opération,Poste de charge,Durée",
        "Orden de trabajo,Operación,Máquina,Tiempo (h)",
        "Ordem de produção,Etapa,Recurso,Duração",
        "工单号,工序,设备,加工时间（小时）",  # noqa: RUF001
        "job_code,op_seq,eligible_machines,std_time_min",
    ],
)
def test_usual_headers_are_known_in_six_languages(load, header):
    assert routes(load(f"{header}\nW1,20,Mill,5\nW1,10,Saw,2\n")) == ROUTES


@pytest.mark.parametrize(
    "text",
    [
        "Job,Sequence,Operation,Machine,Time\nW1,20,Face,Mill,5\nW1,10,Cut,Saw,2",
        "Job,Sequence,Operation,Machine,Time\nW1,2,Work,Mill,5\nW1,1,Work,Saw,2",
        "Job,Op No,Op Name,Machine No,Machine Name,Time\nW1,2,Cut,7,Mill,5\nW1,1,Cut,9,Saw,2",
        "Job,Step,Machine,Time,Predecessor\nW1,1,Saw,2,\nW1,2,Mill,5,1",
        "Job,Step,Machine,Run (s/100 pcs),Qty\nW1,1,Saw,4,50\nW1,2,Mill,10,50",
    ],
)
def test_sequences_names_and_quantities_are_read(load, text):
    assert routes(load(text)) == ROUTES


@pytest.mark.parametrize("cell", ["M1;M2", '"M1, M2"', "M1/M2", "M1|M2", "M1 or M2", "M1 M2", "\"['M1', 'M2']\""])
def test_a_list_in_one_cell_gives_alternatives(load, cell):
    assert routes(load(f"job,step,machine,time\nA,1,{cell},4")) == {"A": [{"M1": 4, "M2": 4}]}


@pytest.mark.parametrize("number", ['"1,200.5"', '"1.200,5"', "1 200.5", "1'200.5"])
def test_thousands_marks_are_read_where_they_leave_no_doubt(load, number):
    assert routes(load(f"job,step,machine,time\nA,1,Saw,{number}")) == {"A": [{"Saw": 1200.5}]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("job,step,Saw,Mill,Pallets\nA,1,2,,3\nA,2,,2,3", 'nothing shows that "Pallets" is a machine'),
        ("job,step,Machine 1,Time 1\nA,1,2,3", "no machine and time columns"),
        ("job,task,labour_hours,move_hours\nA,1,2,3", "no machine and time columns"),
        ("job,step,machine,time\nA,1,Ajax/Bruno,3", "one machine or several"),
        ("job,step,machine,time\nA,1,M1+M2,3", "several machines at once"),
        ("job,part,step,machine,time\nA,Lid,1,Saw,3\nA,Base,2,Saw,3", "--column item="),
        ("job,seq,operation,machine,time\nA,1,cut,Saw,3\nA,1,weld,Mill,3", "no clear order"),
        ("job,step,machine,time,release\nA,1,Saw,3,20250131", "--unit"),
        ("job,step,machine,hours,release\nA,1,Saw,3,03/04/2027", "--date-order"),
        ("job,step,machine,hours,release\nA,1,Saw,3,2027-04-03T06:00Z", "time zone"),
        ("job,step,machine,hours,release\nA,1,Saw,3,2027-02-30", "not a date"),
        ("job,step,work centre,time,capacity\nA,1,Saw,3,0.8", "number of equal machines"),
        ("job,step,machine,time,after\nA,1,Saw,3,Z", 'row 2, column "after": "Z" is no order'),
        ("job,step,machine,run (pcs/h),qty\nA,1,Saw,3,5", "no time column"),
    ],
)
def test_what_could_be_misread_is_refused_with_the_cause(load, text, words):
    assert words in refusal(load, text)


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("job,step,Saw,Mill,Qty\nW1,1,2,,9\nW1,2,,5,9", "--per-piece"),
        ("job,step,Saw,Mill,Priority\nW1,1,2,,9\nW1,2,,5,9", '--column weight="Priority"'),
        ("job,step,Saw,Mill,Release (d)\nW1,1,2,,1\nW1,2,,5,1", "--unit s"),
        ("job,step,Saw,Mill,Due\nW1,1,2,,2027-01-04\nW1,2,,5,", "--unit s"),
        ("job,step,Saw,Zeta\nA,1,2,\nA,2,3,4", '--column machines="Saw" --column machines="Zeta"'),
        ("job,step,Alpha,Beta\nA,1,2,3", '--column machines="Alpha" --column machines="Beta"'),
        ("job,step,machine,time,setup\nA,1,Saw,2,3", '--column setup="setup"'),
    ],
)
def test_a_doubt_is_a_question_with_an_option_that_answers_it(fjsp, text, answer):
    Path("shop.csv").write_text(text)
    asked = fjsp("inspect", "shop.csv")
    assert asked.status == 2
    assert answer in asked.err
    assert fjsp("inspect", "shop.csv", *shlex.split(answer)).status == 0


def test_due_dates_that_cannot_be_placed_do_not_stop_an_objective_that_needs_none(fjsp):
    Path("shop.csv").write_text("job,step,Saw,Mill,Due\nW1,1,2,,2027-01-04\nW1,2,,5,")
    assert "Makespan 7" in fjsp("solve", "shop.csv", "--objective", "makespan").out


@pytest.mark.parametrize(
    ("text", "words", "expected"),
    [
        ("job,step,M1,M2\nW1,1,2,0\nW1,2,0,5", 'read as "cannot"', {"W1": [{"M1": 2}, {"M2": 5}]}),
        ("job,machine,time\nW1,Saw,2\nW1,Mill,5", "no step column", ROUTES),
        (
            "job,part,step,Saw\nA,Lid,1,3\nA,Base,1,4",
            "job of its own",
            {"A / Lid": [{"Saw": 3}], "A / Base": [{"Saw": 4}]},
        ),
    ],
)
def test_an_assumption_is_stated_with_the_option_that_changes_it(load, text, words, expected):
    with pytest.warns(InputWarning, match=words):
        assert routes(load(text)) == expected


def test_any_column_can_be_mapped(load):
    text, columns = (
        "Ref,Ph,Where,Std\nW1,1,Saw,2\nW1,2,Mill,5",
        {"job": "Ref", "step": "Ph", "machine": "Where", "time": "Std"},
    )
    assert routes(load(text, {"columns": columns})) == ROUTES
    assert load("job,step,Alpha,Beta\nA,1,2,3", {"columns": {"machines": ["Alpha", "Beta"]}}).machine_names == (
        "Alpha",
        "Beta",
    )
    assert 'no column "lost"' in refusal(load, text, {"columns": columns | {"due": "lost"}})


@pytest.mark.parametrize(
    "date",
    [
        "2027-02-13",
        "13.02.2027",
        "02/13/27",
        "13 Feb 2027",
        '"February 13, 2027"',
        "20270213",
        "2027年2月13日",
        "46431",
    ],
)
def test_a_release_is_the_start_of_its_day_and_a_due_date_the_end(load, date):
    shop = load(f"job,step,machine,hours,release date,due date\nA,1,Saw,3,{date},{date}", {"start": "2027-02-12 06:00"})
    assert (shop.job_ready.tolist(), shop.job_due.tolist()) == ([18], [42])


def test_units_convert_exactly_and_a_dated_plan_reads_back(load, tmp_path):
    shop = load(
        "job,step,machine,time (h),setup (min)\nA,1,Saw,1,20\nB,1,Saw,1,20\nC,1,Saw,1,20",
        {"start": datetime.date(2027, 2, 1)},
        shifts="days,from,to\nMo-Fr,22:00,2:00",
    )
    schedule = solve(shop, "spt")
    assert (
        str(schedule.to_dataframe()["end"].max()) == "2027-02-02 02:00:00"
    )  # rounding would spill into the next night
    for suffix in ("csv", "json", "xlsx"):
        schedule.write(tmp_path / f"plan.{suffix}")
        assert check(shop, tmp_path / f"plan.{suffix}") == []


def test_the_example_tables_join_into_the_shop_that_they_describe():
    shop = read(PLANT).to_dict()
    machines, jobs = ({each["name"]: each for each in shop[part]} for part in ("machines", "jobs"))
    assert (shop["start"], shop["unit"]) == ("2027-02-01 00:00", "min")
    assert jobs["A-100"]["operations"][0]["times"] == {"Mill 1": 30 + 60 * 6, "Mill 2": 30 + 60 * 6}
    assert jobs["A-100"]["operations"][1] == {
        "name": "20",
        "times": {"Booth": 120},
        "family": "Blue",
        "lag": 120,
        "pauses": False,
    }
    assert (jobs["A-102"]["after"], jobs["A-102"]["due"], jobs["A-102"]["weight"]) == (["A-100", "A-101"], 3 * 1440, 3)
    assert machines["Lathe"]["breaks"][:3] == [[0, 360], [600, 690], [840, 1800]]
    assert machines["Booth"]["changeovers"] == {"Blue": {"White": 45}, "White": {"Blue": 20}}
    assert shop["transport"]["Booth"] == {"Bench #1": 10, "Bench #2": 10}


def test_the_template_and_dataframes_give_the_same_shop_as_the_folder(fjsp):
    assert fjsp("template", "shop.xlsx").status == 0
    frames = pandas.read_excel("shop.xlsx", sheet_name=None)
    assert read("shop.xlsx").to_dict() == Instance.from_dataframe(frames).to_dict() == read(PLANT).to_dict()
    outcome = fjsp("inspect", "shop.xlsx", "--out", "shop.json")
    assert all(
        words in outcome.out for words in ("time, in min, per piece", "6 jobs", "Due dates lie between", "Lathe")
    )
    assert read("shop.json").to_dict() == read(PLANT).to_dict()


def test_a_matrix_gives_changeovers_or_transport_by_its_names(load):
    shop = load(
        "job,step,machine,time,family\nA,1,Saw,2,red\nA,2,Mill,2,blue",
        one="Saw,red,blue\nred,,3\nblue,4,-",
        other="From/To,Saw,Mill\nSaw,0,7\nMill,8,0",
    ).to_dict()
    assert [machine.get("changeovers") for machine in shop["machines"]] == [
        {"red": {"blue": 3}, "blue": {"red": 4}},
        None,
    ]
    assert shop["transport"] == {"Saw": {"Mill": 7}, "Mill": {"Saw": 8}}


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        ("orders", "Rotor", "Rotr", 'orders.csv, row 3: "Rotr" has no steps'),
        ("routings", "Turning", "Turnig", 'routings.csv, row 4, column "Work centre": "Turnig" is no machine'),
        ("shifts", "Mill 1", "Mill 9", 'shifts.csv, row 3, column "Machine": "Mill 9" is no machine'),
        ("shifts", "Mon-Thu", "Mon-Xyz", "names no days"),
        ("changeovers", "White,Blue", "White,Blu", 'changeovers.csv, row 2: "Blu" is no family'),
        ("downtime", "11:30", "09:00", "downtime.csv, row 2: ends at"),
        (
            "routings",
            "Painting,0,2,",
            "Painting,0,20,",
            'routings.csv, row 3: "A-100" step 20 may not pause, and fits no shift',
        ),
    ],
)
def test_a_name_that_fails_to_join_is_an_error_with_its_table_and_row(tmp_path, table, old, new, words):
    path = shutil.copytree(PLANT, tmp_path / "plant") / f"{table}.csv"
    path.write_text(path.read_text().replace(old, new))
    assert words in refusal(read, path.parent)


def test_the_limit_holds_after_joining(load):
    routing = "item,step,machine,time\n" + "".join(f"Lid,{step},Saw,1\n" for step in range(500))
    assert "200,000 operations" in refusal(
        load, routing, orders="order,item\n" + "".join(f"{n},Lid\n" for n in range(500))
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("default")
def test_every_planners_sample_gives_its_expected_outcome(fjsp, shared):
    shutil.copytree(shared / "inputs/planners", ".", dirs_exist_ok=True, copy_function=shutil.copyfile)
    rows = list(csv.DictReader(Path("expected.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        outcome = fjsp("solve", row["file"], *row["options"].split(), "--json", "--time-limit", 0.2)
        assert outcome.status in {"refuse": [2], "either": [0, 2]}.get(row["outcome"], [0]), (row, outcome)
        assert outcome.status or json.loads(outcome.out)["cost"] == float(row["optimum"]), row
        assert row["outcome"] != "warn" or "warning" in outcome.err, row
