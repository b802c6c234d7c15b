import numpy as np

from fjsp_pyg.env import ACTION, Env


def noisy_spt(shop, seed, noise=0.1):
    """A method: take the shortest operation, give or take some noise."""
    env, rng = Env(shop), np.random.default_rng(seed)
    while not env.done:
        times = shop.option_time[env.state[ACTION].option.numpy()]
        env.step(np.argmin(times * rng.lognormal(0, noise, len(times))))
    return env.schedule()
