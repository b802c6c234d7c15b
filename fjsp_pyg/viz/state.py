"""One step of an episode: both graphs, the partial Gantt chart, and what a policy makes of them."""

import numpy as np
import torch
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from torch_geometric.data import Batch

from fjsp_pyg.env.batched import Env
from fjsp_pyg.env.view import ACTION, BUNDLED_EDGE_TYPES, SERVES
from fjsp_pyg.errors import InputError, require_choice, require_integer
from fjsp_pyg.nn.choice import Choice
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.shop.bounds import lower_bound
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.viz.chances import chances_of
from fjsp_pyg.viz.figures import job_colour, new_figure, shortened, user_text
from fjsp_pyg.viz.gantt import draw_bars, draw_breaks, draw_moment
from fjsp_pyg.viz.graphs import ATTENTION_COLOUR, draw_chain, draw_competition, draw_edges
from fjsp_pyg.viz.marks import Bars, lanes_of

_MOST_ACTIONS = 12
_WAITING_COLOUR = "#cccccc"


def _draw_partial_plan(ax: Axes, env: Env, index: int) -> None:
    problem = env.problems[index]
    instance = env.instances[index]
    (placed, now) = env.placed(index)
    done = np.flatnonzero(placed["option"] >= 0)
    start, end = (placed[field][done] * problem.resolution for field in ("start", "end"))
    span = max(lower_bound(Problem(instance)), end.max(initial=0))
    spans = np.stack([instance.option_machine[placed["option"][done]], start, end], 1)
    draw_bars(ax, instance, Bars(done, spans, spans, lanes_of(instance, spans)), instance.machine_names, span)
    draw_breaks(ax, instance, int(span))
    draw_moment(ax, instance, now * problem.resolution)
    clock = instance.moment(now * problem.resolution)
    ax.set_title(
        f"{len(done)} of {len(placed)} operations scheduled. The clock is at {clock}.", loc="left", fontsize=10
    )


def _action_names(instance: InstanceData, options: np.ndarray) -> tuple[list[str], list[str]]:
    """Each option's job and machine."""
    jobs = instance.operation_job[instance.option_operation[options]]
    machines = instance.option_machine[options]
    return (
        [shortened(instance.job_names[job], 14) for job in jobs],
        [shortened(instance.machine_names[machine], 14) for machine in machines],
    )


def _draw_chances(ax: Axes, names: list[str], chances: np.ndarray, colours: list[str], title: str) -> None:
    bars = ax.barh(range(len(names)), chances, color=colours)
    ax.bar_label(bars, fmt="%.2f", padding=2, fontsize=8)
    ax.set_yticks(range(len(names)), names, fontsize=8, **user_text())
    ax.set(xlim=(0, 1.12), ylim=(max(len(names), 6) - 0.4, -0.6), xlabel="Probability")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_title(title, loc="left", fontsize=10)


def _colours(instance: InstanceData, options: np.ndarray) -> list[str]:
    return [job_colour(job) for job in instance.operation_job[instance.option_operation[options]]]


def _draw_likeliest(ax: Axes, instance: InstanceData, choice: Choice) -> None:
    probability = chances_of(choice, choice.greedy().numpy()).actions
    likeliest = np.argsort(-probability, kind="stable")[:_MOST_ACTIONS]
    options = choice.states[ACTION].option.numpy()[likeliest]
    names = [f"job {job} on {machine}" for job, machine in zip(*_action_names(instance, options))]
    title = f"The {len(names)} likeliest of {len(probability)} actions"
    _draw_chances(ax, names, probability[likeliest], _colours(instance, options), title)


def _draw_turns(ax: Axes, instance: InstanceData, choice: Choice) -> None:
    """What each machine does in the greedy choice, and how likely that is when its turn comes."""
    taken = choice.greedy()
    actions = choice.states[ACTION]
    probability, waiting, turn, _ = chances_of(choice, taken.numpy())
    options = actions.option.numpy()
    (jobs, machines) = _action_names(instance, options)
    job_colours = _colours(instance, options)
    rows = []
    for own in (np.flatnonzero(turn == number) for number in range(min(turn.max() + 1, _MOST_ACTIONS))):
        if len(edges := own[taken.numpy()[own]]):
            rows.append(
                (f"{machines[edges[0]]} takes job {jobs[edges[0]]}", probability[edges[0]], job_colours[edges[0]])
            )
        else:
            rows.append((f"{machines[own[0]]} waits", waiting[turn[own[0]]], _WAITING_COLOUR))
    names, chances, colours = map(list, zip(*rows))
    _draw_chances(ax, names, np.array(chances), colours, f"Turns: {len(rows)} of {turn.max() + 1}, in order")


def draw_state(
    env: Env,
    policy: Policy | None = None,
    *,
    index: int = 0,
    layer: int = 0,
    competition: str | None = None,
    edges: str | None = None,
) -> Figure:
    """Draw an environment's present state: both graphs and the partial plan.

    Args:
        env: The environment.
        policy: If given, the graphs show its attention, averaged over heads, and a fourth panel its probabilities.
            Where every machine decides, that panel says who takes what.
        index: Which of `env.instances`.
        layer: Whose attention to show, from 0.
        competition: An operation feature whose column of c_kq to show. By default, the policy's attention or,
            without a policy, how many operations c_kq sums.
        edges: The name of another edge type to show beside the two graphs. By default it is the first of your own, or
            else `serves`, from the people and tools.

    Returns:
        The figure.

    Raises:
        InputError: If the instance is finished, or the policy expects other features than the environment's.
    """
    instance = env.instances[index]
    state = env.state_of(index)
    names = env.config.names("operation")
    if competition is not None:
        require_choice("competition", competition, names)
    alpha: dict[str, np.ndarray] = {}
    edge_types = {edge_type[1]: edge_type for edge_type in state.edge_types}
    if edges is None:
        edges = next((each[1] for each in state.edge_types if each not in BUNDLED_EDGE_TYPES), None)
        edges = edges or (SERVES[1] if instance.has_needs else None)
    else:
        require_choice("edges", edges, edge_types)
    figure = new_figure(12 if edges is None else 17, 7.6 + 0.07 * min(instance.num_jobs, 40))
    top, bottom = figure.subfigures(2, 1, height_ratios=(3, 2))  # type: ignore[misc]
    chain, rivals, *others = top.subplots(1, 2 if edges is None else 3)
    if edges is not None:
        draw_edges(others[0], instance, state, edge_types[edges])
    if policy is None:
        _draw_partial_plan(bottom.subplots(), env, index)
    else:
        if policy.env != env.config:
            raise InputError(
                "The policy expects other states than this environment's. Make it with Env(shop, policy.env)."
            )
        require_integer("layer", layer, 0, policy.model.depth - 1)
        with torch.no_grad():
            network = policy.network()
            batch = Batch.from_data_list([state])  # as in training, where an encoder may read `batch`
            output = network(batch, return_attention_weights=True)
            choice = network.choice(batch)
        alpha = {kind: layers[layer].mean(1).numpy() for kind, layers in output.attention.items() if layers}
        plan, actions = bottom.subplots(1, 2, width_ratios=(5, 2))
        _draw_partial_plan(plan, env, index)
        (_draw_turns if env.config.dispatch == "many" else _draw_likeliest)(actions, instance, choice)
        caption = (
            f"Attention in layer {layer}: on the left, an arrow leads to the node that attends and a rim is its "
            "weight on itself. On the right, a row attends to the columns."
        )
        top.supxlabel(caption if alpha else "", fontsize=9, color=ATTENTION_COLOUR)
    draw_chain(chain, instance, state, env.placed(index)[0]["option"] >= 0, alpha.get("operation"))
    feature = None if competition is None else (competition, names.index(competition))
    draw_competition(rivals, instance, state, alpha.get("machine"), feature)
    return figure
