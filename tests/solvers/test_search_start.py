import numpy as np
import pytest

from fjsp_pyg import Instance, generate, load_policy, solve
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.sequence import play
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.search.first_plans import _deadlines, policy_plans
from fjsp_pyg.solvers.search.tabu.pacing import nearest_in_line, paced_plans
from fjsp_pyg.solvers.task import Task


@pytest.mark.parametrize(("name", "objective"), [("default", "makespan"), ("floor", "flow_time")])
def test_the_first_start_is_the_greedy_policy_s_plan_unless_there_is_no_time_for_it(monkeypatch, name, objective):
    shop = generate("sd2", 8, 5)
    with Workers(1) as workers:
        task = Task(Problem(shop, objective), workers, np.random.default_rng(0), load_policy(name))
        monkeypatch.setattr(Task, "timed", True)
        monkeypatch.setattr(Task, "seconds_left", 600.0)
        assert policy_plans(task, 2)[0].cost == solve(shop, "policy", policy=name, objective=objective).cost
        monkeypatch.setattr(Task, "seconds_left", 1e-6)
        assert policy_plans(task, 2) == []


@pytest.mark.parametrize(
    ("by_the_probe", "by_the_deadline", "expected"), [(0, 0, [2]), (20, 30, [2, 10]), (20, 90, [2, 10, 10.1])]
)
def test_the_greedy_pass_is_given_up_early_or_gets_a_moment_more(monkeypatch, by_the_probe, by_the_deadline, expected):
    monkeypatch.setattr(Task, "seconds_left", 10.0)
    decided, given = np.zeros(1, np.int64), []
    with Workers(1) as workers:
        workers.deadline = 10.0
        task = Task(Problem(generate("sd2", 20, 5)), workers, np.random.default_rng(0))
        for deadline in _deadlines(task, decided):
            given.append(deadline)
            decided[0] = by_the_probe if len(given) == 1 else by_the_deadline
    assert given == pytest.approx(expected)


def test_under_a_brief_limit_the_greedy_pass_gets_a_moment_more_however_late_it_began(monkeypatch):
    monkeypatch.setattr(Task, "seconds_left", 0.004)
    with Workers(1) as workers:
        workers.deadline = 10.0
        task = Task(Problem(generate("sd2", 20, 5)), workers, np.random.default_rng(0))
        assert list(_deadlines(task, np.zeros(1, np.int64))) == pytest.approx([10, 10.005])


def test_work_goes_on_while_there_is_a_later_deadline_unless_it_was_ended():
    with Workers(1) as workers:
        with workers.until_each(iter([0.0, 1e-9, np.inf])):
            assert not workers.stopped
        with workers.until_each(iter([0.0, 1e-9])):
            assert workers.stopped
        assert not workers.stopped
        workers.end()
        with workers.until_each(iter([0.0, np.inf])):
            assert workers.stopped


def test_the_nearest_starts_of_a_line_part_an_overlap_evenly_and_stay_within_the_horizon():
    starts = nearest_in_line(np.array([4.0, 4, -3, 9]), np.array([2.0, 2, 3, 3]), np.array([0, 0, 1, 1]), 10)
    assert starts.tolist() == [3, 5, 0, 7]


def tight_shop(seed, size=20, rounds=100):
    """In each round every job takes another machine for the same time, so the optimum leaves nothing idle."""
    rng = np.random.default_rng(seed)
    times, machines = rng.integers(1, 100, rounds), [rng.permutation(size) for _ in range(rounds)]
    jobs = [[{int(own[job]): int(time)} for own, time in zip(machines, times)] for job in range(size)]
    return Instance.from_lists(jobs), int(times.sum())


def paced(shop):
    start = solve(shop, "spt")
    with Workers(1) as workers:
        task = Task(Problem(shop), workers, np.random.default_rng(0))
        return paced_plans(task, play(task.shops, shop.options_on(start.machine)[np.argsort(start.rank)]), np.inf)


def test_pacing_finds_the_optimum_of_a_tight_shop_and_leaves_others_alone():
    shop, optimum = tight_shop(0)
    assert [plan.makespan for plan in paced(shop)] == [optimum]
    assert paced(generate("job_shop", 20, 5)) == []


@pytest.mark.parametrize(("timed", "count"), [(False, 2), (True, 9)])
def test_further_samples_are_drawn_only_from_time_that_is_to_spare(monkeypatch, timed, count):
    problem = Problem(generate("plant", 10, 4, seed=1), "tardiness")
    monkeypatch.setattr(Task, "timed", timed)
    monkeypatch.setattr(Task, "seconds_left", 600.0)
    with Workers(1) as workers:
        task = Task(problem, workers, np.random.default_rng(0), load_policy("floor"))
        assert len(policy_plans(task, 2, 9)) == count
