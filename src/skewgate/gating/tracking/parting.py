"""A population that was joined into another gets its id back when the two part again."""

import numpy as np

from skewgate.gating import tuning
from skewgate.gating.merging.step import Merged
from skewgate.gating.sample import FittedSample
from skewgate.gating.tracking.comparison import Comparison
from skewgate.gating.tracking.matching import Block, Tracks
from skewgate.gating.tracking.memory import Joined


def restore_ids(
    tracks: Tracks,
    joined: tuple[Joined, ...],
    sample: FittedSample,
    merged: Merged,
    comparison: Comparison,
) -> None:
    """Where a host has split, the part that lies where the joined population lay takes its id."""
    for population, host, centre in joined:
        parts = [new for new, parent in tracks.split_from.items() if parent == host]
        if not parts or comparison.conflict:
            continue
        place = (centre - sample.units[0]) / sample.units[1] + comparison.shift[host]
        blocks = [b for b in tracks.blocks if b.populations in [[each] for each in (host, *parts)]]
        distances = [_deviations(place, block, merged) for block in blocks]
        if min(distances) > tuning.FURTHEST_MOVE:
            continue
        nearest = blocks[int(np.argmin(distances))]
        unused = nearest.populations[0]
        if unused == host:  # the larger part had taken the host's id
            unused = parts[0]
            next(block for block in blocks if block.populations == [unused]).populations = [host]
        nearest.populations = [population]
        del tracks.split_from[unused]


def _deviations(place: np.ndarray, block: Block, merged: Merged) -> float:
    rows = np.flatnonzero(np.isin(merged.clusters.label, block.clusters))
    mean, spread = merged.separations.shape(merged.separations.cell_set(rows))
    return float(np.sqrt((place - mean) @ np.linalg.solve(spread, place - mean)))


def still_joined(
    joined: tuple[Joined, ...],
    tracks: Tracks,
    cells: np.ndarray,
    comparison: Comparison,
    sample: FittedSample,
) -> tuple[Joined, ...]:
    """Those that have not come back, moved with their hosts, and those joined at this visit."""
    if comparison.conflict:
        return joined
    spread = sample.units[1]
    result = [
        Joined(one, tracks.joined_into.get(host, host), place + comparison.shift[host] * spread)
        for one, host, place in joined
        if not cells[one]
    ]
    for population, host in tracks.joined_into.items():
        own = comparison.reference.components.take(comparison.reference.owner_rows(population))
        place = np.average(own.centres(), axis=0, weights=own.weight)
        result.append(Joined(population, host, place + comparison.shift[population] * spread))
    return tuple(result)
