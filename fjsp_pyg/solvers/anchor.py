"""What holds an operation in a re-plan."""

import numpy as np

from fjsp_pyg.engine.jit.compile import record

ANCHOR = record(
    option="i8",  # in an old plan, or -1
    before="i8",  # the node that it followed there
    units="u8",  # a bit for each of its units there, modulo 64
    latest_start="i8",  # for a pin, or NEVER
    latest_end="i8",  # for a pin or a promise, or NEVER
)
NO_ANCHORS = np.zeros(0, ANCHOR)
