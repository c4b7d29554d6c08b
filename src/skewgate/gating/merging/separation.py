"""How far apart two groups of cells are, as someone who gates by hand would see it."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from skewgate.gating import tuning
from skewgate.gating.histograms import lower_rims, smoothed, two_means, weighted_quantiles
from skewgate.gating.merging.leaves import Subsample

_BINS = 50  # between the two groups' means; as many again lie on either side


class CellSet(NamedTuple):
    """Some leaves' rows of the subsample, and the sums of their weights, cells and squares."""

    rows: np.ndarray
    size: float
    total: np.ndarray
    squares: np.ndarray

    def plus(self, other: "CellSet") -> "CellSet":
        rows = np.concatenate([self.rows, other.rows])
        return CellSet(
            rows, self.size + other.size, self.total + other.total, self.squares + other.squares
        )


class _Gap(NamedTuple):
    """What two groups' moments say: a separation, the discriminant axis and the best marker."""

    raw: float
    deviations: float
    axis: np.ndarray
    marker: int


def _key(a: CellSet, b: CellSet) -> bytes:
    return a.total.tobytes() + b.total.tobytes()


class Separations:
    """Measures separations within one sample. They do not depend on the markers' units."""

    def __init__(self, subsample: Subsample, informed: bool) -> None:
        self.subsample, leaves = subsample, subsample.leaf[-1] + 1
        self.groups = [self.group(np.flatnonzero(subsample.leaf == k)) for k in range(leaves)]
        within = sum(np.diag(g.squares) - g.total**2 / g.size for g in self.groups)
        self.noise = np.diag(within / subsample.weight.sum() + 1e-6)
        # Joining undoes the extra components that many cells can pay for. Few cells buy few,
        # unless an informed prior has made them cheap.
        self._boost = (
            1
            if informed
            else np.clip(tuning.FEW_CELLS / subsample.weight.sum(), 1, tuning.MOST_BOOST)
        )
        self._gaps: dict[bytes, _Gap] = {}
        self._separations: dict[bytes, float] = {}
        scales = [self._scale(column) for column in subsample.values.T]
        self.negative, self.positive, self.worth = np.transpose(scales)

    def group(self, rows: np.ndarray) -> CellSet:
        values, weight = self.subsample.values[rows].astype(float), self.subsample.weight[rows]
        return CellSet(rows, float(weight.sum()), weight @ values, values.T * weight @ values)

    def union(self, leaves: np.ndarray) -> CellSet:
        return reduce(CellSet.plus, (self.groups[leaf] for leaf in leaves))

    def _scale(self, column: np.ndarray) -> tuple[float, float, float]:
        """A marker's negative and positive levels, and the worth of one unit of it.

        The worth is one over its range, and more for a marker that falls into two classes.
        """
        weight = self.subsample.weight
        low, high = weighted_quantiles(column, weight, [0.002, 0.998])
        counts, edges = np.histogram(np.clip(column, low, high), 200, weights=weight)
        cut, bimodality = two_means(edges[1:], counts)
        share = counts[: cut + 1].sum() / counts.sum()
        levels = [share / 2, 0.5, (1 + share) / 2]
        negative, middle, positive = weighted_quantiles(column, weight, levels)
        # Two means part any normal, with a bimodality of 2/π. Then its bulk is the negative level.
        single = np.clip((tuning.TWO_CLASSES - bimodality) / (tuning.TWO_CLASSES - 2 / np.pi), 0, 1)
        negative += single * (middle - negative)
        return negative, positive, np.sqrt(bimodality) / (high - low)

    def shape(self, group: CellSet) -> tuple[np.ndarray, np.ndarray]:
        """The mean, and a covariance that leans on the sample's where cells are few."""
        mean, d = group.total / group.size, len(group.total)
        scatter = group.squares - np.outer(mean, group.total)
        return mean, (scatter + d * self.noise) / (group.size + d)

    def between(self, a: CellSet, b: CellSet) -> float:
        """The distance in the groups' own deviations, times that on the markers' scales.

        A valley on the marker that parts them best can triple it.
        """
        pair = _key(a, b)
        if pair not in self._separations:
            self._separations[pair] = self._with_valleys(a, b)
        return self._separations[pair]

    def at_least(self, a: CellSet, b: CellSet) -> float:
        """The separation with no valley, which needs no look at the cells."""
        return self._discounted(self._gap(a, b).raw, a, b)

    def _gap(self, a: CellSet, b: CellSet) -> _Gap:
        pair = _key(a, b)
        if pair not in self._gaps:
            (mean_a, spread_a), (mean_b, spread_b) = self.shape(a), self.shape(b)
            gap, pooled = mean_b - mean_a, (spread_a + spread_b) / 2
            axis = np.linalg.solve(pooled, gap)
            deviations = float(np.sqrt(axis @ gap))
            # Noise reaches as far above the negative level as a group lies below it. Too narrow a
            # transform makes two humps of such noise.
            mirrored = np.maximum(2 * self.negative - np.minimum(mean_a, mean_b), self.negative)
            ends = np.clip([mean_a, mean_b], mirrored, self.positive)
            between = ends[1] - ends[0]
            on_scale = np.linalg.norm((between + tuning.SAME_SIDE * (gap - between)) * self.worth)
            marker = int(np.argmax(gap**2 / pooled.diagonal()))
            self._gaps[pair] = _Gap(
                float(deviations * on_scale / tuning.SEPARATION_UNIT), deviations, axis, marker
            )
        return self._gaps[pair]

    def _with_valleys(self, a: CellSet, b: CellSet) -> float:
        raw, deviations, axis, marker = self._gap(a, b)
        # Beyond these the valley is plainly absent, or plainly empty.
        if 1.5 < deviations < tuning.EMPTY_VALLEY:
            raw *= 1 + tuning.VALLEY_WORTH * self._valley(a, b, np.eye(len(axis))[marker])
        elif deviations >= tuning.EMPTY_VALLEY:
            raw *= 1 + tuning.VALLEY_WORTH
        plain = deviations / tuning.PLAIN_GAP
        if plain > max(raw, 1):
            raw = max(raw, plain * self._valley(a, b, axis))
        return self._discounted(raw, a, b)

    def _discounted(self, raw: float, a: CellSet, b: CellSet) -> float:
        smaller = min(a.size, b.size)
        return float(raw * self._boost * smaller**2 / (smaller**2 + tuning.SURE_CELLS**2))

    def dominance(self, group: CellSet, chains: int) -> float:
        """The share of the group that lies in its largest leaves, one for each pooled chain."""
        sizes = np.bincount(self.subsample.leaf[group.rows], self.subsample.weight[group.rows])
        return float(np.sort(sizes)[-chains:].sum() / group.size)

    def dip(self, a: CellSet, b: CellSet) -> float:
        """The depth of the valley on the discriminant axis, discounted where cells are few."""
        (mean_a, spread_a), (mean_b, spread_b) = self.shape(a), self.shape(b)
        axis, smaller = np.linalg.solve(spread_a + spread_b, mean_b - mean_a), min(a.size, b.size)
        if axis @ (mean_b - mean_a) < 1:
            return 0.0
        return self._valley(a, b, axis) * smaller / (smaller + 3 * tuning.SURE_CELLS)

    def _valley(self, a: CellSet, b: CellSet, axis: np.ndarray) -> float:
        """The depth of the valley along `axis`, from 0 (none) to 1 (empty).

        Each group counts by the root of its size, so that a large one cannot drown a small one.
        """
        start = a.total @ axis / a.size
        factor = _BINS / (b.total @ axis / b.size - start)
        densities = []
        for group in (a, b):
            place = (self.subsample.values[group.rows] @ axis - start) * factor + _BINS
            bins = np.clip(place, 0, 3 * _BINS).astype(int)
            counts = np.bincount(bins, self.subsample.weight[group.rows], 3 * _BINS + 1)[1:-1]
            deviation = np.sqrt(axis @ self.shape(group)[1] @ axis) * abs(factor)
            width = deviation * max(0.2, group.size**-0.2) + 0.3
            densities.append(smoothed(counts, width) / np.sqrt(group.size))
        first, last = densities[0].argmax(), densities[1].argmax()
        if first >= last:
            return 0.0
        both = densities[0] + densities[1] + 1e-12
        return float(1 - (both / lower_rims(both))[first : last + 1].min())
