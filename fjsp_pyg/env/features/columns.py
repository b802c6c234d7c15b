"""Writing feature rows, and rescaling whole columns."""

from typing import Any

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, intp, kernel
from fjsp_pyg.engine.jit.lanes import LANES, filled, load, multiply_add, signed_log1p, sqrt, store, store_tuple
from fjsp_pyg.env.features.graph import Graph


@inline
def put(matrix: np.ndarray, row: int, features: tuple[float, ...], first: int = 0) -> None:
    """Fill in a row from the column `first` on. A loop over the tuple would compile to a jump for each feature."""
    store_tuple(matrix, row, first, features)


@inline
def ratio(part: float, whole: float) -> float:
    """Zero where times of zero leave nothing to divide by."""
    return part / whole if whole > 0 else 0.0


@kernel
def standardise(matrix: np.ndarray, rows: int, width: int) -> None:
    for column in range(0, width, LANES):
        # Measuring from the first row makes a constant column exactly zero, which rounding in the mean would not.
        origin = load(matrix, 0, column)
        mean = variance = filled(0.0)
        for row in range(rows):
            mean = mean + (load(matrix, row, column) - origin)
        mean = mean / rows
        for row in range(rows):
            deviation = load(matrix, row, column) - origin - mean
            variance = multiply_add(deviation, deviation, variance)
            store(matrix, row, column, deviation)
        scale = 1.0 / (sqrt(variance / rows) + 1e-8)
        for row in range(rows):
            store(matrix, row, column, load(matrix, row, column) * scale)


@kernel
def _compress(matrix: np.ndarray, rows: int, first: int, stop: int) -> None:
    for column in range(first, stop, LANES):
        for row in range(rows):
            store(matrix, row, column, signed_log1p(load(matrix, row, column)))


@inline
def compress(graph: Graph, first: tuple[int, int, int], stop: tuple[int, int, int]) -> None:
    """Pass a family's columns of operations, machines and pairs through a signed log1p."""
    size = graph.size[0]
    _compress(graph.operation_x, size.operations, intp(first[0]), intp(stop[0]))
    _compress(graph.machine_x, size.machines, intp(first[1]), intp(stop[1]))
    _compress(graph.pair_x, size.actions, intp(first[2]), intp(stop[2]))


def columns_after(first: tuple[int, ...], *features: Any) -> tuple[int, int, int]:
    """Where a family's columns of operations, machines and pairs stop."""
    operations, machines, pairs = (start + len(each._fields) for start, each in zip(first, features))
    return operations, machines, pairs
