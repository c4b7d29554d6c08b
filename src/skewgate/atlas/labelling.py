"""One sample's cells in the tree, from the atlas and that sample alone."""

from typing import NamedTuple

import numpy as np

from skewgate.atlas import tuning
from skewgate.atlas.alignment import Alignment, align, match_chances
from skewgate.atlas.cells import Cells, Moments, group_moments, steadied
from skewgate.atlas.clusters import Clusters
from skewgate.atlas.matching import distances
from skewgate.atlas.mixture import adapt, first_mixture
from skewgate.atlas.record import Atlas, SketchedSample
from skewgate.atlas.splits import descend
from skewgate.model.membership import memberships, most_likely
from skewgate.model.mixture import Components
from skewgate.model.wild_events import wild_events

_ADAPTED_CELLS = 10_000
_BLOCK = 50_000


class Labels(NamedTuple):
    """Each cell's deepest `branch`, and the `probability` of its type.

    `between` (types × types) and `bordering` (by split) count the cells that lie on a border, as
    sums of products of their chances. `mistaken` has the cells of each type that are expected to be
    of each other, because a whole cluster was matched wrongly. The last type is for cells that fit
    none. `foreign` is the share of cells that are like no type of other patients.
    """

    branch: np.ndarray
    probability: np.ndarray
    between: np.ndarray
    bordering: np.ndarray
    mistaken: np.ndarray
    alignment: Alignment
    foreign: float


def label_sample(
    atlas: Atlas, sample: SketchedSample, values: np.ndarray, visible: np.ndarray
) -> Labels:
    """`values` are all the sample's cells, and `visible` the splits that its markers can make."""
    own, wild = group_moments(sample.cells.take(sample.cells.tame_rows())), wild_events(values)
    alignment = align(
        own, atlas.clusters, atlas.usual, atlas.batches.get(sample.batch), sample.anchored
    )
    values, own = alignment.values(values), steadied(alignment.moments(own))
    clusters, match = _matched(own, atlas.clusters)
    start = first_mixture(own, match, clusters)
    found = adapt(_thinned(values[~wild] if wild.any() else values, start), start, match, clusters)

    kind = np.r_[atlas.kind, np.full(len(clusters.share) - len(atlas.kind), atlas.types)]
    to_type = np.eye(atlas.types + 1, dtype=np.float32)[kind]
    instead = _instead(found.moments, match, atlas.clusters, to_type)
    label, probability = np.empty(len(values), int), np.empty(len(values), np.float32)
    between = np.zeros((atlas.types + 1,) * 2)
    for at in range(0, len(values), _BLOCK):
        part = slice(at, at + _BLOCK)
        by_cluster = memberships(values[part], found.mixture)[0]
        chances = _tempered(by_cluster @ to_type)
        chances[wild[part]] = np.arange(atlas.types + 1) == atlas.types
        label[part] = best = chances.argmax(axis=1)
        sure = np.einsum("kt,kt->k", instead, to_type)[by_cluster.argmax(axis=1)]
        probability[part] = chances[np.arange(len(best)), best] * sure
        between += chances.T @ chances
    np.fill_diagonal(between, 0)
    mistaken = (to_type.T * found.moments.cells) @ instead
    np.fill_diagonal(mistaken, 0)
    branch, bordering = descend(atlas.splits, atlas.types, values, label, visible)
    foreign = float(np.mean(~np.r_[atlas.common, False][label]))
    return Labels(branch, probability, between, bordering, mistaken, alignment, foreign)


def _matched(own: Moments, clusters: Clusters) -> tuple[Clusters, np.ndarray]:
    """Each of the sample's own clusters' match or -1: one to one, the closest pairs first.

    One that is far from all gets a cluster to itself, and is not forced into a type.
    """
    apart = np.where(own.cells[:, None] > 0, distances(own, clusters), np.inf)
    rows = np.flatnonzero(
        (apart.min(axis=1) > tuning.UNLIKE_ANY) & (own.cells >= tuning.LEAST_CELLS)
    )
    match = np.full(len(apart), -1)
    while apart.min() <= tuning.REACH:
        row, column = np.unravel_index(apart.argmin(), apart.shape)
        match[row] = column
        apart[row] = apart[:, column] = np.inf
    variation = np.tile(np.median(clusters.variation, axis=0), (len(rows), 1))
    added = own.centre[rows], own.covariance[rows], variation, *np.zeros((2, len(rows)))
    match[rows] = len(clusters.share) + np.arange(len(rows))
    return Clusters(*map(np.concatenate, zip(clusters, added, strict=True))), match


def _thinned(values: np.ndarray, start: Components) -> Cells:
    """A few cells of a rare type must not be thinned away with their large neighbour."""
    few = len(values) <= _ADAPTED_CELLS
    first = np.zeros(len(values), int) if few else most_likely(values, start)
    return Cells(values, first, np.ones(len(values))).thinned(_ADAPTED_CELLS)


def _tempered(chances: np.ndarray) -> np.ndarray:
    chances = np.exp(tuning.TEMPERING * np.log(chances + 1e-37))  # several times faster than **
    return chances / chances.sum(axis=1, keepdims=True)


def _instead(
    found: Moments, match: np.ndarray, clusters: Clusters, to_type: np.ndarray
) -> np.ndarray:
    """The chance that each cluster's cells are of each type.

    One that the sample's own fit has may really be any cluster that it lacks.
    """
    known, chances = len(clusters.share), to_type.astype(float)
    seen = np.isin(np.arange(known), match) & (found.cells[:known] > 0)
    rivals = match_chances(found.centre[:known][seen], clusters) + 1e-300
    rivals *= np.eye(known, dtype=bool)[seen] | ~seen
    chances[:known][seen] = rivals @ to_type[:known] / rivals.sum(axis=1, keepdims=True)
    return chances
