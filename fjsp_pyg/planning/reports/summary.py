"""A schedule in a few lines of text."""

import datetime
from collections.abc import Iterator

import numpy as np

from fjsp_pyg.errors import listed
from fjsp_pyg.planning.reports.changes import changes
from fjsp_pyg.planning.reports.handouts import longest_wait
from fjsp_pyg.planning.reports.reasons import Reasons
from fjsp_pyg.shop.days_data import LATE, DaysData
from fjsp_pyg.shop.headline import OBJECTIVE_NAMES, headline, unit_of
from fjsp_pyg.shop.instance_data import NONE
from fjsp_pyg.shop.pieces import counted
from fjsp_pyg.shop.runs import known, ordered
from fjsp_pyg.shop.schedule_data import ScheduleData
from fjsp_pyg.shop.times import date_text
from fjsp_pyg.shop.timing import lags
from fjsp_pyg.shop.wording import cost_text, due_text, duration_text, first_few, lateness_text

_MOST_MACHINES, _MOST_LATE_JOBS, _MOST_SHIFTS = 20, 10, 3
_SAFE_CHANCE = 0.9


def outlook(days: DaysData) -> str:
    figures = days.figures()
    shop = days.problem.instance
    objective = days.problem.objective
    unit = f" {shop.dates.unit}" if shop.dates and objective != "late_jobs" else ""
    bad = figures["cost_p95"]
    promise = "So few say nothing of bad days" if bad is None else f"It is at most {bad:.10g}{unit} on 95% of days"
    return (
        f"With a spread of {days.spread:g}, the mean {OBJECTIVE_NAMES[objective].lower()} "
        f"of {len(days.costs):,} drawn days is {figures['expected_cost']:.10g}{unit}. {promise}"
    )


def _late_ends(days: DaysData) -> list[str]:
    ends = ("an unknown time" if end is None else end for end in days.ends_by(LATE))
    return [date_text(end) if isinstance(end, datetime.datetime) else str(end) for end in ends]


def risks(schedule: ScheduleData, days: DaysData) -> Iterator[str]:
    """The jobs that the plan shows on time, and that are likeliest to come late."""
    shop, ends = schedule.instance, _late_ends(days)
    is_at_risk = (schedule.problem.lateness(schedule.job_end) == 0) & (days.on_time < _SAFE_CHANCE)
    jobs = sorted(np.flatnonzero(is_at_risk).tolist(), key=days.on_time.__getitem__)
    if jobs:
        yield f"{len(jobs)} job(s) that the plan shows on time are so on under {_SAFE_CHANCE:.0%} of the days:"
    for job in jobs[:_MOST_LATE_JOBS]:
        yield f"  {shop.job_names[job]} on {days.on_time[job]:.0%}; on 9 days in 10 it ends by {ends[job]}"


def _promise(schedule: ScheduleData, name: str) -> Iterator[str]:
    shop = schedule.instance
    job = schedule.instance.job_names.index(name)
    yield f"{name} can be promised for {shop.moment(schedule.job_end[job])}, without making another job late, or later"
    if schedule.days:
        yield f"  On 9 drawn days in 10, it ends by {_late_ends(schedule.days)[job]}"


def _rules(schedule: ScheduleData) -> Iterator[str]:
    shop = schedule.timetable.instance
    end = int(schedule.end.max())
    unit = unit_of(schedule)
    if shop.dates:
        yield f"It runs from {shop.moment(schedule.start.min())} to {shop.moment(end)}"
    if schedule.objective != "makespan":
        yield f"Makespan {shop.time(end)}{unit}"
    if shop.changeovers is not None:
        works = [work for _, _, work in schedule.timetable.changeovers()]
        yield f"{len(works)} changeover(s) take {duration_text(shop, sum(works))}"
    if paused := np.count_nonzero(schedule.end - schedule.start > schedule.working_time):
        yield f"{paused} operation(s) pause over a break"
    for machine, first, last in [row for row in schedule.past.downtime.tolist() if row[2] > (schedule.past.now or 0)][
        :_MOST_MACHINES
    ]:
        yield f"{shop.asset_names[machine]} is down from {shop.moment(first)} to {shop.moment(last)}"


def _late_jobs(schedule: ScheduleData) -> Iterator[str]:
    shop = schedule.instance
    if shop.job_due is None:
        return
    lateness = schedule.problem.lateness(schedule.job_end)
    late = np.argsort(-lateness, kind="stable")[: np.count_nonzero(lateness)]
    count = f"{len(late)} of the {np.count_nonzero(shop.job_due != NONE)} jobs with a due date are late"
    yield f"{count}:" if len(late) else count
    reasons = Reasons(schedule) if len(late) else None
    for job in late[:_MOST_LATE_JOBS]:
        wait = longest_wait(shop, reasons.of(job)) if reasons else ""
        lateness_words = f"by {lateness_text(shop, job, schedule.job_end[job])}, due {due_text(shop, job)}"
        yield f"  {shop.job_names[job]} {lateness_words}" + (f"; it waits {wait}" if wait else "")
    if len(late) > _MOST_LATE_JOBS:
        yield f"  and {len(late) - _MOST_LATE_JOBS} more"
    if len(late) and schedule.objective in ("makespan", "flow_time"):
        yield "This objective ignores due dates. To meet them, use --objective tardiness"


def _last_lags(schedule: ScheduleData) -> Iterator[str]:
    """A job ends when its last step does, which a planner who has given that step a lag does not expect."""
    shop = schedule.instance
    lateness = schedule.problem.lateness
    ready = schedule.job_end + lags(shop)[shop.job_ptr[1:] - 1]
    if len(jobs := np.flatnonzero((lateness(ready) > 0) & (lateness(schedule.job_end) == 0))):
        names = listed([shop.job_names[job] for job in jobs])
        yield f"A lag after a job's last step counts for nothing. With it, {names} would be late"
        yield "  If a job is not ready until its lag is over, make it due that much earlier"


def what_changed(schedule: ScheduleData) -> Iterator[str]:
    before = schedule.past.before
    assert before is not None
    reassigned = np.count_nonzero((before.machine != NONE) & (before.machine != schedule.machine))
    yield f"{schedule.moved} operation(s) moved from the old plan, {reassigned} of them to another machine"
    if before.kept_cost is not None and before.kept_cost > schedule.exact_cost:
        problem = schedule.problem
        kept, saved = (
            cost_text(problem, cost / problem.cost_per_unit)
            for cost in (before.kept_cost, before.kept_cost - schedule.exact_cost)
        )
        name = OBJECTIVE_NAMES[schedule.objective].lower()
        yield f"  That saves {saved}: in the old order, the {name} would be {kept}"
    rows = list(changes(schedule))[1:]
    for fate in ("now late", "now on time", "new, and late"):
        if jobs := [row[0] for row in rows if row[1] == fate]:
            yield f"  {fate.capitalize()}: {first_few(jobs, _MOST_LATE_JOBS)}"
    sizes = dict(zip(schedule.instance.job_names, abs(schedule.job_end - before.job_end)))
    if largest := sorted((row for row in rows if row[4]), key=lambda row: -sizes[row[0]])[:_MOST_SHIFTS]:
        yield f"  Largest shifts: {'; '.join(f'{row[0]} {row[4]}' for row in largest)}"


def further_lots(schedule: ScheduleData) -> Iterator[str]:
    shop = schedule.instance
    further = range(ordered(shop).num_jobs, shop.num_jobs)
    if is_open := [job for job in further if schedule.start[shop.job_ptr[job]] >= (schedule.past.now or 0)]:
        lots = [f"{shop.job_names[job]}, {counted(known(shop).quantities[job] or 0)} pieces" for job in is_open]
        yield f"Missing pieces are made in further lots: {'; '.join(lots[:_MOST_LATE_JOBS])}"


def summary(schedule: ScheduleData) -> str:
    utilisation = schedule.utilisation | schedule.unit_utilisation
    lines = [schedule.instance.title, headline(schedule)]
    if schedule.method:
        ending = ", when it was interrupted" if schedule.interrupted else ""
        lines.append(f"Found by {schedule.method} in {schedule.seconds:.3g} s{ending}")
        ties = "" if schedule.objective == "makespan" else ", with the makespan breaking ties"
        lines.append(f"The objective was {schedule.objective}{ties}")
    if schedule.past.before:
        lines += what_changed(schedule)
    lines += further_lots(schedule)
    if schedule.promise is not None:
        lines += _promise(schedule, schedule.promise)
    if schedule.days:
        lines += [outlook(schedule.days), *risks(schedule, schedule.days)]
    lines += [*_rules(schedule), *_late_jobs(schedule), *_last_lags(schedule)]
    shown = set(sorted(utilisation, key=lambda name: -utilisation[name])[:_MOST_MACHINES])
    width = min(40, max(map(len, shown)))
    bottleneck = schedule.bottleneck
    lines.append("Utilisation" + (f" of the {len(shown)} busiest:" if len(shown) < len(utilisation) else ":"))
    remarks = {bottleneck: "  bottleneck"} | dict.fromkeys(schedule.instance.unlimited_names, "  unlimited")
    lines += [
        f"  {name:<{width}} {share:4.0%}{remarks.get(name, '')}" for name, share in utilisation.items() if name in shown
    ]
    return "\n".join(lines)
