"""The policy in which every machine decides at once, beside the one that takes an action a pass.

tools/run python tools/benchmark_dispatch.py [PART...]

MORE_POLICIES can name policy files to compare as well, parted by spaces.
"""

import statistics
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from benchmarking import FRESH_SEED, MORE_POLICIES, ROOT, SHARED, Rows, cases, inside, run_parts, shown, time_training

from fjsp_pyg import Instance, generate, load_policy, read, solve

MANY, ONE = "default", "sequential"
COMPARED = ONE, MANY, "job_shop", "graph", *MORE_POLICIES
TIMED = (("sd1", 20, 10), ("sd2", 20, 10), ("job_shop", 20, 15), ("work_centres", 30, 20))
FAMILIES = (
    ("short_times", 8, 30),
    ("short_times", 10, 25),
    ("job_shop", 10, 25),
    ("job_shop", 20, 20),
    ("shared_routes", 12, 20),
    ("equal_times", 15, 15),
    ("work_centres", 30, 20),
    ("sd2", 40, 10),
    ("stages", 90, 6),
    ("job_shop", 90, 6),
)
# It prints the median seconds for each kind, greedy and then with 100 samples.
DECODING = f"""
import statistics, sys, fjsp_pyg
policy = fjsp_pyg.load_policy(sys.argv[1])
for samples, count in ((1, 15), (100, 1)):
    for kind in {TIMED}:
        shops = [fjsp_pyg.generate(*kind, seed=seed) for seed in range(count)]
        plans = [fjsp_pyg.solve(shop, "policy", policy=policy, samples=samples) for shop in shops]
        print(statistics.median(plan.seconds for plan in plans))
"""


def _fresh(kind: str, jobs: int, machines: int, count: int) -> list[Instance]:
    return [generate(kind, jobs, machines, seed=FRESH_SEED + index) for index in range(count)]


def _greedy(shops: Sequence[Instance], name: str) -> np.ndarray:
    return np.array([solve(shop, "policy", policy=name).makespan for shop in shops])


def speed(_: Path) -> Rows:
    turns = [
        [
            subprocess.check_output([sys.executable, "-c", DECODING, name], **inside(ROOT)).split()
            for name in (ONE, MANY)
        ]
        for _ in range(3)
    ]
    before, now = np.median(np.array(turns, float), axis=0).reshape(2, 2, -1)
    rows = [["Shop", "Greedy", "Speed over the baseline", "100 samples", "Speed over the baseline"]]
    for (kind, jobs, machines), own, ratios in zip(TIMED, now.T, (before / now).T):
        rows.append(
            [f"{kind} {jobs}x{machines}", shown(own[0]), f"{ratios[0]:.1f}x", shown(own[1]), f"{ratios[1]:.1f}x"]
        )
    greedy, sampled = (f"{statistics.geometric_mean(ratios):.1f}x" for ratios in before / now)
    return [*rows, ["Geometric mean", "", greedy, "", sampled]]


def training(folder: Path) -> Rows:
    recipe = "size=20x10 model.operation_layer._target_=gated.GatedMean env.dispatch="
    one, many = (time_training(folder, 2, recipe + mode, **inside(ROOT))[0] for mode in ("one", "many"))
    return [
        ["An episode with a user's layer", "one", "many", "Speed-up"],
        ["sd2 20x10", shown(one), shown(many), f"{one / many:.1f}x"],
    ]


def public(_: Path) -> Rows:
    """Test sets: for reporting, and never for choosing."""
    data, rows, ratios = SHARED / "daniel/data", [["Mean greedy makespan", *COMPARED]], []
    for folder in (*sorted(data.glob("SD?/*")), *sorted(data.glob("BenchData/*/"))):
        shops = [read(path) for path in sorted(folder.glob("*.fjs"))]
        means = np.array([_greedy(shops, name).mean() for name in COMPARED])
        ratios.append(means / means[COMPARED.index(MANY)])
        rows.append([f"{folder.parent.name} {folder.name}", *(f"{mean:.2f}" for mean in means)])
    for label, summary in (("Mean", np.mean(ratios, 0)), ("Worst", np.max(ratios, 0))):
        rows.append([f"{label} of the {len(ratios)} ratios to {MANY}", *(f"{ratio:.4f}" for ratio in summary)])
    shops, best = [read(case.path) for case in cases("taillard")], [case.best_known for case in cases("taillard")]
    gaps = (f"{np.mean(_greedy(shops, name) / best) - 1:.2%}" for name in COMPARED)
    return [*rows, [f"Mean gap on {len(shops)} of Taillard's shops", *gaps]]


def families(_: Path) -> Rows:
    rows = [["Greedy makespan over the best rule's", "Best rule", *COMPARED]]
    for kind, jobs, machines in FAMILIES:
        shops = _fresh(kind, jobs, machines, 20)
        least, rule = min(
            (sum(solve(shop, each).makespan for shop in shops), each)
            for each in ("fifo", "mopnr", "mwkr", "spt", "atc")
        )
        rows.append(
            [f"{kind} {jobs}x{machines}", rule, *(f"{_greedy(shops, name).sum() / least:.3f}" for name in COMPARED)]
        )
    return rows


def decoders(_: Path) -> Rows:
    """Sampling is given, for each shop, the time that the other decoder took there."""
    rows, policy = [["Decoder", "Width", "Time", "Makespan over sampling's", "Shops better, worse"]], load_policy(MANY)
    shops = [shop for kind in (("sd1", 15, 10), ("sd2", 15, 10), ("job_shop", 15, 15)) for shop in _fresh(*kind, 10)]
    for method, width in (("beam", 8), ("beam", 64), ("distinct", 8), ("distinct", 64)):
        plans = [solve(shop, method, policy=policy, samples=width) for shop in shops]
        sampled = [
            solve(shop, "policy", policy=policy, samples=2000, time_limit=each.seconds)
            for shop, each in zip(shops, plans)
        ]
        ratios = np.array([own.makespan / other.makespan for own, other in zip(plans, sampled)])
        seconds, counts = np.mean([each.seconds for each in plans]), f"{sum(ratios < 1)}, {sum(ratios > 1)}"
        rows.append([method, str(width), shown(float(seconds)), f"{ratios.mean():.4f}", counts])
    return rows


if __name__ == "__main__":
    run_parts(__doc__, speed, training, public, families, decoders)
