"""The training runs in some folders, grouped into variants whose resolved configs differ in more than the seed."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from fjsp_pyg.errors import InputError, warn
from fjsp_pyg.formats.files import read_bytes
from fjsp_pyg.user_code import flattened

# These say how a run is carried out, and leave its result alone.
_MANNER = (
    *("resume", "device", "allow", "allow_code", "provenance", "wandb", "hydra"),
    *("trainer.threads", "trainer.progress", "trainer.expects_init"),
)
SIZE_KEYS = ("size", "data.jobs", "data.machines")


class Stage(NamedTuple):
    """One run in a line of runs that each started from the one before."""

    seed: str
    config: str  # a digest


class Run(NamedTuple):
    """`settings` name it, and `config` decides its variant. Both include its code, and its parents."""

    folder: Path
    settings: dict[str, str]  # its overrides
    config: dict[str, str]  # resolved
    status: Mapping[str, Any]

    @property
    def is_finished(self) -> bool:
        return self.status["status"] == "finished"

    @property
    def lineage(self) -> tuple[Stage, ...]:
        """From the first stage to this one."""
        seed = self.status.get("seed", shaping(self.status["overrides"]).get("seed", 0))
        own = Stage(str(seed), hashlib.sha256(json.dumps(self.config, sort_keys=True).encode()).hexdigest()[:12])
        parents = [Stage(*each) for each in self.status.get("parents", ())]
        if not parents and "inherited" in self.status:  # then only its path tells one parent from another
            parents = [Stage(shaping(self.status["overrides"]).get("init", ""), "")]
        return *parents, own

    @property
    def seed(self) -> str:
        """After those of its parents, as in 2/0."""
        return "/".join(stage.seed for stage in self.lineage)

    @property
    def measure(self) -> str:
        return "cost" if "validation_cost" in self.status else "makespan"

    @property
    def cost(self) -> float:
        """Of its best policy."""
        return float(self.status[f"validation_{self.measure}"])

    @property
    def is_untrained(self) -> bool:
        """Whether its best policy is the one that it started with."""
        return self.status.get("episode") == 0

    @property
    def validation(self) -> str:
        """Equal for runs with the same validation shops. A run without a record of them is judged by its overrides."""
        about_data = sorted(item for item in self.settings.items() if item[0].partition(".")[0] in ("data", "size"))
        return str(self.status.get("validation_shops", about_data))


Variants = dict[str, list[Run]]


def independent_units(lineages: Sequence[Sequence[Stage]]) -> list[Stage]:
    """For each run, the stage that stands for it in a test: the first that not all the runs share.

    Runs from one parent share its luck. Unless all have that parent, they are one sample of their recipe.
    """
    shared = 0
    while all(len(each) > shared + 1 for each in lineages) and len({each[shared] for each in lineages}) == 1:
        shared += 1
    return [each[shared] for each in lineages]


def _shapes_result(key: str) -> bool:
    return {key, key.partition(".")[0], key.partition("/")[0]}.isdisjoint(_MANNER)


def shaping(overrides: Iterable[str]) -> dict[str, str]:
    """The overrides that shape a run's result, by key."""
    pairs = ((key.lstrip("+"), value) for key, _, value in (each.partition("=") for each in overrides))
    return {key: value for key, value in pairs if _shapes_result(key)}


def _resolved_config(folder: Path) -> dict[str, str]:
    """Empty for a run that never started."""
    path = folder / ".hydra/config.yaml"
    config = yaml.safe_load(read_bytes(path)) if path.exists() else {}
    return {key: str(value) for key, value in flattened(config) if _shapes_result(key)}


def _with_origins(own: dict[str, str], inherited: Mapping[str, str], status: Mapping[str, Any]) -> dict[str, str]:
    """The path of an earlier stage would make every seed a variant, so that stage's settings take its place."""
    left_out = ("seed", "init") if "inherited" in status else ("seed",)
    return (
        {f"init.{key}": value for key, value in inherited.items()}
        | {key: value for key, value in own.items() if key not in left_out}
        | {f"code.{name}": digest for name, digest in status.get("code", {}).items()}
    )


def read_run(folder: Path) -> Run:
    path = folder / "status.json"
    try:
        status = json.loads(read_bytes(path))
        overrides = shaping(status["overrides"])
        inherited = status.get("inherited", {})
        config = (_resolved_config(folder) or overrides) | status.get("inputs", {})
        run = Run(
            folder,
            _with_origins(overrides, inherited, status),
            _with_origins(config, status.get("inherited_config", inherited), status),
            status,
        )
        if run.is_finished:
            run.cost  # noqa: B018  # refuses a status without one
    except (ValueError, KeyError, TypeError, AttributeError, yaml.YAMLError):
        raise InputError(f"{path}: is not the status of a training job.") from None
    return run


def _read_runs(folder: Path) -> list[Run]:
    paths = sorted(folder.rglob("status.json"), key=lambda path: [part.zfill(9) for part in path.parts])
    if not paths:
        raise InputError(f"{folder}: holds no training jobs. Give the folder that `fjsp train` wrote.")
    return [read_run(path.parent) for path in paths]


def _differences(records: Sequence[Mapping[str, str]]) -> list[str]:
    """For each record, its keys that differ. Code counts only where it is used, since a key tells the rest apart."""
    keys = dict.fromkeys(key for record in records for key in record)
    values = {key: {record.get(key) for record in records} for key in keys}
    differing = [key for key in keys if len(values[key] - {None} if key.startswith("code.") else values[key]) > 1]
    return [" ".join(f"{key}={record[key]}" for key in differing if key in record) for record in records]


def _recipe_overrides(run: Run) -> dict[str, str]:
    return {key: value for key, value in shaping(run.status["overrides"]).items() if key != "seed"}


def _grouped(runs: Sequence[Run]) -> list[list[Run]]:
    """An unfinished run has no full record yet. It joins the finished ones that have its overrides."""
    groups: dict[str, list[Run]] = {}
    finished = [run for run in runs if run.is_finished]
    for run in runs:
        alike = (other for other in finished if _recipe_overrides(other) == _recipe_overrides(run))
        groups.setdefault((run if run.is_finished else next(alike, run)).lineage[-1].config, []).append(run)
    return [sorted(group, key=lambda run: not run.is_finished) for group in groups.values()]


def _names(firsts: Sequence[Run]) -> list[str]:
    """By the overrides that differ and, where those are the same, by the keys of the resolved configs that do."""
    names = _differences([run.settings for run in firsts])
    for name in {name for name in names if names.count(name) > 1}:
        places = [place for place, own in enumerate(names) if own == name]
        for place, more in zip(places, _differences([firsts[place].config for place in places])):
            names[place] = f"{name} {more}".strip()
    return [name or "base" for name in names]


def read_sweeps(folders: Sequence[Path]) -> Variants:
    """The runs at any depth below the folders."""
    runs = list({run.folder.resolve(): run for folder in folders for run in _read_runs(folder)}.values())
    groups, variants = _grouped(runs), Variants()
    for name, group in zip(_names([group[0] for group in groups]), groups):
        same = variants.setdefault(name, [])
        for run in group:
            if not run.is_finished:
                warn(f"{run.folder}: is left out, because its status is {run.status['status']}.")
            elif twin := next((other for other in same if other.is_finished and other.seed == run.seed), None):
                warn(f"{run.folder}: is left out, because it repeats seed {run.seed} of {twin.folder}.")
                continue
            same.append(run)
    return variants


def twins_among(variants: Variants) -> dict[str, str]:
    """Variants that ended with an earlier one's weights, with that one. They are one experiment under two names."""
    first: dict[str, str] = {}
    trained = ((name, run) for name, runs in variants.items() for run in runs if not run.is_untrained)
    pairs = [(name, first.setdefault(run.status["weights"], name)) for name, run in trained if "weights" in run.status]
    return {name: other for name, other in pairs if name != other}
