"""A policy's logits for many partial schedules of one problem, each given by the options that lead to it."""

from collections.abc import Callable

import numpy as np

from fjsp_pyg.engine.jit.compile import entry
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.shop import Shops, shop_at
from fjsp_pyg.engine.state import State, new_states, state_at
from fjsp_pyg.engine.steps import dispatch, reset
from fjsp_pyg.env.choosing import Offers
from fjsp_pyg.env.features.graph import LINK
from fjsp_pyg.env.features.shortlist import list_actions
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.policy.rollout import Dispatcher, new_dispatcher, score_state
from fjsp_pyg.shop.arrays import pointers
from fjsp_pyg.shop.objectives import Problem

# Given a sequence in each row, and how many steps of each are taken.
Scorer = Callable[[np.ndarray, np.ndarray], Offers]


def new_scorer(policy: Policy, problem: Problem, shops: Shops, workers: Workers, device: str) -> Scorer:
    return _compiled_scorer(policy, shops, workers) if policy.compiled else _pyg_scorer(policy, problem, shops, device)


def _compiled_scorer(policy: Policy, shops: Shops, workers: Workers) -> Scorer:
    dispatchers = [new_dispatcher(policy, shops) for _ in range(workers.threads)]
    states = [new_states(shops, not policy.env.rules.action_rivals) for _ in dispatchers]
    most = len(dispatchers[0].graph.actions)

    def score(sequences: np.ndarray, steps: np.ndarray) -> Offers:
        shares = np.array_split(np.arange(len(steps)), min(workers.threads, len(steps)))

        def work(worker: int) -> Offers:
            rows = shares[worker]
            room = len(rows) * most
            out = Offers(np.zeros(len(rows) + 1, np.int64), np.empty(room, LINK), np.empty(room, np.float32))
            _score(shops, states[worker], dispatchers[worker], sequences, steps, rows, out)
            return out

        parts = workers.map(work, range(len(shares)), steps=len(steps))
        return Offers(
            pointers(np.concatenate([np.diff(part.ptr) for part in parts])),
            np.concatenate([part.actions[: part.ptr[-1]] for part in parts]),
            np.concatenate([part.logits[: part.ptr[-1]] for part in parts]),
        )

    return score


def _pyg_scorer(policy: Policy, problem: Problem, shops: Shops, device: str) -> Scorer:
    import torch

    from fjsp_pyg.env.batch_choice import offers_of
    from fjsp_pyg.env.observer import Observer
    from fjsp_pyg.policy.pyg_rollout import running_network

    network = running_network(policy, device)
    observer = Observer([problem], shops, policy.env)

    @torch.inference_mode()
    def score(sequences: np.ndarray, steps: np.ndarray) -> Offers:
        firsts = np.arange(len(steps)) * sequences.shape[1]
        states = observer.replayed(np.zeros_like(firsts), firsts, steps, sequences.ravel())
        return offers_of(states, network.choice(states.to(device)).logits.cpu().numpy())

    return score


@entry
def _score(
    shops: Shops,
    states: State,
    dispatcher: Dispatcher,
    sequences: np.ndarray,
    steps: np.ndarray,
    rows: np.ndarray,
    out: Offers,
) -> None:
    shop = shop_at(shops, 0)
    state = state_at(shops, states, 0)
    graph = dispatcher.graph
    for slot, row in enumerate(rows):
        reset(shop, state)
        for step in range(steps[row]):
            dispatch(shop, state, sequences[row, step])
        list_actions(shop, state, dispatcher.rules, graph)
        score_state(shop, state, dispatcher)
        first = out.ptr[slot]
        for action in range(graph.size[0].actions):
            out.actions[first + action] = graph.actions[action]
            out.logits[first + action] = dispatcher.memory.logits[action]
        out.ptr[slot + 1] = first + graph.size[0].actions
