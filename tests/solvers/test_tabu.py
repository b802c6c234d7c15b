import numpy as np
from hypothesis import given, settings

from fjsp_pyg.jit.random import streams
from fjsp_pyg.simulator.packing import pack
from fjsp_pyg.simulator.sequence import play, to_schedule
from fjsp_pyg.solvers.search.tabu import improve
from tests.helpers import shops


@settings(max_examples=150)
@given(shops(jobs=6, operations=5))
def test_the_search_keeps_its_graph_acyclic_and_its_times_right(shop):
    packed, stream = pack([shop]), streams(np.random.default_rng(0), 1)[0]
    start = shop.option_ptr[:-1].astype(np.int32)  # one job after the other
    result = improve(packed, start, stream, np.zeros(1, np.int64), moves=300)
    placed = play(packed, result.sequence).operations
    assert to_schedule(shop, placed).makespan == result.makespan * shop.resolution
    assert placed["start"].tolist() == result.start.tolist()
    assert result.makespan <= play(packed, start).clock["makespan"][0]
