import functools
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fjsp_pyg import Instance, generate
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.policy.episodes import new_episodes
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.policy.rollout import roll_out
from fjsp_pyg.shop.objectives import Problem
from tests.helpers import random_network, shops
from tests.real_shops import OBJECTIVES, real_shops

network_of = functools.cache(lambda overrides: random_network(*overrides.split()))


def roll_out_through_pyg(network, problems, episodes, workers):
    """With the layers' own message passing, which defines what the compiled rollout must compute."""
    with mock.patch.object(Policy, "compiled", False):
        roll_out(network.to_policy(), problems, pack(problems), episodes, workers, network=network)


@pytest.mark.parametrize(
    "overrides",
    [
        "model=daniel",
        "env=paper_text model.pooling=max model.activation=tanh env.reward=mean_bound",
        "model/operation_layer=none model/machine_layer=no_competition model.self_term=true",
        "model/machine_layer=none model.depth=1 env.without=[operation.wait,pair.time]",
        "model.heads=3 model.width=7 model.out_width=21 model.depth=3 model.head_widths=[5] env.window=2",
        "model=relative",
        "model=relative env=priced",
        "model=relative env=priced model.width=40 model.out_width=9 model.head_widths=[20,7] env.without=[pair.harm]",
        "model=daniel env.dispatch=many",
        "model=relative env=routes",
        "model=graph",
        "model=graph model/machine_layer=counting_no_competition model.depth=2 model.width=9",
        "model=graph model/machine_layer=none env.max_jobs=2",
        "model=relative env=plant env.dispatch=many env.max_jobs=2",
        "model=relative env=plant",
        "model=relative env=plant env.max_jobs=2 env.chain=both",
        "model=relative model.pooling=none model.heads=2 env.max_jobs=2 env.max_options=2",
    ],
)
@settings(max_examples=6)
@given(
    instances=st.lists(shops() | real_shops().map(Instance.from_dict), min_size=1, max_size=3), seed=st.integers(0, 99)
)
def test_the_compiled_rollout_and_pyg_give_the_same_probabilities(overrides, instances, seed):
    network, instances = network_of(overrides), [*instances, generate("sd2", 5, 4, seed=seed, late=True)]
    instances = [*instances, Problem(generate("plant+mixed", 6, 4, seed=seed), OBJECTIVES[seed % 4])]
    policy, packed = network.to_policy(), pack(instances)
    compiled, through_pyg = (
        new_episodes(packed, range(len(instances)), 1.0, np.random.default_rng(seed)) for _ in range(2)
    )
    assert policy.compiled
    with Workers(2) as workers:
        roll_out(policy, instances, packed, compiled, workers, with_critic=policy.model.critic)
        roll_out_through_pyg(network, instances, through_pyg, workers)
    assert compiled.option.tolist() == through_pyg.option.tolist()
    for field in ("span", "probability", "cost", "makespan", *["value", "reward"] * policy.model.critic):
        np.testing.assert_allclose(getattr(compiled, field), getattr(through_pyg, field), atol=1e-4)


def test_both_rollouts_replay_given_steps_and_go_on_alike():
    network, shop = network_of("model=relative"), generate("sd2", 5, 4)
    lead, compiled, through_pyg = (
        new_episodes(pack([shop]), [0], 1.0, np.random.default_rng(seed)) for seed in (0, 1, 1)
    )
    with Workers() as workers:
        roll_out(network.to_policy(), [shop], pack([shop]), lead, workers)
        for episodes in (compiled, through_pyg):
            episodes.given[0], episodes.option[:8] = 8, lead.option[:8]
        roll_out(network.to_policy(), [shop], pack([shop]), compiled, workers)
        roll_out_through_pyg(network, [shop], through_pyg, workers)
    assert compiled.option[:8].tolist() == lead.option[:8].tolist()
    assert compiled.option.tolist() == through_pyg.option.tolist() != lead.option.tolist()
    assert compiled.probability[:8].tolist() == through_pyg.probability[:8].tolist() == [1] * 8


def test_actions_are_drawn_with_their_probabilities():
    policy, shop = network_of("model=relative").to_policy(), generate("sd2", 3, 2)
    episodes = new_episodes(pack([shop]), np.zeros(4000), 1.0, np.random.default_rng(0))
    with Workers() as workers:
        roll_out(policy, [shop], pack([shop]), episodes, workers)
    _, example, counts = np.unique(episodes.option[episodes.ptr[:-1]], return_index=True, return_counts=True)
    assert len(counts) > 2
    np.testing.assert_allclose(counts / 4000, episodes.probability[episodes.ptr[example]], atol=0.025)
