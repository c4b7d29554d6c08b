"""The phenotyping step: thresholds, the cells of each phenotype, and populations' descriptions."""

from typing import NamedTuple

import numpy as np

from skewgate.diagnostics import wording
from skewgate.diagnostics.findings import Finding
from skewgate.gating.assignment import Assigned
from skewgate.gating.intervals import interval
from skewgate.gating.merging.step import Merged
from skewgate.gating.phenotypes.finder import Finder, Phenotyping, Term, apply_phenotypes
from skewgate.gating.phenotypes.thresholds import drifted
from skewgate.gating.sample import Decisions, FittedSample, Request
from skewgate.gating.tracking.comparison import Comparison
from skewgate.gating.tracking.memory import Thresholds
from skewgate.gating.tracking.step import Tracked


class Phenotyped(NamedTuple):
    """`thresholds` go on to the next visit. `shares` is (proportion, low, high) × phenotype."""

    members: Phenotyping
    shares: np.ndarray
    terms: dict[str, list[Term]]
    thresholds: Thresholds
    descriptions: list[str]
    findings: list[Finding]
    carried: int

    @property
    def decisions(self) -> Decisions:
        return {"thresholds": len(self.thresholds), "carried_from_earlier": self.carried}


def phenotype(
    sample: FittedSample,
    merged: Merged,
    tracked: Tracked,
    assigned: Assigned,
    request: Request,
    rng: np.random.Generator,
) -> Phenotyped:
    """Carry the patient's thresholds on, find those that are missing, and apply the rules."""
    (centre, spread), comparison, markers = sample.units, tracked.comparison, sample.markers
    known = drifted_thresholds(comparison, markers, assigned.cells, spread) if comparison else {}
    subsample = merged.clusters.subsample
    subsample = subsample._replace(values=centre + spread * subsample.values)
    values = centre + spread * sample.values
    finder = Finder(values, subsample, markers, known, request.thresholds, rng)
    if tracked.conflict:
        finder.prefer_own_valleys()
    terms = finder.resolve(request.phenotypes)
    shape = assigned.proportions.shape[0], assigned.proportions.shape[1]
    members = apply_phenotypes(sample.events, request.phenotypes, terms, shape, rng)
    descriptions = [
        finder.describe(median) if count else ""
        for median, count in zip(assigned.medians, assigned.cells, strict=True)
    ]
    findings = _single_modes(terms, markers)
    return Phenotyped(
        members, _shares(members), terms, finder.found, descriptions, findings, len(known)
    )


def _shares(members: Phenotyping) -> np.ndarray:
    mean, low, high = interval(members.draws, members.parent_cells)
    return np.array(
        [
            # A share of no cells is unknown, whatever the prior says.
            np.where(members.parent_cells > 0, mean, np.nan),
            np.where(members.cells > 0, low, 0.0),
            np.where(members.cells < members.parent_cells, high, 1.0),
        ]
    )


def _single_modes(terms: dict[str, list[Term]], markers: list[str]) -> list[Finding]:
    positive = {
        markers[term.marker]: term.threshold.value < 0
        for own in terms.values()
        for term in own
        if np.isinf(term.threshold.value)
    }
    return [wording.single_mode(*each) for each in positive.items()]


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
