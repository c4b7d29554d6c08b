"""Where each kind of unwanted event begins. Where a file shows no such events, nothing is cut."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from skewgate.events.channels import Column
from skewgate.events.cleaning.peaks import Peak, find_peaks

# Debris, by a peak's forward scatter over the cells', and the variation beyond which it is debris.
# Lymphocytes beside larger cells make a narrow peak, with a variation of 0.1 to 0.2.
_SPECK_SIZE = 0.2
_SMALL_SIZE, _SMALL_VARIATION = 0.4, 0.2
_HALF_SIZE, _HALF_VARIATION = 0.55, 0.25
_SMALLEST_PEAK = 0.02
_MOST_NEGATIVE = 0.2
_NOISE = "the scatter is below zero in many events, and so is mostly noise"
# Doublets: two cells in a row make a pulse 1.3 to 2 times as long as one of the same height.
_LONGER_PULSE = np.log(1.2)
_PULSE_GROWTH = 0.5  # height goes with a cell's cross-section, and width at most with its diameter
_EVENTS_PER_SLICE, _MOST_SLICES = 50, 40
_LEAST_CORRELATION = 0.3
# DNA: myeloid cells take up to half as much intercalator again as lymphocytes do.
_NO_DNA, _LEAST_DNA, _MOST_DNA = 0.05, 0.4, 1.7
_LEAST_BEAD_COUNTS = 100  # beads give about a thousand, and spillover into their masses a few dozen
_DEAD_BRIGHTER = 2.0  # in arcsinh units, about sevenfold; live monocytes are up to fourfold
_LIVE_SHARE = 0.05
_DEVIATIONS = 4.0
_LARGEST_TRANSFORMED = 16
_MASS_COFACTOR = 5.0


class Border(NamedTuple):
    """Events in a plane, and a line beyond which they are removed."""

    x: Column
    y: Column
    titles: tuple[str, str]  # in which {0} is the first channel, and {last} the last
    side: str
    at: float = np.nan  # an upright line's x; NaN for none
    curve: tuple[Column, Column] | None = None  # or the x and y of a line that runs along x
    doubt: str = ""


def small(columns: Sequence[Column], _: float) -> Border:
    """Debris is the peaks of forward scatter below the cells that are broad, cut off or tiny."""
    size = columns[0]
    if _is_noise(size):
        return Border(size, columns[-1], ("{0}", "{last}"), "left", doubt=_NOISE)
    peaks = [peak for peak in find_peaks(size) if peak.share >= _SMALLEST_PEAK]
    first = 0
    while first + 1 < len(peaks) and _is_debris(peaks[first], peaks[first + 1 :]):
        first += 1
    at = peaks[first].start if first else np.nan
    return Border(size, columns[-1], ("{0}", "{last}"), "left", at)


def _is_noise(scatter: Column) -> bool:
    return bool(np.mean(scatter < 0) > _MOST_NEGATIVE)


def _is_debris(peak: Peak, larger: list[Peak]) -> bool:
    size = peak.at / max(larger, key=lambda other: other.share).at
    variation = np.inf if peak.is_cut_off or peak.at <= 0 else peak.spread / peak.at
    # A majority at half the size of the next peak is single cells beside their doublets.
    is_minority = peak.share < sum(other.share for other in larger)
    return (
        (size < _SPECK_SIZE and is_minority)
        or (size < _SMALL_SIZE and variation > _SMALL_VARIATION)
        or (size < _HALF_SIZE and variation > _HALF_VARIATION and is_minority)
    )


def long_pulse(columns: Sequence[Column], _: float) -> Border:
    """Doublets have more area than single cells of their height. Large cells have more of both."""
    area, *others = columns
    titles = ("{1}", "{0}")
    usable = np.all([column > 0 for column in columns], axis=0)
    if _is_noise(area) or usable.mean() < 0.5:
        return Border(others[0], area, titles, "above", doubt=_NOISE)
    log_area, *logs = (np.log(column[usable]) for column in columns)
    # Some files have their heights and widths swapped, so the one that follows the area is taken.
    ranks = [np.argsort(np.argsort(log, kind="stable")) for log in (log_area, *logs)]
    likeness = np.atleast_2d(np.corrcoef(ranks))[0, 1:]
    best = int(np.argmax(likeness))
    height, log_height, titles = others[best], logs[best], (f"{{{best + 1}}}", "{0}")
    heights, limits = _longest_single_pulses(log_height, log_area - log_height)
    along = np.linspace(log_height.min(), log_height.max(), 200)
    curve = np.exp(along), np.exp(along + np.interp(along, heights, limits))
    if likeness[best] < _LEAST_CORRELATION or np.mean(area > np.interp(height, *curve)) > 0.5:
        doubt = "the pulses' heights do not follow their areas"
        return Border(height, area, titles, "above", doubt=doubt)
    return Border(height, area, titles, "above", curve=curve)


def wide_pulse(columns: Sequence[Column], cofactor: float) -> Border:
    """As `long_pulse`, where the width was recorded and the height was not."""
    size, width = columns
    height = size / np.maximum(width / (np.median(width) or 1.0), 1e-3)
    return long_pulse([size, height], cofactor)._replace(titles=("{0} / {1}", "{0}"))


def _longest_single_pulses(height: Column, length: Column) -> tuple[Column, Column]:
    """For slices of log height, their middles and the longest log pulse that is one cell's."""
    count = int(np.clip(len(height) // _EVENTS_PER_SLICE, 1, _MOST_SLICES))
    slices = np.array_split(np.argsort(height, kind="stable"), count)
    middles = np.array([np.median(height[rows]) for rows in slices])
    lower, typical = np.array([np.quantile(length[rows], [0.16, 0.5]) for rows in slices]).T
    # In a slice where doublets are the majority, its neighbours tell where single cells would be.
    # A slice of noise, with no narrow band in it, tells nothing.
    widest = 2 * np.median(typical - lower)
    bands = np.where(typical - lower <= widest, typical, np.inf)
    reach = (bands + _PULSE_GROWTH * np.abs(middles[:, None] - middles)).min(axis=1)
    ridge, spread = np.minimum(typical, reach), np.minimum(typical - lower, widest)
    # The last slice reaches far, and the few large cells in it have longer pulses still.
    beyond = height.max() - middles[-1]
    limits = ridge + np.maximum(_LONGER_PULSE, _DEVIATIONS * spread)
    return np.append(middles, height.max()), np.append(limits, limits[-1] + 0.3 * beyond)


def _counts(values: Column) -> Column:
    """Ions, from values that may have had the customary arcsinh."""
    is_transformed = np.abs(values).max() <= _LARGEST_TRANSFORMED
    return _MASS_COFACTOR * np.sinh(values) if is_transformed else values


def _by_dna(columns: Sequence[Column], side: str) -> Border:
    dna = np.arcsinh(_counts(columns[0]) / _MASS_COFACTOR)
    peaks = find_peaks(dna)
    # Debris may outnumber the cells, and doublets do not: of the large peaks, cells are the last.
    largest = max(peak.share for peak in peaks)
    bright = [peak for peak in peaks if peak.share > largest / 4][-1]
    near = [peak for peak in peaks if peak.at > bright.at + np.log(_LEAST_DNA)]
    cells = max(near, key=lambda peak: peak.share)
    below = dna[(dna < cells.at) & (dna > cells.at + np.log(_LEAST_DNA))]
    noise = _DEVIATIONS * np.median(cells.at - below) / 0.6745 if len(below) else 0.0
    if side == "left":
        is_apart = peaks[0] is not near[0]  # without a peak of debris, a low tail is the cells' own
        at = near[0].start if is_apart else cells.at + min(np.log(_NO_DNA), -noise)
    else:
        at = cells.at + max(np.log(_MOST_DNA), 0.75 * noise)
        twice = [p for p in peaks if np.log(_MOST_DNA) < p.at - cells.at]
        at = max(twice[0].start, cells.at + np.log(1.4)) if twice else at
    return Border(dna, columns[-1], ("arcsinh({0} / 5)", "{last}"), side, float(at))


def beads(columns: Sequence[Column], _: float) -> Border:
    """Beads are bright in every one of their masses, and so is a cell that came with a bead."""
    *masses, dna = (np.arcsinh(_counts(column) / _MASS_COFACTOR) for column in columns)
    dimmest = np.min(masses, axis=0)
    least = np.arcsinh(_LEAST_BEAD_COUNTS / _MASS_COFACTOR)
    title = "arcsinh({0} / 5)" if len(masses) == 1 else "arcsinh(dimmest bead mass / 5)"
    at = max(least, np.median(dimmest[dimmest > least]) - 1.5) if dimmest.max() > least else least
    return Border(dimmest, dna, (title, "arcsinh({last} / 5)"), "right", float(at))


def dead(columns: Sequence[Column], cofactor: float) -> Border:
    """Dead cells lie beyond the deepest valley that has far brighter cells after it."""
    dye = columns[0]
    is_linear = cofactor > 0 and np.abs(dye).max() > _LARGEST_TRANSFORMED
    title = f"arcsinh({{0}} / {cofactor:g})" if is_linear else "{0}"
    dye = np.arcsinh(dye / cofactor) if is_linear else dye
    peaks = find_peaks(dye)
    live = next((peak for peak in peaks if peak.share >= _LIVE_SHARE), peaks[0])
    noise = np.median(live.at - dye[dye <= live.at]) / 0.6745 if dye.min() <= live.at else 0.0
    least = live.at + max(_DEAD_BRIGHTER * is_linear, _DEVIATIONS * noise)
    bright = [peak for peak in peaks if peak.at > least and peak is not live]
    if bright:
        at = min(bright, key=lambda peak: (round(peak.depth, 1), peak.at)).start
    else:  # too few for a peak
        at = max(least, peaks[-1].at + _DEVIATIONS * peaks[-1].spread)
    return Border(dye, columns[-1], (title, "{last}"), "right", float(at))


METHODS: dict[str, Callable[[Sequence[Column], float], Border]] = {
    "beads": beads,
    "small": small,
    "long pulse": long_pulse,
    "wide pulse": wide_pulse,
    "little DNA": lambda columns, _: _by_dna(columns, "left"),
    "double DNA": lambda columns, _: _by_dna(columns, "right"),
    "dead": dead,
}
