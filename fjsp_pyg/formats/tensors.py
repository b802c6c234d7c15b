"""The envelope of policies and checkpoints: a safetensors file with a kind, a version, a checksum and JSON fields."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from fjsp_pyg.errors import InputError
from fjsp_pyg.formats.files import PathName, read_bytes, require_version, write

MAX_TENSOR_FILE_BYTES = 2**30
_ENVELOPE = ("format", "format_version", "sha256")


def _checksum(tensors: Mapping[str, np.ndarray]) -> str:
    return hashlib.sha256(b"".join(key.encode() + tensors[key].tobytes() for key in sorted(tensors))).hexdigest()


def save_tensors(
    path: PathName, kind: str, version: int, tensors: Mapping[str, np.ndarray], fields: Mapping[str, Any]
) -> None:
    arrays = {key: np.array(tensor, order="C") for key, tensor in tensors.items()}
    envelope = dict(zip(_ENVELOPE, (f"fjsp-pyg {kind}", str(version), _checksum(arrays))))
    write(path, safetensors.numpy.save(arrays, envelope | {name: json.dumps(value) for name, value in fields.items()}))


def load_tensors(path: PathName, kind: str, newest: int) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    content = read_bytes(path, MAX_TENSOR_FILE_BYTES)
    try:
        tensors = safetensors.numpy.load(content)
    except (safetensors.SafetensorError, KeyError, TypeError, ValueError):
        raise InputError(f"{path}: is not a {kind} file, or is damaged: it does not open as safetensors.") from None
    metadata = json.loads(content[8 : 8 + int.from_bytes(content[:8], "little")]).get("__metadata__") or {}
    if metadata.get("format") != f"fjsp-pyg {kind}":
        hint = " It is a checkpoint: use best.safetensors." if metadata.get("format") == "fjsp-pyg checkpoint" else ""
        raise InputError(f"{path}: is a safetensors file, but not an fjsp-pyg {kind}.{hint}")
    require_version(path, metadata.get("format_version"), newest)
    if metadata.get("sha256") != _checksum(tensors):
        raise InputError(f"{path}: is damaged: its weights do not match their checksum.")
    try:
        return tensors, {name: json.loads(text) for name, text in metadata.items() if name not in _ENVELOPE}
    except (ValueError, RecursionError):
        raise InputError(f"{path}: is damaged: its description is not valid JSON.") from None
