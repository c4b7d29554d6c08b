"""Where a marker's positive cells begin."""

import numpy as np

from skewgate.gating.histograms import lower_rims, smoothed, two_means, weighted_quantiles
from skewgate.gating.merging.leaves import Subsample
from skewgate.gating.tracking.memory import Threshold

_BINS = 300
_LEAST_CELLS = 30
_SURE = 3.5  # Poisson errors by which a valley must lie under its lower rim
_CONTINUUM = 0.5  # the share of a marker's variance between components that makes it one
_BRIGHT = 6.0  # deviations above no signal, at which a single mode is positive
_RESAMPLES = 12


def find_threshold(
    values: np.ndarray, fitted: Subsample, rng: np.random.Generator
) -> Threshold | None:
    """At a valley; else midway along a continuum; else where a positive tail leaves the bulk.

    `fitted` has the same marker of some of the same cells, with their components.
    None means a single mode.
    """
    if len(values) < _LEAST_CELLS or len(fitted.values) < 2:
        return None
    trimmed = len(values) // 5000
    low, high = np.partition(values, [trimmed, -trimmed - 1])[[trimmed, -trimmed - 1]]
    counts, edges = np.histogram(values, _BINS, (low, high))
    centres = (edges[1:] + edges[:-1]) / 2
    sizes = np.bincount(fitted.leaf, fitted.weight)
    means = np.bincount(fitted.leaf, fitted.weight * fitted.values) / sizes.clip(1e-9)
    noise = np.average((fitted.values - means[fitted.leaf]) ** 2, weights=fitted.weight) ** 0.5
    width = max(noise * max(0.25, 2 * len(values) ** -0.2) / (edges[1] - edges[0]), 1)
    resampled = rng.poisson(counts, (_RESAMPLES, _BINS))

    valley = _best_valley(centres, counts, width)
    if valley is not None:
        first, last, depth = valley
        found = [
            _floor(centres, smoothed(each, width), first, last) for each in (counts, *resampled)
        ]
        return Threshold(found[0], float(np.std(found)), depth)
    overall = np.average(means, weights=sizes)
    between = np.average((means - overall) ** 2, weights=sizes)
    if between > _CONTINUUM * (between + noise**2):
        found = [edges[1 + two_means(centres, each)[0]] for each in (counts, *resampled)]
        return Threshold(float(found[0]), float(np.std(found)))
    middle, deviation = _bulk(values)
    beyond = (means > middle + 3 * deviation) & (sizes >= 10)
    if beyond.any() and middle < _BRIGHT * deviation:
        return Threshold(middle + 3 * deviation, 4 * deviation / np.sqrt(len(values)))
    return None


def one_sided(values: np.ndarray) -> Threshold:
    """For a single mode: all positive if it is far above no signal, else all negative."""
    middle, deviation = _bulk(values)
    return Threshold(-np.inf if middle > _BRIGHT * deviation else np.inf)


def _bulk(values: np.ndarray) -> tuple[float, float]:
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75])
    return float(middle), float(high - low) / 1.349


def _best_valley(
    centres: np.ndarray, counts: np.ndarray, width: float
) -> tuple[int, int, float] | None:
    """The bins and the depth of the sure valley that parts the most variance, and is deep.

    By variance alone, a dip among many positives would beat the gap below them.
    """
    density = smoothed(counts, width)
    rims = lower_rims(density)
    under = np.flatnonzero(density < rims)
    best, most = None, 0.0
    for bins in np.split(under, np.flatnonzero(np.diff(under) > 1) + 1) if len(under) else []:
        floor = bins[density[bins].argmin()]
        # The root of a count has error ½, and the kernel averages over 3.5 widths.
        sureness = (np.sqrt(rims[floor]) - np.sqrt(density[floor])) * np.sqrt(7 * width)
        below = counts[:floor].sum() / counts.sum()
        depth = 1 - density[floor] / rims[floor]
        if sureness < _SURE or depth < 0.1 or (centres[floor] <= 0 and below < 0.1):
            continue  # the last is a tail below no signal, which does not make the rest positive
        means = [
            np.average(centres[side], weights=counts[side] + 1e-9)
            for side in (np.s_[:floor], np.s_[floor:])
        ]
        parted = below * (1 - below) * (depth * (means[1] - means[0])) ** 2
        if parted > most:
            best, most = (int(bins[0]), int(bins[-1]), float(depth)), parted
    return best


def _floor(centres: np.ndarray, density: np.ndarray, first: int, last: int) -> float:
    """The middle of a valley's floor, which is steadier than its lowest point."""
    roots = np.sqrt(density[first : last + 1])
    level = roots.min() + 0.25 * np.ptp(roots) + 1e-9
    return float(np.average(centres[first : last + 1], weights=np.maximum(level - roots, 0)))


def drifted(
    threshold: Threshold, centres: np.ndarray, shifts: np.ndarray, sizes: np.ndarray
) -> Threshold:
    """Move by the mean of the typical shifts of the populations on its two sides.

    Sizes only say how well a shift is known, so a population that grows moves nothing.
    """
    trust = np.sqrt(np.minimum(sizes, 500))
    sides = [side & (sizes > 0) for side in (centres < threshold.value, centres >= threshold.value)]
    moves = [
        weighted_quantiles(shifts[side], trust[side], [0.5])[0] for side in sides if side.any()
    ]
    return threshold._replace(value=threshold.value + float(np.mean(moves or [0.0])))
