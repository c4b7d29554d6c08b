"""The memory that a visit leaves: its populations' ids, places and thresholds."""

import itertools

import numpy as np

from skewgate.cuts.threshold import Thresholds
from skewgate.gating import tuning
from skewgate.gating.assignment import Assigned
from skewgate.gating.merging.step import Merged
from skewgate.gating.phenotypes import Phenotyped
from skewgate.gating.sample import FittedSample
from skewgate.gating.tracking.comparison import Comparison
from skewgate.gating.tracking.memory import Memory, Reference
from skewgate.gating.tracking.parting import still_joined
from skewgate.gating.tracking.step import Tracked
from skewgate.model.mixture import concatenate


def remember(
    sample: FittedSample,
    merged: Merged,
    tracked: Tracked,
    assigned: Assigned,
    phenotyped: Phenotyped,
    memory: Memory | None,
) -> Memory:
    """What the patient's next visit builds on."""
    before, comparison = memory or Memory([], [], [], [], [], []), tracked.comparison
    added = assigned.tracks.count - len(before.ids)
    references = [_next_reference(sample, merged, assigned, comparison, phenotyped.thresholds)]
    if tracked.conflict:  # the last sound visit stays, as this one may be a wrong tube
        conflicting = [*before.references[1:], *references]
        references = [before.references[0], *conflicting[-tuning.CONFLICTS_KEPT :]]
    # What a conflicting sample lacks has not been away.
    excused = np.array(before.present + [False] * added) & tracked.conflict
    # A first comparison with the gates' own sample says nothing of how visits differ.
    sound = not tracked.conflict and any(before.descriptions)
    described = zip(before.descriptions + [""] * added, phenotyped.descriptions, strict=True)
    return Memory(
        ids=_extended_ids(before.ids, assigned.tracks.count),
        descriptions=[old or new for old, new in described],
        named=before.named + [False] * added,
        present=((assigned.cells > 0) | excused).tolist(),
        references=references,
        misfits=before.misfits + ([comparison.misfit] if comparison and sound else []),
        joined=still_joined(before.joined, assigned.tracks, assigned.cells, comparison, sample)
        if comparison
        else (),
    )


def _extended_ids(ids: list[str], count: int) -> list[str]:
    """`ids`, and then P1, P2… until there are `count`."""
    unused = (f"P{number}" for number in itertools.count(1) if f"P{number}" not in ids)
    return ids + list(itertools.islice(unused, count - len(ids)))


def _next_reference(
    sample: FittedSample,
    merged: Merged,
    assigned: Assigned,
    comparison: Comparison | None,
    thresholds: Thresholds,
) -> Reference:
    """A population is described by this visit's own fit where that can tell it apart and has
    cells enough. Otherwise its earlier description moves along, so that borders do not wander.
    """
    tracks, cells = assigned.tracks, assigned.cells
    parts, owners, sizes = [], [], []
    known: np.ndarray = np.zeros(tracks.count)
    if comparison is not None:
        known = np.bincount(comparison.reference.owner, comparison.reference.cells, tracks.count)
    parents = set(tracks.split_from.values())
    for block in tracks.blocks:
        population, *others = block.populations
        enough = cells[population] >= min(tuning.ENOUGH_TO_DESCRIBE, known[population] / 2)
        if not others and (enough or population in parents):
            own = merged.leaves.take(np.flatnonzero(np.isin(merged.cluster_of, block.clusters)))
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
    components, owner = concatenate(parts).rescaled(*sample.units), np.concatenate(owners)
    within = components.weight / np.bincount(owner, components.weight)[owner]
    weight = within * (cells[owner] + 1) / (cells.sum() + 1)
    return Reference(components._replace(weight=weight), owner, np.concatenate(sizes), thresholds)
