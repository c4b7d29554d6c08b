"""Which populations of different samples are the same cells."""

from typing import NamedTuple

import numpy as np

from skewgate.atlas import tuning
from skewgate.atlas.cells import Moments, squared_distances
from skewgate.atlas.clusters import Clusters, influence

_BLOCK = 16  # samples that join at once, which keeps the time linear
_LEAST_CELLS = 5


def match(samples: list[Moments], variation: np.ndarray) -> tuple[list[np.ndarray], float]:
    """The cluster of each population of each aligned sample, or -1; and the share crowded out.

    The closest two groups join, again and again, unless the samples' own fits keep them apart.
    `variation` is each marker's variance between samples.
    """
    starts = np.cumsum([0, *(len(sample.cells) for sample in samples)])
    groups: list[_Group] = []
    crowded_out = 0.0
    for first in range(0, len(samples), _BLOCK):
        for number, sample in enumerate(samples[first : first + _BLOCK], first):
            groups += [
                _Group(sample, int(row), int(starts[number] + row), number)
                for row in np.flatnonzero(sample.cells >= _LEAST_CELLS)
            ]
        groups = sorted(_agglomerate(groups, variation), key=lambda group: -group.cells)
        crowded_out += sum(group.cells for group in groups[tuning.MOST_CLUSTERS :])
        del groups[tuning.MOST_CLUSTERS :]
    cluster = np.full(starts[-1], -1)
    for number, group in enumerate(groups):
        if group.cells >= tuning.LEAST_CELLS or not number:
            cluster[group.members] = number
    return np.split(cluster, starts[1:-1]), crowded_out / sum(own.cells.sum() for own in samples)


def distances(populations: Moments, clusters: Clusters) -> np.ndarray:
    """In deviations, as populations × clusters: the measure by which `match` joins."""
    eye = np.eye(populations.centre.shape[1])
    own = _shapes(
        populations.centre, populations.covariance + np.median(clusters.variation, axis=0) * eye
    )
    return np.sqrt(_squared_apart(own, _shapes(clusters.centre, clusters.widened())))


class _Shapes(NamedTuple):
    centre: np.ndarray
    covariance: np.ndarray
    precision: np.ndarray


def _shapes(centre: np.ndarray, covariance: np.ndarray) -> _Shapes:
    return _Shapes(centre, covariance, np.linalg.inv(covariance))


class _Group:
    """Populations that have joined. `samples` has a bit for each sample that has one of them."""

    def __init__(self, sample: Moments, row: int, member: int, number: int) -> None:
        self.cells, self.centre, self.covariance = (part[row] for part in sample)
        self.influence, self.members, self.samples = (
            float(influence(self.cells)),
            [member],
            1 << number,
        )

    def absorb(self, other: "_Group") -> None:
        step = other.influence / (self.influence + other.influence)
        self.centre = self.centre + step * (other.centre - self.centre)
        self.covariance = self.covariance + step * (other.covariance - self.covariance)
        self.cells, self.influence = self.cells + other.cells, self.influence + other.influence
        self.members += other.members
        self.samples |= other.samples

    def is_kept_from(self, other: "_Group") -> bool:
        rarer = min(self.samples.bit_count(), other.samples.bit_count())
        return (self.samples & other.samples).bit_count() > tuning.MOST_SHARED * rarer


def _squared_apart(one: _Shapes, other: _Shapes) -> np.ndarray:
    """Each of `one` against each of `other`: the two Kullback-Leibler divergences, summed."""
    there = squared_distances(one.centre, other.centre, other.precision)
    back = squared_distances(other.centre, one.centre, one.precision)
    traces = np.tensordot(one.covariance, other.precision, ((1, 2), (1, 2)))
    traces += np.tensordot(one.precision, other.covariance, ((1, 2), (1, 2)))
    return (
        there + back.T + tuning.SHAPE_WEIGHT * np.maximum(traces - 2 * one.centre.shape[1], 0)
    ) / 2


def _agglomerate(groups: list[_Group], variation: np.ndarray) -> list[_Group]:
    def shapes_of(some: list[_Group]) -> _Shapes:
        covariance = np.array([group.covariance for group in some]) + np.diag(variation)
        return _shapes(np.array([group.centre for group in some]), covariance)

    if not groups:
        return groups
    shapes, left = shapes_of(groups), np.ones(len(groups), bool)
    apart = _squared_apart(shapes, shapes)
    np.fill_diagonal(apart, np.inf)
    while True:
        a, b = divmod(int(apart.argmin()), len(groups))
        if apart[a, b] > tuning.REACH**2:
            return [group for group, kept in zip(groups, left, strict=True) if kept]
        if groups[a].is_kept_from(groups[b]):
            apart[a, b] = apart[b, a] = np.inf
            continue
        groups[a].absorb(groups[b])
        left[b], joined = False, shapes_of([groups[a]])
        for part, new in zip(shapes, joined, strict=True):
            part[a] = new[0]
        apart[a] = apart[:, a] = np.where(left, _squared_apart(shapes, joined)[:, 0], np.inf)
        apart[b] = apart[:, b] = apart[a, a] = np.inf
