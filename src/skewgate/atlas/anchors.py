"""Batches laid on each other by a control: one material that was measured in each.

Only the levels of its negative and positive cells count. Their shares may truly differ from run to
run, as those of a stimulated control do.
"""

from typing import NamedTuple

import numpy as np

from skewgate.atlas.alignment import Alignment
from skewgate.cuts.brightness import is_counted
from skewgate.cuts.tuning import FEW_IONS, TWO_CLASSES
from skewgate.model.histograms import two_means
from skewgate.model.thinning import drawn

_LEAST_CELLS = 20  # of a level, for its median to set a gain
_GAIN_LIMITS = (0.5, 2.0)


class Anchors(NamedTuple):
    """The control's usual `levels`, and how each batch reads a typical batch's values.

    `levels` is (median, negative, positive) × markers. The last two are NaN for a single mode.
    """

    levels: np.ndarray
    batches: dict[str, Alignment]

    def of(self, batch: str) -> Alignment:
        return self.batches.get(batch, Alignment.none(self.levels.shape[1]))


def no_anchors(markers: int) -> Anchors:
    return Anchors(np.full((3, markers), np.nan), {})


def control_levels(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """One control sample's levels, as in `Anchors`."""
    rows = drawn(weight, len(weight), np.random.default_rng(0))
    return np.transpose([_levels(column[np.isfinite(column)]) for column in values[rows].T])


def anchor(known: Anchors, controls: list[tuple[str, np.ndarray]]) -> Anchors:
    """`controls` has each one's batch and levels. What is `known` from a stored atlas holds."""
    if not controls:
        return known
    usual = known.levels if known.batches else _typical([levels for _, levels in controls])
    batches = {
        batch: _laid_on(_typical([levels for own, levels in controls if own == batch]), usual)
        for batch in sorted({batch for batch, _ in controls})
    }
    return Anchors(usual, batches | known.batches)


def _levels(values: np.ndarray) -> list[float]:
    if not len(values):
        return [np.nan] * 3
    middle = float(np.median(values))
    if is_counted(values):  # no ions read zero in every batch
        cut, negative, two = FEW_IONS, 0.0, True
        middle = middle if middle > FEW_IONS else 0.0
    else:
        counts, edges = np.histogram(values, 200, tuple(np.quantile(values, [0.002, 0.998])))
        last, explained = two_means(edges[1:], counts + 1e-9)
        cut, two = edges[last + 1], explained > TWO_CLASSES
        negative = float(np.median(values[values <= cut])) if two else np.nan
    if not two or (values > cut).sum() < _LEAST_CELLS:
        return [middle, np.nan, np.nan]
    return [middle, negative, float(np.median(values[values > cut]))]


def _typical(levels: list[np.ndarray]) -> np.ndarray:
    """The median of each level that at least half of the samples show."""
    known = np.ma.masked_invalid(levels)
    return np.where(
        known.count(axis=0) >= len(levels) / 2, np.ma.median(known, axis=0).data, np.nan
    )


def _laid_on(own: np.ndarray, usual: np.ndarray) -> Alignment:
    gain = np.clip((own[2] - own[1]) / (usual[2] - usual[1]), *_GAIN_LIMITS)
    shift = np.where(np.isnan(gain), own[0] - usual[0], own[1] - gain * usual[1])
    return Alignment(np.nan_to_num(gain, nan=1), np.nan_to_num(shift))
