"""The features of Song et al. (2023). The graph keeps every operation, and all columns are standardised."""

from typing import NamedTuple

from fjsp_pyg.engine.jit.apart import apart
from fjsp_pyg.engine.jit.compile import intp, kernel
from fjsp_pyg.engine.shop import Shop
from fjsp_pyg.engine.state import State
from fjsp_pyg.env.features.columns import columns_after, put, ratio, standardise
from fjsp_pyg.env.features.graph import Graph


class OperationFeatures(NamedTuple):
    scheduled: float  # whether it is scheduled
    edges: float  # how many machines it may still get
    mean_time: float  # its mean time over those
    job_operations_left: float  # its job's unscheduled operations
    job_end: float  # its job's end, by mean times
    start: float  # its start, or an estimate by mean times


class MachineFeatures(NamedTuple):
    edges: float  # how many operations it has or may get
    free: float  # when it is free
    utilisation: float  # its work so far, over the clock


class PairFeatures(NamedTuple):
    time: float  # the operation's time on the machine; HGNN itself reads times from the may_use edges


STOP = columns_after((0, 0, 0), OperationFeatures, MachineFeatures, PairFeatures)


@kernel
def _standardise_times(shop: Shop, graph: Graph) -> None:
    uses = graph.uses[: graph.size[0].uses]
    mean = variance = 0.0
    for use in uses:
        mean += shop.options[use.option].time
    mean /= len(uses)
    for use in uses:
        variance += (shop.options[use.option].time - mean) ** 2
    for use in uses:
        use.weight = ratio(shop.options[use.option].time - mean, (variance / len(uses)) ** 0.5)


@apart()
def describe(shop: Shop, state: State, graph: Graph) -> None:
    now = state.clock[0].now
    scale = 1 / shop.header[0].largest
    size = graph.size[0]
    for node in range(size.operations):
        index = graph.operation_id[node]
        operation = shop.operations[index]
        placed = state.operations[index]
        job = state.jobs[operation.job]
        stop = shop.jobs[operation.job].stop
        scheduled = index < job.next
        job_end = job.free + (shop.operations[job.next].mean_tail if job.next < stop else 0.0)
        features = OperationFeatures(
            scheduled=1.0 * scheduled,
            edges=1.0 if scheduled else 1.0 * (operation.stop - operation.first),
            mean_time=(placed.end - placed.start if scheduled else operation.mean) * scale,
            job_operations_left=1.0 * (stop - job.next),
            job_end=job_end * scale,
            start=(placed.start if scheduled else job.free if index == job.next else job_end - operation.mean_tail)
            * scale,
        )
        put(graph.operation_x, node, features)
    for node in range(size.machines):
        usage = state.machines[graph.machine_id[node]]
        machine_features = MachineFeatures(
            edges=1.0 * (usage.waiting + usage.assigned),
            free=usage.free * scale,
            utilisation=ratio(min(usage.work, now), now),
        )
        put(graph.machine_x, node, machine_features)
    for row in range(size.actions):
        put(graph.pair_x, row, PairFeatures(time=shop.options[graph.actions[row].option].time * scale))
    standardise(graph.operation_x, size.operations, intp(STOP[0]))
    standardise(graph.machine_x, size.machines, intp(STOP[1]))
    _standardise_times(shop, graph)
