import numpy as np
import pytest

from fjsp_pyg import Instance, generate, load_policy
from fjsp_pyg.env import ACTION, CHAIN, Env, EnvConfig, to_dataframes
from tests.helpers import step_at_random
from tests.real_shops import OBJECTIVES


@pytest.mark.bounds
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_rewards_add_up_to_the_cost(objective):
    shop, rng = generate("sd2+assembly+changeovers+shifts+lags+transport+due_dates", 5, 3), np.random.default_rng(0)
    env, total = Env(shop, EnvConfig(reward="makespan", actions="active"), objective=objective), 0
    while not env.done:
        total += step_at_random(env, rng)[1][0]
    weights = shop.array("job_weight")[(shop.job_due >= 0) | (objective == "flow_time")]
    unit = (1 if objective == "late_jobs" else shop.option_time.max()) * (
        1 if objective == "makespan" else weights.mean()
    )
    assert -total * unit == pytest.approx(env.schedule().cost)


def test_the_plant_features_and_an_assembly_arc_by_hand():
    machine = {"name": "M", "family": "a", "changeovers": {"a": {"b": 1}}, "breaks": [[2, 4]]}
    part = {"name": "part", "operations": [{"name": "1", "times": {"M": 2}, "family": "b"}]}
    whole = {"name": "whole", "after": ["part"], "due": 50, "operations": [{"name": "1", "times": {"M": 2}}]}
    env = Env(
        Instance.from_dict({"machines": [machine], "jobs": [part, whole]}),
        load_policy("plant").env,
        objective="tardiness",
    )
    assert env.state[CHAIN].edge_index.T.tolist() == [[0, 0], [1, 0], [1, 1]]
    assert env.state[ACTION].option.tolist() == [0]
    frames = {name: np.expm1(frame) for name, frame in to_dataframes(env).items()}
    # The unit is 2, the changeover takes 1, and the part runs from 1 to 5 over the break.
    np.testing.assert_allclose(frames["action"][["changeover", "paused"]].values, [[2 * 0.5, 1]], rtol=1e-4)
    np.testing.assert_allclose(
        frames["operation"][["missing_parts", "onward_work", "urgency"]].values, [[0, 0.5, 2], [1, 0, 2]], rtol=1e-4
    )
    np.testing.assert_allclose(
        frames["machine"][["minimises_tardiness", "minimises_makespan", "next_break"]].values, [[2, 0, 0.25]], rtol=1e-4
    )
