"""Pictures. A schedule draws itself, with `plot`."""

from fjsp_pyg.lazy import exports

__all__ = ["draw_state"]
__getattr__ = exports(__name__, {"draw_state": "state"})
