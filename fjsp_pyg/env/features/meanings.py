"""What each feature means. A bundled one says so in the comment beside its name, and a user's own in its docstring."""

import inspect
import re

from fjsp_pyg import user_code
from fjsp_pyg.env.features.config import EnvConfig
from fjsp_pyg.env.features.families import FAMILIES

_FIELD = re.compile(r"^    (\w+): float  # (.*)$", re.MULTILINE)
_STANDARDISED = "Operation and machine features are standardised over the state. Times count the shop's largest time."
_COMPRESSED = (
    "Times count the shop's mean least time. A feature may have a fixed factor, and passes through a signed log1p."
)


def _own_meaning(path: str) -> str:
    function = user_code.find_plain(user_code.split(path)[0], "feature")
    return (inspect.getdoc(function) or "your own").splitlines()[0]


def describe_columns(config: EnvConfig, kind: str) -> list[tuple[str, str]]:
    """The name and the meaning of each feature in use, in the order of the columns."""
    records = (getattr(module, f"{kind.title()}Features") for module in FAMILIES[config.features])
    meanings = {name: meaning for record in records for name, meaning in _FIELD.findall(inspect.getsource(record))}
    meanings |= {path: _own_meaning(path) for path in config.own(kind)}
    return [(name, meanings.get(name, "")) for name in config.names(kind)]


def scaling_of(config: EnvConfig) -> str:
    return _STANDARDISED if config.features in ("daniel", "hgnn") else _COMPRESSED
