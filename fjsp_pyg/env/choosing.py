"""From the logits of one pass to the actions that are taken. Every rollout and decoder draws them here.

Machines choose in turn. In its turn a machine takes one of its actions whose job is still open, or waits, by a softmax
in which waiting has the logit zero. The whole is conditioned on somebody taking something. With one action a pass there
is a single turn for all machines, so nobody may wait, and this is the plain softmax.

`fjsp_pyg.nn.Choice` states the same probabilities in torch.
"""

import math
from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, kernel
from fjsp_pyg.engine.jit.random import uniform

WAIT = -1
_NEVER = -1e30  # the logarithm of a probability of zero, kept finite so that sums of them are no NaN
_MOST_LOGIT = 1e12


class Offers(NamedTuple):
    """The actions of some states. Those of state `s` are `ptr[s] : ptr[s + 1]`."""

    ptr: np.ndarray
    actions: np.ndarray  # links
    logits: np.ndarray


class Ballot(NamedTuple):
    """Scratch for one joint choice."""

    order: np.ndarray  # the actions by turn; those of turn t are order[ptr[t] : ptr[t + 1]]
    ptr: np.ndarray
    anybody: np.ndarray  # by turn: the log-probability that it or a later one takes something, if no earlier one did
    chance: np.ndarray  # by action, in the turn that was last weighed
    is_open: np.ndarray  # by action
    taken: np.ndarray  # the actions taken so far


def new_ballot(actions: int) -> Ballot:
    return Ballot(
        order=np.zeros(actions, np.int32),
        ptr=np.zeros(actions + 2, np.int32),
        anybody=np.zeros(actions + 1),
        chance=np.zeros(actions),
        is_open=np.zeros(actions, np.bool_),
        taken=np.zeros(actions, np.int32),
    )


@inline
def _log_sum(a: float, b: float) -> float:
    return max(a, b) + math.log1p(math.exp(-abs(a - b)))


@inline
def _sharpened(logit: float, sharpness: float) -> float:
    """Weights that overflow give NaN or infinities, under which nobody might ever take anything."""
    return 0.0 if math.isnan(logit) else min(max(logit * sharpness, -_MOST_LOGIT), _MOST_LOGIT)


@kernel
def _weigh(ballot: Ballot, logits: np.ndarray, sharpness: float, turn: int, waiting: float) -> float:
    """Set the chances of a turn's actions, where waiting has the logit `waiting`. Returns the log of the divisor."""
    own = ballot.order[ballot.ptr[turn] : ballot.ptr[turn + 1]]
    peak = waiting
    for action in own:
        if ballot.is_open[action]:
            peak = max(peak, _sharpened(logits[action], sharpness))
    total = math.exp(waiting - peak)
    for action in own:
        logit = _sharpened(logits[action], sharpness)
        ballot.chance[action] = math.exp(np.float32(logit - peak)) if ballot.is_open[action] else 0.0
        total += ballot.chance[action]
    for action in own:
        ballot.chance[action] /= total
    return peak + math.log(total)


@kernel
def _sort_by_turn(ballot: Ballot, actions: np.ndarray) -> int:
    """Open all actions, and return the number of turns."""
    turns = 0
    for action in actions:
        turns = max(turns, action.turn + 1)
    for turn in range(turns + 2):
        ballot.ptr[turn] = 0
    for action in actions:
        ballot.ptr[action.turn + 2] += 1
    for turn in range(turns):
        ballot.ptr[turn + 2] += ballot.ptr[turn + 1]
    for index, action in enumerate(actions):
        ballot.order[ballot.ptr[action.turn + 1]] = index
        ballot.ptr[action.turn + 1] += 1
        ballot.is_open[index] = True
    return turns


@kernel
def open_ballot(ballot: Ballot, actions: np.ndarray, logits: np.ndarray, sharpness: float) -> int:
    """Prepare the choice among `actions`, which are links. Returns the number of turns."""
    turns = _sort_by_turn(ballot, actions)
    ballot.anybody[turns] = _NEVER
    for turn in range(turns - 1, 0, -1):
        taking = _weigh(ballot, logits, sharpness, turn, _NEVER)
        ballot.anybody[turn] = _log_sum(taking, ballot.anybody[turn + 1]) - _log_sum(taking, 0.0)
    return turns


@inline
def weigh_turn(ballot: Ballot, logits: np.ndarray, sharpness: float, turn: int, taken: int) -> float:
    """Set the chances of a turn's actions, after `taken` others. Returns the chance of waiting."""
    waiting = 0.0 if taken else ballot.anybody[turn + 1]
    return math.exp(waiting - _weigh(ballot, logits, sharpness, turn, waiting))


@inline
def close_job(ballot: Ballot, actions: np.ndarray, taken: int) -> None:
    """A job's actions are neighbours."""
    first = taken
    while first and actions[first - 1].operation == actions[taken].operation:
        first -= 1
    while first < len(actions) and actions[first].operation == actions[taken].operation:
        ballot.is_open[first] = False
        first += 1


@inline
def _draw(ballot: Ballot, turn: int, waiting: float, stream: np.ndarray) -> int:
    rest, last = uniform(stream), WAIT
    for action in ballot.order[ballot.ptr[turn] : ballot.ptr[turn + 1]]:
        rest -= ballot.chance[action]
        if rest < 0:
            return action
        last = action if ballot.chance[action] > 0 else last
    return WAIT if waiting > 0 else last  # the chances may add up to a little less than one


@kernel
def _choose_greedily(ballot: Ballot, actions: np.ndarray, logits: np.ndarray) -> int:
    """The limit of the choice as the temperature falls to zero."""
    count = 0
    for turn in range(_sort_by_turn(ballot, actions)):
        best, highest = WAIT, 0.0
        for action in ballot.order[ballot.ptr[turn] : ballot.ptr[turn + 1]]:
            if ballot.is_open[action] and logits[action] > highest:
                best, highest = action, logits[action]
        if best != WAIT:
            close_job(ballot, actions, best)
            ballot.taken[count] = best
            count += 1
    if not count:
        ballot.taken[0] = 0
        for action in range(len(actions)):
            if logits[action] > logits[ballot.taken[0]]:
                ballot.taken[0] = action
    return max(count, 1)


@kernel
def choose(
    ballot: Ballot, actions: np.ndarray, logits: np.ndarray, temperature: float, stream: np.ndarray
) -> tuple[int, float]:
    """Fill in `ballot.taken`. Returns how many actions that is, and their joint probability."""
    if len(actions) == 1 or not temperature:
        return _choose_greedily(ballot, actions, logits), 1.0
    count, probability = 0, 1.0
    for turn in range(open_ballot(ballot, actions, logits, 1 / temperature)):
        waiting = weigh_turn(ballot, logits, 1 / temperature, turn, count)
        action = _draw(ballot, turn, waiting, stream)
        probability *= waiting if action == WAIT else ballot.chance[action]
        if action != WAIT:
            close_job(ballot, actions, action)
            ballot.taken[count] = action
            count += 1
    return count, probability
