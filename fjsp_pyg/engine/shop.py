"""Shops as compiled code sees them: tables of records, with times in units of the problem's resolution."""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, record

NEVER = 2**62
SHARE_TEMPERATURE = 0.2  # in units of the mean least time

JOB = record(
    first="i4",  # its operations are first : stop
    stop="i4",
    ready="i8",
    due="i8",  # NEVER if it has none
    weight="i8",
    head="i8",  # the earliest that its parts could let it start
    onward="i8",  # the least time from its end to that of the jobs which wait for it
    need_by="f8",  # its due date, or the earlier time by which a job that waits for it needs it
    urgency="f8",  # the weight that depends on it, over the shop's mean weight
    parts="i8",  # pool[parts : users] are the jobs that it waits for, and pool[users : links_stop] those that wait
    users="i8",
    links_stop="i8",
    turn="i4",  # its place in the order in which jobs join the machines' queues
    in_turn="i4",  # the job whose turn is this job's index, or -1
    in_order="i4",  # the job with this job's index as its place, in the order of need, where parts come first
    is_unannounced="i4",  # it arrives during a live day. No sum or mean over the shop includes it.
    arrival="i8",  # only in an outcome
)
OPERATION = record(
    job="i4",
    first="i4",  # its options are first : stop
    stop="i4",
    least="i8",
    most="i8",
    mean="f8",
    lag="i8",
    least_tail="i8",  # from its start to the end of its job and of the jobs which wait for that
    mean_tail="f8",
)
OPTION = record(
    operation="i4",
    machine="i2",  # the narrow fields keep the table small, which a large shop's speed depends on
    pauses="i1",
    need_count="i1",
    time="i8",
    share="f8",  # a softmax of -time over its operation: how likely that machine is to get it
    ready="i8",
    family="i4",  # in the machine's own numbering, where 0 is any without changeovers; -1 leaves the machine as it is
    needs="i4",  # where its needs begin. Those come first that the fewest units can fill.
)
NEED = record(
    slot="i4",  # its place in a crew
    for_setup="i4",
    setup="i8",  # of the option
    sure="i8",  # its unit in a crew that can always do the work
    units="i8",  # pool[units : units_stop] can fill it, and those with one calendar stand together
    units_stop="i8",
)
MACHINE = record(
    ready="i8",
    least="i8",
    most="i8",
    mean="f8",
    load="f8",
    options="i4",
    family="i4",
    families="i8",  # its changeovers are a square of this size in the pool, from `changeovers` on
    changeovers="i8",
    sparse="i8",  # unless this is 0: then the pool has so many sorted places in that square, followed by their times
    mean_changeover="f8",
    is_unlimited="i8",
    calendar="i8",  # 0 if it has no breaks
    open_share="f8",  # of the time that a plan is likely to take
)
CALENDAR = record(
    last_window="i8",
    cycle_window="i8",  # the first window that repeats; the last one is its first repeat
    cycle_start="i8",
    period="i8",
    cycle_work="i8",
    buckets="i8",  # pool[buckets + min(time >> bucket_bits, last_bucket)] is a window that is not past that time
    bucket_bits="i8",
    last_bucket="i8",
)
WINDOW = record(opens="i8", closes="i8")
HEADER = record(
    is_plain="i8",  # no rule but the order within jobs and on machines
    has_simple_queues="i8",  # as in `Problem`
    crew_width="i8",  # the most needs of an option
    units="i8",
    unit_calendars="i8",  # where the pool has each unit's calendar
    unit_ready="i8",  # and the time at which it is ready
    settled="i8",  # from then on, all calendars repeat together
    period="i8",  # after this time, or 0
    has_detours="i8",  # changeovers, transport or crews: filling a machine's gap may then delay other work
    most_added_work="i8",  # a move that adds more has added a forbidden changeover
    objective="i8",
    transport="i8",  # where the pool has a square of machines, or -1
    admitted="i8",  # so many jobs are in the queues at first, and one more joins whenever one is finished
    largest="f8",  # time
    unit="f8",  # the mean least time
    stretch="f8",  # elapsed time over working time, on average
    mean_weight="f8",
    outcome="i8",  # on a live day, the place in the `Shops` of the shop as it turns out; otherwise 0
    breakdowns="i8",  # in an outcome, pool[breakdowns : breakdowns_stop] has the machine, start and end of each
    breakdowns_stop="i8",
)
OFFSET = record(job="i8", operation="i8", option="i8", machine="i8", machine_pair="i8", crew="i8", settled="i8")


class Shop(NamedTuple):
    """One problem. Indices are those of its `Instance`."""

    jobs: np.ndarray
    operations: np.ndarray
    options: np.ndarray
    machines: np.ndarray
    header: np.ndarray  # one record
    needs: np.ndarray  # like the next three, shared by all shops that were packed together
    calendars: np.ndarray
    windows: np.ndarray  # of working time
    pool: np.ndarray  # lists and squares of whole numbers, of any length


class Shops(NamedTuple):
    """Problems of any sizes, end to end, and then the outcomes of those that are live days."""

    tables: Shop
    offsets: np.ndarray


@inline
def shop_at(shops: Shops, index: int) -> Shop:
    first, stop = shops.offsets[index], shops.offsets[index + 1]
    tables = shops.tables
    return Shop(
        tables.jobs[first.job : stop.job],
        tables.operations[first.operation : stop.operation],
        tables.options[first.option : stop.option],
        tables.machines[first.machine : stop.machine],
        tables.header[index : index + 1],
        tables.needs,
        tables.calendars,
        tables.windows,
        tables.pool,
    )
