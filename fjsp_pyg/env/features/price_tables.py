"""Scratch for the priced features. Its times count from the clock, in units of the mean least time."""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import record
from fjsp_pyg.engine.jit.lanes import LANES, lane_matrix

LOOK_AHEAD = 512  # operations that are priced besides the graph's own nodes; any others keep their fixed shares
BINS = 32  # in each of a machine's three profiles
PROFILE_ROWS = 3 * BINS + 6  # `profiles` names them

# Rows of `PriceTables.columns`: the work of an operation's job before and behind it, and then means over its shares.
HEAD, TAIL, TIME, COST, FINISH, CERTAINTY = range(6)
PACED = 6  # the middle of the operation, in its paced job
PRICED_MACHINE = record(
    free="f8",
    fixed_load="f8",  # of the operations that are not priced
    log_price="f8",
    price="f8",
    load="f8",  # expected under the priced shares, like the next two
    count="f8",
    finish="f8",
    give="f8",  # how readily load leaves when the price rises
    firm_load="f8",  # the load that has nowhere else to go
    least_head="f8",  # over the operations that it is likely to get, like the next three
    mean_head="f8",
    least_after="f8",
    mean_after="f8",
    first_bid="i4",  # the bids for one machine form a list, which ends in -1
)
# An operation node's *bid* is for its favourite machine: where it would go if it had the shop to itself.
BID = record(
    column="i4",  # -1 for an operation that is already scheduled
    last_column="i4",  # of its job
    job="i4",
    machine="i4",
    next_bid="i4",
    ready="f8",
    time="f8",
    end="f8",
    after="f8",  # the least work of its job behind it
    later_surcharge="f8",  # what the prices add to that work
    cost="f8",
    regret="f8",  # the extra cost of its second choice
    queue="f8",  # the work of other jobs that would reach the machine before it starts there
    pressing="f8",  # this and the rest are its job's, for the plant features
    delay_rate="f8",
    sister_lead="f8",
)


class PriceTables(NamedTuple):
    """Each priced operation has a column, so that a vector holds many of them however few the machines are."""

    times: np.ndarray  # by machine node and column, like the next
    shares: np.ndarray
    columns: np.ndarray
    sums: np.ndarray  # two vectors by machine node
    machines: np.ndarray  # by machine node
    bids: np.ndarray  # by operation node
    profiles: np.ndarray  # a column for each machine node


def new_price_tables(machines: int, nodes: int) -> PriceTables:
    columns = nodes + LOOK_AHEAD
    return PriceTables(
        times=lane_matrix(machines, columns),
        shares=lane_matrix(machines, columns),
        columns=lane_matrix(PACED + 1, columns),
        sums=lane_matrix(machines, 2 * LANES),
        machines=np.zeros(machines, PRICED_MACHINE),
        bids=np.zeros(nodes, BID),
        profiles=lane_matrix(PROFILE_ROWS, machines),
    )
