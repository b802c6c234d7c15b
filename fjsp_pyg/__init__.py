"""Flexible job shop scheduling with learned policies."""

import lazy_loader

from fjsp_pyg import moved

__version__ = "0.2.0"
# The names are listed in `__init__.pyi`. They load on first use, because torch and PyG take seconds to import.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
moved.install()
