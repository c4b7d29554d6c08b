"""Signs that a sample fits the atlas badly."""

import numpy as np

from skewgate.atlas import tuning
from skewgate.atlas.catalogue import Catalogue
from skewgate.atlas.labelling import Labels
from skewgate.cuts.study import CutCells
from skewgate.cuts.subset_rules import Sign
from skewgate.diagnostics import atlas_wording as wording
from skewgate.diagnostics.findings import Finding


def misfits(
    catalogue: Catalogue, columns: list[int], batch: str, labels: Labels, cells: CutCells
) -> list[Finding]:
    """`columns` are the atlas's markers that the sample was fitted on."""
    atlas, census, findings = catalogue.atlas.on(columns), catalogue.census, []
    unassigned = float(np.mean(labels.branch == atlas.types))
    if labels.foreign > tuning.MOST_FOREIGN:
        findings.append(wording.foreign_cells(labels.foreign))
    if unassigned > tuning.MOST_UNASSIGNED:
        findings.append(wording.unassigned_cells(unassigned))

    # Only a type's own mark is missed. A marker of activation may come and go.
    types = catalogue.type_of == np.arange(atlas.types)[:, None]
    marked = census.shares_positive(types) > tuning.MARKED
    expected = (atlas.profiles().share * atlas.common) @ marked
    common = atlas.clusters.take(atlas.common[atlas.kind])
    peers = atlas.batches.get(batch, atlas.usual)
    moves = labels.alignment.values(peers.gain * common.centre + peers.shift) - common.centre
    moved = np.abs(moves).max(axis=0, initial=0) > tuning.MOST_MOVED
    has_peers = batch in atlas.batches or not (batch or atlas.batches)
    for at, column in enumerate(columns):
        marker = catalogue.markers[column]
        left = cells.meets(Sign(marker, "+")).mean()
        if expected[column] > tuning.PLAINLY_THERE and left < tuning.LEAST_LEFT * expected[column]:
            findings.append(wording.lost_marker(marker, expected[column]))
        elif moved[at] and has_peers:
            findings.append(wording.moved_marker(marker))
    return findings
