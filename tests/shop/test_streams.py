"""Generated plants, and the orders that keep coming to them."""

import numpy as np
import pytest

from fjsp_pyg import generate
from fjsp_pyg.shop.kinds import LONGEST_PLANT_JOB
from fjsp_pyg.training.data import DataConfig, Source


def mean_times(shop):
    used = np.bincount(shop.option_machine) > 0
    return np.bincount(shop.option_machine, shop.option_time)[used] / np.bincount(shop.option_machine)[used]


def test_departments_differ_more_in_their_times_than_the_centres_of_a_plant():
    shops = {kind: [generate(kind, 200, 12, seed=seed) for seed in range(10)] for kind in ("plant", "departments")}
    spread = {kind: np.mean([np.log(mean_times(shop)).std() for shop in own]) for kind, own in shops.items()}
    assert spread["departments"] > 2 * spread["plant"]
    assert all(np.diff(shop.job_ptr).max() <= LONGEST_PLANT_JOB for shop in shops["departments"])
    assert all(shop.job_due is not None and shop.has_breaks for shop in shops["departments"])


@pytest.mark.parametrize("seed", range(5))
def test_a_steady_stream_leaves_time_for_some_of_the_changeovers(seed):
    shop = generate("plant+changeovers+steady_stream", 400, 1, seed=seed)
    mean_changeover = shop.array("changeovers")[:, 3].sum() / len(shop.family_names) ** 2
    least, most = (shop.option_time.sum() + share * mean_changeover * shop.num_operations for share in (0.3, 0.9))
    assert 0.97 * least / 1.1 < shop.job_ready.max() <= most / 0.75
    assert (shop.job_due > shop.job_ready).all()


def test_only_shops_with_a_stream_of_orders_get_more_jobs():
    config = DataConfig({"plant": 1, "plant+order_stream": 1}, jobs=10, stream_length=4, validation_count=40)
    shops = [problem.instance for problem in Source(config, ["tardiness"]).validation]
    assert {shop.num_jobs for shop in shops if "stream" not in shop.name} == {10}
    streamed = [shop.num_jobs for shop in shops if "stream" in shop.name]
    assert 10 <= min(streamed) < 15 < 30 < max(streamed) <= 40
