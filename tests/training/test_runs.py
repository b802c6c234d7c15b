import json
import os
import re
import shutil
import subprocess
import time
from pathlib import Path

import pandas
import pytest
import torch
from hydra.version import VersionBase

from fjsp_pyg import generate, load_policy, train
from fjsp_pyg.tracking import WandbConfig, require_wandb_key
from fjsp_pyg.training.checkpoint import Checkpoint
from tests.helpers import COMMAND, FORMATS, QUICK_TRAINING, ROOT, configs, offline_records, run_command, same_weights

QUICK = ["train", *QUICK_TRAINING, "wandb.mode=disabled", "trainer.validate_every=2"]


def final_state(folder):
    return Checkpoint.load(Path(folder) / "checkpoint.safetensors").tensors


@pytest.mark.slow
def test_a_killed_run_resumes_and_ends_as_one_left_alone(fjsp):
    arguments = [*QUICK, "trainer.episodes=60", "algorithm.redraw_every=7"]
    assert fjsp(*arguments, "hydra.run.dir=alone", "trainer.threads=1").status == 0
    metrics = Path("killed/metrics.csv")
    with subprocess.Popen([*COMMAND, *arguments, "hydra.run.dir=killed"]) as process:
        while process.poll() is None and not (metrics.exists() and len(metrics.read_text().splitlines()) > 10):
            time.sleep(0.01)
        process.kill()
    assert 0 < Checkpoint.load(Path("killed/checkpoint.safetensors")).progress.episode < 60
    assert fjsp(*arguments, "hydra.run.dir=killed", "resume=true").status == 0
    assert same_weights(final_state("alone"), final_state("killed"))
    alone, killed = (pandas.read_csv(f"{run}/metrics.csv") for run in ("alone", "killed"))
    assert alone.drop(columns=["seconds", "steps_per_second"]).equals(
        killed.drop(columns=["seconds", "steps_per_second"])
    )


@pytest.mark.slow
def test_soap_resumes_with_its_whole_state(fjsp):
    arguments = [*QUICK, "algorithm.optimiser=soap", "algorithm.epochs=8", "resume=true"]
    for folder, episodes in (("alone", 4), ("paused", 2), ("paused", 4)):
        assert fjsp(*arguments, f"trainer.episodes={episodes}", f"hydra.run.dir={folder}").status == 0
    assert final_state("alone")["adam/actor.linears.0.weight/column_covariance"].any()
    assert same_weights(final_state("alone"), final_state("paused"))


def test_an_existing_run_is_neither_replaced_nor_resumed_with_other_settings(fjsp):
    arguments = [*QUICK, "trainer.episodes=2", "hydra.run.dir=run"]
    assert "has no checkpoint to resume" in fjsp(*arguments, "resume=true").err
    before = {path: path.read_bytes() for path in Path("run").rglob("*.*") if path.is_file()}
    assert fjsp(*arguments, "seed=1").refused("resume=true")
    assert fjsp(*arguments, "seed=1", "resume=true").refused("seed=0, not 1")
    assert fjsp(*arguments, "+data.kinds.sd1=5", "resume=true").refused("without data.kinds.sd1")
    assert fjsp(*arguments, "objective=flow_time", "resume=true").refused("objective=makespan")
    assert before == {path: path.read_bytes() for path in before}


def test_a_run_resumes_after_the_policy_that_it_started_from_was_replaced(fjsp):
    train = "train", *QUICK_TRAINING, "init=start.safetensors", "wandb.mode=disabled", "hydra.run.dir=run"
    shutil.copy(FORMATS / "run_v1/best.safetensors", "start.safetensors")
    first = load_policy("start.safetensors")
    assert fjsp(*train, "trainer.episodes=1").status == 0
    load_policy().save("start.safetensors")
    assert fjsp(*train, "trainer.episodes=2", "resume=true").status == 0
    resumed = load_policy("run/best.safetensors")
    assert (resumed.model, resumed.training["episodes"]) == (first.model, 2)
    assert resumed.training["parent"] == first.training


def test_a_checkpoint_of_format_version_1_resumes(fjsp):
    shutil.copytree(FORMATS / "run_v1", "run")
    model = "model.heads=1", "model.width=4", "model.out_width=4", "model.head_widths=[4]"
    resume = "train", *QUICK_TRAINING, *model, "wandb.mode=disabled", "hydra.run.dir=run", "resume=true"
    assert fjsp(*resume, "trainer.episodes=3", "algorithm.optimiser=soap").refused("algorithm.optimiser=adam")
    assert fjsp(*resume, "trainer.episodes=3").status == 0
    assert pandas.read_csv("run/metrics.csv")["episode"].tolist() == [0, 1, 2, 3]
    assert final_state("run")["adam/actor.linears.0.weight/step"] == 3 * 4


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides",
    [
        "experiment=paper data=sd1",
        "experiment=paper env=paper_text",
        "experiment=paper env.actions=active env.reward=makespan env.without=[pair.waits] model.pooling=max",
        "experiment=quick",
        "experiment=job_shop",
        "algorithm=group_ppo init=daniel-sd2",
        "model=hgnn",
        "model=hgnn algorithm=group_ppo",
        "model=hgnn algorithm=imitation algorithm.moves=50",
        "algorithm=group_ppo data=plants init=plant",
        "experiment=hgnn_quick",
        "model/operation_layer=gatv2 model/machine_layer=mean",
    ],
)
def test_every_experiment_trains_a_policy_that_solves(fjsp, overrides):
    assert fjsp(*QUICK, *overrides.split(), "trainer.episodes=2", "hydra.run.dir=run").status == 0
    state = final_state("run")
    assert any(moment.any() for key, moment in state.items() if key.endswith("exp_avg"))
    outcome = fjsp("solve", FORMATS / "shop.csv", "--method", "policy", "--policy", "run/best.safetensors", "--json")
    assert json.loads(outcome.out)["method"] == "policy"
    start = "run/start"  # the same run with a rate that moves nothing
    assert (
        fjsp(*QUICK, *overrides.split(), "trainer.episodes=1", "algorithm.lr=1e-30", f"hydra.run.dir={start}").status
        == 0
    )
    moved = [
        key for key, weight in final_state(start).items() if key.startswith("network/") and (weight != state[key]).any()
    ]
    assert any("encoder" in key for key in moved)
    assert any("actor" in key for key in moved)


def test_the_paper_experiment_has_the_classes_defaults_in_all_eight_settings():
    from fjsp_pyg.env import EnvConfig
    from fjsp_pyg.nn import ModelConfig

    for data in ("sd1", "sd2"):
        for size in ("10x5", "20x5", "15x10", "20x10"):
            assert configs("experiment=paper", f"data={data}", f"size={size}") == (ModelConfig(), EnvConfig())


@pytest.mark.slow
@pytest.mark.parametrize("experiment", ["finetune", "specialise"])
def test_fine_tuning_starts_from_the_policy_and_keeps_its_history(fjsp, experiment):
    fjsp("generate", "specialists", "4x3", "--count", 6, "--out", "shops")
    arguments = "train", f"experiment={experiment}", "data.path=shops", "trainer.episodes=2", "wandb.mode=disabled"
    assert fjsp(*arguments, "hydra.run.dir=run").status == 0
    tuned, default = load_policy("run/best.safetensors"), load_policy()
    assert (tuned.model, tuned.training["parent"]["best"]) == (default.model, default.training["best"])
    assert fjsp(*arguments, "hydra.run.dir=run", "resume=true").status == 0
    generate("sd2", 2, 2).write(next(Path("shops").iterdir()))
    assert fjsp(*arguments, "hydra.run.dir=run", "resume=true").refused("other shops")
    assert fjsp(*arguments, "model.depth=2").refused("model.depth=2 would have no effect")
    Path("shops/bad.fjs").write_text("1 1\n")
    assert fjsp(*arguments).refused("bad.fjs")


def test_the_plant_policy_is_fine_tuned_on_a_folder_of_real_shops_without_a_warning(fjsp):
    fjsp("generate", "plant", "6x4", "--count", 6, "--out", "shops")
    settings = "data.path=shops", "init=plant", "objective=tardiness", "trainer.episodes=1", "wandb.mode=disabled"
    outcome = fjsp("train", "experiment=specialise", *settings, "hydra.run.dir=run")
    assert (outcome.status, "warning" in outcome.err) == (0, False)
    assert load_policy("run/best.safetensors").env == load_policy("plant").env


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("trainer.epsiodes=3", "no key trainer.epsiodes"),
        ("+trainer.epsiodes=3", "Did you mean trainer.episodes?"),
        ("trainer.episodes=0", "trainer.episodes is 0"),
        ("algorithm.lr=fast", "algorithm.lr"),
        ("data.jobs=[5,2]", "data.jobs"),
        ("data=sd3", "sd3"),
        ("data=folder", "data.path needs a value"),
        ("model=relative", "critic"),
        ("model.operation_layer=gatv2", "model/operation_layer=NAME"),
        ("model.operation_layer._target_=nowhere.Layer", "cannot be imported"),
        ("device=abacus", "device"),
        ("init=Tür (2).safetensors", "inner quotes"),
        ("seed=1,2", "-m"),
        ("seed=${nothing}", "nothing"),
        ("~trainer", "trainer"),
        ("hydra.run.dir=/dev/null/run", "cannot be written"),
    ],
)
def test_a_bad_config_gets_one_message(fjsp, override, words):
    assert fjsp("train", override).refused(words)


@pytest.mark.slow
def test_online_without_a_key_fails_at_once(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "WANDB_API_KEY"} | {"NETRC": "none"}
    assert run_command("train", "wandb.mode=online", cwd=tmp_path, env=environment).refused("wandb login")


def test_asking_for_online_once_does_not_stick(monkeypatch):
    monkeypatch.setattr("wandb.login", lambda **_: True)
    require_wandb_key(WandbConfig("online", "project", None, None))
    assert os.environ["WANDB_MODE"] == "offline"


def test_a_run_under_an_agent_takes_its_id_its_arguments_and_goes_online(fjsp, monkeypatch):
    monkeypatch.setenv("WANDB_SWEEP_ID", "sweep")
    monkeypatch.setenv("WANDB_RUN_ID", "given")
    assert fjsp(*QUICK, "--trainer.episodes=1", "--seed=5", "hydra.run.dir=run").status == 0
    progress = Checkpoint.load(Path("run/checkpoint.safetensors")).progress
    assert (progress.run_id, progress.recipe["seed"]) == ("given", 5)
    monkeypatch.delenv("WANDB_MODE")
    assert "mode: online" in fjsp("train", "--cfg", "job").out


def test_training_leaves_its_callers_threads_and_hydra_as_they_were(fjsp, monkeypatch):
    monkeypatch.setattr(VersionBase.instance(), "version_base", "the caller's")
    torch.set_num_threads(3)
    train([*QUICK[1:], "trainer.episodes=1"])
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    assert (threads, VersionBase.instance().getbase()) == (3, "the caller's")


@pytest.mark.slow
def test_each_job_of_a_sweep_has_its_own_wandb_run(fjsp):
    assert fjsp("train", *QUICK_TRAINING, "trainer.episodes=2", "seed=3,4", "-m", "hydra.sweep.dir=study").status == 0
    jobs = [offline_records(f"study/{job}") for job in (0, 1)]
    runs = [job["run"][0] for job in jobs]
    assert [(run["run_group"], run["config"]["update"]["seed"]) for run in runs] == [("study", 3), ("study", 4)]
    assert runs[0]["run_id"] != runs[1]["run_id"]
    logged = {key for row in jobs[0]["history"] for key in row["item"]}
    assert {
        "policy_loss",
        "value_loss",
        "kl",
        "clip_fraction",
        "explained_variance",
        "steps_per_second",
        "gantt.path",
    } < logged
    makespans = [
        row["item"]["validation_makespan"] for row in jobs[0]["history"] if "validation_makespan" in row["item"]
    ]
    assert makespans == pandas.read_csv("study/0/metrics.csv")["validation_makespan"].dropna().tolist()
    assert "best.safetensors" in json.dumps(jobs[0]["artifact"])


def test_a_resumed_offline_run_keeps_its_episodes_its_labels_and_each_artifact(fjsp, monkeypatch):
    monkeypatch.setenv("WANDB_PROJECT", "mine")
    arguments = "train", *QUICK_TRAINING, "wandb.tags=[a,b]", "wandb.name=first", "hydra.run.dir=run", "resume=true"
    assert fjsp(*arguments, "trainer.episodes=2").status == 0
    first = Path("run/best.safetensors").read_bytes()
    assert fjsp(*arguments, "trainer.episodes=4").status == 0
    records = offline_records("run")
    assert [records["run"][0][key] for key in ("project", "display_name", "tags")] == ["mine", "first", ["a", "b"]]
    assert {row["item"]["episode"] for row in records["history"]} == set(range(5))
    assert Path("run/wandb/policy-2/best.safetensors").read_bytes() == first


def test_the_layer_in_the_docs_trains_solves_and_evaluates_as_they_say(fjsp):
    page = (ROOT / "docs/ablations.md").read_text()
    source = (ROOT / "docs/examples/gated.py").read_text()
    assert source in page
    Path("gated.py").write_text(source)
    shutil.copy(FORMATS / "shop.csv", "shop.csv")
    train, solve, evaluate = (line.split()[1:] for line in re.findall(r"^fjsp .*runs/gated.*", page, re.MULTILINE))
    assert fjsp(*train, *QUICK[1:], "trainer.episodes=2").status == 0
    assert (
        "encoder.operation_blocks.0.layer.gate.weight"
        in load_policy("runs/gated/best.safetensors", allow_code=True).weights
    )
    assert fjsp(*(word for word in solve if word != "--allow-code")).refused("gated.GatedMean", "--allow-code")
    assert "Makespan" in fjsp(*solve).out
    assert "runs/gated/best.safetensors" in fjsp(*evaluate, "count=2").out
