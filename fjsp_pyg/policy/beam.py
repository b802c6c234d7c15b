"""Beam search, and sampling without replacement by stochastic beam search (Kool, van Hoof and Welling, 2019).

Both keep the `width` best nodes of the tree of choices, in which each turn of a pass is a level. Beam search ranks a
node by its log-probability. Sampling ranks it by the highest of its leaves' log-probabilities plus Gumbel noise, which
can be drawn from the top down.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import entry, record
from fjsp_pyg.env.choosing import WAIT, Ballot, Offers, close_job, new_ballot, open_ballot, weigh_turn
from fjsp_pyg.policy.scoring import Scorer

_FINISHED = -1
CHILD = record(node="i8", action="i8", chance="f8")


class Beam(NamedTuple):
    """Partial schedules, best first."""

    sequences: np.ndarray
    steps: np.ndarray
    log_probability: np.ndarray
    rank: np.ndarray


class _Nodes(NamedTuple):
    """Members of a beam, partway through a pass."""

    member: np.ndarray
    state: np.ndarray  # its place in the offers, or `_FINISHED`
    picks: np.ndarray  # by turn: the place of an action in its state's offers, or `WAIT`
    log_probability: np.ndarray
    rank: np.ndarray


def search_beam(
    score: Scorer,
    operations: int,
    width: int,
    temperature: float,
    rng: np.random.Generator | None,
    stop: Callable[[], bool],
) -> Beam:
    """Without `rng`, this is plain beam search. The sequences are complete unless it was stopped."""
    beam = Beam(np.zeros((1, operations), np.int32), np.zeros(1, np.int64), np.zeros(1), np.zeros(1))
    while len(running := np.flatnonzero(beam.steps < operations)) and not stop():
        offers = score(beam.sequences[running], beam.steps[running])
        turns = int(offers.actions["turn"].max()) + 1
        members = np.arange(len(beam.steps))
        state = np.full(len(members), _FINISHED)
        state[running] = np.arange(len(running))
        nodes = _Nodes(members, state, np.full((len(members), turns), WAIT), beam.log_probability, beam.rank)
        ballot = new_ballot(int(np.diff(offers.ptr).max()))
        for turn in range(turns):
            nodes = _best_children(nodes, offers, ballot, turn, width, temperature, rng)
        beam = _extended(beam, nodes, offers)
    return beam


def _best_children(
    nodes: _Nodes,
    offers: Offers,
    ballot: Ballot,
    turn: int,
    width: int,
    temperature: float,
    rng: np.random.Generator | None,
) -> _Nodes:
    room = np.empty(len(nodes.state) * (len(ballot.order) + 1), CHILD)
    children = room[: _list_children(offers, ballot, 1 / temperature, nodes.state, nodes.picks, turn, room)]
    parent = children["node"]
    log_probability = nodes.log_probability[parent] + np.log(children["chance"])
    rank = log_probability if rng is None else _perturbed(log_probability, parent, nodes.rank, rng)
    kept = np.argsort(-rank, kind="stable")[:width]
    picks = nodes.picks[parent[kept]]
    picks[:, turn] = children["action"][kept]
    return _Nodes(nodes.member[parent[kept]], nodes.state[parent[kept]], picks, log_probability[kept], rank[kept])


def _perturbed(
    log_probability: np.ndarray, parent: np.ndarray, parent_rank: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """With Gumbel noise, given that the highest among siblings is their parent's rank."""
    free = log_probability + rng.gumbel(size=len(parent))
    highest = np.maximum.reduceat(free, np.searchsorted(parent, np.arange(len(parent_rank))))[parent]
    with np.errstate(divide="ignore"):
        shortfall = parent_rank[parent] - free + np.log(-np.expm1(free - highest))
    return parent_rank[parent] - np.logaddexp(0, shortfall)


def _extended(beam: Beam, nodes: _Nodes, offers: Offers) -> Beam:
    sequences = beam.sequences[nodes.member]
    steps = beam.steps[nodes.member]
    takes = nodes.picks != WAIT
    rows, turns = takes.nonzero()
    options = offers.actions["option"][offers.ptr[nodes.state[rows]] + nodes.picks[rows, turns]]
    sequences[rows, steps[rows] + takes.cumsum(1)[rows, turns] - 1] = options
    return Beam(sequences, steps + takes.sum(1), nodes.log_probability, nodes.rank)


@entry
def _list_children(
    offers: Offers, ballot: Ballot, sharpness: float, states: np.ndarray, picks: np.ndarray, turn: int, out: np.ndarray
) -> int:
    """Returns how many there are. A node with nothing to choose in this turn is its own only child."""
    count = 0
    for node, state in enumerate(states):
        waiting = 1.0
        if state != _FINISHED:
            first, stop = offers.ptr[state], offers.ptr[state + 1]
            actions = offers.actions[first:stop]
            logits = offers.logits[first:stop]
            if turn < open_ballot(ballot, actions, logits, sharpness):
                taken = 0
                for earlier in range(turn):
                    if picks[node, earlier] != WAIT:
                        close_job(ballot, actions, picks[node, earlier])
                        taken += 1
                waiting = weigh_turn(ballot, logits, sharpness, turn, taken)
                for action in ballot.order[ballot.ptr[turn] : ballot.ptr[turn + 1]]:
                    out[count].node, out[count].action, out[count].chance = node, action, ballot.chance[action]
                    count += ballot.chance[action] > 0
        out[count].node, out[count].action, out[count].chance = node, WAIT, waiting
        count += waiting > 0
    return count
