"""A schedule in a few lines of text."""

from fjsp_pyg.problem.schedule import Schedule
from fjsp_pyg.problem.times import from_ticks

_MOST_MACHINES = 20


def headline(schedule: Schedule) -> str:
    makespan, bound = (from_ticks(time, schedule.instance.decimals) for time in (schedule.end.max(), schedule._bound))
    quality = "which is optimal" if schedule.optimal else f"{schedule.gap:.1%} above the lower bound of {bound}"
    return f"Makespan {makespan}, {quality}"


def summary(schedule: Schedule) -> str:
    instance, utilisation = schedule.instance, schedule.utilisation
    lines = [
        instance._title,
        headline(schedule),
    ]
    if schedule.method:
        ending = ", when it was interrupted" if schedule.interrupted else ""
        lines.append(f"Found by {schedule.method} in {schedule.seconds:.3g} s{ending}")
    if schedule.moved is not None:
        lines.append(f"{schedule.moved} operation(s) moved from the old plan")
    shown = set(sorted(utilisation, key=lambda name: -utilisation[name])[:_MOST_MACHINES])
    width, bottleneck = min(40, max(map(len, shown))), schedule.bottleneck
    lines.append("Utilisation" + (f" of the {len(shown)} busiest machines:" if len(shown) < len(utilisation) else ":"))
    for name, share in utilisation.items():
        if name in shown:
            lines.append(f"  {name:<{width}} {share:4.0%}{'  bottleneck' if name == bottleneck else ''}")
    return "\n".join(lines)
