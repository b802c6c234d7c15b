"""Flexible job shop scheduling with learned policies."""

import sys

if sys.argv[:1] == ["-m"] and __name__ in sys.orig_argv and not sys.flags.safe_path:
    del sys.path[0]  # `python -m` puts the working folder first, where a stray json.py would be run

import lazy_loader

__version__ = "0.2.0"
# The names are listed in `__init__.pyi`. They load on first use, because torch and PyG take seconds to import.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
