"""No override may do nothing in silence: that is how an ablation comes to show that a part does not matter."""

import contextlib
import copy
import functools
import itertools
import tempfile
import warnings
from pathlib import Path

import pandas
import pytest
from omegaconf import OmegaConf

from fjsp_pyg import InputError, generate
from fjsp_pyg.experiments.hydra_app import CONF, compose
from fjsp_pyg.experiments.job import Job
from fjsp_pyg.experiments.training_job import run_training

# These say how a run is carried out, and are meant to leave its result alone.
MANNER = {"device", "resume", "allow", "allow_code", "provenance"}
MANNER |= {"trainer.threads", "trainer.progress"}
# These are tried in tests of their own, since two episodes may show no difference.
ELSEWHERE = {"trainer.select", "arguments", "transfer", "pretrain.share"}
# These are refused or idle in every experiment unless another key changes too. They have tests of their own.
NEEDS_ANOTHER = {"env.own_edges", "env.may_use", "model.critic"}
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
    "algorithm.moves": [1],
    "algorithm.samples": [30],
    "algorithm.teacher": ["daniel-sd1"],
    "pretrain.teacher": ["daniel-sd1"],
    "pretrain.samples": [30],
    "pretrain.moves": [300],
    "pretrain.instances": [2],
    "pretrain.minibatch": [1000],
    "pretrain.keep": [0.05],
    "pretrain.lr": [0.05],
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
    "env.machine_features": [["free"], ["slack"]],
    "env.pair_features": [["time"]],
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
EXPERIMENTS += ["algorithm=imitation"]
ABLATIONS = [
    "model/operation_layer=none",
    "model/machine_layer=none",
    "model.depth=1",
    "model=hgnn",
]


@functools.cache
def small(override):
    """The experiment's config, with shops and episodes that take a moment."""
    is_fine_tuning = override in ("experiment=finetune", "experiment=specialise")
    data = ["data.path=shops"] if is_fine_tuning else ["data.jobs=[4,6]", "data.machines=[3,4]"]
    brief = "data.validation_count=2", "trainer.episodes=2", "algorithm.instances=4", "algorithm.minibatch=8"
    config = compose("train", [override, *data, *brief, "wandb.mode=disabled", "trainer.progress=false"]).config
    if config["algorithm"].get("moves"):
        config["algorithm"]["moves"] = 30
    if pretrain := config.get("pretrain"):
        pretrain.update(moves=min(pretrain["moves"], 30), instances=4, minibatch=8, share=0.3)
        config["trainer"]["episodes"] = 3  # so that two are left for the algorithm
    config["dynamic"]["share"] = 1.0  # or none of so few shops might have a live day
    return config


def keys_of(config):
    for name, section in config.items():
        if name in ("data", "dynamic", "algorithm", "pretrain", "model", "env", "trainer"):
            yield from (f"{name}.{key}" for key in section or ())
        elif name != "wandb":
            yield name


def context(key, config):
    """All that may decide whether the key matters. Of the experiments that share it, one stands for the rest."""
    algorithm, model, env, data = (config[name] for name in ("algorithm", "model", "env", "data"))
    layers = tuple(model.get(name, {}).get("_target_") for name in ("operation_layer", "machine_layer"))
    network = model["architecture"], layers, model["depth"] == 1, model.get("exchange")
    learning = algorithm["name"], env["dispatch"], config["objective"] == "makespan"
    kinds = data.get("kinds") or {}
    shops = bool(data.get("path")), any(weight and "stream" in kind for kind, weight in kinds.items())
    days = tuple(bool(config["dynamic"][name]) for name in ("late_jobs", "breakdowns", "spread"))
    if key in ("model.critic", "env.reward", "env.dispatch"):
        return learning, bool(config["init"]), model["architecture"]
    if key.startswith(("model.", "env.")):
        features = env["features"] if key in ("env.reach", "env.window", "env.actions", "env.max_jobs") else None
        return bool(config["init"]) or (network, features)
    by_section = {
        "algorithm": (learning, algorithm.get("advantage"), bool(algorithm.get("teacher"))),
        "pretrain": bool((config.get("pretrain") or {}).get("teacher")),
        "data": shops,
        "dynamic": days,
    }
    return by_section.get(key.partition(".")[0])


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    """What a researcher would see of a run with some keys changed, and all that it said."""
    root = tmp_path_factory.mktemp("keys")
    for folder, seed in itertools.product(("shops", "others"), range(10)):
        (root / folder).mkdir(exist_ok=True)
        generate("sd2", 5 + len(folder) % 2, 4, seed=seed).write(root / folder / f"{seed}.fjs")

    @functools.cache
    def run(override, *keys):
        config, overrides = copy.deepcopy(small(override)), [override]
        for key in keys:
            *sections, name = key.split(".")
            section = config[sections[0]] if sections else config
            section[name] = next(value for value in OTHER_VALUES[key] if value != section[name])
            overrides.append(f"{key}=other")
        folder = Path(tempfile.mkdtemp(dir=root))
        with contextlib.chdir(root), warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            policy = run_training(Job(config, overrides, folder, 1))
        metrics = pandas.read_csv(folder / "metrics.csv").drop(columns=["seconds", "steps_per_second"])
        return (metrics.to_csv(), policy.temperature), " ".join(str(each.message) for each in said)

    return run


@pytest.mark.slow
def test_every_key_of_every_experiment_is_tried():
    keys = {key for override in EXPERIMENTS for key in keys_of(small(override))}
    assert keys - MANNER - ELSEWHERE == OTHER_VALUES.keys()


@pytest.mark.slow
@pytest.mark.parametrize("override", EXPERIMENTS)
def test_every_experiment_trains(override, outcome):
    (metrics, _), _ = outcome(override)
    assert len(metrics.splitlines()) == 2 + small(override)["trainer"]["episodes"]  # with the header and the start


@pytest.mark.slow
@pytest.mark.parametrize("key", OTHER_VALUES)
def test_a_key_changes_some_run_and_is_named_wherever_it_does_not(key, outcome):
    by_context = {}
    for override in ["experiment=paper", *EXPERIMENTS, *ABLATIONS]:
        if key in keys_of(small(override)):
            by_context.setdefault(context(key, small(override)), override)
    changed, unnamed = [], {}
    for override in by_context.values():
        usual, _ = outcome(override)
        try:
            result, said = outcome(override, key)
        except InputError as error:
            result, said = usual, str(error)
        if result != usual:
            changed.append(override)
        elif key not in said:
            unnamed[override] = said
    assert unnamed == {}
    assert changed or key in NEEDS_ANOTHER


@pytest.mark.slow
def test_the_may_use_edges_change_a_run_together_with_the_exchange_that_reads_them(outcome):
    usual, _ = outcome("experiment=paper")
    assert outcome("experiment=paper", "env.may_use")[0] == usual
    assert outcome("experiment=paper", "env.may_use", "model.exchange")[0] != usual
    with pytest.raises(InputError, match=r"env\.may_use=true"):
        outcome("experiment=paper", "model.exchange")


@pytest.mark.slow
def test_ppo_needs_the_critic_and_trains_with_it(outcome):
    with pytest.raises(InputError, match=r"model\.critic"):
        outcome("model=relative")
    assert "value_loss" in outcome("model=relative", "model.critic")[0][0]


def test_the_data_and_the_size_that_a_command_chooses_replace_the_experiments(fjsp):
    data = compose("train", ["experiment=quick", "size=20x10", "data=sd2", "data.late=0.5"]).config["data"]
    assert (data["kinds"], data["jobs"], data["machines"], data["late"]) == ({"sd2": 1}, 20, 10, 0.5)
    own = compose("train", ["experiment=quick"]).config["data"]
    assert compose("train", ["experiment=quick", "data=wide"]).config["data"] == own
    brief = "trainer.episodes=1", "data.validation_count=1", "algorithm.instances=2", "wandb.mode=disabled"
    sweep = "-m", "experiment=default", "size=10x5,20x5", "data=sd1", "hydra.sweep.dir=sweep"
    assert fjsp("train", *sweep, *brief).status == 0
    stored = [OmegaConf.load(f"sweep/{job}/.hydra/config.yaml").data for job in (0, 1)]
    assert [(each.kinds, each.jobs) for each in stored] == [({"sd1": 1}, 10), ({"sd1": 1}, 20)]
