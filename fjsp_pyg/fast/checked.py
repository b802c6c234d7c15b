"""Whether the layers are still the ones that the copies in this folder were checked against. It needs no torch."""

import functools
import hashlib
import os
import re
import sys
from pathlib import Path
from typing import Any

# After a change to the layers, bring the copies up to date until `tests/fast` passes, and only then renew this.
CHECKED_DIGEST = "2b0f7cef66df"

_PACKAGE = Path(__file__).parent.parent
SOURCES = (*sorted((_PACKAGE / "nn").glob("*.py")), _PACKAGE / "env/competition.py")
_MODULES = [f"fjsp_pyg.{path.parent.name}.{path.stem}" for path in SOURCES] + ["torch_geometric.nn.conv.gatv2_conv"]
_SET_BY_PYG = re.compile(r"(_orig_|_jinja_|edge_)?(propagate|collect|edge_updater)")
_COMMENT = re.compile(rb"\s*#.*|\r")
_digests: dict[tuple[int, ...], str] = {}  # by the times at which the sources were written


def edited_digest() -> str | None:
    """Of the layers' source, if it is not the checked one. An edit that is undone may still be loaded, so it counts."""
    written = tuple(os.stat(path).st_mtime_ns for path in SOURCES)
    if written not in _digests:
        code = b"".join(_COMMENT.sub(b"", path.read_bytes()) for path in SOURCES)
        _digests[written] = hashlib.sha256(code).hexdigest()[:12]
    return next((digest for digest in reversed(_digests.values()) if digest != CHECKED_DIGEST), None)


def _is_replaced(name: str, method: Any, file: str | None) -> bool:
    origin = getattr(getattr(method, "__code__", None), "co_filename", None)
    return callable(method) and origin != file and not _SET_BY_PYG.fullmatch(name)


def _replaced_method() -> str | None:
    for module in filter(None, map(sys.modules.get, _MODULES)):
        for layer in list(vars(module).values()):
            if isinstance(layer, type) and layer.__module__ == module.__name__ and hasattr(layer, "forward"):
                for name, method in list(vars(layer).items()):
                    if _is_replaced(name, method, module.__file__):
                        return f"{layer.__name__}.{name}"
    return None


def _has_global_hook() -> bool:
    torch_modules = sys.modules.get("torch.nn.modules.module")
    kinds = "forward", "forward_pre", "backward", "backward_pre"
    return any(getattr(torch_modules, f"_global_{kind}_hooks", None) for kind in kinds)


def why_unchecked() -> str | None:
    """What keeps every network off the copies, if anything does."""
    if edited_digest():
        return "The layers in fjsp_pyg/nn have been edited"
    if method := _replaced_method():
        return f"{method} has been replaced"
    return "A hook is set on all modules" if _has_global_hook() else None


@functools.cache
def say_plain(cause: str) -> None:
    """Once for each cause."""
    print(f"{cause}, so that runs through plain PyG, which is slower.", file=sys.stderr)
