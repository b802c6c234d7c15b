"""Whole episodes through PyG, for networks that the compiled rollout does not know."""

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import torch

from fjsp_pyg.engine.cost import REWARDS
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.env.batch_choice import choose_each, offers_of
from fjsp_pyg.env.batched import Env
from fjsp_pyg.fast.accelerate import accelerate
from fjsp_pyg.nn.network import PolicyNetwork
from fjsp_pyg.policy.episodes import Episodes
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.shop.objectives import Problem

_OPERATIONS_AT_ONCE = 10_000  # bounds the memory of a batch


@contextlib.contextmanager
def torch_threads(most: int) -> Iterator[None]:
    usual = torch.get_num_threads()
    torch.set_num_threads(min(usual, most))
    try:
        yield
    finally:
        torch.set_num_threads(usual)


@torch.inference_mode(False)  # a copy is checked by its gradients too
def running_network(policy: Policy, device: str) -> PolicyNetwork:
    return accelerate(policy.network(device)).eval()


def roll_out_network(
    network: Any, problems: Sequence[Problem], episodes: Episodes, workers: Workers, chosen: np.ndarray
) -> None:
    """Take the steps of the `chosen` episodes with a `PolicyNetwork`, on no more threads than the workers have."""
    part = episodes.ptr[chosen] // _OPERATIONS_AT_ONCE
    with torch_threads(workers.threads):
        for index in np.unique(part):
            _roll_out(network, problems, episodes, workers, chosen[part == index])


@torch.inference_mode()
def _roll_out(
    network: Any, problems: Sequence[Problem], episodes: Episodes, workers: Workers, group: np.ndarray
) -> None:
    device = next(network.parameters()).device
    config = network.env
    if config.reward not in REWARDS:  # a user's reward is found afterwards, and only for training
        config = dataclasses.replace(config, reward=REWARDS[0])
    env = Env([problems[member] for member in episodes.member[group]], config)
    env.start_after([episodes.sequence(episode)[: episodes.given[episode]] for episode in group])
    episodes.decided[group] = episodes.given[group]
    while not (env.done or workers.stopped):
        running, states = group[env.running], env.state
        steps = episodes.ptr[running] + episodes.decided[running]
        choice = network.choice(states if device.type == "cpu" else states.to(device))
        streams = episodes.stream[running]
        offers = offers_of(states, choice.logits.cpu().numpy())
        taken, episodes.probability[steps] = choose_each(offers, episodes.temperature[running], streams)
        episodes.stream[running] = streams
        episodes.reward[steps] = env.step(taken)
        if choice.value is not None:
            episodes.value[steps] = choice.value.cpu().numpy()
        spans = np.add.reduceat(taken, offers.ptr[:-1], dtype=np.int64)
        for step, span in zip(steps.tolist(), spans.tolist()):
            episodes.span[step : step + span] = 0
        episodes.span[steps] = spans
        episodes.decided[running] += spans
        workers.poll()
    for index, episode in enumerate(group.tolist()):
        episodes.sequence(episode)[: episodes.decided[episode]] = env.history(index)
