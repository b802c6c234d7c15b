"""Settings that would change nothing. An ablation of one of them would wrongly show that it does not matter."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from fjsp_pyg.errors import InputError, warn
from fjsp_pyg.features.config import EnvConfig
from fjsp_pyg.inference.config import ModelConfig
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.training.config import TrainConfig
from fjsp_pyg.training.data import DataConfig
from fjsp_pyg.training.ppo import PPO
from fjsp_pyg.user_code import is_import_path

_DUAL_ATTENTION_FIELDS = ("operation_layer", "machine_layer", "heads", "activation", "self_term", "exchange")


def _changed(prefix: str, section: Any, usual: Any, *fields: str) -> list[str]:
    fields = fields or tuple(field.name for field in dataclasses.fields(section))
    return [f"{prefix}.{field}" for field in fields if getattr(section, field) != getattr(usual, field)]


def _idle_in_network(config: TrainConfig) -> Iterator[tuple[list[str], str]]:
    model, env, usual = config.model, config.env, ModelConfig()
    is_hgnn = model.architecture == "hgnn"
    usual_env = EnvConfig("hgnn", reward="mean_bound", rivals="actions", may_use=True) if is_hgnn else EnvConfig()
    if not isinstance(config.algorithm, PPO):
        if is_import_path(env.reward):
            raise InputError(f"env.reward={env.reward} needs algorithm=ppo: {config.algorithm.name} uses no reward.")
        yield _changed("env", env, usual_env, "reward"), f"algorithm={config.algorithm.name}, which uses no reward"
    if is_hgnn:
        keys = _changed("model", model, usual, *_DUAL_ATTENTION_FIELDS, "prior")
        yield keys + _changed("env", env, usual_env, "rivals", "competition", "own_pair_features"), "HGNN"
    elif model.architecture != "dual_attention":
        yield _changed("model", model, usual, "operation_layer", "machine_layer"), "an encoder of your own"
    else:
        if model.depth == 1:
            yield _changed("model", model, usual, "width", "exchange"), "model.depth=1"
        if not model.exchange:
            yield _changed("env", env, usual_env, "may_use"), "model.exchange=false"
        if model.machine_layer["_target_"].endswith(("NoMessages", "SAGEConv")) or "edge_dim" in model.machine_layer:
            yield _changed("env", env, usual_env, "competition"), "a machine layer that does not read c_kq"


def _idle(config: TrainConfig, start: Policy | None) -> Iterator[tuple[list[str], str]]:
    if start is None:
        yield from _idle_in_network(config)
    else:
        for name, usual in (("model", ModelConfig()), ("env", EnvConfig())):
            section = getattr(config, name)
            yield _changed(name, section, getattr(start, name)) * (section != usual), "init, which brings its own"
    algorithm, data = config.algorithm, config.data
    if isinstance(algorithm, PPO) and algorithm.advantage == "returns" and algorithm.gae_lambda != 0.98:
        yield ["algorithm.gae_lambda"], "algorithm.advantage=returns"
    usual_data = DataConfig(path="-")
    if data.path or data.generator:
        fields = ("late",) if data.generator else ("jobs", "machines", "late")
        yield _changed("data", data, usual_data, *fields), "shops of your own"


def warn_of_idle_settings(config: TrainConfig, start: Policy | None) -> None:
    if config.trainer.expects_init and start is None:
        warn("This experiment is a later stage, but without init=POLICY it starts from random weights.")
    for keys, cause in _idle(config, start):
        if keys:
            warn(f"{', '.join(keys)} {'have' if len(keys) > 1 else 'has'} no effect with {cause}.")
