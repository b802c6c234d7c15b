"""The annealing's graph against a plain replay of its order, move by move."""

import numpy as np
import pytest

from fjsp_pyg import generate, solve
from fjsp_pyg.engine.jit.compile import entry
from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import play
from fjsp_pyg.engine.shop import shop_at
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.anchor import NO_ANCHORS
from fjsp_pyg.solvers.search.annealing.analysis import analyse, new_memory
from fjsp_pyg.solvers.search.annealing.disjunctive_graph import build, new_graph
from fjsp_pyg.solvers.search.annealing.moves import MoveSettings, draw
from fjsp_pyg.solvers.search.annealing.trial import apply, retime, settle, totals

RETIMED, PRUNED = 1, 2


@entry
def one_move(shops, graph, memory, settings, allowed, sequence, ends):
    """Notes the order and the ends under a move, and keeps it unless it was pruned."""
    shop, status = shop_at(shops, 0), memory.status[0]
    if status.effort == 0:
        build(shop, graph, sequence)
    status.guide, status.makespan = shop.header[0].objective, totals(shop, graph.nodes)[1]
    analyse(shop, graph, memory)
    moves = draw(shop, graph, memory.critical[: status.critical], memory.stream, settings)
    if moves[0].operation < 0:
        return 0
    trial = apply(shop, graph, memory, moves)
    if trial.undo[0].operation < 0:
        return 0
    rise = retime(shop, graph, memory, trial, allowed)
    for rank, index in enumerate(graph.order):
        sequence[rank], ends[index] = graph.nodes[index].option, graph.nodes[index].end
    settle(shop, graph, memory, trial, rise < np.inf)
    return RETIMED if rise < np.inf else PRUNED


def moves_on(kind, objective, allowed):
    """For each move: what became of it, the graph's ends, and the replays before and after it."""
    problem = Problem(generate(kind, 30 if kind.startswith("sd2") else 60, 8, seed=3), objective)
    start, shops = solve(problem.instance, "atc"), pack([problem])
    sequence = problem.instance.options_on(start.machine)[np.argsort(start.rank)].astype(np.int32)
    assert len(sequence) >= 200
    graph, ends, before = new_graph(shops), np.zeros(len(sequence), np.int64), play(shops, sequence.copy())
    memory = new_memory(len(sequence), streams(np.random.default_rng(0), 1)[0], NO_ANCHORS)
    for _ in range(5000):
        if outcome := one_move(shops, graph, memory, MoveSettings(), allowed, sequence, ends):
            yield outcome, ends, before, (after := play(shops, sequence.copy()))
            before = after if outcome == RETIMED else before


@pytest.mark.parametrize("objective", ["makespan", "tardiness", "late_jobs", "flow_time"])
@pytest.mark.parametrize("kind", ["plant", "sd2+assembly+changeovers+shifts+lags+transport+due_dates"])
def test_every_moves_retiming_equals_a_plain_replay(kind, objective):
    retimed = 0
    for outcome, ends, _, after in moves_on(kind, objective, 30.0):
        if outcome == RETIMED:
            assert (ends == after.operations["end"]).all()
            retimed += 1
    assert retimed > 100


@pytest.mark.parametrize(
    ("objective", "breaks"), [("makespan", "+shifts"), ("makespan", ""), ("tardiness", ""), ("flow_time", "")]
)
@pytest.mark.parametrize("routing", ["plant", "sd2+assembly", "plant+step_releases", "varied+assembly"])
def test_pruning_rejects_only_moves_that_the_replay_would(routing, objective, breaks):
    moves = moves_on(f"{routing}+changeovers+lags+transport+due_dates{breaks}", objective, 5.0)
    rises = [after.cost - before.cost for outcome, _, before, after in moves if outcome == PRUNED]
    assert len(rises) > 50
    assert min(rises) > 5
