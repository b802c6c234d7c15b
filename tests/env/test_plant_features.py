"""Every feature of the plant family against a value worked out on paper. Each step takes 2, which is the unit."""

from math import exp

import numpy as np
import pytest

from fjsp_pyg import Instance, load_policy
from fjsp_pyg.env import Env, to_dataframes
from fjsp_pyg.env.features import plant


def job(name, *steps, **facts):
    operations = [{"name": str(number), "times": {machine: 2}} | more for number, (machine, more) in enumerate(steps)]
    return {"name": name, "operations": operations} | facts


RIVALS = {
    "machines": [{"name": "M", "family": "a", "changeovers": {"a": {"b": 2}, "b": {"a": 4}}}, {"name": "N"}],
    "jobs": [
        job("A", ("M", {"family": "a", "lag": 2}), ("N", {}), due=10, weight=1),
        job("B", ("M", {"family": "b"}), due=5, weight=3),
        job("C", ("M", {"family": "b"}), due=1, weight=2),
        job("D", ("M", {"family": "b"}), due=30, weight=2, release=8),
    ],
}
# Weight over the mean weight, damped by the slack. A has 3 units of work and 2 of slack, B 1 and 1.5, C 1 and none.
RATE = {"A": 0.5 * exp(-2 / 4), "B": 1.5 * exp(-1.5 / 2), "C": 1.0}
PRIORITY = {"A": 0.5 / 3.5 * exp(-2 / 5.5), "B": 1.5 / 1.5 * exp(-1.5 / 3.5), "C": 1 / 1.5, "D": exp(-10 / 3.5) / 1.5}
PRESSING = {name: priority / PRIORITY["C"] for name, priority in PRIORITY.items()}

# Both parts go into the whole, and the long one ends 2 units after the short one.
PARTS = {
    "machines": [{"name": "M", "breaks": [[1, 3]]}, {"name": "N"}],
    "jobs": [
        job("short", ("M", {})),
        job("long", ("N", {}), ("N", {}), ("N", {})),
        job("whole", ("N", {}), after=["short", "long"], due=99),
    ],
}

WORKED = [
    ("rivals", "operation", 0, {"urgency": 1, "due_slack": 2, "due_slack_over_work": 1, "is_overdue": 0, "lag": 1}),
    ("rivals", "operation", 0, {"delay_rate": 2 * RATE["A"], "pressing": 4 * PRESSING["A"], "own_work_left": 1.5}),
    ("rivals", "operation", 0, {"pressing_work_ahead": 2, "sums_jobs": 2, "counts_late_jobs": 0}),
    ("rivals", "operation", 3, {"due_slack": -0.5, "is_overdue": 1, "likely_changeover": 2, "pressing": 4}),
    ("late jobs", "operation", 3, {"counts_late_jobs": 2, "delay_rate": 0}),
    ("rivals", "machine", 0, {"minimises_tardiness": 2, "minimises_makespan": 0, "minimises_flow_time": 0}),
    ("late jobs", "machine", 0, {"minimises_late_jobs": 2, "minimises_tardiness": 0, "is_local": 0}),
    ("rivals", "machine", 0, {"mean_changeover": 1.5, "changeover_load": 0.75 * 4 / 2, "least_changeover": 0}),
    ("rivals", "machine", 0, {"mounted_work": 1, "pressure": 2 * sum(PRESSING.values()) / 4, "most_pressing": 4}),
    ("rivals", "action", 0, {"changeover": 0, "onward_changeover": 2, "end_slack": 2, "lag_after": 1, "turns_late": 0}),
    ("rivals", "action", 0, {"delay_caused": RATE["B"] + RATE["C"], "delay_avoided": 2 * RATE["A"]}),
    ("rivals", "action", 0, {"worst_swap": 2 * RATE["C"] - RATE["A"], "pressing_over_rivals": 4 * (PRESSING["A"] - 1)}),
    ("rivals", "action", 1, {"changeover": 2, "changeover_over_least": 4, "changeover_over_mean": 0.5}),
    ("rivals", "action", 1, {"changeover_delay": 2, "family_work_waiting": 1, "family_work_coming": 1}),
    ("rivals", "action", 1, {"family_pressing": 2, "family_left_behind": 1, "end_slack": 0.5, "turns_late": 2}),
    ("rivals", "action", 1, {"own_urgency": 2 * RATE["B"], "rate_over_time": RATE["B"] / 2.1}),
    # M is closed for 2 of the 9 that it takes to work through the longest chain, so the mean open share is 8/9.
    ("parts", "operation", 0, {"onward_work": 0.5, "likely_closed_share": 4 / 9, "lead_over_sister_parts": 2}),
    ("parts", "operation", 4, {"missing_parts": 2}),
    (
        "parts",
        "machine",
        0,
        {"time_to_break": 4 / 1.5, "next_break": 0.25, "closed_share": 4 / 9, "elapsed_load": 1 / 7},
    ),
    ("parts", "action", 0, {"paused": 1, "time_left_in_shift": 10, "sister_lead": 2}),
    ("travel", "action", 0, {"travel": 1}),
]


def frames_of(case):
    travel = {
        "machines": [{"name": "M"}, {"name": "N"}],
        "transport": {"N": {"M": 1}},
        "jobs": [job("A", ("N", {}), ("M", {}))],
    }
    shop = Instance.from_dict({"parts": PARTS, "travel": travel}.get(case, RIVALS))
    objective = {"late jobs": "late_jobs", "travel": "makespan"}.get(case, "tardiness")
    env = Env(shop, load_policy("plant").env, objective=objective)
    if case == "travel":
        env.step(np.zeros(1, np.int64))
    return to_dataframes(env)


@pytest.mark.parametrize(("case", "kind", "row", "values"), WORKED)
def test_a_feature_has_its_worked_value(case, kind, row, values):
    shown = frames_of(case)[kind].iloc[row][list(values)].astype(float)
    assert dict(np.sign(shown) * np.expm1(abs(shown))) == pytest.approx(values, rel=1e-3, abs=1e-4)


def test_no_feature_is_left_out():
    for kind, features in (
        ("operation", plant.OperationFeatures),
        ("machine", plant.MachineFeatures),
        ("action", plant.PairFeatures),
    ):
        assert {name for _, own, _, values in WORKED if own == kind for name in values} == set(features._fields)
