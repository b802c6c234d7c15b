from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fjsp_pyg import InputWarning, Instance, check, generate, solve
from fjsp_pyg.problem.plan import rows_of
from fjsp_pyg.solvers import METHODS
from tests.helpers import refusal, shops

JOBS = {"A": [{"X": 4, "Y": 6}, {"Y": 2}], "B": [{"Y": 1}, {"X": 3}]}
SHOP = Instance.from_lists(JOBS)


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old.csv").write_text("job,operation,machine,start,end\nA,1,X,0,4\nA,2,Y,4,6\nB,1,Y,0,1\nB,2,X,4,7\n")
    return tmp_path / "old.csv"


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=20)
@given(shop=shops(), half_hours=st.integers(0, 24), repair=st.integers(0, 6))
def test_the_past_stays_and_nothing_else_starts_before_now_or_on_a_machine_that_is_down(
    method, shop, half_hours, repair
):
    before, now, broken = solve(shop, "fifo"), Decimal(half_hours) / 2, shop.machine_names[0]
    down = {broken: now + repair} if repair else {}
    after = solve(
        shop, method, from_plan=before, now=now, down=down, time_limit=0.02 if method in ("search", "ga") else None
    )
    assert check(shop, after) == []
    for then, row in zip(rows_of(before), rows_of(after)):
        if then.start < now and not (then.machine in down and then.end > now):
            assert row == then
        else:
            assert row.start >= down.get(row.machine, now)
    assert after.moved == sum(then != row for then, row in zip(rows_of(before), rows_of(after)))
    assert after.lower_bound <= after.makespan


def test_an_operation_on_a_machine_that_breaks_starts_again_elsewhere(old):
    schedule = solve(SHOP, from_plan=old, now=2, down={"X": 7})
    assert [row[2:5] for row in rows_of(schedule)] == [("Y", 2, 8), ("Y", 8, 10), ("Y", 0, 1), ("X", 7, 10)]
    assert (schedule.moved, schedule.optimal) == (3, True)


def test_new_jobs_are_added_and_missing_ones_dropped_with_a_notice(old):
    shop = Instance.from_lists({"C": [{"Y": 1}], "A": JOBS["A"]})
    with pytest.warns(InputWarning, match='dropped: "B"'):
        schedule = solve(shop, "spt", from_plan=old, now=1)
    assert [row[:5] for row in rows_of(schedule)] == [
        ("C", "1", "Y", 1, 2),
        ("A", "1", "X", 0, 4),
        ("A", "2", "Y", 4, 6),
    ]


def test_the_search_moves_nothing_when_it_finds_nothing_better():
    shop = generate("sd2", 5, 4)
    assert solve(shop, from_plan=solve(shop, "cpsat"), now=0, time_limit=0.1).moved == 0


def test_a_plan_that_is_over_stays_as_it_is(old):
    schedule = solve(SHOP, from_plan=old, now=100)
    assert (schedule.makespan, schedule.moved) == (7, 0)


def test_a_machine_can_be_down_from_the_start():
    schedule = solve(SHOP, down={"X": 20})
    assert (schedule.makespan, schedule.moved) == (23, None)


@pytest.mark.parametrize(
    ("jobs", "options", "words"),
    [
        (JOBS | {"B": [{"Y": 2}, {"X": 3}]}, {}, 'job "B" operation "1" takes 2'),
        (JOBS | {"B": [{"Y": 1}]}, {}, 'row 5: job "B" operation "2" is not in the shop'),
        (JOBS | {"B": [*JOBS["B"], {"X": 1}]}, {}, 'operation "3" is not planned'),
        ({"C": [{"X": 1}]}, {}, "no job in common"),
        (JOBS, {"down": {"Z": 9}}, 'no "Z"'),
        (JOBS, {"down": {"X": 1}}, "not after now"),
        (JOBS, {"now": -1}, "negative"),
    ],
)
def test_what_does_not_fit_is_refused_with_the_reason(old, jobs, options, words):
    assert words in refusal(solve, Instance.from_lists(jobs), from_plan=old, **{"now": 2} | options)
