"""W&B runs, for training and for evaluations."""

import contextlib
import dataclasses
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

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
    if config.mode == "online":
        os.environ["WANDB_MODE"] = "online"  # under any other value, the key is not looked for
        import wandb

        if not wandb.login(prompt=False, verify=False):
            raise InputError(
                "wandb.mode=online needs an API key. Run `wandb login` or set WANDB_API_KEY, "
                "or train with wandb.mode=offline and upload later with `wandb sync`."
            )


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
