"""The `.pth` state dicts that the DANIEL authors published."""

import io
import warnings
from pathlib import Path

import numpy as np
import torch

from fjsp_pyg.env.features.config import EnvConfig
from fjsp_pyg.errors import InputError
from fjsp_pyg.formats.files import read_bytes
from fjsp_pyg.nn.config import ModelConfig
from fjsp_pyg.policy.policy import Policy

_FIRST_SAFE_TORCH = "2.10"  # CVE-2026-24747; torch's version compares by its numbers


def _renamed(theirs: dict[str, np.ndarray], model: ModelConfig) -> dict[str, np.ndarray]:
    """They keep each head apart, with one attention vector for the target, the source and the edge."""
    ours = {key: theirs.pop(key) for key in list(theirs) if key.startswith(("actor.", "critic."))}
    for kind, short, parts in (("operation", "op", 2), ("machine", "mch", 3)):
        for depth in range(model.depth):
            heads = [f"feature_exact.{short}_attention_blocks.{depth}.attention_{head}" for head in range(model.heads)]
            layer = f"encoder.{kind}_blocks.{depth}.layer"
            for name, their_name in (("project", "W"), ("project_edge", "W_edge"))[: parts - 1]:
                ours[f"{layer}.{name}.weight"] = np.vstack([theirs.pop(f"{head}.{their_name}").T for head in heads])
            attend = np.stack([theirs.pop(f"{head}.a").ravel() for head in heads])
            for name, part in zip(("target", "source", "edge"), np.hsplit(attend, parts)):
                ours[f"{layer}.attend_{name}"] = part.copy()
    return ours | theirs  # anything left over is refused as surplus


def load_daniel_weights(path: Path) -> Policy:
    if torch.__version__ < _FIRST_SAFE_TORCH:
        raise InputError(
            f"{path}: torch {torch.__version__} can run code from such a file. Upgrade to {_FIRST_SAFE_TORCH}."
        )
    content, model = read_bytes(path), ModelConfig()
    try:
        with warnings.catch_warnings(action="ignore"):
            state = torch.load(io.BytesIO(content), map_location="cpu", weights_only=True)
    except Exception:  # the restricted unpickler reports damage through many types
        raise InputError(f"{path}: is damaged, or holds more than weights. Code in it is never run.") from None
    try:
        weights = _renamed({key: tensor.detach().numpy() for key, tensor in state.items()}, model)
        return Policy(model, EnvConfig(), weights, {"imported_from": path.name}, name=str(path))
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: does not hold the weights of the DANIEL paper's network: {error}") from None
