"""Generated shops of thousands of operations, on which the search for large shops is tuned and timed."""

import numpy as np

import fjsp_pyg
from fjsp_pyg.shop.generators import from_draft
from fjsp_pyg.shop.instance import public
from fjsp_pyg.shop.kinds import sd2

PACKED_MAKESPAN = 100_000


def packed_shop(operations: int, machines: int, long_jobs: bool, seed: int = 0) -> fjsp_pyg.Instance:
    """A job shop that is cut from a plan with no idle time, so its optimum is known (Da Col and Teppan, 2022)."""
    rng, each = np.random.default_rng(seed), operations // machines
    cuts = np.sort([rng.choice(PACKED_MAKESPAN - 1, each - 1, replace=False) + 1 for _ in range(machines)])
    start = np.pad(cuts, ((0, 0), (1, 0))).ravel()
    end = np.pad(cuts, ((0, 0), (0, 1)), constant_values=PACKED_MAKESPAN).ravel()
    by_start = np.argsort(start, kind="stable")
    first_later = np.searchsorted(start[by_start], end)
    follower, is_taken = {}, np.zeros(len(start), bool)
    for operation in rng.permutation(len(start)).tolist():
        first = first_later[operation]
        places = range(first, len(start)) if long_jobs or first == len(start) else rng.integers(first, len(start), 20)
        for other in map(by_start.__getitem__, places):
            if not is_taken[other] and other // each != operation // each:
                follower[operation], is_taken[other] = other, True
                break
    jobs = []
    for operation in rng.permutation(np.flatnonzero(~is_taken)).tolist():
        chain = [operation]
        while chain[-1] in follower:
            chain.append(follower[chain[-1]])
        jobs.append([{int(step // each): int(end[step] - start[step])} for step in chain])
    return fjsp_pyg.Instance.from_lists(jobs, name=f"packed, {'long' if long_jobs else 'short'} jobs")


def flexible_shop(jobs: int, machines: int, operations: int) -> fjsp_pyg.Instance:
    """SD2's times and flexibility, with shorter jobs."""
    _, times = sd2(np.random.default_rng(0), -(-operations // machines), machines)
    return public(from_draft(np.bincount(np.arange(operations) % jobs), times[:operations], "flexible"))
