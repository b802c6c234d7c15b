"""OR-Tools CP-SAT: optional intervals that do not overlap, with redundant constraints that tighten its bound."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from fjsp_pyg.env.sequence import play
from fjsp_pyg.errors import InputError, NoPlanError
from fjsp_pyg.native.random import streams
from fjsp_pyg.solvers.decoding import decode
from fjsp_pyg.solvers.rules import apply_rule
from fjsp_pyg.solvers.tabu import improve
from fjsp_pyg.solvers.task import Task

try:
    from ortools.sat.python import cp_model
except ImportError:
    raise InputError("The method cpsat needs OR-Tools. Install the extra: pip install '.[cpsat]'.") from None

_HINT_SHARE = 0.1  # of the time limit
_HINT_EFFORT_PER_SECOND = 300e6


class _Model:
    """Times are in grains. Some known schedule ends within the horizon."""

    def __init__(self, task: Task, horizon: int) -> None:
        self.tables = jobs, operations, options, machines, _ = task.shops.tables
        self.model = model = cp_model.CpModel()
        self.makespan = model.new_int_var(min(task.target(), horizon), horizon, "makespan")
        self.times: list[tuple[Any, Any, Any]] = []  # start, length and end, by operation
        self.chosen: list[Any] = []  # by option
        self._queues: list[list[tuple[Any, Any, int]]] = [[] for _ in machines]
        self._horizon, intervals = horizon, []
        for first, stop, ready in jobs.tolist():
            for operation in operations[first:stop]:
                if task.crew.stopped:
                    raise NoPlanError("Time ran out while the CP-SAT model was being built.")
                head = ready + int(operations[first]["least_tail"] - operation["least_tail"])
                intervals.append(self._add_operation(operation, head))
            for (_, _, end), (start, _, _) in pairwise(self.times[first:stop]):
                model.add(start >= end)
            model.add(self.makespan >= self.times[-1][2])
        for queue in filter(None, self._queues):
            model.add_no_overlap([interval for interval, _, _ in queue])
            model.add(sum(time * chosen for _, chosen, time in queue) <= self.makespan)
        if len(options) > len(operations):
            model.add_cumulative(intervals, [1] * len(intervals), sum(map(bool, self._queues)))
        model.minimize(self.makespan)

    def _add_operation(self, operation: Any, head: int) -> Any:
        model, own = self.model, self.tables.options[operation["first"] : operation["stop"]]
        least, latest = int(operation["least"]), self._horizon - int(operation["least_tail"])
        start, end = model.new_int_var(head, latest, ""), model.new_int_var(head + least, latest + least, "")
        length = model.new_int_var_from_domain(cp_model.Domain.from_values(own["time"].tolist()), "")
        self.times.append((start, length, end))
        for machine, time in zip(own["machine"].tolist(), own["time"].tolist()):
            self.chosen.append(chosen := model.new_bool_var(""))
            model.add(length == time).only_enforce_if(chosen)
            if (ready := int(self.tables.machines["ready"][machine])) > head:
                model.add(start >= ready).only_enforce_if(chosen)
            interval = model.new_optional_fixed_size_interval_var(start, time, chosen, "")
            self._queues[machine].append((interval, chosen, time))
        model.add_exactly_one(self.chosen[-len(own) :])
        return model.new_interval_var(start, length, end, "")

    def suggest(self, placed: np.ndarray) -> None:
        for variables, (_, start, end) in zip(self.times, placed.tolist()):
            for variable, value in zip(variables, (start, end - start, end)):
                self.model.add_hint(variable, value)
        for chosen, value in zip(self.chosen, np.isin(np.arange(len(self.chosen)), placed["option"]).tolist()):
            self.model.add_hint(chosen, value)
        self.model.add_hint(self.makespan, self._horizon)

    def sequence(self, solver: Any) -> np.ndarray:
        option = np.flatnonzero([solver.boolean_value(chosen) for chosen in self.chosen]).astype(np.int32)
        start, end = np.array([[solver.value(times[0]), solver.value(times[2])] for times in self.times]).T
        return option[np.lexsort((end, start))]


def _known_sequence(task: Task) -> np.ndarray:
    stream = streams(task.rng, 1)[0]
    if not task.hint:
        return task.crew.map(lambda _: apply_rule(task, "mwkr", stream)[1], [0])[0]
    start, target = decode(task), task.target()
    effort = int(_HINT_SHARE * max(task.seconds_left, 0) * _HINT_EFFORT_PER_SECOND)
    return task.crew.map(
        lambda _: improve(task.shops, start, stream, task.crew.stop, effort=effort, target=target), [0]
    )[0].sequence


def solve_exactly(task: Task) -> np.ndarray:
    """Without `hint`, a rule's schedule only sets the horizon, and what is returned is CP-SAT's own."""
    known = _known_sequence(task)
    placed = play(task.shops, known).operations
    try:
        return _solve(task, placed)
    except NoPlanError:
        if task.hint:
            return known
        raise


def _solve(task: Task, placed: np.ndarray) -> np.ndarray:
    # Without a hint, a tight horizon can make even a first plan too hard to find.
    horizon = int(placed["end"].max()) * (1 if task.hint else 2)
    model, solver = _Model(task, horizon), cp_model.CpSolver()
    solver.parameters.cp_model_probing_level = 0  # on large shops, probing takes seconds before any plan is found
    if task.hint:
        model.suggest(placed)
    solver.parameters.num_workers, solver.parameters.random_seed = task.crew.threads, int(task.rng.integers(2**31))
    solver.parameters.max_time_in_seconds, solver.parameters.catch_sigint_signal = max(task.seconds_left, 1e-3), False
    task.status, show_progress = lambda: "CP-SAT is solving", task.crew.on_poll

    def poll() -> None:
        show_progress()
        if task.crew.stopped:
            solver.stop_search()

    task.crew.on_poll = poll
    (status,) = task.crew.map(solver.solve, [model.model])
    if status == cp_model.MODEL_INVALID:
        raise InputError(f"{task.instance.name}: its times are too large for CP-SAT. Use a larger unit of time.")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise NoPlanError("CP-SAT found no plan in time. Allow it longer, or give it a start with --hint.")
    proven = solver.value(model.makespan) if status == cp_model.OPTIMAL else math.floor(solver.best_objective_bound)
    if proven > task.floor:  # at the floor, the makespan variable was held up by its domain and proves nothing
        task.bound = max(task.bound or 0, proven)
    return model.sequence(solver)
