"""`fjsp check`."""

from argparse import Namespace

from fjsp_pyg.io.instances import read
from fjsp_pyg.io.plans import read_rows
from fjsp_pyg.problem.plan import place
from fjsp_pyg.problem.times import from_ticks


def main(options: Namespace) -> int:
    instance = read(options.shop, format=options.format, encoding=options.encoding, sheet=options.sheet)
    placed = place(instance, read_rows(options.plan))
    if placed.problems:
        print(f"Infeasible, with {len(placed.problems)} violation(s):", *placed.problems, sep="\n  ")
        return 1
    print(f"Feasible, with makespan {from_ticks(placed.end.max(), placed.instance.decimals)}.")
    return 0
