"""The simulator, its features, and its states as PyG data."""

from fjsp_pyg.lazy import exports

_MODULES = {
    "Env": "batched",
    "EnvConfig": "config",
    "GymEnv": "gym",
    "to_dataframes": "convert",
    "to_networkx": "convert",
    "ACTION": "view",
    "CHAIN": "view",
    "COMPETITION": "view",
    "MAY_USE": "view",
}
__all__ = list(_MODULES)
__getattr__ = exports(__name__, _MODULES)
