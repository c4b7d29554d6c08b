"""The peaks of one channel's histogram, and the valleys between them."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skewgate.events.channels import Column

_BINS = 256
_TRIMMED = 0.001  # at either end, so that a stray or a saturated event sets no scale
_STANDARD_ERRORS = 3.5  # by which a peak must stand above its valley


class Peak(NamedTuple):
    """A peak, with the events between the valleys on either side of it."""

    at: float
    start: float  # the valley below; minus infinity for the first
    depth: float  # that valley's density over this peak's
    share: float
    spread: float  # the interquartile range, as a normal standard deviation
    is_cut_off: bool  # it leans on the lowest values, as what the trigger cuts through does


def find_peaks(values: Column) -> list[Peak]:
    """The peaks that counting noise cannot explain, from low to high."""
    low, high = np.quantile(values, [_TRIMMED, 1 - _TRIMMED])
    if low == high:
        return [Peak(float(low), -np.inf, 0.0, 1.0, 0.0, False)]
    counts, edges = np.histogram(values[values < high], _BINS, (low, high))
    centres = (edges[1:] + edges[:-1]) / 2
    width = max(_BINS * 0.1 * len(values) ** -0.2, 1.0)  # in bins; 3 at 50,000 events
    offsets = np.arange(-int(4 * width), int(4 * width) + 1)
    kernel = np.exp(-0.5 * (offsets / width) ** 2)
    density = np.convolve(counts, kernel, "same")
    variance = np.convolve(counts, kernel**2, "same")
    tops = _significant_tops(density, variance)
    valleys = [_lowest(density, left, right) for left, right in pairwise(tops)]
    borders = [-np.inf, *centres[valleys], np.inf]
    peaks = []
    for number, top in enumerate(tops):
        own = values[(values >= borders[number]) & (values < borders[number + 1])]
        lowest, first, third = np.quantile(own, [0.01, 0.25, 0.75])
        spread = (third - first) / 1.349
        peaks.append(
            Peak(
                at=float(centres[top]),
                start=float(borders[number]),
                depth=float(density[valleys[number - 1]] / density[top]) if number else 0.0,
                share=len(own) / len(values),
                spread=float(spread),
                is_cut_off=number == 0 and bool(first - lowest < 0.8 * spread),  # normal: 1.65
            )
        )
    return peaks


def _significant_tops(density: Column, variance: Column) -> list[int]:
    padded = np.pad(density, 1, constant_values=-1)
    tops = np.flatnonzero((density > padded[:-2]) & (density >= padded[2:])).tolist()
    while len(tops) > 1:
        lesser, scores = [], []
        for left, right in pairwise(tops):
            top, valley = min(left, right, key=density.__getitem__), _lowest(density, left, right)
            error = np.sqrt(variance[top] + variance[valley]) + 1e-9
            lesser.append(top)
            scores.append((density[top] - density[valley]) / error)
        if min(scores) >= _STANDARD_ERRORS:
            break
        tops.remove(lesser[int(np.argmin(scores))])
    return tops


def _lowest(density: Column, left: int, right: int) -> int:
    """The middle of the lowest stretch, since an empty valley has no lowest point."""
    between = density[left : right + 1]
    lowest = np.flatnonzero(between <= between.min() + 1e-9)
    return left + int(lowest[len(lowest) // 2])
