"""Whole episodes through PyG, for networks that the compiled rollout does not know."""

from collections.abc import Sequence

import numpy as np
import torch

from fjsp_pyg.env.batched import Env
from fjsp_pyg.env.sequence import finish_in_haste
from fjsp_pyg.env.shop import Shops, shop_at
from fjsp_pyg.env.state import State, state_at
from fjsp_pyg.model.episodes import Episodes, choose_each
from fjsp_pyg.native.jit import entry
from fjsp_pyg.native.threads import Crew
from fjsp_pyg.nn.network import PolicyNetwork
from fjsp_pyg.problem.instance import Instance

_OPERATIONS_AT_ONCE = 10_000  # bounds the memory of a batch


def roll_out_network(network: PolicyNetwork, instances: Sequence[Instance], episodes: Episodes, crew: Crew) -> None:
    """Fill in `episodes`, on no more threads than the crew has."""
    usual = torch.get_num_threads()
    torch.set_num_threads(min(usual, crew.threads))
    try:
        _roll_out(network, instances, episodes, crew)
    finally:
        torch.set_num_threads(usual)


@torch.no_grad()
def _roll_out(network: PolicyNetwork, instances: Sequence[Instance], episodes: Episodes, crew: Crew) -> None:
    device, part = next(network.parameters()).device, episodes.ptr[:-1] // _OPERATIONS_AT_ONCE
    for group in (np.flatnonzero(part == index) for index in np.unique(part)):
        env = Env([instances[member] for member in episodes.member[group]], network.env)
        while not (env.done or crew.stopped):
            running, ptr = group[env.running], env._arrays.offsets["actions"].copy()
            steps, actions = episodes.ptr[running] + episodes.decided[running], np.empty(len(running), np.int64)
            output = network(env.state.to(device))
            streams = episodes.stream[running]  # a given step must not use up a random number
            choose_each(output.log_probability.cpu().numpy(), ptr, episodes, running, actions)
            for slot in np.flatnonzero(episodes.decided[running] < episodes.given[running]):
                offered = env._arrays.actions.option[ptr[slot] : ptr[slot + 1]]
                actions[slot], episodes.probability[steps[slot]] = np.argmax(offered == episodes.option[steps[slot]]), 1
                episodes.stream[running[slot]] = streams[slot]
            episodes.option[steps] = env._arrays.actions.option[ptr[:-1] + actions]
            episodes.reward[steps] = env.step(actions)
            if output.value is not None:
                episodes.value[steps] = output.value.cpu().numpy()
            episodes.decided[running] += 1
            crew.on_poll()
        _wrap_up(env._collector.shops, env._collector.states, episodes, group)


@entry
def _wrap_up(shops: Shops, states: State, episodes: Episodes, group: np.ndarray) -> None:
    for member, episode in enumerate(group):
        state = state_at(shops, states, member)
        finish_in_haste(shop_at(shops, member), state, episodes.option[episodes.ptr[episode] :])
        episodes.makespan[episode] = state.clock[0].makespan
