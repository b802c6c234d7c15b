"""`fjsp check`."""

from argparse import Namespace

import numpy as np

from fjsp_pyg.cli.options import down_of, shop_and_plan
from fjsp_pyg.formats.moments import machine_groups, with_events
from fjsp_pyg.shop import OBJECTIVES
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.placement import place


def main(options: Namespace) -> int:
    shop, stored = shop_and_plan(options, options.plan)
    placed = place(
        shop,
        with_events(shop, stored._replace(now=None), options.now, down_of(options.down, list(machine_groups(shop)))),
    )
    if problems := placed.problems():
        print(f"Infeasible, with {len(problems)} violation(s):", *problems, sep="\n  ")
        if stored.now is not None and options.now is None:
            print(f'This is a re-plan. To take what had started as fact, pass --now "{stored.now}".')
        return 1
    instance = placed.instance
    job_end = instance.job_ends(placed.timetable.end)
    stated = (
        Problem(instance, objective) for objective in (OBJECTIVES if instance.job_due is not None else OBJECTIVES[:1])
    )
    costs = ", ".join(f"{each.objective} {each.in_units(each.cost(job_end))}" for each in stated)
    print(f"Feasible, with {costs}.")
    if instance.job_due is not None and shop.job_weight is not None:
        late = np.count_nonzero(Problem(instance).lateness(job_end))
        print(f"Those costs are weighted. {late} job(s) are late.")
    return 0
