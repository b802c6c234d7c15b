import dataclasses
from decimal import Decimal

import numpy as np
import pytest

from fjsp_pyg import Instance, generate
from fjsp_pyg.shop.kinds import KINDS, PLANTS
from tests.helpers import refusal, routes


def test_lists_dicts_and_pairs_give_the_same_shop():
    as_dicts = Instance.from_lists([[{"Saw": 2, "Mill": 3.5}], [{"Mill": 1}]])
    as_pairs = Instance.from_lists([[[("Saw", 2), ("Mill", Decimal("3.5"))]], [[("Mill", np.int32(1))]]])
    assert routes(as_dicts) == routes(as_pairs) == {"1": [{"Saw": 2, "Mill": 3.5}], "2": [{"Mill": 1}]}


def test_binary_noise_in_a_float_is_not_taken_for_decimals():
    shop = Instance.from_lists([[{1: 0.1 + 0.2}]])
    assert (shop.decimals, shop.option_time.tolist()) == (1, [3])


@pytest.mark.parametrize(
    ("jobs", "keywords", "words"),
    [
        ([], {}, "a list of jobs"),
        ([[]], {}, 'job "1"'),
        ([[{}]], {}, 'operation "1"'),
        ([[{1: -1}]], {}, "negative"),
        ([[{1: float("nan")}]], {}, "not a number"),
        ([[{1: True}]], {}, "not a number"),
        ([[{1: 1 / 3}]], {}, "6 decimals"),
        ([[{1: 10**13}]], {}, "13 digits"),
        ([[{1: 10**12, 2: 0.25}]], {}, "13 digits"),
        ([[[(1, 2), (1, 3)]]], {}, "given twice"),
        ([[(1, 2)]], {}, "not a pair"),
        ([[{1: 2}]], {"release": [1, 2]}, "2 times for 1 jobs"),
        ([[{1: 2}]], {"machine_ready": {7: 1}}, 'no "7"'),
    ],
)
def test_bad_lists_are_refused_with_the_place(jobs, keywords, words):
    assert words in refusal(Instance.from_lists, jobs, **keywords)


def test_arrays_that_compiled_code_would_overrun_are_refused():
    shop = generate("sd2", 2, 2)
    assert "machines must exist" in refusal(dataclasses.replace, shop, option_machine=shop.option_machine + 2)


def test_sd1_has_the_papers_lengths_and_times():
    shop = generate("sd1", 200, 10)
    least, most = (reduce.reduceat(shop.option_time, shop.option_ptr[:-1]) for reduce in (np.minimum, np.maximum))
    assert set(np.diff(shop.job_ptr)) == {8, 9, 10, 11, 12}
    assert set(np.diff(shop.option_ptr)) == set(range(1, 11))
    assert (least.min(), most.max()) == (1, 20)
    assert (most <= 1.5 * least + 1).all()


def test_sd2_has_the_papers_lengths_and_times():
    shop = generate("sd2", 200, 5)
    assert set(np.diff(shop.job_ptr)) == {5}
    assert set(shop.option_time) == set(range(1, 100))
    assert np.diff(shop.option_ptr).mean() == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_the_size_asked_for_and_depends_on_its_seed_alone(kind):
    for jobs, machines in ((1, 1), (2, 9), (12, 2)):
        shop = generate(kind, jobs, machines, seed=3, late=True)
        assert (shop.num_jobs, shop.num_machines) == (jobs, machines)
        assert routes(shop) == routes(generate(kind, jobs, machines, seed=3))
    assert routes(shop) != routes(generate(kind, jobs, machines, seed=4))


def test_times_with_a_fraction_are_not_cut_off():
    shop = Instance.from_lists([[{1: 7}]])
    assert "whole numbers" in refusal(dataclasses.replace, shop, option_time=[7.5])
    assert dataclasses.replace(shop, option_time=np.array([8.0])).option_time.tolist() == [8]


@pytest.mark.parametrize(
    ("rule", "field"),
    [
        ("assembly", "after"),
        ("changeovers", "changeovers"),
        ("shifts", "repeating_breaks"),
        ("lags", "operation_lag"),
        ("transport", "transport"),
        ("due_dates", "job_due"),
    ],
)
def test_a_rule_can_be_added_to_any_kind_and_leaves_its_routings(rule, field):
    for kind in KINDS.keys() - PLANTS:
        shop = generate(f"{kind}+{rule}", 12, 6, seed=1)
        assert field in shop.arrays()
        assert routes(shop) == routes(generate(kind, 12, 6, seed=1))
