"""The memory that a visit leaves: its populations' ids, places and thresholds."""

import itertools

import numpy as np

from skewgate.populations.comparison import Comparison
from skewgate.populations.memory import Memory, Reference, Thresholds
from skewgate.populations.thresholds import drifted
from skewgate.populations.tracking import Tracks
from skewgate.sampler.state import Components, concatenate

_CONFLICTS_KEPT = 3
_ENOUGH_CELLS = 500  # to describe a population afresh, however many described it before


def extended_ids(ids: list[str], count: int) -> list[str]:
    """`ids`, and then P1, P2… until there are `count`."""
    unused = (f"P{number}" for number in itertools.count(1) if f"P{number}" not in ids)
    return ids + list(itertools.islice(unused, count - len(ids)))


def statuses(tracks: Tracks, cells: np.ndarray, memory: Memory | None) -> list[tuple[str, int]]:
    """Each population's status, and the one that it split from or joined into, or −1."""
    before = memory.present if memory else []

    def status(population: int) -> tuple[str, int]:
        if population in tracks.joined_into:
            return "joined", tracks.joined_into[population]
        if not cells[population]:
            return "absent", -1
        if population in tracks.split_from:
            return "split", tracks.split_from[population]
        if population >= len(before):
            return "new", -1
        return "kept" if before[population] else "returned", -1

    return [status(population) for population in range(tracks.count)]


def drifted_thresholds(
    comparison: Comparison, markers: list[str], cells: np.ndarray, spread: np.ndarray
) -> Thresholds:
    """The reference's thresholds, moved as the populations on their two sides have.

    In a conflicting sample those moves mean nothing.
    """
    reference = comparison.reference
    if comparison.conflict:
        return reference.thresholds
    shares = np.eye(len(comparison.shift))[reference.owner].T * reference.components.weight
    centres = (
        shares @ reference.components.centres() / shares.sum(axis=1, keepdims=True).clip(1e-300)
    )
    sizes, shifts = cells[: len(centres)] * shares.any(axis=1), comparison.shift * spread
    moved = {}
    for (marker, within), threshold in reference.thresholds.items():
        at = markers.index(marker)
        moved[marker, within] = drifted(threshold, centres[:, at], shifts[:, at], sizes)
    return moved


def with_conflicting(references: list[Reference], latest: Reference) -> list[Reference]:
    """The last sound visit, and the latest conflicting ones: any may be a change that lasts."""
    return [references[0], *[*references[1:], latest][-_CONFLICTS_KEPT:]]


def next_reference(
    anchors: Components,
    group: np.ndarray,
    tracks: Tracks,
    comparison: Comparison | None,
    cells: np.ndarray,
    units: tuple[np.ndarray, np.ndarray],
    thresholds: Thresholds,
) -> Reference:
    """A population is described by this visit's own fit where that can tell it apart and has
    cells enough. Otherwise its earlier description moves along, so that borders do not wander.
    """
    parts, owners, sizes = [], [], []
    known: np.ndarray = np.zeros(tracks.count)
    if comparison is not None:
        known = np.bincount(comparison.reference.owner, comparison.reference.cells, tracks.count)
    parents = set(tracks.split_from.values())
    for block in tracks.blocks:
        population, *others = block.populations
        enough = cells[population] >= min(_ENOUGH_CELLS, known[population] / 2)
        if not others and (enough or population in parents):
            own = anchors.take(np.flatnonzero(np.isin(group, block.groups)))
            parts.append(own)
            owners.append(np.full(len(own.weight), population))
            sizes.append(own.weight * cells.sum())
    if comparison is not None:
        reference = comparison.reference
        described = [owner[0] for owner in owners]
        carried = np.flatnonzero(~np.isin(reference.owner, described + list(tracks.joined_into)))
        parts.append(comparison.moved._replace(weight=reference.components.weight).take(carried))
        owners.append(reference.owner[carried])
        sizes.append(reference.cells[carried])
    components, owner = concatenate(parts).rescaled(*units), np.concatenate(owners)
    within = components.weight / np.bincount(owner, components.weight)[owner]
    weight = within * (cells[owner] + 1) / (cells.sum() + 1)
    return Reference(components._replace(weight=weight), owner, np.concatenate(sizes), thresholds)
