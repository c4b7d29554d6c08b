"""A gain and a shift for each marker, which lay a sample's populations on the atlas's clusters.

Only the populations' centres count, and large ones count alike, so a type that grows moves nothing.
"""

from typing import NamedTuple

import numpy as np

from skewgate.atlas import tuning
from skewgate.atlas.cells import Moments, squared_distances
from skewgate.atlas.clusters import Clusters, influence

_TAIL = 4.0
_BLUR = (1.0, 0.5, 0.25, 0.12, 0.06, 0.03, 0.01, 0.0, 0.0, 0.0)  # of the markers' squared spreads
_GAIN_LIMITS = (0.5, 2.0)
_FURTHEST = 1e4


class Alignment(NamedTuple):
    """A sample reads `gain` × the atlas's value + `shift`, marker by marker."""

    gain: np.ndarray
    shift: np.ndarray

    def values(self, values: np.ndarray) -> np.ndarray:
        """From the sample's scale to the atlas's, in single precision, which bounds them."""
        aligned = values.astype(np.float32)
        aligned -= self.shift.astype(np.float32)
        aligned /= self.gain.astype(np.float32)
        return np.clip(aligned, -_FURTHEST, _FURTHEST, out=aligned)

    def typical(self, values: np.ndarray) -> np.ndarray:
        """The same for a map between two transformed scales, whose values have no bound."""
        if (self.gain == 1).all() and not self.shift.any():
            return values
        return (values - self.shift.astype(np.float32)) / self.gain.astype(np.float32)

    @classmethod
    def none(cls, markers: int) -> "Alignment":
        return cls(np.ones(markers), np.zeros(markers))

    def on(self, columns: list[int]) -> "Alignment":
        return Alignment(self.gain[columns], self.shift[columns])

    def padded(self, markers: int) -> "Alignment":
        """With further markers, which do not move."""
        more = Alignment.none(markers - len(self.gain))
        return Alignment(np.r_[self.gain, more.gain], np.r_[self.shift, more.shift])

    def beside(self, usual: "Alignment") -> "Alignment":
        """How this sample reads the values of one that is aligned as `usual`."""
        gain = self.gain / usual.gain
        return Alignment(gain, self.shift - gain * usual.shift)

    def moments(self, moments: Moments) -> Moments:
        covariance = moments.covariance / np.outer(self.gain, self.gain)
        return Moments(moments.cells, (moments.centre - self.shift) / self.gain, covariance)

    def after(self, inner: "Alignment") -> "Alignment":
        """The map that applies `inner` to the atlas's value, and then this one."""
        return Alignment(self.gain * inner.gain, self.gain * inner.shift + self.shift)


def typical(alignments: list[Alignment]) -> Alignment:
    gains, shifts = zip(*alignments, strict=True)
    return Alignment(np.median(gains, axis=0), np.median(shifts, axis=0))


def align(
    populations: Moments,
    clusters: Clusters,
    usual: Alignment,
    batch: Alignment | None,
    anchored: bool = False,
) -> Alignment:
    """The best alignment from three starts: the usual, the batch's, and equal means and spreads.

    A sample that a control has `anchored` stays close to where that put it.
    """
    populations = populations.take(populations.cells > 0)
    own_mean, own_spread = _spread(
        populations.centre, populations.variance, influence(populations.cells)
    )
    variance = np.diagonal(clusters.covariance, axis1=1, axis2=2)
    mean, spread = _spread(clusters.centre, variance, clusters.prevalence)
    if anchored:
        return _annealed(populations, clusters, usual, mean, spread, tuning.ANCHORED)[0]
    gain = np.where(own_spread > 0, own_spread / spread, usual.gain)
    found = [
        _annealed(populations, clusters, start, mean, spread) for start in (batch, usual) if start
    ]
    # That start has used the data to set two numbers a marker, so it must win by as many nats.
    alignment, score = _annealed(
        populations, clusters, Alignment(gain, own_mean - gain * mean), mean, spread
    )
    found.append((alignment, score - 2 * len(gain)))
    return max(found, key=lambda each: each[1])[0]


def match_chances(centres: np.ndarray, clusters: Clusters) -> np.ndarray:
    """The chance that each aligned population is each cluster, as populations × clusters."""
    return _chances(centres, clusters, clusters.widened(tuning.CUT_DOUBT))[0]


def _spread(
    centre: np.ndarray, variance: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    mean = np.average(centre, axis=0, weights=weight)
    return mean, np.sqrt(np.average((centre - mean) ** 2 + variance, axis=0, weights=weight))


def _chances(
    centres: np.ndarray, clusters: Clusters, doubt: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each pair's chance and t weight, and each population's log density."""
    d = centres.shape[1]
    distance = squared_distances(centres, clusters.centre, np.linalg.inv(doubt))
    level = np.log(clusters.prevalence + 1e-3) - np.linalg.slogdet(doubt)[1] / 2
    logs = level - (_TAIL + d) / 2 * np.log1p(distance / _TAIL)
    density = np.logaddexp.reduce(logs, axis=1)
    return np.exp(logs - density[:, None]), (_TAIL + d) / (_TAIL + distance), density


def _annealed(
    populations: Moments,
    clusters: Clusters,
    start: Alignment,
    mean: np.ndarray,
    spread: np.ndarray,
    freedom: float = 1.0,
) -> tuple[Alignment, float]:
    """Match softly and regress in turn, while a blur that hides the misalignment fades."""
    centres, weight = start.values(populations.centre) - mean, influence(populations.cells)
    clusters = clusters._replace(centre=clusters.centre - mean)
    sharp, target = clusters.widened(tuning.CUT_DOUBT), clusters.centre
    gain, shift = np.ones_like(mean), np.zeros_like(mean)
    gain_prior = (freedom * tuning.GAIN_DOUBT) ** -2
    shift_prior = (freedom * tuning.SHIFT_DOUBT * spread) ** -2
    for blur in _BLUR:
        doubt = sharp + np.diag(blur * spread**2)
        chance, robust, density = _chances((centres - shift) / gain, clusters, doubt)
        pull = chance * np.minimum(robust, 1) * weight[:, None]
        precision = 1 / np.diagonal(doubt, axis1=1, axis2=2)
        w, wy = pull.sum(axis=0)[:, None] * precision, pull.T @ centres * precision
        xx, x, ones = (
            (w * target**2).sum(axis=0) + gain_prior,
            (w * target).sum(axis=0),
            w.sum(axis=0) + shift_prior,
        )
        xy, y = (wy * target).sum(axis=0) + gain_prior, wy.sum(axis=0)
        gain = np.clip((xy * ones - x * y) / (xx * ones - x**2), *_GAIN_LIMITS)
        shift = (y - gain * x) / ones
    found = start.after(Alignment(gain, shift + mean - gain * mean))
    penalty = (gain_prior * (gain - 1) ** 2 + shift_prior * shift**2).sum() / 2
    return found, float(weight @ (density - np.log(found.gain).sum()) - penalty)
