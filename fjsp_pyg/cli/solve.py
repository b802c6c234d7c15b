"""`fjsp solve`."""

from argparse import Namespace

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.io.files import check_writable
from fjsp_pyg.io.instances import read
from fjsp_pyg.io.outputs import CHART_SUFFIXES, PLAN_SUFFIXES, suffix_of, write_schedule
from fjsp_pyg.io.plans import figures_of, json_members


def _downtimes(entries: list[str]) -> dict[str, str]:
    down = {}
    for entry in entries:
        machine, _, until = entry.rpartition(":")  # a machine's name may hold a colon
        if not machine or machine in down:
            raise InputError(f"--down {quoted(entry)} must be MACHINE:UNTIL, once for each machine.")
        down[machine] = until
    return down


def main(options: Namespace) -> int:
    for paths, suffixes in ((options.out, PLAN_SUFFIXES), (options.gantt, CHART_SUFFIXES)):
        for path in paths:
            suffix_of(path, suffixes)
    outputs, down = options.out + options.gantt, _downtimes(options.down)
    check_writable(outputs, filter(None, (options.shop, options.old_plan, options.policy)))
    instance = read(options.shop, format=options.format, encoding=options.encoding, sheet=options.sheet)

    # Numba loads only now, so that bad input is refused at once.
    from fjsp_pyg.io.policies import load_policy
    from fjsp_pyg.native.jit import announcing_compilation
    from fjsp_pyg.solvers.solve import solve

    with announcing_compilation():
        schedule = solve(
            instance,
            options.method,
            policy=None if options.policy is None else load_policy(options.policy, allow_code=options.allow_code),
            samples=options.samples,
            time_limit=options.time_limit,
            threads=options.threads,
            seed=options.seed,
            hint=options.hint,
            from_plan=options.old_plan,
            now=options.now,
            down=down or None,
            progress=True,
        )
    write_schedule(schedule, outputs)
    if options.json:
        utilisation = {machine: round(share, 4) for machine, share in schedule.utilisation.items()}
        more = {"seconds": round(schedule.seconds, 6), "interrupted": schedule.interrupted, "utilisation": utilisation}
        print(f"{{{', '.join(json_members(figures_of(schedule) | more, ascii_only=True))}}}")
    else:
        print(schedule, *(f"Wrote {path}" for path in outputs), sep="\n")
    return 0
