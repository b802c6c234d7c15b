"""A plan's cost in one line."""

from fjsp_pyg.shop.runs import ordered
from fjsp_pyg.shop.schedule_data import ScheduleData

OBJECTIVE_NAMES = {"makespan": "Makespan", "tardiness": "Tardiness", "late_jobs": "Late jobs", "flow_time": "Flow time"}


def unit_of(schedule: ScheduleData) -> str:
    return f" {schedule.instance.dates.unit}" if schedule.instance.dates else ""


def headline(schedule: ScheduleData) -> str:
    problem, objective = schedule.problem, schedule.objective
    cost, bound = problem.in_units(schedule.exact_cost), problem.in_units(schedule.bound)
    if schedule.optimal:
        quality = "which is optimal"
    else:
        quality = f"{schedule.gap:.1%} above the lower bound of {bound}" if bound > 0 else "with a lower bound of 0"
    weighted = " (weighted)" if objective != "makespan" and ordered(schedule.instance).job_weight is not None else ""
    unit = "" if objective == "late_jobs" else unit_of(schedule)
    return f"{OBJECTIVE_NAMES[objective]}{weighted} {cost}{unit}, {quality}"
