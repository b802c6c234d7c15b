import datetime
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from fjsp_pyg import InputError, InputWarning, check, read, solve
from fjsp_pyg.formats.shop_dict import to_dict
from fjsp_pyg.planning.tables import queries
from tests.helpers import FORMATS, ROOT, refusal, routes

PLANT = ROOT / "docs/examples/plant"
STEPS = "job,step,machine,time\nA,1,Saw,2\nA,2,Mill,3\n"
TABLE = """
[[tables]]
source = "{}"
kind = "routings"
columns = {{ job = "job", operation = "step", machine = "machine", time = "time" }}
"""
pytestmark = pytest.mark.filterwarnings("error::fjsp_pyg.InputWarning")


def content(shop):
    return to_dict(shop) | {"name": None}


@pytest.fixture
def load(tmp_path):
    def load(mapping=None, options=(), **tables):
        (folder := tmp_path / str(len(list(tmp_path.iterdir())))).mkdir()
        for name, text in tables.items():
            (folder / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        if mapping:
            (path := tmp_path / "mapping.toml").write_text(f"format_version = 1\n{mapping}")
        return read(folder, mapping=mapping and path, **dict(options))

    return load


@pytest.fixture
def query(load):
    return lambda sql, steps=STEPS: load(f"queries.result = '''{sql} '''" + TABLE.format("result"), steps=steps)


def test_a_mapping_of_version_1_reads_as_it_always_did(load):
    shop = load(
        (FORMATS / "mapping_v1.toml").read_text().split("\n", 1)[1],
        routes="Routes of the week\nPart;Op;Where;Run;Before;After;Colour;Stop;State\n"
        "Pin;5;Saw;1;1;1;red;ja;done\nPin;10;Saw+Mill;600;0,5;none;red;ja;open\nHub;10;Saw;1200;0;4;blue;nein;open\n",
        orders="Order,Customer,Part,Pieces,Wanted\nW1,x,Pin,50,02/03/2027\nW2,y,Hub,100,01/02/2027 07:00\n",
        changes="From,red,blue\nred,0,never\nblue,7,0\n",
    )
    assert routes(shop) == {"W1": [{"Saw": 35, "Mill": 35}], "W2": [{"Saw": 24}]}
    assert shop.job_due.tolist() == [30 * 1440 - 360, 60]
    assert shop.operation_pauses.tolist() == [True, False]
    assert solve(shop, method="spt").objective == "tardiness"


def test_a_saved_mapping_reads_the_same_shop_with_no_other_option(fjsp):
    assert fjsp("inspect", PLANT, "--start", "2027-02-01 06:00", "--out", "plant.toml").status == 0
    assert content(read(PLANT, mapping="plant.toml")) == content(read(PLANT, start="2027-02-01 06:00"))


def test_inspect_works_one_order_out(fjsp):
    Path("shop.csv").write_text("job,step,machine,setup (min),run (min/pc),qty\nA,10,Mill 1;Mill 2,30,6,60\n")
    assert "step 10: 30 min + 60 \N{MULTIPLICATION SIGN} 6 min, on Mill 1 or Mill 2" in fjsp("inspect", "shop.csv").out


def test_a_mapping_with_open_questions_is_a_draft_until_someone_says_otherwise(fjsp):
    Path("shop.csv").write_text("job,step,machine,time,status\nA,1,Saw,2,completed\nA,2,Mill,3,open\n")
    assert 'row 2, column "status": was not read' in fjsp("solve", "shop.csv").err
    assert fjsp("inspect", "shop.csv", "--out", "shop.toml").status == 0
    text = Path("shop.toml").read_text()
    assert "# Question: " in text
    assert "is a draft" in refusal(read, "shop.csv", mapping="shop.toml")
    Path("shop.toml").write_text(text.replace("draft = true", ""))
    assert '"status"' in refusal(read, "shop.csv", mapping="shop.toml")
    assert routes(read("shop.csv", mapping="shop.toml", columns={"ignore": "status"})) == {
        "A": [{"Saw": 2}, {"Mill": 3}]
    }


def test_a_mapping_is_followed_whatever_the_headers_say(load):
    mapping = TABLE.format("steps").replace('job = "job"', 'job = "machine"').replace('ne = "machine"', 'ne = "job"')
    assert routes(load(mapping, steps=STEPS, shifts="not,read\n")) == {"Saw": [{"A": 2}], "Mill": [{"A": 3}]}


def test_a_column_that_has_gone_is_an_error_and_a_new_one_a_question(load):
    assert '"time"' in refusal(load, TABLE.format("steps"), steps=STEPS.replace("time", "hours"))
    assert '"scrap"' in refusal(load, TABLE.format("steps"), steps="job,step,machine,time,scrap\nA,1,Saw,2,5\n")


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        ("units = 'h'", "units"),
        ("unit = 'week'", "week"),
        (TABLE.format("steps").replace("routings", "routing"), "kind"),
        (TABLE.format("steps").replace("operation =", "opration ="), "opration"),
        (TABLE.format("steps").replace('job = "job"', 'job = { column = "job", per = 5 }'), "per"),
        (TABLE.format("steps") + "matrix = true", "no meaning"),
        (TABLE.format("stepps"), "stepps"),
        ("queries.a = 'select 1'", "would not be used"),
        ("[[", "not valid TOML"),
    ],
)
def test_a_mistake_in_a_mapping_is_named(load, mapping, words):
    assert words in refusal(load, mapping, steps=STEPS, notes="a,b\n")


def test_several_faults_are_reported_together_as_records(load):
    with pytest.raises(InputError) as caught:
        load(steps="job,step,machine,time\nA,1,Saw,2\nA,2,Saw,3\nA,3,Saw,two\nB,1,Saw,5\nB,2,Mill,-1\nC,1,#N/A,1\n")
    places = {(each.row, each.column) for each in caught.value.findings}
    assert places == {(4, "time"), (6, "time"), (7, "machine")}
    assert all(each.table.endswith("steps.csv") and each.mend for each in caught.value.findings)


@pytest.mark.parametrize(
    "sql",
    [
        "select * from read_csv('{secret}')",
        "select * from '{secret}'",
        "select * from read_text('{secret}')",
        "select * from glob('{folder}/*')",
        "copy steps to '{folder}/copy.csv'",
        "select * from steps; copy steps to '{folder}/copy.csv'",
        "attach '{folder}/copy.csv' as other",
        "set enable_external_access = true",
        "delete from steps",
    ],
)
def test_a_query_can_only_select_from_the_export(query, tmp_path, sql):
    (secret := tmp_path / "secret.csv").write_text(STEPS)
    message = refusal(query, sql.format(secret=secret, folder=tmp_path))
    assert "query result" in message
    assert "single SELECT" in message or "disabled by configuration" in message
    assert not (tmp_path / "copy.csv").exists()


@pytest.mark.parametrize(
    ("limit", "value", "sql", "words"),
    [
        ("MOST_SECONDS", 0.2, "select sum(a.range * b.range) from range(999999) a, range(999999) b", "was stopped"),
        ("MOST_ROWS", 100, "select * from range(1000000000000)", "100 rows"),
        ("MOST_BYTES", 1000, "select repeat('x', 2000) as job", "past the limit"),
    ],
)
def test_a_query_ends_at_its_limits(query, monkeypatch, limit, value, sql, words):
    monkeypatch.setattr(queries, limit, value)
    assert words in refusal(query, sql)


def test_a_query_ends_at_its_limit_of_memory(query, monkeypatch):
    monkeypatch.setattr(queries, "MOST_MEMORY", 400_000_000)
    assert "of memory" in refusal(query, "select count(distinct range) from range(100000000)")


def test_a_query_reads_numbers_and_dates_as_cells_are_read(query):
    steps = "job;step;machine;size;day\nA;1;Saw;1.250,5;31.01.2027\nA;2;Saw;1.000;2027-02-03\n"
    sql = "select job, step, machine, read_number(size) + day(read_date(day)) as time from steps"
    assert routes(query(sql, steps)) == {"A": [{"Saw": 1281.5}, {"Saw": 1003}]}
    assert '"many"' in refusal(query, sql, steps.replace("1.000", "many"))


def test_duckdb_is_imported_only_for_a_query():
    code = f"import sys, fjsp_pyg; fjsp_pyg.read({str(PLANT)!r}); sys.exit('duckdb' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


@pytest.mark.parametrize(
    ("header", "cell", "role"),
    [("Changeover", "4", "setup"), ("Queue", "4", "lag"), ("Priority", "4", "weight"), ("Capacity", "2", "capacity")],
)
def test_advice_that_is_followed_changes_the_shop(load, header, cell, role):
    steps = f"job,step,machine,time,due,{header}\nA,1,Saw,2,9,{cell}\nA,2,Mill,3,9,{cell}\n"
    assert f'--column {role}="{header}"' in refusal(load, steps=steps)
    before = load(options={"columns": {"ignore": header}}, steps=steps)
    assert content(load(options={"columns": {role: header}}, steps=steps)) != content(before)


@pytest.mark.parametrize("placeholder", ["1900-01-01", "9999-12-31", "0000-00-00", "31.12.9999", "1753-01-01"])
@pytest.mark.filterwarnings("ignore:.*placeholder")
def test_a_placeholder_is_no_date(load, placeholder):
    steps = "job,step,machine,time (h),release,due\nA,1,Saw,2,2027-02-01,2027-02-02\nB,1,Saw,2,{0},{0}\n"
    assert content(load(steps=steps.format(placeholder))) == content(load(steps=steps.format("")))


@pytest.mark.parametrize("cell", ["02/13/27", "D/12", "4100/01", "1/2"])
def test_a_slash_in_some_other_column_does_not_make_the_times_per_piece(load, cell):
    with pytest.warns(InputWarning, match='not used: "Note"'):
        assert routes(load(steps=f"job,step,machine,time (h/lot),qty,Note\nA,1,Saw,6,5,{cell}\n")) == {
            "A": [{"Saw": 6}]
        }


@pytest.mark.parametrize("suffix", [".csv", ".json", ".xlsx"])
@pytest.mark.parametrize("options", [{}, {"start": "2027-02-01"}])
def test_a_plan_reads_back_when_a_time_is_for_seven_pieces(load, tmp_path, options, suffix):
    shop = load(None, options, steps="job,step,machine,time (min/7 pcs),qty\nA,1,Saw,1,10\n")
    solve(shop, "spt").write(path := tmp_path / f"plan{suffix}")
    assert check(shop, path) == []


def test_a_point_that_may_mark_thousands_is_named(load):
    assert '"3.000" may have a thousands separator' in refusal(load, steps=STEPS.replace("Mill,3", "Mill,3.000"))


def test_a_row_whose_names_spell_known_words_is_not_taken_for_the_header(load):
    with pytest.warns(InputWarning, match="no step column|are not used"):
        shop = load(options={"columns": {"ignore": "Leg"}}, steps="Job,Leg,Machine,Time,Status\nW0,10,Öfen,30,open\n")
    assert routes(shop) == {"W0": [{"Öfen": 30}]}
    assert "has no times" in refusal(load, steps="job,step,Alpha,Beta\nA,1,,\n")


def test_each_file_of_a_folder_keeps_its_own_encoding(load):
    steps, machines = "job,step,machine,time\nA,1,Пила,2\n", "machine,capacity\nПила,2\n"  # noqa: RUF001
    shop = load(None, {"encoding": "cp1251"}, steps=steps, machines=machines.encode("cp1251"))
    assert shop.machine_names == ("Пила #1", "Пила #2")


def workbook(path, epoch=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(("epoch", "serial"), [(None, 46420.25), (datetime.datetime(1904, 1, 1), 44958.25)])
def test_serial_dates_count_from_the_workbooks_own_epoch(tmp_path, epoch, serial):
    rows = [["job", "step", "machine", "time (h)", "Due"], ["A", 1, "Saw", 2, serial]]
    with pytest.warns(InputWarning, match="spreadsheet's dates"):
        assert read(workbook(tmp_path / "shop.xlsx", epoch, steps=rows), start="2027-02-01").job_due.tolist() == [30]


def test_unrelated_sheets_do_not_block_a_workbook(tmp_path):
    steps = [line.split(",") for line in STEPS.splitlines()]
    path = workbook(tmp_path / "shop.xlsx", steps=steps, visits=[["from", "to", "who"], ["Leeds", "York", "sales"]])
    with pytest.warns(InputWarning, match="visits"):
        assert routes(read(path, sheet="steps")) == {"A": [{"Saw": 2}, {"Mill": 3}]}


def test_one_large_matrix_of_changeovers_serves_many_machines(load):
    families = [f"F{number}" for number in range(500)]
    steps = "job,step,machine,time,family\n" + "".join(f"J{n},1,M{n % 9},2,F{n}\n" for n in range(500))
    matrix = "".join(f"{own},{','.join(['3'] * 500)}\n" for own in families)
    shop = load(steps=steps, changeovers=f"from,{','.join(families)}\n{matrix}")
    assert (shop.num_machines, len(shop.family_names)) == (9, 500)


@pytest.mark.slow
def test_a_plan_far_in_the_future_is_still_written(load, tmp_path):
    shop = load(
        steps="job,step,machine,time (h),release\nA,1,Saw,2,2027-02-01\nB,1,Saw,2,2900-01-01\n",
        shifts="machine,days,from,to\nSaw,Mon-Fri,06:00,14:00\n",
    )
    plan = solve(shop, method="spt")
    plan.write(tmp_path / "plan.png")
    with pytest.warns(InputWarning, match="first 100,000 breaks"):
        plan.write(tmp_path / "plan.xlsx")


def test_the_date_order_holds_for_plans_and_breakdowns_too(fjsp):
    Path("shop.csv").write_text("job,step,machine,time (h)\nA,1,Saw,2\nA,2,Mill,3\n")
    Path("plan.csv").write_text(
        "job,operation,machine,start,end\nA,1,Saw,01/02/2027 06:00,01/02/2027 08:00\n"
        "A,2,Mill,01/02/2027 08:00,01/02/2027 11:00\n"
    )
    reading = "--start", "01/02/2027 06:00", "--date-order", "day-first"
    assert fjsp("check", "shop.csv", "plan.csv", *reading).status == 0
    again = "--from", "plan.csv", "--now", "01/02/2027 07:00", "--down", "Mill:02/02/2027 07:00", "--method", "spt"
    assert "2027-02-02 10:00" in fjsp("solve", "shop.csv", *reading, *again).out
