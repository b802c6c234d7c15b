"""A user's own objective: a function of a shop and a checked plan."""

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np

from fjsp_pyg import user_code
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import play, to_schedule
from fjsp_pyg.errors import InputError
from fjsp_pyg.policy.episodes import Episodes
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.schedule import Schedule


def own_cost(path: str, schedule: Schedule) -> float:
    shop = schedule.instance
    cost = user_code.call(user_code.find(path, "objective"), f"objective {path}", shop, schedule)
    if not isinstance(cost, Real) or not math.isfinite(cost):
        raise InputError(f"The objective {path} must return one finite number, and on {shop.name} it did not.")
    return float(cost)


def own_costs(path: str, problems: Sequence[Problem], episodes: Episodes) -> np.ndarray:
    """By episode."""
    packed = [pack([problem]) for problem in problems]
    plans = (
        to_schedule(problems[member], play(packed[member], episodes.sequence(episode)))
        for episode, member in enumerate(episodes.member.tolist())
    )
    return np.array([own_cost(path, plan) for plan in plans])
