"""Values that only say "at most this" or "at least this", and where they would have been.

A mass cytometer's zeros are such values, and so are piles on a channel's floor or ceiling. Left
as they are, they form sharp peaks, and a mixture spends its components on their patterns.
"""

import numpy as np
from scipy import special

_LEAST_PILE = 5
_ZERO_PEAK = 2.0  # times the density just above zero; flow's negatives reach about 1
_NARROW = 0.1  # of the marker's range: the zeros' own jitter is far narrower than real noise
_WIDEST = 0.22  # of the marker's range; beyond that the fit has met the positive cells
_MOST_CENSORED = 0.75  # a larger share moves the zeros no lower, so that visits stay alike


def has_zero_counts(events: np.ndarray) -> bool:
    """Whether a third of the markers have a sharp peak at zero, or jittered just below it."""
    return sum(map(_peaks_at_zero, events.T)) >= events.shape[1] / 3


def _peaks_at_zero(column: np.ndarray) -> bool:
    below = column[column <= 0]
    if len(below) < max(_LEAST_PILE, len(column) / 100):
        return False
    jitter = -np.quantile(below, 0.25)
    above = np.count_nonzero((column > 0) & (column <= jitter))
    narrow = jitter <= _NARROW * np.quantile(column, 0.995)
    return bool(narrow and np.count_nonzero(below >= -jitter) > _ZERO_PEAK * above)


def usual_range(events: np.ndarray) -> float:
    """How far above zero a marker reaches, for one that has no positive cells to tell."""
    return float(np.median(np.quantile(events, 0.999, axis=0)))


def piled_at_floor(column: np.ndarray) -> bool:
    """Whether the lowest value is far commoner than the next."""
    lowest = column == column.min()
    if lowest.all() or lowest.sum() < _LEAST_PILE:
        return False
    return bool(lowest.sum() > 2 * np.count_nonzero(column == column[~lowest].min()))


def below_limit(
    column: np.ndarray, limit: float, usual: float | None, rng: np.random.Generator
) -> np.ndarray:
    """A draw for each value at or under `limit`, from the normal tail that continues the rest.

    The normal has as many cells under the limit, and as many just above it, as the column.
    `usual` stands for the column's range.
    """
    censored = np.count_nonzero(column <= limit)
    share = float(censored / len(column))
    deviation = _WIDEST * (usual or float(np.quantile(column, 0.999)) - limit)
    if len(column) - censored >= _LEAST_PILE:
        further = share + min(share, 1 - share) / 2
        reach = max(np.quantile(column, further), column[column > limit].min()) - limit
        deviation = min(deviation, float(reach / (special.ndtri(further) - special.ndtri(share))))
    share = min(share, _MOST_CENSORED)
    depth = special.ndtri(share) - special.ndtri(share * (1 - rng.random(censored)))
    return limit - deviation * depth
