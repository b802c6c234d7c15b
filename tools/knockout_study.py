"""What the bundled policies lose when a block is taken out after training. A block that they ignore costs nothing.

tools/run python tools/knockout_study.py
"""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
from benchmarking import FRESH_SEED, Rows, run_parts

from fjsp_pyg import Policy, generate, load_policy, solve
from fjsp_pyg.evaluation.statistics import difference
from fjsp_pyg.fast.shapes import weight_shapes
from fjsp_pyg.nn.config import MACHINE_ATTENTION, NO_MESSAGES

KNOCKOUTS: dict[str, dict[str, Any]] = {
    "Without c_kq": {"machine_layer": {"_target_": MACHINE_ATTENTION, "edge_dim": None}},
    "Without the machine block": {"machine_layer": {"_target_": NO_MESSAGES}},
    "Without the operation block": {"operation_layer": {"_target_": NO_MESSAGES}},
}
CASES = (
    ("sequential", ("sd2", 20, 10), "makespan"),
    ("default", ("sd2", 20, 10), "makespan"),
    ("default", ("sd1", 20, 10), "makespan"),
    ("default", ("work_centres", 20, 10), "makespan"),
    ("floor", ("plant", 40, 10), "tardiness"),
)
SHOPS = 300


def without(policy: Policy, layers: dict[str, Any]) -> Policy:
    """With the weights that the simpler layers still have. A node then attends to itself alone, or ignores c_kq."""
    model = dataclasses.replace(policy.model, **layers)
    return Policy(model, policy.env, {key: policy.weights[key] for key in weight_shapes(model, policy.env)})


def knockouts(_: Path) -> Rows:
    """The change in the mean greedy cost, paired by shop, with its 95% interval."""
    rows = [["Policy", "Shops", *KNOCKOUTS]]
    for name, (kind, jobs, machines), objective in CASES:
        shops = [generate(kind, jobs, machines, seed=FRESH_SEED + number) for number in range(SHOPS)]
        policy = load_policy(name)
        whole, *others = (
            np.array([[solve(shop, "policy", policy=each, objective=objective).cost for shop in shops]], float)
            for each in (policy, *(without(policy, layers) for layers in KNOCKOUTS.values()))
        )
        changes = (difference(costs / whole.mean(), whole / whole.mean()) for costs in others)
        rows.append([name, f"{kind} {jobs}x{machines}", *(f"{mean:+.2%} ± {half:.2%}" for mean, half, _ in changes)])
    return rows


if __name__ == "__main__":
    run_parts(__doc__, knockouts)
