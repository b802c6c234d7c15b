"""How long a whole call of `solve` takes on about 5,000 operations, beside its time limit. It needs an idle machine.

tools/run python tools/benchmark_limits.py
"""

from pathlib import Path
from typing import Any

from benchmarking import Rows, run_parts, shown, timed

from fjsp_pyg import Instance, generate, solve

LIMIT = 2
SHOPS = (("sd2", 500, 10), ("plant", 1000, 20), ("plant+operators", 1000, 20))


def _calls(shop: Instance) -> dict[str, dict[str, Any]]:
    old = solve(shop, time_limit=0.5)
    now = old.makespan // 3
    steps = old.to_dataframe()
    replan = {"from_plan": old, "now": now}
    return {
        "A first plan": {},
        "The genetic algorithm": {"method": "ga"},
        "With a spread": {"spread": 0.2},
        "A re-plan": replan,
        "Steady and frozen": replan | {"steady": True, "freeze": 2 * now},
        "With progress": replan | {"progress_table": steps[steps.end <= now].assign(status="done")},
        "With a promise": replan | {"promise": shop.job_names[-1]},
    }


def limits(_: Path) -> Rows:
    columns = []
    for kind, jobs, machines in SHOPS:
        small, large = generate(kind, 5, 4), generate(kind, jobs, machines)
        for options in _calls(small).values():  # compiles
            solve(small, time_limit=0.05, **options)
        calls = _calls(large)
        columns.append([shown(timed(solve, large, time_limit=LIMIT, **options)) for options in calls.values()])
    return [[f"With a limit of {LIMIT} s", *(kind for kind, *_ in SHOPS)], *map(list, zip(calls, *columns))]


if __name__ == "__main__":
    run_parts(__doc__, limits)
