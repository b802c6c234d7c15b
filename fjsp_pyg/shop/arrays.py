"""Groups of elements in one flat array."""

from collections.abc import Sequence

import numpy as np


def pointers(counts: Sequence[int] | np.ndarray) -> np.ndarray:
    """Where each group starts in a flat array, and where the last one stops."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def distinct_rows(rows: np.ndarray) -> np.ndarray:
    """As `np.unique(rows, axis=0)`, which takes seconds for a million rows even if they are in order."""
    rises = np.zeros(len(rows) - 1, bool)
    ties = np.ones(len(rows) - 1, bool)
    for column in rows.T:
        rises |= ties & (column[1:] > column[:-1])
        ties &= column[1:] == column[:-1]
    if not (rises | ties).all():
        return distinct_rows(rows[np.lexsort(rows.T[::-1])])
    return rows[np.append(True, rises)] if ties.any() else rows


def groups(ptr: np.ndarray) -> np.ndarray:
    """The group of each element, given the groups' `pointers`."""
    return np.repeat(np.arange(len(ptr) - 1), np.diff(ptr))


def split_by_first(rows: np.ndarray, count: int) -> list[np.ndarray]:
    """For each number below `count`, the rows that start with it, without that column. The rows must be sorted."""
    return np.split(rows[:, 1:], np.searchsorted(rows[:, 0], np.arange(1, count)))


def components(count: int, pairs: np.ndarray) -> np.ndarray:
    """For each number below `count`, the lowest one that a chain of pairs links it to."""
    lowest = np.arange(count)
    while (lowest[pairs[:, 0]] != lowest[pairs[:, 1]]).any():
        np.minimum.at(lowest, lowest[pairs], lowest[pairs].min(1, keepdims=True))
        lowest = lowest[lowest]
    return lowest


def numbered(count: int, first: int = 1) -> tuple[str, ...]:
    return tuple(map(str, range(first, first + count)))


def copies(name: str, count: int) -> list[str]:
    """The names of several equal machines or units."""
    return [name] if count == 1 else [f"{name} #{number + 1}" for number in range(count)]


def numbered_operations(job_ptr: np.ndarray) -> tuple[str, ...]:
    return tuple(map(str, (np.arange(job_ptr[-1]) - job_ptr[groups(job_ptr)] + 1).tolist()))
