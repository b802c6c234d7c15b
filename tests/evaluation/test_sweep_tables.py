import json
import re
from pathlib import Path

import numpy as np
import pandas
import pytest
from scipy import stats

from fjsp_pyg import generate, solve
from fjsp_pyg.evaluation.statistics import difference, holm, mean_of
from tests.helpers import QUICK_TRAINING, offline_records

TRAIN = ["train", "-m", *QUICK_TRAINING, "wandb.mode=disabled", "trainer.episodes=1", "trainer.select=last"]


def test_with_one_seed_the_test_is_scipys_paired_one():
    one, other = np.random.default_rng(0).normal(10, 1, (2, 1, 12))
    paired = stats.ttest_rel(one[0], other[0])
    value, half, p = difference(one, other)
    assert (value + half, p) == pytest.approx((paired.confidence_interval().high, paired.pvalue))


def test_on_one_shop_the_test_is_welchs_or_with_unequal_seeds_hsus():
    one, other = np.random.default_rng(0).normal(10, 1, (2, 5, 1))
    assert difference(one, other).p == pytest.approx(stats.ttest_ind(one, other, equal_var=False).pvalue[0])
    unequal = stats.ttest_ind(one, other[:3], equal_var=False).statistic[0]
    assert difference(one, other[:3]).p == pytest.approx(2 * stats.t(2).sf(abs(unequal)))


def test_equal_methods_are_rarely_found_to_differ_although_their_seeds_do():
    rng, found, covered = np.random.default_rng(0), 0, 0
    for _ in range(400):
        one, other = rng.normal(0, 10, 30) + rng.normal(0, 1, (2, 3, 1)) + rng.normal(0, 1, (2, 3, 30))
        found += difference(one, other).p < 0.05
        covered += abs(mean_of(one).value) < mean_of(one).half_width
    assert found <= 0.06 * 400
    assert covered >= 0.92 * 400


def test_holm_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


@pytest.mark.slow
def test_a_sweep_becomes_the_tables_of_a_paper(fjsp):
    assert fjsp(*TRAIN, "data.jobs=3,5", "model.depth=1,2", "seed=0,1", "hydra.sweep.dir=sweep").status == 0
    settings = "sets=['sd2:3x3','sd2:5x3']", "count=6", "seed=9", "policies=[sweep]", "hydra.run.dir=out"
    outcome = fjsp("evaluate", *settings, "baseline='data.jobs=3 model.depth=1'", "wandb.mode=offline")
    assert (outcome.status, "warning" in outcome.err) == (0, False)

    rows, summary = pandas.read_csv("out/results.csv"), pandas.read_csv("out/summary.csv").set_index(["method", "set"])
    own = rows[(rows["variant"] == "data.jobs=5 model.depth=2") & (rows["set"] == "sd2:3x3")]
    first_shop = generate("sd2", 3, 3, seed=9)
    assert own["cost"].iloc[6] == solve(first_shop, "policy", policy="sweep/7/best.safetensors").cost
    mean, base = (
        summary.loc[f"policy, data.jobs={each}", "sd2:3x3"] for each in ("5 model.depth=2", "3 model.depth=1")
    )
    assert (mean["seeds"], mean["instances"], mean["makespan"]) == (2, 6, pytest.approx(own["cost"].mean()))
    assert mean["change"] == pytest.approx(mean["makespan"] / base["makespan"] - 1)
    tested = summary.dropna(subset="p")
    assert len(tested) == 8  # three variants and the rule, on two sets
    assert tested["p_corrected"].tolist() == pytest.approx(holm(tested["p"].tolist()))

    latex = Path("out/summary.tex").read_text()
    assert r"Method & Makespan & Gap & Time & Makespan & Gap & Time \\" in latex
    best = {f"{cost:.2f}" for cost in summary.groupby("set")["makespan"].min()}
    assert set(re.findall(r"\\textbf\{(\d+\.\d\d)", latex)) == best
    sizes = [line.split("|")[1].strip() for line in Path("out/sizes.md").read_text().splitlines()[4:]]
    assert sizes[:3] == ["policy, model.depth=1", "data.jobs=3", "data.jobs=5"]
    assert Path("out/curves.pdf").read_bytes().startswith(b"%PDF")
    logged = json.dumps(offline_records("out")["history"])
    assert all(f"{name}_" in logged for name in ("results", "summary", "comparison", "sizes"))

    assert fjsp("evaluate", *settings, "baseline=2").refused("data.jobs=3 model.depth=2", "data.jobs=5 model.depth=2")
    assert fjsp("evaluate", *settings, "policies=[sweep/0]", "baseline=mwkr").status == 0
    assert "is no evidence" in Path("out/comparison.md").read_text()
    assert not Path("out/sizes.md").exists()


def test_a_disturbed_day_is_not_measured_against_a_static_reference(fjsp):
    Path("best.csv").write_text("file,best_known\nsd2_4x3_001.fjs,1\n")
    outcome = fjsp("evaluate", "sets=['sd2:4x3']", "count=1", "dynamic.late_jobs=0.5", "reference=best.csv")
    assert "reference has no effect" in outcome.err
    assert "disturbed day (late jobs: 50%" in outcome.out
    assert "gap to the best lower bound" in outcome.out


def test_a_test_shop_that_was_trained_or_validated_on_is_warned_of(fjsp):
    quick = "trainer.episodes=1", "algorithm.instances=4", "wandb.mode=disabled", "trainer.progress=false"
    fjsp("generate", "sd2", "5x3", "--count", 5, "--out", "shops")
    fjsp("train", *quick, "data=folder", "data.path=shops", "hydra.run.dir=files")
    fjsp("train", *quick, "init=files/best.safetensors", "data.validation_count=2", "hydra.run.dir=drawn")
    for policy in ("files", "drawn/best.safetensors"):
        assert (
            "5 of the 8 shops of sd2:5x3" in fjsp("evaluate", "sets=['sd2:5x3']", "count=8", f"policies=[{policy}]").err
        )
    assert (
        "warning"
        not in fjsp("evaluate", "sets=['sd2:5x3']", "count=8", "seed=1", "policies=[drawn/best.safetensors]").err
    )
    generate("sd2", 10, 5).write("first.fjs")  # what an own generator with a seed of its own would draw
    fjsp(
        "train",
        *quick,
        "data.generator=tests.own_code.always_the_same",
        "data.validation_path=shops",
        "hydra.run.dir=own",
    )
    assert "1 of the 1 shops" in fjsp("evaluate", "sets=[first.fjs]", "policies=[own]").err
