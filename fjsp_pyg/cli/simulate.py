"""`fjsp simulate`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from fjsp_pyg.cli.options import shop_and_plan
from fjsp_pyg.formats.delimited import to_delimited
from fjsp_pyg.formats.files import check_writable
from fjsp_pyg.formats.json_text import one_line, to_json
from fjsp_pyg.formats.own_outputs import require_replaceable, write_outputs
from fjsp_pyg.planning.reports.handouts import chances
from fjsp_pyg.planning.reports.outputs import render, suffix_of
from fjsp_pyg.planning.reports.summary import outlook, risks
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.schedule import read_plan


def main(options: Namespace) -> int:
    suffixes = [suffix_of(path, (".csv", ".json", ".xlsx", ".html")) for path in options.out]
    check_writable(options.out, filter(None, (options.shop, options.plan, options.mapping)))
    require_replaceable(options.out, "simulation", options.force)
    shop, stored = shop_and_plan(options, options.plan)
    objective = Problem.asked(shop, options.objective or stored.objective or shop.usual_objective).objective
    plan: Any = stored._replace(objective=objective)
    schedule = read_plan(shop, plan, now=options.now)

    from fjsp_pyg.engine.jit.compile import announcing_compilation
    from fjsp_pyg.solvers.simulation import simulate

    with announcing_compilation():
        days = simulate(schedule, options.spread, runs=options.runs, seed=options.seed)
    planned = schedule.problem.in_units(schedule.exact_cost)
    figures = {"objective": objective, "cost": planned} | days.figures()
    (header, *rows) = chances(days)
    whole = figures | {"jobs": [dict(zip(header, row)) for row in rows]}
    files = {}
    for path, suffix in zip(map(Path, options.out), suffixes):
        if suffix in (".xlsx", ".html"):
            files[path] = render(schedule.labelled(days=days), suffix)
        else:
            files[path] = to_json(whole) if suffix == ".json" else to_delimited([header, *rows])
    write_outputs(files, "simulation", options.force)
    if options.json:
        print(one_line(whole, ascii_only=True))
    else:
        lines = schedule.instance.title, f"As planned, the {objective} is {planned}", outlook(days)
        print(*lines, *risks(schedule, days), *(f"Wrote {path}" for path in options.out), sep="\n")
    return 0
