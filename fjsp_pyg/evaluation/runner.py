"""Running every method on every instance, with a journal from which an interrupted evaluation carries on."""

import contextlib
import dataclasses
import functools
import hashlib
import json
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from fjsp_pyg.api.instance import Instance
from fjsp_pyg.api.schedule import Schedule
from fjsp_pyg.errors import InputError, NoPlanError, warn
from fjsp_pyg.evaluation.config import Entrant, EvaluateConfig
from fjsp_pyg.evaluation.dynamic import live_through
from fjsp_pyg.evaluation.sets import Case, Reference, load_cases
from fjsp_pyg.jit.threads import Workers
from fjsp_pyg.policy.files import default_policy, load_policy
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.problem.objectives import Problem
from fjsp_pyg.solvers.solve import ready_method, solve, uses_policy
from fjsp_pyg.user_sources import sources_of

Record = dict[str, Any]


def _digest(*parts: object) -> str:
    whole = hashlib.sha256()
    for part in parts:
        whole.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return whole.hexdigest()[:24]


@functools.cache
def _library_digest() -> str:
    package = Path(__file__).parent.parent
    return _digest(*(path.read_bytes() for path in sorted(package.rglob("*")) if path.suffix in (".py", ".toml")))


def _policy_digest(policy: Policy) -> str:
    weights = map(policy.weights.get, sorted(policy.weights))
    code = sources_of([*policy.model.foreign_layers, *policy.env.own_code]).digests
    return _digest(policy.model, policy.env, policy.temperature, *weights, code)


class _Journal:
    """Results by a key of all that they depend on, so that nothing stale is ever taken for done."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock, self.results = path, threading.Lock(), dict[str, Record]()
        for line in path.read_bytes().splitlines() if path.exists() else ():
            with contextlib.suppress(ValueError, TypeError):  # a line that was cut off is simply run again
                self.results.update(json.loads(line))

    def add(self, key: str, result: Record) -> None:
        with self._lock, self._path.open("a") as file:
            file.write(f"\n{json.dumps({key: result})}")
            self.results[key] = result


class Evaluation:
    """Constructing one checks everything and writes nothing."""

    def __init__(self, config: EvaluateConfig, threads: int) -> None:
        self.config, self.threads, self.entrants = config, threads, config.entrants()
        self._policies = {
            name: load_policy(name, allow_code=config.allow_code)
            for name in {each.policy for each in self.entrants}
            if name
        }
        sets = config.named_sets.items()
        self.cases = [case for each in sets for case in load_cases(*each, config.count, config.limit, config.seed)]
        reference = Reference(config.reference, config.reference_column, config.objective) if config.reference else None
        self._references = [reference.of(case) if reference else None for case in self.cases]
        if reference and (missing := self._references.count(None)):
            warn(f"{config.reference}: has no {config.reference_column} for {missing} instance(s), which get no gap.")
        self._problems = [Problem(case.instance, config.objective) for case in self.cases if case.instance]
        for problem in {problem.is_plain: problem for problem in self._problems}.values():
            for entrant in self.entrants:
                ready_method(entrant.method, self._policy(entrant, problem), entrant.hint, config.device, problem)

    def _policy(self, entrant: Entrant, problem: Problem) -> Policy | None:
        if not uses_policy(entrant.method, entrant.hint):
            return None
        return self._policies[entrant.policy] if entrant.policy else load_policy(default_policy(problem))

    def run(self, folder: Path) -> list[Record]:
        """A record for each instance and method."""
        journal = _Journal(folder / "journal.jsonl")
        total, is_hidden = len(self.cases) * len(self.entrants), not self.config.progress
        with tqdm(total=total, unit="plan", disable=is_hidden, delay=1, mininterval=1) as bar:
            results = [self._run_entrant(entrant, journal, bar) for entrant in self.entrants]
        # Every method is measured against the best bound that any of them has proven.
        bounds = [max(result.get("lower_bound", 0) for result in by_method) for by_method in zip(*results)]
        records = []
        for entrant, by_case in zip(self.entrants, results):
            for case, reference, bound, result in zip(self.cases, self._references, bounds, by_case):
                record = {
                    "set": case.set,
                    "file": case.file.name,
                    "method": entrant.label,
                    "reference": reference,
                } | result
                if "cost" in result:
                    record |= {"lower_bound": bound, "optimal": result["cost"] == bound}
                    if base := reference if self.config.reference else bound:
                        record["gap"] = result["cost"] / base - 1
                records.append(record)
        return records

    def _run_entrant(self, entrant: Entrant, journal: _Journal, bar: tqdm) -> Sequence[Record]:
        config = self.config
        policies = dict.fromkeys(filter(None, (self._policy(entrant, problem) for problem in self._problems)))
        # Side by side if each plan needs one core; otherwise one after the other, so that a time limit means all cores.
        side_by_side = entrant.uses_one_core and all(policy.compiled for policy in policies)
        threads = 1 if side_by_side else self.threads
        options = dataclasses.replace(entrant, label="-", policy=None)
        shared = config.seed, config.objective, config.dynamic, config.device, threads
        setting = _digest(_library_digest(), options, *shared, *sorted(map(_policy_digest, policies)))

        def result_of(case: Case) -> Record:
            try:
                if case.instance is None:
                    return {"error": case.error, "is_bad_input": True}
                if (key := setting + case.instance.digest) not in journal.results:
                    journal.add(key, self._measure(entrant, case.instance, threads))
                return journal.results[key]
            except (InputError, NoPlanError) as error:
                return {
                    "error": f"{case.file}, {entrant.label}: {error}",
                    "is_bad_input": isinstance(error, InputError),
                }
            finally:
                bar.update()

        if not side_by_side:
            return list(map(result_of, self.cases))
        with Workers(self.threads) as workers:
            return workers.map(result_of, self.cases)

    def _measure(self, entrant: Entrant, instance: Instance, threads: int) -> Record:
        config, schedules = self.config, []
        options: Record = {name: getattr(entrant, name) for name in ("method", "samples", "time_limit", "hint")}
        options |= {"policy": self._policies.get(entrant.policy or ""), "objective": config.objective}
        options |= {"threads": threads, "device": config.device}
        # Every method meets the same day.
        rng = np.random.default_rng([config.seed, int(instance.digest, 16)])
        day = config.dynamic.draw(instance, rng) if config.dynamic else None
        for run in range(entrant.runs or 1):
            plan: Callable[..., Schedule] = functools.partial(solve, seed=config.seed + run, **options)
            schedules.append(live_through(day, plan) if day else plan(instance))
            if schedules[-1].interrupted:
                raise KeyboardInterrupt
        figures = ("cost", "makespan", "seconds", *["moved"] * bool(config.dynamic))
        means = {name: float(np.mean([getattr(schedule, name) for schedule in schedules])) for name in figures}
        return means | {"lower_bound": max(schedule.lower_bound for schedule in schedules)}
