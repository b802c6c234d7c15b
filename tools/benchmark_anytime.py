"""Gap against time for every method, measured in one run, and what the policy's start adds to the search.

tools/run python tools/benchmark_anytime.py [--count N] [--plot FILE]
"""

import argparse
import contextlib
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from benchmarking import FRESH_SEED, rules_alone

import fjsp_pyg
from fjsp_pyg.evaluation.markup import to_markdown
from fjsp_pyg.formats.files import write
from fjsp_pyg.viz.figures import job_colour, new_figure, to_bytes

SHOPS = (
    ("sd1", 15, 10),
    ("sd2", 10, 5),
    ("sd2", 20, 10),
    ("sd2", 40, 10),
    ("low_flexibility", 15, 10),
    ("equal_times", 15, 10),
)
FROM_A_RULE = "search from the rules' plans alone"
SERIES: dict[str, list[dict[str, Any]]] = {
    "rules": [{"method": rule} for rule in ("fifo", "mopnr", "spt", "mwkr")],
    "policy: greedy, then 10 to 1,000 samples": [
        {"method": "policy", "samples": count} for count in (1, 10, 100, 1000)
    ],
    "search": [{"time_limit": limit} for limit in (0.01, 0.03, 0.1, 1, 10)],
    FROM_A_RULE: [{"time_limit": limit} for limit in (0.01, 0.03, 0.1, 1)],
    "CP-SAT": [{"method": "cpsat", "time_limit": limit} for limit in (0.1, 1, 10)],
}


class Run(NamedTuple):
    makespan: float  # infinite without a plan
    seconds: float


def measure(series: str, shop: fjsp_pyg.Instance, options: dict[str, Any]) -> Run:
    try:
        with rules_alone() if series == FROM_A_RULE else contextlib.nullcontext():
            schedule = fjsp_pyg.solve(shop, **options)
    except fjsp_pyg.NoPlanError:
        return Run(np.inf, options["time_limit"])
    return Run(schedule.makespan, schedule.seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=2, help="shops of each kind")
    parser.add_argument("--plot", default="anytime.png")
    arguments = parser.parse_args()
    shops = [fjsp_pyg.generate(*each, seed=FRESH_SEED + number) for each in SHOPS for number in range(arguments.count)]
    runs = {
        (series, index): np.array([measure(series, shop, options) for shop in shops])
        for series, settings in SERIES.items()
        for index, options in enumerate(settings)
    }
    best = np.min([each[:, 0] for each in runs.values()], axis=0)
    best_rule = np.min([each[:, 0] for (series, _), each in runs.items() if series == "rules"], axis=0)

    ax = (figure := new_figure(8, 4.8)).subplots()
    rows = [["Method", "Setting", "Mean gap to the best plan found", "Mean seconds", "Shops without a plan"]]
    for number, (series, settings) in enumerate(SERIES.items()):
        points = []
        for index, options in enumerate(settings):
            makespans, seconds = runs[series, index].T
            missing = np.isinf(makespans)
            gap = fmean(np.where(missing, best_rule, makespans) / best - 1)
            points.append((options.get("time_limit", fmean(seconds)), 100 * gap))
            setting = " ".join(f"{key}={value}" for key, value in options.items())
            rows.append([series, setting, f"{gap:.2%}", f"{fmean(seconds):.3g}", str(missing.sum())])
        style = "o" if series == "rules" else "o--" if series == FROM_A_RULE else "o-"
        ax.plot(*zip(*points), style, color=job_colour(number), label=series)
    ax.set(
        xscale="log",
        xlabel="Seconds: the limit, or the time taken if there is none",
        ylabel="Mean gap to the best plan found",
    )
    ax.set_yscale("symlog", linthresh=1)
    ax.set_yticks(ticks := [0, 0.5, 1, 2, 5, 10, 20, 50, 100], [f"{tick:g}%" for tick in ticks])
    ax.set_ylim(-0.1, 120)
    title = f"{len(shops)} generated shops. Where CP-SAT has no plan, it is given the best rule's."
    ax.set_title(title, loc="left", fontsize=10)
    ax.grid(color="0.92")
    ax.legend(loc="lower left", fontsize=9)
    write(arguments.plot, to_bytes(figure, ".png", dpi=100))
    print(to_markdown(rows))

    limits = [options["time_limit"] for options in SERIES["search"]]
    for index, options in enumerate(SERIES["CP-SAT"]):
        short = round(options["time_limit"] / 10, 6)
        ours, theirs = runs["search", limits.index(short)][:, 0], runs["CP-SAT", index][:, 0]
        score = (
            f"ahead on {(ours < theirs).sum()}, level on {(ours == theirs).sum()}, behind on {(ours > theirs).sum()}"
        )
        print(f"Search in {short:g} s against CP-SAT in {options['time_limit']:g} s: {score}")


if __name__ == "__main__":
    main()
