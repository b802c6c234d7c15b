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

from fjsp_pyg import __version__
from fjsp_pyg.errors import InputError, NoPlanError, warn
from fjsp_pyg.evaluation.config import Entrant, EvaluateConfig
from fjsp_pyg.evaluation.dynamic import live_through
from fjsp_pyg.evaluation.sets import Case, Reference, load_cases
from fjsp_pyg.io.policies import load_policy
from fjsp_pyg.model.policy import Policy
from fjsp_pyg.native.threads import Crew
from fjsp_pyg.problem.instance import Instance
from fjsp_pyg.problem.schedule import Schedule
from fjsp_pyg.solvers.solve import ready_method, solve, uses_policy

Record = dict[str, Any]


def _digest(*parts: object) -> str:
    whole = hashlib.sha256()
    for part in parts:
        whole.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return whole.hexdigest()[:24]


def _content(instance: Instance) -> str:
    arrays = (
        value
        for field in dataclasses.fields(instance)
        if isinstance(value := getattr(instance, field.name), np.ndarray)
    )
    return _digest(*arrays, instance.decimals)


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
        self._policies: dict[str, Policy | None] = {}
        for entrant in self.entrants:
            needed = uses_policy(entrant.method, entrant.hint)
            policy = load_policy(entrant.policy or "default", allow_code=config.allow_code) if needed else None
            self._policies[entrant.label] = policy
        sets = config.named_sets.items()
        self.cases = [case for each in sets for case in load_cases(*each, config.count, config.limit, config.seed)]
        reference = Reference(config.reference, config.reference_column) if config.reference else None
        self._references = [reference.of(case) if reference else None for case in self.cases]
        if reference and (missing := self._references.count(None)):
            warn(f"{config.reference}: has no {config.reference_column} for {missing} instance(s), which get no gap.")
        for entrant in self.entrants:
            ready_method(entrant.method, self._policies[entrant.label], entrant.hint, config.device)

    def run(self, folder: Path) -> list[Record]:
        """A record for each instance and method."""
        journal, records = _Journal(folder / "journal.jsonl"), []
        with tqdm(
            total=len(self.cases) * len(self.entrants),
            unit="plan",
            disable=not self.config.progress,
            delay=1,
            mininterval=1,
        ) as bar:
            for entrant in self.entrants:
                for case, reference, result in zip(
                    self.cases, self._references, self._run_entrant(entrant, journal, bar)
                ):
                    base = reference if self.config.reference else result.get("lower_bound")
                    gap = {"gap": result["makespan"] / base - 1} if base and "makespan" in result else {}
                    names = {"set": case.set, "file": case.file.name, "method": entrant.label}
                    records.append(names | result | {"reference": reference} | gap)
        return records

    def _run_entrant(self, entrant: Entrant, journal: _Journal, bar: tqdm) -> Sequence[Record]:
        config, policy = self.config, self._policies[entrant.label]
        # Side by side if each plan needs one core; otherwise one after the other, so that a time limit means all cores.
        side_by_side = entrant.uses_one_core and (policy is None or policy.compiled)
        threads = 1 if side_by_side else self.threads
        weights = (
            (policy.model, policy.env, policy.temperature, *map(policy.weights.get, sorted(policy.weights)))
            if policy
            else ()
        )
        options = dataclasses.replace(entrant, label="-", policy=None)
        setting = _digest(__version__, options, config.seed, config.dynamic, threads, *weights)

        def result_of(case: Case) -> Record:
            try:
                if case.instance is None:
                    return {"error": case.error}
                if (key := setting + _content(case.instance)) not in journal.results:
                    journal.add(key, self._measure(entrant, case.instance, threads))
                return journal.results[key]
            except (InputError, NoPlanError) as error:
                return {"error": f"{case.file}, {entrant.label}: {error}"}
            finally:
                bar.update()

        if not side_by_side:
            return list(map(result_of, self.cases))
        with Crew(self.threads) as crew:
            return crew.map(result_of, self.cases)

    def _measure(self, entrant: Entrant, instance: Instance, threads: int) -> Record:
        config, schedules = self.config, []
        options: Record = {name: getattr(entrant, name) for name in ("method", "samples", "time_limit", "hint")}
        options |= {"policy": self._policies[entrant.label], "threads": threads, "device": config.device}
        # Every method meets the same day.
        rng = np.random.default_rng([config.seed, int(_content(instance), 16)])
        day = config.dynamic.draw(instance, rng) if config.dynamic else None
        for run in range(entrant.runs or 1):
            plan: Callable[..., Schedule] = functools.partial(solve, seed=config.seed + run, **options)
            schedules.append(live_through(day, plan) if day else plan(instance))
            if schedules[-1].interrupted:
                raise KeyboardInterrupt
        figures = ("makespan", "seconds", "moved") if config.dynamic else ("makespan", "seconds")
        means = {name: float(np.mean([getattr(schedule, name) for schedule in schedules])) for name in figures}
        return means | {
            "lower_bound": schedules[0].lower_bound,
            "optimal": means["makespan"] == schedules[0].lower_bound,
        }
