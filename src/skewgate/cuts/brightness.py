"""What is noise and what is signal, where the shape of a histogram cannot say."""

from typing import NamedTuple

import numpy as np

from skewgate.cuts import tuning
from skewgate.cuts.divides import Stain, blurred, continuum
from skewgate.cuts.threshold import Basis, Doubt, Threshold
from skewgate.model.medians import NORMAL_IQR

_HIGHEST_COUNT = 15  # on the transformed scale
_LEAST_PANEL = 6  # markers. Among fewer, one narrow mode at zero is too weak a sign of ions


class Scale(NamedTuple):
    """What is known of a marker's axis.

    With a `true_zero`, no signal reads as 0. The rest are the typical levels of the sample's other
    markers on such an axis, or NaN.
    """

    true_zero: bool
    negative: float = np.nan
    threshold: float = np.nan
    positive: float = np.nan

    @property
    def gap(self) -> float:
        return self.positive - self.negative

    def height(self, value: float) -> float:
        """0 at the other markers' negative cells, and 1 at their thresholds."""
        return (value - self.negative) / (self.threshold - self.negative)


def counted_markers(values: np.ndarray, transforms: list[str]) -> np.ndarray:
    """Which columns count ions. The panel decides: a marker that all cells have shows no zeros.

    What is known of ions holds on a scale like arcsinh(counts / 5), and so on no logarithmic one.
    """
    small, may = values.shape[1] < _LEAST_PANEL, np.array(["log" not in t for t in transforms])
    own = may & [is_counted(column[np.isfinite(column)], small) for column in values.T]
    if small:
        return own
    low = np.array([np.nanmax(column, initial=0) < _HIGHEST_COUNT for column in values.T])
    return may & low & (own.mean() >= 1 / 3)


def is_counted(values: np.ndarray, plainly: bool = False) -> bool:
    """Whether many cells read zero ions, on a scale like arcsinh(counts / 5)."""
    if not len(values):
        return False
    one = tuning.ONE_ION
    zeros, next_ones = (
        np.mean((low < values) & (values <= high)) for low, high in ((-one, 0), (0, one))
    )
    peak = np.mean(np.abs(values) < one) > 4 * np.mean(np.abs(np.abs(values) - 3 * one) < one / 2)
    blurred_zero = peak and np.quantile(values, 0.9) > 2 * one and not plainly
    lopsided = zeros > 2 * next_ones or blurred_zero
    return bool(zeros > 0.03 and lopsided and values.max() < _HIGHEST_COUNT)


def is_signal(threshold: Threshold, stain: Stain, scale: Scale) -> bool:
    """Whether a divide has stained cells above it, and not just more noise."""
    if stain.counted and threshold.positive < tuning.FEW_IONS:
        return False
    if scale.height(threshold.value) < 0 and np.mean(stain.values < threshold.value) < 0.05:
        return False  # a few over-compensated cells, below all negatives
    if threshold.negative < 0 and _is_noise_around_zero(threshold, stain, scale):
        return False
    if threshold.depth > tuning.DEEP_VALLEY:
        return True
    if scale.true_zero:
        return not scale.height(threshold.positive) < tuning.DIM
    return not threshold.positive - threshold.negative < tuning.SMALL_GAP * scale.gap


def _is_noise_around_zero(threshold: Threshold, stain: Stain, scale: Scale) -> bool:
    """Whether the cells above a mode below zero are merely unstained."""
    value, negative, positive = threshold.value, threshold.negative, threshold.positive
    if not scale.true_zero and abs(scale.height(0)) > tuning.DIM / 2:
        return False  # the other markers show that this table's zero means nothing
    next_up = stain.values[(stain.values > value) & (stain.values < max(positive, -negative))]
    unstained = _deviations_above_zero(np.r_[next_up, positive]) < tuning.FAR_FROM_ZERO / 2
    if value <= 0 and (scale.true_zero or unstained):
        return True
    # A narrow transform makes two humps of noise, one on each side of zero.
    deepest = tuning.DEEPEST_IN_NOISE if scale.true_zero else tuning.DEEP_VALLEY
    return positive < -tuning.MIRRORED * negative and threshold.depth < deepest


def is_among_positives(threshold: Threshold, stain: Stain, scale: Scale) -> bool:
    """Whether a divide only parts bright from brighter, as in a marker that was gated before."""
    lower = stain.values[stain.values <= threshold.value]
    if scale.true_zero and threshold.depth < tuning.DEEP_VALLEY:
        stained = _deviations_above_zero(lower) > tuning.FAR_FROM_ZERO / 2
        if stained and scale.height(threshold.negative) > 1:
            return True
        # Cells that have lost some of a marker trail down from the rest, but never to unstained.
        trails = not threshold.depth and np.quantile(stain.values, 0.005) > scale.negative
        if trails and threshold.negative > scale.negative + scale.gap / 2:
            return True
    close = threshold.positive - threshold.negative < scale.gap / 2
    return close and _side(lower, scale) == (True, True)


def undivided(stain: Stain, scale: Scale) -> Threshold:
    """For a marker with no divide: a continuum, all positive, or noise with a cut above it."""
    values, noise = stain.values, above_noise(stain)
    if len(values) < tuning.LEAST_FOR_A_THRESHOLD:  # a guess, which must bind no later visit
        return noise._replace(low=-np.inf, doubt=Doubt.NO_DIVIDE)
    positive, sure = _side(values, scale)
    least, lowest, middle, highest = np.quantile(values, [0.005, 0.02, 0.5, 0.98])
    centre = 0.0 if scale.true_zero else scale.negative
    mirrored = highest - centre < tuning.MIRRORED * (centre - lowest)
    wide = noise.low > scale.positive and not mirrored
    # A table's columns may each be shifted, so there its width is the surer sign.
    unstained = mirrored and abs(scale.height(middle)) < tuning.DIM
    broad = wide or (highest - lowest > scale.gap and not (unstained or scale.true_zero))
    # One mode does not reach from the other markers' negative cells to their positive ones.
    spans = broad and scale.height(lowest) < tuning.DIM
    if spans or not (positive and sure):
        spread = continuum(stain)
        if spread and is_among_positives(spread, stain, scale):
            positive, sure, spans = True, True, False
        elif spread and is_signal(spread, stain, scale):
            return spread
    if spans and (spread := blurred(stain, scale.threshold)):
        return spread
    doubt = Doubt.NONE if sure else Doubt.UNCLEAR_SIDE
    if positive:
        return Threshold(-np.inf, 0, 0, Basis.ALL_POSITIVE, -np.inf, least, np.nan, middle, doubt)
    return noise._replace(doubt=Doubt.NO_DIVIDE if wide else doubt)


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
    return float(NORMAL_IQR * middle / max(high - low, 1e-9))


def _side(values: np.ndarray, scale: Scale) -> tuple[bool, bool]:
    """Whether one mode is positive, and whether that is sure."""
    deviations, middle = _deviations_above_zero(values), float(np.median(values))
    height, far = scale.height(middle), deviations > tuning.FAR_FROM_ZERO
    if deviations < tuning.FAR_FROM_ZERO / 2 or middle <= 0:
        return height > tuning.BRIGHT, not height > 1
    if np.isnan(height):
        return far, False
    return height > (tuning.DIM if far else 1), not tuning.DIM < height < tuning.BRIGHT
