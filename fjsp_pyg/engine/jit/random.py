"""SplitMix64 random numbers. Each task owns its stream, so that no result depends on which thread ran it."""

import numpy as np

from fjsp_pyg.engine.jit.compile import inline

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)


def streams(generator: np.random.Generator, count: int) -> np.ndarray:
    """Independent streams, one a row. Drawing from a stream advances it in place."""
    return generator.integers(0, 2**64, (count, 1), dtype=np.uint64)


@inline
def uniform(stream: np.ndarray) -> float:
    """A number in [0, 1)."""
    stream[0] += _INCREMENT
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53  # type: ignore[return-value]


@inline
def below(stream: np.ndarray, count: int) -> int:
    """A whole number in [0, count)."""
    return int(uniform(stream) * count)


@inline
def geometric(stream: np.ndarray, mean: float) -> int:
    """The whole part of an exponential draw with this mean."""
    return int(-np.log(1.0 - uniform(stream)) * mean)
