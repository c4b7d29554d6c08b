"""The atlas of a study, from the clusters of each sample's own fit."""

import hashlib
from typing import NamedTuple

import numpy as np

from skewgate.atlas import tuning
from skewgate.atlas.alignment import Alignment, align, typical
from skewgate.atlas.cells import Cells, Moments, group_moments, steadied
from skewgate.atlas.clusters import Clusters, Tally, influence
from skewgate.atlas.joining import join_clusters, without_flanks
from skewgate.atlas.matching import distances, match
from skewgate.atlas.mixture import adapt, first_mixture
from skewgate.atlas.profiles import Profiles
from skewgate.atlas.record import Atlas, SketchedSample
from skewgate.atlas.splits import Splits, below
from skewgate.atlas.subtypes import Pool, grow, marker_axes
from skewgate.model.membership import memberships

_MOST_ROUNDS = 4  # of aligning and matching in turn
_SETTLED = 0.1  # units by which a last round may move a typical sample
_POOLED_CELLS = 300_000
_SAMPLE_CELLS = (1000, 20_000)
_ADAPTED_CELLS = 6000
_LEAST_UNIT = 0.1  # of a marker's deviation over all clusters


class Built(NamedTuple):
    """The atlas; the share of the cells whose clusters it had no room for; and the pooled cells.

    Those have a `weight` and a deepest `branch`. `sources` lists their samples in turn: each one's
    place as it was given, the rows of its cells, and its alignment.
    """

    atlas: Atlas
    crowded_out: float
    weight: np.ndarray
    branch: np.ndarray
    sources: list[tuple[int, np.ndarray, Alignment]]


class _Matched(NamedTuple):
    """For each sample its alignment, its own clusters aligned, and the study's cluster of each."""

    usual: Alignment
    batches: dict[str, Alignment]
    alignments: list[Alignment]
    aligned: list[Moments]
    matches: list[np.ndarray]
    crowded_out: float


def cells_needed(samples: int) -> int:
    """How many of each sample's cells `build` can use, in a study of this size."""
    return int(np.clip(_POOLED_CELLS // samples, *_SAMPLE_CELLS))


def build(samples: list[SketchedSample], resolution: float = 1.0) -> Built:
    """Match the samples' clusters, join them into types, and split those into subtypes."""
    order = sorted(range(len(samples)), key=lambda at: _fingerprint(samples[at]))
    tame = [samples[at].cells.tame_rows() for at in order]
    samples = [
        samples[at]._replace(cells=samples[at].cells.take(rows))
        for at, rows in zip(order, tame, strict=True)
    ]
    matched = _align_and_match(samples)
    clusters, pool, dealt = _adapted(samples, matched)
    if (parted := _strays_apart(matched, clusters)) is not None:
        matched = matched._replace(matches=parted)
        clusters, pool, dealt = _adapted(samples, matched)
    kind = join_clusters(Cells(pool.values, dealt, pool.weight), clusters, resolution)
    axes = marker_axes(pool, matched.usual.gain)
    kind = without_flanks(kind, clusters, pool, axes)
    common = _common(samples, matched.matches, kind)
    most = max(tuning.MOST_NODES // 2 - len(common), tuning.LEAST_SPLITS)
    splits, branch = grow(pool, kind, axes, most)
    sides = _sides(pool, branch, splits, len(common))
    atlas = Atlas(matched.usual, matched.batches, clusters, kind, common, splits, sides)
    sources = list(zip(order, tame, matched.alignments, strict=True))
    return Built(atlas, matched.crowded_out, pool.weight, branch, sources)


def _fingerprint(sample: SketchedSample) -> bytes:
    """An order that depends on the cells alone: on no name, time or row of the sheet."""
    return hashlib.sha256(sample.cells.values.tobytes() + sample.cells.group.tobytes()).digest()


def _align_and_match(samples: list[SketchedSample]) -> _Matched:
    """Each in turn, until the alignments have settled."""
    own = [group_moments(sample.cells) for sample in samples]
    usual = _units(own)
    clusters = _most_ordinary([usual.moments(each) for each in own])
    batches: dict[str, Alignment] = {}
    aligned: list[Moments] = []
    for _ in range(_MOST_ROUNDS):
        alignments = [
            align(each, clusters, usual, batches.get(sample.batch), sample.anchored)
            for sample, each in zip(samples, own, strict=True)
        ]
        usual, batches, before = typical(alignments), _by_batch(samples, alignments), aligned
        aligned = [steadied(a.moments(each)) for a, each in zip(alignments, own, strict=True)]
        matches, crowded_out = match(aligned, np.median(clusters.variation, axis=0))
        clusters = _tallied(aligned, matches)
        moves = [np.abs(a.centre - b.centre).mean() for a, b in zip(aligned, before, strict=False)]
        if moves and np.quantile(moves, 0.9) < _SETTLED:
            break
    return _Matched(usual, batches, alignments, aligned, matches, crowded_out)


def _units(samples: list[Moments]) -> Alignment:
    """The atlas's unit of each marker is its usual deviation within a cluster."""
    within, middle, between = np.median([_levels(own) for own in samples], axis=0)
    unit = np.sqrt(np.maximum(within, _LEAST_UNIT**2 * between))
    return Alignment(np.where(unit > 0, unit, 1.0), middle)


def _levels(own: Moments) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    weight = influence(own.cells) / influence(own.cells).sum()
    middle = weight @ own.centre
    return weight @ own.variance, middle, weight @ (own.centre - middle) ** 2


def _most_ordinary(samples: list[Moments]) -> Clusters:
    """The clusters of the sample nearest the middle. They only start the first alignment."""
    profiles = np.array([np.r_[levels[1], np.sqrt(levels[2])] for levels in map(_levels, samples)])
    chosen = samples[np.abs(profiles - np.median(profiles, axis=0)).sum(axis=1).argmin()]
    chosen = steadied(chosen.take(chosen.cells > 0))
    return _tallied([chosen], [np.arange(len(chosen.cells))])


def _by_batch(samples: list[SketchedSample], alignments: list[Alignment]) -> dict[str, Alignment]:
    members: dict[str, list[Alignment]] = {}
    for sample, alignment in zip(samples, alignments, strict=True):
        if sample.batch:
            members.setdefault(sample.batch, []).append(alignment)
    return {batch: typical(members[batch]) for batch in sorted(members)}


def _strays_apart(matched: _Matched, clusters: Clusters) -> list[np.ndarray] | None:
    """New clusters for those of a sample that lie far from their match, now that it is adapted.

    Two rare types that no sample shows together can be matched by mistake. None if none was.
    """
    strays = []
    for own, cluster in zip(matched.aligned, matched.matches, strict=True):
        apart = distances(own, clusters)[np.arange(len(cluster)), cluster]
        strays.append(own._replace(cells=own.cells * ((cluster >= 0) & (apart > tuning.STRAY))))
    if max(own.cells.max() for own in strays) < tuning.LEAST_CELLS:
        return None
    found = match(strays, np.median(clusters.variation, axis=0))[0]
    pairs = zip(matched.matches, found, strict=True)
    joint = [np.where(new >= 0, new + len(clusters.share), old) for old, new in pairs]
    used = np.unique(np.concatenate([[-1], *joint]))
    return [np.searchsorted(used, cluster) - 1 for cluster in joint]


def _tallied(samples: list[Moments], matches: list[np.ndarray]) -> Clusters:
    tally = Tally(max(cluster.max() for cluster in matches) + 1, samples[0].centre.shape[1])
    for own, cluster in zip(samples, matches, strict=True):
        tally.add(own, cluster)
    return tally.clusters()


def _adapted(samples: list[SketchedSample], matched: _Matched) -> tuple[Clusters, Pool, np.ndarray]:
    """The clusters once each sample's cells have been dealt to them, and those cells.

    The pool has each cell's likeliest cluster. The last array has one drawn by its chances, since
    the likeliest cuts sharp edges, which look like valleys.
    """
    clusters, rng = _tallied(matched.aligned, matched.matches), np.random.default_rng(0)
    every, tally = np.arange(len(clusters.share)), Tally(*clusters.centre.shape)
    patients, batches, parts, drawn = dict[str, int](), dict[str, int](), [], []
    for number, sample in enumerate(samples):
        own, cluster = matched.aligned[number], matched.matches[number]
        cells = sample.cells._replace(values=matched.alignments[number].values(sample.cells.values))
        start = first_mixture(own, cluster, clusters)
        found = adapt(cells.thinned(_ADAPTED_CELLS), start, cluster, clusters)
        tally.add(steadied(found.moments), every, every[np.isin(every, cluster)])
        chances = memberships(cells.values, found.mixture)[0]
        drawn.append((chances.cumsum(axis=1)[:, :-1] < rng.random((len(chances), 1))).sum(axis=1))
        owners = (
            number,
            patients.setdefault(sample.patient, len(patients)),
            batches.setdefault(sample.batch, len(batches)),
        )
        codes = (np.full(len(chances), owner, np.int32) for owner in owners)
        parts.append(Pool(cells.values, cells.weight, chances.argmax(axis=1), *codes))
    pool = Pool(*map(np.concatenate, zip(*parts, strict=True)))
    return tally.clusters(), pool, np.concatenate(drawn)


def _common(
    samples: list[SketchedSample], matches: list[np.ndarray], kind: np.ndarray
) -> np.ndarray:
    """Whether several patients have each type; several samples, if there is one patient."""
    several = len({sample.patient for sample in samples}) > 1
    owners: list[set[object]] = [set() for _ in range(kind.max() + 1)]
    for number, (sample, cluster) in enumerate(zip(samples, matches, strict=True)):
        for own in kind[cluster[cluster >= 0]]:
            owners[own].add(sample.patient if several else number)
    return np.array([len(own) >= min(len(samples), 2) for own in owners])


def _sides(pool: Pool, branch: np.ndarray, splits: Splits, types: int) -> Profiles:
    holds, d = below(splits.parents(types))[types + 1 :], pool.values.shape[1]
    sizes = np.bincount(branch, pool.weight, holds.shape[1])
    sums = np.array(
        [
            np.bincount(branch, pool.weight * column**power, holds.shape[1])
            for power in (1, 2)
            for column in pool.values.T
        ]
    )
    means = holds @ sums.T / (holds @ sizes)[:, None].clip(1e-9)
    spread = np.sqrt(np.maximum(means[:, d:] - means[:, :d] ** 2, tuning.VARIANCE_FLOOR))
    return Profiles(means[:, :d], spread, holds @ sizes / sizes.sum())
