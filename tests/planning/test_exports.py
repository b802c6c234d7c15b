"""Exports that were once misread, and the recipes for such files."""

import csv
import re
import shlex
from pathlib import Path

import pytest

from fjsp_pyg import read, solve
from tests.helpers import ROOT

_CASES = re.split(r"^# case: (.*)\n", (ROOT / "tests/data/export_mappings.toml").read_text(), flags=re.MULTILINE)
MAPPINGS = dict(zip(_CASES[1::2], _CASES[2::2]))
RECIPES = dict(section.split("\n", 1) for section in (ROOT / "docs/recipes.md").read_text().split("\n## ")[1:])

# These have a leftover or a doubt, and may be a question that names it.
DOUBTS = {
    "negative_cell.csv": "stock change",
    "bare_setup.csv": "setup",
    "machine_brands.csv": "Haas",
    "dated_shifts_with_break_column": "break minutes",
    "centres_with_days": "days",
    "skills": "level",
    "shift_without_days": "no days",
}


@pytest.fixture
def cases(shared):
    with open(shared / "inputs/exports/expected.csv") as file:
        return [row | {"path": shared / "inputs/exports" / row["file"]} for row in csv.DictReader(file)]


def outcome_of(fjsp, case, *more):
    """The optimum, or None if the export is refused, and all that was said."""
    outcome = fjsp("inspect", case["path"], *shlex.split(case["options"]), *more, "--out", "shop.json")
    if outcome.status:
        return None, outcome.out + outcome.err
    return solve(read("shop.json"), method="cpsat", objective="makespan").makespan, outcome.out + outcome.err


def test_each_export_is_read_rightly_or_refused(fjsp, cases):
    wrong = []
    for case in cases:
        makespan, said = outcome_of(fjsp, case)
        is_right = bool(case["optimum"]) and makespan == float(case["optimum"])
        is_expected = {
            "read": is_right,
            "either": is_right or makespan is None,
            "refuse": makespan is None,
            "warn": is_right and "warning" in said,
            "names:hidden": "hidden" in said.replace(case["file"], ""),
        }
        is_asked = makespan is None and DOUBTS.get(case["file"], "\0") in said.partition("error:")[2]
        if not (is_expected[case["outcome"]] or is_asked):
            wrong.append((case["file"], makespan, said))
    assert not wrong


@pytest.mark.slow
def test_each_export_that_may_be_refused_gives_its_optimum_through_a_mapping(fjsp, cases):
    wrong = []
    for case in (each for each in cases if each["outcome"] == "either"):
        Path("mapping.toml").write_text(f"format_version = 1\n{MAPPINGS[case['file']]}")
        makespan, said = outcome_of(fjsp, case, "--mapping", "mapping.toml")
        if makespan != float(case["optimum"]):
            wrong.append((case["file"], makespan, said.partition("error:")[2]))
    assert wrong == []


@pytest.mark.filterwarnings("error::fjsp_pyg.InputWarning")
@pytest.mark.parametrize("title", RECIPES)
def test_each_recipe_gives_the_plan_that_it_promises(title, tmp_path):
    (folder := tmp_path / "export").mkdir()
    for name, text in re.findall(r'```csv title="(.*?)"\n(.*?)```', RECIPES[title], re.DOTALL):
        (folder / name).write_text(text)
    (mapping := tmp_path / "mapping.toml").write_text(re.search(r"```toml\n(.*?)```", RECIPES[title], re.DOTALL)[1])
    makespan = solve(read(folder, mapping=mapping), method="cpsat").makespan
    assert f"The best plan ends at {makespan:g}." in RECIPES[title]
