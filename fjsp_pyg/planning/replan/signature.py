"""Telling whether a shop, and what is asked of it, are still what a plan was made for."""

import hashlib

import numpy as np

from fjsp_pyg.shop.instance_data import LAYOUTS, InstanceData
from fjsp_pyg.shop.runs import ordered


def signature_of(instance: InstanceData, objective: str, spread: float | None) -> str:
    """Unlike a digest, it does not depend on how fine the ticks are, or on families that no step has."""
    shop = ordered(instance)
    whole = hashlib.sha256(repr((shop.job_names, shop.asset_names, objective, spread or 0)).encode())
    last_family = max(shop.array("operation_family").max(), shop.array("machine_family").max())
    for field, array in shop.arrays().items():
        columns = LAYOUTS[field].columns
        if field in ("changeovers", "forbidden"):
            array = array[array[:, 1] <= last_family]
        scale = [shop.ticks_per_unit if holds in ("duration", "moment", "due") else 1 for holds in columns]
        if len(array):
            whole.update(field.encode() + np.where(array < 0, array, array / scale).tobytes())
    return whole.hexdigest()[:16]
