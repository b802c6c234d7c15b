"""Running a command under Hydra, with its errors reduced to one line."""

import os
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from fjsp_pyg.errors import InputError, NoPlanError, quoted
from fjsp_pyg.io.files import make_folder, write_all
from fjsp_pyg.native.threads import available_cores

_PACKAGE = Path(__file__).parent.parent
# An editable install leaves the configs beside the package.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
_FLAGS_WITHOUT_VALUE = ("-m", "--multirun")


def launch(task: Callable[[DictConfig], Any], command: str, arguments: Sequence[str]) -> None:
    """Run `task` on `conf/COMMAND.yaml`, once or for each job of a sweep."""
    saved, os.environ["HYDRA_FULL_ERROR"] = sys.argv, "1"  # makes Hydra raise, where it would print a traceback
    # Hydra accepts -m only before the overrides.
    sys.argv = [f"fjsp {command}", *sorted(arguments, key=lambda argument: argument not in _FLAGS_WITHOUT_VALUE)]
    errors: list[Exception] = []

    def job(config: DictConfig) -> Any:
        try:
            return task(config)
        except (InputError, NoPlanError, OmegaConfBaseException) as error:
            if sweep_name():
                raise
            errors.append(error)  # kept from Hydra, which would add a line of its own

    try:
        hydra.main(str(CONF), command, version_base="1.3")(job)()
        if errors:
            raise errors[0]
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise InputError(_explain(error, command)) from None
    except OSError as error:
        if error.filename is None:
            raise
        raise InputError(f"{error.filename}: cannot be written: {error.strerror}.") from None
    finally:
        sys.argv = saved


def _explain(error: Exception, command: str) -> str:
    text = str(error).split("Config search path")[0].split("See https://")[0].split("    full_key:")[0]
    if isinstance(error, OverrideParseException):
        return (
            f"The override {quoted(error.override)} cannot be read. Write KEY=VALUE, and put inner quotes around "
            "a value with other than plain letters, digits and slashes: \"KEY='VALUE'\"."
        )
    if isinstance(error, MissingMandatoryValue):
        return f"{error.full_key} needs a value. Add {error.full_key}=VALUE."
    if unknown := re.match(r"Could not override '([^']*)'\.\s+To append", text):
        return f"The config has no key {unknown[1]}. `fjsp {command} --help` lists the keys."
    if text.startswith("Ambiguous value"):
        return f"{text.splitlines()[0]}. Add -m to sweep over the values, or use inner quotes: \"KEY='A,B'\"."
    cause = f" {str(error.__cause__).splitlines()[0]}" if text.startswith("Error merging") and error.__cause__ else ""
    return " ".join((text + cause).split())


def resolved(config: DictConfig) -> dict[str, Any]:
    return OmegaConf.to_container(config, resolve=True, throw_on_missing=True)  # type: ignore[return-value]


def job_folder() -> Path:
    return Path(HydraConfig.get().runtime.output_dir)


def job_overrides() -> list[str]:
    return list(HydraConfig.get().overrides.task)


def sweep_name() -> str | None:
    """None outside a multirun."""
    return job_folder().parent.name if HydraConfig.get().mode == RunMode.MULTIRUN else None


def job_threads() -> int:
    """This job's share of the cores."""
    launcher, cores = HydraConfig.get().launcher, available_cores()
    if sweep_name() is None:
        return cores
    if "n_jobs" in launcher:  # joblib counts back from the number of cores if negative
        return max(1, cores // max(1, launcher.n_jobs if launcher.n_jobs > 0 else cores + 1 + launcher.n_jobs))
    if "cpus_per_task" in launcher:
        return min(cores, launcher.cpus_per_task or 1)
    return cores


def record_config(config: dict[str, Any]) -> None:
    """Hydra's usual record. Hydra itself would write it over an earlier run's before anything had been checked."""
    folder = make_folder(job_folder() / ".hydra")
    records: dict[str, Any] = {"config.yaml": config, "overrides.yaml": job_overrides()}
    write_all({folder / name: OmegaConf.to_yaml(OmegaConf.create(part)).encode() for name, part in records.items()})
