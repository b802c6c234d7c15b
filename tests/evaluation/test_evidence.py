"""A table is evidence, or it is not printed as such."""

import json
import shutil
import socket
from pathlib import Path

import numpy as np
import pandas
import pytest

from fjsp_pyg import generate, load_policy
from fjsp_pyg.evaluation.config import EvaluateConfig, Trained
from fjsp_pyg.evaluation.means import means_of
from fjsp_pyg.evaluation.sweep import Stage, read_sweeps
from fjsp_pyg.experiments.hydra_app import compose
from tests.helpers import QUICK_TRAINING, offline_records

BRIEF = [*QUICK_TRAINING, "trainer.episodes=1", "trainer.select=last", "wandb.mode=disabled"]
EVALUATE = "evaluate", "count=4", "methods=[policy]", "hydra.run.dir=out", "progress=false"
SHOPS, TRIALS = 12, 400


def p_between_equal_recipes(config, rng, seeds, children):
    """Costs have the luck of a first stage's seed, of the second's, of the shop, and of all three together."""
    entrants, records, shop_luck = [], [], rng.normal(size=SHOPS)
    for label, count in zip("AB", seeds):
        for parent, luck in enumerate(rng.normal(size=count)):
            for child in range(children):
                lineage = Stage(str(parent), label), Stage(str(child), label)
                entrants.append(Trained("policy", label, "best", seed=f"{parent}/{child}", lineage=lineage))
                costs = 100 + luck + 0.1 * rng.normal() + shop_luck + 0.3 * rng.normal(size=SHOPS)
                records += [{"method": label, "set": "sd2:10x5", "seed": entrants[-1].seed, "cost": c} for c in costs]
    return means_of(config, entrants, records, "A")[1].p


@pytest.mark.parametrize(("seeds", "children"), [((2, 2), 1), ((5, 5), 1), ((2, 8), 1), ((3, 3), 3)])
def test_equal_recipes_are_called_different_at_most_one_time_in_twenty(seeds, children):
    config, rng = EvaluateConfig.from_dict(compose("evaluate", []).config), np.random.default_rng(0)
    findings = sum(p_between_equal_recipes(config, rng, seeds, children) < 0.05 for _ in range(TRIALS))
    assert findings / TRIALS <= 0.05 + 2 * (0.05 * 0.95 / TRIALS) ** 0.5
    assert p_between_equal_recipes(config, rng, (1, 5), children) is None


def test_one_seed_gives_no_p_value_in_any_output(fjsp):
    assert fjsp("train", "-m", *BRIEF, "model.depth=1,2", "hydra.sweep.dir=runs").status == 0
    files = "policies=[runs/0/best.safetensors,runs/1/best.safetensors]", "baseline=runs/1/best.safetensors"
    for choice in (("policies=[runs]", "baseline=2"), files):
        assert fjsp(*EVALUATE, *choice).status == 0
        summary, latex = pandas.read_csv("out/summary.csv"), Path("out/comparison.tex").read_text()
        assert summary.change.notna().any()
        assert summary[["p", "p_corrected", "change_confidence_95"]].isna().all(axis=None)
        assert "is no evidence" in latex
        assert "\\pm" not in latex


def test_runs_are_grouped_by_their_resolved_config(fjsp):
    Path("mine/experiment").mkdir(parents=True)
    sweep = "train", "-m", "--config-dir", "mine", "experiment=idea", *BRIEF, "hydra.sweep.dir=runs"
    for depth, seeds in ((1, "seed=0,1"), (2, "seed=2,3")):
        Path("mine/experiment/idea.yaml").write_text(f"# @package _global_\nmodel:\n  depth: {depth}\n")
        assert fjsp(*sweep, seeds).status == 0
    variants = read_sweeps([Path("runs")])
    assert {name: [run.seed for run in runs] for name, runs in variants.items()} == {
        "model.depth=1": ["0", "1"],
        "model.depth=2": ["2", "3"],
    }


@pytest.mark.slow
def test_a_second_stage_counts_the_seeds_of_its_first(fjsp):
    assert fjsp("train", "-m", *BRIEF, "seed=0,1", "hydra.sweep.dir=first").status == 0
    parents = "init=first/0/best.safetensors,first/1/best.safetensors"
    assert fjsp("train", "-m", *BRIEF, parents, "seed=0,1", "hydra.sweep.dir=second").status == 0
    assert fjsp(*EVALUATE, "policies=[second]").status == fjsp("report", "second").status == 0
    assert set(pandas.read_csv("out/results.csv").seed) == {"0/0", "0/1", "1/0", "1/1"}
    assert list(pandas.read_csv("out/summary.csv").seeds) == list(pandas.read_csv("second/report.csv").seeds) == [2]


@pytest.fixture
def tuned(fjsp, tmp_path):
    """A run on shops of the user's, by absolute paths. Its steps are too small to improve on its start."""
    Path("secret").mkdir()
    for seed in range(3):
        generate("sd2", 4, 3, seed=seed).write(f"secret/{seed}.fjs")
    load_policy("sequential").save(tmp_path / "secret.safetensors")
    settings = f"data.path={tmp_path}/secret", f"init={tmp_path}/secret.safetensors", "algorithm.lr=1e-12"

    def train(*more):
        brief = "trainer.episodes=1", "algorithm.instances=2", "trainer.progress=false"
        assert fjsp("train", "experiment=finetune", *settings, *brief, "hydra.run.dir=run", *more).status == 0
        return load_policy("run/best.safetensors")

    return train


def test_seen_shops_are_refused_or_else_marked_everywhere_as_an_untrained_policy_is(fjsp, tuned):
    tuned("wandb.mode=disabled")
    evaluate = *EVALUATE, "policies=[run]", "sets=[secret]"
    assert fjsp(*evaluate).refused("no test of it", "allow=[seen_shops]")
    outcome = fjsp(*evaluate, "allow=[seen_shops]")
    outputs = [outcome.out, *(path.read_text() for path in Path("out").glob("[rs]*.*"))]
    assert len(outputs) == 5
    assert all("seen in training" in text and "untrained" in text and "textbf" not in text for text in outputs)


def test_fine_tuning_keeps_the_temperature_of_its_start(tuned):
    assert tuned("wandb.mode=disabled").temperature == load_policy("sequential").temperature != 1


@pytest.mark.parametrize("is_asked", [False, True])
def test_a_policy_and_a_wandb_run_say_where_they_come_from_only_if_asked(tuned, is_asked):
    tuned(f"provenance={is_asked}")
    assert (b"secret" in Path("run/best.safetensors").read_bytes()) == is_asked
    records = offline_records("run")
    del records["artifact"]  # it tells `wandb sync` where the file lies, and is not uploaded
    assert ("secret" in json.dumps(records)) == is_asked
    assert (f'"{socket.gethostname()}"' in json.dumps(records)) == is_asked
    assert (str(Path.cwd()) in json.dumps(records)) == is_asked
    assert bool(list(Path("run/wandb").rglob("requirements.txt"))) == is_asked


def test_an_evaluation_logs_no_path_to_wandb(fjsp, tmp_path):
    Path("secret").mkdir()
    generate("sd2", 4, 3).write("secret/1.fjs")
    load_policy().save("secret.safetensors")
    assert fjsp(*EVALUATE, "sets=[secret]", "policies=[secret.safetensors]", "wandb.mode=offline").status == 0
    logged = [json.dumps(offline_records("out")["run"]), *map(Path.read_text, Path("out/wandb").rglob("*.table.json"))]
    assert len(logged) > 1
    assert not any("secret" in text or str(tmp_path) in text for text in logged)


def test_a_bundled_policy_can_be_the_baseline_whether_or_not_it_is_listed(fjsp):
    for policies in ("[default,daniel-sd2]", "[daniel-sd2]"):
        shutil.rmtree("out", ignore_errors=True)
        assert fjsp(*EVALUATE, f"policies={policies}", "baseline=default").status == 0
        assert pandas.read_csv("out/summary.csv").dropna(subset="p").method.tolist() == ["policy, daniel-sd2"]


@pytest.mark.parametrize(
    ("own", "unread", "read"),
    [
        ("model.architecture=tests.own_code.Flat", "model.depth=3", "model.out_width=4"),
        ("model.architecture=tests.own_code.Flat", "env.chain=both", "env.window=2"),
        ("algorithm.name=tests.own_code.StandsStill", "algorithm.epochs=3", "algorithm.lr=0.1"),
    ],
)
def test_an_override_that_an_own_part_never_reads_is_an_error(fjsp, own, unread, read):
    train = "train", *BRIEF, own, read
    assert fjsp(*train, unread).refused(unread.partition("=")[0], "allow=[unread_settings]")
    assert fjsp(*train).status == fjsp(*train, unread, "allow=[unread_settings]").status == 0


def test_a_tag_that_wandb_would_refuse_is_one_line(fjsp):
    assert fjsp("train", f"wandb.tags=[{'x' * 65}]").refused("64 characters")
