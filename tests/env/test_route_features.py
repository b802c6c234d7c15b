import numpy as np
import pytest
from hypothesis import given, settings

from fjsp_pyg import Instance, generate
from fjsp_pyg.env import Env, EnvConfig, to_dataframes
from fjsp_pyg.env.features.price_tables import BINS
from tests.helpers import configs, optimum, shops, step_at_random, uncompressed

pytestmark = pytest.mark.bounds
ROUTES = configs("env=routes")[1]


def test_a_flow_shop_by_hand():
    # In units of 2, each machine and each job has 2 of work. Y cannot begin before 1, and X has 1 behind it.
    _, machines, _ = uncompressed(Env(Instance.from_lists([[{"X": 2}, {"Y": 2}]] * 2), ROUTES))
    a_bin = 2 / (BINS - 1)
    assert machines["goal_over_horizon"].tolist() == pytest.approx([1, 1], abs=a_bin)
    assert machines["head_bound_over_finish"].tolist() == pytest.approx([1, 1], abs=a_bin)
    assert machines["tail_bound_over_finish"].tolist() == pytest.approx([1, 0], abs=a_bin)
    assert machines["tail_bound_slack"].tolist() == pytest.approx([0, 1], abs=a_bin)
    # The paced operations have their middles at 0.5 on X and at 1.5 on Y.
    assert machines["overrun"].tolist() == pytest.approx([0.5, 1.5], abs=2 * a_bin)
    assert (2 * machines["starved"]).tolist() == pytest.approx([0.5, 1.5], abs=2 * a_bin)


def test_a_busy_machine_beyond_the_window_shows_in_a_jobs_next_operation():
    same = [{"X": 1}, {"Y": 1}, {"Z": 1}]
    shop = Instance.from_lists({"A": [*same, {"busy": 2}], "B": [*same, {"idle": 2}], "C": [{"busy": 9}]})
    far = uncompressed(Env(shop, ROUTES))[0]
    for name in ("tail_pressure", "later_queues", "next_tight_work", "last_tight_work", "last_overrun"):
        assert far[name]["A", "1"] > far[name]["B", "1"] + 0.05, name
    assert far["queued_slack"]["A", "1"] < far["queued_slack"]["B", "1"]


@pytest.mark.parametrize("seed", range(8))
def test_the_goal_of_a_job_shop_is_a_lower_bound_to_within_a_bin(seed):
    shop = generate("job_shop", 3, 3, seed=seed)
    machines, unit = uncompressed(Env(shop, ROUTES))[1], shop.option_time.mean()
    loads = np.bincount(shop.option_machine, shop.option_time)
    goals = loads + unit * (machines["head_bound_over_finish"] + machines["head_bound_slack"]).to_numpy()
    assert goals == pytest.approx(goals[0], rel=1e-3)
    longest_job = np.bincount(shop.operation_job, shop.option_time).max()
    assert max(loads.max(), longest_job) - 0.1 <= goals[0] <= optimum(shop) * BINS / (BINS - 1)


@settings(max_examples=15)
@given(shops())
def test_they_are_finite_and_leave_the_contested_features_as_they_are(shop):
    fewer, more = (Env(shop, EnvConfig(features=name, actions="active")) for name in ("contested", "routes"))
    rng = np.random.default_rng(0)
    while not more.done:
        for kind, frame in to_dataframes(fewer).items():
            assert to_dataframes(more)[kind][frame.columns].equals(frame)
        assert all(np.isfinite(frame).all(axis=None) for frame in uncompressed(more))
        fewer.step(step_at_random(more, rng)[0])


def test_times_of_very_different_sizes_stay_within_the_bins():
    shop = Instance.from_lists([[{"X": 1, "Y": 10**9}, {"Y": 0}], [{"Y": 1}]], machine_ready={"X": 10**9})
    env, rng = Env(shop, ROUTES), np.random.default_rng(0)
    while not env.done:
        assert all(np.isfinite(frame).all(axis=None) for frame in to_dataframes(env).values())
        step_at_random(env, rng)
