import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from fjsp_pyg import generate, read
from fjsp_pyg.env import GymEnv
from tests.helpers import EXAMPLE, configs, refusal


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "make",
    [
        GymEnv,
        lambda: GymEnv(kind="plant+mixed", objective="tardiness"),
        lambda: GymEnv(kind="uneven_jobs"),
        lambda: GymEnv(read(EXAMPLE), configs("env=relative")[1]),
    ],
)
def test_it_passes_check_env_and_masked_actions_finish_a_plan(make):
    env = make()
    check_env(env, skip_render_check=True)
    (observation, info), done, steps = env.reset(seed=1), False, 0
    while not done:
        assert observation["action_mask"].tolist() == env.action_masks().tolist()
        observation, _, done, _, info = env.step(env.action_space.sample(info["action_mask"]))
        steps += 1
    assert (steps, info["makespan"]) == (env.schedule().instance.num_operations, env.schedule().makespan)


def test_a_masked_out_action_changes_nothing():
    env = GymEnv()
    before, _ = env.reset(seed=0)
    after, reward, _, _, info = env.step(np.flatnonzero(~env.action_masks())[0])
    assert (reward, info["invalid_action"]) == (-1, True)
    assert all(np.array_equal(before[key], after[key]) for key in before)


def test_an_agent_that_keeps_to_masked_actions_is_cut_off():
    env = GymEnv(jobs=3, machines=4)
    env.reset(seed=0)
    masked = np.flatnonzero(~env.action_masks())[0]
    assert [env.step(masked)[3] for _ in range(12)] == [False] * 11 + [True]


@pytest.mark.parametrize("kind", ["sd1", "sd2", "plant", "uneven_jobs"])
def test_a_kind_and_one_of_its_shops_have_the_same_spaces(kind):
    drawn, given = GymEnv(kind=kind, jobs=6, machines=3), GymEnv(generate(kind, 6, 3))
    assert (drawn.observation_space, drawn.action_space) == (given.observation_space, given.action_space)


def test_reset_takes_a_shop_for_one_episode_if_it_fits():
    env, shop = GymEnv(), generate("sd1", 4, 3)
    (observation, info), done = env.reset(options={"instance": shop}), False
    while not done:
        assert observation in env.observation_space
        observation, _, done, _, info = env.step(env.action_space.sample(info["action_mask"]))
    assert env.schedule().instance.digest == shop.digest
    assert env.reset()[0]["present"].sum() == 50
    assert "have room for" in refusal(env.reset, options={"instance": generate("sd2", 11, 5)})
    assert "jobs" in refusal(env.reset, options={"jobs": 3})
    assert "one Instance" in refusal(GymEnv, [shop, shop])


@pytest.mark.slow
def test_a_masked_agent_of_a_public_library_learns():
    from sb3_contrib import MaskablePPO

    env = GymEnv(generate("sd2", 4, 3), operations=3)
    agent = MaskablePPO("MultiInputPolicy", env, n_steps=240, batch_size=120, learning_rate=1e-3, seed=0)

    def mean_makespan():
        makespans = []
        for _ in range(20):
            (observation, _), done = env.reset(), False
            while not done:
                action, _ = agent.predict(observation, action_masks=env.action_masks())
                observation, _, done, _, info = env.step(action)
                assert not info["invalid_action"]
            makespans.append(info["makespan"])
        return np.mean(makespans)

    untrained = mean_makespan()
    agent.learn(3600)
    assert mean_makespan() < 0.85 * untrained
