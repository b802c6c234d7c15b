"""`fjsp evaluate`."""

import sys
from collections.abc import Sequence

from fjsp_pyg.experiments.hydra_app import launch
from fjsp_pyg.experiments.job import Job


def evaluate(job: Job) -> None:
    from fjsp_pyg.engine.jit.compile import announcing_compilation
    from fjsp_pyg.evaluation.markup import to_text
    from fjsp_pyg.evaluation.tables import FILES
    from fjsp_pyg.experiments.evaluation_job import run_evaluation

    try:
        with announcing_compilation():
            tables = run_evaluation(job)
    except KeyboardInterrupt:
        print(f"\nTo carry on, repeat the command with hydra.run.dir={job.folder}", file=sys.stderr)
        raise
    for table in tables.tables.values():
        print(table.caption, "", to_text(table.grid), sep="\n")
    print(f"Wrote {', '.join(name for name in FILES if (job.folder / name).exists())} to {job.folder}")
    if tables.failure:
        raise tables.failure


def main(arguments: Sequence[str]) -> int:
    launch(evaluate, "evaluate", ["++force=true" if each == "--force" else each for each in arguments])
    return 0
