"""A patient's threshold keeps its meaning: it stays, unless the new sample rules it out."""

import numpy as np

from skewgate.cuts import tuning
from skewgate.cuts.divides import Stain
from skewgate.cuts.threshold import Basis, Doubt, Threshold
from skewgate.model.histograms import weighted_quantiles


def drift(value: float, centres: np.ndarray, shifts: np.ndarray, sizes: np.ndarray) -> float:
    """The mean of the typical shifts of the populations on a threshold's two sides.

    Sizes only say how well a shift is known, so a population that grows moves nothing.
    """
    trust = np.sqrt(np.minimum(sizes, 500))
    sides = [side & (sizes > 0) for side in (centres < value, centres >= value)]
    moves = [
        weighted_quantiles(shifts[side], trust[side], [0.5])[0] for side in sides if side.any()
    ]
    return float(np.mean(moves or [0.0]))


def carried(earlier: Threshold, shift: float, own: list[Threshold], stain: Stain) -> Threshold:
    """The `earlier` threshold in a new sample, whose `own` candidates come best first.

    `shift` is how far the populations have moved, or NaN where nothing has followed them.
    """
    values = stain.values
    if not own:
        return earlier._replace(value=earlier.value + np.nan_to_num(shift))
    if np.isnan(shift):
        shift = np.nan_to_num(own[0].negative - earlier.negative) if own[0].divides else 0.0
    value = earlier.value + shift
    if own[0].basis == Basis.ALL_POSITIVE:
        return _over_one_bright_mode(earlier, own[0], value)
    if not earlier.divides:
        return _after_one_mode(earlier, shift, own[0], values)
    if own[0].basis == Basis.CONTINUUM or (not own[0].divides and own[0].doubt):
        return earlier._replace(value=value)
    same = [each for each in own if each.parts(value) or not each.divides]
    if not same and is_clear(value, own[0], values):
        return earlier._replace(value=value)  # the sample divides only among bright or dim cells
    nearest = min(same, key=lambda t: max(t.low - value, value - t.high)) if same else own[0]
    if nearest.divides:
        moved = float(np.clip(value, nearest.low, nearest.high))
        if moved != value and nearest.basis == Basis.VALLEY:
            moved = nearest.value
        if stain.counted and nearest.basis == Basis.POPULATIONS:
            # Groups miss dim positive cells. Ion counts keep their meaning until background grows.
            moved = min(moved, value + max(nearest.negative - earlier.negative, 0))
        return nearest._replace(value=moved, depth=earlier.depth)
    # Either the noise has grown, or the positive cells have sunk into it.
    lost = np.mean((value < values) & (values <= nearest.low)) > tuning.MOST_SUNK
    doubt = Doubt.UNLIKE_EARLIER if lost else earlier.doubt
    return earlier._replace(value=max(value, nearest.low), negative=nearest.negative, doubt=doubt)


def shared(earlier: Threshold, own: list[Threshold], values: np.ndarray) -> Threshold:
    """The threshold of the visit's earlier tube, in doubt where this tube's valley rules it out."""
    valleys = [each for each in own if each.basis == Basis.VALLEY]
    inside = (np.clip(earlier.value, each.low, each.high) for each in valleys)
    if valleys and all(differ(earlier.value, value, values) for value in inside):
        return earlier._replace(doubt=Doubt.UNLIKE_EARLIER)
    return earlier


def differ(one: float, other: float, values: np.ndarray) -> bool:
    """Whether two thresholds give shares that a reader would call different."""
    counts = np.array([np.sum(values > each) for each in (one, other)])
    return counts_differ(counts[0], counts[1], len(values))


def counts_differ(one: float, other: float, total: float) -> bool:
    """Whether the rarer side changes by a good part of itself, and by more than a few cells."""
    rarer = min(max(one, other), total - min(one, other))
    least = max(tuning.MATERIAL * rarer, tuning.FEW_BETWEEN, tuning.NOISE_BEYOND[1] * 2 * total)
    return bool(abs(one - other) > least)


def is_clear(value: float, own: Threshold, values: np.ndarray) -> bool:
    """Whether next to no cell lies near `value`, by the measure of the gap at `own`."""
    reach = (own.positive - own.negative) / 4
    return bool(np.mean(np.abs(values - value) < reach) < tuning.MOST_SUNK)


def _after_one_mode(
    earlier: Threshold, shift: float, own: Threshold, values: np.ndarray
) -> Threshold:
    """A new threshold may not enter the earlier mode, whose cells were counted on one side."""
    if not own.divides:
        if earlier.basis == Basis.ALL_POSITIVE:  # the stain failed, or the cells are gone
            return own._replace(doubt=own.doubt or Doubt.UNLIKE_EARLIER)
        return own._replace(
            value=float(np.clip(earlier.value + shift, own.low, 2 * own.value - own.low))
        )
    if earlier.basis == Basis.ABOVE_NOISE:
        shift = own.negative - earlier.negative
    value = float(np.clip(own.value, earlier.low + shift, earlier.high + shift))
    if differ(value, float(np.clip(value, own.low, own.high)), values):
        low, high = earlier.low + shift, earlier.high + shift
        return earlier._replace(
            value=value,
            low=low,
            high=high,
            negative=earlier.negative + shift,
            doubt=Doubt.UNLIKE_EARLIER,
        )
    return own._replace(value=value, depth=earlier.depth)


def _over_one_bright_mode(earlier: Threshold, own: Threshold, value: float) -> Threshold:
    """All cells may have turned positive, so the populations' shift is not followed upwards."""
    if earlier.basis == Basis.ALL_POSITIVE:
        return own
    value = min(value, earlier.value)
    if earlier.divides and value < own.positive:
        return earlier._replace(value=value)
    return earlier._replace(value=value, doubt=Doubt.UNLIKE_EARLIER)
