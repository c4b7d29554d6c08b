"""How the sampler's functions are compiled."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from skewgate.compile_cache import cached

_INNER: dict[str, Any] = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    return cached(numba.njit(error_model="numpy", **options)(function))


def compiled(function: Callable[..., Any]) -> Any:
    """A function that Python calls."""
    return _cached(function, no_cfunc_wrapper=True)


def over_blocks(function: Callable[..., Any]) -> Any:
    """A loop over cells. It frees the interpreter and counts no references, so threads scale."""
    return _cached(function, nogil=True, _nrt=False, no_cfunc_wrapper=True)


def helper(function: Callable[..., Any]) -> Any:
    """A function that only compiled code calls, and that allocates nothing."""
    return numba.njit(**_INNER)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A helper on lanes, which must stay in registers."""
    return numba.njit(forceinline=True, **_INNER)(function)


class Random(np.random.Generator):
    """A generator that tells numba its type, which numba is slow to work out at every call."""

    _numba_type_ = numba.typeof(np.random.default_rng(0))

    def __init__(self, seed: int | list[int]) -> None:
        super().__init__(np.random.PCG64(seed))
