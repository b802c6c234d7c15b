"""Scratch for the floor features. Whole numbers are times on the shop's clock, and floats count mean least times."""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import record

# A job goes through the shop *alone* if it waits only for work that is dispatched, and *queued* if it also waits for
# all the work of the jobs that are needed before it. A *rate* is what a delay costs, for each unit of it.
JOB_FORECAST = record(
    is_seen="i4",
    binding="i4",  # the asset whose backlog last holds it up, or -1
    ready_alone="i8",
    ready_queued="i8",
    end_alone="i8",
    end_queued="i8",
    spare_alone="f8",  # by how much it beats its due date, or what the jobs that wait for it can spare
    spare_queued="f8",
    sister_lead="f8",  # how long the job that it goes into waits for other parts
    rate="f8",
    queued_rate="f8",
    priced_work="f8",  # what is left of its work, at the prices of its machines and units
    product_work="f8",  # the same for its *product*: the job that it ends up in, with all the parts of that
    product_spare="f8",  # alone
    in_sweep="i4",  # the job with this job's index as its place in the sweep
    cost="f8",  # this and the rest are only for the jobs of the graph
    near_rate="f8",
    far_rate="f8",
)
STEP_FORECAST = record(
    option="i4",
    unit="i4",  # the asset that would hold it up most, of its people and tools, or -1
    next_coming="i4",  # the steps that are about to reach one machine form a list, which ends in -1
    hours="i8",  # a calendar of its people, or 0
    earliest="i8",
    handover="i8",  # from the step before
    arrival="i8",  # this and the next are alone
    end="i8",
    queue="f8",
)
ASSET_FORECAST = record(
    free="i8",
    backlog="i8",  # when it would be through with the work that is forecast so far, had that no gaps
    load="f8",
    price="f8",  # the rates of the jobs that it binds
    inflow="f8",  # the work that is released beyond the forecast's sight, over the time in which that happens
    first_coming="i4",
    first_action="i4",
    first_begin="i8",
)
ACTION_FORECAST = record(
    begin="i8",
    start="i8",
    end="i8",
    next_on_machine="i4",
    next_on_unit="i4",
    job="i4",
    unit="i4",
    changeover="f8",
    idle="f8",  # of its machine before it
    used="f8",  # its changeover and its time
    crew_wait="f8",
    crew_idle="f8",
    cost="f8",
    index="f8",  # the logarithm of its rate over the time that it takes
    family_index="f8",  # the same, for all waiting work of its family
    family_work="f8",
    family_size="f8",
    product_index="f8",  # the logarithm of the weight that depends on its job, over its product's work
)


class ForecastTables(NamedTuple):
    jobs: np.ndarray
    steps: np.ndarray  # by operation
    assets: np.ndarray  # the machines, and then the units
    actions: np.ndarray


def new_forecast_tables(jobs: int, operations: int, assets: int, actions: int) -> ForecastTables:
    return ForecastTables(
        np.zeros(jobs, JOB_FORECAST),
        np.zeros(operations, STEP_FORECAST),
        np.zeros(assets, ASSET_FORECAST),
        np.zeros(actions, ACTION_FORECAST),
    )
