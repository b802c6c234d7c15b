"""One state as a graph, in buffers that are reused from step to step."""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, record
from fjsp_pyg.engine.jit.lanes import LANES, lane_matrix
from fjsp_pyg.engine.shop import Shops
from fjsp_pyg.env.features.forecast_tables import ForecastTables, new_forecast_tables
from fjsp_pyg.env.features.price_tables import PriceTables, new_price_tables

UNLIMITED = 2**30
NO_USES, LIKELY_USES, ALL_USES = range(3)
_NOTES = 16  # numbers that a family may note for each machine; the last one belongs to `connect`

SIZE = record(operations="i8", machines="i8", chain="i8", rivals="i8", actions="i8", claims="i8", uses="i8")
# An edge from an operation node to a machine node. A *claim* is one that counts towards c_kq.
# An action's `turn` is its machine's place in the order of choosing. With one action a pass, all are in turn 0.
LINK = record(operation="i4", machine="i4", option="i4", turn="i4", weight="f4")


class Rules(NamedTuple):
    """An `EnvConfig` in numbers."""

    family: int
    plant: bool
    widths: tuple[int, int, int]  # of the family's operation, machine and pair features
    priced: bool
    contested: bool
    routes: bool
    floor: bool
    reach: float  # infinite unless the config gives one
    active: bool
    many: bool
    window: int
    whole_jobs: bool
    predecessors: bool
    action_rivals: bool
    eligible_claims: bool
    uses: int
    max_jobs: int
    max_options: int
    reward: int


class Edges(NamedTuple):
    """Node `n` receives from `source[ptr[n] : ptr[n + 1]]`."""

    ptr: np.ndarray
    source: np.ndarray


class Graph(NamedTuple):
    size: np.ndarray  # one record
    operation_id: np.ndarray  # by node, like the next two
    operation_job: np.ndarray
    machine_id: np.ndarray
    machine_node: np.ndarray  # by machine; stale for one that is not in the graph
    job_node: np.ndarray  # by job: its first node; stale for one that is not in the graph
    chain: Edges
    rivals: Edges
    rival_edge: np.ndarray  # by target and source node
    actions: np.ndarray  # links, like the next two, by rising operation
    claims: np.ndarray
    uses: np.ndarray
    operation_x: np.ndarray
    machine_x: np.ndarray
    pair_x: np.ndarray
    rank: np.ndarray  # scratch: two rows, as long as the jobs or the machines
    notes: np.ndarray  # scratch for the features, by machine
    prices: PriceTables
    forecast: ForecastTables


def capacities(shops: Shops, rules: Rules) -> np.ndarray:
    """The largest `SIZE` that a state of each shop can have."""
    offsets, tables = shops.offsets, shops.tables
    jobs, machines, options = (np.diff(offsets[field]) for field in ("job", "machine", "option"))
    widest = np.maximum.reduceat(tables.operations["stop"] - tables.operations["first"], offsets["operation"][:-1])
    assembly_edges = np.add.reduceat(tables.jobs["links_stop"] - tables.jobs["parts"], offsets["job"][:-1])
    visible = np.minimum(jobs, rules.max_jobs)
    size = np.zeros(len(jobs), SIZE)
    size["operations"] = np.minimum(np.diff(offsets["operation"]), visible * rules.window)
    size["machines"] = machines
    size["rivals"] = machines**2
    size["chain"] = 3 * size["operations"] + np.minimum(assembly_edges, visible**2)
    size["claims"] = np.minimum(options, visible * widest)
    size["actions"] = np.minimum(options, visible * np.minimum(widest, rules.max_options))
    size["uses"] = np.minimum(options, size["operations"] * widest) if rules.uses else 0
    return size


def feature_matrix(rows: int, width: int) -> np.ndarray:
    return lane_matrix(rows, width + LANES)  # a family writes whole vectors, from any column on


def _forecast_tables(shops: Shops, rules: Rules) -> ForecastTables:
    jobs, operations, machines, options = (
        rules.floor * int(np.diff(shops.offsets[field]).max()) for field in ("job", "operation", "machine", "option")
    )
    return new_forecast_tables(jobs, operations, machines + rules.floor * shops.tables.header["units"].max(), options)


def new_graph(shops: Shops, rules: Rules) -> Graph:
    each = capacities(shops, rules)
    most = {name: int(each[name].max()) for name in SIZE.names or ()}
    operations = most["operations"]
    machines = most["machines"]
    jobs = np.diff(shops.offsets["job"]).max()

    def integers(*shape: int) -> np.ndarray:
        return np.zeros(shape, np.int32)

    return Graph(
        size=np.zeros(1, SIZE),
        operation_id=integers(operations),
        operation_job=integers(operations),
        machine_id=integers(machines),
        machine_node=integers(machines),
        job_node=integers(jobs),
        chain=Edges(integers(operations + 1), integers(most["chain"])),
        rivals=Edges(integers(machines + 1), integers(most["rivals"])),
        rival_edge=integers(machines, machines),
        actions=np.zeros(most["actions"], LINK),
        claims=np.zeros(most["claims"], LINK),
        uses=np.zeros(most["uses"], LINK),
        operation_x=feature_matrix(operations, rules.widths[0]),
        machine_x=feature_matrix(machines, rules.widths[1]),
        pair_x=feature_matrix(most["actions"], rules.widths[2]),
        rank=np.zeros((2, max(machines, jobs))),
        notes=np.zeros((machines, _NOTES)),
        prices=new_price_tables(machines, operations) if rules.priced else new_price_tables(0, 0),
        forecast=_forecast_tables(shops, rules),
    )


@inline
def group_stop(links: np.ndarray, first: int, count: int) -> int:
    """The end of the run of links that share the operation of `links[first]`."""
    stop = first + 1
    while stop < count and links[stop].operation == links[first].operation:
        stop += 1
    return stop
