"""W&B runs, for training and for evaluations."""

import contextlib
import dataclasses
import os
import secrets
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from unittest import mock

from fjsp_pyg.errors import InputError, require_choice, require_text

os.environ.setdefault("WANDB_ERROR_REPORTING", "false")  # or even an offline run would contact a server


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


def require_wandb_key(config: WandbConfig) -> None:
    """W&B itself would stop to ask for one, or fail only after the set-up."""
    if config.mode != "online":
        return
    # Under any other value the key is not looked for. A later run must not inherit this one.
    with mock.patch.dict(os.environ, WANDB_MODE="online"):
        import wandb

        has_key = wandb.login(prompt=False, verify=False)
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
    config: WandbConfig, folder: Path, settings: Mapping[str, Any], run_id: str | None = None
) -> Iterator[Any]:
    """None if W&B is disabled."""
    if config.mode == "disabled":
        yield None
        return
    import wandb

    try:
        run = wandb.init(
            **dataclasses.asdict(config),
            id=run_id,
            dir=folder,
            config=dict(settings),
            reinit="create_new",
            resume="allow",
            settings=wandb.Settings(silent=True, console="off"),
        )
    except wandb.Error as error:
        raise InputError(f"W&B did not start: {error} Check the wandb section, or use wandb.mode=disabled.") from None
    exit_code = 1
    try:
        yield run
        exit_code = 0
    finally:
        run.finish(exit_code=exit_code)
