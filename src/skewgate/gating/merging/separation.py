"""How far apart two sets of cells are, as someone who gates by hand would see it."""

from copy import copy
from typing import NamedTuple

import numpy as np

from skewgate.gating import tuning
from skewgate.gating.merging.leaves import Subsample
from skewgate.gating.merging.scales import informative_markers, marker_scales
from skewgate.model.wild_events import wild_events

_BINS = 72
_MARGIN = 0.12  # of a marker's range, on either side, for the rarest cells


class CellSet(NamedTuple):
    """Some rows of the subsample, with weighted sums: cells, values, squares, and densities."""

    rows: np.ndarray
    size: float
    total: np.ndarray
    squares: np.ndarray
    densities: np.ndarray  # markers × bins

    def plus(self, other: "CellSet") -> "CellSet":
        return CellSet(
            np.concatenate([self.rows, other.rows]),
            self.size + other.size,
            self.total + other.total,
            self.squares + other.squares,
            self.densities + other.densities,
        )


class Separations:
    """Measures separations within one sample. They do not depend on the markers' units.

    A separation is the product of the distance on the markers' scales, a power of that in the
    sets' own deviations, a factor for each of two valleys, and a discount for few cells. In a rich
    panel, large parts are discounted too.
    """

    def __init__(self, subsample: Subsample) -> None:
        tame = subsample.among(~wild_events(subsample.values, subsample.weight))
        leaf, weight, values = (
            np.unique(tame.leaf, return_inverse=True)[1],
            tame.weight,
            tame.values,
        )
        sizes = np.bincount(leaf, weight)
        means = np.transpose([np.bincount(leaf, weight * column) / sizes for column in values.T])
        self.subsample, self.cells = subsample, float(sizes.sum())
        self.sure_cells = tuning.SURE_CELLS
        self.noise = weight @ (values - means[leaf]) ** 2 / self.cells + 1e-6
        self.informative_markers = informative_markers(means, sizes, self.noise)
        self.scales = marker_scales(tame, self.informative_markers)
        self.leaves = [
            self.cell_set(np.flatnonzero(subsample.leaf == k))
            for k in range(subsample.leaf[-1] + 1)
        ]

    def for_the_study(self) -> "Separations":
        """The same, but that fewer cells are enough to stand apart."""
        lenient = copy(self)
        lenient.sure_cells = tuning.SURE_CELLS_OF_THE_STUDY
        return lenient

    def cell_set(self, rows: np.ndarray) -> CellSet:
        """These rows of the subsample."""
        values, weight = self.subsample.values[rows].astype(float), self.subsample.weight[rows]
        sums = float(weight.sum()), weight @ values, values.T * weight @ values
        cells = CellSet(rows, *sums, np.zeros(0))
        span = self.scales.high - self.scales.low
        factor = _BINS / (span * (1 + 2 * _MARGIN))
        places = (values - self.scales.low + _MARGIN * span) * factor
        deviations = np.sqrt(self.shape(cells)[1].diagonal()) * factor
        return cells._replace(densities=_densities(places, weight, deviations))

    def shape(self, cells: CellSet) -> tuple[np.ndarray, np.ndarray]:
        """The mean, and a covariance that leans on the sample's where cells are few."""
        mean, d = cells.total / cells.size, len(cells.total)
        scatter = cells.squares - mean[:, None] * cells.total
        scatter.flat[:: d + 1] += d * self.noise
        return mean, scatter / (cells.size + d)

    def at_least(self, a: CellSet, others: list[CellSet]) -> np.ndarray:
        """The separation from each of `others`, but for the valley that needs their cells."""
        mean, spread = self.shape(a)
        means, spreads = map(np.array, zip(*map(self.shape, others), strict=True))
        sizes, gaps = np.array([other.size for other in others]), means - mean
        axes = np.linalg.solve((spread + spreads) / 2, gaps[:, :, None])[:, :, 0]
        deviations = np.sqrt(np.maximum((axes * gaps).sum(axis=1), 0))
        densities = np.array([other.densities / np.sqrt(other.size) for other in others])
        valleys = _valley_depths(a.densities / np.sqrt(a.size), densities).max(axis=1)
        smaller = np.minimum(a.size, sizes)
        return (
            self.scales.distance(mean, means)
            * deviations**tuning.DEVIATION_POWER
            * np.exp(tuning.VALLEY * valleys)
            * (smaller / (smaller + self.sure_cells))
            / (tuning.SEPARATION_UNIT * self.scales.coarsening(smaller / self.cells))
        )

    def slanted_valley(self, a: CellSet, b: CellSet) -> float:
        """The factor, from 1 up, for the valley on the axis that parts the two sets best."""
        (mean_a, spread_a), (mean_b, spread_b) = self.shape(a), self.shape(b)
        axis = np.linalg.solve(spread_a + spread_b, mean_b - mean_a)
        axis *= _BINS / 3 / max(axis @ (mean_b - mean_a), 1e-12)
        densities = []
        for cells, spread in ((a, spread_a), (b, spread_b)):
            places = self.subsample.values[cells.rows] @ axis - mean_a @ axis + _BINS / 3
            weight, deviation = self.subsample.weight[cells.rows], np.sqrt([axis @ spread @ axis])
            densities.append(_densities(places[:, None], weight, deviation) / np.sqrt(cells.size))
        return float(np.exp(tuning.VALLEY * _valley_depths(*densities)[0]))

    def between(self, a: CellSet, b: CellSet) -> float:
        """The separation, where 1 is the default cut."""
        return float(self.at_least(a, [b])[0]) * self.slanted_valley(a, b)


def _densities(places: np.ndarray, weight: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """Smoothed histograms, as columns × bins, of `places` (cells × columns) given in bins."""
    columns = places.shape[1]
    # What lies beyond the ends goes to a bin on either side, which is dropped.
    bins = np.clip(places + 1, 0, _BINS + 1).astype(int) + (_BINS + 2) * np.arange(columns)
    counts = np.bincount(bins.ravel(), np.repeat(weight, columns), (_BINS + 2) * columns)
    widths = deviations * max(0.2, len(places) ** -0.2) + 0.3
    waves = np.exp(-((2 * np.pi * np.fft.rfftfreq(2 * _BINS) * widths[:, None]) ** 2) / 2)
    spectra = np.fft.rfft(counts.reshape(columns, -1)[:, 1:-1], 2 * _BINS)
    return np.maximum(np.fft.irfft(spectra * waves)[:, :_BINS], 0)


def _valley_depths(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """How deep the sum of two densities (… × bins) sinks between their peaks, from 0 to 1.

    Callers scale each to the root of its size, so that a large set cannot drown a small one.
    """
    both, bins = a + b + 1e-9, np.arange(_BINS)
    peaks = a.argmax(axis=-1)[..., None], b.argmax(axis=-1)[..., None]
    inside = (bins > np.minimum(*peaks)) & (bins < np.maximum(*peaks))
    left = np.maximum.accumulate(both, axis=-1)
    right = np.maximum.accumulate(both[..., ::-1], axis=-1)[..., ::-1]
    return ((1 - both / np.minimum(left, right)) * inside).max(axis=-1)
