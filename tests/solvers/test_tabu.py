import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings

from fjsp_pyg import Instance, generate, solve
from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import play, to_schedule
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.search.annealing import cooling
from fjsp_pyg.solvers.search.tabu import makespan, population, sums
from fjsp_pyg.solvers.search.tabu.spells import Limits, new_memory, new_plans
from fjsp_pyg.solvers.task import Task
from tests.helpers import shops


def after_spells(problem, limits, rows=1):
    """Each starts with one job after the other."""
    packed = pack([problem])
    plans = new_plans(np.tile(problem.instance.option_ptr[:-1], (rows, 1)))
    memory = new_memory(packed, streams(np.random.default_rng(0), 1)[0])
    module = makespan if problem.objective == "makespan" else sums
    module.improve_all(packed, plans, memory, limits, np.zeros(1, np.int64))
    return plans


@pytest.mark.bounds
@pytest.mark.parametrize("objective", ["makespan", "tardiness", "flow_time"])
@settings(max_examples=100)
@given(shops(jobs=6, operations=5))
def test_the_search_keeps_its_graph_acyclic_and_its_times_right(objective, shop):
    shop = dataclasses.replace(shop, job_due=4 * np.arange(shop.num_jobs))
    problem = Problem(shop, objective)
    packed = pack([problem])
    plans = after_spells(problem, Limits(effort=20_000, target=-1), rows=2)
    for sequence, cost, start in zip(plans.sequence, plans.cost, plans.start):
        played = play(packed, sequence)
        assert to_schedule(problem, played).cost == cost * problem.cost_resolution
        assert played.operations["start"].tolist() == start.tolist()
        assert cost <= play(packed, shop.option_ptr[:-1]).cost


def equal_machines(jobs, machines):
    """With its least flow time: the shortest job goes first, on each machine in turn."""
    times = np.random.default_rng(0).integers(1, 50, jobs)
    shop = Instance.from_lists([[dict.fromkeys(range(machines), int(time))] for time in times])
    return shop, sum(np.cumsum(np.sort(times)[machine::machines]).sum() for machine in range(machines))


@pytest.mark.parametrize("release", [0, 10**9 - 1])
def test_one_spell_sorts_the_jobs_of_one_machine_however_far_their_release(release):
    shop, least = equal_machines(18, 1)
    shop = dataclasses.replace(shop, job_ready=np.full(18, release))
    assert after_spells(Problem(shop, "flow_time"), Limits(moves=500)).cost.tolist() == [least]


def test_the_population_finds_the_least_flow_time_on_equal_machines_from_bad_starts(monkeypatch):
    shop, least = equal_machines(18, 3)
    monkeypatch.setattr(population, "COUNTED_EFFORT", 20e6)
    with Workers(1) as workers:
        task = Task(Problem(shop, "flow_time"), workers, np.random.default_rng(0))
        sequence = population.search(task, lambda _, count: [shop.option_ptr[:-1]] * count)
    assert play(task.shops, sequence).cost == least


def test_no_spell_follows_one_that_has_reached_the_target():
    problem = Problem(generate("sd2", 4, 3))
    first = play(pack([problem]), problem.instance.option_ptr[:-1]).cost
    costs = after_spells(problem, Limits(effort=10_000, target=first - 1), rows=3).cost
    assert (costs < first).tolist() == [True, False, False]


def test_a_plain_shop_with_due_dates_gets_one_plan_for_a_seed_and_a_better_one_than_by_annealing(monkeypatch):
    shop = generate("job_shop", 14, 7, seed=1)
    shop = dataclasses.replace(shop, job_due=np.bincount(shop.operation_job, shop.option_time).astype(np.int64))
    monkeypatch.setattr(population, "COUNTED_EFFORT", 70e6)
    monkeypatch.setattr(cooling, "COUNTED_EFFORT", 10e6)  # which takes as long
    alone, together = (solve(shop, threads=threads) for threads in (1, 2))
    assert alone.start.tolist() == together.start.tolist()
    monkeypatch.setattr(population, "COUNTED_EFFORT", 0)
    assert alone.cost < solve(shop).cost
