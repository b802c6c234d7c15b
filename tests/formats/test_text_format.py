import csv
import json
import warnings

import pytest
from hypothesis import given

from fjsp_pyg import InputError, InputWarning, Instance, generate, read
from tests.helpers import refusal, routes, shops

TEXT = "2 3 1.33\n2 2 1 3 3 4.5 1 2 2\n1 1 3 0\n"
ROUTES = {"1": [{"1": 3, "3": 4.5}, {"2": 2}], "2": [{"3": 0}]}
JOB_SHOP = {
    "1": [{"1": 4}, {"2": 5}, {"3": 6}],
    "2": [{"3": 7}, {"1": 8}, {"2": 9}],
    "3": [{"2": 1}, {"3": 2}, {"1": 3}],
}


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        (tmp_path / "shop").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(tmp_path / "shop", **options)

    return load


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.replace(" 1.33", ""),
        TEXT.replace(".", ","),
        TEXT.replace(" ", "\t").replace("\n", "\r\n"),
        TEXT.replace(" ", "\xa0").replace("\n", "\r"),
        "# jobs, machines, operations\n" + TEXT.replace("\n", " # note\n\n"),
        "A line about the shop\n" + TEXT,
        TEXT.replace("4.5 ", "4.5\n  "),
        "2 3\n2 2 1 3 3\n4.5 1 2 2 1 1\n3 0",
        *(TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("# Цех\n" + TEXT).encode("cp1251"),
    ],
)
def test_every_published_spelling_gives_the_same_shop(load, content):
    assert routes(load(content)) == ROUTES


def test_machines_keep_the_numbers_written_in_the_file(load):
    assert load("1 3\n1 2 0 5 1 6").machine_names == ("0", "1", "2")
    assert load("1 3\n1 1 2 5").machine_names == ("1", "2", "3")


@pytest.mark.parametrize(
    "content",
    [
        "3 3\n1 4 2 5 3 6\n3 7 1 8 2 9\n2 1 3 2 1 3",
        "3 3\n4 5 6\n7 8 9\n1 2 3\n1 2 3\n3 1 2\n2 3 1",
        "Nb of jobs, Nb of Machines\n3 3 1 2 30 20\nTimes\n4 5 6\n7 8 9\n1 2 3\nMachines\n1 2 3\n3 1 2\n2 3 1",
    ],
)
def test_plain_job_shops_are_recognised(load, content):
    assert routes(load(content)) == JOB_SHOP


def test_rows_missing_from_a_taillard_file_are_restored_only_if_its_seed_gives_the_others(load):
    from fjsp_pyg.formats.text_format import _routes_from_seed

    rows = [" ".join(route) for route in _routes_from_seed(12345, 3, 6)]
    text = "3 6 1 12345 0 0\nTimes\n" + "1 2 3 4 5 6\n" * 3 + "Machines\n"
    with pytest.warns(InputWarning, match="restored"):
        assert routes(load(text + "\n".join(rows[:2]))) == routes(load(text + "\n".join(rows)))
    assert "ends after 2" in refusal(load, text + "\n".join(rows[1:]))


def test_a_file_that_reads_two_ways_needs_the_format(load):
    text = "1 2\n1 1 0 5"
    assert "--format" in refusal(load, text)
    assert routes(load(text, format="fjs")) == {"1": [{"0": 5}]}
    assert routes(load(text, format="orlib")) == {"1": [{"1": 1}, {"0": 5}]}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (" \n", "empty"),
        ("Dear planner", "is not a shop"),
        ("2 2\n2 1 1 4\n1 1 2 5", "line 2: ends inside"),
        ("2 2\n1 1 1 4 9\n1 1 2 5", 'line 2: "9" is left over'),
        ("3 2\n1 1 1 4\n", "ends after 1 of the header's 3 jobs"),
        ("1 2\n1 1 1 4\n\n1 1 2 5", "line 4: more data"),
        ("1 2\n1 2 0 4 2 5", "machines 0 and 2"),
        ("1 2\n1 2 1 4 1 5", "two different times"),
        ("1 2\n1 1 1.5 4", "should be a machine"),
        ("1 2\n1 1 1 1,500", "thousands"),
        ("1 2\n1 1 1 1e999999", "limit"),
        ("1 2\n99999999999 1 1 4", "limit of 200,000 operations"),
        ("1 1001\n1 1 1 4", "limit of 1,000 machines"),
    ],
)
def test_a_malformed_file_is_refused_with_the_line_and_the_cause(load, content, words):
    assert words in refusal(load, content)


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with open(tmp_path / "huge.fjs", "wb") as file:
        file.truncate(2**34)
    assert "64 MB" in refusal(read, tmp_path / "huge.fjs")


@pytest.mark.parametrize("suffix", [".fjs", ".csv", ".tsv", ".xlsx"])
def test_a_written_shop_reads_back(tmp_path, suffix):
    shop = generate("sd1", 12, 11)
    shop.write(tmp_path / f"shop{suffix}")
    assert routes(read(tmp_path / f"shop{suffix}")) == routes(shop)


@given(shop=shops())
def test_writing_text_loses_nothing_silently(tmp_path_factory, shop):
    path = tmp_path_factory.mktemp("text") / "shop.fjs"
    if shop.job_ready.any() or shop.machine_ready.any():
        assert "no place for release" in refusal(shop.write, path)
    else:
        with warnings.catch_warnings(record=True, action="always") as caught:
            shop.write(path)
        assert bool(caught) != (routes(read(path)) == routes(shop))


def test_the_stated_minimum_size_is_read(tmp_path):
    Instance.from_lists([[{(job + step) % 500 + 1: 7} for step in range(40)] for job in range(500)]).write(
        tmp_path / "a.fjs"
    )
    shop = read(tmp_path / "a.fjs")
    assert (shop.num_operations, shop.num_machines) == (20_000, 500)


@pytest.mark.filterwarnings("ignore::fjsp_pyg.InputWarning")
def test_every_sample_input_gives_its_expected_outcome(shared):
    with open(shared / "inputs/expected.csv") as file:
        rows = list(csv.DictReader(file))
    assert rows
    for row in rows:
        path = shared / "inputs" / row["file"]
        if row["outcome"] == "refuse":
            with pytest.raises(InputError, match=path.name):
                read(path)
        else:
            shop = read(path)
            found = (
                shop.num_jobs,
                shop.num_operations,
                len(shop.option_time),
                shop.option_time.sum() / 10**shop.decimals,
            )
            assert found == tuple(float(row[key]) for key in ("jobs", "operations", "options", "sum_of_times")), path


@pytest.mark.parametrize("ending", [" -1 -1", ""])
def test_jobs_of_any_length_that_return_to_machines_are_read(load, ending):
    lines = ["0 5 1 6 0 7 2 1", "2 9", "1 1 2 2 1 3 0 4 1 5"]
    shop = load("\n".join(["3 3", *(line + ending for line in lines)]))
    assert routes(shop)["1"] == [{"0": 5}, {"1": 6}, {"0": 7}, {"2": 1}]


def test_a_job_shop_with_one_short_line_is_damaged_and_not_reentrant(load):
    assert "--format" in refusal(load, "4 3\n0 4 1 5 2 6\n2 7 0 8 1 9\n1 1 2 2 0 3\n1 1 2 2")


def test_setups_by_job_and_by_operation_become_changeovers(load):
    jobs = "2 1 1\n2 1 1 4 1 1 5\n1 1 1 6\n"
    assert load(jobs + "0 7\n8 0").to_dict()["machines"][0]["changeovers"] == {"1": {"2": 7}, "2": {"1": 8}}
    by_operation = load(jobs + "1000000 1 2\n0 1000000 0\n3 0 1000000").to_dict()["machines"][0]["changeovers"]
    assert by_operation == {"1.1": {"1.2": 1, "2.1": 2}, "2.1": {"1.1": 3}}
    assert "more data" in refusal(load, jobs + "0 7\n8")


def test_a_precedence_graph_is_cut_into_chains(load):
    shop = load("4 3 2\n0 1\n1 3\n2 3\n1 0 5\n1 1 6\n2 0 1 1 2\n1 1 9\n")
    rows = [
        {"operation": o, "machine": m, "duration": p}
        for o, m, p in [(0, 0, 5), (1, 1, 6), (2, 0, 1), (2, 1, 2), (3, 1, 9)]
    ]
    arcs = [{"before": before, "after": after} for before, after in [(0, 1), (1, 3), (2, 3)]]
    assert load(json.dumps({"operations": rows, "precedences": arcs})).to_dict() == shop.to_dict()
    assert (shop.operation_names, shop.parts) == (("0", "1", "2", "3"), {2: [0, 1]})
    assert "cycle" in refusal(load, "2 2 1\n0 1\n1 0\n1 0 5\n1 0 6\n")


def test_a_file_with_several_instances_says_so_and_one_can_be_picked(load):
    text = "instance a\n1 2 1\n1 1 1 4\n+++\ninstance b\nwith a remark\n1 2 1\n1 1 2 5\n"
    assert 'holds 2 instances: "a", "b". Pick one with --instance' in refusal(load, text)
    assert routes(load(text, instance="b")) == routes(load(text, instance=2)) == {"1": [{"2": 5}]}
