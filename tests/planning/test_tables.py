import datetime
import zipfile

import numpy as np
import openpyxl
import pandas
import pytest

from fjsp_pyg import InputWarning, Instance, read
from tests.helpers import EXAMPLE, refusal, routes

LONG = "job,operation,machine,time\nTür,10,Saw,2\nTür,20,Saw,4.5\nTür,20,Mill,3\n007,10,Mill,0\n"
ROUTES = {"Tür": [{"Saw": 2}, {"Saw": 4.5, "Mill": 3}], "007": [{"Mill": 0}]}
WIDE = [["Job", "Step", "Saw", "Mill"], ["Tür", 10, 2, None], ["Tür", 20, 4.5, 3], ["007", 10, None, 0]]

pytestmark = pytest.mark.filterwarnings("error::fjsp_pyg.InputWarning")


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        path = tmp_path / "shop"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **options)

    return load


def workbook(rows=WIDE):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


@pytest.mark.parametrize(
    "content",
    [
        LONG,
        LONG.replace(",", "\t").encode("utf-16"),
        LONG.replace(",", ";").replace(".", ","),
        LONG.replace(",", ", ").replace("4.5", '"4,5"'),
        LONG.replace("\n", ",\r\n,,,\r\n"),
        LONG.replace("10,", "10.0,").replace("Tür,20,M", "Tu\u0308r ,2.0E+01,M"),
        "sep=,\nOrders, week 3\n\n" + LONG,
        LONG.replace("job,operation,machine,time", "Order No.,OP_ID,Work Centre,Processing Time [min]"),
        LONG.replace("job,operation,machine,time", "JobID,Task,MachineName,duration_h"),
        "time,machine,step,job\n3,Mill,20,Tür\n0,Mill,10,007\n4.5,Saw,20,Tür\n2,Saw,3,Tür\n",
        "job,operation,machine,time\nTür,Op2,Saw,2\n,Op10,Saw,4.5\n,,Mill,3\n007,Op1,Mill,0\n",
        "job,operation,machine,time\nTür,trim,Saw,2\nTür,cut,Saw,4.5\nTür,cut,Mill,3\n007,cut,Mill,0\n",
        "job,operation,Saw,Mill\nTür,10,2,-\nTür,20,4.5,3\n007,10,n/a,0\n",
        "job,operation,Saw,Mill\nTür,10,2\n,20,4.5,3\n007,10,,0",
    ],
)
def test_every_spelling_of_a_table_gives_the_same_shop(load, content):
    assert routes(load(content)) == ROUTES


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (LONG + "Tür,10,Saw,3", "rows 2 and 6"),
        (LONG + "A,1,Saw,4,5", "row 6: has more cells"),
        (LONG + "A,1,Saw,", 'row 6, column "time": is empty'),
        ("job,step,Saw\nA,1,2\nTotal,1,2", 'row 3, column "job": "Total" looks like'),
        (LONG + "A,1,,4", "row 6"),
        (LONG + "Total,,,9.5", 'row 6, column "job": "Total" looks like'),
        (LONG + 'A,1,Saw,"1,500"', "thousands separator"),
        (LONG + '"A,1,Saw,4\nB,1,Saw,5', "quotation mark"),
        (LONG + "A\x1b[0m,1,Saw,4", "control character"),
        (LONG + "A,1.1,Saw,1\nA,1.10,Saw,1", "no clear order"),
        (LONG + "A,cut,Saw,1\nB,cut,Saw,1\nA,trim,Mill,1", "no clear order"),
        (LONG.replace("time", "time,duration"), "could each be the time"),
        (LONG.replace("job", "what"), '"what", "operation", "machine", "time". Operations need'),
        (LONG.replace("Tür", "Дверь").encode("cp1251"), "line 2: the encoding"),
        (LONG.encode().replace(b"Saw", b"S\xe4w", 1), "the encoding"),
        ("job;step;machine;time\nA;1;Saw;1.500", "thousands separator"),
        ("job,step,machine,time,release\nA,1,Saw,1,1\nA,1,Mill,1,2", "different release times"),
        ("job,step,machine,time\n", "no operations"),
        ("job,step,Saw,Mill\nA,1,2,\nA,1,,3", "rows 2 and 3"),
        ("job,step,Saw,Mill\nA,1,2,two\nA,2,,3", 'row 2, column "Mill"'),
        ("job,step,Saw,Mill\nA,1,2,#REF!", 'row 2, column "Mill"'),
        ("job,step,Saw,Saw\nA,1,2,3", "more than one column"),
        (b"\xd0\xcf\x11\xe0", ".xls"),
        (b"PK\x03\x04 cut off", "damaged"),
    ],
)
def test_an_ambiguous_or_faulty_table_is_refused_with_the_place(load, content, words):
    assert words in refusal(load, content)


def test_three_decimals_are_read_where_other_cells_show_the_decimal_mark(load):
    assert routes(load("job;step;M1;M2\nA;1;1,125;2,5")) == {"A": [{"M1": 1.125, "M2": 2.5}]}


def test_an_encoding_can_be_named_and_a_guess_is_reported(load):
    assert load(LONG.replace("Tür", "Дверь").encode("cp1251"), encoding="cp1251").job_names == ("Дверь", "007")
    with pytest.warns(InputWarning, match="cp1252"):
        assert routes(load(LONG.encode("cp1252"))) == ROUTES


def test_unused_columns_are_named_and_never_taken_for_machines(load):
    with pytest.warns(InputWarning, match='"Planner", "Cost"'):
        assert load("job,step,Saw,Planner,Product,Cost\nA,1,2,Kim,7,30").machine_names == ("Saw",)


def test_names_that_look_alike_are_a_question(load):
    assert '"Saw" and "saw"' in refusal(load, LONG + "A,1,saw,1")


def test_a_release_may_be_given_once_beside_a_jobs_first_step(load):
    assert load("job,step,Saw,release\nA,1,2,1.5\nA,2,2,\nB,1,3,").job_ready.tolist() == [15, 0]
    assert "that step or the whole job" in refusal(load, "job,step,Saw,release\nA,1,2,\nA,2,2,1.5\nB,1,3,")


@pytest.mark.slow
@pytest.mark.parametrize("rows", [200_001, 210_000])
def test_a_table_past_the_limit_is_refused(load, rows):
    assert "200,000 operations" in refusal(load, "job,step,Saw\n" + "".join(f"{job},1,1\n" for job in range(rows)))


def test_merged_cells_and_padded_numbers_read_as_they_are_shown(load):
    book = workbook([["Plan"], [], *WIDE, ["B", 1, 6]])
    book.active["A6"], book.active["A6"].number_format = 7, "000"
    for cells in ("A1:D1", "A4:A5", "C7:D7"):
        book.active.merge_cells(cells)
    assert routes(load(book)) == ROUTES | {"B": [{"Saw": 6, "Mill": 6}]}


def test_the_sheet_with_the_table_is_found_and_two_of_them_need_a_choice(load):
    book = workbook()
    book.create_sheet("Notes", 0).append(["call the supplier"])
    with pytest.warns(InputWarning, match="Notes"):
        assert routes(load(book)) == ROUTES
    book.copy_worksheet(book["Sheet"])
    assert "--sheet" in refusal(load, book)
    with pytest.warns(InputWarning, match="is not used"):
        assert routes(load(book, sheet="Sheet Copy")) == ROUTES


@pytest.mark.parametrize(
    ("cell", "words"), [("=1+1", "cell D2"), (datetime.time(1, 30), "clock time"), (True, "not a number")]
)
def test_a_cell_that_is_not_a_plain_number_is_refused(load, cell, words):
    book = workbook()
    book.active["D2"] = cell
    assert words in refusal(load, book)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path):
    workbook().save(tmp_path / "shop.xlsx")
    with zipfile.ZipFile(tmp_path / "shop.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(65 * 2**20))
    assert "unpacked" in refusal(read, tmp_path / "shop.xlsx")


def test_dataframes_of_either_layout_are_read():
    wide = pandas.DataFrame(WIDE[1:], columns=WIDE[0])
    for frame in (wide, wide.set_index(["Job", "Step"]), wide.astype({"Saw": np.float32, "Mill": "Int64"})):
        assert routes(Instance.from_dataframe(frame)) == ROUTES
    shop = read(EXAMPLE)
    again = Instance.from_dataframe(shop.to_dataframe())
    assert (routes(again), again.job_ready.tolist()) == (routes(shop), shop.job_ready.tolist())


def test_steps_that_a_table_would_reorder_are_not_written(tmp_path):
    shop = Instance.from_lists({"A": {20: {"Saw": 1}, 10: {"Saw": 2}}})
    assert "reorder" in refusal(shop.write, tmp_path / "shop.csv")


def test_a_workbook_past_the_limit_is_refused_before_its_rows_are_read(load, monkeypatch):
    monkeypatch.setattr("fjsp_pyg.formats.workbook.MAX_OPERATIONS", 10)
    monkeypatch.setattr("fjsp_pyg.shop.limits.MAX_OPERATIONS", 10)
    rows = [[None if step else f"job {job}", step, "not a time 1"] for job in range(10) for step in range(10)]
    assert "size limit" in refusal(load, workbook([["job", "step", "time", "machine"], *rows]))
