"""Whole episodes through PyG, for networks that the compiled rollout does not know."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from fjsp_pyg.env.batched import Env
from fjsp_pyg.jit.threads import Workers
from fjsp_pyg.policy.episodes import Episodes, choose_each
from fjsp_pyg.problem.objectives import Problem
from fjsp_pyg.simulator.cost import REWARDS

_OPERATIONS_AT_ONCE = 10_000  # bounds the memory of a batch


def roll_out_network(
    network: Any, problems: Sequence[Problem], episodes: Episodes, workers: Workers, chosen: np.ndarray
) -> None:
    """Take the steps of the `chosen` episodes with a `PolicyNetwork`, on no more threads than the workers have."""
    usual = torch.get_num_threads()
    torch.set_num_threads(min(usual, workers.threads))
    part = episodes.ptr[chosen] // _OPERATIONS_AT_ONCE
    try:
        for index in np.unique(part):
            _roll_out(network, problems, episodes, workers, chosen[part == index])
    finally:
        torch.set_num_threads(usual)


@torch.inference_mode()
def _roll_out(
    network: Any, problems: Sequence[Problem], episodes: Episodes, workers: Workers, group: np.ndarray
) -> None:
    device, config = next(network.parameters()).device, network.env
    if config.reward not in REWARDS:  # a user's reward is found afterwards, and only for training
        config = dataclasses.replace(config, reward=REWARDS[0])
    env = Env([problems[member] for member in episodes.member[group]], config)
    while not (env.done or workers.stopped):
        running, (offered, ptr) = group[env.running], env.offered()
        steps = episodes.ptr[running] + episodes.decided[running]
        output = network(env.state if device.type == "cpu" else env.state.to(device))
        actions = np.empty(len(running), np.int64)
        streams = episodes.stream[running]  # a given step must not use up a random number
        choose_each(output.log_probability.cpu().numpy(), ptr, episodes, running, actions)
        for slot in np.flatnonzero(episodes.decided[running] < episodes.given[running]):
            actions[slot] = np.argmax(offered[ptr[slot] : ptr[slot + 1]] == episodes.option[steps[slot]])
            episodes.probability[steps[slot]] = 1
            episodes.stream[running[slot]] = streams[slot]
        episodes.option[steps] = offered[ptr[:-1] + actions]
        episodes.reward[steps] = env.step(actions)
        if output.value is not None:
            episodes.value[steps] = output.value.cpu().numpy()
        episodes.decided[running] += 1
        workers.on_poll()
