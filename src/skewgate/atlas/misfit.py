"""Signs that a sample fits the atlas badly."""

import numpy as np

from skewgate.atlas import tuning
from skewgate.atlas.labelling import Labels
from skewgate.atlas.record import Atlas, Sample
from skewgate.diagnostics import atlas_wording as wording
from skewgate.diagnostics.findings import Finding


def misfits(
    atlas: Atlas, sample: Sample, labels: Labels, thresholds: dict[str, float]
) -> list[Finding]:
    """`thresholds` has each of the atlas's markers, on the transformed scale."""
    findings = []
    unassigned = float(np.mean(labels.label == labels.doubt.shape[1] - 1))
    if labels.foreign > tuning.MOST_FOREIGN:
        findings.append(wording.foreign_cells(labels.foreign))
    if unassigned > tuning.MOST_UNASSIGNED:
        findings.append(wording.unassigned_cells(unassigned))

    common = atlas.clusters.take(atlas.common[atlas.kind])
    cuts = atlas.usual.values(np.array(list(thresholds.values())))
    expected = common.share @ (common.centre > cuts)
    positive = (sample.cells.values > labels.alignment.gain * cuts + labels.alignment.shift).mean(
        axis=0
    )
    lost = (expected > tuning.PLAINLY_THERE) & (positive < tuning.LEAST_LEFT * expected)
    peers = atlas.batches.get(sample.batch, atlas.usual)
    moves = labels.alignment.values(peers.gain * common.centre + peers.shift) - common.centre
    moved = np.abs(moves).max(axis=0, initial=0) > tuning.MOST_MOVED
    has_peers = sample.batch in atlas.batches or not (sample.batch or atlas.batches)
    for at, marker in enumerate(thresholds):
        if lost[at]:
            findings.append(wording.lost_marker(marker, expected[at]))
        elif moved[at] and has_peers:
            findings.append(wording.moved_marker(marker))
    return findings
