"""What a shop's tables, and the floor, say that no rule needs, but that people and re-plans do."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from fjsp_pyg.shop.times import Time

if TYPE_CHECKING:
    from fjsp_pyg.shop.instance_data import InstanceData


class Work(NamedTuple):
    """A lot takes `setup + fixed + quantity * each`."""

    setup: Time = 0
    fixed: Time = 0
    each: Time = 0


class Batch(NamedTuple):
    """A step of an order that has a quantity."""

    quantity: Time
    works: Mapping[str, Work]  # by machine


class Tally(NamedTuple):
    """The record of one run."""

    pieces: Time | None = None  # that it takes in; None in an order without a quantity
    good: Time = 0  # of those, as far as they were reported while it ran. In the end, all but the scrap are.
    scrap: Time = 0
    is_set_up: bool = False  # as reported. Pieces imply it.
    left: Time | None = None  # if it was broken off and no work was lost: the working time to go on its machine


class Run(NamedTuple):
    """A stretch of work on one step, for one lot, on one machine. Most steps are a single run."""

    operation: int  # in the shop as it is ordered
    tally: Tally = Tally()
    lot: int = 1
    part: int = 0  # from 1 for the runs that were broken off, and 0 for the one that finishes the step
    resumes_on: int = -1  # the machine on which it follows the part before it directly, and so keeps that one's setup


class Particulars(NamedTuple):
    items: Sequence[str]  # by job
    quantities: Sequence[Time | None]  # by job, if the tables have any
    overdue: Mapping[int, Time]  # by job: a due date before the start, which the rules count as the start
    step_names: Mapping[tuple[str, str], str]  # by job and operation
    centres: Mapping[str, Sequence[str]]  # their machines
    options: Mapping[str, Any]  # that the tables were read with
    batches: Sequence[Batch | None] = ()  # by operation, if the tables have quantities
    unit: str | None = None  # of its times, which headers may name in a shop without dates too
    # The rest is for a shop that `with_runs` has made. Its further lots are jobs, which follow the orders.
    ordered: InstanceData | None = None
    runs: Sequence[Run] = ()  # by operation
    owners: Sequence[int] = ()  # by further lot: its order


NO_PARTICULARS = Particulars((), (), {}, {}, {}, {})
