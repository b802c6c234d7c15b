"""Public test sets and weights, by name."""

from pathlib import Path

from fjsp_pyg.errors import require_choice
from fjsp_pyg.formats.public_files import local_copies, public_sets
from fjsp_pyg.shop.instance import Instance, read

_WEIGHTS = "authors-"
_BOUNDS = "The best known makespans are from github.com/ScheduleOpt/benchmarks."
_PUBLISHED = "The best known makespans are the least that Wang et al. (2023) published."
_COPY = "The files are from github.com/wrqccc/FJSP-DRL."
_CREDITS = {  # by the first word of a name
    "brandimarte": f"The shops are by Brandimarte (1993). {_COPY} {_BOUNDS}",
    "hurink": f"The shops are by Hurink, Jurisch and Thole (1994). {_COPY} {_BOUNDS}",
    "sd1": f"The shops are by Song, Chen, Li and Cao (2023). {_COPY} {_PUBLISHED}",
    "sd2": f"The shops are by Wang, Wang, Sun, Deng and Chen (2023). {_COPY} {_PUBLISHED}",
    "taillard": "The shops are by Taillard (1993). The files and best known makespans are from "
    "github.com/ScheduleOpt/benchmarks.",
}
_WEIGHTS_CREDIT = f"The weights are by Wang, Wang, Sun, Deng and Chen (2023). {_COPY}"


class Benchmark(Instance):
    """A shop as it was published. One that is made from it, by any change, has neither attribute set."""

    best_known: int | None = None
    credit: str = ""


def benchmark_names() -> list[str]:
    return [name for name in public_sets() if not name.startswith(_WEIGHTS)]


def weight_names() -> list[str]:
    return [name for name in public_sets() if name.startswith(_WEIGHTS)]


def published_weights(name: str) -> Path:
    (path,) = local_copies(public_sets()[name], _WEIGHTS_CREDIT)
    return path


def read_benchmark(name: str, root: str | None = None, limit: int | None = None) -> dict[Path, Benchmark]:
    require_choice("The benchmark", name, benchmark_names())
    files = public_sets()[name][:limit]
    credit = _CREDITS[name.partition("_")[0]]
    shops = {}
    for file, path in zip(files, local_copies(files, credit, root)):
        shops[path] = object.__new__(Benchmark)
        vars(shops[path]).update(vars(read(path)), best_known=file.best_known, credit=credit)
    return shops


def benchmark(name: str) -> list[Benchmark]:
    """A public test set. It is fetched once, into the user's cache, unless `FJSP_SHARED` names a folder with copies.

    Args:
        name: `brandimarte`, `hurink_rdata`, `hurink_edata`, `hurink_vdata`, `taillard`, or `sd1_SIZE` or `sd2_SIZE`
            with the size `10x5`, `20x5`, `15x10`, `20x10`, `30x10` or `40x10`.

    Returns:
        Its shops. Each is an `Instance` that also has its `best_known` makespan, and the `credit` that is due.

    Raises:
        InputError: If a file cannot be fetched, or is not the published one. The message says where to put it.
    """
    return list(read_benchmark(name).values())
