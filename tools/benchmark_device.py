"""Training and decoding on a GPU, beside the same machine's processor in the same run.

tools/run python tools/benchmark_device.py [PART...]
"""

import statistics
from pathlib import Path

from benchmarking import Rows, episode_seconds, run_parts, shown

import fjsp_pyg

DEVICES = ("cpu", "cuda")
EPISODES = 4
RECIPES = {
    "The paper's, 10x5": "size=10x5",
    "The paper's, 20x10": "size=20x10",
    "The paper's, 20x10, four times as wide": "size=20x10 model.width=128",
    "gatv2 in both slots, 20x10": "size=20x10 model/operation_layer=gatv2 model/machine_layer=gatv2",
}


def _compared(name: str, cpu: float, cuda: float) -> list[str]:
    return [name, shown(cpu), shown(cuda), f"{cpu / cuda:.2f}x"]


def training(folder: Path) -> Rows:
    rows = [["An episode on SD2", *DEVICES, "Speed-up"]]
    brief = ["experiment=paper", f"trainer.episodes={EPISODES}", "data.validation_count=4", "wandb.mode=disabled"]
    for number, (name, overrides) in enumerate(RECIPES.items()):
        seconds = []
        for device in DEVICES:
            run = folder / f"{number}-{device}"
            fjsp_pyg.train([*brief, *overrides.split(), f"device={device}", "trainer.progress=false"], folder=run)
            seconds.append(episode_seconds(run))
        rows.append(_compared(name, *seconds))
    return rows


def decoding(_: Path) -> Rows:
    rows = [["hgnn-sd1, which is not compiled, on 20x10", *DEVICES, "Speed-up"]]
    shops = [fjsp_pyg.generate("sd1", 20, 10, seed=seed) for seed in range(3)]
    for name, samples in (("Greedy", 1), ("100 samples", 100)):
        seconds = []
        for device in DEVICES:
            plans = [
                fjsp_pyg.solve(shop, "policy", policy="hgnn-sd1", samples=samples, device=device) for shop in shops
            ]
            seconds.append(statistics.median(plan.seconds for plan in plans))
        rows.append(_compared(name, *seconds))
    return rows


if __name__ == "__main__":
    run_parts(__doc__, training, decoding)
