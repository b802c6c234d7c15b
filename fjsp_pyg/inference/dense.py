"""Matrix kernels for the compiled network. They work in whole vectors, so columns past a layer's width hold junk."""

from typing import Any

import numpy as np

from fjsp_pyg.inference.config import ACTIVATIONS
from fjsp_pyg.jit.compile import inline, kernel
from fjsp_pyg.jit.lanes import LANES, VECTORS_IN_REGISTERS, exp, filled, larger, load, multiply_add, store

_RELU, _TANH = ACTIVATIONS.index("relu"), ACTIVATIONS.index("tanh")
# A tile's sums must stay in the registers: without AVX-512, tiles of two vectors take over twice as long.
_TILE_VECTORS = 2 if VECTORS_IN_REGISTERS > 8 else 1


@kernel
def affine(bank: np.ndarray, layer: Any, x: np.ndarray, rows: int, out: np.ndarray) -> None:
    """`out = x @ weights + bias`."""
    affine_in_tiles(bank, layer, x, rows, out, _TILE_VECTORS)


@inline
def affine_in_tiles(bank: np.ndarray, layer: Any, x: np.ndarray, rows: int, out: np.ndarray, vectors: int) -> None:
    """Tiles are four rows by one or two `vectors`. Both sum in the same order, and give the same bits."""
    inner = layer.inner
    for panel in range(0, layer.panels, vectors):
        left, column = layer.first + panel * (inner + 1), panel * LANES
        right, paired = left + inner + 1, vectors == 2 and panel + 1 < layer.panels
        for row in range(0, rows, 4):
            x0, x1, x2, x3 = x[row], x[row + 1], x[row + 2], x[row + 3]
            a0 = a1 = a2 = a3 = load(bank, left + inner, 0)
            if paired:
                b0 = b1 = b2 = b3 = load(bank, right + inner, 0)
                for i in range(inner):
                    u, v = load(bank, left + i, 0), load(bank, right + i, 0)
                    a0, b0 = multiply_add(x0[i], u, a0), multiply_add(x0[i], v, b0)
                    a1, b1 = multiply_add(x1[i], u, a1), multiply_add(x1[i], v, b1)
                    a2, b2 = multiply_add(x2[i], u, a2), multiply_add(x2[i], v, b2)
                    a3, b3 = multiply_add(x3[i], u, a3), multiply_add(x3[i], v, b3)
                _store_rows(out, row, column + LANES, (b0, b1, b2, b3))
            else:
                for i in range(inner):
                    u = load(bank, left + i, 0)
                    a0, a1 = multiply_add(x0[i], u, a0), multiply_add(x1[i], u, a1)
                    a2, a3 = multiply_add(x2[i], u, a2), multiply_add(x3[i], u, a3)
            _store_rows(out, row, column, (a0, a1, a2, a3))


@inline
def _store_rows(out: np.ndarray, row: int, column: int, sums: tuple) -> None:
    for offset in range(4):
        store(out, row + offset, column, sums[offset])


@kernel
def activate(kind: int, x: np.ndarray, rows: int, width: int) -> None:
    for column in range(0, width, LANES):
        for row in range(rows):
            value = load(x, row, column)
            if kind == _RELU:
                # LLVM turns a plain maximum with zero into a masked store, which is slow on AMD.
                value = (value + larger(value, 0.0 - value)) * 0.5
            elif kind == _TANH:
                value = 1.0 - 2.0 / (exp(value + value) + 1.0)
            else:
                positive = larger(value, 0.0)
                value = positive + (exp(value - positive) - 1.0)
            store(x, row, column, value)


@inline
def clear(x: np.ndarray, rows: int, width: int) -> None:
    for column in range(0, width, LANES):
        for row in range(rows):
            store(x, row, column, filled(0.0))


@inline
def copy_row(x: np.ndarray, row: int, width: int, out: np.ndarray, out_row: int, out_column: int) -> None:
    for column in range(0, width, LANES):
        store(out, out_row, out_column + column, load(x, row, column))


@inline
def add_vector(weight: float, x: np.ndarray, row: int, out: np.ndarray, out_row: int, column: int) -> None:
    store(out, out_row, column, multiply_add(weight, load(x, row, column), load(out, out_row, column)))


@inline
def add_row(weight: float, x: np.ndarray, row: int, first: int, width: int, out: np.ndarray, out_row: int) -> None:
    """`out[out_row, :width] += weight * x[row, first : first + width]`."""
    for column in range(0, width, LANES):
        store(out, out_row, column, multiply_add(weight, load(x, row, first + column), load(out, out_row, column)))
