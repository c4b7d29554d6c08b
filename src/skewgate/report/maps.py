"""Cells and samples laid out on a plane, for looking only. No result depends on these."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

_NEIGHBOURS, _EPOCHS, _MIN_DIST = 15, 120, 0.3
_PAIR_BINS = 10
_PAIR_CELLS = 20_000
_ALONE = 0.2  # the weight of what each marker of a pair does by itself


class Plane(NamedTuple):
    """Points, and the titles of their axes."""

    points: np.ndarray  # (point, 2)
    titles: list[str]


def map_cells(places: np.ndarray) -> tuple[str, Plane]:
    """The method's name and its map of cells × markers: UMAP, or PCA where that cannot be had."""
    components = principal_components(places)
    try:
        from scranpy import run_umap  # umap-learn spends 20 s compiling itself in every process
    except ImportError:  # it has no wheels for Linux on ARM
        return "PCA", components
    if len(places) <= 4 * _NEIGHBOURS:
        return "PCA", components
    points = run_umap(
        np.ascontiguousarray(places.T, float),
        num_neighbors=_NEIGHBOURS,
        num_epochs=_EPOCHS,
        min_dist=_MIN_DIST,
        # Starting from the components keeps like islands near each other, in so few epochs.
        initialize_method="none",
        initial_coordinates=10 * components.points / (np.abs(components.points).max() or 1),
    )
    return "UMAP", Plane(np.asarray(points), ["UMAP 1", "UMAP 2"])


def principal_components(rows: np.ndarray) -> Plane:
    """The first two, which is classical scaling of the rows' distances. NaN counts as typical."""
    known = np.isfinite(rows)
    means = np.where(known, rows, 0).sum(axis=0) / known.sum(axis=0).clip(1)
    left, sizes, _ = np.linalg.svd(np.where(known, rows - means, 0), full_matrices=False)
    points, shares = np.zeros((len(rows), 2)), np.zeros(2)
    points[:, : len(sizes)] = (left * sizes)[:, :2]
    shares[: len(sizes)] = sizes[:2] ** 2 / ((sizes**2).sum() or 1)
    points *= np.where(points[0] > 0, -1, 1)  # the sign is arbitrary, and differs by machine
    return Plane(points, [f"PC {at + 1} ({100 * share:.0f} %)" for at, share in enumerate(shares)])


def telling_pairs(places: np.ndarray, label: np.ndarray, types: int) -> list[list[int]]:
    """For each type, the two markers on which its cells have the fewest others around them.

    The one that does more by itself comes first.
    """
    step = len(label) // _PAIR_CELLS + 1
    bins, label = (places[::step] * _PAIR_BINS).clip(0, _PAIR_BINS - 1).astype(int), label[::step]

    def purity(first: int, second: int) -> np.ndarray:
        at = (label * _PAIR_BINS + bins[:, first]) * _PAIR_BINS + bins[:, second]
        counts = np.bincount(at, minlength=types * _PAIR_BINS**2).reshape(types, -1)
        return (counts**2 / (counts.sum(axis=0) + 1)).sum(axis=1)

    markers = range(bins.shape[1])
    pairs = list(combinations(markers, 2)) or [(0, 0)]
    alone = np.array([purity(marker, marker) for marker in markers])
    # Where one marker is enough, its partner should tell something too.
    best = np.argmax([purity(a, b) + _ALONE * (alone[a] + alone[b]) for a, b in pairs], axis=0)
    return [sorted(pairs[at], key=(-alone[:, kind]).__getitem__) for kind, at in enumerate(best)]
