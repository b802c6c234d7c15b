"""Policy files."""

import dataclasses
import functools
from pathlib import Path

from fjsp_pyg.env.config import EnvConfig
from fjsp_pyg.errors import InputError
from fjsp_pyg.io.files import PathName, as_path
from fjsp_pyg.io.tensors import load_tensors, save_tensors
from fjsp_pyg.model.config import ModelConfig
from fjsp_pyg.model.policy import Policy

POLICY_VERSION = 1
BUNDLED_FOLDER = Path(__file__).parent.parent / "policies"


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED_FOLDER.glob("*.safetensors"))


def save_policy(policy: Policy, path: PathName) -> None:
    if as_path(path).suffix.lower() != ".safetensors":
        raise InputError(f"{path}: the name of a policy file must end in .safetensors.")
    fields = {
        "model": dataclasses.asdict(policy.model),
        "env": dataclasses.asdict(policy.env),
        "training": dict(policy.training),
        "temperature": policy.temperature,
    }
    save_tensors(path, "policy", POLICY_VERSION, policy.weights, fields)


def load_policy(policy: PathName = "default", *, allow_code: bool = False) -> Policy:
    """A bundled policy by name, a `.safetensors` policy file, or a `.pth` file of the DANIEL authors.

    Nothing is unpickled. A policy whose layers come from outside the library would import their module, so it loads
    only with `allow_code`.
    """
    if isinstance(policy, str) and policy in bundled_names():
        return _load_bundled(policy)
    path = as_path(policy)
    if not path.suffix and not path.exists():
        raise InputError(f"{path}: is neither a file nor a bundled policy ({', '.join(bundled_names())}).")
    if path.suffix.lower() in (".pth", ".pt"):
        from fjsp_pyg.io.daniel_weights import load_daniel_weights

        return load_daniel_weights(path)
    return _load_file(path, str(path), allow_code)


@functools.cache
def _load_bundled(name: str) -> Policy:
    return _load_file(BUNDLED_FOLDER / f"{name}.safetensors", name, allow_code=False)


def _load_file(path: Path, name: str, allow_code: bool) -> Policy:
    weights, fields = load_tensors(path, "policy", POLICY_VERSION)
    for weight in weights.values():
        weight.flags.writeable = False  # the compiled rollout keeps its own copy, which an edit would not reach
    try:
        model, env = ModelConfig(**fields["model"]), EnvConfig(**fields["env"])
        policy = Policy(model, env, weights, dict(fields["training"]), fields["temperature"], name)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: is damaged: {error}") from None
    if model.foreign_layers and not allow_code:
        raise InputError(
            f"{path}: needs to import {model.foreign_layers[0]}, which runs code from outside fjsp-pyg. "
            "If you trust it, pass --allow-code (allow_code=true in a config, allow_code=True in Python)."
        )
    return policy
