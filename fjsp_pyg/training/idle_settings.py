"""Settings that would change nothing. An ablation of one of them would wrongly show that it does not matter.

A test changes every key of every bundled experiment, and fails unless the run differs or a message here names the key.
"""

import dataclasses
from collections.abc import Collection, Iterator
from typing import Any

from fjsp_pyg.env.features.config import KINDS, EnvConfig
from fjsp_pyg.errors import InputError, refuse_unless, warn
from fjsp_pyg.nn.config import NO_MESSAGES, ModelConfig
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.shop.generators import has_stream
from fjsp_pyg.training.config import TrainConfig
from fjsp_pyg.training.data import DataConfig
from fjsp_pyg.training.group_ppo import GroupPPO
from fjsp_pyg.training.imitation import Imitation
from fjsp_pyg.training.ppo import PPO
from fjsp_pyg.user_code import is_import_path

Idle = Iterator[tuple[str, str]]  # keys, parted by spaces, and what makes them idle
_BLOCK_KEYS = "model.operation_layer model.machine_layer model.heads model.activation model.self_term model.exchange"
_ONLY_MORE_FEATURES = "priced", "contested", "routes"  # than the family `relative`
_USUAL_ALGORITHM = {"gae_lambda": 0.98, "haste": 0.0, "horizon": None}


def _idle_in_dual_attention(model: ModelConfig) -> Idle:
    if model.depth == 1:
        yield "model.width model.exchange", "model.depth=1"
    if model.operation_layer["_target_"] == NO_MESSAGES:
        yield "env.chain", "model/operation_layer=none"
    if model.machine_layer["_target_"] == NO_MESSAGES:
        yield "env.rivals", "model/machine_layer=none"
    if not (model.exchange or model.counts):
        yield "env.may_use", "model.exchange=false"
    reads_no_edges = model.machine_layer["_target_"].endswith(("NoMessages", "SAGEConv"))
    if reads_no_edges or not model.machine_layer.get("edge_dim", True):
        yield "env.competition", "a machine layer that does not read c_kq"


def _idle_in_network(model: ModelConfig) -> Idle:
    if model.architecture == "hgnn":
        yield f"{_BLOCK_KEYS} model.prior env.rivals env.competition env.pair_features env.own_pair_features", "HGNN"
    elif model.architecture == "dual_attention" and model.actor is None:  # an own head may read any part of the state
        yield from _idle_in_dual_attention(model)


def _idle_in_algorithm(config: TrainConfig, env: EnvConfig) -> Idle:
    algorithm = config.algorithm
    if isinstance(algorithm, GroupPPO | Imitation) and config.trainer.select != "return":
        if is_import_path(config.env.reward):
            raise InputError(f"env.reward={env.reward} needs algorithm=ppo: {algorithm.name} uses no reward.")
        yield "env.reward", f"algorithm={algorithm.name}, which uses no reward"
    elif config.own_objective and not is_import_path(env.reward):
        yield "env.reward", "an objective of your own, which is paid at the end"
    if isinstance(algorithm, PPO) and algorithm.advantage == "returns":
        yield "algorithm.gae_lambda", "algorithm.advantage=returns"
    if set(config.objectives) == {"makespan"}:
        yield "algorithm.horizon", "an objective that is no bundled sum over the jobs"
    if env.dispatch == "one":
        # Under `many`, its own plans still teach a policy to take in one pass what it took in several.
        if any(each.copies_itself for each in config.imitations):
            section = "algorithm" if config.imitations[-1] is algorithm else "pretrain"
            raise InputError(f"With {section}.moves=0 the policy would only copy itself. Set samples or a teacher.")
        yield "algorithm.haste", "env.dispatch=one"


def _idle_in_data(data: DataConfig) -> Idle:
    if data.path:
        yield "data.jobs data.machines data.max_size data.late", "shops of your own"
    elif data.generator:
        yield "data.late", "shops of your own"
    if data.generator or not any(weight and has_stream(kind) for kind, weight in (data.kinds or {}).items()):
        yield "data.stream_length", "no generated stream of orders"
    if data.validation_path:
        yield "data.validation_count", "data.validation_path"


def _idle_if_stated(config: TrainConfig, env: EnvConfig) -> Idle:
    """Bundled configs may leave these at any value, so only an override of one misleads."""
    algorithm, data = config.algorithm, config.data
    if isinstance(algorithm, GroupPPO | Imitation):
        yield "model.critic", f"algorithm={algorithm.name}, which trains no critic"
    relative = EnvConfig("relative")
    adds_none = all({*getattr(env, f"{kind}_features")} <= {*relative.available(kind)} for kind in KINDS)
    if env.features in _ONLY_MORE_FEATURES and adds_none:
        yield "env.features", "lists of features that name none of that family's own"
    if not config.dynamic:
        yield "dynamic.share", "days that nothing disturbs"
    if data.generator:
        yield "data.kinds", "data.generator"
    elif not data.path:
        jobs = data.span("jobs")[1]
        machines = data.span("machines")[1]
        for key, limit, most in (
            ("data.max_size", data.max_size, jobs * machines),
            ("env.max_jobs", env.max_jobs, jobs * data.stream_length),
            ("env.max_options", env.max_options, machines),
        ):
            if limit is not None and limit >= most:
                yield key, "training shops that are this small"


def _unusual(config: TrainConfig) -> Iterator[str]:
    """Keys that a config file, such as a user's experiment, must have set."""
    is_hgnn = config.model.architecture == "hgnn"
    usual: dict[str, Any] = {
        "model": ModelConfig(),
        "env": EnvConfig("hgnn", reward="mean_bound", rivals="actions", may_use=True) if is_hgnn else EnvConfig(),
        "data": DataConfig(path="-", validation_count=config.data.validation_count),
    }
    for name, section in usual.items():
        yield from _differences(name, getattr(config, name), section)
    for key, value in _USUAL_ALGORITHM.items():
        if getattr(config.algorithm, key, value) != value:
            yield f"algorithm.{key}"


def _differences(name: str, section: Any, other: Any) -> list[str]:
    fields = (field.name for field in dataclasses.fields(section))
    return [f"{name}.{field}" for field in fields if getattr(section, field) != getattr(other, field)]


def _no_effect(keys: Collection[str], cause: str) -> str:
    return f"{', '.join(keys)} {'have' if len(keys) > 1 else 'has'} no effect with {cause}."


def _say(keys: Collection[str], cause: str) -> None:
    if keys:
        warn(_no_effect(keys, cause))


def refuse_unread(config: TrainConfig, keys: Collection[str], cause: str) -> None:
    if keys:
        refuse_unless("unread_settings", config.allow, _no_effect(keys, cause))


def judge_idle_settings(config: TrainConfig, start: Policy | None, stated: Collection[str]) -> None:
    """`stated` are the keys that the command names.

    One that is idle only beside another is a warning, since a sweep's grid may hold such corners. Its tables mark them.
    """
    env = (start or config).env
    chosen = {*stated, *_unusual(config)}
    idle = [*_idle_in_algorithm(config, env), *_idle_in_data(config.data)]
    if start is None:
        idle += _idle_in_network(config.model)
    for name, usual in (("model", ModelConfig()), ("env", EnvConfig())) if start else ():
        if getattr(config, name) != usual:
            differences = _differences(name, getattr(config, name), getattr(start, name))
            refuse_unread(config, differences, "init, which brings its own unless transfer=true")
    for keys, cause in idle:
        _say([key for key in keys.split() if key in chosen], cause)
    for keys, cause in _idle_if_stated(config, env):
        _say([key for key in keys.split() if key in stated], cause)
    picks_by_cost = config.trainer.select in ("makespan", "cost") and "trainer.select" not in stated
    if is_import_path(env.reward) and picks_by_cost and not config.own_objective:
        warn(
            f"The {config.measure} picks the best policy, and not the reward {env.reward}. If that reward is your aim, "
            f"set trainer.select=return. If it only shapes learning, say so with trainer.select={config.measure}."
        )
