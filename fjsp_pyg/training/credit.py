"""Judging a step by the costs that it can still change.

Over weeks of orders, most of what parts two rollouts' costs was settled before a given step, or arises long after it.
So a step answers only for its *cost to come*: what each job goes on to cost from the step's time. A job that is
released later counts less, by a factor of e for each `horizon` mean operation times.
"""

import math

import numpy as np

from fjsp_pyg.engine.cost import MAKESPAN, job_cost
from fjsp_pyg.engine.jit.compile import entry
from fjsp_pyg.engine.sequence import replay
from fjsp_pyg.engine.shop import NEVER, Shops, shop_at
from fjsp_pyg.engine.state import State, new_states, state_at
from fjsp_pyg.training.rollouts import Rollouts

_MOMENTS = 48  # evenly spaced times at which the rollouts of a shop are compared


@entry
def _sum_costs(shops: Shops, states: State, place: int, moments: np.ndarray, horizon: float, out: np.ndarray) -> None:
    shop = shop_at(shops, place)
    state = state_at(shops, states, place)
    header = shop.header[0]
    for index, moment in enumerate(moments):
        if header.objective == MAKESPAN:  # it is no sum over jobs, and all of it is open until the end
            out[index] = state.clock[0].makespan
            continue
        for job, progress in zip(shop.jobs, state.jobs):
            if progress.end > moment:
                to_come = job_cost(header.objective, job, progress.end) - job_cost(header.objective, job, moment)
                wait = max(job.head - moment, 0) / (header.unit * header.stretch)
                out[index] += to_come * math.exp(-wait / horizon)


@entry
def _time_steps(shops: Shops, states: State, place: int, sequence: np.ndarray, out: np.ndarray) -> None:
    """A step's time is the earliest start of it and all later ones, since it can delay any of them."""
    shop = shop_at(shops, place)
    state = state_at(shops, states, place)
    earliest = NEVER
    for step in range(len(sequence) - 1, -1, -1):
        earliest = min(earliest, state.operations[shop.options[sequence[step]].operation].start)
        out[step] = earliest


def costs_to_come(rollouts: Rollouts, horizon: float) -> tuple[np.ndarray, np.ndarray]:
    """As shops by rollouts by moments, in the user's units. Also, by step, the last moment that is not after it."""
    shops = rollouts.shops
    episodes = rollouts.episodes
    states = new_states(rollouts.shops)
    costs, moment_of = np.zeros((len(episodes.member), _MOMENTS)), np.zeros(len(episodes.option), np.int64)
    spacing = episodes.makespan.reshape(rollouts.cost.shape).max(1) // _MOMENTS + 1
    for episode, member in enumerate(episodes.member.tolist()):
        problem = rollouts.problems[member]
        sequence = episodes.sequence(episode)
        place = int(shops.tables.header["outcome"][member]) or member
        replay(shops, states, member, sequence)
        _sum_costs(shops, states, place, np.arange(_MOMENTS) * spacing[member], float(horizon), costs[episode])
        costs[episode] *= problem.cost_resolution / problem.cost_per_unit
        own = moment_of[episodes.ptr[episode] : episodes.ptr[episode + 1]]
        _time_steps(shops, states, place, sequence, own)
        own //= spacing[member]
    return costs.reshape(*rollouts.cost.shape, _MOMENTS), moment_of
