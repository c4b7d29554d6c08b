"""Choosing events before the fit: ranges, polygons and steady stretches of acquisition."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from skewgate.events.channels import Column
from skewgate.events.settings import Keep

STRETCH_EVENTS = 200
FEWEST_STRETCHES = 10
_MOST_STRETCHES = 500
_DEVIATIONS = 5.0
_SMALLEST_RANK_SHIFT = 0.05
_SMALLEST_RATE_CHANGE = 3.0
_FEWEST_TICKS = 5


def inside(gate: Keep, columns: Sequence[Column]) -> NDArray[np.bool_]:
    """Which events a gate keeps. A range includes both its ends."""
    if gate.polygon:
        from flowutils.gating import points_in_polygon

        return np.asarray(points_in_polygon(np.array(gate.polygon), np.column_stack(columns)))
    low = -np.inf if gate.min is None else gate.min
    high = np.inf if gate.max is None else gate.max
    return (columns[0] >= low) & (columns[0] <= high)


def steady(time: Column, markers: Sequence[Column]) -> NDArray[np.bool_]:
    """Which events lie in stretches whose flow rate and signals are like the rest of the run's."""
    count = min(len(time) // STRETCH_EVENTS, _MOST_STRETCHES)
    # A clock that wraps round goes back now and then. A shuffled table does so all the time.
    shuffled = np.mean(np.diff(time) < 0) > 0.05
    order = np.argsort(time, kind="stable") if shuffled else np.arange(len(time))
    stretch = np.empty(len(time), dtype=np.int64)
    stretch[order] = np.arange(len(time)) * count // len(time)
    sizes = np.bincount(stretch)

    unstable = np.zeros(count, dtype=bool)
    for values in markers:
        # Unlike a median, a mean rank does not jump between a marker's two peaks.
        _, level, ties = np.unique(values, return_inverse=True, return_counts=True)
        ranks = ((np.cumsum(ties) - ties / 2) / len(values))[level]
        chance = ranks.std() / np.sqrt(sizes.min())
        smallest = max(_SMALLEST_RANK_SHIFT, _DEVIATIONS * chance)
        unstable |= _stands_out(np.bincount(stretch, ranks) / sizes, smallest)

    steps = np.maximum(np.diff(time[order], prepend=time[order[0]]), 0)
    durations = np.bincount(stretch[order], steps)
    tick = steps[steps > 0].min(initial=np.inf)
    if np.median(durations) >= _FEWEST_TICKS * tick:
        unstable |= _stands_out(np.log(durations + tick), np.log(_SMALLEST_RATE_CHANGE))
    return ~unstable[stretch]


def _stands_out(values: Column, smallest: float) -> NDArray[np.bool_]:
    distance = np.abs(values - np.median(values))
    return distance > max(smallest, _DEVIATIONS * 1.4826 * np.median(distance))
