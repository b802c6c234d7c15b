import numpy as np
from hypothesis import given, settings

from fjsp_pyg import Instance, generate, solve
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.sequence import play, to_schedule
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.search.gaps import into_gaps
from fjsp_pyg.solvers.task import Task
from tests.real_shops import real_shops


def before_and_after(shop):
    """A plan that takes one job after the other, which leaves many gaps."""
    order = np.concatenate([np.arange(*shop.job_ptr[job : job + 2]) for job in shop.job_order])
    with Workers(1) as workers:
        task = Task(Problem(shop, "tardiness"), workers, np.random.default_rng(0))
        sequences = shop.option_ptr[order], into_gaps(task, shop.option_ptr[order])
    return [to_schedule(task.problem, play(task.shops, each)) for each in sequences]


@settings(max_examples=150)
@given(real_shops(jobs=5))
def test_filling_gaps_delays_nothing(draft):
    before, after = before_and_after(Instance.from_dict(draft))
    assert (after.end <= before.end).all()


def test_filling_gaps_finishes_orders_earlier():
    before, after = before_and_after(generate("plant", 20, 8))
    assert after.job_end.sum() < 0.8 * before.job_end.sum()


def test_an_order_with_time_to_spare_does_not_wait_for_nothing():
    jobs = [
        {
            "name": "urgent",
            "due": 20,
            "operations": [{"name": "1", "times": {"X": 10}}, {"name": "2", "times": {"Y": 10}}],
        },
        {"name": "slack", "due": 99, "operations": [{"name": "1", "times": {"Y": 3}}]},
    ]
    shop = Instance.from_dict({"machines": [{"name": "X"}, {"name": "Y"}], "jobs": jobs})
    assert solve(shop, objective="tardiness").job_end.tolist() == [20, 3]
