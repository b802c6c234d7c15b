import functools
from pathlib import Path

import numpy as np
import pandas
import pytest

from fjsp_pyg import check, generate, read, solve
from fjsp_pyg.evaluation import measuring, runner
from fjsp_pyg.evaluation.dynamic import Disruptions
from fjsp_pyg.evaluation.live_plans import plan_live
from fjsp_pyg.evaluation.markup import to_latex, to_markdown
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.solver import solve_problem

EVALUATE = ["evaluate", "sets=[shops]", "hydra.run.dir=out", "progress=false"]


@pytest.fixture
def files(fjsp):
    fjsp("generate", "sd2", "4x3", "--count", 3, "--out", "shops")
    return sorted(Path("shops").iterdir())


def test_rows_means_and_gaps_are_those_of_solve(fjsp, files):
    Path("best.csv").write_text("file,best_known\n" + "".join(f"{file.name},100\n" for file in files))
    outcome = fjsp(
        *EVALUATE, "methods=[policy,{method:spt,runs:1}]", "policies=[default,daniel-sd2]", "reference=best.csv"
    )
    expected = [solve(read(file), "policy", policy="daniel-sd2").makespan for file in files]
    rows = pandas.read_csv("out/results.csv").groupby("method", sort=False)
    assert list(rows.groups) == ["policy", "policy, daniel-sd2", "spt"]
    assert rows.get_group("policy, daniel-sd2")["makespan"].tolist() == expected
    assert f"{np.mean(expected):.2f} ({np.mean(expected) / 100 - 1:+.1%})" in outcome.out


def test_a_generated_set_is_the_one_that_generate_writes(fjsp, files):
    fjsp(*EVALUATE, "sets=[shops,'sd2:4x3']", "count=3", "methods=policy")
    makespans = pandas.read_csv("out/results.csv")["makespan"].tolist()
    assert makespans[:3] == makespans[3:]


def test_one_bad_file_is_reported_and_the_rest_is_kept(fjsp, files):
    files[1].write_text("4 3\n")
    outcome = fjsp(*EVALUATE)
    assert outcome.refused(files[1].name, "line 1")
    assert "[1 failed]" in outcome.out
    assert pandas.read_csv("out/results.csv")["makespan"].notna().sum() == 4


def test_an_interrupted_evaluation_carries_on_but_reuses_nothing_stale(fjsp, files, monkeypatch):
    solved = []

    def solve_until_interrupted(problem, settings):
        solved.append(problem.instance.name[-1])
        if len(solved) == 3:
            raise KeyboardInterrupt
        return solve_problem(problem, settings)

    monkeypatch.setattr(measuring, "solve_problem", solve_until_interrupted)
    arguments = [*EVALUATE, "methods=policy", "samples=2"]
    assert [fjsp(*arguments).status for _ in range(2)] == [130, 0]
    generate("sd1", 4, 3).write(files[0])
    assert fjsp(*arguments).status == 0
    assert solved == ["1", "2", "3", "3", "1"]
    monkeypatch.setattr(runner, "_library_digest", lambda: "edited")
    assert fjsp(*arguments).status == 0
    assert solved[5:] == ["1", "2", "3"]


def test_all_methods_are_measured_against_one_bound(fjsp, files):
    assert fjsp(*EVALUATE, "methods=[{method:spt,runs:1},cpsat]").status == 0
    rows = pandas.read_csv("out/results.csv")
    optima = rows["makespan"][3:].tolist()
    assert rows["lower_bound"].tolist() == 2 * optima != 2 * [solve(read(file), "spt").lower_bound for file in files]


def test_a_disturbed_day_of_a_plant_is_judged_by_its_objective(fjsp):
    overrides = (
        "sets=['plant+mixed:8x4']",
        "count=4",
        "objective=tardiness",
        "methods=[edd,policy,search]",
        "time_limit=0.01",
    )
    assert "Mean tardiness" in fjsp("evaluate", "preset=dynamic", *overrides).out
    assert pandas.read_csv("results/dynamic/results.csv")["cost"].notna().sum() == 12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "figure"), [("training_sizes", "106.71"), ("larger_sizes", "962.58"), ("benchmarks", "185.70")]
)
def test_a_preset_gives_the_papers_table_with_our_rows(fjsp, shared, preset, figure):
    assert (
        fjsp(
            "evaluate",
            f"preset={preset}",
            f"root='{shared}/daniel'",
            "methods=[{method:spt,runs:1}]",
            "time_limit=null",
        ).status
        == 0
    )
    for name in ("summary.md", "summary.tex"):
        text = Path("results", preset, name).read_text()
        assert text.index("Quoted") < text.index(figure) < text.index("Measured") < text.index("spt")


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("methods=[polcy]", "Did you mean policy?"),
        ("methods=[{method:fifo,policy:default}]", "no effect"),
        ("methods=[]", "at least one"),
        ("sets=[nowhere]", "nowhere"),
        ("sets=['sd3:4x3']", "sd3"),
        ("policies=[lost.safetensors]", "lost.safetensors"),
        ("reference=lost.csv", "lost.csv"),
        ("dynamic.late_jobs=2", "dynamic.late_jobs"),
    ],
)
def test_a_bad_config_gets_one_message(fjsp, override, words):
    assert fjsp("evaluate", override).refused(words)


def test_labels_stay_text_in_markdown_and_latex():
    grid = [["a|b", "<i>"], ["50%_$x$", "\\input"]]
    assert to_markdown(grid).splitlines()[0].split() == ["|", r"a\|b", "|", r"\<i\>", "|"]
    assert r"50\%\_\$x\$ & \textbackslash{}input \\" in " ".join(to_latex(grid, "").split())


@pytest.mark.parametrize("method", ["policy", "mwkr"])
@pytest.mark.parametrize("seed", range(5))
def test_a_disturbed_day_respects_every_arrival_and_breakdown(method, seed):
    day = Disruptions(0.5, 6).draw(Problem(generate("sd2", 8, 4, seed=seed)), np.random.default_rng(seed))
    schedule = plan_live(day, functools.partial(solve, method=method), None)
    assert np.count_nonzero(day.arrival) == 4
    assert check(day.outcome.instance, schedule) == []
    for machine, start, until in day.breakdowns:
        assert not ((schedule.machine == machine) & (start <= schedule.start) & (schedule.start < until)).any()
        assert not ((schedule.machine == machine) & (start < schedule.end) & (schedule.end <= until)).any()


def test_the_dynamic_preset_reports_the_moves(fjsp):
    assert fjsp("evaluate", "preset=dynamic", "sets=['sd2:6x3']", "count=2", "time_limit=0.01").status == 0
    assert pandas.read_csv("results/dynamic/results.csv").groupby("method")["moved"].sum().min() > 0
