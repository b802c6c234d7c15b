"""A problem as a CP-SAT model, with one function a rule. Times are in units of the problem's resolution."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from fjsp_pyg.errors import NoPlanError
from fjsp_pyg.shop.bounds import tails
from fjsp_pyg.shop.instance_data import NONE
from fjsp_pyg.shop.objectives import Problem

MOST_ARCS = 2_000_000
Changeovers = dict[tuple[int, int], int | None]  # None forbids one


class Option(NamedTuple):
    operation: int
    machine: int
    time: int
    chosen: Any
    worked: Any  # its start, counted in its machine's working time


class Model:
    """Only plans that end by the `horizon` are modelled. `check_time` may raise, to give up building."""

    def __init__(self, problem: Problem, horizon: int, least_makespan: int, check_time: Callable[[], None]) -> None:
        self.problem = problem
        self.shop = problem.instance
        self.horizon = horizon
        self.check_time = check_time
        self.cp = cp_model.CpModel()
        self.makespan = self.cp.new_int_var(min(least_makespan, horizon), horizon, "makespan")
        self.start: list[Any] = []  # by operation, like the next four
        self.length: list[Any] = []
        self.end: list[Any] = []
        self.rank: list[Any] = []  # only where the order of operations of length zero matters
        self.options_of: list[list[Option]] = []
        self.queues: list[list[Option]] = [[] for _ in range(self.shop.num_machines)]
        for rule in (_operations, _ready_times, _arrivals):
            rule(self)
        self.add_queues()
        _changeovers(self)
        self.cost = _objective(self)

    @property
    def needs_ranks(self) -> bool:
        return self.shop.changeovers is not None and not self.shop.option_time.all()

    def add_queues(self) -> None:
        _breaks(self)
        _machines(self)

    def follow(self, earlier: Option | None, option: Option, changeover: Any, follows: Any) -> None:
        """What holds if an option comes right after another on its machine, or first."""
        if earlier is None:
            free = self.worked(option.machine, int(self.shop.machine_ready[option.machine]) // self.problem.resolution)
        else:
            free = earlier.worked + earlier.time
        self.cp.add(option.worked >= free + changeover).only_enforce_if(follows)

    def sequence(self, solver: Any) -> np.ndarray:
        option = np.flatnonzero([solver.boolean_value(each.chosen) for own in self.options_of for each in own])
        start, end, rank = ([solver.value(variable) for variable in each] for each in (self.start, self.end, self.rank))
        job_rank = np.argsort(self.shop.job_order)[self.shop.operation_job]
        return option[np.lexsort((rank or job_rank, end, start))].astype(np.int32)

    def times(self, field: str) -> list[Any]:
        return (self.shop.array(field) // self.problem.resolution).tolist()

    def options(self) -> Iterator[Option]:
        for own in self.options_of:
            self.check_time()
            yield from own

    def has_breaks(self, machine: int) -> bool:
        return self.shop.calendars[machine].has_breaks

    def worked(self, machine: int, time: int) -> int:
        return self.shop.calendars[machine].worked(time * self.problem.resolution) // self.problem.resolution


def _operations(model: Model) -> None:
    """Each runs on one of its machines."""
    cp = model.cp
    shop = model.shop
    resolution = model.problem.resolution
    least = shop.least_time // resolution
    tail = tails(shop) // resolution
    before = np.cumsum(least) - least
    head = (shop.job_ready // resolution - before[shop.job_ptr[:-1]])[shop.operation_job] + before
    machines = shop.option_machine.tolist()
    times = model.times("option_time")
    for operation, (first, stop) in enumerate(pairwise(shop.option_ptr.tolist())):
        model.check_time()
        earliest = int(head[operation])
        latest = model.horizon - int(tail[operation])
        shortest = int(least[operation])
        start = cp.new_int_var(earliest, latest - shortest, "")
        can_stretch = any(map(model.has_breaks, machines[first:stop]))
        lengths = (
            cp_model.Domain(shortest, model.horizon) if can_stretch else cp_model.Domain.from_values(times[first:stop])
        )
        length = cp.new_int_var_from_domain(lengths, "")
        own = []
        for machine, time in zip(machines[first:stop], times[first:stop]):
            worked = cp.new_int_var(0, model.horizon, "") if model.has_breaks(machine) else start
            own.append(Option(operation, machine, time, cp.new_bool_var(""), worked))
            model.queues[machine].append(own[-1])
            if not model.has_breaks(machine):
                cp.add(length == time).only_enforce_if(own[-1].chosen)
        cp.add_exactly_one(option.chosen for option in own)
        model.start.append(start)
        model.length.append(length)
        model.end.append(cp.new_int_var(earliest + shortest, latest, ""))
        model.options_of.append(own)
    if model.needs_ranks:
        model.rank = [cp.new_int_var(0, shop.num_operations, "") for _ in model.start]


def _ready_times(model: Model) -> None:
    machine_ready = model.times("machine_ready")
    for option, own_ready in zip(model.options(), model.times("option_ready")):
        if ready := max(own_ready, machine_ready[option.machine]):
            model.cp.add(model.start[option.operation] >= ready).only_enforce_if(option.chosen)


def _stretches(model: Model, option: Option, pauses: bool) -> Iterator[tuple[int, int, int, int]]:
    """Ranges of starts, each with the time lost to breaks before it and the option's length there."""
    calendar = model.shop.calendars[option.machine]
    step = model.problem.resolution
    for opens, closes in calendar.windows(model.horizon * step):
        first = opens // step
        last = min(closes // step - 1, model.horizon)
        lost = first - model.worked(option.machine, first)
        while first <= last:
            end = calendar.end_of(first * step, option.time * step) // step
            if end > model.horizon or (end - first > option.time and not pauses):
                break
            # The length stays the same until the end runs into the next break.
            stop = last
            if option.time:
                room = next(later for _, later in calendar.windows() if later >= end * step) // step - end
                stop = min(last, first + room)
            yield first, stop, lost, end - first
            first = stop + 1


def _breaks(model: Model) -> None:
    cp = model.cp
    pauses = model.shop.array("operation_pauses")
    for option in model.options():
        if not model.has_breaks(option.machine):
            continue
        start = model.start[option.operation]
        within = []
        for first, last, lost, length in _stretches(model, option, pauses[option.operation]):
            within.append(cp.new_bool_var(""))
            cp.add_linear_constraint(start, first, last).only_enforce_if(within[-1])
            cp.add(option.worked == start - lost).only_enforce_if(within[-1])
            cp.add(model.length[option.operation] == length).only_enforce_if(within[-1])
        cp.add_exactly_one([*within, ~option.chosen])


def _arrivals(model: Model) -> None:
    """An operation waits for its predecessors, their lags and the transport from their machines."""
    cp = model.cp
    shop = model.shop
    lag = model.times("operation_lag")
    travel = {
        (origin, target): time // model.problem.resolution for origin, target, time in shop.array("transport").tolist()
    }
    job_ptr = shop.job_ptr.tolist()
    arcs = [arc for first, stop in pairwise(job_ptr) for arc in pairwise(range(first, stop))]
    arcs += [(job_ptr[part + 1] - 1, job_ptr[job]) for job, part in shop.array("after").tolist()]
    for earlier, later in arcs:
        model.check_time()
        leaves = model.end[earlier] + lag[earlier]
        cp.add(model.start[later] >= leaves)
        if model.rank:
            cp.add(model.rank[later] > model.rank[earlier])
        for origin in model.options_of[earlier] if travel else ():
            time = sum(
                travel.get((origin.machine, target.machine), 0) * target.chosen for target in model.options_of[later]
            )
            cp.add(model.start[later] >= leaves + time).only_enforce_if(origin.chosen)


def _machines(model: Model) -> None:
    """A machine runs one operation at a time. The last two constraints are redundant, and tighten the bound."""
    cp = model.cp
    queues = list(filter(None, model.queues))
    for queue in queues:
        model.check_time()
        cp.add_no_overlap(
            cp.new_optional_fixed_size_interval_var(each.worked, each.time, each.chosen, "") for each in queue
        )
    spans = [cp.new_interval_var(*times, "") for times in zip(model.start, model.length, model.end)]
    for queue in queues:
        cp.add(sum(option.time * option.chosen for option in queue) <= model.makespan)
    if len(model.shop.option_time) > len(spans):
        cp.add_cumulative(spans, [1] * len(spans), len(queues))


def _changeovers(model: Model) -> None:
    tables: dict[int, Changeovers] = {}
    for machine, previous, following, time in model.shop.array("changeovers").tolist():
        tables.setdefault(machine, {})[previous, following] = time // model.problem.resolution
    if sum(len(model.queues[machine]) ** 2 for machine in tables) > MOST_ARCS:
        raise NoPlanError("The shop has too many operations on machines with changeovers for CP-SAT. Use the search.")
    for machine, previous, following in model.shop.array("forbidden").tolist():
        tables[machine][previous, following] = None
    for machine, table in tables.items():
        if model.queues[machine]:
            _sequence(model, machine, table)


def _sequence(model: Model, machine: int, table: Changeovers) -> None:
    """The machine's operations form a circuit through node 0. One without a family passes on the one before it."""
    cp, queue = model.cp, model.queues[machine]
    family = model.shop.array("operation_family")[[option.operation for option in queue]].tolist()
    setup_state = int(model.shop.array("machine_family")[machine])
    known = sorted({setup_state, *family})
    # Node by node: the place in `known` of the family that it leaves.
    leaves = [known.index(setup_state)] + [
        cp.new_int_var(0, len(known) - 1, "") if own == NONE else known.index(own) for own in family
    ]
    arcs = [(0, 0, cp.new_bool_var(""))]
    for target, (option, own) in enumerate(zip(queue, family), 1):
        model.check_time()
        arcs += [(target, target, ~option.chosen), (target, 0, cp.new_bool_var(""))]
        cp.add_implication(arcs[0][2], ~option.chosen)
        allowed = [place for place, previous in enumerate(known) if table.get((previous, own), 0) is not None]
        if not allowed:
            cp.add(option.chosen == 0)
            continue
        setups = [table.get((previous, own)) or 0 for previous in known]
        is_open = NONE in family and own != NONE
        found = cp.new_int_var_from_domain(cp_model.Domain.from_values(allowed), "") if is_open else None
        setup: Any = None if found is None else cp.new_int_var(0, max(setups), "")
        if found is not None:
            cp.add_element(found, setups, setup)
        for source in range(len(queue) + 1):
            if source == target or (own != NONE and found is None and leaves[source] not in allowed):
                continue
            arcs.append((source, target, follows := cp.new_bool_var("")))
            if own == NONE or found is not None:
                cp.add((leaves[target] if own == NONE else found) == leaves[source]).only_enforce_if(follows)
            needed = 0 if own == NONE else setups[leaves[source]] if found is None else setup
            model.follow(queue[source - 1] if source else None, option, needed, follows)
            if model.rank and source:
                cp.add(model.rank[option.operation] > model.rank[queue[source - 1].operation]).only_enforce_if(follows)
    cp.add_circuit(arcs)


def _objective(model: Model) -> Any:
    cp = model.cp
    shop = model.shop
    objective = model.problem.objective
    ends = [model.end[stop - 1] for stop in shop.job_ptr[1:]]
    for end in ends:
        cp.add(model.makespan >= end)
    if objective == "makespan":
        return model.makespan
    terms = []
    for end, release, due, weight in zip(
        ends, model.times("job_ready"), model.times("job_due"), shop.array("job_weight").tolist()
    ):
        if objective == "flow_time":
            terms.append(weight * (end - release))
        elif due >= 0 and objective == "tardiness":
            terms.append(weight * (tardiness := cp.new_int_var(0, model.horizon, "")))
            cp.add(tardiness >= end - due)
        elif due >= 0:
            terms.append(weight * (is_late := cp.new_bool_var("")))
            cp.add(end <= due).only_enforce_if(~is_late)
    return cp_model.LinearExpr.sum(terms)
