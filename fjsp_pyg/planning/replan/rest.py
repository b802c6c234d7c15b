"""What a re-plan adds to the work that is left, so that any method plans it rightly. Its own operations come first."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fjsp_pyg.shop.instance_data import LAYOUTS, NONE, InstanceData
from fjsp_pyg.shop.limits import MAX_MACHINES

_MOST_JOINING_MACHINES = 64


def with_lots_joined(rest: InstanceData, orders: Sequence[Sequence[int]]) -> InstanceData:
    """Each order's cost passes from its first job to a new one, which takes no time and waits for all its jobs."""
    count = len(orders)
    machines = min(count, _MOST_JOINING_MACHINES, MAX_MACHINES - rest.num_machines)
    if not machines:
        return rest
    added = {"job": count, "operation": count, "option": count, "machine": machines}
    fields: dict[str, Any] = {}
    for field, array in rest.arrays().items():
        layout = LAYOUTS[field]
        if layout.per in added:
            fields[field] = np.append(array, [layout.blank] * added[layout.per])
        elif layout.columns[0] == "asset":
            fields[field] = np.column_stack([array[:, 0] + machines * (array[:, 0] >= rest.num_machines), array[:, 1:]])
    firsts = [jobs[0] for jobs in orders]
    for field, nothing in (("job_due", NONE), ("job_weight", 0), ("job_ready", None)):
        fields[field] = np.append(rest.array(field), rest.array(field)[firsts])
        if nothing is not None:
            fields[field][firsts] = nothing
    if rest.operation_lag is not None:  # the lag after an order's last step counts only for what waits for the order
        lasts = [job for jobs in orders for job in jobs if job not in rest.array("after")[:, 1]]
        fields["operation_lag"][rest.job_ptr[1:][lasts] - 1] = 0
    fields["option_machine"][-count:] = rest.num_machines + np.arange(count) % machines
    links = [(rest.num_jobs + number, job) for number, jobs in enumerate(orders) for job in jobs]
    return dataclasses.replace(
        rest,
        job_ptr=np.append(rest.job_ptr, rest.num_operations + np.arange(1, count + 1)),
        option_ptr=np.append(rest.option_ptr, len(rest.option_time) + np.arange(1, count + 1)),
        after=np.vstack([rest.array("after"), links]),
        job_names=(*rest.job_names, *(f"{rest.job_names[job]} (all lots)" for job in firsts)),
        operation_names=(*rest.operation_names, *["end"] * count),
        machine_names=(*rest.machine_names, *(f"(joining lots {number + 1})" for number in range(machines))),
        own_numbers=(),
        **fields,
    )


def with_setups_at_stake(rest: InstanceData, saved: Mapping[int, tuple[int, int]]) -> InstanceData:
    """`saved` has, by operation, a machine and the time that it saves there only by going first.

    Such an operation gets a family of its own, for which that machine is set up. From any other, it costs that time.
    """
    names = list(rest.family_names)
    family = rest.array("operation_family").copy()
    state = rest.array("machine_family").copy()
    if rest.changeovers is None:
        names, family[:], state[:] = ["(other)"], 0, NONE
    times = {tuple(row[:3]): row[3] for row in rest.array("changeovers").tolist()}
    forbidden = rest.array("forbidden").tolist()
    owners = {}
    for operation in (each for each in saved if family[each] != NONE):
        usual, own = int(family[operation]), len(names)
        for side in (1, 2):
            times |= {(*key[:side], own, *key[side + 1 :]): time for key, time in times.items() if key[side] == usual}
            forbidden += [[*row[:side], own, *row[side + 1 :]] for row in forbidden if row[side] == usual]
        names.append(f"(set up {own})")
        family[operation], owners[own] = own, saved[operation]
    for own, (machine, time) in owners.items():
        state[machine] = own
        times.pop((machine, own, own), None)
        for other in (other for other in range(len(names)) if other != own):
            times[machine, other, own] = times.get((machine, other, own), 0) + time
    return dataclasses.replace(
        rest,
        family_names=tuple(names),
        operation_family=family,
        machine_family=state,
        changeovers=np.array([(*key, time) for key, time in times.items()]),
        forbidden=np.array(forbidden),
    )
