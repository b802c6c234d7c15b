import warnings

import pytest

from fjsp_pyg import InputWarning, Instance, generate, read, solve
from tests.helpers import refusal

STEPS = "order,step,machine,setup time,time\nA,10,M1,3,5\nB,10,M2,3,5\n"


@pytest.fixture
def tables(tmp_path):
    def load(**texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            return read(tmp_path), " ".join(str(each.message) for each in caught)

    return load


def with_column(header, *cells):
    return "\n".join(f"{row},{cell}" for row, cell in zip(STEPS.splitlines(), (header, *cells)))


@pytest.mark.parametrize(
    ("texts", "makespan"),
    [
        ({"steps": with_column("operator", "P", "P")}, 16),
        ({"steps": with_column("operator", "P; Q", "P")}, 8),
        ({"steps": with_column("setter", "P", "P")}, 11),
        ({"steps": with_column("tool", "Jig", "none")}, 8),
        ({"steps": with_column("tool", "Jig", "Jig"), "tools": "Tool,Count\nJig,2"}, 8),
        ({"steps": with_column("skill", "Weld", "Cut"), "people": "Name,Skills\nP,Weld; Cut"}, 16),
        ({"steps": with_column("skill", "Weld", "Cut"), "skills": "Person,Skill\nP,Weld\nP,Cut\nQ,Cut"}, 8),
        ({"steps": with_column("skill", "Weld", "Cut"), "people": "Skills,Name\nWeld; Cut,P"}, 16),
        ({"steps": with_column("skill", "Weld", "Cut"), "skills": "Skill,Person\nWeld,P\nCut,P"}, 16),
        ({"steps": with_column("tool", "Jig", "Jig"), "tools": "Count,Tool\n2,Jig"}, 8),
        ({"steps": STEPS, "skills": "Operator,Machine\nP,M1\nP,M2"}, 16),
        ({"steps": STEPS, "machines": "Machine,Setter\nM1,P\nM2,P"}, 11),
        ({"steps": with_column("operator", "P", "Q"), "absences": "Person,From,To\nP,0,4"}, 12),
        ({"steps": STEPS.replace("M2", "M1"), "machines": "Machine,Unlimited\nM1,yes"}, 8),
        ({"steps": "order,step,machine,time,release\nA,10,M,2,1\nA,20,M,3,10\nB,10,M,7,0"}, 13),
        ({"steps": "order,step,machine,time,step release\nA,10,M,2,\nA,20,M,3,10"}, 13),
    ],
)
def test_people_tools_and_outside_work_come_from_tables(tables, texts, makespan):
    assert solve(tables(**texts)[0]).makespan == makespan


@pytest.mark.parametrize(
    "texts",
    [
        {"steps": with_column("operators", "2", "2")},
        {"steps": with_column("operator", "yes", "yes")},
        {"steps": with_column("tool", "T1 + T2", "T1")},
        {"steps": with_column("skill", "Weld", "Weld")},
        {"steps": STEPS, "people": "Person,Skills\nP,Weld"},
        {"steps": "order,step,machine,time,operator\nA,10,M1,5,P\nA,10,M2,5,Q"},
    ],
)
def test_what_could_mean_something_else_is_a_question(tables, texts):
    assert "--column ignore=" in refusal(tables, **texts)


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (
            {"steps": with_column("operator", "P", "R"), "people": "Person,Skills\nP,Weld"},
            'row 3, column "operator": "R"',
        ),
        (
            {"steps": with_column("tool", "Jig", "Jig"), "tools": "Tool,Count\nJig,0"},
            "0 is not a number of equal units",
        ),
        ({"steps": with_column("tool", "Jig", "Jig"), "tools": "Tool,Count\nJig,1\nJig,2"}, "another count"),
        ({"steps": with_column("operator", "P", "P"), "absences": "Person,From,To\nP,0,4\nR,0,4"}, '"R" is no person'),
    ],
)
def test_a_slip_is_refused_with_its_place(tables, texts, words):
    assert words in refusal(lambda: tables(**texts))


def test_the_templates_people_and_tools_go_through_a_mapping_unchanged(fjsp):
    fjsp("template", "shop.xlsx")
    fjsp("inspect", "shop.xlsx", "--out", "shop.toml")
    shop = read("shop.xlsx")
    assert shop.unit_names == ("Person A", "Person B", "Vice #1", "Vice #2")
    assert read("shop.xlsx", mapping="shop.toml").digest == shop.digest


def test_shifts_that_a_file_spells_out_come_back_as_shifts_alone():
    shop = generate("plant+people+setters+tools", 60, 8, seed=1)
    again = Instance.from_dict(shop.to_dict())
    assert [each.settled for each in again.asset_calendars] == [each.settled for each in shop.asset_calendars]
    assert solve(again, "edd").makespan == solve(shop, "edd").makespan


def test_a_break_is_kept_where_it_goes_beyond_the_shifts_or_cancels_overtime():
    hours = {"repeating_breaks": [[0, 2], [8, 10]], "period": 10, "overtime": [[28, 30]]}
    machine = {"name": "M", "breaks": [[8, 12], [17, 22], [28, 29]], **hours}
    job = {"name": "A", "operations": [{"name": "1", "times": {"M": 1}}]}
    plain = {"machines": [machine], "jobs": [job]}
    staffed = plain | {"resources": [{"name": "P"}], "machines": [machine | {"needs": [{"one_of": ["P"]}]}]}
    assert Instance.from_dict(staffed).breaks[:, 1:].tolist() == [[17, 22], [28, 29]]
    assert Instance.from_dict(plain).breaks[:, 1:].tolist() == machine["breaks"]
