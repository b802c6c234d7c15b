"""What holds for any sequence of facts, in every kind of shop."""

import numpy as np
import pandas
import pytest

from fjsp_pyg import Instance, check, read_plan, solve
from fjsp_pyg.shop.plan import rows_of
from fjsp_pyg.shop.runs import runs_of
from fjsp_pyg.solvers.search.annealing import cooling
from fjsp_pyg.solvers.search.tabu import population
from tests.planning import floor

pytestmark = pytest.mark.filterwarnings("ignore::fjsp_pyg.InputWarning")
SEEDS = [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= len(floor.KINDS))) for seed in range(18)]
BRIEF = {"threads": 1}


@pytest.fixture(autouse=True)
def short_counted_budgets(monkeypatch):
    for module in (cooling, population):
        monkeypatch.setattr(module, "COUNTED_EFFORT", 3e5)


def some_downtime(plan, now, rng):
    shop = plan.instance
    busy = [
        (plan.machine[each], *(shop.num_machines + u for u in plan.timetable.crew(each).units))
        for each in floor.running(plan, now)
    ]
    assets = [asset for own in busy for asset in own]
    if not assets or rng.random() < 0.3:
        return None
    return {shop.asset_names[rng.choice(assets)]: now + int(rng.integers(1, 200))}


def finished(plan, now):
    return {row[:5] for row in rows_of(plan) if row.end <= now and row.start < now}


@pytest.mark.parametrize("seed", SEEDS)
def test_pieces_are_conserved_and_finished_work_never_changes(seed, tmp_path):
    rng = np.random.default_rng(seed)
    plain, shop = floor.counted_shop(seed)
    quantities = [10] * shop.num_jobs
    plan, now = solve(shop, **BRIEF), 0
    source = plan
    for suffix in ("csv", "json", "xlsx", "csv"):
        before = finished(plan, now)
        now = int(rng.choice(plan.end[plan.end > now + 1] if (plan.end > now + 1).any() else [now + 2])) - 1
        now = (
            min(now, int(np.quantile(plan.end, 0.8)))
            if now > int(np.quantile(plan.end, 0.8)) > (plan.past.now or 0)
            else now
        )
        quantities[rng.integers(shop.num_jobs)] = int(rng.integers(4, 16))
        shop = floor.with_quantities(plain, quantities)
        facts = {"progress_table": floor.some_counts(plan, now, rng), "down": some_downtime(plan, now, rng)}
        plan = solve(shop, from_plan=source, now=now, **facts, **BRIEF)
        assert before <= finished(plan, now)

        good = floor.good_pieces(plan)
        for job, last in enumerate(floor.last_steps(plan)):
            made = sum(pieces for (_, operation), pieces in good.items() if operation == last)
            is_open = any(
                run.operation == last and start >= now for run, start in zip(runs_of(plan.instance), plan.start)
            )
            assert made == quantities[job] or (
                made > quantities[job] and not (is_open and max(lot for lot, _ in good) == 1)
            )
        taken = dict.fromkeys(good, 0)
        for run in runs_of(plan.instance):
            taken[run.lot, run.operation] += run.tally.pieces
        firsts = shop.job_ptr.tolist()
        assert all(pieces <= good[lot, step - 1] for (lot, step), pieces in taken.items() if step not in firsts)

        plan.write(source := tmp_path / f"plan.{suffix}")
        assert check(shop, source, now=now) == []
        assert sorted(rows_of(read_plan(shop, source))) == sorted(rows_of(plan))


@pytest.mark.parametrize("steady", [True, False])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_report_of_what_was_planned_or_a_pin_where_a_step_stands_never_raises_the_cost(seed, steady):
    rng = np.random.default_rng(seed)
    shop = floor.counted_shop(seed, jobs=10)[seed // 6 % 2]
    plan = solve(shop, **BRIEF)
    now = int(np.quantile(plan.end, rng.uniform(0.1, 0.6))) + 1
    pinned = plan.to_dataframe()
    pinned["pin"] = rng.choice(["", "machine", "start"], len(pinned), p=[0.6, 0.1, 0.3])
    for old, table in ((plan, floor.as_planned(plan, now)), (pinned, None)):
        new = solve(shop, from_plan=old, now=now, progress_table=table, steady=steady, **BRIEF)
        assert new.cost <= plan.cost
        assert {row[:5] for row in rows_of(plan) if row.start < now} <= {row[:5] for row in rows_of(new)}
    held = {tuple(row) for row in pinned[pinned.pin == "start"].iloc[:, :4].to_numpy()}
    assert held <= {row[:4] for row in rows_of(new)}


@pytest.mark.parametrize("seed", SEEDS)
def test_facts_in_two_replans_leave_the_same_work_as_in_one(seed):
    rng = np.random.default_rng(seed)
    plain, shop = floor.counted_shop(seed)
    plan = solve(shop, **BRIEF)
    now = int(np.quantile(plan.end, rng.uniform(0.2, 0.7))) - 1
    raised = floor.with_quantities(plain, rng.choice([10, 10, 14], shop.num_jobs))
    counts, down = {"progress_table": floor.some_counts(plan, now, rng)}, {"down": some_downtime(plan, now, rng)}

    def replan(shop, old, **facts):
        return solve(shop, from_plan=old, now=now, **facts, **BRIEF)

    at_once = floor.open_work(replan(raised, plan, **counts, **down))
    assert floor.open_work(replan(raised, replan(shop, plan, **counts), **down)) == at_once
    assert floor.open_work(replan(raised, replan(raised, plan, **down), **counts)) == at_once
    assert floor.open_work(replan(raised, replan(raised, plan, **counts, **down), **counts)) == at_once


@pytest.mark.parametrize("seed", SEEDS)
def test_a_promise_holds_through_later_replans_with_any_other_aim(seed, tmp_path):
    rng = np.random.default_rng(seed)
    _, shop = floor.counted_shop(seed, jobs=8)
    old = solve(shop, **BRIEF)
    job, now = int(old.job_end.argmax()), int(np.quantile(old.end, 0.2))
    promised = solve(shop, from_plan=old, now=now, promise=shop.job_names[job], **BRIEF)
    dues = shop.array("job_due")
    assert (promised.job_end <= np.maximum(old.job_end, dues))[dues >= 0].all()
    promised.write(path := tmp_path / f"plan.{rng.choice(['csv', 'json', 'xlsx'])}")
    for aim in (
        {},
        {"steady": False},
        {"method": "spt"},
        {"freeze": now + 60},
        {"objective": "flow_time"},
        {"spread": 0.2},
    ):
        later = solve(shop, from_plan=path, now=now + 5, **aim, **BRIEF)
        assert later.job_end[job] <= promised.job_end[job] == later.past.promises[job], aim


@pytest.mark.parametrize("seed", SEEDS)
def test_if_nothing_has_happened_nothing_moves(seed, tmp_path):
    shop = floor.counted_shop(seed, jobs=12)[1]
    plan = solve(shop, "spt")
    plan.write(path := tmp_path / f"plan.{('csv', 'json', 'xlsx')[seed // 6]}")
    now = int(np.quantile(plan.end, 0.3))
    assert solve(shop, from_plan=path, now=now, **BRIEF).moved == 0


def test_a_report_on_an_assembly_does_not_finish_a_further_lot_of_its_part():
    jobs = [{"name": name, "operations": [{"name": "1", "times": {name: 100}}]} for name in ("Part", "Whole")]
    jobs[1]["after"] = ["Part"]
    plain = Instance.from_dict({"machines": [{"name": "Part"}, {"name": "Whole"}], "jobs": jobs})
    raised = floor.with_quantities(plain, [14, 10])
    plan = solve(raised, from_plan=solve(floor.with_quantities(plain, [10, 10])), now=150)
    report = pandas.DataFrame({"order": ["Whole"], "step": ["1"], "pieces done": [5]})
    plan = solve(raised, from_plan=plan, now=150, progress_table=report)
    assert [row[3:5] for row in rows_of(plan)] == [(0, 100), (100, 200), (150, 190)]
