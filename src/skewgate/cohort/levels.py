"""Effects on a state marker's median, which is compared at one depth as counts are."""

from typing import NamedTuple

import numpy as np

from skewgate.cohort.regression import Fit, Responses, regress
from skewgate.model.medians import DEPTHS
from skewgate.study.questions import Part

LEAST_FOR_A_MEDIAN = int(DEPTHS[0])
_COMMON_DEPTH = 0.2  # the quantile of a group's cells that its medians are brought to
# The median of a few cells is skewed, so patients who all lack its long tail seem to agree. Its
# scatter gets a floor that is this many times the usual one.
_SKEWED = 2.5


class Medians(NamedTuple):
    """A marker in some cells, on the transformed scale. Arrays have the tests first."""

    ladder: np.ndarray  # (test, depth, sample)
    spread: np.ndarray  # (test, sample): the interquartile range over 1.349
    cells: np.ndarray  # (test, sample)

    @property
    def usable(self) -> np.ndarray:
        return np.isfinite(self.ladder[:, 0]) & (self.cells >= LEAST_FOR_A_MEDIAN)

    def of(self, tests: np.ndarray) -> "Medians":
        """Some of the tests."""
        return Medians(*(values[tests] for values in self))

    def without(self, samples: np.ndarray) -> "Medians":
        return self._replace(cells=self.cells * ~samples)


def median_values(
    medians: Medians, samples: np.ndarray, groups: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The medians of `samples` (patient, sample) and their variances, each with the tests first.

    The depth is one that most of every group has, or less where a patient's own samples lack it.
    """
    usable = medians.usable[:, samples]
    fewest = np.where(usable.all(axis=2), medians.cells[:, samples].min(axis=2), np.inf)
    common = np.full(len(fewest), np.inf)
    for members in np.ones((1, len(samples)), bool) if groups is None else groups.T:
        if members.any():
            own = np.sort(fewest[:, members], axis=1)
            place = (_COMMON_DEPTH * np.isfinite(own).sum(axis=1, keepdims=True)).astype(int)
            common = np.minimum(common, np.take_along_axis(own, place, axis=1)[:, 0])
    depth = (np.searchsorted(DEPTHS, np.minimum(fewest, common[:, None]), "right") - 1).clip(0)
    values = medians.ladder[np.arange(len(depth))[:, None, None], depth[..., None], samples]
    # One spread for all samples: a few cells tell their own too poorly to set a weight.
    weights = np.sqrt(medians.cells) * (medians.usable & np.isfinite(medians.spread))
    squares = (weights * np.nan_to_num(medians.spread) ** 2).sum(axis=1) / weights.sum(axis=1).clip(
        1
    )
    variance = np.pi / 2 * squares[:, None, None] / medians.cells[:, samples].clip(1)
    return np.where(usable, values, np.nan), variance


def median_fit(medians: Medians, part: Part) -> Fit:
    """The regression of each row of `medians`."""
    samples, design = part.samples, part.design
    both = samples if part.baseline is None else np.c_[samples, part.baseline]
    values, variance = median_values(medians, both, design.groups)
    value, summed = (
        values[..., : len(part.signs)] @ part.signs,
        variance[..., : len(part.signs)].sum(axis=2),
    )
    if part.baseline is not None:
        start = values[..., len(part.signs) :] @ part.signs
        value, design = value + 0 * start, design.with_covariate(start + 0 * value)
    return regress(Responses(value, summed, _SKEWED * summed), design)
