"""Each marker's negative and positive levels, and distances measured against them."""

from typing import NamedTuple

import numpy as np

from skewgate.cuts.tuning import TWO_CLASSES
from skewgate.gating import tuning
from skewgate.gating.merging.leaves import Subsample
from skewgate.model.histograms import two_means, weighted_quantiles


class Scales(NamedTuple):
    """By marker. A unit's `worth` is one over the range, and more where there are two classes."""

    low: np.ndarray
    high: np.ndarray
    negative: np.ndarray
    positive: np.ndarray
    worth: np.ndarray
    richness: float  # the panel's informative markers, over those of a small one; at least 1

    def distance(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Between means (… × markers). A step from negative to positive counts in full."""
        # Noise reaches as far above the negative level as a mean lies below it. Too narrow a
        # transform makes two humps of such noise.
        floor = np.maximum(2 * self.negative - np.minimum(a, b), self.negative)
        across = np.clip(b, floor, self.positive) - np.clip(a, floor, self.positive)
        steps = (across + tuning.SAME_SIDE * (b - a - across)) * self.worth
        # In a rich panel small differences add up between any two sets, so they are averaged.
        largest = (steps**2).max(axis=-1)
        return np.sqrt(largest + ((steps**2).sum(axis=-1) - largest) / self.richness)

    def coarsening(self, share: np.ndarray) -> np.ndarray:
        """Times the usual separation that a part with this `share` of the cells needs."""
        most = (tuning.MOST_COARSENING - 1) * min(self.richness - 1, 1)
        return 1 + most * np.minimum(share / tuning.LARGE, 1) ** 2


def marker_scales(subsample: Subsample, informative: float) -> Scales:
    """The scales of a sample's markers, of which `informative` tell its components apart."""
    levels = np.transpose([_scale(x, subsample.weight) for x in subsample.values.T])
    low, high, negative, positive, worth = levels
    return Scales(low, high, negative, positive, worth, max(1, informative / tuning.FEW_MARKERS))


def informative_markers(means: np.ndarray, sizes: np.ndarray, noise: np.ndarray) -> float:
    """The sum of the shares of each marker's variance that lie between the components.

    Components count by the root of their size, so that the sum follows the panel and the kinds of
    cell, and hardly their proportions. A marker of pure noise adds little.
    """
    say = np.sqrt(sizes) / np.sqrt(sizes).sum()
    between = say @ (means - say @ means) ** 2
    return float((between / (between + noise)).sum())


def _scale(column: np.ndarray, weight: np.ndarray) -> tuple[float, ...]:
    low, high = weighted_quantiles(column, weight, [0.002, 0.998])
    if high == low:  # nearly every cell has one value
        high += max(np.ptp(column), 1)
    counts, edges = np.histogram(np.clip(column, low, high), 200, weights=weight)
    cut, bimodality = two_means(edges[1:], counts)
    share = counts[: cut + 1].sum() / counts.sum()
    levels = [share / 2, 0.5, (1 + share) / 2]
    negative, middle, positive = weighted_quantiles(column, weight, levels)
    # Two means part any normal, with a bimodality of 2/π. Then its bulk is the negative level.
    single = np.clip((TWO_CLASSES - bimodality) / (TWO_CLASSES - 2 / np.pi), 0, 1)
    negative += single * (middle - negative)
    return low, high, negative, positive, np.sqrt(bimodality) / (high - low)
