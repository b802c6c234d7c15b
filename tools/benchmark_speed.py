"""Time and memory, beside the first release in the same run. It needs an idle machine, and git.

tools/run python tools/benchmark_speed.py [PART...]
"""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from benchmarking import (
    KEPT,
    ROOT,
    Rows,
    episode_seconds,
    exported,
    inside,
    run_parts,
    shown,
    time_training,
    timed,
    training_arguments,
)

import fjsp_pyg
from fjsp_pyg.formats.delimited import to_delimited
from fjsp_pyg.formats.workbook_writer import to_workbook

BASELINE = "ee609dd"
# How many times as fast that release is as the DANIEL authors' program, run one after the other on two Zen 3 cores.
OVER_AUTHORS = {"Greedy, 20x10": 105, "100 samples, 20x10": 31, "Training, 10x5": 8, "Training, 20x10": 8}
EPISODES = {
    "Training, 10x5": (10, "size=10x5"),
    "Training, 20x10": (3, "size=20x10"),
    "Training with gatv2 in both slots, 10x5": (6, "model/operation_layer=gatv2 model/machine_layer=gatv2"),
    "Training with a user's layer, 10x5": (6, "model.operation_layer._target_=gated.GatedMean"),
}
# Run under either version. It prints the median seconds.
DECODING = """
import statistics, sys, fjsp_pyg
policy, samples, count = fjsp_pyg.load_policy(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
shops = [fjsp_pyg.generate("sd2", 20, 10, seed=seed) for seed in range(count)]
print(statistics.median(fjsp_pyg.solve(shop, "policy", policy=policy, samples=samples).seconds for shop in shops))
"""


def _compared(name: str, before: float, now: float) -> list[str]:
    authors = f"{OVER_AUTHORS[name] * before / now:.0f}x" if name in OVER_AUTHORS else ""
    return [name, shown(before), shown(now), f"{before / now:.2f}x", authors]


def decoding(_: Path) -> Rows:
    trees = exported(BASELINE, KEPT), ROOT
    rows = [["SD2", "First release", "Now", "Speed-up", "Over the authors' program"]]
    for policy, label in (("daniel-sd2", ""), ("default", ", default policy")):
        for name, samples, count in (("Greedy, 20x10", 1, 30), ("100 samples, 20x10", 100, 3)):
            line = [sys.executable, "-c", DECODING, policy, str(samples), str(count)]
            turns = [[float(subprocess.check_output(line, **inside(tree))) for tree in trees] for _ in range(7)]
            rows.append(_compared(name + label, *map(statistics.median, zip(*turns))))
    return rows


def training(folder: Path) -> Rows:
    trees = exported(BASELINE, KEPT), ROOT
    rows = [["An episode on SD2", "First release", "Now", "Speed-up", "Over the authors' program", "Memory now"]]
    for name, recipe in EPISODES.items():
        turns = [[time_training(folder, *recipe, **inside(tree)) for tree in trees] for _ in range(3)]
        (before, _), (now, gigabytes) = np.median(turns, axis=0)
        rows.append([*_compared(name, before, now), f"{gigabytes:.2f} GB"])
    return rows


def processes(folder: Path) -> Rows:
    """Under torchrun, with gloo on loopback and one thread for each process."""
    rows = [["Processes", "An episode, 15x10", "Bytes from each process, an episode", "Of which a step's gradients"]]
    for count in (1, 2):
        run, arguments = training_arguments(folder, episodes := 6, "size=15x10 trainer.threads=1")
        launcher = ["torch.distributed.run", "--standalone", "--local-addr=127.0.0.1", f"--nproc-per-node={count}"]
        line = [sys.executable, "-m", *launcher, "-m", "fjsp_pyg", *arguments]
        subprocess.run(line, check=True, capture_output=True, env=os.environ | {"GLOO_SOCKET_IFNAME": "lo"})
        policy = fjsp_pyg.load_policy(run / "best.safetensors")
        sent = policy.training["bytes_exchanged"] / (episodes + 1)
        gradients = sum(weight.nbytes for weight in policy.weights.values()) if sent else 0
        rows.append([str(count), shown(episode_seconds(run)), f"{sent:,.0f}", f"{gradients:,}"])
    return rows


def first_plan(folder: Path) -> Rows:
    """The README's first command, in a fresh copy of the last commit and with nothing compiled."""
    rows = [["Version", "Set-up, compiling and solving", "The same command again"]]
    for name, commit in (("First release", BASELINE), ("Now", "HEAD")):
        tree = exported(commit, folder)
        line = "tools/run fjsp solve docs/examples/workshop.csv --out plan.xlsx --gantt plan.html"
        options: dict[str, Any] = {"cwd": tree, "env": os.environ | {"NUMBA_CACHE_DIR": str(tree / "cache")}}
        rows.append([name, *(shown(timed(subprocess.check_output, line.split(), **options)) for _ in range(2))])
    return rows


def reading(folder: Path) -> Rows:
    rows = [["Operations, one option each", ".fjs", ".csv", ".xlsx"]]
    for jobs in (250, 1000, 5000):
        table = [("job", "step", "machine", "time")]
        table += [(f"J{job}", str(step), f"M{job % 500}", "7") for job in range(jobs) for step in range(20)]
        text = "\n".join([f"{jobs} 500 1", *("20" + f" 1 {job % 500} 7" * 20 for job in range(jobs))])
        times = []
        for content in (text.encode(), to_delimited(table), to_workbook({"shop": table})):
            (folder / "shop").write_bytes(content)
            times.append(shown(timed(fjsp_pyg.read, folder / "shop")))
        rows.append([f"{20 * jobs:,}", *times])
    return rows


def exploring(_: Path) -> Rows:
    """Beside stepping the plain network through the same episode, with nothing recorded."""
    from fjsp_pyg.env import Env
    from fjsp_pyg.viz import explore

    def step_through(policy: fjsp_pyg.Policy) -> None:
        env, network = Env(shop, policy.env), policy.network().requires_grad_(False)
        while not env.done:
            env.step(network.choice(env.state).greedy())

    rows = [["An episode of sd2 20x10", "Stepping alone", "The page", "With the cost curve", "Its size"]]
    shop = fjsp_pyg.generate("sd2", 20, 10)
    for policy in map(fjsp_pyg.load_policy, ("default", "daniel-sd2", "sequential")):
        explore(fjsp_pyg.generate("sd2", 3, 2), policy)  # compiles
        step_through(policy)
        times = [timed(step_through, policy), timed(explore, shop, policy, costs=False)]
        started = time.perf_counter()
        size = len(explore(shop, policy).page.encode())
        rows.append([policy.name, *map(shown, [*times, time.perf_counter() - started]), f"{size / 1e6:.1f} MB"])
    return rows


def scatter(folder: Path) -> Rows:
    site = subprocess.check_output(ROOT / "tools/build_scatter", text=True).strip()
    times = [time_training(folder, 10, "size=10x5", **inside(ROOT, *more))[0] for more in ((), (site,))]
    return [["A training episode", "torch", "torch-scatter"], ["10x5", *map(shown, times)]]


if __name__ == "__main__":
    run_parts(__doc__, decoding, training, processes, first_plan, reading, exploring, scatter)
