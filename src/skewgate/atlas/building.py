"""The atlas of a study, from each sample's own populations."""

import hashlib

import numpy as np

from skewgate.atlas import tuning
from skewgate.atlas.alignment import Alignment, align, typical
from skewgate.atlas.cells import Cells, Moments, population_moments, steadied
from skewgate.atlas.clusters import Clusters, Tally, say
from skewgate.atlas.joining import Pool, join
from skewgate.atlas.matching import distances, match
from skewgate.atlas.record import Atlas, Sample
from skewgate.atlas.refinement import first_mixture, refine

_ROUNDS = 3  # of aligning and matching in turn
_POOLED_CELLS = 200_000
_SAMPLE_CELLS = (1000, 8000)
_LEAST_UNIT = 0.1  # of a marker's deviation over all populations


def cells_needed(samples: int) -> int:
    """How many of each sample's cells `build` can use, in a study of this size."""
    return int(np.clip(_POOLED_CELLS // samples, *_SAMPLE_CELLS))


def build(samples: list[Sample], resolution: float = 1.0) -> Atlas:
    """Align and match the samples' populations, refine the clusters, and join them into types."""
    samples = sorted(samples, key=_fingerprint)
    populations = [population_moments(sample.cells) for sample in samples]
    usual = _units(populations)
    clusters = _most_ordinary([usual.moments(own) for own in populations])
    batches: dict[str, Alignment] = {}
    for _ in range(_ROUNDS):
        alignments = [
            align(own, clusters, usual, batches.get(sample.batch))
            for sample, own in zip(samples, populations, strict=True)
        ]
        usual, batches = typical(alignments), _by_batch(samples, alignments)
        aligned = [steadied(a.moments(own)) for a, own in zip(alignments, populations, strict=True)]
        matches = _without_crumbs(match(aligned, np.median(clusters.variation, axis=0)), aligned)
        clusters = _tallied(aligned, matches)
    clusters, pool = _refined(samples, alignments, aligned, matches, clusters)
    if (parted := _strays_apart(aligned, matches, clusters)) is not None:
        matches = parted
        clusters, pool = _refined(samples, alignments, aligned, matches, _tallied(aligned, matches))
    kind = join(pool, clusters, resolution)
    return Atlas(usual, batches, clusters, kind, _common(samples, matches, kind))


def _fingerprint(sample: Sample) -> bytes:
    """An order that depends on the cells alone: on no name, time or row of the sheet."""
    return hashlib.sha256(
        sample.cells.values.tobytes() + sample.cells.population.tobytes()
    ).digest()


def _units(populations: list[Moments]) -> Alignment:
    """The atlas's unit of each marker is its usual deviation within a population."""
    within, middle, between = np.median([_levels(own) for own in populations], axis=0)
    unit = np.sqrt(np.maximum(within, _LEAST_UNIT**2 * between))
    return Alignment(np.where(unit > 0, unit, 1.0), middle)


def _levels(populations: Moments) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    weight = say(populations.cells) / say(populations.cells).sum()
    middle = weight @ populations.centre
    return weight @ populations.variance, middle, weight @ (populations.centre - middle) ** 2


def _most_ordinary(populations: list[Moments]) -> Clusters:
    """The populations of the sample nearest the middle. They only start the first alignment."""
    profiles = np.array(
        [np.r_[levels[1], np.sqrt(levels[2])] for levels in map(_levels, populations)]
    )
    chosen = populations[np.abs(profiles - np.median(profiles, axis=0)).sum(axis=1).argmin()]
    chosen = steadied(chosen.take(chosen.cells > 0))
    return _tallied([chosen], [np.arange(len(chosen.cells))])


def _by_batch(samples: list[Sample], alignments: list[Alignment]) -> dict[str, Alignment]:
    members: dict[str, list[Alignment]] = {}
    for sample, alignment in zip(samples, alignments, strict=True):
        if sample.batch:
            members.setdefault(sample.batch, []).append(alignment)
    return {batch: typical(members[batch]) for batch in sorted(members)}


def _without_crumbs(matches: list[np.ndarray], populations: list[Moments]) -> list[np.ndarray]:
    """Clusters are numbered from the largest, so those with too few cells are the last."""
    cells = np.bincount(
        np.concatenate(matches) + 1, np.concatenate([own.cells for own in populations])
    )
    kept = max(np.count_nonzero(cells[1:] >= tuning.LEAST_CELLS), 1)
    return [np.where(cluster < kept, cluster, -1) for cluster in matches]


def _strays_apart(
    populations: list[Moments], matches: list[np.ndarray], clusters: Clusters
) -> list[np.ndarray] | None:
    """New clusters for populations that lie far from theirs, now that it has all samples' cells.

    Two rare types that no sample shows together can be matched by mistake. None if none was.
    """
    strays = []
    for own, cluster in zip(populations, matches, strict=True):
        apart = distances(own, clusters)[np.arange(len(cluster)), cluster]
        strays.append(own._replace(cells=own.cells * ((cluster >= 0) & (apart > tuning.STRAY))))
    if max(own.cells.max() for own in strays) < tuning.LEAST_CELLS:
        return None
    found = _without_crumbs(match(strays, np.median(clusters.variation, axis=0)), strays)
    pairs = zip(matches, found, strict=True)
    joint = [np.where(new >= 0, new + len(clusters.share), old) for old, new in pairs]
    used = np.unique(np.concatenate([[-1], *joint]))
    return [np.searchsorted(used, cluster) - 1 for cluster in joint]


def _tallied(populations: list[Moments], matches: list[np.ndarray]) -> Clusters:
    tally = Tally(max(cluster.max() for cluster in matches) + 1, populations[0].centre.shape[1])
    for own, cluster in zip(populations, matches, strict=True):
        tally.add(own, cluster)
    return tally.clusters()


def _refined(
    samples: list[Sample],
    alignments: list[Alignment],
    populations: list[Moments],
    matches: list[np.ndarray],
    clusters: Clusters,
) -> tuple[Clusters, Pool]:
    """The clusters once every sample's cells have been dealt to them, and those cells."""
    every, parts = np.arange(len(clusters.share)), []
    tally = Tally(*clusters.centre.shape)
    for sample, alignment, own, cluster in zip(
        samples, alignments, populations, matches, strict=True
    ):
        cells = sample.cells._replace(
            values=alignment.values(sample.cells.values).astype(np.float32)
        )
        seen = np.isin(every, cluster)
        mixture, moments = refine(cells, first_mixture(own, cluster, clusters), cluster, clusters)
        tally.add(steadied(moments), every, every[seen])
        label = mixture.chances(cells.values, cells.population).argmax(axis=1)
        parts.append(Cells(cells.values, label, cells.weight))
    values, label, weight = map(np.concatenate, zip(*parts, strict=True))
    number = np.repeat(np.arange(len(parts)), [len(part.weight) for part in parts])
    return tally.clusters(), Pool(values, weight, label, number)


def _common(samples: list[Sample], matches: list[np.ndarray], kind: np.ndarray) -> np.ndarray:
    """Whether several patients have each type; several samples, if there is one patient."""
    several = len({sample.patient for sample in samples}) > 1
    owners: list[set[object]] = [set() for _ in range(kind.max() + 1)]
    for number, (sample, cluster) in enumerate(zip(samples, matches, strict=True)):
        for own in kind[cluster[cluster >= 0]]:
            owners[own].add(sample.patient if several else number)
    return np.array([len(own) >= min(len(samples), 2) for own in owners])
