"""An evaluation in its folder."""

import dataclasses
from pathlib import Path

from fjsp_pyg.evaluation.config import EvaluateConfig
from fjsp_pyg.evaluation.runner import Evaluation
from fjsp_pyg.evaluation.tables import FILES, Tables
from fjsp_pyg.experiments.job import Job
from fjsp_pyg.formats.files import check_writable
from fjsp_pyg.formats.own_outputs import require_replaceable, write_outputs
from fjsp_pyg.privacy import paths_in, without_paths
from fjsp_pyg.tracking import require_wandb_key, wandb_run


def _curves(config: EvaluateConfig) -> dict[str, bytes]:
    from fjsp_pyg.evaluation.report import read_curves
    from fjsp_pyg.viz.curves import draw_curves
    from fjsp_pyg.viz.figures import to_bytes

    return {"curves.pdf": to_bytes(draw_curves(read_curves(config.variants)), ".pdf")}


def _log(config: EvaluateConfig, folder: Path, tables: Tables) -> None:
    settings = dataclasses.asdict(config)
    private = None if config.provenance else [*config.paths, *paths_in(settings)]
    with wandb_run(config.wandb, folder, settings, private) as run:
        if run:
            import wandb

            grids = tables.data() | {name: each.grid for name, each in tables.tables.items() if name != "summary"}
            for name, grid in grids.items():
                header, *rows = grid if private is None else without_paths(grid, private)
                plain = [[str(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
                run.log({name: wandb.Table(columns=list(header), data=plain, allow_mixed_types=True)})


def run_evaluation(job: Job) -> Tables:
    """A plan that fails is noted in the tables, and does not stop the others."""
    config = EvaluateConfig.from_dict(job.config)
    require_wandb_key(config.wandb)
    evaluation = Evaluation(config, config.threads or job.threads)
    with job.locked():
        inputs = [config.reference or "", *(str(case.file) for case in evaluation.cases)]
        check_writable([job.folder / name for name in FILES], inputs)
        require_replaceable([job.folder / name for name in FILES], "report", config.force)
        job.record(job.config)
        tables = Tables(evaluation.config, evaluation.entrants, evaluation.run(job.folder), evaluation.baseline)
        files = tables.files() | (_curves(config) if config.variants else {})
        write_outputs({job.folder / name: content for name, content in files.items()}, "report", config.force)
        for name in set(FILES) - files.keys():  # an earlier evaluation's would pass for this one's
            (job.folder / name).unlink(missing_ok=True)
        _log(config, job.folder, tables)
    return tables
