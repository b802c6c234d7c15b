"""What the benchmarks share: timing, memory, the test shops and the command line."""

import argparse
import csv
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import fjsp_pyg
from fjsp_pyg.engine.jit.threads import available_cores
from fjsp_pyg.evaluation.markup import to_markdown
from fjsp_pyg.solvers.search import first_plans

ROOT = Path(__file__).resolve().parent.parent
SHARED = Path(os.environ.get("FJSP_SHARED", ROOT.parent / "shared")).resolve()
KEPT = ROOT / "runs/baseline"  # for earlier commits: in one place, so that they compile only once
FRESH_SEED = 2024  # used neither in training nor in tuning
MORE_POLICIES = os.environ.get("MORE_POLICIES", "").split()  # files to compare beside the bundled ones
Rows = list[list[str]]
Part = Callable[[Path], Rows]  # given a scratch folder, it returns a table


class Case(NamedTuple):
    path: Path
    objective: str
    best_known: int


class Usage(NamedTuple):
    seconds: float
    gigabytes: float


def cases(folder: str) -> list[Case]:
    if not (table := SHARED / "shops/best.csv").exists():
        raise SystemExit(f"The test shops are not in {SHARED}. Set FJSP_SHARED.")
    with open(table) as file:
        rows = [row for row in csv.DictReader(file) if row["file"].startswith(f"{folder}/")]
    return [Case(table.parent / row["file"], row["objective"], int(row["best_known"])) for row in rows]


def timed(function: Callable[..., object], *arguments: Any, **keywords: Any) -> float:
    started = time.perf_counter()
    function(*arguments, **keywords)
    return time.perf_counter() - started


def shown(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.2 else f"{seconds * 1e3:.3g} ms"


def command(*arguments: object, **options: Any) -> Usage:
    """A whole `fjsp` command's time and peak memory. Linux only."""
    started, peak = time.perf_counter(), 0
    line = [sys.executable, "-m", "fjsp_pyg", *map(str, arguments)]
    with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options) as process:
        while process.returncode is None:
            # The peak that `wait4` reports would include this process's own, from before the child's `exec`.
            for row in Path(f"/proc/{process.pid}/status").read_text().splitlines():
                if row.startswith("VmHWM"):
                    peak = int(row.split()[1])
            try:
                process.wait(0.02)
            except subprocess.TimeoutExpired:
                continue
    if process.returncode:
        raise SystemExit(f"Failed: {' '.join(line)}")
    return Usage(time.perf_counter() - started, peak * 1024 / 1e9)


def exported(commit: str, folder: Path) -> Path:
    (target := folder / commit).mkdir(parents=True, exist_ok=True)
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit])
    subprocess.run(["tar", "-xC", target], input=archive, check=True)
    return target


def inside(tree: Path, *more: Path | str) -> dict[str, Any]:
    """Options for a process that is to import the package from this tree."""
    path = os.pathsep.join(map(str, (tree, ROOT / "docs/examples", *more)))
    return {"cwd": tree, "env": os.environ | {"PYTHONPATH": path}}


def episode_seconds(run: Path) -> float:
    """The median, without the first episode, which loads and compiles."""
    with open(run / "metrics.csv") as file:
        seconds = [float(row["seconds"]) for row in csv.DictReader(file)]
    return statistics.median(later - earlier for earlier, later in pairwise(seconds[1:]))


def training_arguments(folder: Path, episodes: int, overrides: str) -> tuple[Path, list[str]]:
    run = Path(tempfile.mkdtemp(dir=folder))
    settings = f"trainer.episodes={episodes + 1}", "data.validation_count=4", "wandb.mode=disabled"
    return run, ["train", "experiment=paper", *overrides.split(), *settings, f"hydra.run.dir={run}"]


def time_training(folder: Path, episodes: int, overrides: str, **options: Any) -> tuple[float, float]:
    run, arguments = training_arguments(folder, episodes, overrides)
    usage = command(*arguments, **options)
    return episode_seconds(run), usage.gigabytes


def rules_alone() -> AbstractContextManager[object]:
    """Within it, the search starts without the policy's plans."""
    return mock.patch.object(first_plans, "policy_plans", return_value=[])


def run_parts(description: str, *parts: Part) -> None:
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(by_name)}; default: all")
    names = parser.parse_args().parts or list(by_name)
    if unknown := set(names) - set(by_name):
        parser.error(f"no such part: {', '.join(unknown)}")
    warnings.simplefilter("ignore", fjsp_pyg.InputWarning)
    for name in names:
        print(f"{name}, on {available_cores()} cores\n", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            print(to_markdown(by_name[name](Path(folder))), flush=True)
