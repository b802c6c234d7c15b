import numba
import numpy as np
import pytest

from fjsp_pyg.engine.jit.lanes import LANES, lane_matrix
from fjsp_pyg.fast.dense import affine_in_tiles
from fjsp_pyg.fast.packing import DENSE


@numba.njit
def apply(bank, layers, x, rows, out, vectors):
    affine_in_tiles(bank, layers[0], x, rows, out, vectors)


@pytest.mark.parametrize(("rows", "inner", "panels"), [(1, 1, 1), (4, 32, 2), (7, 19, 5), (17, 3, 1)])
def test_both_tile_widths_give_the_product_whichever_this_processor_uses(rows, inner, panels):
    rng = np.random.default_rng(0)
    weights = rng.normal(size=(inner + 1, panels * LANES))
    bank, x = lane_matrix(panels * (inner + 1), LANES), lane_matrix(rows, inner)
    bank[: panels * (inner + 1)] = np.vstack(np.hsplit(weights, panels))
    x[:rows, :inner] = rng.normal(size=(rows, inner))
    narrow, wide = lane_matrix(rows, panels * LANES), lane_matrix(rows, panels * LANES)
    for vectors, out in ((1, narrow), (2, wide)):
        apply(bank, np.array([(0, inner, panels, False)], DENSE), x, rows, out, vectors)
    np.testing.assert_allclose(narrow[:rows], x[:rows, :inner] @ weights[:-1] + weights[-1], atol=1e-4)
    np.testing.assert_array_equal(narrow, wide)
