"""`fjsp evaluate`."""

import sys
from collections.abc import Sequence

from omegaconf import DictConfig

from fjsp_pyg.cli.hydra_app import job_folder, job_threads, launch, record_config, resolved
from fjsp_pyg.errors import InputError, NoPlanError
from fjsp_pyg.io.files import check_writable, write_all


def evaluate(settings: DictConfig) -> None:
    from fjsp_pyg.evaluation.config import EvaluateConfig
    from fjsp_pyg.evaluation.markup import to_text
    from fjsp_pyg.evaluation.runner import Evaluation
    from fjsp_pyg.evaluation.tables import FILES, Tables
    from fjsp_pyg.native.jit import announcing_compilation

    config, folder = EvaluateConfig.from_dict(resolved(settings)), job_folder()
    with announcing_compilation():
        evaluation = Evaluation(config, config.threads or job_threads())
    check_writable(
        [folder / name for name in FILES], [config.reference or "", *(case.file for case in evaluation.cases)]
    )
    record_config(resolved(settings))
    try:
        records = evaluation.run(folder)
    except KeyboardInterrupt:
        print(f"\nTo carry on, repeat the command with hydra.run.dir={folder}", file=sys.stderr)
        raise
    tables = Tables(config, evaluation.entrants, records)
    write_all({folder / name: content for name, content in zip(FILES, tables.contents())})
    print(tables.caption, "", to_text(tables.grid), f"Wrote {', '.join(FILES)} to {folder}", sep="\n")
    if errors := list(dict.fromkeys(record["error"] for record in records if "error" in record)):
        more = f" {len(errors) - 1} more are in results.csv." if len(errors) > 1 else ""
        kind = InputError if any(case.error for case in evaluation.cases) else NoPlanError
        raise kind(f"{errors[0]}{more} The other results are complete.")


def main(arguments: Sequence[str]) -> int:
    launch(evaluate, "evaluate", arguments)
    return 0
