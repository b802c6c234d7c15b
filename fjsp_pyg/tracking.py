"""W&B runs, for training and for evaluations."""

import contextlib
import dataclasses
import os
import secrets
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from unittest import mock

from fjsp_pyg.errors import InputError, quoted, require_choice, require_text
from fjsp_pyg.privacy import without_paths

os.environ.setdefault("WANDB_ERROR_REPORTING", "false")  # or even an offline run would contact a server
_LONGEST_TAG = 64
# By itself, W&B records the host, the user, the command, the git remote, the installed packages and the code.
_WITHOUT_PROVENANCE = {
    "host": "",
    "disable_code": True,
    "disable_git": True,
    "save_code": False,
    "x_disable_machine_info": True,
    "x_disable_meta": True,
    "x_disable_stats": True,
    "x_save_requirements": False,
}


@dataclasses.dataclass(frozen=True)
class WandbConfig:
    mode: str
    project: str
    entity: str | None
    group: str | None
    name: str | None = None
    notes: str | None = None
    tags: Sequence[str] | None = None

    def __post_init__(self) -> None:
        require_choice("wandb.mode", self.mode, ("offline", "online", "disabled"))
        require_text("wandb.project", self.project)
        for name in ("entity", "group", "name", "notes"):
            require_text(f"wandb.{name}", getattr(self, name), optional=True)
        if self.tags is not None:
            tags = self.tags if isinstance(self.tags, list | tuple) else [self.tags]
            object.__setattr__(self, "tags", [str(tag) for tag in tags])
            for tag in (each for each in self.tags if not 0 < len(each) <= _LONGEST_TAG):
                raise InputError(f"wandb.tags has {quoted(tag)}, but W&B takes 1 to {_LONGEST_TAG} characters.")


def require_wandb_key(config: WandbConfig) -> None:
    """W&B itself would stop to ask for one, or fail only after the set-up."""
    if config.mode != "online":
        return
    # Under any other value the key is not looked for. A later run must not inherit this one.
    with mock.patch.dict(os.environ, WANDB_MODE="online"):
        import wandb

        try:
            # Within a run of the caller's, `login` does nothing and returns False.
            has_key = wandb.login(prompt=False, verify=False) if wandb.run is None else bool(wandb.run.settings.api_key)
        except wandb.Error as error:
            raise InputError(f"W&B cannot log in: {error} Run `wandb login`, or use wandb.mode=offline.") from None
    if not has_key:
        raise InputError(
            "wandb.mode=online needs an API key. Run `wandb login` or set WANDB_API_KEY, "
            "or train with wandb.mode=offline and upload later with `wandb sync`."
        )


def is_under_agent() -> bool:
    """Whether `wandb agent` started this process, for one run of a W&B sweep."""
    return "WANDB_SWEEP_ID" in os.environ


def new_run_id() -> str:
    return os.environ.get("WANDB_RUN_ID", secrets.token_hex(6)) if is_under_agent() else secrets.token_hex(6)


@contextlib.contextmanager
def wandb_run(
    config: WandbConfig,
    folder: Path,
    settings: Mapping[str, Any],
    private_paths: Collection[str] | None,
    run_id: str | None = None,
) -> Iterator[Any]:
    """None if W&B is disabled. With None for `private_paths`, the run may record where it comes from."""
    if config.mode == "disabled":
        yield None
        return
    import wandb

    options: dict[str, Any] = {"silent": True, "console": "off"}
    if private_paths is not None:
        options |= _WITHOUT_PROVENANCE
        settings = without_paths(settings, private_paths)
        config = dataclasses.replace(config, name=without_paths(config.name, private_paths))
    try:
        run = wandb.init(
            **dataclasses.asdict(config),
            id=run_id,
            dir=folder,
            config=dict(settings),
            reinit="create_new",
            resume="allow",
            settings=wandb.Settings(**options),
        )
    except (wandb.Error, ValueError) as error:  # its settings are checked by pydantic
        cause = " ".join(str(error).split())
        raise InputError(f"W&B did not start: {cause} Check the wandb section, or use wandb.mode=disabled.") from None
    if config.mode == "online" and (run.offline or run.disabled):
        run.finish(exit_code=1)
        raise InputError("W&B could not log in, and would have logged nothing online. Run `wandb login`.")
    exit_code = 1
    try:
        yield run
        exit_code = 0
    finally:
        run.finish(exit_code=exit_code)
