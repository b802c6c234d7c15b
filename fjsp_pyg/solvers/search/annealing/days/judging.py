"""Drawing the days, and judging a move by them."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.following import lognormal
from fjsp_pyg.engine.jit.apart import load
from fjsp_pyg.engine.jit.compile import inline, intp
from fjsp_pyg.engine.jit.lanes import lane_matrix
from fjsp_pyg.engine.jit.random import below, streams
from fjsp_pyg.engine.shop import Shop, Shops
from fjsp_pyg.solvers.search.annealing import stages
from fjsp_pyg.solvers.search.annealing.days.replay import (
    DAYS,
    Days,
    mean_energy,
    new_days,
    replay_days,
    settle_days,
)
from fjsp_pyg.solvers.search.annealing.order.chain import Memory, new_memory
from fjsp_pyg.solvers.search.annealing.order.moves import MoveSettings
from fjsp_pyg.solvers.search.annealing.order.plan import (
    Plan,
    copy_front,
    new_plan,
    rewind,
)
from fjsp_pyg.solvers.search.annealing.order.trial import settle, touch
from fjsp_pyg.solvers.search.annealing.stages import Stage

_SQUARES = 2
_BANK_ROWS = _SQUARES * DAYS  # for each spread


class Judge(NamedTuple):
    """The factors that the chains draw from, and the stream for the days on which all plans are compared."""

    bank: np.ndarray
    firsts: np.ndarray
    stream: np.ndarray


def _latin_square(rng: np.random.Generator) -> np.ndarray:
    return rng.permutation(DAYS)[np.add.outer(np.arange(DAYS), rng.permutation(DAYS)) % DAYS]


def new_judge(spreads: np.ndarray, rng: np.random.Generator) -> Judge:
    """Each row of the bank has one factor from each slice of the distribution, so that few days go a long way.

    Each day has all slices equally often too. Otherwise some would be slow throughout, which adds up in a long plan.
    """
    distinct, kind = np.unique(spreads.round(2), return_inverse=True)
    slices = np.vstack([_latin_square(rng) for _ in range(_SQUARES)])
    shares = (slices + rng.uniform(1e-9, 1, slices.shape)) / DAYS
    factors = lognormal(distinct[:, None, None], np.vectorize(NormalDist().inv_cdf)(shares)).reshape(-1, DAYS)
    bank = lane_matrix(len(factors), DAYS)
    bank[: len(factors)] = factors
    return Judge(bank, kind * _BANK_ROWS, streams(rng, 1)[0])


def set_up(
    judge: Judge, shops: Shops, rows: np.ndarray, stream: np.ndarray, anchors: np.ndarray
) -> tuple[Plan, Days, Memory]:
    plan, days = new_plan(shops, rows), new_days(shops, judge.bank, judge.firsts)
    memory = new_memory(shops, stream, anchors)
    memory.status["guide"] = shops.tables.header["objective"]
    load(replay_days, lambda: (shops.tables, plan, days, memory.ahead, memory.status[0], anchors, 0, 0.0))
    return plan, days, memory


@inline
def _rewind(shop: Shop, days: Days, memory: Memory) -> None:
    rewind(shop, memory.front)
    for unit in range(days.unit_rows.shape[1]):
        days.unit_rows[0, unit] = 2 * len(shop.operations) + unit


@inline
def _replayed(shop: Shop, plan: Plan, days: Days, memory: Memory, low: int, most_drift: float) -> float:
    """The mean energy, or infinity if the replay was given up."""
    copy_front(memory.front, memory.ahead)
    for unit in range(days.unit_rows.shape[1]):
        days.unit_rows[1, unit] = days.unit_rows[0, unit]
    is_whole = replay_days(shop, plan, days, memory.ahead, memory.status[0], memory.anchors, low, most_drift)
    return mean_energy(shop, days, memory.status[0].guide) if is_whole else np.inf


@inline
def draw_days(shop: Shop, plan: Plan, days: Days, memory: Memory, stream: np.ndarray) -> None:
    """It leaves the cursor at the start, and the mean energy on them as the level."""
    status = memory.status[0]
    count = len(plan.order)
    for index in range(count):
        days.rows[index] = days.firsts[index] + below(stream, _BANK_ROWS)
        touch(plan, status, index)
    _rewind(shop, days, memory)
    status.level = _replayed(shop, plan, days, memory, intp(0), np.inf)
    settle_days(plan, days, status, count > 0)
    settle(plan, status, intp(0), count - 1, count > 0)


@inline
def judge_move(
    shop: Shop,
    plan: Plan,
    days: Days,
    memory: Memory,
    settings: MoveSettings,
    work: Stage,
    places: tuple[int, int],
    allowed: float,
) -> bool:
    """Keep a change between these places if the energy rises by no more than is allowed, and otherwise undo it."""
    status, header = memory.status[0], shop.header[0]
    low, high = places
    doubt = settings.doubt * header.unit * header.stretch * stages.weight_of_time(shop, status.guide)
    level = _replayed(shop, plan, days, memory, low, allowed + doubt)
    rise = level - status.level + stages.price_of_work(shop, status.guide, settings.work_penalty) * status.added_work
    is_kept = rise + stages.price_of_deviation(shop, status.guide, work) * status.added_deviation <= allowed
    status.level = level if is_kept else status.level
    settle_days(plan, days, status, is_kept)
    settle(plan, status, low, high, is_kept)
    return is_kept
