"""`fjsp train`."""

import os
from collections.abc import Sequence

from fjsp_pyg.experiments.hydra_app import launch
from fjsp_pyg.experiments.job import Job


def train(job: Job) -> float:
    """One job. Returns the best validation cost, for Hydra's sweepers to minimise."""
    from fjsp_pyg.engine.jit.compile import announcing_compilation
    from fjsp_pyg.experiments.training_job import run_training

    with announcing_compilation():
        policy = run_training(job)
    best = policy.training["best"]
    measure = "cost" if "validation_cost" in best else "makespan"
    if os.environ.get("RANK", "0") == "0":
        print(f"Best validation {measure} {best[f'validation_{measure}']:.2f}: {policy.name}")
    return best[f"validation_{measure}"]


def main(arguments: Sequence[str]) -> int:
    launch(train, "train", arguments)
    return 0
