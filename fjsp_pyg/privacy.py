"""Keeping the user's paths out of what gets shared: policy files and W&B runs."""

import hashlib
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

_PATH_KEYS = ("path", "validation_path", "init", "teacher", "root", "reference", "imported_from")
_ABSOLUTE = r"(?<![^\s='\"(\[,])(?:~|[A-Za-z]:)?[/\\][^\s'\",)\]][^'\",)\]]*"
_STAND_IN = re.compile(r"path-[0-9a-f]{8}")


def paths_in(record: Any) -> Iterator[str]:
    """The values of the keys that take a path, at any depth."""
    for key, value in record.items() if isinstance(record, Mapping) else ():
        if key in _PATH_KEYS and isinstance(value, str) and not _STAND_IN.fullmatch(value):
            yield value
        yield from paths_in(value)


def without_paths(record: Any, paths: Collection[str]) -> Any:
    """These paths, and any absolute one, become stand-ins such as path-1a2b3c4d. Those still tell two paths apart."""
    known = (rf"(?<![\w./-]){re.escape(path)}(?![\w.-])[^\s'\",)\]]*" for path in sorted(paths, key=len, reverse=True))
    pattern = re.compile("|".join([*known, _ABSOLUTE]))

    def cleaned(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: cleaned(each) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return list(map(cleaned, value))
        if not isinstance(value, str):
            return value
        return pattern.sub(lambda path: f"path-{hashlib.sha256(path[0].encode()).hexdigest()[:8]}", value)

    return cleaned(record)
