"""`fjsp train` and `fjsp evaluate`, from Python."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from fjsp_pyg.errors import warn
from fjsp_pyg.experiments.hydra_app import compose
from fjsp_pyg.formats.files import PathName

if TYPE_CHECKING:
    import pandas

    from fjsp_pyg.policy.policy import Policy


def train(
    overrides: Sequence[str] = (), *, folder: PathName | None = None, config_dir: PathName | None = None
) -> Policy:
    """Train a policy, exactly as `fjsp train` does.

    Args:
        overrides: The command's arguments, such as `["experiment=paper", "trainer.episodes=50"]`.
        folder: For the run's files. By default, a new one under `runs/`.
        config_dir: A folder with your own config groups, such as `experiment/`.

    Returns:
        The best policy, which is also saved in the folder.

    Raises:
        InputError: If a setting cannot be used, the folder holds another run, or your own code fails.
    """
    from fjsp_pyg.experiments.training_job import run_training

    return run_training(compose("train", overrides, folder, config_dir))


def evaluate(
    overrides: Sequence[str] = (), *, folder: PathName | None = None, config_dir: PathName | None = None
) -> pandas.DataFrame:
    """Compare methods on sets of shops, exactly as `fjsp evaluate` does.

    Args:
        overrides: The command's arguments, such as `["sets=[sd2:10x5]", "methods=[mwkr,policy]"]`.
        folder: For the tables. By default, a new one under `results/`.
        config_dir: A folder with your own config groups, such as `preset/`.

    Returns:
        A row for each shop and method, as in `results.csv`. A plan that failed has an `error`, and is warned of.

    Raises:
        InputError: If a setting, a set or a policy cannot be used.
    """
    import pandas

    from fjsp_pyg.experiments.evaluation_job import run_evaluation

    tables = run_evaluation(compose("evaluate", overrides, folder, config_dir))
    if tables.failure:
        warn(str(tables.failure))
    return pandas.DataFrame(tables.records, columns=tables.columns)
