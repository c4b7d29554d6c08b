"""Whether one marker shows a valley between two groups of cells, where a gate could be drawn."""

from typing import NamedTuple

import numpy as np

from skewgate.atlas import tuning

_BINS = 40  # between the two groups' means; as many again lie on either side
_LEAST_WIDTH = 0.2  # of the smoothing, in the group's deviations


class Readings(NamedTuple):
    """One group's values on one marker, each standing for `weight` cells."""

    values: np.ndarray
    weight: np.ndarray


def valley(one: Readings, other: Readings) -> float:
    """The depth between the two groups' peaks, from 0 (none) to 1 (empty).

    Each group counts by the root of its size, so that a large one cannot drown a small one.
    """
    start, end = (np.average(group.values, weights=group.weight) for group in (one, other))
    if start == end:
        return 0.0
    grid, densities = np.arange(3 * _BINS + 1), []
    for group in (one, other):
        place = (group.values - start) / (end - start) * _BINS + _BINS
        counts = np.bincount(
            np.clip(place.round(), 0, grid[-1]).astype(int), group.weight, len(grid)
        )
        deviation = np.sqrt(np.cov(grid, aweights=counts + 1e-12, ddof=0))
        width = deviation * max(_LEAST_WIDTH, len(place) ** -0.2) + 1
        kernel = np.exp(-0.5 * ((grid[:, None] - grid[1:-1]) / width) ** 2) / width
        densities.append(kernel @ counts[1:-1] / np.sqrt(counts.sum()))
    first, last = (int(density.argmax()) for density in densities)
    if first >= last:
        return 0.0
    both = densities[0] + densities[1] + 1e-12
    rim = np.minimum(np.maximum.accumulate(both), np.maximum.accumulate(both[::-1])[::-1])
    smaller = min(one.weight.sum(), other.weight.sum())
    return float(
        (1 - both / rim)[first : last + 1].max()
        * smaller**2
        / (smaller**2 + tuning.VALLEY_CELLS**2)
    )
