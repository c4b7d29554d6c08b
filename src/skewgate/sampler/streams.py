"""Random numbers on lanes. A stream belongs to a block of cells, never to a thread."""

from typing import Any

import numpy as np

from skewgate.simd.compiling import helper, inlined
from skewgate.simd.lane_maths import LN2, cos_pi, log2, log2_1p
from skewgate.simd.lanes import LANES, any_set, fill, load, sqrt, store, to_floats, where

STREAM_WORDS = 4 * LANES


@helper
def open_stream(stream: np.ndarray, key: int, block: int) -> None:
    """Fill the lanes' states from SplitMix64, at this block's place in the key's sequence."""
    for pair in range(STREAM_WORDS // 2):
        x = np.uint64(key) + np.uint64(block * STREAM_WORDS + pair) * np.uint64(0x9E3779B97F4A7C15)
        x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        x ^= x >> np.uint64(31)
        stream[2 * pair] = np.int32(x)
        stream[2 * pair + 1] = np.int32(x >> np.uint64(32))


@inlined
def uniform(stream: np.ndarray) -> Any:
    """Strictly between 0 and 1, from the high bits of xoshiro128+."""
    a, b = load(stream, 0), load(stream, LANES)
    c, d = load(stream, 2 * LANES), load(stream, 3 * LANES)
    word = a + d
    c, d = c ^ a, d ^ b
    store(stream, 0, a ^ d)
    store(stream, LANES, b ^ c)
    store(stream, 2 * LANES, c ^ (b << 9))
    store(stream, 3 * LANES, (d << 11) | (d >> 21))
    return to_floats((word >> 8) | 1) * 2.0**-24


@inlined
def gamma(stream: np.ndarray, shape: Any) -> Any:
    """Gamma(shape, 1) for shapes of 1 or more, by Marsaglia and Tsang's rejection."""
    centre = shape - 1 / 3
    width = 1 / 3 / sqrt(centre)
    result, waiting = centre, fill(True)
    while any_set(waiting):
        normal = sqrt(log2(uniform(stream)) * (-2 * LN2)) * cos_pi(uniform(stream))
        t = normal * width
        growth = ((t + 3.0) * t + 3.0) * t
        bound = normal * normal * 0.5 + centre * (log2_1p(t) * (3 * LN2) - growth)
        taken = waiting & (t > -1.0) & (log2(uniform(stream)) * LN2 < bound)
        result = where(taken, centre * (t + 1.0) * (t + 1.0) * (t + 1.0), result)
        waiting = waiting ^ taken
    return result
