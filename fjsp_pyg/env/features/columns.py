"""Writing feature rows, and rescaling whole columns."""

import numpy as np

from fjsp_pyg.native.jit import inline, kernel
from fjsp_pyg.native.lanes import filled, from_tuple, load, multiply_add, signed_log1p, sqrt, store


@inline
def put(matrix: np.ndarray, row: int, features: tuple[float, ...], first: int = 0) -> None:
    """Fill a vector of the row. A loop over the tuple would compile to a jump for each feature."""
    store(matrix, row, first, from_tuple(features))


@inline
def ratio(part: float, whole: float) -> float:
    """Zero where times of zero leave nothing to divide by."""
    return part / whole if whole > 0 else 0.0


@kernel
def standardise(matrix: np.ndarray, rows: int) -> None:
    # Measuring from the first row makes a constant column exactly zero, which rounding in the mean would not.
    origin, mean, variance = load(matrix, 0, 0), filled(0.0), filled(0.0)
    for row in range(rows):
        mean = mean + (load(matrix, row, 0) - origin)
    mean = mean / rows
    for row in range(rows):
        deviation = load(matrix, row, 0) - origin - mean
        variance = multiply_add(deviation, deviation, variance)
        store(matrix, row, 0, deviation)
    scale = 1.0 / (sqrt(variance / rows) + 1e-8)
    for row in range(rows):
        store(matrix, row, 0, load(matrix, row, 0) * scale)


@kernel
def compress(matrix: np.ndarray, rows: int, first: int) -> None:
    for row in range(rows):
        store(matrix, row, first, signed_log1p(load(matrix, row, first)))
