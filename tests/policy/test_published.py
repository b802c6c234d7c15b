"""Against the DANIEL authors' traces, weights and results."""

import functools
import json
from statistics import fmean

import numpy as np
import pytest
import torch

from fjsp_pyg import load_policy, read, solve
from fjsp_pyg.env import ACTION, COMPETITION, Env

instance_at = functools.cache(read)


def mean_makespan(rows, method="policy", **options):
    return fmean(solve(instance_at(row["path"]), method, threads=1, **options).makespan for row in rows)


def column_mean(rows, column):
    return fmean(float(row[column]) for row in rows)


@pytest.mark.parametrize("name", ["tiny", "mk01"])
def test_features_probabilities_values_and_rewards_match_the_trace(shared, name):
    trace = json.loads((shared / f"reference/trace_{name}.json").read_text())
    shop, policy = read(shared / trace["instance"]), load_policy(shared / trace["weights"])
    env, network = Env(shop), policy.network()
    close = functools.partial(np.testing.assert_allclose, atol=1e-4, rtol=0)
    for step in trace["steps"]:
        state = env.state
        with torch.no_grad():
            output = network(state)
        jobs, machines = state["operation"].job + 1, state["machine"].id + 1
        pairs = [(jobs[o].item(), machines[k].item()) for o, k in state[ACTION].edge_index.T]
        assert pairs == [(pair["job"], pair["machine"]) for pair in step["pairs"]]
        rivals = {(each["machine"], rival) for each in step["machines"] for rival in each["rivals"]}
        assert set(map(tuple, machines[state[COMPETITION].edge_index].T.tolist())) == rivals
        close(state["operation"].x, [each["x"] for each in step["operations"]])
        close(state["machine"].x, [each["x"] for each in step["machines"]])
        close(state[ACTION].edge_attr, [each["x"] for each in step["pairs"]])
        close(output.log_probability.exp(), [each["probability"] for each in step["pairs"]])
        close(output.value, step["value"])
        close(env.step(pairs.index((step["action"]["job"], step["action"]["machine"]))), step["reward"])
    traced, compiled = env.schedule(), solve(shop, "policy", policy=policy)
    assert traced.makespan == trace["makespan"]
    assert (compiled.start.tolist(), compiled.machine.tolist()) == (traced.start.tolist(), traced.machine.tolist())


@pytest.mark.slow
def test_the_authors_weights_give_the_authors_results(shared, published):
    equal = []
    assert len(published) == 16
    for name, rows in published.items():
        policy = load_policy(shared / "daniel/trained_network" / rows[0]["weights"])
        makespans = [mean_makespan([row], policy=policy) for row in rows]
        assert fmean(makespans) == pytest.approx(column_mean(rows, "daniel_greedy"), rel=0.01), name
        equal += [
            ours == float(row["daniel_greedy_exact"])
            for ours, row in zip(makespans, rows)
            if row["daniel_greedy_exact"]
        ]
    assert fmean(equal) >= 0.97


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["fifo", "mopnr", "spt", "mwkr"])
def test_the_rules_give_the_papers_means(published, rule):
    for name, rows in published.items():
        ours = fmean(mean_makespan(rows, rule, seed=seed) for seed in range(200 // len(rows)))
        assert ours == pytest.approx(column_mean(rows, rule), rel=0.015), name


@pytest.mark.parametrize(("policy", "name"), [("daniel-sd1", "SD1/10x5"), ("daniel-sd2", "SD2/10x5+mix")])
def test_our_policies_of_the_papers_recipe_are_within_two_percent_of_the_paper(published, policy, name):
    assert mean_makespan(published[name], policy=policy) <= 1.02 * column_mean(published[name], "daniel_greedy")


@pytest.mark.slow
def test_our_hgnn_is_within_three_percent_of_the_papers(published):
    rows = published["SD1/10x5"]
    assert mean_makespan(rows, policy="hgnn-sd1") <= 1.03 * column_mean(rows, "hgnn_greedy")


@pytest.mark.slow
def test_the_default_policy_beats_daniel_on_every_set(published):
    for name, rows in published.items():
        assert mean_makespan(rows) < column_mean(rows, "daniel_greedy"), name
