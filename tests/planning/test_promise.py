import numpy as np

from fjsp_pyg import Instance, generate, solve
from tests.helpers import refusal


def one_machine(**jobs):
    listed = [
        {"name": name, "due": due, "operations": [{"name": "1", "times": {"M": time}}]}
        for name, (time, due) in jobs.items()
    ]
    return Instance.from_dict({"machines": [{"name": "M"}], "jobs": listed})


def test_an_order_goes_before_those_that_have_time_and_after_those_that_have_none():
    shop = one_machine(tight=(4, 5), slack=(6, 30), new=(3, 1))
    plan = solve(shop, objective="tardiness", promise="new")
    assert plan.job_end.tolist() == [4, 13, 7]
    assert "new can be promised for 7" in str(plan)
    assert solve(one_machine(only=(4, 1)), promise="only").makespan == 4
    assert "nwe" in refusal(solve, shop, promise="nwe")
    assert "needs the search" in refusal(solve, shop, "edd", promise="new")


def test_a_promise_makes_no_order_of_the_old_plan_later_than_it_may_be():
    gains = []
    for seed in range(3):
        shop = generate("plant", 15, 6, seed=seed)
        old = solve(shop, "atc", objective="tardiness")
        job = int(old.job_end.argmax())
        new = solve(shop, from_plan=old, now=0, promise=shop.job_names[job], time_limit=0.5)
        assert (new.job_end <= np.maximum(old.job_end, shop.job_due))[shop.job_due >= 0].all()
        gains.append(old.job_end[job] - new.job_end[job])
    assert min(gains) >= 0
    assert max(gains) > 0
