"""Train the bundled policies again, and put them in the package. Run it again to carry on after an interruption.

tools/run python tools/rebuild_policies.py [NAME...]
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from fjsp_pyg import Policy, load_policy
from fjsp_pyg.env import EnvConfig
from fjsp_pyg.experiments.hydra_app import compose
from fjsp_pyg.fast.shapes import weight_shapes
from fjsp_pyg.formats.files import make_folder, write
from fjsp_pyg.nn.config import ModelConfig
from fjsp_pyg.policy.files import BUNDLED_FOLDER

WIDEN = "widen to "
# Each stage starts from the best policy of the one before. Widening adds the features of another `env` to it.
STAGES = {
    "sequential": ["experiment=warm_up", "experiment=practise", "experiment=polish"],
    "default": [
        f"{WIDEN}env=contested",
        *(f"experiment=many_{stage}" for stage in ("distil", "practise", "extend", "polish")),
    ],
    "job_shop": [f"{WIDEN}env=routes", *(f"experiment=many_{stage}" for stage in ("routes", "hasten", "finish"))],
    "plant": [
        f"{WIDEN}env=plant",
        "experiment=plant_imitate",
        "experiment=plant_practise",
        "experiment=plant_polish",
        "experiment=plant_polish seed=1 trainer.episodes=1400",
    ],
    "floor": [
        *(f"experiment=floor_{stage}" for stage in ("imitate", "practise", "drill", "extend", "reheat", "polish")),
        f"{WIDEN}env=floor",
        *(f"experiment=floor_{stage}" for stage in ("stream", "settle", "live", "finish")),
    ],
    "daniel-sd1": ["experiment=paper data=sd1"],
    "daniel-sd2": ["experiment=paper data=sd2"],
    "hgnn-sd1": ["experiment=hgnn_quick"],
}
# The others start from random weights.
PARENTS = {"default": "sequential", "job_shop": "default", "plant": "sequential"}


def widened(policy: Policy, model: ModelConfig, env: EnvConfig) -> Policy:
    """With more units, or features after its own. The old units give them weights of zero, so nothing changes yet."""
    rng, weights = np.random.default_rng(0), {}
    for key, shape in weight_shapes(model, env).items():
        old = policy.weights[key]
        weights[key] = np.pad(old, [(0, new - size) for new, size in zip(shape, old.shape)])
        if old.ndim == 2:
            new_units = weights[key][len(old) :]
            new_units[:] = rng.normal(0, 0.5 * old.std(), new_units.shape)
    return Policy(model, env, weights, policy.training)


def rebuild(name: str, runs: Path) -> None:
    start: str | Path | None = PARENTS.get(name)
    for number, stage in enumerate(STAGES[name], 1):
        folder = runs / f"{name}-{number}"
        if stage.startswith(WIDEN):
            assert start, "there must be a policy to widen"
            env, parent = EnvConfig(**compose("train", [stage.removeprefix(WIDEN)]).config["env"]), load_policy(start)
            widened(parent, parent.model, env).save(make_folder(folder) / "best.safetensors")
        else:
            init = [f"init='{start}'"] if start else []
            arguments = ["train", *stage.split(), *init, "resume=true", f"hydra.run.dir='{folder}'"]
            if status := subprocess.run([sys.executable, "-m", "fjsp_pyg", *arguments]).returncode:
                raise SystemExit(status)
        start = folder / "best.safetensors"
    write(BUNDLED_FOLDER / f"{name}.safetensors", (folder / "best.safetensors").read_bytes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", default=["default"], help=f"any of {', '.join(STAGES)}; default: default")
    names = parser.parse_args().names
    if unknown := set(names) - set(STAGES):
        parser.error(f"no such policy: {', '.join(unknown)}")
    os.chdir(Path(__file__).parent.parent)
    for name in names:
        rebuild(name, Path("runs/rebuild"))


if __name__ == "__main__":
    main()
