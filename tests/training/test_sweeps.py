import json
import os
import signal
import subprocess
import time
from pathlib import Path

import pandas
import psutil
import pytest
import yaml

from fjsp_pyg import load_policy, train
from fjsp_pyg.engine.jit.threads import available_cores
from fjsp_pyg.training.checkpoint import Checkpoint
from tests.helpers import COMMAND, QUICK_TRAINING, run_command, same_weights

SWEEP = ["train", "-m", *QUICK_TRAINING, "wandb.mode=disabled", "hydra.sweep.dir=sweep"]


def status(job):
    return json.loads(Path(f"sweep/{job}/status.json").read_text())


@pytest.mark.parametrize("launcher", ["basic", pytest.param("joblib", marks=pytest.mark.slow)])
def test_a_failed_job_is_marked_and_the_others_finish(fjsp, launcher):
    arguments = [*SWEEP, f"hydra/launcher={launcher}", "trainer.episodes=2", "model.depth=1,0,2"]
    outcome = fjsp(*arguments) if launcher == "basic" else run_command(*arguments)
    assert (outcome.status, "Traceback" in outcome.err) == (2, False)
    assert [status(job)["status"] for job in range(3)] == ["finished", "failed", "finished"]
    assert "model.depth is 0" in status(1)["error"]
    assert load_policy("sweep/2/best.safetensors").training["threads"] == (
        available_cores() if launcher == "basic" else 1
    )


def test_the_entry_point_returns_the_validation_makespan_to_hydra(fjsp):
    from fjsp_pyg.cli.train import train as train_job
    from fjsp_pyg.experiments.hydra_app import launch

    returned = []
    launch(lambda config: returned.append(train_job(config)), "train", [*SWEEP[1:], "trainer.episodes=2"])
    assert returned == [pandas.read_csv("sweep/0/metrics.csv")["validation_makespan"].min()]


@pytest.mark.slow
def test_a_job_that_submitit_requeues_resumes_from_its_checkpoint(fjsp):
    settings = ["trainer.episodes=80", "trainer.validate_every=2"]
    metrics = Path("sweep/0/metrics.csv")
    with subprocess.Popen([*COMMAND, *SWEEP, *settings, "hydra/launcher=submitit_local"]) as launcher:
        while launcher.poll() is None and not (metrics.exists() and len(metrics.read_text().splitlines()) > 10):
            time.sleep(0.01)
        first_rows = metrics.read_text().splitlines()[:5]
        (controller,) = psutil.Process(launcher.pid).children()
        (job,) = controller.children()
        os.kill(job.pid, signal.SIGUSR2)  # the notice of pre-emption
        assert launcher.wait(300) == 0
    assert "Requeued" in "".join(path.read_text() for path in Path("sweep/.submitit").rglob("*log.*"))
    assert metrics.read_text().splitlines()[:5] == first_rows  # with their times, so they were not run again
    assert fjsp("train", *QUICK_TRAINING, *settings, "wandb.mode=disabled", "hydra.run.dir=alone").status == 0
    assert same_weights(
        *(Checkpoint.load(Path(run) / "checkpoint.safetensors").tensors for run in ("alone", "sweep/0"))
    )


def test_the_slurm_launcher_composes(fjsp):
    config = yaml.safe_load(fjsp("train", "hydra/launcher=submitit_slurm", "--cfg", "hydra").out)
    assert config["hydra"]["launcher"]["_target_"].endswith("SlurmLauncher")


def test_a_sweep_becomes_a_table_over_seeds_and_curves(fjsp):
    for job, (depth, makespan) in enumerate([(1, 10), (1, 12), (1, 14), (2, 7), (2, None)]):
        folder = Path(f"sweep/{job}")
        folder.mkdir(parents=True)
        overrides = ["data=sd1", f"model.depth={depth}", f"seed={job}"]
        state = {
            "status": "finished" if makespan else "failed",
            "overrides": overrides,
            "validation_makespan": makespan,
        }
        (folder / "status.json").write_text(json.dumps(state))
        (folder / "metrics.csv").write_text(f"episode,validation_makespan\n0,20\n1,\n2,{makespan}\n")
    outcome = fjsp("report", "sweep")
    table = pandas.read_csv("sweep/report.csv")
    assert table[["variant", "seeds", "mean", "unfinished"]].values.tolist() == [
        ["model.depth=1", 3, 12, 0],
        ["model.depth=2", 1, 7, 1],
    ]
    assert table["confidence_95"][0] == pytest.approx(4.303 * 2 / 3**0.5, rel=1e-3)
    assert "sweep/4: is left out" in outcome.err
    assert Path("sweep/curves.png").read_bytes().startswith(b"\x89PNG")
    assert fjsp("report", "elsewhere").refused("no training jobs")


def test_a_repeated_seed_counts_once(fjsp):
    for job, overrides in enumerate([["seed=1"], ["seed=1", "resume=true"], [], ["seed=0"]]):
        (folder := Path(f"sweep/{job}")).mkdir(parents=True)
        (folder / "status.json").write_text(
            json.dumps({"status": "finished", "overrides": overrides, "validation_makespan": 9})
        )
        (folder / "metrics.csv").write_text("episode,validation_makespan\n0,9\n")
    assert fjsp("report", "sweep").err.count("repeats seed") == 2
    assert pandas.read_csv("sweep/report.csv")["seeds"].tolist() == [2]


@pytest.mark.slow
def test_a_sweep_that_is_given_more_seeds_runs_only_those(fjsp):
    sweep = *SWEEP, "trainer.episodes=2", "algorithm.lr=0.01"
    assert fjsp(*sweep, "model.depth=1,2", "seed=0").status == 0
    before = {path: path.stat().st_mtime_ns for path in Path("sweep").glob("*/*.safetensors")}
    assert fjsp(*sweep, "model.depth=1,2", "seed=0,1").err.count("has finished already") == 2
    assert before == {path: path.stat().st_mtime_ns for path in before}
    found = [status(job)["overrides"][-2:] for job in range(4)]
    assert found == [[f"model.depth={depth}", f"seed={seed}"] for seed in (0, 1) for depth in (1, 2)]
    assert fjsp(*SWEEP, "trainer.episodes=3", "algorithm.lr=0.01", "resume=true", "model.depth=2", "seed=1").status == 0
    assert load_policy("sweep/3/best.safetensors").training["episodes"] == 3


def write_run(folder, overrides, **facts):
    Path(folder).mkdir(parents=True)
    state = {"status": "finished", "overrides": overrides, "validation_makespan": 9} | facts
    Path(folder, "status.json").write_text(json.dumps(state))
    Path(folder, "metrics.csv").write_text("episode,validation_makespan\n0,9\n")


def test_a_report_pools_folders_and_ranks_nothing_that_cannot_be_compared(fjsp):
    write_run("monday/0", ["data=sd1", "seed=0"], validation_shops="a", validation_makespan=10)
    write_run("friday/0", ["data=sd1", "seed=1"], validation_shops="a", validation_makespan=12)
    write_run("friday/1", ["data=sd1", "seed=2"], validation_shops="a", episode=0)
    write_run("friday/2", ["data=sd2"], validation_shops="b", validation_makespan=400, weights="same")
    write_run("friday/3", ["data=sd2", "env.window=99"], validation_shops="b", weights="same")
    outcome = fjsp("report", "monday", "friday", "--out", "both")
    table = pandas.read_csv("both/report.csv")[["variant", "seeds", "mean", "untrained", "validation_set"]]
    assert table.values.tolist()[:2] == [["data=sd1", 2, 11, 1, 1], ["data=sd2", 1, 400, 0, 2]]
    assert "makespan, set 2" in outcome.out
    assert "different sets" in outcome.err
    assert table.variant[2] == "data=sd2 env.window=99 [same weights as data=sd2]"
    assert Path("both/curves.pdf").read_bytes().startswith(b"%PDF")


def test_a_later_stage_is_grouped_by_the_settings_of_the_stage_before(fjsp):
    quick = *QUICK_TRAINING, "wandb.mode=disabled", "trainer.episodes=1", "trainer.select=last"
    for depth, seed in ((1, 0), (1, 1), (2, 0)):
        train([*quick, f"model.depth={depth}", f"seed={seed}"], folder=f"first/{depth}{seed}")
        train([*quick, f"init=first/{depth}{seed}/best.safetensors", f"seed={seed}"], folder=f"then/{depth}{seed}")
    assert fjsp("report", "then").status == 0
    table = pandas.read_csv("then/report.csv")[["variant", "seeds"]]
    assert table.values.tolist() == [["init.model.depth=1", 2], ["init.model.depth=2", 1]]
