"""Opening policy files."""

import contextlib
import dataclasses
import functools
from pathlib import Path

import numpy as np

from fjsp_pyg.env.features.config import EnvConfig
from fjsp_pyg.env.features.shortlist import LARGE_OPERATIONS, has_local_states
from fjsp_pyg.errors import InputError
from fjsp_pyg.fast.checked import edited_digest
from fjsp_pyg.formats.files import PathName, as_path
from fjsp_pyg.formats.tensors import load_tensors
from fjsp_pyg.nn.config import ModelConfig
from fjsp_pyg.policy.policy import POLICY_VERSION, Policy
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.user_code import find, is_import_path
from fjsp_pyg.user_sources import changed_since

BUNDLED_FOLDER = Path(__file__).parent / "bundled"
_MOST_JOB_SHOP_MACHINES = 28  # as in its training; with more, `job_shop` can be well behind `default`
_MOST_FORECAST_OPERATIONS = 10_000
_FORECAST_SECONDS = 4e-8  # roughly, for each step and each operation that is waiting


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED_FOLDER.glob("*.safetensors"))


def _has_time_to_forecast(shop: InstanceData, time_limit: float | None) -> bool:
    """Each step of `floor` forecasts the whole backlog. A pass that is cut short loses more than `plant` would."""
    backlog = np.count_nonzero(shop.job_ready[shop.operation_job] == shop.job_ready.min())
    seconds = _FORECAST_SECONDS * backlog * shop.num_operations
    is_short = time_limit is not None and time_limit < seconds and shop.num_operations > LARGE_OPERATIONS
    return shop.num_operations <= _MOST_FORECAST_OPERATIONS and not is_short


def _is_classic_job_shop(shop: InstanceData) -> bool:
    """Whether each operation has one machine, and no job comes back to a machine."""
    if len(shop.option_machine) != shop.num_operations:
        return False
    visits = set(zip(shop.operation_job.tolist(), shop.option_machine.tolist()))
    return len(visits) == shop.num_operations


def default_policy(problem: Problem, time_limit: float | None = None) -> str:
    """The one that did best on generated shops of its kind."""
    shop = problem.instance
    if problem.objective != "makespan" and _has_time_to_forecast(shop, time_limit):
        return "floor"
    if problem.objective != "makespan" or shop.has_breaks or shop.changeovers is not None or shop.has_needs:
        return "plant"
    # A large shop's states show the jobs of one machine, so there is nothing to decide at once.
    if has_local_states(shop):
        return "sequential"
    is_familiar = problem.is_plain and shop.num_machines <= _MOST_JOB_SHOP_MACHINES
    return "job_shop" if is_familiar and _is_classic_job_shop(shop) else "default"


def load_policy(policy: PathName = "default", *, allow_code: bool = False, allow_changed_code: bool = False) -> Policy:
    """Open a policy. Nothing is unpickled.

    Args:
        policy: A bundled name, a `.safetensors` policy file, or a `.pth` file of the DANIEL authors.
            Their published ones are fetched by name, such as `authors-sd1-10x5`.
        allow_code: Let it import layers, features or a reward from outside the library.
        allow_changed_code: Go ahead although that code is no longer what it was trained with.

    Returns:
        The policy.

    Raises:
        InputError: If the file is missing or damaged, or needs code that is not allowed or has changed.
    """
    if isinstance(policy, str) and policy in bundled_names():
        return _load_bundled(policy)
    path = as_path(policy)
    if not path.suffix and not path.exists():
        return _load_published(str(policy))
    if path.suffix.lower() in (".pth", ".pt"):
        from fjsp_pyg.policy.daniel_weights import load_daniel_weights

        return load_daniel_weights(path)
    loaded = _load_file(path, str(path), allow_code)
    if not allow_changed_code and (changed := changed_code(loaded)):
        raise InputError(
            f"{path}: was trained with another version of {changed[0]}, which its run keeps under `code`. To go "
            "ahead, pass --allow-changed-code (allow=[changed_code] in a config, allow_changed_code=True in Python)."
        )
    return loaded


def changed_code(policy: Policy) -> list[str]:
    """What it was trained with, and would now run without."""
    recorded = policy.training.get("code")
    changed = changed_since(recorded, _run_when_planning(policy)) if recorded else []
    if policy.training.get("layers") not in (None, edited_digest()):
        changed.append("fjsp_pyg/nn")
    if policy.training.get("altered"):
        changed.append("its network, through a hook or a changed part in its algorithm")
    return changed


def _run_when_planning(policy: Policy) -> list[str]:
    """A reward is left out unless it can be imported, since planning does not need it."""
    paths = [*policy.model.foreign_layers, *policy.env.own_code]
    if is_import_path(policy.env.reward):
        with contextlib.suppress(InputError):
            find(policy.env.reward, "reward")
            paths.append(policy.env.reward)
    return paths


def _load_published(name: str) -> Policy:
    from fjsp_pyg.formats.benchmarks import published_weights, weight_names

    if name not in weight_names():
        raise InputError(
            f"{name}: is neither a file nor a bundled policy ({', '.join(bundled_names())}), nor the DANIEL authors' "
            f"weights ({', '.join(weight_names())})."
        )
    return dataclasses.replace(load_policy(published_weights(name)), name=name)


@functools.cache
def _load_bundled(name: str) -> Policy:
    return _load_file(BUNDLED_FOLDER / f"{name}.safetensors", name, allow_code=False)


def _load_file(path: Path, name: str, allow_code: bool) -> Policy:
    weights, fields = load_tensors(path, "policy", POLICY_VERSION)
    for weight in weights.values():
        weight.flags.writeable = False  # the compiled rollout keeps its own copy, which an edit would not reach
    try:
        model = ModelConfig(**fields["model"])
        env = EnvConfig(**fields["env"])
        policy = Policy(model, env, weights, dict(fields["training"]), fields["temperature"], name)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: is damaged: {error}") from None
    if policy.foreign_code and not allow_code:
        raise InputError(
            f"{path}: needs to import {policy.foreign_code[0]}, which runs code from outside fjsp-pyg. "
            "If you trust it, pass --allow-code (allow_code=true in a config, allow_code=True in Python)."
        )
    return policy
