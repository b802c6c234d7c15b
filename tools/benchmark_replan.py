"""How still a re-plan keeps, and what that costs. It needs the test shops and an idle machine.

tools/run python tools/benchmark_replan.py [PART...]
"""

import json
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

import numpy as np
from benchmarking import Rows, cases, command, run_parts, shown

from fjsp_pyg import Instance, Schedule, generate, read, solve

SECONDS, NOW, HALF_A_DAY = 1.5, 1500, 720  # the test plants count minutes, and this is on their second morning


def _with_a_rush_order(path: Path, now: int) -> Instance:
    """A copy of a job without parts, at the highest weight, which is due after twice its work."""
    shop = json.loads(path.read_text())
    model = next(job for job in shop["jobs"] if not job.get("after") and len(job["operations"]) > 2)
    work = sum(min(step["times"].values()) for step in model["operations"])
    weight = max(job.get("weight", 1) for job in shop["jobs"])
    steps = [{key: value for key, value in step.items() if key != "release"} for step in model["operations"]]
    shop["jobs"].append({"name": "Rush", "operations": steps, "release": now, "due": now + 2 * work, "weight": weight})
    return Instance.from_dict(shop)


def _reassigned(plan: Schedule) -> float:
    """The share of the steps that have not started."""
    assert plan.past.before is not None
    old, is_open = plan.past.before.machine, plan.start >= plan.past.now
    return float(np.mean((plan.machine != old)[is_open & (old >= 0)]))


def steadiness_on(paths: Sequence[Path], seconds: float, **options: Any) -> Rows:
    shares: dict[str, list[float]] = {}
    fresh_shares: dict[str, list[float]] = {}
    ratios: dict[str, list[float]] = {}
    for path in paths:
        shop = read(path)
        old = solve(shop, objective="tardiness", time_limit=seconds, **options)
        machines = {name: share for name, share in old.utilisation.items() if name not in shop.unlimited_names}
        events = {
            "Nothing": (shop, None),
            "One rush order": (_with_a_rush_order(path, NOW), None),
            "Half a day's breakdown": (shop, {max(machines, key=machines.__getitem__): NOW + HALF_A_DAY}),
        }
        for name, (changed, down) in events.items():
            steady, fresh = (
                solve(changed, from_plan=old, now=NOW, down=down, steady=each, time_limit=seconds, seed=1, **options)
                for each in (True, name == "Nothing")
            )
            shares.setdefault(name, []).append(_reassigned(steady))
            fresh_shares.setdefault(name, []).append(_reassigned(fresh))
            ratios.setdefault(name, []).append(max(steady.cost, 1) / max(fresh.cost, 1))
    rows = [["After", "Steps that change machine", "At most", "Afresh", "Tardiness over a fresh plan's", "At most"]]
    for name, own in shares.items():
        compared = f"{fmean(fresh_shares[name]):.1%}", f"{geometric_mean(ratios[name]):.3f}", f"{max(ratios[name]):.2f}"
        rows.append([name, f"{fmean(own):.1%}", f"{max(own):.1%}", *(("",) * 3 if name == "Nothing" else compared)])
    return rows


def steadiness(_: Path) -> Rows:
    paths = [case.path for name in ("plants", "crews") for case in cases(name) if case.objective == "tardiness"]
    return steadiness_on(paths, SECONDS)


def size(folder: Path) -> Rows:
    """With a row of progress for each operation, beside a first plan for the same shop."""
    shop = generate("plant", 1500, 30, seed=1)
    shop.write(path := folder / "shop.json")
    old = solve(shop, "atc")
    old.write(folder / "old.json")
    now = int(np.median(old.end))
    steps = old.to_dataframe()
    steps["status"] = np.select([steps.end <= now, steps.start < now], ["done", "running"], "not started")
    steps[["job", "operation", "status"]].to_csv(folder / "progress.csv", index=False)
    facts: dict[str, Any] = {
        "from_plan": folder / "old.json",
        "now": now,
        "down": {shop.machine_names[0]: now + HALF_A_DAY},
    }
    replan = "--from", folder / "old.json", "--now", now, "--down", f"{shop.machine_names[0]}:{now + HALF_A_DAY}"
    rows = [["Operations", "Plan", "Time, with a limit of 2 s", "Memory of the command"]]
    for name, options, arguments in (
        ("First", {}, ()),
        (
            "Re-plan",
            facts | {"progress_table": folder / "progress.csv"},
            (*replan, "--progress", folder / "progress.csv"),
        ),
    ):
        seconds = solve(shop, time_limit=2, **dict[str, Any](options)).seconds
        usage = command("solve", path, "--time-limit", 2, *arguments)
        rows.append([f"{shop.num_operations:,}", name, shown(seconds), f"{usage.gigabytes:.2f} GB"])
    return rows


if __name__ == "__main__":
    run_parts(__doc__, steadiness, size)
