"""Running a policy for whole episodes: in one compiled kernel where its layers allow, otherwise through PyG."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.cost import estimate, must_exceed
from fjsp_pyg.engine.jit.apart import load
from fjsp_pyg.engine.jit.compile import entry, inline, kernel
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.list_scheduling import finish_by_rule
from fjsp_pyg.engine.live import cost_in_the_end, go_on, open_day
from fjsp_pyg.engine.sequence import replay
from fjsp_pyg.engine.shop import NEVER, Shop, Shops, shop_at
from fjsp_pyg.engine.state import State, new_states, state_at
from fjsp_pyg.engine.steps import dispatch, reset
from fjsp_pyg.env.choosing import Ballot, choose, new_ballot
from fjsp_pyg.env.features.edges import connect
from fjsp_pyg.env.features.families import describe, load_features
from fjsp_pyg.env.features.graph import Graph, Rules, new_graph
from fjsp_pyg.env.features.shortlist import list_actions
from fjsp_pyg.fast.counting import count_for_machines, count_for_operations
from fjsp_pyg.fast.forward import encode
from fjsp_pyg.fast.heads import score_actions, value
from fjsp_pyg.fast.memory import Memory, new_memory
from fjsp_pyg.fast.packing import Packed
from fjsp_pyg.policy.episodes import Episodes
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.shop.objectives import Problem


class Dispatcher(NamedTuple):
    """A compiled policy, with one thread's scratch."""

    rules: Rules
    net: Packed
    graph: Graph
    memory: Memory
    ballot: Ballot


def new_dispatcher(policy: Policy, shops: Shops) -> Dispatcher:
    rules, net = policy.env.rules, policy.packed
    graph = new_graph(shops, rules)
    memory = new_memory(net, graph)
    load_features(shops, rules, graph)
    for function in (encode, score_actions):
        load(function, lambda: (net, graph, memory))
    for counting in (count_for_machines, count_for_operations) if net.counts else ():
        load(counting, lambda: (net, 0, graph, memory))
    return Dispatcher(rules, net, graph, memory, new_ballot(len(graph.actions)))


def roll_out(
    policy: Policy,
    problems: Sequence[Problem],
    shops: Shops,
    episodes: Episodes,
    workers: Workers,
    *,
    with_critic: bool = False,
    device: str = "cpu",
    network: Any = None,
    chosen: np.ndarray | None = None,
    only_best: bool = False,
) -> None:
    """Fill in the `chosen` episodes, or all. `shops` are the packed `problems`.

    Values and rewards come only `with_critic`. With `only_best`, an episode may be given up, at the cost `NEVER`, once
    it cannot match another. A `network` that has the weights already saves building one.
    """
    chosen = np.arange(len(episodes.member)) if chosen is None else chosen
    if policy.compiled:
        _roll_out_compiled(policy, shops, episodes, chosen, workers, with_critic, np.full(int(only_best), NEVER))
        chosen = chosen[episodes.decided[chosen] < np.diff(episodes.ptr)[chosen]]
    else:
        from fjsp_pyg.policy.pyg_rollout import roll_out_network, running_network

        roll_out_network(network or running_network(policy, device), problems, episodes, workers, chosen)
    if len(chosen):
        _conclude(shops, episodes, chosen)


def _roll_out_compiled(
    policy: Policy,
    shops: Shops,
    episodes: Episodes,
    chosen: np.ndarray,
    workers: Workers,
    with_critic: bool,
    least: np.ndarray,
) -> None:
    count = min(workers.threads, len(chosen))
    longest_first = chosen[np.argsort(-np.diff(episodes.ptr)[chosen], kind="stable")]

    def work(worker: int) -> None:
        dispatcher = new_dispatcher(policy, shops)
        if with_critic:
            load(value, lambda: (dispatcher.net, dispatcher.memory))
        states = new_states(shops, not dispatcher.rules.action_rivals)
        _run(shops, states, dispatcher, episodes, longest_first[worker::count].copy(), with_critic, least, workers.stop)

    workers.map(work, range(count), steps=len(episodes.option))


def _conclude(shops: Shops, episodes: Episodes, chosen: np.ndarray) -> None:
    """Find the costs, after placing by a rule whatever the policy had no time for."""
    states = new_states(shops)
    unstarted: dict[int, int] = {}  # by problem; all such episodes end alike
    for episode in chosen.tolist():
        member = int(episodes.member[episode])
        sequence = episodes.sequence(episode)
        decided = episodes.decided[episode]
        twin = episode if decided else unstarted.setdefault(member, episode)
        if twin != episode:
            sequence[:] = episodes.sequence(twin)
            episodes.cost[episode], episodes.makespan[episode] = episodes.cost[twin], episodes.makespan[twin]
            continue
        if decided == len(sequence):
            episodes.cost[episode] = replay(shops, states, member, sequence)
        else:
            episodes.cost[episode] = finish_by_rule(shops, states, member, sequence, decided)
        episodes.makespan[episode] = states.clock["makespan"][member]


@inline
def score_state(shop: Shop, state: State, dispatcher: Dispatcher) -> None:
    """One pass of the network, over a state whose actions are listed. Fills in the graph and the logits."""
    connect(shop, state, dispatcher.rules, dispatcher.graph)
    describe(shop, state, dispatcher.rules, dispatcher.graph)
    encode(dispatcher.net, dispatcher.graph, dispatcher.memory)
    score_actions(dispatcher.net, dispatcher.graph, dispatcher.memory)


@kernel
def _record_choice(dispatcher: Dispatcher, episodes: Episodes, episode: int, step: int) -> None:
    ballot = dispatcher.ballot
    count = dispatcher.graph.size[0].actions
    actions = dispatcher.graph.actions[:count]
    logits = dispatcher.memory.logits[:count]
    span, probability = choose(ballot, actions, logits, episodes.temperature[episode], episodes.stream[episode])
    for place in range(span):
        episodes.option[step + place] = actions[ballot.taken[place]].option
        episodes.span[step + place] = 0
    episodes.span[step], episodes.probability[step] = span, probability


@entry
def _run(
    shops: Shops,
    states: State,
    dispatcher: Dispatcher,
    episodes: Episodes,
    share: np.ndarray,
    with_critic: bool,
    least: np.ndarray,  # the least cost so far, shared by all threads; empty if every episode is wanted
    stop: np.ndarray,
) -> None:
    rules = dispatcher.rules
    for episode in share:
        member = episodes.member[episode]
        shop = shop_at(shops, member)
        state = state_at(shops, states, member)
        first, last = episodes.ptr[episode], episodes.ptr[episode + 1]
        reset(shop, state)
        open_day(shops, states, member)
        while first + episodes.decided[episode] < last:
            if stop[0]:
                return
            step = first + episodes.decided[episode]
            if episodes.decided[episode] >= episodes.given[episode]:
                list_actions(shop, state, rules, dispatcher.graph)
                if len(least) and not state.clock[0].queued and must_exceed(shop, state, least[0]):
                    episodes.decided[episode] = last - first
                    break
                episodes.option[step] = state.actions[0]
                if with_critic or state.clock[0].actions > 1:
                    score_state(shop, state, dispatcher)
                    _record_choice(dispatcher, episodes, episode, step)
            before = estimate(shop, state, rules.reward) if with_critic else 0.0
            for option in episodes.option[step : step + episodes.span[step]]:
                dispatch(shop, state, option)
                go_on(shops, states, member, option)
            if with_critic:
                episodes.value[step] = value(dispatcher.net, dispatcher.memory)
                episodes.reward[step] = before - estimate(shop, state, rules.reward)
            episodes.decided[episode] += episodes.span[step]
        episodes.cost[episode] = (
            cost_in_the_end(shops, states, member) if state.clock[0].steps == last - first else NEVER
        )
        if len(least):
            least[0] = min(least[0], episodes.cost[episode])
        episodes.makespan[episode] = state.clock[0].makespan
