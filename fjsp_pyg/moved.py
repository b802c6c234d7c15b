"""Pickles name a class by its module. These are the modules of released classes that have since moved."""

import importlib
import importlib.machinery
import sys
from types import ModuleType

_MOVED = {
    "fjsp_pyg.problem.instance": "fjsp_pyg.api.instance",
    "fjsp_pyg.problem.schedule": "fjsp_pyg.api.schedule",
    "fjsp_pyg.env.config": "fjsp_pyg.features.config",
    "fjsp_pyg.model": "fjsp_pyg.inference",
    "fjsp_pyg.model.config": "fjsp_pyg.inference.config",
    "fjsp_pyg.model.policy": "fjsp_pyg.policy.policy",
    "fjsp_pyg.model.packing": "fjsp_pyg.moved",
}


class Packed:
    """A pickled policy may hold its compiled weights in an older layout. They are made again when needed."""

    def __new__(cls, *_: object) -> "Packed":
        return super().__new__(cls)


class _Finder:
    def find_spec(self, name: str, *_: object) -> importlib.machinery.ModuleSpec | None:
        return importlib.machinery.ModuleSpec(name, self, is_package=True) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, _: object) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        names = vars(importlib.import_module(_MOVED[module.__name__]))
        vars(module).update({name: value for name, value in names.items() if not name.startswith("_")})


def install() -> None:
    sys.meta_path.append(_Finder())  # type: ignore[arg-type]
