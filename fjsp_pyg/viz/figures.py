"""What all pictures share. Figures are made without pyplot, so they need no display and leave no global state."""

import colorsys
import functools
import io
import logging
import warnings
from typing import Any

from matplotlib import colormaps, font_manager, rc_context
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from fjsp_pyg.errors import warn

_FALLBACK_FONTS = (
    "Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "Hiragino Sans", "Malgun Gothic",
    "WenQuanYi Zen Hei", "Arial Unicode MS", "Droid Sans Fallback",
)  # fmt: skip


# Journals refuse the Type 3 fonts that a PDF gets by default.
_SAVING: Any = {"svg.fonttype": "none", "svg.hashsalt": "fjsp", "pdf.fonttype": 42}
logging.getLogger("fontTools.subset").setLevel(logging.WARNING)  # it would log hundreds of lines for each PDF


class Picture(Figure):
    """Shows itself in a notebook even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return to_bytes(self, ".png", dpi=90)


def new_figure(width: float, height: float) -> Figure:
    return Picture(figsize=(width, height), layout="constrained")


@functools.cache
def user_text() -> dict:
    """Settings for a user's names: no mathematics between dollar signs, and installed fonts for other scripts."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    families = ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]
    return {"parse_math": False, "usetex": False, "fontfamily": families}


def shortened(name: str, most: int = 28) -> str:
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def job_colour(job: int) -> str:
    if job < 20:  # the ten strong colours first, then their pale partners
        return to_hex(colormaps["tab20"](job * 2 % 20 + job // 10))
    return to_hex(colorsys.hls_to_rgb(job * 0.618034 % 1, 0.55 + 0.1 * (job % 3), 0.55))


def ink_on(colour: str) -> str:
    red, green, blue = to_rgb(colour)
    return "black" if 0.3 * red + 0.59 * green + 0.11 * blue > 0.5 else "white"


def to_bytes(figure: Figure, suffix: str, dpi: int = 130) -> bytes:
    buffer, kind = io.BytesIO(), suffix.lstrip(".")
    with warnings.catch_warnings(record=True) as caught, rc_context(_SAVING):
        warnings.simplefilter("always")
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(
            kind
        )  # so that equal plans give equal files
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=undated)
    if kind != "svg" and any("missing from" in str(warning.message) for warning in caught):
        warn("No installed font has all the characters of the names, so some show as boxes. Use .html or .svg.")
    return buffer.getvalue()
