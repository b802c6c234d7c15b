import json

import pandas
import pytest
from hypothesis import given

from fjsp_pyg import Instance, check, generate, read, solve
from tests.helpers import FORMATS, refusal
from tests.real_shops import real_shops, scaled

STEP = {"name": "1", "times": {"M": 5}}


def draft(job=(), machine=(), step=(), **top):
    jobs = [
        {"name": "A", "operations": [STEP | dict(step)]} | dict(job),
        {"name": "B", "after": ["A"], "operations": [STEP]},
    ]
    return {"machines": [{"name": "M"} | dict(machine)], "jobs": jobs} | top


@pytest.mark.filterwarnings("ignore:.*fits no shift")
@given(real_shops())
def test_a_shop_reads_back_whole(tmp_path_factory, shop):
    path, shop = tmp_path_factory.mktemp("json") / "shop.json", Instance.from_dict(scaled(shop, "0.1"))
    shop.write(path)
    again = read(path)
    assert again.to_dict() == shop.to_dict()
    assert [list(each.breaks(999)) for each in again.calendars] == [list(each.breaks(999)) for each in shop.calendars]


def test_a_shop_of_format_version_1_opens():
    shop = read(FORMATS / "shop_v1.json")
    assert (str(shop.dates.start), shop.ticks_per_unit, shop.option_time.tolist()) == (
        "2027-02-01 06:00:00",
        3,
        [10, 12],
    )


@pytest.mark.parametrize(
    ("shop", "words"),
    [
        (draft({"after": ["B"]}), 'in a cycle: "A", "B", "A"'),
        (draft({"after": ["Z"]}), 'job "A": waits for "Z"'),
        (draft(step={"times": {"Z": 1}}), 'operation "1", times: the shop has no machine "Z"'),
        (draft(transport={"M": {"Z": 1}}), 'transport from "M": the shop has no machine "Z"'),
        (draft(step={"lag": -1}), 'lag: the time "-1" is negative'),
        (draft({"weight": -1}), "weight"),
        (draft(step={"pauses": "no"}), "true or false"),
        (draft(machine={"breaks": [[5, 2]]}), 'machine "M", break 1: ends at 2, before'),
        (draft(machine={"period": 9, "repeating_breaks": [[4, 9]]}, step={"pauses": False}), "longest shift is 4"),
        (draft(machine={"period": 9, "repeating_breaks": [[0, 9]]}), "never works"),
        (draft({"name": "B"}), 'two jobs named "B"'),
        (draft({"due": "2027-01-04"}), 'needs a "start"'),
        (draft(format_version=3), "Upgrade"),
    ],
)
def test_a_faulty_shop_is_refused_with_the_place_and_the_cause(shop, words):
    assert words in refusal(Instance.from_dict, shop)


@pytest.mark.parametrize(
    ("shop", "words"),
    [
        (draft({"name": None}), "needs a name that is text, and not null."),
        (draft({"name": True}), "needs a name that is text, and not true."),
        (draft(step={"pauses": 0.5}), "pauses is 0.5, but"),
        (draft(step={"times": [0.5]}), "must be an object, and not a JSON list."),
    ],
)
def test_a_wrong_value_is_named_in_the_words_of_json(tmp_path, shop, words):
    (tmp_path / "shop.json").write_text(json.dumps(shop))
    assert words in refusal(read, tmp_path / "shop.json")


def test_overlapping_breaks_are_merged():
    shop = Instance.from_dict(draft({"colour": "red"}, {"breaks": [[4, 9], [1, 5], [9, 10]]}))
    assert shop.breaks.tolist() == [[0, 1, 10]]


def test_an_unknown_layout_gets_its_true_reason(tmp_path):
    (tmp_path / "shop.json").write_text(json.dumps({"tasks": [[1, 2]]}))
    assert 'JSON layout is unknown: it has the keys "tasks"' in refusal(read, tmp_path / "shop.json")


@pytest.mark.parametrize("suffix", [".fjs", ".csv", ".xlsx"])
def test_a_format_that_cannot_hold_a_shop_is_refused(tmp_path, suffix):
    assert "no place for transport times" in refusal(generate("sd2+transport", 3, 3).write, tmp_path / f"shop{suffix}")


@pytest.mark.parametrize("line", ["// exported", "# exported", "```json"])
def test_a_line_above_the_json_is_named_as_the_fault(tmp_path, line):
    (tmp_path / "shop").write_text(f"{line}\n{json.dumps(draft(), indent=1)}")
    assert "is not valid JSON: Expecting value: line 1" in refusal(read, tmp_path / "shop")


def test_own_numbers_survive_a_file_and_a_cut_and_are_never_dropped(tmp_path):
    shop = Instance.from_lists([[{"A": 1}, {"B": 2}], [{"A": 3}]])
    shop = shop.with_numbers(machine={"power": [0.1, 2e-9]}, operation={"heat": [1, 2, 3]}, job={"price": [-5, 7]})
    shop.write(tmp_path / "shop.json")
    again = read(tmp_path / "shop.json")
    assert (again.digest, again.numbers("machine", "power").tolist()) == (shop.digest, [0.1, 2e-9])
    part = shop.part(shop.operation_job == 1)
    assert [each.values.tolist() for each in part.own_numbers] == [[7], [0.1, 2e-9], [3]]
    assert "numbers of your own" in refusal(shop.write, tmp_path / "shop.fjs")
    assert "each of the 2 jobs" in refusal(shop.with_numbers, job={"price": [1]})
    draft = shop.to_dict()
    del draft["machines"][1]["numbers"]
    assert 'machine "B": needs the number "power"' in refusal(Instance.from_dict, draft)


@pytest.mark.parametrize("method", ["search", "cpsat", "ga"])
def test_a_shop_of_format_version_2_has_overtime_and_forbidden_changeovers(method, tmp_path):
    read(FORMATS / "shop_v2.json").write(tmp_path / "again.json")
    for shop in (read(FORMATS / "shop_v2.json"), read(tmp_path / "again.json")):
        assert shop.to_dict()["format_version"] == 2
        assert shop.numbers("machine", "power").tolist() == [7.5]
        # Pale for 3, the changeover for 3, the single break, and Dark until the overtime ends.
        assert solve(shop, method).end.tolist() == [9, 3]


def test_a_forbidden_changeover_is_never_planned_and_never_passes_the_check():
    shop = read(FORMATS / "shop_v2.json")
    plan = pandas.DataFrame({"job": ["Stout", "Lager"], "step": "Boil", "machine": "Kettle", "start": [0, 2400]})
    (violation,) = check(shop, plan.assign(end=[2, 2403]))
    assert 'forbidden changeover of machine "Kettle", from "Dark" to "Pale"' in violation
    draft = shop.to_dict()
    draft["machines"][0]["family"] = "Dark"
    assert "is infeasible" in refusal(solve, Instance.from_dict(draft))


def test_version_2_refuses_a_key_that_may_be_a_rule():
    assert "shop.buffers" in refusal(Instance.from_dict, draft(format_version=2, buffers=[]))


def test_families_that_look_alike_are_refused():
    shop = draft(machine={"changeovers": {"Red": {"Blue": 5}}}, step={"family": "BLUE"})
    assert '"BLUE", "Blue" look alike' in refusal(Instance.from_dict, shop)


def test_a_whole_number_may_have_a_point(tmp_path):
    def with_count(count):
        (path := tmp_path / "shop.json").write_text(
            json.dumps(draft(resources=[{"name": "Jig", "count": count}], ticks_per_unit=1.0))
        )
        return path

    assert read(with_count(2.0)).unit_names == ("Jig #1", "Jig #2")
    assert "count is 2.5, but must be a whole number" in refusal(read, with_count(2.5))
    assert "must be a whole number" in refusal(read, with_count(float("nan")))
