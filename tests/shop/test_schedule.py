import pandas
import pytest
from hypothesis import given, settings

from fjsp_pyg import Instance, Schedule, check, read, solve
from fjsp_pyg.shop import schedule_data
from fjsp_pyg.shop.bounds import lower_bound
from fjsp_pyg.shop.objectives import Problem
from tests.helpers import optimum, refusal, shops

SHOP = Instance.from_lists({"A": [{"X": 2, "Y": 3}, {"Y": 2}], "B": [{"X": 4}, {"Y": 0}]}, release={"B": 1})
PLAN = {"A1": ("X", 0, 2), "A2": ("Y", 2, 4), "B1": ("X", 2, 6), "B2": ("Y", 6, 6)}


def violations(**changes):
    rows = [(*key, *rest) for key, rest in (PLAN | changes).items() if rest]
    return check(SHOP, pandas.DataFrame(rows, columns=["job", "operation", "machine", "start", "end"]))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"A2": ("X", 6, 8)}, 'cannot run on machine "X"'),
        ({"A2": ("Z", 2, 4)}, 'a machine that the shop does not have: "Z"'),
        ({"A2": ("Y", 2, 4.5)}, "takes 2"),
        ({"A2": ("Y", 1, 3)}, 'before job "A" operation "1" ends at 2'),
        ({"B1": ("X", 1, 5)}, 'which runs job "A" operation "1" until 2'),
        ({"A1": ("Y", 0, 3), "A2": ("Y", 3, 5), "B1": ("X", 0, 4)}, "released at 1"),
        ({"A1": ("X", -1, 1)}, "starts at -1"),
        ({"A2": ("Y", 5, 7)}, 'which runs job "A" operation "2"'),  # a length of zero still takes its turn
        ({"B2": None}, "is not planned"),
        ({"C1": ("X", 9, 10)}, "is not in the shop"),
    ],
)
def test_each_kind_of_violation_is_found(changes, words):
    assert violations() == []
    (violation,) = violations(**changes)
    assert words in violation


def test_an_infeasible_schedule_cannot_be_constructed():
    assert "infeasible" in refusal(Schedule, SHOP, [0, 1, 0, 1], [0, 2, 1, 6])


def test_a_schedule_knows_its_figures():
    schedule = Schedule(SHOP, [0, 1, 0, 1], [0, 2, 2, 6])
    assert (schedule.makespan, schedule.bottleneck, schedule.utilisation) == (6, "X", {"X": 1, "Y": 2 / 6})
    assert schedule.critical_path() == [0, 2]
    assert (schedule.lower_bound, schedule.gap, schedule.optimal) == (5, 0.2, False)


@settings(max_examples=200)
@given(shops(jobs=3))
def test_the_lower_bound_never_exceeds_the_optimum(shop):
    assert lower_bound(Problem(shop)) <= optimum(shop)


def test_the_lower_bound_is_valid_and_close_on_the_public_benchmarks(published):
    rows = [row for rows in published.values() for row in rows if row["best_known"]]
    ratios = [lower_bound(Problem(read(row["path"]))) / int(row["best_known"]) for row in rows]
    assert max(ratios) <= 1
    assert sum(ratios) / len(ratios) > 0.96


def test_plans_of_one_shop_share_the_bound_of_each_objective(monkeypatch):
    calls, real = [], schedule_data.lower_bound
    monkeypatch.setattr(schedule_data, "lower_bound", lambda problem: calls.append(problem.objective) or real(problem))
    shop = Instance.from_lists([[{1: 3}], [{1: 4}]])
    plans = [solve(shop, rule, objective=each) for rule in ("spt", "fifo") for each in ("makespan", "flow_time")]
    assert [plan.lower_bound for plan in plans] == [7, 7, 7, 7]
    assert calls == ["makespan", "flow_time"]
    assert solve(Instance.from_lists([[{1: 3}], [{1: 5}]]), "spt").lower_bound == 8
