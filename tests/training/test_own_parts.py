"""The manual's own algorithm, objective, edges and method do what it says."""

from pathlib import Path

import numpy as np
import pandas
import pytest
import torch
from torch_geometric.data import Batch

import fjsp_pyg
from fjsp_pyg.env import Env, EnvConfig
from fjsp_pyg.viz import draw_state
from tests.helpers import QUICK_TRAINING, ROOT, refusal

QUIET = ["wandb.mode=disabled", "trainer.progress=false"]
ENERGY = ["objective=energy.makespan_and_energy", "+arguments.energy.makespan_and_energy.price=1.0"]


@pytest.fixture(autouse=True)
def examples(fjsp, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs/examples")


def validation(folder, column):
    return pandas.read_csv(f"{folder}/metrics.csv")[column].dropna()


def test_reinforce_learns_and_logs_its_own_metrics():
    small = "data.jobs=5", "data.machines=3", "trainer.episodes=30", "algorithm.lr=5e-3", "algorithm.redraw_every=1"
    fjsp_pyg.train(
        ["algorithm.name=reinforce.Reinforce", "+algorithm.samples_per_shop=4", *small, *QUIET], folder="run"
    )
    makespans = validation("run", "validation_makespan")
    assert makespans.iloc[-1] < 0.95 * makespans.iloc[0]
    assert len(validation("run", "best_sample")) == 30


def test_an_own_algorithm_resumes_with_its_memory_and_refuses_a_wrong_key(fjsp):
    train = "train", "algorithm.name=tests.own_code.StandsStill", *QUICK_TRAINING, *QUIET, "hydra.run.dir=run"
    for episodes in (2, 3):
        assert fjsp(*train, "+algorithm.step=5", f"trainer.episodes={episodes}", "resume=true").status == 0
    assert validation("run", "count").tolist() == [5, 10, 15]
    assert fjsp(*train, "+algorithm.stepp=5").refused("Did you mean algorithm.step?")
    assert "algorithm.clip has no effect" in fjsp(*train[:-1], "algorithm.clip=0.1", "trainer.episodes=1").err


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["ppo", "group_ppo", "imitation"])
def test_an_own_objective_is_learned_picks_the_policy_and_is_evaluated(algorithm):
    from energy import makespan_and_energy, powered

    settings = "data.generator=energy.powered", "env.own_pair_features=[energy.energy_of_option]", "env.actions=active"
    small = "data.jobs=3", "data.machines=3", "data.validation_count=20", "trainer.episodes=10", "algorithm.lr=5e-3"
    own = {"ppo": ["algorithm.redraw_every=1"], "imitation": ["algorithm.moves=0", "algorithm.samples=8"]}
    overrides = [f"algorithm={algorithm}", *own.get(algorithm, []), *ENERGY, *settings, *small, *QUIET]
    policy = fjsp_pyg.train([*overrides, "trainer.validate_every=5", "algorithm.instances=12"], folder="run")
    costs = validation("run", "validation_cost")
    assert policy.training["best"]["validation_cost"] == pytest.approx(costs.min())
    assert costs.min() < 0.97 * costs.iloc[0]
    methods = "methods=[policy,{method:policy,policy:run,samples:9}]"
    rows = fjsp_pyg.evaluate(
        [*ENERGY, "sets=[energy.powered:3x3]", "count=1", "policies=[run]", "allow_code=true", methods]
    )
    shop = powered(np.random.default_rng(0), 3, 3)
    greedy = makespan_and_energy(shop, fjsp_pyg.solve(shop, "policy", policy=policy), price=1.0)
    assert rows["cost"][1] <= rows["cost"][0] == pytest.approx(greedy)


def test_compiled_methods_decline_an_own_objective(fjsp):
    for method in ("search", "cpsat", "beam", "{method:spt,samples:9}"):
        assert fjsp("evaluate", *ENERGY, f"methods=[{method}]").refused("cannot minimise energy.")
    assert fjsp("train", *ENERGY, "algorithm=imitation").refused("algorithm.moves=0")
    assert fjsp("evaluate", *ENERGY, "count=1").refused('no number "power"')


def test_an_own_rewards_return_is_logged_and_can_pick_the_policy(fjsp):
    train = (
        "train",
        "env.reward=mine.idle_time",
        *QUICK_TRAINING,
        *QUIET,
        "trainer.episodes=4",
        "trainer.validate_every=1",
    )
    assert "trainer.select=return" in fjsp(*train).err
    assert "warning" not in fjsp(*train, "trainer.select=return", "algorithm.lr=0.02", "hydra.run.dir=run").err
    returns = validation("run", "validation_return")
    best = fjsp_pyg.load_policy("run/best.safetensors", allow_code=True).training["best"]
    assert (best["episode"], len(validation("run", "train_return"))) == (returns.idxmax(), 4)
    assert returns.nunique() > 1


def test_own_edges_follow_the_nodes_that_a_state_shows_and_are_drawn():
    shops = [fjsp_pyg.generate("sd2", 3, 3), fjsp_pyg.generate("sd2", 4, 2)]
    env = Env(shops, EnvConfig(window=1, own_edges=["tests.own_code.first_choice"]))
    env.step([0, 0])
    batch, edge_type = env.state, ("operation", "first_choice", "machine")
    assert torch.equal(Batch.from_data_list(batch.to_data_list())[edge_type].edge_index, batch[edge_type].edge_index)
    for shop, state in zip(shops, batch.to_data_list()):
        operation, machine = state[edge_type].edge_index
        first = shop.option_ptr[state["operation"].id]
        assert operation.tolist() == list(range(shop.num_jobs))
        assert state["machine"].id[machine].tolist() == shop.option_machine[first].tolist()
        assert state[edge_type].edge_attr[:, 0].tolist() == shop.option_time[first].tolist()
    (matrix,) = (ax for ax in draw_state(env).axes if "first_choice" in ax.get_title("left"))
    assert len(matrix.texts) == 3


def returns_a_table(shop, time_limit):
    plan = fjsp_pyg.solve(shop, "spt").to_dataframe()
    return plan.assign(start=plan["start"] + time_limit, end=plan["end"] + time_limit)


def cheats(shop):
    plan = fjsp_pyg.solve(shop, "spt").to_dataframe()
    return plan.assign(start=0, end=plan["end"] - plan["start"])


def test_an_own_methods_plan_is_taken_as_it_is_and_checked(fjsp):
    Path("own_methods.py").write_text(Path(__file__).read_text())
    shop = fjsp_pyg.generate("sd2", 4, 3)
    delayed = fjsp_pyg.solve(shop, "own_methods.returns_a_table", time_limit=7)
    assert (delayed.makespan, delayed.method) == (
        fjsp_pyg.solve(shop, "spt").makespan + 7,
        "own_methods.returns_a_table",
    )
    assert "own_methods.cheats gave a plan" in refusal(fjsp_pyg.solve, shop, "own_methods.cheats")
    assert fjsp("evaluate", "methods=[own_methods.cheats]", "count=1").refused("cannot be used")
    with pytest.warns(fjsp_pyg.InputWarning, match="time_limit=1 has no effect"):
        again = fjsp_pyg.solve(shop, "rules.noisy_spt", from_plan=delayed, now=60, time_limit=1)
    assert fjsp_pyg.check(shop, again) == []
    assert (again.start == delayed.start)[delayed.start < 60].all()
