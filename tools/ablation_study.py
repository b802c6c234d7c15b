"""What each block of the network is worth, over several seeds and the same fresh shops. It resumes if run again.

tools/run python tools/ablation_study.py [--seeds N] [paper] [default] [many]
"""

import argparse
import warnings
from pathlib import Path

from benchmarking import FRESH_SEED

import fjsp_pyg

WHOLE = "model/machine_layer=attention"
VARIANTS = [WHOLE, "model/machine_layer=no_competition", "model/machine_layer=none", "model/operation_layer=none"]
_BRIEFLY = "trainer.episodes=15 data.validation_count=10"
_MIXED_SETS = "sets=[sd1:12x7,sd2:12x7,low_flexibility:12x7,equal_times:12x7] count=250"
# The stages, each of which starts from the one before, and then the test sets.
RECIPES = {
    "paper": (["experiment=paper trainer.episodes=300"], "sets=[sd2:10x5] count=1000"),
    "default": (
        [f"experiment=warm_up {_BRIEFLY}", f"experiment=practise algorithm.lr_schedule=linear {_BRIEFLY}"],
        _MIXED_SETS,
    ),
    "many": (
        [
            f"experiment=warm_up env=contested {_BRIEFLY}",
            f"experiment=many_practise algorithm.lr_schedule=linear {_BRIEFLY}",
        ],
        _MIXED_SETS,
    ),
}


def study(name: str, seeds: int) -> str:
    (stages, sets), root = RECIPES[name], Path("runs/ablation") / name
    for seed in range(seeds):
        for number, start in enumerate(VARIANTS):
            for stage, overrides in enumerate(stages, 1):
                folder = root / f"stage-{stage}" / f"variant-{number}-seed-{seed}"
                quiet = "resume=true", "wandb.mode=disabled", "trainer.progress=false"
                fjsp_pyg.train([*overrides.split(), start, f"seed={seed}", *quiet], folder=folder)
                start = f"init='{folder / 'best.safetensors'}'"
    last = f"policies=['{root / f'stage-{len(stages)}'}']"
    fjsp_pyg.evaluate([*sets.split(), last, "methods=policy", "baseline=attention", f"seed={FRESH_SEED}"], folder=root)
    return "\n".join((root / table).read_text() for table in ("summary.md", "comparison.md"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("recipes", nargs="*", help="default: all")
    parser.add_argument("--seeds", type=int, default=6)
    arguments = parser.parse_args()
    if unknown := set(arguments.recipes) - set(RECIPES):
        parser.error(f"no such recipe: {', '.join(unknown)}")
    warnings.filterwarnings("ignore", ".*checkpoint", fjsp_pyg.InputWarning)  # a first run has none to resume from
    for name in arguments.recipes or RECIPES:
        print(study(name, arguments.seeds), flush=True)


if __name__ == "__main__":
    main()
