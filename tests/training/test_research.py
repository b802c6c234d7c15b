import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import filelock
import numpy as np
import pandas
import psutil
import pytest
import torch

import fjsp_pyg
from fjsp_pyg.env import COMPETITION, Env, EnvConfig
from fjsp_pyg.experiments.job import Job
from fjsp_pyg.nn.devices import find_device
from fjsp_pyg.training.checkpoint import Checkpoint
from tests.helpers import EXAMPLE, QUICK_TRAINING, ROOT, same_weights, step_at_random

QUICK = [*QUICK_TRAINING, "wandb.mode=disabled", "trainer.episodes=2", "trainer.select=last"]


def weights_in(folder):
    return Checkpoint.load(Path(folder) / "checkpoint.safetensors").tensors


def test_the_functions_give_what_the_commands_give_and_a_stored_config_replays(fjsp):
    policy = fjsp_pyg.train([*QUICK, "seed=3"], folder="python")
    assert fjsp("train", *QUICK, "seed=3", "hydra.run.dir=command").status == 0
    assert (
        fjsp("train", "hydra.run.dir=replay", "--config-path", "command/.hydra", "--config-name", "config").status == 0
    )
    for folder in ("command", "replay"):
        assert same_weights(policy.weights, fjsp_pyg.load_policy(f"{folder}/best.safetensors").weights)
    overrides = ["sets=['plant:5x3']", "count=3", "objective=flow_time", "methods=[atc,policy]"]
    assert fjsp("evaluate", *overrides, "hydra.run.dir=table").status == 0
    assert fjsp_pyg.evaluate(overrides)["cost"].tolist() == pandas.read_csv("table/results.csv")["cost"].tolist()


@pytest.mark.slow
def test_every_command_of_the_page_on_own_code_runs(fjsp):
    page = (ROOT / "docs/own_code.md").read_text()
    for name in ("mine", "rivals", "energy", "reinforce", "preference", "rules"):
        source = (ROOT / f"docs/examples/{name}.py").read_text()
        assert source in page
        Path(f"{name}.py").write_text(source)
    shutil.copy(EXAMPLE, "shop.csv")
    Path("my_conf/experiment").mkdir(parents=True)
    Path("my_conf/experiment/deep.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    commands = [line.split()[1:] for line in re.findall(r"^fjsp .*", page.replace("\\\n", ""), re.MULTILINE)]
    assert len(commands) >= 13
    for command in commands:
        outcome = fjsp(*command, *{"train": QUICK, "evaluate": ["count=2"]}.get(command[0], []))
        assert (outcome.status, "warning" in outcome.err) == (0, False), (command, outcome)
    assert fjsp("solve", "shop.csv", "--policy", "runs/mine/best.safetensors").refused("mine.", "--allow-code")
    policy = fjsp_pyg.load_policy("runs/mine/best.safetensors", allow_code=True)
    assert policy.weights["encoder.own.operations.weight"].shape[1] == 11
    assert fjsp_pyg.train(["experiment=deep", *QUICK], config_dir="my_conf").model.depth == 3


def test_an_own_feature_and_reward_see_the_partial_schedule():
    shop, rng = fjsp_pyg.generate("sd2", 4, 3), np.random.default_rng(0)
    own = Env(
        shop, EnvConfig(own_operation_features=["tests.own_code.unscheduled"], reward="tests.own_code.makespan_reward")
    )
    usual = Env(shop, EnvConfig(reward="makespan"))
    for _ in range(7):
        actions, rewards = step_at_random(usual, rng)
        assert own.step(actions) == pytest.approx(rewards)
        x = own.state["operation"].x
        assert (x[:, -1] == 1).tolist() == (x[:, 0] <= 0).tolist()  # the first feature is `scheduled`, standardised
        np.testing.assert_allclose(
            own.state[COMPETITION].edge_attr[:, :-1], usual.state[COMPETITION].edge_attr, atol=1e-5
        )


def test_an_own_reward_is_the_one_that_is_learned_from(fjsp):
    rewards = "tests.own_code.makespan_reward", "makespan", "least_bound"
    own, same, other = (
        fjsp_pyg.train([*QUICK, f"env.reward={reward}"]).weights["critic.linears.0.weight"] for reward in rewards
    )
    assert np.abs(own - same).max() < 1e-5 < np.abs(own - other).max()


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ("algorithm=group_ppo env.reward=makespan", "env.reward has no effect with algorithm=group_ppo"),
        ("model=hgnn +model.heads=2", "model.heads has no effect with HGNN"),
        ("model.depth=1 model.width=8", "model.width has no effect"),
        ("experiment=quick data=sd2 init=daniel-sd2", "no effect with init"),
        ("model.operation_layer._target_=tests.own_code.MixesStates", "depend on the other states"),
    ],
)
def test_a_setting_that_would_mislead_is_reported(fjsp, overrides, words):
    assert words in fjsp("train", *overrides.split(), *QUICK).err


@pytest.mark.parametrize(
    "overrides",
    ["experiment=paper", "model=hgnn algorithm=group_ppo", "algorithm=group_ppo init=sequential", "data.kinds={sd1:1}"],
)
def test_a_usual_run_has_no_warning(fjsp, overrides):
    outcome = fjsp("train", *overrides.split(), *QUICK)
    assert (outcome.status, "warning" in outcome.err) == (0, False)


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("model.operation_layer._target_=tests.own_code.Fails", "own_code.py, line"),
        ("model.operation_layer._target_=tests.own_code.GivesNan", "GivesNan returned a NaN"),
        ("env.own_machine_features=[tests.own_code.too_short]", "one number for each of the shop's 3 machines"),
    ],
)
def test_a_fault_in_own_code_is_put_down_to_it(fjsp, override, words):
    assert fjsp("train", override, *QUICK, "hydra.run.dir=run").refused(words)
    assert words in json.loads(Path("run/status.json").read_text())["error"]


def test_own_code_is_found_after_hydra_has_changed_the_folder(fjsp):
    Path("elsewhere.py").write_text((ROOT / "docs/examples/gated.py").read_text())
    assert (
        fjsp("train", "model.operation_layer._target_=elsewhere.GatedMean", "hydra.job.chdir=true", *QUICK).status == 0
    )


def test_a_run_keeps_its_own_code_and_notices_a_change_that_matters(fjsp):
    def edit(module, text):
        Path(f"{module}.py").write_text(text)
        for each in ("kept", "kept_helper"):
            sys.modules.pop(each, None)
        shutil.rmtree("__pycache__", ignore_errors=True)

    feature = "from kept_helper import SCALE\n\ndef feature(shop, partial):\n    return SCALE * partial.end\n"
    edit("kept_helper", "SCALE = 0.01\n")
    edit("kept", feature)
    train = "train", *QUICK, "env.own_operation_features=[kept.feature]", "resume=true", "hydra.run.dir=run"
    solve = "solve", EXAMPLE, "--method", "policy", "--policy", "run/best.safetensors", "--allow-code"
    assert fjsp(*train).status == 0
    assert Path("run/code/kept.py").read_text() == feature
    edit("kept", f"import os\n# a comment\n{feature}\ndef another():\n    return os.sep\n")
    assert (fjsp(*train).status, "warning" in fjsp(*solve).err) == (0, False)
    edit("kept_helper", "SCALE = 0.02\n")
    assert fjsp(*train).refused("another version of kept.feature")
    assert "another version of kept.feature" in fjsp(*solve).err
    assert Path("run/code/kept_helper.py").read_text() == "SCALE = 0.01\n"


def test_a_folder_in_use_is_refused(fjsp):
    with Job({}, [], Path("run"), 1).locked():
        assert fjsp("train", *QUICK, "hydra.run.dir=run").refused("in use")
    assert not Path("run/status.json").exists()


def test_a_requeued_job_removes_its_own_marker_where_the_file_system_has_no_locks(fjsp, monkeypatch):
    monkeypatch.setattr(filelock, "FileLock", filelock.SoftFileLock)
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    with Job({}, [], Path("run"), 1).locked():
        pass
    Path("run/.lock").write_text("1\nanother-node\n")  # as a run leaves it that is killed
    monkeypatch.setenv("SLURM_RESTART_COUNT", "1")
    monkeypatch.setenv("SLURM_JOB_ID", "8")
    assert fjsp("train", *QUICK, "hydra.run.dir=run").refused("in use")
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    assert fjsp("train", *QUICK, "hydra.run.dir=run").status == 0


def test_a_nodes_processes_take_its_gpus_in_turn(monkeypatch):
    monkeypatch.setenv("LOCAL_RANK", "3")
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setattr(torch, "zeros", lambda *_, device: torch.ones(1))
    assert [str(find_device(name)) for name in ("cuda", "cuda:0", "cpu")] == ["cuda:1", "cuda:0", "cpu"]


@pytest.mark.parametrize(("line", "word"), [("fjsp tr", "train"), ("fjsp train experiment=pa", "experiment=paper")])
def test_tab_completion(fjsp, monkeypatch, line, word):
    monkeypatch.setenv("COMP_LINE", line)
    assert fjsp("-sc", "query=bash").out.split() == [word]
    assert subprocess.run(["bash", "-n"], input=fjsp("train", "-sc", "install=bash").out, text=True).returncode == 0


TORCHRUN = [
    sys.executable,
    "-m",
    "torch.distributed.run",
    "--standalone",
    "--local-addr=127.0.0.1",
    "--nproc-per-node=2",
]
DRIFTS_AND_DIES = """
import os, sys, torch
from fjsp_pyg.cli.main import main
from fjsp_pyg.training.soap import SOAP

step, steps = SOAP.step, []

def faulty_step(self):
    step(self)
    if os.environ["RANK"] == "1":
        self.param_groups[0]["params"][0].data += 0.01  # as if this processor rounded differently
        steps.append(1)
        if len(steps) == 14 and os.environ["TORCHELASTIC_RESTART_COUNT"] == "0":
            os._exit(1)

SOAP.step = faulty_step
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.slow
def test_processes_that_drift_and_are_restarted_end_with_the_weights_of_one(fjsp):
    settings = "trainer.episodes=6", "trainer.validate_every=2", "algorithm.optimiser=soap", "env.dispatch=many"
    assert fjsp("train", *QUICK, *settings, "hydra.run.dir=alone").status == 0
    Path("faulty.py").write_text(DRIFTS_AND_DIES)
    line = [*TORCHRUN, "--max-restarts=1", "faulty.py", "train", *QUICK, *settings, "hydra.run.dir=both"]
    done = subprocess.run(line, env=os.environ | {"GLOO_SOCKET_IFNAME": "lo"}, capture_output=True, timeout=400)
    assert done.returncode == 0, done.stderr.decode()
    assert same_weights(weights_in("alone"), weights_in("both"))


@pytest.mark.slow
def test_two_processes_are_one_run_that_resumes_alone_after_one_is_killed(fjsp):
    arguments = ["train", *QUICK_TRAINING, "trainer.episodes=40", "trainer.validate_every=2"]
    assert fjsp(*arguments, "wandb.mode=disabled", "hydra.run.dir=alone").status == 0
    environment = os.environ | {"GLOO_SOCKET_IFNAME": "lo"}
    with subprocess.Popen(
        [*TORCHRUN, "-m", "fjsp_pyg", *arguments], env=environment, stderr=subprocess.DEVNULL
    ) as launcher:
        while launcher.poll() is None and not any(
            len(path.read_text().splitlines()) > 8 for path in Path().glob("runs/*/metrics.csv")
        ):
            time.sleep(0.01)
        psutil.Process(launcher.pid).children()[-1].kill()
        assert launcher.wait(200) != 0
    (folder,) = Path("runs").iterdir()
    assert len(list(folder.glob("wandb/offline-run-*"))) == 1
    assert fjsp_pyg.load_policy(folder / "best.safetensors").training["processes"] == 2
    assert fjsp(*arguments, "wandb.mode=disabled", "resume=true", f"hydra.run.dir={folder}").status == 0
    assert same_weights(weights_in("alone"), weights_in(folder))


@pytest.mark.slow
def test_training_and_evaluating_load_nothing_from_planning(tmp_path):
    program = f"""
import sys, fjsp_pyg
fjsp_pyg.train({[*QUICK_TRAINING, "trainer.episodes=1", "wandb.mode=disabled"]}, folder="run")
fjsp_pyg.evaluate(["sets=[sd2:4x3]", "count=1", "dynamic.breakdowns=1", "progress=false"], folder="results")
print([name for name in sys.modules if name.startswith("fjsp_pyg.planning")])
"""
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert printed.splitlines()[-1] == "[]"
