"""Logarithms, powers and cosines on lanes, to about single precision."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from skewgate.simd.compiling import inlined
from skewgate.simd.lanes import bits, fill, from_bits, to_floats, where

LN2 = float(np.log(2))
_SQRT_HALF_BITS = int(np.float32(0.5**0.5).view(np.int32))
_ONE_BITS = int(np.float32(1).view(np.int32))
_ROUNDER = 1.5 * 2**23  # adding this leaves the nearest integer in a float's low bits


def _fit(function: Callable[..., Any], degree: int, low: float, high: float) -> tuple[float, ...]:
    series = Chebyshev.interpolate(function, degree, domain=[low, high])
    return tuple(float(value) for value in series.convert(kind=Polynomial).coef[::-1])


_LOG = _fit(lambda f: np.log1p(f) / f / LN2, 8, 0.5**0.5 - 1, 2**0.5 - 1)
_EXP = _fit(lambda f: np.expm1(f * LN2) / f, 5, -0.5, 0.5)
_SINE = _fit(lambda f: np.pi * np.sinc(np.sqrt(f)), 4, 0, 0.25)


@inlined
def larger(a: Any, b: Any) -> Any:
    return where(a > b, a, b)


@inlined
def smaller(a: Any, b: Any) -> Any:
    return where(a < b, a, b)


@inlined
def _split(x: Any) -> tuple[Any, Any]:
    """e and f of x = 2ᵉ(1 + f), with 1 + f between √½ and √2."""
    shifted = bits(x) + (_ONE_BITS - _SQRT_HALF_BITS)
    fraction = from_bits((shifted & 0x7FFFFF) + _SQRT_HALF_BITS) - 1.0
    return to_floats((shifted >> 23) - 127), fraction


@inlined
def _log_series(f: Any) -> Any:
    c, square = _LOG, f * f
    high = (f * c[1] + c[2] + square * c[0]) * square + (f * c[3] + c[4])
    low = (f * c[5] + c[6]) * square + (f * c[7] + c[8])
    return high * (square * square) + low


@inlined
def log2(x: Any) -> Any:
    exponent, fraction = _split(x)
    return _log_series(fraction) * fraction + exponent


@inlined
def log2_1p(x: Any) -> Any:
    """log₂(1 + x), precise for tiny x too: light tails multiply it by a huge ν."""
    exponent, fraction = _split(x + 1.0)
    fraction = where(exponent == 0.0, x, fraction)
    return _log_series(fraction) * fraction + exponent


@inlined
def _power_parts(x: Any) -> tuple[Any, Any]:
    """2ⁿ and 2ᶠ − 1 of x = n + f."""
    rounded = x + _ROUNDER
    f = x - (rounded - _ROUNDER)
    c = _EXP
    series = (((((f * c[0] + c[1]) * f + c[2]) * f + c[3]) * f + c[4]) * f + c[5]) * f
    return from_bits((bits(rounded) << 23) + _ONE_BITS), series


@inlined
def exp2(x: Any) -> Any:
    """2ˣ for x ≤ 0. It stops at 2⁻⁸⁰, since subnormal numbers are slow."""
    whole, rest = _power_parts(larger(x, fill(-80.0)))
    return whole * rest + whole


@inlined
def exp2_m1(x: Any) -> Any:
    """2ˣ − 1 for x ≥ 0."""
    whole, rest = _power_parts(x)
    return whole * rest + (whole - 1.0)


@inlined
def cos_pi(x: Any) -> Any:
    """cos(πx) for x from 0 to 1."""
    t = 0.5 - x
    c, square = _SINE, t * t
    return ((((square * c[0] + c[1]) * square + c[2]) * square + c[3]) * square + c[4]) * t
