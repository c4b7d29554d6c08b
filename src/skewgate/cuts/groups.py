"""Cells grouped by all markers but one, which shows whether that one has positive cells.

A mixture cuts even pure noise into components, so components that differ in a marker prove
nothing. Groups that were formed without the marker can differ in it only if the cells do.
"""

from typing import NamedTuple, Protocol

import numpy as np

from skewgate.cuts import tuning


class Leaves(Protocol):
    """Some cells of each component or subtype, each standing for `weight` cells."""

    @property
    def values(self) -> np.ndarray: ...
    @property
    def leaf(self) -> np.ndarray: ...
    @property
    def weight(self) -> np.ndarray: ...


class Grouped(NamedTuple):
    """Some of a sample's cells. `groups` is (cell, marker + 1); the last uses all markers."""

    rows: np.ndarray
    weight: np.ndarray  # the cells that each stands for
    groups: np.ndarray

    def among(self, chosen: np.ndarray) -> "Grouped":
        """Those within a mask over the sample's cells."""
        return Grouped(*(field[chosen[self.rows]] for field in self))


def group_cells(
    values: np.ndarray, population: np.ndarray, fitted: Leaves, rng: np.random.Generator
) -> Grouped:
    """Each cell's likeliest component, as a normal, with each marker left out in turn.

    `values` (cell, marker) are standardised like `fitted`. Small populations keep all their cells.
    """
    sizes = np.bincount(population)
    chance = np.minimum(1, tuning.GROUPED_CELLS / np.count_nonzero(sizes) / sizes[population])
    chance = np.maximum(chance, min(1, tuning.GROUPED_CELLS / 2 / len(values)))
    rows = np.flatnonzero(rng.random(len(values)) < chance)
    cells, markers = values[rows].astype(np.float32), values.shape[1]
    best = np.full((len(rows), markers + 1), -np.inf, np.float32)
    groups = np.zeros(best.shape, np.int16)
    for leaf in np.unique(fitted.leaf):
        own = fitted.leaf == leaf
        centre = fitted.values[own].mean(axis=0)
        away = fitted.values[own] - centre
        # A few cells' worth of the sample's own spread keeps a small component's matrix sound.
        covariance = away.T @ away + np.eye(markers) * (1 + tuning.LEAST_VARIANCE * own.sum())
        precision = np.linalg.inv(covariance / (own.sum() + 1))
        level = 2 * np.log(fitted.weight[own].sum()) + np.linalg.slogdet(precision)[1]
        diagonal, centred = np.diag(precision).astype(np.float32), cells - centre.astype(np.float32)
        pull = centred @ precision.astype(np.float32)
        score = np.zeros_like(best)
        score[:, :-1] = pull**2 / diagonal - np.log(diagonal)
        score += np.float32(level) - np.einsum("ij,ij->i", pull, centred)[:, None]
        groups[score > best] = leaf
        np.maximum(best, score, out=best)
    return Grouped(rows, 1 / chance[rows], groups)
