"""The families of features, and which of their features a config gets by default."""

import tomllib
from pathlib import Path

from fjsp_pyg.features import contested, daniel, hgnn, plant, priced, relative
from fjsp_pyg.features.graph import Graph, Rules
from fjsp_pyg.jit.compile import inline
from fjsp_pyg.simulator.shop import Shop
from fjsp_pyg.simulator.state import State

KINDS = ("operation", "machine", "pair")
# The modules whose columns a family has, in order.
FAMILIES = {
    "daniel": [daniel],
    "relative": [relative],
    "hgnn": [hgnn],
    "priced": [relative, priced],
    "plant": [relative, priced, plant],
    "contested": [relative, priced, contested],
}
_DANIEL, _HGNN = map(list(FAMILIES).index, ("daniel", "hgnn"))
_USUAL = tomllib.loads(Path(__file__).with_name("usual.toml").read_text())


def available(family: str, kind: str) -> tuple[str, ...]:
    return tuple(name for module in FAMILIES[family] for name in getattr(module, f"{kind.title()}Features")._fields)


def usual(family: str, kind: str) -> tuple[str, ...]:
    return tuple(name for module in FAMILIES[family] for name in _USUAL[module.__name__.rpartition(".")[2]][kind])


@inline
def _describe_plant(shop: Shop, state: State, graph: Graph, wanted: bool | None) -> None:
    if wanted is not None:  # Numba drops this branch unseen, but only for an argument
        plant.describe(shop, state, graph)


@inline
def describe(shop: Shop, state: State, rules: Rules, graph: Graph) -> None:
    """Fill in all features of the family, for a connected graph."""
    if rules.family == _DANIEL:
        daniel.describe(shop, state, graph)
    elif rules.family == _HGNN:
        hgnn.describe(shop, state, graph)
    else:
        relative.describe(shop, state, graph)
        if rules.priced:
            priced.describe(shop, state, graph)
        if rules.contested:
            contested.describe(shop, state, graph)
        _describe_plant(shop, state, graph, rules.plant)
