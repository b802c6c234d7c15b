"""Scratch for the priced features. Its times count from the clock, in units of the mean least time."""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.env.shop import record
from fjsp_pyg.native.lanes import LANES, lane_matrix

LOOK_AHEAD = 512  # operations that are priced besides the graph's own nodes; any others keep their fixed shares

# Rows of `Ledger.columns`. An operation's *head* is the work of its job before it, and *after* the work behind it.
HEAD, AFTER, TIME, COST, FINISH, CERTAINTY = range(6)
# `load` and `count` are expected under the priced shares. `give` is how readily load leaves when the price rises.
ACCOUNT = record(
    **dict.fromkeys(("free", "fixed_load", "log_price", "price", "load", "finish", "give", "count", "firm_load"), "f8"),
    **dict.fromkeys(("least_head", "mean_head", "least_after", "mean_after"), "f8"),
    first_bid="i4",
)
# An operation node's *bid* is for its favourite machine. The bids for one machine form a list, which ends in -1.
BID = record(
    **dict.fromkeys(("column", "last_column", "job", "machine", "next_bid"), "i4"),
    **dict.fromkeys(("ready", "time", "end", "after", "later_surcharge", "cost", "regret", "queue"), "f8"),
)


class Ledger(NamedTuple):
    """Each priced operation has a column, so that a vector holds many of them however few the machines are."""

    times: np.ndarray  # by machine node and column, like the next
    shares: np.ndarray
    columns: np.ndarray
    sums: np.ndarray  # two vectors by machine node
    accounts: np.ndarray  # by machine node
    bids: np.ndarray  # by operation node


def new_ledger(machines: int, nodes: int) -> Ledger:
    columns = nodes + LOOK_AHEAD
    return Ledger(
        lane_matrix(machines, columns),
        lane_matrix(machines, columns),
        lane_matrix(CERTAINTY + 1, columns),
        lane_matrix(machines, 2 * LANES),
        np.zeros(machines, ACCOUNT),
        np.zeros(nodes, BID),
    )
