import io

import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fjsp_pyg import InputWarning, Instance, solve
from fjsp_pyg.shop.plan import rows_of
from tests.helpers import refusal
from tests.real_shops import OBJECTIVES, real_shops

SHOP = Instance.from_lists({"A": [{"X": 4, "Y": 6}, {"Y": 2}], "B": [{"X": 3, "Z": 1}, {"Z": 5}]})
OLD = "A,1,X,0,4,{}\nA,2,Y,4,6,{}\nB,1,X,4,7,{}\nB,2,Z,7,12,{}\n"


def replan(rows=OLD, pins=("",) * 4, now=1, **options):
    plan = pandas.read_csv(io.StringIO("job,operation,machine,start,end,pin\n" + rows.format(*pins)))
    schedule = solve(SHOP, from_plan=plan, now=now, time_limit=0.05, **options)
    return schedule, {row.job + row.operation: row[2:5] for row in rows_of(schedule)}


def test_a_freeze_keeps_what_starts_before_it_and_claims_no_optimum():
    assert replan()[0].makespan == 7
    schedule, spans = replan(freeze=5)
    assert (spans["B1"], schedule.makespan, schedule.optimal) == (("X", 4, 7), 12, False)


def test_a_breakdown_frees_the_frozen_steps_that_it_hits():
    with pytest.warns(InputWarning, match='2 frozen step.*planned anew.*"B / 1", "B / 2"'):
        _, spans = replan(freeze=20, down={"X": (4, 9)})
    assert (spans["A2"], spans["B1"]) == (("Y", 4, 6), ("Z", 1, 2))


@pytest.mark.filterwarnings("ignore:Running steps")
def test_frozen_steps_keep_their_order_behind_one_that_runs_late():
    with pytest.warns(InputWarning, match="3 frozen step.*must start later"):
        _, spans = replan(OLD.replace("X,0,4", "X,0,5"), freeze=20)
    assert (spans["B1"], spans["B2"]) == (("X", 5, 8), ("Z", 8, 13))


def test_a_pin_keeps_its_machine_or_its_start_and_is_remembered(tmp_path):
    assert replan(pins=("", "", "machine", ""))[1]["B1"][0] == "X"
    schedule, spans = replan(pins=("", "", "", "start"))
    assert spans["B2"] == ("Z", 7, 12)
    for name in ("plan.json", "plan.xlsx"):
        schedule.write(tmp_path / name)
        assert solve(SHOP, "spt", from_plan=tmp_path / name, now=2).start[3] == 7


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (OLD.replace("X,4,7,{}", "X,2,5,start"), 'which runs job "A" operation "1" until 4'),
        (OLD.replace("Y,4,6,{}", "Y,3,5,start"), 'before job "A" operation "1" ends at 4'),
        (OLD.replace("X,4,7,{}", "Y,4,7,machine"), 'cannot run on machine "Y"'),
        (OLD.replace("X,4,7,{}", "X,4,7,firmly"), "is no pin"),
        (OLD.replace("X,4,7,{}", "Drill,4,7,machine"), 'on machine "Drill", which the shop does not have'),
        (OLD.replace("A,1,X", "A,1,Drill"), 'on machine "Drill", which the shop does not have'),
    ],
)
def test_a_pin_that_cannot_hold_names_what_it_collides_with(rows, words):
    assert words in refusal(replan, rows)


@pytest.mark.filterwarnings("ignore::fjsp_pyg.InputWarning")
@settings(max_examples=80)
@given(draft=real_shops(jobs=4), objective=st.sampled_from(OBJECTIVES), now=st.integers(0, 9), data=st.data())
def test_if_nothing_has_changed_every_frozen_row_and_every_pin_holds(draft, objective, now, data):
    shop = Instance.from_dict(draft)
    before = solve(shop, "spt", objective=objective)
    after = solve(shop, from_plan=before, now=now, freeze=now + 10, time_limit=0.01)
    kept = before.start < (now + 10) * shop.ticks_per_unit
    assert (after.start[kept].tolist(), after.machine[kept].tolist()) == (
        before.start[kept].tolist(),
        before.machine[kept].tolist(),
    )
    assert after.lower_bound <= after.cost <= before.cost

    frame, row = before.to_dataframe(), data.draw(st.integers(0, shop.num_operations - 1))
    frame["pin"] = ["start" * (index == row) for index in frame.index]
    pinned = solve(shop, objective=objective, from_plan=frame, now=now, time_limit=0.01).to_dataframe()
    assert list(frame.iloc[row, :5]) in pinned.iloc[:, :5].to_numpy().tolist()
