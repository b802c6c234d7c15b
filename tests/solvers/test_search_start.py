import numpy as np
import pytest

from fjsp_pyg import generate, load_policy
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.search.method import policy_plans
from fjsp_pyg.solvers.task import Task


@pytest.mark.parametrize(
    ("name", "objective", "machines", "seconds_an_operation", "is_tried"),
    [
        ("default", "makespan", 10, 100e-6, True),
        ("default", "makespan", 10, 50e-6, False),
        ("default", "makespan", 101, 100e-6, False),
        ("sequential", "makespan", 10, 100e-6, False),
        ("sequential", "makespan", 10, 200e-6, True),
        ("floor", "flow_time", 10, 50e-6, True),
        ("floor", "flow_time", 10, 20e-6, False),
        ("plant", "flow_time", 10, 100e-6, False),
    ],
)
def test_a_policy_that_decides_at_once_starts_a_briefer_search(
    monkeypatch, name, objective, machines, seconds_an_operation, is_tried
):
    shop = generate("job_shop", 5, machines)
    monkeypatch.setattr(Task, "seconds_left", seconds_an_operation * shop.num_operations)
    with Workers(1) as workers:
        task = Task(Problem(shop, objective), workers, np.random.default_rng(0), load_policy(name))
        assert len(policy_plans(task, 1)) == is_tried
