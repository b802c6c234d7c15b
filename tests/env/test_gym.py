import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from fjsp_pyg import read
from fjsp_pyg.env import GymEnv
from tests.helpers import EXAMPLE, configs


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
