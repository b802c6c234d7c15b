"""The families of features, and which of their features a config gets by default."""

import tomllib

from fjsp_pyg.conf_folder import CONF
from fjsp_pyg.engine.jit.apart import load
from fjsp_pyg.engine.jit.compile import inline
from fjsp_pyg.engine.shop import Shop, Shops
from fjsp_pyg.engine.state import State, new_states
from fjsp_pyg.env.features import contested, daniel, floor, hgnn, plant, priced, relative, routes
from fjsp_pyg.env.features.edges import connect
from fjsp_pyg.env.features.graph import Graph, Rules
from fjsp_pyg.env.features.near import list_near_actions
from fjsp_pyg.env.features.shortlist import list_actions

KINDS = ("operation", "machine", "pair")
# The modules whose columns a family has, in order.
FAMILIES = {
    "daniel": [daniel],
    "relative": [relative],
    "hgnn": [hgnn],
    "priced": [relative, priced],
    "plant": [relative, priced, plant],
    "contested": [relative, priced, contested],
    "floor": [floor],
    "routes": [relative, priced, contested, routes],
}
_DANIEL, _HGNN = map(list(FAMILIES).index, ("daniel", "hgnn"))
_USUAL = tomllib.loads((CONF / "env/usual_features.toml").read_text())


def available(family: str, kind: str) -> tuple[str, ...]:
    return tuple(name for module in FAMILIES[family] for name in getattr(module, f"{kind.title()}Features")._fields)


def usual(family: str, kind: str) -> tuple[str, ...]:
    return tuple(name for module in FAMILIES[family] for name in _USUAL[module.__name__.rpartition(".")[2]][kind])


def load_features(shops: Shops, rules: Rules, graph: Graph) -> None:
    """Before compiled code lists actions, connects a graph or describes it. Only this family is compiled."""
    for function in (list_actions, connect, *[list_near_actions] * rules.floor):
        load(function, lambda: (shops.tables, new_states(shops), rules, graph))
    for module in list(FAMILIES.values())[rules.family]:
        load(module.describe, lambda: (shops.tables, new_states(shops), graph))


@inline
def describe(shop: Shop, state: State, rules: Rules, graph: Graph) -> None:
    """Fill in all features of the family, for a connected graph."""
    if rules.family == _DANIEL:
        daniel.describe(shop, state, graph)
    elif rules.family == _HGNN:
        hgnn.describe(shop, state, graph)
    elif rules.floor:
        floor.describe(shop, state, graph)
    else:
        relative.describe(shop, state, graph)
        if rules.priced:
            priced.describe(shop, state, graph)
        if rules.contested:
            contested.describe(shop, state, graph)
        if rules.routes:
            routes.describe(shop, state, graph)
        if rules.plant:
            plant.describe(shop, state, graph)
