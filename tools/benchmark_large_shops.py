"""Up to 100,000 operations: the search beside the rules, and growth in time and memory. It needs an idle machine.

tools/run python tools/benchmark_large_shops.py [PART...]
"""

from pathlib import Path
from statistics import fmean

from benchmarking import FRESH_SEED, Rows, cases, command, run_parts, shown
from large_shops import flexible_shop, packed_shop

import fjsp_pyg
from fjsp_pyg import Instance, generate, solve
from fjsp_pyg.solvers import RULES

_SHORT_SECONDS_PER_OPERATION = 0.5 / 10_000
_MOST_LOOKS = 2.2e9


def _best_rule(shop: Instance, objective: str = "makespan") -> float:
    """The paper's rules look at every job in each step, which takes minutes in the largest generated shops."""
    is_slow = shop.num_jobs * len(shop.option_time) > _MOST_LOOKS
    rules = ("edd", "atc") if is_slow else RULES
    return min(solve(shop, rule, objective=objective).cost for rule in rules)


def public(_: Path) -> Rows:
    """Gaps to the best known makespans. The search has 10 s, or 100 s for 100,000 operations."""
    rows = [["Shop", "Operations", "Best rule", "Greedy policy", "Its time", "Search, briefly", "Search"]]
    gaps = []
    for case in cases("large"):
        shop = fjsp_pyg.read(case.path)
        limits = _SHORT_SECONDS_PER_OPERATION * shop.num_operations, 100 if shop.num_operations >= 100_000 else 10
        greedy = solve(shop, "policy")
        costs = _best_rule(shop), greedy.cost, *(solve(shop, time_limit=limit).cost for limit in limits)
        gaps.append([cost / case.best_known - 1 for cost in costs])
        cells = [f"{gap:z.1%}" for gap in gaps[-1]]
        rows.append([case.path.stem, f"{shop.num_operations:,}", *cells[:2], shown(greedy.seconds), *cells[2:]])
    means = [f"{fmean(column):.1%}" for column in zip(*gaps)]
    return [*rows, ["Mean", "", *means[:2], "", *means[2:]]]


def growth(folder: Path) -> Rows:
    """The search has 0.5 s for each 10,000 operations. Memory is that of the whole command."""
    rows = [["Shop", "Operations", "Machines", "Greedy policy", "Over the best rule", "Search, likewise", "Memory"]]
    for size in (1000, 10_000, 100_000):
        shops = {
            "Job shop": (packed_shop(size, min(size // 10, 1000), False, FRESH_SEED), "makespan"),
            "Flexible": (flexible_shop(size // 20, 30, size), "makespan"),
            "Plant": (
                generate("plant+changeovers+shifts+due_dates", size // 4, size // 100, seed=FRESH_SEED),
                "tardiness",
            ),
        }
        for name, (shop, objective) in shops.items():
            limit = _SHORT_SECONDS_PER_OPERATION * shop.num_operations
            greedy = solve(shop, "policy", objective=objective)
            searched, rule = solve(shop, objective=objective, time_limit=limit), _best_rule(shop, objective)
            ratios = f"{greedy.cost / rule:.3f}", f"{searched.cost / rule:.3f} in {shown(searched.seconds)}"
            shop.write(path := folder / "shop.json")
            usage = command("solve", path, "--objective", objective, "--time-limit", limit)
            counts = f"{shop.num_operations:,}", f"{shop.num_machines:,}"
            rows.append([name, *counts, shown(greedy.seconds), *ratios, f"{usage.gigabytes:.2f} GB"])
    return [rows[0], *sorted(rows[1:], key=lambda row: row[0])]


if __name__ == "__main__":
    run_parts(__doc__, public, growth)
