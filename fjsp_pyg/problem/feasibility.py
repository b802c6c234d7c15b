"""The check that every plan passes. It shares no code with the simulator or the solvers."""

from collections.abc import Iterator

import numpy as np

from fjsp_pyg.errors import quoted
from fjsp_pyg.problem.instance import Instance
from fjsp_pyg.problem.times import from_ticks


def violations(
    instance: Instance, machine: np.ndarray, start: np.ndarray, end: np.ndarray, planned: np.ndarray | None = None
) -> Iterator[str]:
    """Every broken constraint among the `planned` operations (all, by default), in words."""
    planned = np.ones(len(start), bool) if planned is None else planned
    option, job, name = instance._options_on(machine), instance.operation_job, instance._describe

    def time(ticks: int) -> object:
        return from_ticks(ticks, instance.decimals)

    def on(operation: int) -> str:
        return f"machine {quoted(instance.machine_names[machine[operation]])}"

    located = planned & (machine >= 0) & (machine < instance.num_machines)
    for o in np.flatnonzero(planned & (option < 0)).tolist():
        yield f"{name(o)} cannot run on {on(o) if located[o] else 'a machine that the shop does not have'}"
    needed = instance.option_time[option]
    for o in np.flatnonzero(planned & (option >= 0) & (end - start != needed)).tolist():
        yield f"{name(o)} takes {time(needed[o])} on {on(o)}, but runs from {time(start[o])} to {time(end[o])}"
    release = instance.job_ready[job]
    for o in np.flatnonzero(planned & (start < release)).tolist():
        yield f"{name(o)} starts at {time(start[o])}, before its job is released at {time(release[o])}"
    ready = instance.machine_ready[np.where(located, machine, 0)]
    for o in np.flatnonzero(located & (ready > 0) & (start < ready)).tolist():
        yield f"{name(o)} starts at {time(start[o])}, before {on(o)} is ready at {time(ready[o])}"
    chain = np.flatnonzero(planned)
    early = (job[chain[1:]] == job[chain[:-1]]) & (start[chain[1:]] < end[chain[:-1]])
    for before, o in zip(chain[:-1][early], chain[1:][early]):
        yield f"{name(o)} starts at {time(start[o])}, before {name(before)} ends at {time(end[before])}"

    queue = np.lexsort((end, start, machine))
    queue = queue[located[queue]]
    if ((machine[queue[1:]] == machine[queue[:-1]]) & (start[queue[1:]] < end[queue[:-1]])).any():
        holder = queue[0]  # of the operations so far on this machine, the one that ends last
        for o in queue[1:].tolist():
            if machine[o] == machine[holder] and start[o] < end[holder]:
                busy = f"which runs {name(holder)} until {time(end[holder])}"
                yield f"{name(o)} starts at {time(start[o])} on {on(o)}, {busy}"
            if machine[o] != machine[holder] or end[o] > end[holder]:
                holder = o
