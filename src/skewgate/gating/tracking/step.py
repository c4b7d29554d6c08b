"""The tracking step: from a sample's own clusters to the patient's populations."""

from typing import NamedTuple

from skewgate.gating.merging.step import Merged
from skewgate.gating.sample import Decisions, FittedSample
from skewgate.gating.tracking.comparison import Comparison, compare
from skewgate.gating.tracking.matching import Tracks, first_tracks, match
from skewgate.gating.tracking.memory import Memory
from skewgate.gating.tracking.parting import restore_ids
from skewgate.settings import GateSettings


class Tracked(NamedTuple):
    """`comparison` is with the earlier visit that served as the reference, if there was one."""

    tracks: Tracks
    comparison: Comparison | None = None
    earlier_borders: bool = False

    @property
    def conflict(self) -> bool:
        return self.comparison is not None and self.comparison.conflict

    @property
    def decisions(self) -> Decisions:
        if self.comparison is None:
            return {"compared": False}
        divided = [block for block in self.tracks.blocks if len(block.populations) > 1]
        return {
            "compared": True,
            "misfit": round(self.comparison.misfit, 3),
            "conflict": self.conflict,
            "earlier_borders": self.earlier_borders,
            "populations_at_earlier_borders": sum(len(block.populations) for block in divided),
        }


def track(
    sample: FittedSample, merged: Merged, memory: Memory | None, settings: GateSettings
) -> Tracked:
    """Match the clusters with the populations in `memory`. At a first visit all are new."""
    if memory is None:
        return Tracked(first_tracks(merged.cluster_count))
    comparison = _best_comparison(sample, merged, memory)
    borders = sample.informed and settings.populations == "joined" and not comparison.conflict
    tracks = match(
        merged.clusters, comparison, memory, merged.separations, settings.resolution, borders
    )
    restore_ids(tracks, memory.joined, sample, merged, comparison)
    return Tracked(tracks, comparison, borders)


def _best_comparison(sample: FittedSample, merged: Merged, memory: Memory) -> Comparison:
    """With the last sound visit; or with a conflicting one since, if the change has lasted."""
    comparisons, (centre, spread) = [], sample.units
    for reference in memory.references:
        standard = reference.components.rescaled(-centre / spread, 1 / spread)
        found = compare(sample.values, merged.clusters, reference, standard, memory)
        if not found.conflict:
            return found
        comparisons.append(found)
    return min(comparisons, key=lambda comparison: comparison.misfit)
