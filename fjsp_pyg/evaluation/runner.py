"""Running every method on every instance, with a journal from which an interrupted evaluation carries on."""

import contextlib
import dataclasses
import functools
import hashlib
import json
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from tqdm import tqdm

from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.errors import InputError, NoPlanError, listed, refuse_unless, warn
from fjsp_pyg.evaluation.config import Entrant, EvaluateConfig, Trained
from fjsp_pyg.evaluation.measuring import Record, measure
from fjsp_pyg.evaluation.sets import Case, Reference, load_cases
from fjsp_pyg.policy.files import changed_code, default_policy, load_policy
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.policy.seen_shops import marks_of, seen_by
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.methods import ready_method
from fjsp_pyg.user_code import is_import_path
from fjsp_pyg.user_sources import sources_of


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
        self._path = path
        self._lock = threading.Lock()
        self.results = dict[str, Record]()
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
        self.entrants = config.entrants()
        if config.dynamic and config.reference:
            warn("reference has no effect on disturbed days: its values are for the shops as they stand.")
            config = dataclasses.replace(config, reference=None)
        if config.dynamic.replan_every and all(each.uses_one_core for each in self.entrants):
            warn("dynamic.replan_every has no effect on any of the methods: they decide at every event.")
        if config.dynamic.is_live and any(each.uses_one_core and each.time_limit for each in self.entrants):
            warn("time_limit has no effect on a rule or a greedy policy that dispatches a live day.")
        self.config = config
        self.threads = threads
        self.baseline = config.baseline_row(self.entrants)
        self._policies = {
            name: load_policy(name, allow_code=config.allow_code, allow_changed_code="changed_code" in config.allow)
            for name in {each.policy for each in self.entrants}
            if name
        }
        sets = config.named_sets.items()
        self.cases = [
            case for each in sets for case in load_cases(*each, config.count, config.limit, config.seed, config.root)
        ]
        reference = Reference(config.reference, config.reference_column, config.objective) if config.reference else None
        self._references = [reference.of(case) if reference else None for case in self.cases]
        if config.reference_name and not reference:
            self._references = [getattr(case.instance, "best_known", None) for case in self.cases]
        if reference and (missing := self._references.count(None)):
            warn(f"{config.reference}: has no {config.reference_column} for {missing} instance(s), which get no gap.")
        self._mark_seen_shops()
        self._mark_rows()
        self._problems = [Problem(case.instance, config.solved_objective) for case in self.cases if case.instance]
        for problem in {problem.is_plain: problem for problem in self._problems}.values():
            for entrant in (each for each in self.entrants if not each.is_own):
                ready_method(entrant.settings(policy=self._policy(entrant, problem), device=config.device), problem)

    def _mark_seen_shops(self) -> None:
        """In the set's label, which every output has."""
        seen = {path: seen_by(policy) for path, policy in sorted(self._policies.items())}
        labels = {}
        for name in self.config.named_sets:
            own = marks_of(each.instance for each in self.cases if each.set == name and each.instance)
            counts = {path: count for path in seen if (count := sum(mark in seen[path] for mark in own))}
            if counts:
                problem = (
                    f"Up to {max(counts.values())} of the {len(own)} shops of {name} were training or validation shops "
                    f"of {listed(counts, 3)}, so they are no test of it. Use other shops, or another seed."
                )
                refuse_unless("seen_shops", self.config.allow, problem)
            labels[name] = f"{name} [seen in training]" if counts else name
        self.cases = [case._replace(set=labels[case.set]) for case in self.cases]
        sets = [{labels[name]: place} for name, place in self.config.named_sets.items()]
        self.config = dataclasses.replace(self.config, sets=sets)

    def _remarks_on(self, entrant: Entrant) -> Iterator[str]:
        if not entrant.is_trained:
            return
        policy = self._policies[str(entrant.policy)]
        if policy.training.get("best", {}).get("episode") == 0:
            yield "untrained"
        if "changed_code" in self.config.allow and changed_code(policy):
            yield "changed code"
        yield from entrant.remarks if isinstance(entrant, Trained) else ()

    def _mark_rows(self) -> None:
        """In the row's label, which every output has."""
        remarks: dict[str, dict[str, None]] = {}
        for entrant in self.entrants:
            remarks.setdefault(entrant.label, {}).update(dict.fromkeys(self._remarks_on(entrant)))
        labels = {label: f"{label} [{'; '.join(own)}]" if own else label for label, own in remarks.items()}
        self.entrants = [dataclasses.replace(entrant, label=labels[entrant.label]) for entrant in self.entrants]
        self.baseline = labels.get(self.baseline or "")

    def _policy(self, entrant: Entrant, problem: Problem) -> Policy | None:
        if not entrant.uses_policy:
            return None
        if entrant.policy:
            return self._policies[entrant.policy]
        return load_policy(default_policy(problem, entrant.time_limit))

    def run(self, folder: Path) -> list[Record]:
        """A record for each instance and method."""
        journal = _Journal(folder / "journal.jsonl")
        total = len(self.cases) * len(self.entrants)
        is_hidden = not self.config.progress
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
                if isinstance(entrant, Trained):
                    record |= {"variant": entrant.variant, "seed": entrant.seed}
                if "lower_bound" in result:
                    record |= {"lower_bound": bound, "optimal": result["cost"] == bound}
                if "cost" in result and (base := reference if self.config.reference_name else bound):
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
        code = sources_of(
            filter(is_import_path, (entrant.method, config.objective, config.dynamic.times or ""))
        ).digests
        shared = config.seed, config.objective, config.dynamic, config.device, threads, code
        setting = _digest(_library_digest(), options, *shared, *sorted(map(_policy_digest, policies)))

        def result_of(case: Case) -> Record:
            try:
                if case.instance is None:
                    return {"error": case.error, "is_bad_input": True}
                if (key := setting + case.instance.digest) not in journal.results:
                    policy = self._policy(entrant, Problem(case.instance, config.solved_objective))
                    journal.add(key, measure(config, entrant, policy, case.instance, threads))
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
