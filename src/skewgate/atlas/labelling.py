"""One sample's cell types, from the atlas and that sample alone."""

from typing import NamedTuple

import numpy as np

from skewgate.atlas import tuning
from skewgate.atlas.alignment import Alignment, align, match_chances
from skewgate.atlas.cells import Cells, Moments, population_moments, steadied
from skewgate.atlas.clusters import Clusters
from skewgate.atlas.joining import Pool, separation
from skewgate.atlas.matching import distances
from skewgate.atlas.record import Atlas, Sample
from skewgate.atlas.refinement import first_mixture, refine

_REFINED_CELLS = 10_000
_BLOCK = 50_000


class Labels(NamedTuple):
    """Each cell's `label` and its `probability`. The last label is for cells that fit no type.

    Each population has its `matched` label, and in `doubt` (populations × labels) the chance that
    it is each. `foreign` is the share of cells that are like no type of other patients.
    """

    label: np.ndarray
    probability: np.ndarray
    matched: np.ndarray
    doubt: np.ndarray
    alignment: Alignment
    foreign: float


def label_sample(atlas: Atlas, sample: Sample, names: np.ndarray | None = None) -> Labels:
    """`names` gives each type's label, where the user has merged some."""
    names = np.arange(len(atlas.common)) if names is None else names
    own = population_moments(sample.cells)
    alignment = align(own, atlas.clusters, atlas.usual, atlas.batches.get(sample.batch))
    cells = sample.cells._replace(values=alignment.values(sample.cells.values).astype(np.float32))
    own = steadied(alignment.moments(own))
    apart = distances(own, atlas.clusters)
    cluster = _matched(apart, own.cells)
    clusters, cluster = _with_strangers(atlas.clusters, own, cluster)

    mixture = first_mixture(own, cluster, clusters)
    some = cells
    if len(cells.weight) > _REFINED_CELLS:
        # A few cells of a rare type, inside a large population, must not be thinned away.
        first = np.concatenate(
            [mixture.chances(*part[:2]).argmax(axis=1) for part in _blocks(cells)]
        )
        some = cells.thinned(_REFINED_CELLS, cells.population * len(clusters.share) + first)
    mixture, moments = refine(some, mixture, cluster, clusters)
    dealt = mixture.chances(some.values, some.population).argmax(axis=1)
    pool = Pool(some.values, some.weight, dealt, np.zeros_like(dealt))
    kind = _kinds(atlas, clusters, pool, apart[cluster >= len(atlas.kind)])

    to_label = np.eye(names.max() + 2, dtype=np.float32)[np.r_[names, names.max() + 1][kind]]
    matched = to_label.argmax(axis=1)[cluster]
    doubt = _doubt(own, cluster, atlas.clusters, to_label)
    label, probability = [], []
    for part in _blocks(cells):
        chances = mixture.chances(part.values, part.population) @ to_label
        best = chances.argmax(axis=1)
        sure = np.where(best == matched[part.population], doubt[part.population, best], 1)
        label.append(best)
        probability.append(np.minimum(chances.max(axis=1) * sure, 1))
    common = np.r_[atlas.common, False][kind]
    foreign = float(moments.cells[~common].sum() / moments.cells.sum())
    return Labels(
        np.concatenate(label), np.concatenate(probability), matched, doubt, alignment, foreign
    )


def _blocks(cells: Cells) -> list[Cells]:
    return [
        Cells(*(part[at : at + _BLOCK] for part in cells))
        for at in range(0, len(cells.weight), _BLOCK)
    ]


def _matched(apart: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Each population's cluster or -1, one to one, the closest pairs first."""
    apart, cluster = np.where(cells[:, None] > 0, apart, np.inf), np.full(len(apart), -1)
    while apart.min() <= tuning.REACH:
        row, column = np.unravel_index(apart.argmin(), apart.shape)
        cluster[row] = column
        apart[row] = apart[:, column] = np.inf
    return cluster


def _with_strangers(
    clusters: Clusters, own: Moments, cluster: np.ndarray
) -> tuple[Clusters, np.ndarray]:
    """A population with no match gets a cluster of its own, and is not forced into a type."""
    rows = np.flatnonzero((cluster < 0) & (own.cells >= tuning.LEAST_CELLS))
    variation = np.tile(np.median(clusters.variation, axis=0), (len(rows), 1))
    nothing = np.zeros(len(rows))
    added = own.centre[rows], own.covariance[rows], variation, nothing, nothing
    cluster = cluster.copy()
    cluster[rows] = len(clusters.share) + np.arange(len(rows))
    return Clusters(*map(np.concatenate, zip(clusters, added, strict=True))), cluster


def _kinds(atlas: Atlas, clusters: Clusters, pool: Pool, apart: np.ndarray) -> np.ndarray:
    """Each cluster's type. A stranger takes the nearest one unless a border parts them; else -1."""
    kind = np.r_[atlas.kind, np.full(len(apart), -1)]
    for number, row in enumerate(apart, len(atlas.kind)):
        nearest = atlas.kind[row.argmin()]
        if separation(pool, clusters, number, np.flatnonzero(atlas.kind == nearest)) < 1:
            kind[number] = nearest
    return kind


def _doubt(
    own: Moments, cluster: np.ndarray, clusters: Clusters, to_label: np.ndarray
) -> np.ndarray:
    """A matched population may instead be any cluster that no other population has taken."""
    known = len(clusters.share)
    mine = cluster[:, None] == np.arange(known)
    chances = match_chances(own.centre, clusters) * (mine | ~mine.any(axis=0)) + 1e-300 * mine
    doubt, matched = to_label[cluster].astype(float), mine.any(axis=1)
    doubt[matched] = (
        chances[matched] @ to_label[:known] / chances[matched].sum(axis=1, keepdims=True)
    )
    return doubt
