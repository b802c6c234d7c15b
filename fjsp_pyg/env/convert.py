"""A state under the instance's own names, for inspection."""

import networkx
import pandas

from fjsp_pyg.env.batched import Env
from fjsp_pyg.env.resources import EDGE_FEATURES, NODE_FEATURES
from fjsp_pyg.env.view import ACTION, COMPETITION, SERVES


def to_dataframes(env: Env, index: int = 0) -> dict[str, pandas.DataFrame]:
    """A state's features as tables.

    Rows are in the order of the state's nodes and edges, so a row's position in `action` is what `step` takes.

    Args:
        env: The environment.
        index: Which of `env.instances`.

    Returns:
        The tables `operation`, `machine`, `competition` (c_kq) and `action`. A shop with people or tools adds
        `resource` and `serves`.

    Raises:
        InputError: If the instance is finished.
    """
    instance = env.instances[index]
    state = env.state_of(index)
    nodes = zip(state["operation"].job.tolist(), state["operation"].id.tolist())
    operations = [(instance.job_names[job], instance.operation_names[operation]) for job, operation in nodes]
    machines = [instance.machine_names[machine] for machine in state["machine"].id.tolist()]
    rivals = [(machines[k], machines[q]) for q, k in state[COMPETITION].edge_index.T.tolist()]
    actions = [(*operations[o], machines[k]) for o, k in state[ACTION].edge_index.T.tolist()]
    labelled = pandas.MultiIndex.from_tuples
    parts = {
        "operation": (state["operation"].x, labelled(operations, names=["job", "operation"]), "operation"),
        "machine": (state["machine"].x, pandas.Index(machines, name="machine"), "machine"),
        "competition": (state[COMPETITION].edge_attr, labelled(rivals, names=["k", "q"]), "operation"),
        "action": (state[ACTION].edge_attr, labelled(actions, names=["job", "operation", "machine"]), "pair"),
    }
    frames = {
        key: pandas.DataFrame(x.numpy(), rows, list(env.config.names(kind))) for key, (x, rows, kind) in parts.items()
    }
    if "resource" in state.node_types:
        resources = pandas.Index([instance.resource_names[each] for each in state["resource"].id], name="resource")
        served = [(resources[r], *operations[o]) for r, o in state[SERVES].edge_index.T.tolist()]
        rows = labelled(served, names=["resource", "job", "operation"])
        frames["resource"] = pandas.DataFrame(state["resource"].x.numpy(), resources, list(NODE_FEATURES))
        frames["serves"] = pandas.DataFrame(state[SERVES].edge_attr.numpy(), rows, list(EDGE_FEATURES))
    return frames


def to_networkx(env: Env, index: int = 0) -> networkx.MultiDiGraph:
    """A state as a NetworkX graph.

    Args:
        env: The environment.
        index: Which of `env.instances`.

    Returns:
        Nodes are `("operation", job, operation)`, `("machine", machine)` and `("resource", resource)`, and an edge's
        key is its relation. Features are attributes under their own names; on a `competes` edge they are c_kq.

    Raises:
        InputError: If the instance is finished.
    """
    frames = to_dataframes(env, index)
    state = env.state_of(index)
    graph = networkx.MultiDiGraph()
    nodes: dict[str, list[tuple[str, ...]]] = {
        "operation": [("operation", *label) for label in frames["operation"].index],
        **{kind: [(kind, label) for label in frames[kind].index] for kind in ("machine", "resource") if kind in frames},
    }
    for kind, labels in nodes.items():
        graph.add_nodes_from(zip(labels, frames[kind].to_dict("records")), kind=kind)
    tables = {COMPETITION: "competition", ACTION: "action", SERVES: "serves"}
    features = {edge_type: frames[name].to_dict("records") for edge_type, name in tables.items() if name in frames}
    for edge_type, store in state.edge_items():
        source, relation, target = edge_type
        for edge, (one, other) in enumerate(store.edge_index.T.tolist()):
            row = store.edge_attr[edge].tolist() if "edge_attr" in store else []
            weight = {"weight": row[0]} if len(row) == 1 else {"features": row} if row else {}
            attributes = features[edge_type][edge] if edge_type in features else weight
            graph.add_edge(nodes[source][one], nodes[target][other], relation, **attributes)
    return graph
