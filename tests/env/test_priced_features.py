import numpy as np
import pytest
from hypothesis import given, settings

from fjsp_pyg import Instance, generate
from fjsp_pyg.env import Env, EnvConfig, to_dataframes
from tests.helpers import configs, shops, step_at_random, uncompressed

PRICED = configs("env=priced")[1]


def test_the_price_of_an_overloaded_machine_sends_flexible_work_elsewhere():
    shop = Instance.from_lists({"A": [{"X": 1}] * 4, "B": [{"X": 1, "Y": 1}] * 4})
    _, machines, actions = uncompressed(Env(shop, PRICED))
    assert machines["excess_load"].tolist() == pytest.approx([2, -2], abs=1e-4)  # by fixed shares: 6 and 2
    assert machines["price"]["X"] > 0 > machines["price"]["Y"]
    assert 0 < machines["priced_excess_load"]["X"] / 2 < 0.5
    assert actions["priced_share"]["B", "1", "Y"] / 2 > 0.85


def test_duels_by_hand():
    shop = Instance.from_lists({"A": [{"X": 2}], "B": [{"X": 1}, {"Y": 3}]})  # the unit is 2
    operations, _, actions = uncompressed(Env(shop, PRICED))
    assert operations["favourite_queue"].tolist() == pytest.approx([0.5, 1, 0], abs=1e-4)
    assert actions["harm"].tolist() == pytest.approx([1, 0.5], abs=1e-4)
    # With A first both jobs have ended at 6, and with B first at 4.
    assert (actions["duel_loss"] / 2).tolist() == pytest.approx([1, -1], abs=1e-4)


@settings(max_examples=15)
@given(shops())
def test_the_priced_family_extends_the_relative_one_and_shares_out_every_operation(shop):
    env, rng = Env(shop, EnvConfig(features="priced", actions="active")), np.random.default_rng(0)
    plain, left = Env(shop, EnvConfig(features="relative", actions="active")), shop.num_operations
    while not env.done:
        for kind, frame in to_dataframes(plain).items():
            assert to_dataframes(env)[kind][frame.columns].equals(frame)
        assert all(np.isfinite(frame).all(axis=None) for frame in uncompressed(env))
        assert 2 * uncompressed(env)[1]["operations_left"].sum() == pytest.approx(left, rel=1e-3)
        plain.step(step_at_random(env, rng)[0])
        left -= 1


def test_work_beyond_the_look_ahead_still_counts():
    shop = generate("job_shop", 100, 12)  # without a choice of machine, prices can move no load
    machines = uncompressed(Env(shop, PRICED))[1]
    assert 2 * machines["operations_left"].sum() < shop.num_operations
    np.testing.assert_allclose(machines["priced_excess_load"] / 2, machines["excess_load"], atol=0.01)


def test_times_of_very_different_sizes_give_finite_features():
    shop = Instance.from_lists([[{"X": 1, "Y": 10**9}, {"Y": 0}], [{"Y": 1}]], machine_ready={"X": 10**9})
    env = Env(shop, PRICED)
    while not env.done:
        assert all(np.isfinite(frame).all(axis=None) for frame in to_dataframes(env).values())
        env.step(0)
