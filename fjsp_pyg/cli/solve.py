"""`fjsp solve`."""

from argparse import Namespace
from typing import Any

from fjsp_pyg.cli.options import down_of, reading_of, shop_and_plan
from fjsp_pyg.errors import InputError
from fjsp_pyg.formats.files import check_writable
from fjsp_pyg.formats.json_text import one_line
from fjsp_pyg.formats.moments import machine_groups, read_span
from fjsp_pyg.formats.own_outputs import require_replaceable
from fjsp_pyg.formats.plan_writers import figures_of
from fjsp_pyg.planning.instances import read
from fjsp_pyg.planning.reports.outputs import CHART_SUFFIXES, PLAN_SUFFIXES, suffix_of, write_schedule
from fjsp_pyg.shop.instance import public


def main(options: Namespace) -> int:
    for paths, suffixes in ((options.out, PLAN_SUFFIXES), (options.gantt, CHART_SUFFIXES)):
        for path in paths:
            suffix_of(path, suffixes)
    outputs = options.out + options.gantt
    inputs = options.shop, options.old_plan, options.policy, options.mapping, options.progress
    check_writable(outputs, filter(None, inputs))
    old_plan: Any = None
    if options.old_plan is None:
        instance = public(read(options.shop, reading_of(options), options.mapping))
    else:
        shop, old_plan = shop_and_plan(options, options.old_plan)
        instance = public(shop)
    down = down_of(options.down, list(machine_groups(instance)))
    if read_span(instance, options.between) and all(path.lower().endswith(".html") for path in options.gantt):
        raise InputError("--between is for pictures. Ask for one with --gantt, as .png, .svg or .pdf.")

    # Numba loads only now, so that bad input is refused at once.
    from fjsp_pyg.engine.jit.compile import announcing_compilation
    from fjsp_pyg.planning.solve import solve
    from fjsp_pyg.policy.files import load_policy
    from fjsp_pyg.solvers.settings import Settings

    trust = {"allow_code": options.allow_code, "allow_changed_code": options.allow_changed_code}
    policy = None if options.policy is None else load_policy(options.policy, **trust)
    names = "method", "samples", "time_limit", "threads", "seed", "hint"
    chosen = {name: getattr(options, name) for name in names}
    Settings(**chosen)  # a bad option is named before an output that is in the way
    require_replaceable(outputs, "plan", options.force)
    with announcing_compilation():
        schedule = solve(
            instance,
            **chosen,
            policy=policy,
            from_plan=old_plan,
            now=options.now,
            down=down,
            steady=options.steady,
            promise=options.promise,
            spread=options.spread,
            freeze=options.freeze,
            progress_table=options.progress,
            objective=options.objective,
            device=options.device,
            progress=True,
        )
    write_schedule(schedule, outputs, options.between, options.force)
    if options.json:
        utilisation = {machine: round(share, 4) for machine, share in schedule.utilisation.items()}
        more = {"seconds": round(schedule.seconds, 6), "interrupted": schedule.interrupted, "utilisation": utilisation}
        print(one_line(figures_of(schedule) | more, ascii_only=True))
    else:
        print(schedule, *(f"Wrote {path}" for path in outputs), sep="\n")
    return 0
