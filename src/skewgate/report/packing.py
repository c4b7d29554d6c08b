"""Numbers, made small enough for a page that is mailed."""

import base64
import json
from typing import Any

import numpy as np
from markupsafe import Markup


def as_base64(values: np.ndarray, dtype: str = "u1") -> str:
    """Whole numbers of this type, with any others rounded and clipped to it."""
    bounds = np.iinfo(dtype)
    whole = np.clip(np.rint(np.asarray(values, float)), bounds.min, bounds.max).astype(dtype)
    return base64.b64encode(whole.tobytes()).decode()


def as_levels(places: np.ndarray) -> str:
    """Places from 0 to 1 as a byte each. 255 is a missing one."""
    return as_base64(np.where(np.isnan(places), 255, 254 * np.clip(places, 0, 1)))


def as_floats(values: Any) -> str:
    """In single precision, which keeps what is missing or infinite."""
    with np.errstate(over="ignore"):
        return base64.b64encode(np.asarray(values, "<f4").tobytes()).decode()


def as_counts(counts: np.ndarray) -> str:
    """Seven bits to a byte, lowest first; its eighth says that more follow. Most take one or two.

    Each is stored plus one, so that 0 is a missing count.
    """
    whole = np.nan_to_num(counts + 1).astype(np.int64).ravel()
    left = whole[:, None] >> 7 * np.arange(5)
    used = (left > 0) | (np.arange(5) == 0)
    return as_base64(((left & 127) + 128 * (left > 127))[used])


def rounded(values: Any, digits: int = 4) -> Any:
    """Nested lists with so many significant digits, and None for what is not finite."""
    if np.ndim(values):
        return [rounded(value, digits) for value in values]
    return float(f"{values:.{digits}g}") if np.isfinite(values) else None


def as_script(data: Any) -> Markup:
    """JSON with no "<" in it, so that no name can end the script element that holds it."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return Markup(text.replace("<", "\\u003c"))
