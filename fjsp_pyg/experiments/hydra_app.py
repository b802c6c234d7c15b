"""Composing and launching jobs with Hydra, with its errors reduced to one line."""

import argparse
import contextlib
import datetime
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any
from unittest import mock

import hydra
import yaml
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, OverrideParseException
from hydra.types import RunMode
from hydra.version import VersionBase
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from fjsp_pyg import user_code
from fjsp_pyg.conf_folder import CONF
from fjsp_pyg.engine.jit.threads import available_cores
from fjsp_pyg.errors import InputError, NoPlanError, quoted
from fjsp_pyg.experiments.job import Job, key_of
from fjsp_pyg.formats.files import PathName, as_path
from fjsp_pyg.tracking import is_under_agent

_FOLDERS = {"train": "runs", "evaluate": "results"}
_PATH_FLAGS = ("--config-dir", "-cd", "--config-path", "-cp")
_NAME_FLAGS = ("--config-name", "-cn")
_TIME_FORMAT = "%Y-%m-%d_%H-%M-%S.%f"


@contextlib.contextmanager
def _explaining(command: str) -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise InputError(_explain(error, command)) from None
    except OSError as error:
        if error.filename is None:
            raise
        raise InputError(f"{error.filename}: cannot be written: {error.strerror}.") from None


@contextlib.contextmanager
def _own_hydra() -> Iterator[None]:
    """Hydra keeps its state in singletons, and the caller's own Hydra program must find them as it left them."""
    outer = GlobalHydra.instance().hydra
    version_base = VersionBase.instance().getbase()
    GlobalHydra.instance().clear()
    try:
        # From Python 3.14 on, argparse checks help texts at once, and fails on the lazy one of Hydra 1.3.
        with mock.patch.object(argparse.ArgumentParser, "_check_help", create=True):
            yield
    finally:
        GlobalHydra.instance().hydra, VersionBase.instance().version_base = outer, version_base


def _from_agent(arguments: Sequence[str]) -> list[str]:
    """`wandb agent` passes --KEY=VALUE, and waits for a run that is online."""
    flags = (*_PATH_FLAGS, *_NAME_FLAGS)
    overrides = [each if each.startswith(flags) or "=" not in each else each.removeprefix("--") for each in arguments]
    return overrides if "WANDB_MODE" in os.environ else ["wandb.mode=online", *overrides]


def _whole_kinds(overrides: Sequence[str]) -> list[str]:
    """Hydra would merge `data.kinds={...}` into the usual kinds, and refuse those that are new."""
    replaced = (["data.kinds=null", each] if re.match(r"data\.kinds=\s*\{", each) else [each] for each in overrides)
    return [override for each in replaced for override in each]


def _for_hydra(command: str, arguments: Sequence[str]) -> list[str]:
    """Hydra takes its flags only before the overrides, and a relative --config-path as lying in this package."""
    flags = list[str]()
    overrides = list[str]()
    rest = iter(_from_agent(arguments) if is_under_agent() else arguments)
    for argument in rest:
        flag, _, value = argument.partition("=")
        if flag in (*_PATH_FLAGS, *_NAME_FLAGS):
            value = value or next(rest, "")
            if flag in _PATH_FLAGS and not os.path.isdir(value):
                raise InputError(f"{flag} {value}: there is no such folder.")
            flags += [flag, os.path.abspath(value) if flag in _PATH_FLAGS else value]
        else:
            (flags if argument in ("-m", "--multirun") else overrides).append(argument)
    if set(flags) & set(_NAME_FLAGS):  # a stored config has no section for Hydra itself
        folder = f"{_FOLDERS[command]}/{datetime.datetime.now():{_TIME_FORMAT}}"
        usual = [
            "hydra.output_subdir=null",
            "hydra/job_logging=none",
            f"hydra.run.dir={folder}",
            f"hydra.sweep.dir={folder}",
        ]
        overrides = usual + overrides
    return flags + _whole_kinds(overrides)


def launch(task: Callable[[Job], Any], command: str, arguments: Sequence[str]) -> None:
    """Run `task` on `conf/COMMAND.yaml`, once or for each job of a sweep."""
    saved, os.environ["HYDRA_FULL_ERROR"] = sys.argv, "1"  # makes Hydra raise, where it would print a traceback
    errors: list[Exception] = []

    def job(config: DictConfig) -> Any:
        try:
            with _explaining(command):
                return task(_current_job(config, arguments))
        except Exception as error:
            if HydraConfig.get().mode == RunMode.MULTIRUN:
                folder = HydraConfig.get().runtime.output_dir
                print(f"The job in {folder} failed: {user_code.explain(error)}", file=sys.stderr)
                raise
            if not isinstance(error, InputError | NoPlanError):
                raise
            errors.append(error)  # kept from Hydra, which would add a line of its own

    user_code.remember_folder()
    try:
        sys.argv = [f"fjsp {command}", *_for_hydra(command, arguments)]
        with _explaining(command), _own_hydra():
            hydra.main(str(CONF), command, version_base="1.3")(job)()
    finally:
        sys.argv = saved
    if errors:
        raise errors[0]


def compose(
    command: str, overrides: Sequence[str], folder: PathName | None = None, config_dir: PathName | None = None
) -> Job:
    """The job that the command would run, also from within a user's own Hydra program."""
    if isinstance(overrides, str) or not all(isinstance(each, str) for each in overrides):
        raise InputError('overrides must be a list of texts, such as ["seed=1"].')
    if config_dir is not None and not as_path(config_dir).is_dir():
        raise InputError(f"config_dir {config_dir}: there is no such folder.")
    search_path = [] if config_dir is None else [f"file://{as_path(config_dir).resolve()}"]
    config = _composed(command, overrides, search_path)
    with _explaining(command):
        folder = config.hydra.run.dir if folder is None else folder
        settings = _settings(config, command, overrides, search_path)
    own = [override for override in overrides if not override.startswith("hydra")]
    return Job(settings, own, as_path(folder).absolute(), available_cores())


def _composed(command: str, overrides: Sequence[str], search_path: Sequence[str]) -> DictConfig:
    extra = [f"hydra.searchpath={list(search_path)!r}"] if search_path else []
    with _explaining(command), _own_hydra(), hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        return hydra.compose(command, extra + _whole_kinds(overrides), return_hydra_config=True)


def _settings(config: DictConfig, command: str, overrides: Sequence[str], search_path: Sequence[str]) -> dict[str, Any]:
    """Hydra applies an experiment after the groups, so its own data would hide the data that the command chooses."""
    config = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    chosen = {key_of(each): each for each in overrides}
    if {"experiment", "data"} <= chosen.keys():
        usual = _composed(command, [chosen["experiment"]], search_path).hydra.runtime.choices.data
        if chosen["data"] != f"data={usual}":
            about_data = [each for each in overrides if key_of(each).partition(".")[0] in ("data", "size")]
            with open_dict(config):
                del config["data"]
                config.data = _composed(command, about_data, search_path).data
    return _resolved(config)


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


def _resolved(config: DictConfig) -> dict[str, Any]:
    return OmegaConf.to_container(config, resolve=True, throw_on_missing=True)  # type: ignore[return-value]


def _current_job(config: DictConfig, arguments: Sequence[str]) -> Job:
    runtime = HydraConfig.get()
    cores = available_cores()
    folder = Path(runtime.runtime.output_dir)
    launcher = runtime.launcher
    is_sweep = runtime.mode == RunMode.MULTIRUN
    if is_sweep and "n_jobs" in launcher:  # joblib counts back from the number of cores if negative
        cores = max(1, cores // max(1, launcher.n_jobs if launcher.n_jobs > 0 else cores + 1 + launcher.n_jobs))
    elif is_sweep and "cpus_per_task" in launcher:
        cores = min(cores, launcher.cpus_per_task or 1)
    overrides = [override for override in runtime.overrides.task if override != "data.kinds=null"]
    sources = (each for each in runtime.runtime.config_sources if each.provider not in ("hydra", "main", "schema"))
    settings = _settings(
        config, str(runtime.job.config_name), overrides, [f"{each.schema}://{each.path}" for each in sources]
    )
    sweeps_episodes = any(key_of(each) == "trainer.episodes" and each not in overrides for each in arguments)
    return Job(settings, overrides, folder, cores, folder.parent.name if is_sweep else None, sweeps_episodes)
