"""Time and memory, beside the PyG path and the DANIEL authors' program. Run it on an otherwise idle machine.

tools/run python tools/benchmark_speed.py [decoding] [training] [commands] [limits] [reading] [scatter]
"""

import argparse
import csv
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import fjsp_pyg
from fjsp_pyg.evaluation.markup import to_markdown
from fjsp_pyg.jit.threads import Workers, available_cores
from fjsp_pyg.policy.episodes import new_episodes
from fjsp_pyg.problem.generators import from_draft, generate_set, sd2
from fjsp_pyg.simulator.packing import pack

# The authors' program on SD2, in seconds on two cores of an AMD EPYC (Zen 4), on which `calibrate` took 0.121 s.
BASELINE_CALIBRATION = 0.121
BASELINE_DECODING = {
    1: {(10, 5): 0.141, (20, 10): 0.675, (40, 10): 1.75},
    100: {(10, 5): 0.89, (20, 10): 12.3, (40, 10): 50},
}
BASELINE_TRAINING = {(10, 5): (2.1, "0.9 GB"), (20, 10): (45, "2.5 GB")}
# Jobs, machines and operations in all.
GROWING_SHOPS = (20, 10, 200), (120, 25, 2000), (600, 60, 10_000)
Rows = list[list[str]]


def timed(function: Callable[..., object], *arguments: Any, **keywords: Any) -> float:
    started = time.perf_counter()
    function(*arguments, **keywords)
    return time.perf_counter() - started


def calibrate() -> float:
    return min(timed(lambda: sum(i * i for i in range(3_000_000))) for _ in range(7))


def shown(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.2 else f"{seconds * 1e3:.3g} ms"


def command(*arguments: object, env: dict[str, str] | None = None) -> tuple[float, list[float]]:
    """A whole `fjsp` command's seconds, and its peak memory so far in GB at each twentieth of a second. Linux only."""
    started, peaks = time.perf_counter(), []
    line = [sys.executable, "-m", "fjsp_pyg", *map(str, arguments)]
    with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=env) as process:
        while process.returncode is None:
            status = Path(f"/proc/{process.pid}/status").read_text()
            peaks += [int(row.split()[1]) * 1024 / 1e9 for row in status.splitlines() if row.startswith("VmHWM")]
            try:
                process.wait(0.05)
            except subprocess.TimeoutExpired:
                continue
    if process.returncode:
        raise SystemExit(f"Failed: {' '.join(line)}")
    return time.perf_counter() - started, peaks


def large_shop(jobs: int, machines: int, operations: int) -> fjsp_pyg.Instance:
    """SD2's times and flexibility, with shorter jobs."""
    _, times = sd2(np.random.default_rng(0), jobs, machines)
    return from_draft(np.bincount(np.arange(operations) % jobs), times[:operations], "large")


def through_pyg(shop: fjsp_pyg.Instance, policy: fjsp_pyg.Policy, samples: int) -> float:
    from fjsp_pyg.policy.pyg_rollout import roll_out_network

    episodes = new_episodes(pack([shop]), np.zeros(samples), float(samples > 1), np.random.default_rng(0))
    with Workers() as workers:
        return timed(roll_out_network, policy.network(), [shop], episodes, workers)


def decoding(_: Path, scale: float) -> Rows:
    rows = [["SD2", "Authors", "Paper's network, PyG", "Paper's network, compiled", "Speed-up", "Default policy"]]
    paper, default = fjsp_pyg.load_policy("daniel-sd2"), fjsp_pyg.load_policy()
    through_pyg(fjsp_pyg.generate("sd2", 2, 2), paper, 1)
    for samples, baselines in BASELINE_DECODING.items():
        for size, seconds in baselines.items():
            shops = generate_set("sd2", *size, 21 if samples == 1 else 3, seed=0)
            ours, general = (
                statistics.median(
                    timed(fjsp_pyg.solve, shop, "policy", policy=policy, samples=samples) for shop in shops
                )
                for policy in (paper, default)
            )
            name = f"{'Greedy' if samples == 1 else '100 samples'}, {size[0]}x{size[1]}"
            times = map(shown, (seconds * scale, through_pyg(shops[0], paper, samples), ours))
            rows.append([name, *times, f"{seconds * scale / ours:.0f}x", shown(general)])
    return rows


def train(
    folder: Path, size: tuple[int, int], episodes: int, env: dict[str, str] | None = None
) -> tuple[float, list[float]]:
    """Seconds per episode, with a validation every tenth, and the peaks of memory."""
    run = Path(tempfile.mkdtemp(dir=folder))
    settings = f"size={size[0]}x{size[1]}", f"trainer.episodes={episodes}", f"hydra.run.dir={run}"
    _, peaks = command("train", "experiment=paper", *settings, env=env)
    with open(run / "metrics.csv") as file:
        seconds = [float(row["seconds"]) for row in csv.DictReader(file)]
    return (seconds[-1] - seconds[0]) / episodes, peaks


def training(folder: Path, scale: float) -> Rows:
    rows = [["Training episode", "Authors", "Ours", "Speed-up", "Authors' memory", "Ours, halfway", "Ours, at the end"]]
    train(folder, (10, 5), 1)
    for (size, (seconds, memory)), episodes in zip(BASELINE_TRAINING.items(), (30, 10)):
        ours, peaks = train(folder, size, episodes)
        ratio, memories = (
            f"{seconds * scale / ours:.1f}x",
            (f"{peak:.2f} GB" for peak in (peaks[len(peaks) // 2], peaks[-1])),
        )
        rows.append([f"{size[0]}x{size[1]}", shown(seconds * scale), shown(ours), ratio, memory, *memories])
    return rows


def commands(folder: Path, _: float) -> Rows:
    rows = [
        ["Operations", "Jobs x machines", "Whole command, mwkr", "Whole command, policy", "Of which solving", "Memory"]
    ]
    for jobs, machines, operations in GROWING_SHOPS:
        (shop := large_shop(jobs, machines, operations)).write(folder / "shop.fjs")
        solve = "solve", folder / "shop.fjs", "--out", folder / "plan.csv", "--method"
        (rule, _peaks), (seconds, peaks) = (
            min(command(*solve, method) for _ in range(3)) for method in ("mwkr", "policy")
        )
        times = map(shown, (rule, seconds, fjsp_pyg.solve(shop, "policy").seconds))
        rows.append([f"{operations:,}", f"{jobs}x{machines}", *times, f"{peaks[-1]:.2f} GB"])
    return rows


def limits(_: Path, __: float) -> Rows:
    """A search that meets its lower bound stops early, which is marked."""
    rows = [["Operations", "Greedy policy", "Limit of 0.2 s", "Limit of 1 s", "Limit of 5 s", "Counted budget"]]
    for size in GROWING_SHOPS:
        shop = large_shop(*size)
        plans = [
            fjsp_pyg.solve(shop, "policy"),
            *(fjsp_pyg.solve(shop, time_limit=limit) for limit in (0.2, 1, 5, None)),
        ]
        rows.append(
            [
                f"{size[2]:,}",
                *(f"{plan.makespan} in {shown(plan.seconds)}{', optimal' * plan.optimal}" for plan in plans),
            ]
        )
    return rows


def reading(folder: Path, _: float) -> Rows:
    def read_or_refuse(path: Path) -> None:
        try:
            fjsp_pyg.read(path)
        except fjsp_pyg.InputError as error:
            if "size limit" not in str(error):
                raise

    from fjsp_pyg.io.delimited import to_delimited
    from fjsp_pyg.io.workbook import to_workbook

    rows = [["Operations, one option each", ".fjs", ".csv", ".xlsx"]]
    for jobs in (250, 1000, 2500, 5000):
        table = [
            ("job", "step", "machine", "time"),
            *((job, step, job % 500, 7) for job in range(jobs) for step in range(20)),
        ]
        text = "\n".join([f"{jobs} 500 1", *("20" + f" 1 {job % 500} 7" * 20 for job in range(jobs))])
        times = []
        for content in (text.encode(), to_delimited(table), to_workbook({"shop": table})):
            (folder / "shop").write_bytes(content)
            times.append(shown(timed(read_or_refuse, folder / "shop")))
        rows.append([f"{20 * jobs:,}" + (", refused" if jobs > 2500 else ""), *times])
    return rows


def scatter(folder: Path, _: float) -> Rows:
    site = subprocess.check_output(Path(__file__).with_name("build_scatter"), text=True).strip()
    environments = None, os.environ | {"PYTHONPATH": site}
    return [
        ["Training episode", "torch", "torch-scatter"],
        ["10x5", *(shown(train(folder, (10, 5), 30, env)[0]) for env in environments)],
    ]


def main() -> None:
    parts = {part.__name__: part for part in (decoding, training, commands, limits, reading, scatter)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help="default: all")
    names = parser.parse_args().parts or list(parts)
    if unknown := set(names) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    for name in names:
        scale = calibrate() / BASELINE_CALIBRATION
        print(f"{name}: {available_cores()} cores; the authors' times are scaled by {scale:.2f}\n", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            print(to_markdown(parts[name](Path(folder), scale)), flush=True)


if __name__ == "__main__":
    main()
