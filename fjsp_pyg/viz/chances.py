"""How likely each step of a choice is, for one state. The chances of a choice's steps multiply to its probability."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from fjsp_pyg.env.view import ACTION
from fjsp_pyg.nn.choice import Choice


class Chances(NamedTuple):
    actions: np.ndarray  # by action edge: when its machine chooses. Zero if an earlier machine has taken its job
    waiting: np.ndarray  # by turn; empty with one action a pass
    turn: np.ndarray  # by action edge
    is_open: np.ndarray


def chances_of(choice: Choice, taken: np.ndarray) -> Chances:
    """On the way to the choice `taken`.

    Not all machines may wait. So until one has taken something, a machine's chances are given that somebody does.
    """
    store = choice.states[ACTION]
    logits = choice.logits.detach().cpu().double().numpy()
    is_open = np.ones(len(logits), bool)
    if "turn" not in store:
        return Chances(np.exp(logits - logsumexp(logits)), np.zeros(0), np.zeros(len(logits), int), is_open)
    turn = store.turn.cpu().numpy()
    operation = store.edge_index[0].cpu().numpy()
    turns = turn.max() + 1
    # By turn: the log-probability that it or a later one takes something, if no earlier one did.
    anybody = np.full(turns + 1, -np.inf)
    for number in reversed(range(turns)):
        taking = logsumexp(logits[turn == number])
        anybody[number] = np.logaddexp(taking, anybody[number + 1]) - np.logaddexp(taking, 0)
    actions, waiting = np.zeros(len(logits)), np.zeros(turns)
    for number in range(turns):
        own = (turn == number) & is_open
        waiting_logit = 0.0 if taken[turn < number].any() else anybody[number + 1]
        total = logsumexp([waiting_logit, *logits[own]])
        actions[own] = np.exp(logits[own] - total)
        waiting[number] = np.exp(waiting_logit - total)
        is_open &= ~(np.isin(operation, operation[own & taken]) & (turn > number))
    return Chances(actions, waiting, turn, is_open)
