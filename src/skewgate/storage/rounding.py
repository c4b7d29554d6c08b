"""Numbers rounded far below their noise, so that they take little room."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np

from skewgate.events.prepared import PreparedEvents
from skewgate.model.censoring import has_zero_counts

LEAST_CELLS = 40_000  # a smaller sample keeps every digit, as it takes little room anyway
_PEAK_SHARE = 0.1
_STEPS_IN_A_PEAK = 5
_FEW_CHANNELS = 4096  # whole numbers in such a range are as coarse as a grid would make them
_JUDGED_CELLS = 20_000
_SPARE_BITS = 14  # of single precision's 23


def rounded(prepared: PreparedEvents) -> PreparedEvents:
    """A large sample with each marker on a grid, so that what is stored is what was fitted."""
    if len(prepared.rows) <= LEAST_CELLS:
        return prepared
    values = np.empty(prepared.values.shape, order="F")
    floor = 0 if has_zero_counts(_some(prepared.values)) else -np.inf  # zeros' jitter is no peak
    for at, column in enumerate(prepared.values.T):
        values[:, at] = _on_grid(np.ascontiguousarray(column), floor)
    others = {m: x._replace(values=_on_grid(x[0], floor)) for m, x in prepared.unclustered.items()}
    return replace(prepared, values=values, unclustered=others)


def values_checksum(values: np.ndarray) -> str:
    """By which a chain knows its events."""
    digest = hashlib.sha256()
    for start in range(0, len(values), _JUDGED_CELLS):
        digest.update(np.ascontiguousarray(values[start : start + _JUDGED_CELLS]).data)
    return digest.hexdigest()


def packing(values: np.ndarray) -> dict[str, Any]:
    """NetCDF's encoding of cells × markers as whole numbers, where that loses nothing."""
    step, widest = 1.0, 0.0
    for column in values.T:
        column = column[~np.isnan(column)]
        widest = max(widest, np.abs(column).max(initial=0))
        while widest / step < 2**31 - 1 and (np.rint(column / step) != column / step).any():
            step /= 2
        if widest / step >= 2**31 - 1:
            return {}
    kind = np.iinfo("i2" if widest / step < 2**15 else "i4")
    return {"dtype": kind.dtype, "scale_factor": np.float64(step), "_FillValue": kind.min}


def in_hundredths_if_many(probability: np.ndarray) -> np.ndarray:
    """Each cell's probability, as it is stored."""
    return probability.round(2) if len(probability) > LEAST_CELLS else probability


def shortened(values: np.ndarray) -> np.ndarray:
    """In single precision, to one part in 1,000."""
    bits = np.ascontiguousarray(values, np.float32).view(np.uint32) + (1 << _SPARE_BITS - 1)
    return (bits >> _SPARE_BITS << _SPARE_BITS).view(np.float32)


def _some(values: np.ndarray) -> np.ndarray:
    return values[:: -(-len(values) // _JUDGED_CELLS)]


def _on_grid(column: np.ndarray, floor: float) -> np.ndarray:
    """The step is a power of two, set by the narrowest range with a tenth of the distinct values.

    In a normal peak of half the cells, no value then moves by more than 0.05 deviations.
    """
    some = _some(column)
    levels = np.unique(some[np.isfinite(some) & (some > floor)])
    span = int(_PEAK_SHARE * len(levels))
    if not span or (np.ptp(levels) < _FEW_CHANNELS and (levels % 1 == 0).all()):
        return column
    step = 2.0 ** np.floor(np.log2((levels[span:] - levels[:-span]).min() / _STEPS_IN_A_PEAK))
    return np.rint(column / step) * step + 0.0  # adding zero turns -0 into 0
