"""An evaluation in its folder."""

from fjsp_pyg.evaluation.config import EvaluateConfig
from fjsp_pyg.evaluation.runner import Evaluation
from fjsp_pyg.evaluation.tables import FILES, Tables
from fjsp_pyg.experiments.job import Job
from fjsp_pyg.io.files import check_writable, write_all


def run_evaluation(job: Job) -> Tables:
    """A plan that fails is noted in the tables, and does not stop the others."""
    config = EvaluateConfig.from_dict(job.config)
    evaluation = Evaluation(config, config.threads or job.threads)
    with job.locked():
        inputs = [config.reference or "", *(str(case.file) for case in evaluation.cases)]
        check_writable([job.folder / name for name in FILES], inputs)
        job.record(job.config)
        tables = Tables(config, evaluation.entrants, evaluation.run(job.folder))
        write_all({job.folder / name: content for name, content in zip(FILES, tables.contents())})
    return tables
