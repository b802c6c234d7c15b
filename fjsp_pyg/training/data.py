"""The instances that a run trains and validates on."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.random import Generator

from fjsp_pyg.errors import InputError, require_choice, require_integer, require_number, require_text
from fjsp_pyg.problem.generators import KINDS, generate
from fjsp_pyg.problem.instance import Instance
from fjsp_pyg.problem.limits import MAX_MACHINES, MAX_OPERATIONS, check_size

_VALIDATION_SEED = 7_001  # one for all runs, so that their validation makespans can be compared
_HELD_OUT = 5  # one file in five


@dataclasses.dataclass(frozen=True)
class DataConfig:
    """`conf/data/sd2.yaml` and `conf/data/folder.yaml` explain each field."""

    kinds: Mapping[str, float] | None = None
    jobs: int | Sequence[int] = 10
    machines: int | Sequence[int] = 5
    late: float = 0.0
    path: str | None = None
    validation_path: str | None = None
    validation_count: int = 100

    def __post_init__(self) -> None:
        require_text("data.path", self.path, optional=True)
        require_text("data.validation_path", self.validation_path, optional=True)
        require_number("data.late", self.late, 0, 1)
        require_integer("data.validation_count", self.validation_count, 1, 10**5)
        if (self.path is None) == (not isinstance(self.kinds, Mapping)):
            raise InputError("Train either on generated data.kinds, or with data=folder data.path=FOLDER.")
        for kind, weight in (self.kinds or {}).items():
            require_choice("A key of data.kinds", kind, KINDS)
            require_number(f"data.kinds.{kind}", weight, 0)
        if self.kinds is not None and not any(self.kinds.values()):
            raise InputError("data.kinds needs a weight above 0.")
        for name, most in (("jobs", MAX_OPERATIONS), ("machines", MAX_MACHINES)):
            span = self._span(name)
            if len(span) != 2:
                raise InputError(f"data.{name} must be a number, or [LEAST,MOST].")
            require_integer(f"data.{name}", span[0], 1, most)
            require_integer(f"data.{name}", span[1], span[0], most)
        check_size("data.jobs and data.machines", operations=self._span("jobs")[1] * self._span("machines")[1])

    def _span(self, name: str) -> Sequence[int]:
        size = getattr(self, name)
        return size if isinstance(size, list | tuple) else (size, size)


class Source:
    def __init__(self, config: DataConfig) -> None:
        self.config = config
        self._files = _read_folder(config.path) if config.path else []
        if config.validation_path:
            self.validation = _read_folder(config.validation_path)
        elif self._files:
            if len(self._files) < 2:
                raise InputError(f"{config.path}: needs a second instance to validate on, or set data.validation_path.")
            order = np.random.default_rng(_VALIDATION_SEED).permutation(len(self._files))
            held = min(config.validation_count, max(1, len(order) // _HELD_OUT))
            self.validation = [self._files[index] for index in order[:held]]
            self._files = [self._files[index] for index in order[held:]]
        else:
            self.validation = self.draw(np.random.default_rng(_VALIDATION_SEED), config.validation_count)

    def draw(self, rng: Generator, count: int) -> list[Instance]:
        if self._files:
            return [self._files[index] for index in rng.choice(len(self._files), count, count > len(self._files))]
        kinds = self.config.kinds or {}
        weights = np.array(list(kinds.values()), float)
        return [self._generate(rng, kind) for kind in rng.choice(list(kinds), count, p=weights / weights.sum())]

    def _generate(self, rng: Generator, kind: str) -> Instance:
        # Log-uniform, because a large shop costs far more to learn from than a small one.
        spans = (np.log([least, most + 1]) for least, most in map(self.config._span, ("jobs", "machines")))
        jobs, machines = (int(np.exp(rng.uniform(*span))) for span in spans)
        return generate(str(kind), jobs, machines, seed=rng, late=rng.random() < self.config.late)


def _read_folder(folder: str) -> list[Instance]:
    from fjsp_pyg.io.instances import instance_files, read

    return [read(path) for path in instance_files(folder)]
