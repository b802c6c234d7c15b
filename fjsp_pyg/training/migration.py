"""Checkpoints that were stored before a setting existed."""

import copy
from typing import Any

# What such a run did. An algorithm's keys stand under its name.
_EARLIER: dict[str, dict[str, Any]] = {
    "algorithm": {"optimiser": "adam"},
    "env": {
        "dispatch": "one",
        "reach": None,
        "own_edges": [],
        "own_operation_features": [],
        "own_machine_features": [],
        "own_pair_features": [],
    },
    "model": {"actor": None},
    "data": {"max_size": None, "stream_length": 1, "generator": None},
    "dynamic": {"late_jobs": 0.0, "breakdowns": 0, "spread": 0.0, "times": None, "share": 1.0},
}
_EARLIER_BY_ALGORITHM: dict[str, dict[str, Any]] = {
    "group_ppo": {"temperature": 1.0, "fork": 0.0, "haste": 0.0, "horizon": None},
    "imitation": {"teacher": None, "samples": 1},
}


def with_later_keys(stored: dict[str, Any]) -> dict[str, Any]:
    """A checkpoint's recipe, with every key that a run has now."""
    recipe: dict[str, Any] = {"objective": "makespan", "transfer": False, "pretrain": None} | copy.deepcopy(stored)
    for section, earlier in _EARLIER.items():
        recipe[section] = earlier | recipe.get(section, {})
    recipe["algorithm"] = _EARLIER_BY_ALGORITHM.get(recipe["algorithm"]["name"], {}) | recipe["algorithm"]
    return recipe
