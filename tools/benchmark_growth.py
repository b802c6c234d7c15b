"""How time grows from 2,000 to 20,000 operations, beside the release 4d63f9d in the same run. It needs git.

tools/run python tools/benchmark_growth.py [PART...]
"""

import subprocess
import sys
from pathlib import Path

from benchmarking import KEPT, ROOT, Rows, exported, inside, run_parts, shown

BASELINE = "4d63f9d"
SIZES = (2_000, 20_000)
# Run under either version. It prints the seconds for each size, after a small one that loads and compiles.
PROGRAM = """
import sys, time, warnings
import fjsp_pyg
from fjsp_pyg.env import Dynamic
from fjsp_pyg.evaluation.dynamic import dispatch_live
import numpy as np

warnings.simplefilter("ignore")
task, folder, *sizes = sys.argv[1:]
for operations in (100, *map(int, sizes)):
    kind = {"progress": "sd2+operators", "live": "sd2+order_stream"}.get(task, "sd2+due_dates+shifts+changeovers")
    shop = fjsp_pyg.generate(kind, operations // 10, 10)
    plan = fjsp_pyg.solve(shop, "spt")
    if task == "progress":
        steps, now = plan.to_dataframe(), plan.makespan * 9 // 10
        steps[steps.end <= now][::2].assign(status="done").to_csv(f"{folder}/progress.csv", index=False)
    if task == "reading":
        plan.write(f"{folder}/plan.xlsx")
    day = Dynamic(spread=0.2).draw(plan.problem, np.random.default_rng(0))
    started = time.perf_counter()
    if task == "progress":
        fjsp_pyg.solve(shop, "spt", from_plan=plan, now=now, progress_table=f"{folder}/progress.csv")
    elif task == "writing":
        plan.write(f"{folder}/plan.xlsx")
    elif task == "reading":
        fjsp_pyg.read_plan(shop, f"{folder}/plan.xlsx")
    else:
        dispatch_live(day, "fifo", None, 0)
    print(time.perf_counter() - started)
"""


def _compared(title: str, task: str, folder: Path) -> Rows:
    rows = [[title, *(f"{size:,} operations" for size in SIZES), "Growth"]]
    for name, tree in ((BASELINE, exported(BASELINE, KEPT)), ("Now", ROOT)):
        line = [sys.executable, "-c", PROGRAM, task, str(folder), *map(str, SIZES)]
        _, small, large = map(float, subprocess.check_output(line, **inside(tree)).split())
        rows.append([name, shown(small), shown(large), f"{large / small:.1f}x"])
    return rows


def progress(folder: Path) -> Rows:
    return _compared("A re-plan with people, and a report on every other step", "progress", folder)


def writing(folder: Path) -> Rows:
    return _compared("Writing a plan's workbook, with its lists", "writing", folder)


def reading(folder: Path) -> Rows:
    return _compared("Reading that workbook", "reading", folder)


def live(folder: Path) -> Rows:
    return _compared("A live day of orders that keep coming, by fifo", "live", folder)


if __name__ == "__main__":
    run_parts(__doc__, progress, writing, reading, live)
