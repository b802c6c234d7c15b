"""Running a policy for whole episodes: in one compiled kernel where its layers allow, otherwise through PyG."""

from collections.abc import Sequence

import numpy as np

from fjsp_pyg.env.config import describe
from fjsp_pyg.env.graph import Graph, Rules, connect, new_graph
from fjsp_pyg.env.sequence import finish_in_haste
from fjsp_pyg.env.shop import Shops, shop_at
from fjsp_pyg.env.state import State, dispatch, estimate, find_actions, new_states, reset, state_at
from fjsp_pyg.model.episodes import Episodes, choose
from fjsp_pyg.model.forward import Memory, encode, new_memory
from fjsp_pyg.model.heads import score_actions, value
from fjsp_pyg.model.packing import Packed
from fjsp_pyg.model.policy import Policy
from fjsp_pyg.native.jit import entry
from fjsp_pyg.native.threads import Crew
from fjsp_pyg.problem.instance import Instance


def roll_out(
    policy: Policy,
    instances: Sequence[Instance],
    shops: Shops,
    episodes: Episodes,
    crew: Crew,
    *,
    with_critic: bool = False,
    device: str = "cpu",
) -> None:
    """Fill in `episodes`; their values and rewards only `with_critic`. `shops` are the packed `instances`."""
    if not policy.compiled:
        from fjsp_pyg.nn.rollout import roll_out_network

        roll_out_network(policy.network(device), instances, episodes, crew)
        return
    net, rules, workers = policy._packed, policy.env._rules, min(crew.threads, len(episodes.member))
    longest_first = np.argsort(-np.diff(episodes.ptr), kind="stable")

    def work(worker: int) -> None:
        states, graph = new_states(shops, not rules.action_rivals), new_graph(shops, rules)
        share = longest_first[worker::workers].copy()
        _run(shops, states, rules, graph, net, new_memory(net, graph), episodes, share, with_critic, crew.stop)

    crew.map(work, range(workers), steps=len(episodes.option))


@entry
def _run(
    shops: Shops,
    states: State,
    rules: Rules,
    graph: Graph,
    net: Packed,
    memory: Memory,
    episodes: Episodes,
    share: np.ndarray,
    with_critic: bool,
    stop: np.ndarray,
) -> None:
    for episode in share:
        shop, state = shop_at(shops, episodes.member[episode]), state_at(shops, states, episodes.member[episode])
        first, last = episodes.ptr[episode], episodes.ptr[episode + 1]
        reset(shop, state)
        for step in range(first, last):
            if stop[0]:
                finish_in_haste(shop, state, episodes.option[first:last])
                break
            find_actions(shop, state, rules.active)
            option = state.actions[0]
            if step - first < episodes.given[episode]:
                option = episodes.option[step]
            elif with_critic or state.clock[0].actions > 1:
                connect(shop, state, rules, graph)
                describe(shop, state, rules, graph)
                encode(net, graph, memory)
                score_actions(net, graph, memory)
                logits = memory.logits[: graph.size[0].actions]
                action, episodes.probability[step] = choose(
                    logits, episodes.temperature[episode], episodes.stream[episode]
                )
                option = graph.actions[action].option
            before = estimate(shop, state, rules.reward) if with_critic else 0.0
            dispatch(shop, state, option)
            if with_critic:
                episodes.value[step] = value(net, memory)
                episodes.reward[step] = before - estimate(shop, state, rules.reward)
            episodes.option[step] = option
            episodes.decided[episode] += 1
        episodes.makespan[episode] = state.clock[0].makespan
