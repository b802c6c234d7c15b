"""`explore`: a policy's greedy episode, as a page."""

import base64
import dataclasses
import html
import json
import zlib
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.sequence import Played, play
from fjsp_pyg.env.batched import Env
from fjsp_pyg.env.features.meanings import describe_columns, scaling_of
from fjsp_pyg.env.resources import EDGE_FEATURES, NODE_FEATURES
from fjsp_pyg.errors import InputError, require_flag, require_integer
from fjsp_pyg.formats.files import PathName, as_path, check_writable, write
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.policy.pyg_rollout import torch_threads
from fjsp_pyg.shop.headline import OBJECTIVE_NAMES
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.decoding import sample
from fjsp_pyg.solvers.settings import Settings
from fjsp_pyg.solvers.task import Task
from fjsp_pyg.viz.attribution import Explainable
from fjsp_pyg.viz.explorer.costs import best_completions
from fjsp_pyg.viz.explorer.decisions import Rival, describe, disagree, rounded
from fjsp_pyg.viz.figures import job_colour
from fjsp_pyg.viz.pages import render

# A page ends with the decision that passes one of these.
_MOST_DECISIONS = 400
_MOST_BYTES = 4_500_000
_MOST_EDGES = 1_500_000  # that the network has passed over
_MOST_EARLIER_BARS = 1500  # of the operations before the page's first decision
_FRAME_PIXELS = 1000


@dataclasses.dataclass(frozen=True, repr=False)
class Exploration:
    """An episode as one self-contained page. It shows itself in a notebook."""

    page: str
    title: str
    _source: str

    def write(self, path: PathName) -> None:
        """Write the page.

        Args:
            path: Ends in `.html`.

        Raises:
            InputError: If the file cannot be written.
        """
        require_page_name(path)
        check_writable([path], [self._source])
        write(path, self.page.encode())

    def _repr_html_(self) -> str:
        """In a frame of its own, which keeps its keys and its styles apart from the notebook's."""
        style = f"width: 100%; height: {_FRAME_PIXELS}px; border: 1px solid #ccc"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(self.page)}"></iframe>'

    def __repr__(self) -> str:
        return f"<Exploration: {self.title}>"


def require_page_name(path: PathName) -> None:
    if as_path(path).suffix.lower() != ".html":
        raise InputError(f"{path}: the name of a page must end in .html.")


def _opened(policy: Policy | PathName | None, problem: Problem) -> Policy:
    opened = Settings(method="policy", policy=policy).with_policy_for(problem).opened_policy
    assert opened is not None
    return opened


def _greedy(problem: Problem, policy: Policy) -> tuple[Task, Played, np.ndarray]:
    """The plan that `solve` makes with the policy alone. Also the steps at which its decisions begin, and its end."""
    with Workers() as workers:
        task = Task(problem, workers, np.random.default_rng(0), policy)
        episodes = sample(task, 0, 1, 1)
    return task, play(task.shops, episodes.option), np.append(episodes.passes(), len(episodes.option))


def _packed(decision: dict[str, Any]) -> str:
    """The page unpacks a decision only when it is shown."""
    return base64.b64encode(zlib.compress(json.dumps(decision, separators=(",", ":")).encode())).decode()


class _Recorder:
    """It also notes which operations the page has to know by name."""

    def __init__(self, problem: Problem, policy: Policy, against: Policy | None, episode: Played) -> None:
        self.operations: set[int] = set()
        self._problem = problem
        self._options = episode.options
        self._env = Env([problem], policy.env)
        self._model = Explainable(policy.network(), self._env.state)
        self._rival = against and Rival(problem, against)

    def decisions(self, bounds: list[int]) -> Iterator[dict[str, Any]]:
        """Between each two of these steps, for as long as the page has room."""
        size = edges = 0
        for first, stop in pairwise(bounds[: _MOST_DECISIONS + 1]):
            decision = self._decision(first, stop)
            yield decision
            size += len(decision["packed"])
            edges += self._model.state.num_edges
            if size > _MOST_BYTES or edges > _MOST_EDGES:
                return

    def _decision(self, first: int, stop: int) -> dict[str, Any]:
        shop = self._problem.instance
        history, taken = self._options[:first], self._options[first:stop]
        self._env.start_after([history])
        self._model.look_at(self._env.state)
        opinion = self._rival.opinion(history) if self._rival else None
        details = describe(self._model, taken, opinion)
        for action in details["actions"]:
            action["time"] = str(shop.time(shop.option_time[action.pop("option")]))
        if opinion:
            ends = np.stack([shop.option_operation[opinion.taken], shop.option_machine[opinion.taken]], 1)
            details["rival"] = ends.tolist()
            self.operations.update(ends[:, 0].tolist())
        self.operations.update(_operations_in(details))
        now = int(self._env.placed(0)[1]) * self._problem.resolution
        return {
            "first": first,
            "stop": stop,
            "now": now,
            "clock": str(shop.moment(now)),
            "disagrees": opinion is not None and disagree(taken, opinion.taken),
            "packed": _packed(details),
        }


def _operations_in(details: dict[str, Any]) -> Iterator[int]:
    yield from details["nodes"]["operation"]["id"]
    for action in details["actions"]:
        yield action["ends"][0]
        reasons = action["reasons"] or {"features": (), "edges": ()}
        for each in reasons["features"]:
            if each["kind"] != "machine":
                yield each["of"][0] if each["kind"] == "action" else each["of"]
        for each in reasons["edges"]:
            yield from (node for kind, node in zip(each["type"][::2], each["ends"]) if kind == "operation")


def _bars(problem: Problem, episode: Played, steps: range) -> list[dict[str, Any]]:
    shop = problem.instance
    bars = []
    for step in steps:
        option = episode.options[step]
        operation = int(shop.option_operation[option])
        start, end = (int(episode.operations[operation][field]) * problem.resolution for field in ("start", "end"))
        ends = [operation, int(shop.option_machine[option])]
        span = f"{shop.moment(start)} to {shop.moment(end)}"
        bars.append({"step": step, "ends": ends, "start": start, "end": end, "span": span})
    return bars


def _names(shop: InstanceData, operations: set[int]) -> dict[str, Any]:
    jobs = {operation: int(shop.operation_job[operation]) for operation in sorted(operations)}
    return {
        "operation": {
            each: {"job": job, "place": each - int(shop.job_ptr[job]), "name": shop.operation_names[each]}
            for each, job in jobs.items()
        },
        "job": {job: {"name": shop.job_names[job], "colour": job_colour(job)} for job in jobs.values()},
        "machine": shop.machine_names,
        "resource": shop.resource_names,
    }


def _columns(policy: Policy) -> dict[str, list[tuple[str, str]]]:
    """Each feature's name and meaning, by what it describes."""
    columns = {kind: describe_columns(policy.env, kind) for kind in ("operation", "machine", "pair")}
    return {
        "operation": columns["operation"],
        "machine": columns["machine"],
        "action": columns["pair"],
        "resource": list(NODE_FEATURES.items()),
        "serves": list(EDGE_FEATURES.items()),
    }


def _outcome(problem: Problem, policy: Policy, episode: Played) -> str:
    cost = problem.in_units(episode.cost * problem.cost_resolution)
    return f"{OBJECTIVE_NAMES[problem.objective]} {cost} with the policy {policy.name}"


def explore(
    shop: InstanceData,
    policy: Policy | PathName | None = None,
    *,
    against: Policy | PathName | None = None,
    objective: str | None = None,
    costs: bool = True,
    first: int = 1,
) -> Exploration:
    """Step through a policy's greedy episode, and see why it acts as it does.

    Args:
        shop: The shop.
        policy: A `Policy`, a bundled name or a file. By default, the one that `solve` would take.
        against: A second policy. It is asked at each decision, and the page can jump to where the two disagree.
        objective: As in `solve`.
        costs: Estimate what each decision cost, with a brief search after each.
        first: The number of the first decision to show. A page holds at most 400, and fewer of a large shop.

    Returns:
        The page. It shows itself in a notebook, and has `write(path)`.

    Raises:
        InputError: If an option cannot be used, or a policy cannot be opened.
    """
    if not isinstance(shop, InstanceData):
        raise InputError(f"explore takes an Instance, not a {type(shop).__name__}. Get one from fjsp_pyg.read.")
    require_flag("costs", costs)
    problem = Problem.asked(shop, objective or shop.usual_objective)
    policy = _opened(policy, problem)
    rival = None if against is None else _opened(against, problem)
    task, episode, bounds = _greedy(problem, policy)
    require_integer("first", first, 1, len(bounds) - 1)
    recorder = _Recorder(problem, policy, rival, episode)
    with torch_threads(1):  # its tensors are too small to share out
        decisions = list(recorder.decisions(bounds[first - 1 :].tolist()))
    steps = [decisions[0]["first"], *(decision["stop"] for decision in decisions)]
    bars = _bars(problem, episode, range(max(0, steps[0] - _MOST_EARLIER_BARS), steps[-1]))
    completions = best_completions(problem, task.shops, episode, steps) if costs else None
    outcomes = [_outcome(problem, policy, episode)]
    if rival:
        outcomes.append(_outcome(problem, rival, _greedy(problem, rival)[1]))
    data = {
        "policy": policy.name,
        "rival": rival and rival.name,
        "firstNumber": first,
        "total": len(bounds) - 1,
        "decisions": decisions,
        "bars": bars,
        "completions": None if completions is None else completions.round(6).tolist(),
        "costs": None if completions is None else rounded(np.diff(completions)),
        "names": _names(shop, recorder.operations | {bar["ends"][0] for bar in bars}),
        "columns": _columns(policy),
        "scaling": scaling_of(policy.env),
    }
    headline = ". ".join(outcomes) + "."
    page = render(Path(__file__).with_name("explorer.html"), title=shop.title, headline=headline, data=data)
    return Exploration(page, f"{shop.name}. {headline}", shop.source)
