"""The floor features against values worked out on paper. Each step takes 2, which is the unit."""

from math import exp, log

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fjsp_pyg import Instance, generate, load_policy, solve
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import play
from fjsp_pyg.env import ACTION, Dynamic, Env, EnvConfig, to_dataframes
from fjsp_pyg.env.following import follow
from fjsp_pyg.experiments.hydra_app import compose
from fjsp_pyg.shop.objectives import Problem
from tests.crew_shops import crew_shops
from tests.env.test_plant_features import job
from tests.helpers import refusal
from tests.solvers.test_crews import staffed

FLOOR = EnvConfig(**compose("train", ["env=floor", "env.reach=1"]).config["env"])
# Alone, A ends at 4 and B and C at 2. Queued by due date, B ends at 2, C at 4 and A at 8.
QUEUE = {
    "machines": [{"name": "M"}, {"name": "N"}],
    "jobs": [job("A", ("M", {}), ("N", {}), due=12), job("B", ("M", {}), due=1), job("C", ("M", {}), due=3)],
}
RATE = {"A": 1 / (1 + 3 / 2) ** 2, "B": 1, "C": 1 / (1 + 0.125 / 2) ** 2}
PRICE = 1 / (1 + exp(2 / 2)) + 1 / (1 + exp(-0.5 / 2))  # M holds up A and C
FAMILIES = {
    "machines": [{"name": "M", "family": "a", "changeovers": {"a": {"b": 2}, "b": {"a": 4}}}, {"name": "N"}],
    "jobs": [
        job("A", ("M", {"family": "a"}), due=0),
        job("B", ("M", {"family": "b"}), due=0),
        job("C", ("M", {"family": "b"}), due=0),
        job("D", ("N", {}), ("M", {"family": "b"}), due=0),
        job("E", ("M", {"family": "a"}), due=0, release=3),
    ],
}
# One person, who is away until 1, runs both machines.
CREW = {
    "resources": [{"name": "P", "ready": 1}],
    "machines": [{"name": name, "needs": [{"one_of": ["P"]}]} for name in "MN"],
    "jobs": [job("A", ("M", {}), due=0, weight=3), job("B", ("N", {}), due=0, weight=1)],
}
PARTS = {
    "machines": [{"name": "M"}, {"name": "N"}],
    "jobs": [
        job("short", ("M", {})),
        job("long", ("N", {}), ("N", {}), ("N", {})),
        job("whole", ("N", {}), after=["short", "long"], due=8),
    ],
}
# The second job is released between the forecast's sight of 16 units and its far sight of 80, and the third beyond.
STREAM = {
    "machines": [{"name": "M"}, {"name": "N"}],
    "jobs": [
        job("now", ("M", {}), ("N", {}), due=4),
        job("soon", ("M", {}), ("M", {}), release=34, due=40),
        job("late", ("M", {}), ("N", {}), release=162, due=170),
    ],
}
WORKED = [
    (QUEUE, "operation", 0, {"spare_alone": 2, "spare_queued": 1, "rate": 3 * RATE["A"], "queue": 1, "near_rate": 0}),
    (QUEUE, "operation", 0, {"far_rate": 2 * 2 / 6, "price": PRICE / 2, "priced_work": (0.4 + PRICE) / 8}),
    (QUEUE, "operation", 1, {"is_next": 0, "arrival": 1, "own_work_left": 0.5, "operations_left": 0}),
    (QUEUE, "operation", 3, {"spare_alone": 0.25, "spare_queued": -0.25, "near_rate": 2 / 1.5}),
    (QUEUE, "machine", 0, {"load": 3 / 8, "backlog": 3 / 8, "waiting_work": 1.5, "waiting_rate": sum(RATE.values())}),
    (QUEUE, "machine", 1, {"coming_work": 0.5, "coming_rate": RATE["A"], "behind_bottleneck": 2 / 8, "actions": 0}),
    (QUEUE, "action", 0, {"index_behind_best": -2 * log(RATE["A"]), "spare_over_least": 2.25, "worst_swap": 1}),
    (QUEUE, "action", 0, {"need_by_after_first": 2.75, "delay_caused": RATE["B"] + RATE["C"], "end_over_queued": -2}),
    (FAMILIES, "action", 1, {"changeover": 2, "family_work_waiting": 1, "family_work_coming": 1, "idle_caused": 0}),
    (FAMILIES, "action", 1, {"mounted_rate_left": 6, "mounted_work_coming": 1, "cost_over_alone": 1}),
    (FAMILIES, "action", 1, {"family_index_behind_best": 2 * log(3.1 / 2.1)}),
    (FAMILIES, "action", 4, {"idle_caused": 4.5, "begin": 3}),
    (CREW, "action", 1, {"crew_index_behind_best": 2 * log(3), "crew_backlog_over_machine": 0.25, "crew_wait": 0}),
    (PARTS, "operation", 0, {"sister_lead": 1, "spare_alone": 1, "near_rate": 0, "far_rate": 2 * 4 / 6}),
    (PARTS, "operation", 1, {"sister_lead": 0, "near_rate": 2, "onward_work": 0.5}),
    (PARTS, "operation", 0, {"product_work": 5 * 0.2 / 8, "product_spare": 0, "priced_work": 0.2 / 8}),
    (QUEUE, "operation", 0, {"product_work": (0.4 + PRICE) / 8, "product_spare": 2}),
    (QUEUE, "action", 0, {"product_index_behind_best": 2 * log((0.5 + PRICE) / (0.3 + PRICE))}),
    (FAMILIES, "machine", 0, {"changeovers_waiting": 1, "is_live": 0}),
    (FAMILIES, "action", 1, {"family_size": 1, "changeover_per_job": 3 / 2}),
    (STREAM, "machine", 0, {"inflow": 3 * 2 / 64}),
    (STREAM, "operation", 0, {"inflow": 2 * 2 / 64}),
    (STREAM, "operation", 1, {"inflow": 0}),
    (FAMILIES | {"jobs": [*FAMILIES["jobs"], STREAM["jobs"][1]]}, "action", 1, {"inflow_waste": 3 * 2 / 64}),
]


def shown(draft, kind, row):
    draft = draft | {"machines": [*draft["machines"], {"name": "spare", "ready": 1}]}  # so that half a unit is a tick
    env = Env(Instance.from_dict(draft), FLOOR, objective="tardiness")
    values = to_dataframes(env)[kind].iloc[row][list(env.config.names(kind.replace("action", "pair")))].astype(float)
    return np.sign(values) * np.expm1(abs(values))


@pytest.mark.parametrize(("draft", "kind", "row", "values"), WORKED)
def test_a_feature_has_its_worked_value(draft, kind, row, values):
    assert dict(shown(draft, kind, row)[list(values)]) == pytest.approx(values, rel=2e-3, abs=1e-3)


def test_a_delay_that_runs_into_a_break_costs_the_break():
    draft = {"machines": [{"name": "M", "breaks": [[4, 24]]}], "jobs": [job("A", ("M", {}), due=4)]}
    late_units = 21 / 2  # three more of work end at 25
    assert shown(draft, "operation", 0)["near_rate"] == pytest.approx(2 * late_units / 1.5, rel=1e-3)


def test_a_live_day_is_marked_as_one():
    env = Env(Instance.from_dict(QUEUE), FLOOR, objective="tardiness", dynamic=Dynamic(spread=0.2))
    assert np.expm1(to_dataframes(env)["machine"]["is_live"].tolist()) == pytest.approx([2, 2], rel=2e-3)


def test_a_state_does_not_grow_with_the_order_book():
    states = []
    for weeks in (2, 50):
        jobs = [job(str(number), ("M", {}), release=50 * number, due=50 * number + 3) for number in range(2 * weeks)]
        states.append(Env(Instance.from_dict({"machines": [{"name": "M"}], "jobs": jobs}), FLOOR).state)
    for key in ("operation", "machine"):
        assert states[0][key].x.tolist() == states[1][key].x.tolist()
    assert states[0][ACTION].edge_attr.tolist() == states[1][ACTION].edge_attr.tolist()


@pytest.mark.bounds
@given(
    draft=crew_shops(jobs=4, operations=3),
    objective=st.sampled_from(["makespan", "flow_time"]),
    seed=st.integers(0, 99),
)
@settings(max_examples=60)
def test_a_state_is_finite_and_depends_on_its_steps_alone(draft, objective, seed):
    shop, config, rng = staffed(draft), FLOOR, np.random.default_rng(seed)
    env, fresh = (
        Env(shop, config, objective=objective),
        Env([generate("plant+people", 3, 2), shop], config, objective=objective),
    )
    while not env.done:
        fresh.start_after([np.zeros(0, int), env.history(0)])
        ours, theirs = env.state[0], fresh.state[1]
        for key, name in (("operation", "x"), ("machine", "x"), (ACTION, "edge_attr")):
            assert ours[key][name].isfinite().all()
            assert ours[key][name].tolist() == theirs[key][name].tolist()
        env.step([rng.integers(env.offered()[1][-1])])


def test_the_actions_within_reach_can_follow_the_search():
    found, followed = [], []
    for seed in range(4):
        shop = generate("plant", 14, 5, seed=seed)
        plan, shops = solve(shop, objective="flow_time", time_limit=0.05), pack([Problem(shop, "flow_time")])
        teacher = play(shops, plan.timetable.option[plan.timetable.dispatch_order])
        found.append(teacher.cost)
        followed.append(play(shops, follow(shops, load_policy("floor").env.rules, teacher).sequence).cost)
    assert sum(followed) < 1.1 * sum(found)


def test_the_bundled_policy_beats_the_rules_on_fresh_plants():
    assemblies = "departments+assembly+shifts+due_dates+order_stream"
    kinds = ("plant", 30), ("plant+order_stream", 150), ("plant+people+tools+order_stream", 30), (assemblies, 400)
    for kind, jobs in kinds:
        shops = [generate(kind, jobs, 8, seed=seed) for seed in range(6)]
        costs = {
            method: np.array([solve(shop, method, objective="tardiness").cost for shop in shops])
            for method in ("policy", "edd", "atc")
        }
        assert costs["policy"].sum() < 0.9 * np.minimum(costs["edd"], costs["atc"]).sum(), kind


def test_a_reach_needs_the_actions_that_it_limits():
    assert "env.reach needs" in refusal(EnvConfig, reach=1)
    assert "needs an env.window" in refusal(EnvConfig, "floor")
