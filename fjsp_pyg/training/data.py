"""The instances that a run trains and validates on."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.random import Generator

from fjsp_pyg import user_code
from fjsp_pyg.engine.dynamic import Dynamic
from fjsp_pyg.errors import InputError, require_integer, require_number, require_text
from fjsp_pyg.formats.sources import instance_files
from fjsp_pyg.shop.generators import has_stream, own_shop, parse_kind
from fjsp_pyg.shop.instance import generate, read
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.limits import MAX_MACHINES, MAX_OPERATIONS, check_size
from fjsp_pyg.shop.objectives import DUE_OBJECTIVES, Problem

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
    generator: str | None = None
    max_size: int | None = None
    stream_length: float = 1.0

    def __post_init__(self) -> None:
        require_text("data.path", self.path, optional=True)
        require_text("data.validation_path", self.validation_path, optional=True)
        if self.generator is not None and (self.path or not user_code.is_import_path(self.generator)):
            raise InputError("data.generator must name a function as MODULE.FUNCTION, and cannot go with data.path.")
        require_number("data.late", self.late, 0, 1)
        require_integer("data.validation_count", self.validation_count, 1, 10**5)
        if (self.path is None) == (not isinstance(self.kinds, Mapping)):
            raise InputError("Train either on generated data.kinds, or with data=folder data.path=FOLDER.")
        for kind, weight in (self.kinds or {}).items():
            parse_kind(kind, "A key of data.kinds")
            require_number(f"data.kinds.{kind}", weight, 0)
        if self.kinds is not None and not any(self.kinds.values()):
            raise InputError("data.kinds needs a weight above 0.")
        for name, most in (("jobs", MAX_OPERATIONS), ("machines", MAX_MACHINES)):
            span = self.span(name)
            if len(span) != 2:
                raise InputError(f"data.{name} must be a number, or [LEAST,MOST].")
            require_integer(f"data.{name}", span[0], 1, most)
            require_integer(f"data.{name}", span[1], span[0], most)
        if self.max_size is not None:
            require_integer("data.max_size", self.max_size, self.span("jobs")[0] * self.span("machines")[0])
        require_number("data.stream_length", self.stream_length, 1, 1000)
        most_jobs = int(self.span("jobs")[1] * self.stream_length)
        check_size("data.jobs and data.machines", operations=most_jobs * self.span("machines")[1])

    def span(self, name: str) -> Sequence[int]:
        size = getattr(self, name)
        return size if isinstance(size, list | tuple) else (size, size)


@dataclasses.dataclass(frozen=True)
class DynamicConfig(Dynamic):
    share: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("dynamic.share", self.share, 0, 1, above=True)


class Source:
    """Each shop comes with one of the `objectives`, drawn evenly from those that it has the data for."""

    def __init__(self, config: DataConfig, objectives: Sequence[str], dynamic: DynamicConfig | None = None) -> None:
        self.config = config
        self._objectives = objectives
        self._dynamic = dynamic
        self._files = _read_folder(config.path) if config.path else []
        held_out = _read_folder(config.validation_path) if config.validation_path else []
        self.read = self._files + held_out
        self.digest = "".join(shop.digest for shop in self.read)
        rng = np.random.default_rng(_VALIDATION_SEED)
        for shop in self._files:
            self._problem(shop, np.random.default_rng(0))  # refuses now what could otherwise stop the run later
        if self._files and not held_out:
            if len(self._files) < 2:
                raise InputError(f"{config.path}: needs a second instance to validate on, or set data.validation_path.")
            order = rng.permutation(len(self._files))
            held = min(config.validation_count, max(1, len(order) // _HELD_OUT))
            held_out = [self._files[index] for index in order[:held]]
            self._files = [self._files[index] for index in order[held:]]
        self.validation = [self._problem(shop, rng) for shop in held_out] or self.draw(rng, config.validation_count)

    def training_shops(self) -> list[Problem]:
        """Those from files or, if they are generated, a sample."""
        return [Problem(shop) for shop in self._files] or self.validation[:1]

    def draw(self, rng: Generator, count: int) -> list[Problem]:
        if self._files:
            shops = [self._files[index] for index in rng.choice(len(self._files), count, count > len(self._files))]
        else:
            kinds = self.config.kinds or {}
            weights = np.array(list(kinds.values()), float)
            shops = [self._generate(rng, kind) for kind in rng.choice(list(kinds), count, p=weights / weights.sum())]
        return [self._problem(shop, rng) for shop in shops]

    def _problem(self, shop: InstanceData, rng: Generator) -> Problem:
        possible = [each for each in self._objectives if shop.job_due is not None or each not in DUE_OBJECTIVES]
        objective = possible[rng.integers(len(possible))] if len(possible) > 1 else [*possible, *self._objectives][0]
        problem = Problem.asked(shop, objective)
        return self._dynamic.draw(problem, rng) if self._dynamic and rng.random() < self._dynamic.share else problem

    def _size(self, rng: Generator) -> tuple[int, int]:
        """Log-uniform, because a large shop costs far more to learn from than a small one."""
        spans = [np.log([least, most + 1]) for least, most in map(self.config.span, ("jobs", "machines"))]
        while True:
            jobs, machines = (int(np.exp(rng.uniform(*span))) for span in spans)
            if jobs * machines <= (self.config.max_size or np.inf):
                return jobs, machines

    def _generate(self, rng: Generator, kind: str) -> InstanceData:
        jobs, machines = self._size(rng)
        if (path := self.config.generator) is None:
            if self.config.stream_length > 1 and has_stream(kind):
                jobs = int(jobs * self.config.stream_length ** rng.random())
            return generate(str(kind), jobs, machines, seed=rng, late=rng.random() < self.config.late)
        return own_shop(path, rng, jobs, machines)


def _read_folder(folder: str) -> list[InstanceData]:
    return [read(path) for path in instance_files(folder)]
