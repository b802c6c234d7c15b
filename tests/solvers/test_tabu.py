import numpy as np
import pytest
from hypothesis import given, settings

from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import play, to_schedule
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.search.tabu.makespan import improve
from tests.helpers import shops


@pytest.mark.bounds
@settings(max_examples=150)
@given(shops(jobs=6, operations=5))
def test_the_search_keeps_its_graph_acyclic_and_its_times_right(shop):
    packed, stream = pack([shop]), streams(np.random.default_rng(0), 1)[0]
    start = shop.option_ptr[:-1].astype(np.int32)  # one job after the other
    result = improve(packed, start, stream, np.zeros(1, np.int64), moves=300)
    played = play(packed, result.sequence)
    assert to_schedule(Problem(shop), played).makespan == result.makespan * Problem(shop).resolution
    assert played.operations["start"].tolist() == result.start.tolist()
    assert result.makespan <= play(packed, start).makespan
