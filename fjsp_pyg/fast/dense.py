"""Matrix kernels for the compiled network. They work in whole vectors, so columns past a layer's width hold junk."""

from typing import Any

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, kernel, uint32
from fjsp_pyg.engine.jit.lanes import (
    LANES,
    VECTORS_IN_REGISTERS,
    Lanes,
    exp,
    exp_of_negative,
    filled,
    first_half,
    larger,
    load,
    multiply_add,
    store,
)
from fjsp_pyg.nn.config import ACTIVATIONS

_RELU, _TANH = ACTIVATIONS.index("relu"), ACTIVATIONS.index("tanh")
# A tile's sums must stay in the registers: without AVX-512, tiles of two vectors take over twice as long.
_TILE_VECTORS = 2 if VECTORS_IN_REGISTERS > 8 else 1


@kernel
def affine(bank: np.ndarray, layer: Any, x: np.ndarray, rows: int, out: np.ndarray) -> None:
    """`out = x @ weights + bias`."""
    affine_in_tiles(bank, layer, x, rows, out, _TILE_VECTORS)


@inline
def affine_in_tiles(bank: np.ndarray, layer: Any, x: np.ndarray, rows: int, out: np.ndarray, vectors: int) -> None:
    """A tile is four rows by two `vectors`, or six or four by one. All sum in one order, and give the same bits."""
    inner = uint32(layer.inner)
    for panel in range(0, layer.panels, vectors):
        weights = layer.first + panel * (layer.inner + 1)
        column = panel * LANES
        row = 0
        while row < rows:
            if vectors == 1 and panel == 0 and layer.narrow:
                row += _store_rows(out, row, column, _six_sums(bank, weights, inner, x, row, True))
            elif vectors == 2 and panel + 1 < layer.panels:
                row += _wide_tile(bank, weights, inner, x, row, out, column)
            elif rows - row > 8 or 4 < rows - row <= 6:
                row += _store_rows(out, row, column, _six_sums(bank, weights, inner, x, row, False))
            else:
                row += _store_rows(out, row, column, _four_sums(bank, weights, inner, x, row))


@inline
def _wide_tile(bank: np.ndarray, left: int, inner: int, x: np.ndarray, row: int, out: np.ndarray, column: int) -> int:
    x0, x1, x2, x3 = x[uint32(row)], x[uint32(row + 1)], x[uint32(row + 2)], x[uint32(row + 3)]
    right = left + inner + 1
    a0 = a1 = a2 = a3 = load(bank, left + inner, 0)
    b0 = b1 = b2 = b3 = load(bank, right + inner, 0)
    for i in range(inner):
        u, v = load(bank, left + i, 0), load(bank, right + i, 0)
        a0, b0 = multiply_add(x0[i], u, a0), multiply_add(x0[i], v, b0)
        a1, b1 = multiply_add(x1[i], u, a1), multiply_add(x1[i], v, b1)
        a2, b2 = multiply_add(x2[i], u, a2), multiply_add(x2[i], v, b2)
        a3, b3 = multiply_add(x3[i], u, a3), multiply_add(x3[i], v, b3)
    _store_rows(out, row, column + LANES, (b0, b1, b2, b3))
    return _store_rows(out, row, column, (a0, a1, a2, a3))


@inline
def _six_sums(bank: np.ndarray, first: int, inner: int, x: np.ndarray, row: int, narrow: bool) -> tuple[Lanes, ...]:
    x0, x1, x2 = x[uint32(row)], x[uint32(row + 1)], x[uint32(row + 2)]
    x3, x4, x5 = x[uint32(row + 3)], x[uint32(row + 4)], x[uint32(row + 5)]
    a0 = a1 = a2 = a3 = a4 = a5 = load(bank, first + inner, 0)
    for i in range(inner):
        u = load(bank, first + i, 0)
        a0, a1, a2 = multiply_add(x0[i], u, a0), multiply_add(x1[i], u, a1), multiply_add(x2[i], u, a2)
        a3, a4, a5 = multiply_add(x3[i], u, a3), multiply_add(x4[i], u, a4), multiply_add(x5[i], u, a5)
        if narrow:
            a0, a1, a2 = first_half(a0), first_half(a1), first_half(a2)
            a3, a4, a5 = first_half(a3), first_half(a4), first_half(a5)
    return a0, a1, a2, a3, a4, a5


@inline
def _four_sums(bank: np.ndarray, first: int, inner: int, x: np.ndarray, row: int) -> tuple[Lanes, ...]:
    x0, x1, x2, x3 = x[uint32(row)], x[uint32(row + 1)], x[uint32(row + 2)], x[uint32(row + 3)]
    a0 = a1 = a2 = a3 = load(bank, first + inner, 0)
    for i in range(inner):
        u = load(bank, first + i, 0)
        a0, a1 = multiply_add(x0[i], u, a0), multiply_add(x1[i], u, a1)
        a2, a3 = multiply_add(x2[i], u, a2), multiply_add(x3[i], u, a3)
    return a0, a1, a2, a3


@inline
def _store_rows(out: np.ndarray, row: int, column: int, sums: tuple) -> int:
    for offset in range(len(sums)):
        store(out, row + offset, column, sums[offset])
    return len(sums)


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
                value = positive + (exp_of_negative(value - positive) - 1.0)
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
