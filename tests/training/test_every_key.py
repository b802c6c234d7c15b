"""No override may do nothing in silence: that is how an ablation comes to show that a part does not matter."""

import copy
import itertools
import warnings

import pandas
import pytest
from omegaconf import OmegaConf

from fjsp_pyg import InputError, generate
from fjsp_pyg.experiments.hydra_app import CONF, compose
from fjsp_pyg.experiments.job import Job
from fjsp_pyg.experiments.training_job import run_training

# These say how a run is carried out, and are meant to leave its result alone.
MANNER = {"device", "resume", "allow_code", "trainer.threads", "trainer.progress", "trainer.expects_init"}
# These are tried in tests of their own, since two episodes may show no difference.
ELSEWHERE = {"trainer.select", "arguments"}
NO_MESSAGES, SAGE = {"_target_": "fjsp_pyg.nn.NoMessages"}, {"_target_": "torch_geometric.nn.SAGEConv"}
# The first value that differs from the experiment's is tried. A new key fails the test until it is listed.
OTHER_VALUES = {
    "seed": [1, 2],
    "objective": ["flow_time"],
    "init": ["daniel-sd1"],
    "trainer.episodes": [1],
    "trainer.validate_every": [1],
    "trainer.temperature": [7.0],
    "data.kinds": [{"stages": 1}],
    "data.jobs": [3],
    "data.machines": [2],
    "data.max_size": [12],
    "data.stream_length": [9],
    "data.late": [1.0],
    "data.path": ["others"],
    "data.validation_path": ["others"],
    "data.validation_count": [1],
    "data.generator": ["tests.own_code.one_machine"],
    "dynamic.late_jobs": [0.9],
    "dynamic.breakdowns": [9],
    "dynamic.spread": [0.9],
    "dynamic.times": ["tests.own_code.twice_or_half"],
    "dynamic.share": [1.0, 0.1],
    "algorithm.name": ["tests.own_code.StandsStill"],
    "algorithm.instances": [2],
    "algorithm.redraw_every": [1, 2],
    "algorithm.epochs": [2],
    "algorithm.minibatch": [1000],
    "algorithm.optimiser": ["adam", "soap"],
    "algorithm.lr": [0.05],
    "algorithm.lr_schedule": ["constant", "linear"],
    "algorithm.max_grad_norm": [1e-9],
    "algorithm.advantage": ["gae", "returns"],
    "algorithm.gamma": [0.5],
    "algorithm.gae_lambda": [0.5],
    "algorithm.clip": [1e-9],
    "algorithm.value_weight": [3.0],
    "algorithm.entropy_weight": [3.0],
    "algorithm.rollouts": [3],
    "algorithm.temperature": [9.0],
    "algorithm.fork": [0.0, 1.0],
    "algorithm.keep": [0.05],
    "algorithm.haste": [3.0],
    "algorithm.horizon": [0.5],
    "algorithm.moves": [0, 30],
    "algorithm.samples": [30],
    "algorithm.teacher": ["daniel-sd1"],
    "model.architecture": ["tests.own_code.Flat"],
    "model.operation_layer": [NO_MESSAGES, SAGE],
    "model.machine_layer": [NO_MESSAGES, SAGE],
    "model.depth": [1, 2],
    "model.heads": [2],
    "model.width": [5],
    "model.out_width": [5],
    "model.activation": ["tanh"],
    "model.self_term": [True, False],
    "model.exchange": [True, False],
    "model.pooling": ["max"],
    "model.head_widths": [[5, 5]],
    "model.head_activation": ["elu"],
    "model.action_context": [True, False],
    "model.prior": [{"time": 1.0}],
    "model.critic": [True, False],
    "model.actor": ["tests.own_code.LinearHead"],
    "env.features": ["relative", "priced"],
    "env.operation_features": [["least_time"], ["scheduled"]],
    "env.machine_features": [["free"]],
    "env.pair_features": [["excess"]],
    "env.without": [["machine.free"]],
    "env.actions": ["non_delay", "active"],
    "env.dispatch": ["one", "many"],
    "env.reach": [30.0],
    "env.reward": ["makespan"],
    "env.window": [1],
    "env.chain": ["both", "successor"],
    "env.rivals": ["unscheduled", "actions"],
    "env.competition": ["eligible", "actions"],
    "env.may_use": [True, False],
    "env.max_jobs": [1],
    "env.max_options": [1],
    "env.own_operation_features": [["tests.own_code.unscheduled"]],
    "env.own_machine_features": [["tests.own_code.machine_free"]],
    "env.own_pair_features": [["tests.own_code.option_time"]],
    "env.own_edges": [["tests.own_code.first_choice"]],
}
EXPERIMENTS = [f"experiment={path.stem}" for path in sorted((CONF / "experiment").glob("*.yaml"))]
ABLATIONS = ["model/operation_layer=none", "model/machine_layer=none", "model.depth=1", "model=hgnn"]


def small(override):
    """The experiment's config, with shops and episodes that take a moment."""
    is_fine_tuning = override in ("experiment=finetune", "experiment=specialise")
    data = ["data.path=shops"] if is_fine_tuning else ["data.jobs=[4,6]", "data.machines=[3,4]"]
    brief = "data.validation_count=2", "trainer.episodes=2", "algorithm.instances=4", "algorithm.minibatch=8"
    config = compose("train", [override, *data, *brief, "wandb.mode=disabled", "trainer.progress=false"]).config
    if config["algorithm"].get("moves"):
        config["algorithm"]["moves"] = 30
    config["dynamic"]["share"] = 1.0  # or none of so few shops might have a live day
    return config


def keys_of(config):
    for name, section in config.items():
        if name in ("data", "dynamic", "algorithm", "model", "env", "trainer"):
            yield from (f"{name}.{key}" for key in section)
        elif name != "wandb":
            yield name


def outcome(config, overrides, folder):
    """What a researcher would see of the run, and all that it said."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        policy = run_training(Job(config, overrides, folder, 1))
    metrics = pandas.read_csv(folder / "metrics.csv").drop(columns=["seconds", "steps_per_second"])
    return (metrics.to_csv(), policy.temperature), " ".join(str(each.message) for each in said)


@pytest.mark.slow
@pytest.mark.parametrize("override", EXPERIMENTS + ABLATIONS)
def test_changing_any_key_changes_the_run_or_is_named_in_a_message(override, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder, seed in itertools.product(("shops", "others"), range(10)):
        (tmp_path / folder).mkdir(exist_ok=True)
        generate("sd2", 5 + len(folder) % 2, 4, seed=seed).write(tmp_path / folder / f"{seed}.fjs")
    base, silent = small(override), []
    usual, _ = outcome(base, [override], tmp_path / "usual")
    for key in sorted(set(keys_of(base)) - MANNER - ELSEWHERE):
        *sections, name = key.split(".")
        config = copy.deepcopy(base)
        section = config[sections[0]] if sections else config
        section[name] = next(value for value in OTHER_VALUES[key] if value != section[name])
        try:
            result, said = outcome(config, [override, f"{key}=other"], tmp_path / key)
        except InputError:
            continue  # a refusal misleads nobody
        if result == usual and key not in said:
            silent.append(key)
    assert silent == []


def test_the_data_and_the_size_that_a_command_chooses_replace_the_experiments(fjsp):
    data = compose("train", ["experiment=practise", "size=20x10", "data=sd2", "data.late=0.5"]).config["data"]
    assert (data["kinds"], data["jobs"], data["machines"], data["late"]) == ({"sd2": 1}, 20, 10, 0.5)
    own = compose("train", ["experiment=practise"]).config["data"]
    assert compose("train", ["experiment=practise", "data=mix"]).config["data"] == own
    brief = "trainer.episodes=1", "data.validation_count=1", "algorithm.instances=2", "wandb.mode=disabled"
    sweep = "-m", "experiment=many_practise", "size=10x5,20x5", "data=sd1", "hydra.sweep.dir=sweep"
    assert fjsp("train", *sweep, *brief).status == 0
    stored = [OmegaConf.load(f"sweep/{job}/.hydra/config.yaml").data for job in (0, 1)]
    assert [(each.kinds, each.jobs) for each in stored] == [({"sd1": 1}, 10), ({"sd1": 1}, 20)]
