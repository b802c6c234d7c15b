"""Nothing stray runs, and nothing is lost."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import openpyxl
import pytest
import torch

from fjsp_pyg import load_policy, user_code
from fjsp_pyg.processes import start_python
from tests.helpers import COMMAND, EXAMPLE, ROOT, refusal, run_command

PLANT = ROOT / "docs/examples/plant"


@pytest.fixture
def deviation(tmp_path, monkeypatch):
    """A working folder with files that are named like modules. Each leaves a mark if it is run."""
    for name in ("numpy", "json", "lazy_loader", "duckdb", "ast", "optional_helper"):
        (tmp_path / f"{name}.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    monkeypatch.chdir(tmp_path)
    return tmp_path / "ran"


def test_the_command_imports_nothing_from_the_working_folder(deviation):
    assert run_command("inspect", EXAMPLE).status == 0
    assert not deviation.exists()


def test_a_second_process_imports_nothing_from_the_working_folder(deviation, monkeypatch):
    monkeypatch.setattr(sys, "path", ["", os.getcwd(), *sys.path])
    assert start_python("import json, numpy, fjsp_pyg").wait() == 0
    assert not deviation.exists()


def test_naming_a_librarys_layer_does_not_open_the_working_folder_to_its_imports(deviation, monkeypatch):
    seen = []
    monkeypatch.setattr(user_code.importlib, "import_module", lambda name: seen.extend(sys.path) or torch.nn)
    user_code.find("torch.nn.Linear", "layer")
    assert seen
    assert os.getcwd() not in seen


def test_a_pth_file_is_not_opened_by_a_torch_whose_loader_can_run_code(monkeypatch, tmp_path):
    monkeypatch.setattr(torch, "__version__", type(torch.__version__)("2.9.1"))
    assert "Upgrade to 2.10" in refusal(load_policy, tmp_path / "weights.pth")


@pytest.mark.parametrize(
    "command",
    [
        ["solve", EXAMPLE, "--method", "spt", "--out", "out.csv"],
        ["solve", EXAMPLE, "--method", "spt", "--gantt", "out.html"],
        ["inspect", EXAMPLE, "--out", "out.toml"],
        ["inspect", EXAMPLE, "--out", "out.json"],
        ["template", "out.xlsx"],
    ],
    ids=lambda command: f"{command[0]} {command[-1]}",
)
def test_our_own_output_is_replaced_until_somebody_edits_it(fjsp, command):
    assert fjsp(*command).status == fjsp(*command).status == 0
    out = Path(command[-1])
    out.write_bytes(edited := out.read_bytes() + b"\n")
    assert fjsp(*command).refused(out.name, "--force")
    assert out.read_bytes() == edited
    assert fjsp(*command, "--force").status == 0
    assert out.read_bytes() != edited


def test_a_plan_replaces_neither_a_plan_with_typed_pins_nor_another_shop(fjsp):
    solve = "solve", PLANT, "--method", "edd", "--start", "2027-02-01", "--out"
    assert fjsp(*solve, "plan.xlsx").status == fjsp("template", "other.xlsx").status == 0
    book = openpyxl.load_workbook("plan.xlsx")
    book["plan"].cell(2, book["plan"].max_column, "machine")
    book.save("plan.xlsx")
    assert fjsp(*solve, "plan.xlsx").refused("--force")
    assert fjsp(*solve, "other.xlsx").refused("--force")


def test_an_evaluation_keeps_a_table_that_was_edited(fjsp):
    evaluate = "evaluate", "count=2", "methods=[spt]", "hydra.run.dir=out"
    assert fjsp(*evaluate).status == fjsp(*evaluate).status == 0
    Path("out/summary.tex").write_text("mine")
    assert fjsp(*evaluate).refused("summary.tex", "--force")
    assert fjsp(*evaluate, "--force").status == 0


def test_a_run_does_not_start_among_files_of_its_own_names(fjsp):
    Path("metrics.csv").write_text("mine")
    assert fjsp("train", "trainer.episodes=1", "wandb.mode=disabled", "hydra.run.dir=.").refused("metrics.csv")
    assert Path("metrics.csv").read_text() == "mine"


@pytest.mark.parametrize("option", ["--progress", "--promise", "--mapping", "--from"])
def test_a_repeated_option_does_not_replace_the_first(fjsp, option):
    assert fjsp("solve", EXAMPLE, option, "1", option, "2").refused(option, "twice")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no device that is always full")
def test_a_full_standard_output_is_one_line():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, "inspect", EXAMPLE], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (2, "error: The output: cannot be written: No space left on device.\n")


def test_ctrl_c_ends_a_step_that_python_cannot_interrupt():
    stuck = "import hashlib; print(flush=True); hashlib.pbkdf2_hmac('sha256', b'', b'', 2**31 - 1)"
    usual = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"  # a background job ignores it
    code = f"{usual}; from fjsp_pyg import interrupts; interrupts.watch(); {stuck}"
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        try:
            assert process.communicate(timeout=60)[1].strip() == b"Interrupted."
        finally:
            process.kill()
    assert process.returncode == 130
