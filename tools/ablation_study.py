"""What each block of the network is worth, over several seeds and the same fresh shops. It resumes if run again.

tools/run python tools/ablation_study.py [--seeds N] [--threads N] [paper] [default]
"""

import argparse
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from benchmarking import FRESH_SEED, Rows
from scipy import stats

import fjsp_pyg
from fjsp_pyg.evaluation.markup import to_markdown

TEST_SHOPS = 1000
VARIANTS = {
    "Whole": [],
    "Without c_kq": ["model/machine_layer=no_competition"],
    "Without the machine block": ["model/machine_layer=none"],
    "Without the operation block": ["model/operation_layer=none"],
}


class Recipe(NamedTuple):
    stages: list[str]  # each starts from the one before
    test_kinds: list[str]
    test_size: tuple[int, int]


_BRIEFLY = "trainer.episodes=15 data.validation_count=10"
RECIPES = {
    "paper": Recipe(["experiment=paper trainer.episodes=300"], ["sd2"], (10, 5)),
    "default": Recipe(
        [f"experiment=warm_up {_BRIEFLY}", f"experiment=practise algorithm.lr_schedule=linear {_BRIEFLY}"],
        ["sd1", "sd2", "low_flexibility", "equal_times"],
        (12, 7),
    ),
}


def trained(recipe: Recipe, variant: list[str], settings: list[str], folder: Path) -> fjsp_pyg.Policy:
    start = variant
    for number, stage in enumerate(recipe.stages, 1):
        policy = fjsp_pyg.train([*stage.split(), *start, *settings], folder=folder / str(number))
        start = [f"init='{folder / str(number) / 'best.safetensors'}'"]
    return policy


def half_width(variant: np.ndarray, whole: np.ndarray) -> float:
    """Of the 95% interval of the difference in means. Both are seeds by shops, and both sources of chance count."""
    by_seed = np.array([each.mean(1).var(ddof=1) / len(each) for each in (variant, whole)])
    by_shop = (variant.mean(0) - whole.mean(0)).var(ddof=1) / whole.shape[1]
    variance = by_seed.sum() + by_shop
    freedom = variance**2 / ((by_seed**2).sum() / (len(whole) - 1) + by_shop**2 / (whole.shape[1] - 1))
    return float(stats.t.ppf(0.975, freedom) * variance**0.5)


def study(name: str, seeds: int, threads: int | None) -> Rows:
    recipe, makespans = RECIPES[name], np.zeros((len(VARIANTS), seeds, TEST_SHOPS))
    kinds = np.resize(recipe.test_kinds, TEST_SHOPS).tolist()
    shops = [fjsp_pyg.generate(kind, *recipe.test_size, seed=FRESH_SEED + each) for each, kind in enumerate(kinds)]
    common = [f"trainer.threads={threads or 'null'}", "resume=true", "wandb.mode=disabled", "trainer.progress=false"]
    for seed in range(seeds):
        for number, variant in enumerate(VARIANTS.values()):
            folder = Path("runs/ablation") / name / f"variant-{number}" / f"seed-{seed}"
            policy = trained(recipe, variant, [*common, f"seed={seed}"], folder)
            makespans[number, seed] = [fjsp_pyg.solve(shop, "policy", policy=policy).makespan for shop in shops]
    whole, rows = makespans[0], [[f"{name}, {seeds} seeds", "Mean makespan", "Against the whole, with 95% interval"]]
    for label, each in zip(VARIANTS, makespans):
        change = f"{each.mean() / whole.mean() - 1:+.2%} ± {half_width(each, whole) / whole.mean():.2%}"
        rows.append([label, f"{each.mean():.2f}", change if VARIANTS[label] else ""])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("recipes", nargs="*", help="default: both")
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--threads", type=int, help="default: all cores")
    arguments = parser.parse_args()
    if unknown := set(arguments.recipes) - set(RECIPES):
        parser.error(f"no such recipe: {', '.join(unknown)}")
    warnings.filterwarnings("ignore", ".*checkpoint", fjsp_pyg.InputWarning)  # a first run has none to resume from
    for name in arguments.recipes or RECIPES:
        print(to_markdown(study(name, arguments.seeds, arguments.threads)), flush=True)


if __name__ == "__main__":
    main()
