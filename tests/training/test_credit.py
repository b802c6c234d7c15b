"""What a step answers for, where orders keep coming."""

import dataclasses
from math import exp

import numpy as np
import pytest

from fjsp_pyg import Instance, generate
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import play
from fjsp_pyg.env import Dynamic
from fjsp_pyg.policy.episodes import new_episodes
from fjsp_pyg.policy.files import load_policy
from fjsp_pyg.policy.rollout import roll_out
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.training.credit import costs_to_come
from fjsp_pyg.training.group_ppo import GroupPPO
from fjsp_pyg.training.rollouts import Rollouts
from tests.env.test_plant_features import job

PLAIN = GroupPPO("group_ppo", 1, 1, 1, 1, 0.1, "constant", None, rollouts=2, keep=1, clip=0.2, entropy_weight=0)
# Two days, far apart. On each, it costs 2 to run the light job before the heavy one. Each step takes 2, the unit.
TWO_DAYS = Instance.from_dict(
    {
        "machines": [{"name": "M"}],
        "jobs": [
            job(f"{name} {release}", ("M", {}), release=release, due=release + 2, weight=weight)
            for release in (0, 40)
            for name, weight in (("heavy", 2), ("light", 1))
        ],
    }
)
GOOD_THEN_BAD, BAD_THEN_GOOD = [0, 1, 3, 2], [1, 0, 2, 3]


def rollouts_of(problem, *sequences):
    shops = pack([problem])
    episodes = new_episodes(shops, [0] * len(sequences), 1.0, np.random.default_rng(0))
    played = [play(shops, np.array(sequence)) for sequence in sequences]
    episodes.option[:], episodes.makespan[:] = np.concatenate(sequences), [each.makespan for each in played]
    return Rollouts([problem], shops, episodes, np.array([[each.cost * problem.cost_resolution for each in played]]))


def test_later_orders_fade_and_what_is_past_counts_for_nothing():
    costs, moment_of = costs_to_come(rollouts_of(Problem(TWO_DAYS, "tardiness"), GOOD_THEN_BAD), horizon=10)
    fading = exp(-20 / 10)
    assert costs[0, 0, moment_of] == pytest.approx([2 + 4 * fading, 2 + 4 * exp(-19 / 10), 4, 4])


def test_equal_totals_hide_which_day_went_well_unless_there_is_a_horizon():
    rollouts = rollouts_of(Problem(TWO_DAYS, "tardiness"), GOOD_THEN_BAD, BAD_THEN_GOOD)
    assert not PLAIN.advantages(rollouts).any()
    signs = np.sign(dataclasses.replace(PLAIN, horizon=5).advantages(rollouts))
    assert signs.tolist() == [1, 1, -1, -1, -1, -1, 1, 1]


@pytest.mark.bounds
@pytest.mark.parametrize("objective", ["makespan", "tardiness", "late_jobs", "flow_time"])
def test_at_the_start_and_with_no_fading_rollouts_differ_as_their_costs_do(objective):
    rng, kinds = np.random.default_rng(0), ("plant+people+order_stream", "departments+assembly+mixed+steady_stream")
    problems = [Problem(generate(kind, 16, 4, seed=1), objective) for kind in kinds]
    problems += [Dynamic(late_jobs=0.3, breakdowns=1, spread=0.3).draw(each, rng) for each in problems]
    shops = pack(problems)
    episodes = new_episodes(shops, np.repeat(np.arange(4), 3), 20.0, rng)
    with Workers(1) as workers:
        roll_out(load_policy("floor"), problems, shops, episodes, workers)
    cost = episodes.cost.reshape(4, 3) * np.array([[each.cost_resolution / each.cost_per_unit] for each in problems])
    costs, moment_of = costs_to_come(Rollouts(problems, shops, episodes, cost), horizon=1e15)
    assert np.diff(cost).any()
    assert np.diff(costs[:, :, 0]) == pytest.approx(np.diff(cost), abs=1e-3)
    assert all((np.diff(own) >= 0).all() for own in np.split(moment_of, episodes.ptr[1:-1]))
