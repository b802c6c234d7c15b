import numpy as np
import pytest

from fjsp_pyg import generate, load_policy
from fjsp_pyg.jit.threads import Workers
from fjsp_pyg.problem.objectives import Problem
from fjsp_pyg.solvers.search.method import policy_plans
from fjsp_pyg.solvers.task import Task


@pytest.mark.parametrize(
    ("name", "jobs", "machines", "seconds_an_operation", "is_tried"),
    [
        ("default", 20, 10, 50e-6, True),
        ("default", 20, 10, 20e-6, False),
        ("default", 3, 101, 50e-6, False),
        ("sequential", 20, 10, 50e-6, False),
        ("sequential", 20, 10, 200e-6, True),
    ],
)
def test_a_policy_that_decides_at_once_starts_a_briefer_search(
    monkeypatch, name, jobs, machines, seconds_an_operation, is_tried
):
    shop = generate("job_shop", jobs, machines)
    monkeypatch.setattr(Task, "seconds_left", seconds_an_operation * shop.num_operations)
    with Workers(1) as workers:
        task = Task(Problem(shop), workers, np.random.default_rng(0), load_policy(name))
        assert len(policy_plans(task, 1)) == is_tried
