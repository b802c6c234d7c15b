"""Taking whole orders out and putting them back, against a plain replay of the plans that it gives."""

import dataclasses

import numpy as np
import pytest

from fjsp_pyg import generate, solve
from fjsp_pyg.engine.jit.compile import entry
from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import play
from fjsp_pyg.engine.windows import window_before
from fjsp_pyg.planning.replan.anchors import anchors_of
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.search.annealing.reinsertion.chain import reinsert
from fjsp_pyg.solvers.search.annealing.reinsertion.removal import MoveSettings
from fjsp_pyg.solvers.search.annealing.stages import Stage

pytestmark = pytest.mark.bounds
KINDS = [
    "job_shop+due_dates",
    "plant",
    "varied+assembly+changeovers+shifts+lags+transport+due_dates",
    "plant+outside+step_releases",
    "departments+setters",
    "departments+people+setters+tools+outside",
]


def reinserted(problem, start, temperature, effort, **options):
    shops, stream = pack([problem]), streams(np.random.default_rng(0), 1)[0]
    first = play(shops, problem.instance.options_on(start.machine)[np.argsort(start.rank)].astype(np.int32))
    with Workers(1) as workers:
        result = reinsert(
            shops, first.sequence, Stage(temperature, temperature, effort), stream, workers.stop, **options
        )
    return first, result, play(shops, result.sequence), play(shops, result.last)


@pytest.mark.parametrize("objective", ["tardiness", "late_jobs", "flow_time"])
@pytest.mark.parametrize("kind", KINDS)
def test_its_plans_are_whole_and_cost_what_a_replay_says(kind, objective):
    costs = []
    for seed in range(4):
        shop = generate(kind, 24, 6, seed=seed)
        first, result, best, last = reinserted(Problem(shop, objective), solve(shop, "mwkr"), 1.0, 100_000)
        assert (result.cost, result.makespan) == best.key
        assert result.cost <= min(first.cost, last.cost)
        for plan in (best, last):
            operations = shop.option_operation[plan.options]
            in_jobs = operations[np.argsort(shop.operation_job[operations], kind="stable")]
            assert in_jobs.tolist() == list(range(shop.num_operations))
        costs.append((first.cost, result.cost))
    before, after = np.sum(costs, 0)
    assert after < 0.95 * before


@pytest.mark.parametrize("kind", ["plant", "departments+setters"])
def test_it_keeps_the_latest_times_that_its_start_keeps(kind):
    shop = generate(kind, 24, 6, seed=1)
    problem, start = Problem(shop, "flow_time"), solve(shop, "mwkr")
    first, _, free, _ = reinserted(problem, start, 1.0, 100_000)
    promised = shop.job_ptr[1:] - 1
    anchors = anchors_of(shop, None)
    anchors["latest_end"][promised] = first.operations["end"][promised]
    _, result, *plans = reinserted(problem, start, 1.0, 100_000, anchors=anchors)
    assert (free.operations["end"] > anchors["latest_end"]).any()
    assert all((plan.operations["end"] <= anchors["latest_end"]).all() for plan in plans)
    assert result.cost < first.cost


def test_a_cold_chain_changes_which_order_misses_the_weekend():
    """Only one of the two fits before the break, and the start has the lighter one there."""
    shop = InstanceData(
        job_ptr=np.array([0, 3, 6]),
        option_ptr=np.arange(7),
        option_machine=np.array([0, 1, 2] * 2),
        option_time=np.array([10, 10, 10, 11, 10, 10]),
        job_ready=np.zeros(2, np.int64),
        machine_ready=np.zeros(3, np.int64),
        job_names=("light", "heavy"),
        operation_names=("1", "2", "3") * 2,
        machine_names=("A", "B", "C"),
        job_due=np.array([31, 31]),
        job_weight=np.array([1, 2]),
        breaks=np.array([[machine, 31, 1000] for machine in range(3)]),
    )
    shops, start = pack([Problem(shop, "tardiness")]), np.arange(6, dtype=np.int32)
    with Workers(1) as workers:
        result = reinsert(shops, start, Stage(1e-3, 1e-3, 2000), np.ones(1, np.uint64), workers.stop)
    assert play(shops, start).cost == 2 * 979
    assert result.cost == 979


def test_a_move_that_would_outlast_its_stage_is_given_up():
    shop = generate("plant+changeovers", 600, 6, seed=0)
    shop = dataclasses.replace(shop, after=np.array([(part % 2, part) for part in range(2, 600)]))
    problem, start = Problem(shop, "flow_time"), solve(shop, "mwkr")
    for sweeps, has_moved in ((3, False), (1000, True)):
        settings = MoveSettings(costly=0.0, most_rivals=0)
        first, _, _, last = reinserted(problem, start, 1e9, sweeps * shop.num_operations, settings=settings)
        assert (last.operations != first.operations).any() == has_moved


@entry
def windows_before(shop, calendar, found):
    for time in range(1, len(found)):
        found[time, 0], found[time, 1] = window_before(shop, shop.calendars[calendar], time)


@pytest.mark.parametrize("seed", range(6))
def test_the_window_before_a_time_is_the_calendars_own(seed):
    shop = generate("short_times+shifts", 5, 4, seed=seed)
    if seed % 2:
        shop = dataclasses.replace(shop, repeating_breaks=None, breaks=np.array([[0, 0, 7], [0, 20, 31]]))
    problem = Problem(shop)
    assert problem.resolution == 1
    tables, found = pack([problem]).tables, np.zeros((3000, 2), np.int64)
    limited = np.flatnonzero(tables.machines["calendar"])
    assert len(limited)
    for machine in limited:
        windows_before(tables, tables.machines["calendar"][machine], found)
        windows = np.array([(0, 0), *shop.calendars[machine].windows(len(found))])
        expected = windows[np.searchsorted(windows[:, 0], np.arange(1, len(found))) - 1]
        assert (found[1:] == expected).all()
