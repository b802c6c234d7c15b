"""A forbidden changeover is a constraint."""

import itertools
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fjsp_pyg import Instance, NoPlanError, check, solve
from fjsp_pyg.solvers import forbidden
from tests.helpers import refusal


def flow_shop(families, barred, machines=1):
    """A job for each entry of `families`. Every third has no due date, so that nothing else minds its being late."""
    pairs = {f"F{one}": [f"F{b}" for a, b in barred if a == one] for one, _ in barred}
    steps = [
        [{"name": f"{k}", "family": f"F{f}", "times": {f"M{k}": 1 + f % 4}} for k in range(machines)] for f in families
    ]
    jobs = [{"name": f"J{j}", "due": 2 * j if j % 3 else None, "operations": own} for j, own in enumerate(steps)]
    return Instance.from_dict(
        {"machines": [{"name": f"M{k}", "forbidden": pairs} for k in range(machines)], "jobs": jobs}
    )


def with_one_sure_order(count, share, seed):
    rng = random.Random(seed)
    order = rng.sample(range(count), count)
    sure = set(itertools.pairwise(order))
    return [pair for pair in itertools.permutations(range(count), 2) if pair not in sure and rng.random() < share]


@pytest.mark.parametrize("method", ["search", "cpsat", "mwkr", "policy", "ga"])
@pytest.mark.parametrize("objective", ["makespan", "late_jobs"])
def test_a_shop_with_many_forbidden_changeovers_is_planned(method, objective):
    shop = flow_shop(range(12), with_one_sure_order(12, 0.9, seed=0), machines=2)
    assert check(shop, solve(shop, method, objective=objective, time_limit=0.3 if method != "cpsat" else 20)) == []


@given(
    st.lists(st.integers(0, 3), min_size=2, max_size=6), st.sets(st.permutations(range(4)).map(lambda p: tuple(p[:2])))
)
def test_infeasible_is_said_exactly_when_no_order_exists(families, barred):
    shop = flow_shop(families, sorted(barred))
    if any(barred.isdisjoint(itertools.pairwise(order)) for order in itertools.permutations(families)):
        assert solve(shop, "spt").makespan == solve(shop, "cpsat", objective="makespan").makespan
    else:
        assert "is infeasible" in refusal(solve, shop, "spt")
        assert "is infeasible" in refusal(solve, shop, "cpsat")


def test_without_a_proof_it_is_only_said_that_no_plan_was_found(monkeypatch):
    two_dead_ends = [(end, other) for end in (0, 1) for other in range(14) if other != end]
    monkeypatch.setattr(forbidden, "_COUNTED_STEPS", 1000)
    shop = flow_shop(range(14), two_dead_ends)
    with pytest.raises(NoPlanError, match="in the time given"):
        solve(shop, "spt")
    assert "is infeasible" in refusal(solve, shop, "cpsat")


@pytest.mark.parametrize("options", [{"spread": 0.3}, {"steady": True}, {}], ids=str)
def test_a_replan_avoids_a_changeover_that_has_become_forbidden(options):
    old = solve(flow_shop(range(6), []), "spt")
    shop = flow_shop(range(6), with_one_sure_order(6, 0.8, seed=1))
    assert check(shop, solve(shop, from_plan=old, now=0, time_limit=0.2, **options)) == []
