import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from fjsp_pyg import generate
from tests.helpers import COMMAND, EXAMPLE, odd_shop, run_command


def test_solve_writes_a_plan_that_check_accepts(fjsp):
    outcome = fjsp("solve", EXAMPLE, "--out", "plan.xlsx", "--gantt", "plan.png")
    assert "Makespan 11.5, which is optimal" in outcome.out
    assert "bottleneck" in outcome.out
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")
    assert fjsp("check", EXAMPLE, "plan.xlsx")[:2] == (0, "Feasible, with makespan 11.5.\n")


def test_json_is_alone_on_standard_output(fjsp):
    Path("shop.csv").write_text("job,step,machine,time,colour\nA,1,Saw,1.5,red\n")
    outcome = fjsp("solve", "shop.csv", "--method", "spt", "--json")
    summary = json.loads(outcome.out)
    assert (summary["makespan"], summary["lower_bound"], summary["method"]) == (1.5, 1.5, "spt")
    assert summary["seconds"] > 0
    assert 'these columns only describe, and are not used: "colour".' in outcome.err


def test_check_lists_every_violation(fjsp):
    Path("shop.fjs").write_text("2 1\n1 1 1 4\n2 1 1 2 1 1 2\n")
    Path("plan.csv").write_text("job,operation,machine,start,end\n1,1,1,0,3\n2,1,1,2,4\n")
    outcome = fjsp("check", "shop.fjs", "plan.csv")
    assert (outcome.status, len(outcome.out.splitlines())) == (1, 1 + 3)


def test_a_replan_from_the_command_line(fjsp):
    Path("shop.csv").write_text("job,step,Bay: 1,Bay: 2\nA,1,2,5\n")
    fjsp("solve", "shop.csv", "--out", "old.json")
    outcome = fjsp("solve", "shop.csv", "--from", "old.json", "--now", "0.5", "--down", "Bay: 1:9", "--out", "new.csv")
    assert "1 operation(s) moved" in outcome.out
    assert Path("new.csv").read_text().splitlines()[1].startswith("A,1,Bay: 2,0.5,5.5,")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("solve lost.fjs", "lost.fjs: cannot be read"),
        ("solve .", "each hold operations"),
        ("solve shop.csv --out shop.csv", "is an input"),
        ("solve shop.csv --out link.csv", "is an input"),
        ("solve shop.csv --from plan.csv --now 1 --out plan.csv", "is an input"),
        ("solve shop.csv --out plan.csv --gantt lost/plan.png --time-limit 1000 --method ga", "folder does not exist"),
        ("solve shop.csv --out plan.docx", ".csv, .json, .xlsx"),
        ("solve shop.csv --out plan.csv --method best", "must be one of"),
        ("solve shop.csv --out plan.csv --policy shop.csv", "not a policy"),
        ("solve shop.csv --samples many", "--samples"),
        ("solve shop.csv --down Saw", "MACHINE:UNTIL"),
        ("solve shop.csv --encoding klingon", "not known"),
        ("generate sd2 10by5 --out x", "JOBSxMACHINES"),
        ("generate sd2 1000000x1000 --out x", "limit"),
        ("plan", "fjsp --help"),
    ],
)
def test_bad_input_gets_one_line_and_damages_nothing(fjsp, arguments, words):
    shutil.copy(EXAMPLE, "shop.csv")
    os.symlink("shop.csv", "link.csv")
    Path("plan.csv").write_text("precious")
    assert fjsp(*arguments.split()).refused(words)
    assert sorted(os.listdir()) == ["link.csv", "plan.csv", "shop.csv"]
    assert (Path("plan.csv").read_text(), Path("shop.csv").read_bytes()) == ("precious", EXAMPLE.read_bytes())


def test_no_plan_has_its_own_status(fjsp):
    generate("sd2", 30, 10).write("shop.fjs")
    outcome = fjsp("solve", "shop.fjs", "--method", "cpsat", "--time-limit", "1e-6", "--out", "plan.csv")
    assert (outcome.status, os.listdir()) == (1, ["shop.fjs"])


def test_generate_does_not_replace_other_shops(fjsp):
    assert [fjsp("generate", "sd1", "3x2", "--count", count, "--out", "shops").status for count in (1, 2)] == [0, 0]
    assert fjsp("generate", "sd1", "3x2", "--seed", 1, "--out", "shops").refused("holds another shop")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["search", "ga", "cpsat --hint"])
def test_ctrl_c_writes_the_best_plan_so_far(fjsp, method):
    generate("sd2", 20, 10).write("shop.fjs")
    arguments = ["solve", "shop.fjs", "--method", *method.split(), "--time-limit", "600", "--out", "plan.csv", "--json"]
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A test runner started in the background passes on that Ctrl-C is ignored.
    with subprocess.Popen(
        [*COMMAND, *arguments], **settings, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        next(line for line in process.stderr if " s: " in line)  # the progress line
        process.send_signal(signal.SIGINT)
        assert json.loads(process.communicate(timeout=120)[0])["interrupted"]
    assert (process.returncode, fjsp("check", "shop.fjs", "plan.csv").status) == (0, 0)


def test_names_survive_a_terminal_that_cannot_show_them(tmp_path):
    odd_shop().write(tmp_path / "shop.xlsx")
    outcome = run_command(
        "solve", tmp_path / "shop.xlsx", "--method", "spt", env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert (outcome.status, "\\u6cd5" in outcome.out) == (0, True)


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import fjsp_pyg", "numpy"),
        ("main(['check', '--bad'])", "numpy"),
        (f"main(['solve', {str(EXAMPLE)!r}])", "torch"),
    ],
    ids=["import", "arguments", "solve"],
)
def test_heavy_libraries_load_only_when_used(code, absent):
    program = f"import sys; from fjsp_pyg.cli.main import main; {code}; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "fjsp_pyg.errors" in modules
    assert not {absent, "torch_geometric", "matplotlib", "pandas", "hydra"} & set(modules)


@pytest.mark.parametrize("options", [["--date-order", "day-first"], ["--mapping", "order.toml"]])
def test_a_finished_order_may_be_awaited_whatever_gives_the_date_order(fjsp, options):
    Path("order.toml").write_text('format_version = 1\ndate_order = "day-first"\n')
    Path("shop.csv").write_text("order,step,machine,time (h),release,waits for\nB,1,M,2,2027-02-01,A\n")
    Path("old.csv").write_text(
        "job,operation,machine,start,end\n"
        "A,1,M,01/02/2027 06:00,01/02/2027 07:00\nB,1,M,03/02/2027 06:00,03/02/2027 08:00\n"
    )
    outcome = fjsp("solve", "shop.csv", "--from", "old.csv", "--now", "02/02/2027 06:00", "--method", "spt", *options)
    assert "It runs from 2027-02-02 06:00" in outcome.out, outcome.err
