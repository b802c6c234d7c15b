import collections

import numpy as np
import pytest

from fjsp_pyg import generate, solve
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.policy.beam import search_beam
from fjsp_pyg.policy.scoring import _pyg_scorer, new_scorer
from fjsp_pyg.shop.objectives import Problem
from tests.helpers import optimum, random_network, refusal

SHOP = generate("full_flexibility", 2, 2, seed=1)


@pytest.fixture(params=["one", "many"])
def policy(request):
    return random_network("model=relative", "model.prior=null", f"env.dispatch={request.param}").to_policy()


@pytest.fixture
def beam_of(policy):
    with Workers(1) as workers:
        compiled = new_scorer(policy, Problem(SHOP), pack([SHOP]), workers, "cpu")
        yield lambda width, rng=None, score=compiled: search_beam(
            score, SHOP.num_operations, width, 0.3, rng, lambda: False
        )


def test_a_beam_that_is_wide_enough_holds_all_the_probability_and_the_optimum(policy, beam_of):
    beam = beam_of(10_000)
    assert 4 < len(beam.steps) < 10_000
    assert np.exp(beam.log_probability).sum() == pytest.approx(1)
    assert solve(SHOP, "beam", policy=policy, samples=10_000).makespan == optimum(SHOP)


def test_pyg_and_the_compiled_network_keep_the_same_beam(policy, beam_of):
    compiled, through_pyg = beam_of(3), beam_of(3, score=_pyg_scorer(policy, Problem(SHOP), pack([SHOP]), "cpu"))
    assert compiled.sequences.tolist() == through_pyg.sequences.tolist()
    assert compiled.log_probability == pytest.approx(through_pyg.log_probability, abs=1e-4)


@pytest.mark.slow
def test_the_second_distinct_sample_is_drawn_from_what_the_first_leaves(beam_of):
    chance, rng, runs = np.exp(beam_of(10_000).log_probability), np.random.default_rng(0), 4000
    second = chance * ((chance / (1 - chance)).sum() - chance / (1 - chance))
    draws = [np.exp(beam_of(2, rng).log_probability) for _ in range(runs)]
    for place, expected in enumerate((chance, second)):
        # Leaves are told apart by their probabilities.
        seen = collections.Counter(np.abs(chance - draw[place]).argmin() for draw in draws)
        for rank in (0.25, 0.5, 0.75):
            likely = chance >= chance[np.searchsorted(np.cumsum(chance), rank)] * (1 - 1e-9)
            share = sum(seen[leaf] for leaf in np.flatnonzero(likely)) / runs
            assert share == pytest.approx(expected[likely].sum(), abs=0.025)


@pytest.mark.parametrize("method", ["beam", "distinct"])
def test_a_beam_beats_greedy_and_does_not_depend_on_the_threads(method):
    shop = generate("sd2", 10, 5)
    one, two = (solve(shop, method, policy="daniel-sd1", threads=threads) for threads in (1, 2))
    assert one.start.tolist() == two.start.tolist()
    assert one.makespan < solve(shop, "policy", policy="daniel-sd1").makespan
    assert "at most 400000" in refusal(solve, shop, method, samples=10**6)
