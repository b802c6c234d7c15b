"""Running CP-SAT on the model, within a horizon that is known to hold a best plan."""

import importlib.util
import math
from typing import Any

import numpy as np

from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.sequence import Played, play
from fjsp_pyg.engine.shop import NEVER
from fjsp_pyg.errors import InputError, NoPlanError
from fjsp_pyg.shop.timing import longest_travel
from fjsp_pyg.solvers.forbidden import infeasible, without_forbidden
from fjsp_pyg.solvers.rules import apply_rule
from fjsp_pyg.solvers.search.method import search
from fjsp_pyg.solvers.task import Task

if not importlib.util.find_spec("ortools"):
    raise InputError("The method cpsat needs OR-Tools. Install the extra: pip install '.[cpsat]'.")

from ortools.sat.python import cp_model

from fjsp_pyg.solvers.cpsat.crews import CrewModel, least_share
from fjsp_pyg.solvers.cpsat.model import Model

_HINT_SHARE = 0.1  # of the time limit
_MOST_PERIODS = 60  # of shifts; a longer horizon makes the model too large, so a proof that needs one is given up


def _known_plan(task: Task) -> Played:
    if not task.hint:
        rule = "mwkr" if task.problem.objective == "makespan" else "atc"
        (plan,) = task.workers.map(lambda stream: apply_rule(task, rule, stream), streams(task.rng, 1))
    with task.workers.at_most(_HINT_SHARE * task.seconds_left):
        return play(task.shops, search(task) if task.hint else without_forbidden(task, plan.sequence))


def solve_exactly(task: Task) -> np.ndarray:
    """Without `hint`, a rule's schedule only sets the horizon, and what is returned is CP-SAT's own."""
    try:
        known = _known_plan(task)
    except NoPlanError:
        return _solve(task, None)
    try:
        found = play(task.shops, _solve(task, known))
    except NoPlanError:
        if task.hint:
            return known.sequence
        raise
    return known.sequence if task.hint and known.key < found.key else found.sequence


def _safe_horizon(task: Task, known: Played | None) -> int:
    """Some best plan ends by then: none that is as good as the known one, or none that wastes no time, ends later."""
    instance = task.instance
    tables = task.shops.tables
    objective = task.problem.objective
    if known and objective == "makespan":
        return known.makespan
    resolution = task.problem.resolution
    machines = tables.machines
    latest = max(int(instance.array(field).max(initial=0)) for field in ("job_ready", "machine_ready", "option_ready"))
    latest = max(latest, int(instance.array("breaks")[:, 2].max(initial=0))) // resolution
    forbidden = set(map(tuple, instance.array("forbidden").tolist()))
    setups = (time for *change, time in instance.array("changeovers").tolist() if tuple(change) not in forbidden)
    setup = max(setups, default=0) // resolution
    travel = longest_travel(instance) // resolution
    own = tables.calendars[machines["calendar"][tables.options["machine"]]]
    work = tables.options["time"] + setup
    elapsed = np.where(own["period"] > 0, (work // np.maximum(own["cycle_work"], 1) + 2) * own["period"], work)
    if not task.problem.has_simple_queues:  # each of three phases may have to wait for the next period
        header = tables.header[0]
        latest = max(latest, int(instance.array("unit_ready").max(initial=0)) // resolution, int(header["settled"]))
        elapsed = np.maximum(elapsed, np.ceil(work / least_share(instance)).astype(np.int64) + 4 * header["period"])
    serial = latest + int(
        (np.maximum.reduceat(elapsed, instance.option_ptr[:-1]) + tables.operations["lag"] + travel).sum()
    )
    if known is None:
        return serial
    jobs = tables.jobs
    origin = jobs["ready"] if objective == "flow_time" else jobs["due"]
    is_final = jobs["users"] == jobs["links_stop"]
    if objective != "late_jobs" and ((origin < NEVER) & (jobs["weight"] > 0))[is_final].all():
        serial = min(serial, int((origin + known.cost // np.maximum(jobs["weight"], 1))[is_final].max()))
    return max(serial, known.makespan)


def _solve(task: Task, known: Played | None) -> np.ndarray:
    def check_time() -> None:
        if task.workers.stopped:
            raise NoPlanError("Time ran out while the CP-SAT model was being built.")

    is_makespan = task.problem.objective == "makespan"
    safe = _safe_horizon(task, known)
    # Without a hint, a tight horizon can make even a first plan too hard to find.
    horizon = safe * (2 if is_makespan and not task.hint else 1)
    if known and (period := int(task.shops.tables.calendars["period"].max())):
        small = task.instance.num_operations <= 20
        horizon = min(horizon, 2 * known.makespan + (_MOST_PERIODS * period if small else 0))
    model_type = Model if task.problem.has_simple_queues else CrewModel
    model = model_type(task.problem, horizon, task.target() if is_makespan else 0, check_time)
    model.cp.minimize(model.cost)
    if known and task.hint:
        _suggest(model, known)
    solver, is_optimal = _run(task, model, holds_every_order=known is None)
    sequence = model.sequence(solver)
    cost = solver.value(model.cost)
    proven = cost if is_optimal else math.floor(solver.best_objective_bound)
    # At the fixed end, the makespan variable was held up by its domain and proves nothing.
    if horizon >= safe and (proven > task.fixed_end or not is_makespan):
        task.bound = max(task.bound or 0, proven)
    if is_makespan or not is_optimal:
        return sequence
    model.cp.add(model.cost <= cost)
    model.cp.minimize(model.makespan)
    _suggest(model, play(task.shops, sequence))
    try:
        shorter = model.sequence(_run(task, model)[0])
    except NoPlanError:
        return sequence
    return min(sequence, shorter, key=lambda each: play(task.shops, each).key)


def _suggest(model: Model, plan: Played) -> None:
    model.cp.clear_hints()
    for operation, (start, end) in enumerate(plan.operations[["start", "end"]].tolist()):
        for variables, value in ((model.start, start), (model.length, end - start), (model.end, end)):
            model.cp.add_hint(variables[operation], value)
    is_chosen = np.isin(np.arange(len(model.shop.option_time)), plan.options).tolist()
    for option, value in zip((option for own in model.options_of for option in own), is_chosen):
        model.cp.add_hint(option.chosen, value)
    model.cp.add_hint(model.makespan, plan.makespan)


class _Offers(cp_model.CpSolverSolutionCallback):
    def __init__(self, task: Task, model: Model) -> None:
        super().__init__()
        self._task = task
        self._model = model

    def on_solution_callback(self) -> None:
        self._task.offer(self._model.sequence(self))


def _run(task: Task, model: Model, holds_every_order: bool = False) -> tuple[Any, bool]:
    """The solver with a plan, and whether that is optimal."""
    solver = cp_model.CpSolver()
    workers = task.workers
    solver.parameters.cp_model_probing_level = 0  # on large shops, probing takes seconds before any plan is found
    solver.parameters.num_workers = workers.threads
    solver.parameters.random_seed = int(task.rng.integers(2**31))
    solver.parameters.max_time_in_seconds = max(task.seconds_left, 1e-3)
    solver.parameters.catch_sigint_signal = False
    task.status = lambda: "CP-SAT is solving"

    def poll() -> None:
        if workers.stopped:
            solver.stop_search()

    workers.listeners.append(poll)
    try:
        offers = _Offers(task, model) if task.on_offer else None
        (status,) = workers.map(lambda cp: solver.solve(cp, offers), [model.cp])
    finally:  # also when a caller's function raises
        workers.listeners.remove(poll)
        solver.stop_search()
    if status == cp_model.MODEL_INVALID:
        raise InputError(f"{task.instance.name}: its times are too large for CP-SAT. Use a larger unit of time.")
    if status == cp_model.INFEASIBLE and holds_every_order:
        raise infeasible(task.instance)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise NoPlanError("CP-SAT found no plan in time. Allow it longer, or give it a start with --hint.")
    return solver, status == cp_model.OPTIMAL
