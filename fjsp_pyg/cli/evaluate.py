"""`fjsp evaluate`."""

import sys
from collections.abc import Sequence

from fjsp_pyg.experiments.hydra_app import launch
from fjsp_pyg.experiments.job import Job


def evaluate(job: Job) -> None:
    from fjsp_pyg.evaluation.markup import to_text
    from fjsp_pyg.evaluation.tables import FILES
    from fjsp_pyg.experiments.evaluation_job import run_evaluation
    from fjsp_pyg.jit.compile import announcing_compilation

    try:
        with announcing_compilation():
            tables = run_evaluation(job)
    except KeyboardInterrupt:
        print(f"\nTo carry on, repeat the command with hydra.run.dir={job.folder}", file=sys.stderr)
        raise
    print(tables.caption, "", to_text(tables.grid), f"Wrote {', '.join(FILES)} to {job.folder}", sep="\n")
    if tables.failure:
        raise tables.failure


def main(arguments: Sequence[str]) -> int:
    launch(evaluate, "evaluate", arguments)
    return 0
