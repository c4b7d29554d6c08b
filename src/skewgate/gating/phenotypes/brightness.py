"""What is noise and what is signal, where the shape of a histogram cannot say."""

from typing import NamedTuple

import numpy as np

from skewgate.gating import tuning
from skewgate.gating.phenotypes.divides import Stain, continuum, with_sides
from skewgate.gating.phenotypes.threshold import Basis, Doubt, Threshold


class Scale(NamedTuple):
    """What is known of a marker's axis.

    With a `true_zero`, no signal reads as 0. The rest are the typical levels of the sample's other
    markers on such an axis, or NaN.
    """

    true_zero: bool
    negative: float = np.nan
    threshold: float = np.nan
    positive: float = np.nan

    def height(self, value: float) -> float:
        """0 at the other markers' negative cells, and 1 at their thresholds."""
        return (value - self.negative) / (self.threshold - self.negative)


def is_counted(values: np.ndarray) -> bool:
    """Whether many cells read zero ions, on a scale like arcsinh(counts / 5)."""
    one = tuning.ONE_ION
    zeros, next_ones = (
        np.mean((low < values) & (values <= high)) for low, high in ((-one, 0), (0, one))
    )
    peak = np.mean(np.abs(values) < one) > 4 * np.mean(np.abs(np.abs(values) - 3 * one) < one / 2)
    lopsided = zeros > 2 * next_ones or (peak and np.quantile(values, 0.9) > 2 * one)
    return bool(zeros > 0.03 and lopsided and values.max() < 15)


def is_signal(threshold: Threshold, stain: Stain, scale: Scale) -> bool:
    """Whether a divide has stained cells above it, and not just more noise."""
    value, negative, positive = threshold.value, threshold.negative, threshold.positive
    deep = threshold.depth > tuning.DEEP_VALLEY
    if stain.counted and positive < tuning.FEW_IONS:
        return False
    if negative < 0:
        next_up = stain.values[(stain.values > value) & (stain.values < max(positive, -negative))]
        if value <= 0 and (
            scale.true_zero or _deviations_above_zero(np.r_[next_up, positive]) < 2.5
        ):
            return False
        # A narrow transform makes two humps of noise, one on each side of zero.
        if positive < -tuning.MIRRORED * negative and threshold.depth < (
            0.9 if scale.true_zero else 0.5
        ):
            return False
    return deep or not scale.height(positive) < tuning.DIM


def is_among_positives(threshold: Threshold, stain: Stain, scale: Scale) -> bool:
    """Whether a divide only parts bright from brighter, as in a marker that was gated before."""
    gap = threshold.positive - threshold.negative
    if threshold.depth > tuning.DEEP_VALLEY and not gap < (scale.positive - scale.negative) / 2:
        return False
    return _side(stain.values[stain.values <= threshold.value], scale) == (True, True)


def undivided(stain: Stain, scale: Scale) -> Threshold:
    """For a marker with no divide: all positive, a continuum, or noise with a cut above it."""
    values = stain.values
    positive, sure = _side(values, scale)
    if not (positive and sure):
        spread = continuum(stain)
        if spread and is_signal(spread, stain, scale):
            return spread
    doubt = Doubt.NONE if sure else Doubt.UNCLEAR_SIDE
    if positive:
        lowest, middle = np.quantile(values, [0.005, 0.5])
        return Threshold(-np.inf, 0, 0, Basis.ALL_POSITIVE, -np.inf, lowest, np.nan, middle, doubt)
    found = above_noise(stain)
    lowest, middle, highest = np.quantile(values, [0.02, 0.5, 0.98])
    around_zero = scale.true_zero and highest < -tuning.MIRRORED * lowest
    if found.low > scale.positive and not around_zero and middle < scale.threshold < values.max():
        # A mode that reaches the other markers' positive cells is more than noise.
        guess = Threshold(scale.threshold, found.error, 0.0, Basis.CONTINUUM, doubt=Doubt.NO_DIVIDE)
        return with_sides(guess, values)
    wide = found.low > scale.positive and not around_zero
    return found._replace(doubt=Doubt.NO_DIVIDE if wide else doubt)


def above_noise(stain: Stain) -> Threshold:
    """Where the tail of the bulk runs out, if it goes on thinning as it began.

    Noise thins at least exponentially. Positive cells slow that down, so of several stretches of
    the tail the one that runs out first is the least mixed with them.
    """
    values = stain.values
    middle = float(np.median(values))
    share = np.mean(values > tuning.ONE_ION / 2) if stain.counted else 0.5
    starts = share * np.array([0.7, 0.4, 0.2, 0.1, 0.04])
    starts = starts[(starts * len(values) >= 100) | (starts == starts[0])]
    inner, outer = (np.quantile(values, 1 - starts / part) for part in (1, 4))
    decay = (outer - inner) / np.log(4)
    few = share * len(values) < tuning.LEAST_FOR_A_THRESHOLD
    if stain.counted and middle < tuning.ONE_ION and (few or inner[0] > tuning.FEW_IONS):
        outer, decay = 0 * outer, 0 * decay  # the noise is nearly all zeros, and has no tail
    value, low = (
        float(np.min(outer + decay * np.log(np.maximum(starts / 4 / beyond, 1))))
        for beyond in tuning.NOISE_BEYOND
    )
    if stain.counted:
        value, low = max(value, tuning.FEW_IONS), max(low, tuning.FEW_IONS / 2)
    error = (value - middle) / np.sqrt(len(values))
    return Threshold(value, error, 0.0, Basis.ABOVE_NOISE, low, np.inf, middle)


def _deviations_above_zero(values: np.ndarray) -> float:
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75])
    return float(1.349 * middle / max(high - low, 1e-9))


def _side(values: np.ndarray, scale: Scale) -> tuple[bool, bool]:
    """Whether one mode is positive, and whether that is sure."""
    deviations, middle = _deviations_above_zero(values), float(np.median(values))
    height, far = scale.height(middle), deviations > tuning.FAR_FROM_ZERO
    if deviations < tuning.FAR_FROM_ZERO / 2 or middle <= 0:
        return height > tuning.BRIGHT, not height > 1
    if np.isnan(height):
        return far, False
    return height > (tuning.DIM if far else 1), not tuning.DIM < height < tuning.BRIGHT
