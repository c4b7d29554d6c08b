"""The phenotyping step: thresholds, the cells of each phenotype, and populations' descriptions."""

from typing import NamedTuple

import numpy as np

from skewgate.cuts import tuning
from skewgate.cuts.carrying import drift
from skewgate.cuts.finder import Earlier, Finder, Panel
from skewgate.cuts.groups import group_cells
from skewgate.cuts.halving import halves_another_lineage
from skewgate.cuts.members import Phenotyping, Term, apply_phenotypes, meeting
from skewgate.cuts.threshold import LEVELS, Basis, Doubt, Thresholds
from skewgate.diagnostics import wording
from skewgate.diagnostics.findings import Finding
from skewgate.gating.assignment import Assigned
from skewgate.gating.intervals import interval
from skewgate.gating.merging.step import Merged
from skewgate.gating.sample import Decisions, FittedSample, Request
from skewgate.gating.tracking.comparison import Comparison
from skewgate.gating.tracking.step import Tracked
from skewgate.model.medians import DEPTHS, NORMAL_IQR, ladder_of


class Condition(NamedTuple):
    """One of a phenotype's own terms, and its marker in the cells that meet all the other terms.

    From these the cohort can tell what another patient's threshold would have given.
    """

    phenotype: int
    term: Term
    cells: int
    quantiles: np.ndarray  # at LEVELS


class Phenotyped(NamedTuple):
    """`thresholds` go on to the next visit. Terms count `markers`, the clustered ones first."""

    members: Phenotyping
    shares: np.ndarray  # (proportion, low, high) × phenotype
    states: np.ndarray  # (median, spread) × phenotype × state marker
    ladders: np.ndarray  # phenotype × depth × state marker
    markers: list[str]
    conditions: list[Condition]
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
    markers = [*sample.markers, *request.unclustered]
    values = sample.events
    if request.unclustered:
        values = np.array([*values.T, *request.unclustered.values()]).T
    grouped = group_cells(sample.values, assigned.label, merged.clusters.subsample, rng)
    transforms = [request.transforms.get(marker, "") for marker in markers]
    earlier = _earlier(tracked.comparison, sample, assigned.cells, request.same_visit)
    finder = Finder(Panel(values, markers, transforms, grouped), earlier, request.thresholds, rng)
    terms = _checked(finder.resolve(request.phenotypes), finder, grouped.rows, assigned.label)
    shape = assigned.proportions.shape[0], assigned.proportions.shape[1]
    members = apply_phenotypes(values, request.phenotypes, terms, shape, rng)
    inside = [meeting(terms[rule.name], values) for rule in request.phenotypes]
    states = [_level(request.unclustered[m][own]) for own in inside for m in request.state_markers]
    measured = values[:, [markers.index(marker) for marker in request.state_markers]]
    conditions = [
        _condition(index, term, terms[rule.name], values)
        for index, rule in enumerate(request.phenotypes)
        for term in terms[rule.name][len(terms[rule.parent]) :]
    ]
    return Phenotyped(
        members,
        _shares(members),
        np.reshape(np.transpose(states), (2, len(inside), len(request.state_markers))),
        np.reshape(
            [ladder_of(measured[own]) for own in inside],
            (len(inside), len(DEPTHS), measured.shape[1]),
        ),
        markers,
        conditions,
        finder.found,
        [
            finder.describe(median) if count else ""
            for median, count in zip(assigned.medians, assigned.cells, strict=True)
        ],
        _findings([condition.term for condition in conditions], markers, values),
        len(earlier.thresholds),
    )


def _checked(
    terms: dict[str, list[Term]], finder: Finder, rows: np.ndarray, population: np.ndarray
) -> dict[str, list[Term]]:
    """With a doubt on each threshold that halves another lineage among the cells it decides."""
    if not any(terms.values()):
        return terms
    values, markers = finder.panel.values[rows], finder.panel.markers
    positive = values > [finder.found[marker, ()].value for marker in markers]

    def checked(term: Term, others: list[Term]) -> Term:
        threshold, inside = term.threshold, meeting(others, values)
        if threshold.doubt or threshold.basis == Basis.GIVEN or not inside.any():
            return term
        own, column = positive[inside], values[inside, term.marker]
        own[:, term.marker] = column > threshold.value
        halves = halves_another_lineage(
            term.marker, own, finder.clustered, population[rows][inside], column
        )
        return term._replace(threshold=threshold._replace(doubt=Doubt.HALVES)) if halves else term

    return {
        name: [checked(term, [t for t in own if t is not term]) for term in own]
        for name, own in terms.items()
    }


def _earlier(
    comparison: Comparison | None, sample: FittedSample, cells: np.ndarray, same_visit: bool
) -> Earlier:
    """The reference's thresholds, and the moves of the populations on their two sides.

    In a conflicting sample those moves mean nothing.
    """
    if comparison is None:
        return Earlier({}, {})
    reference = comparison.reference
    if comparison.conflict:
        return Earlier(reference.thresholds, {}, same_visit)
    shares = np.eye(len(comparison.shift))[reference.owner].T * reference.components.weight
    centres = (
        shares @ reference.components.centres() / shares.sum(axis=1, keepdims=True).clip(1e-300)
    )
    sizes, moves = cells[: len(centres)] * shares.any(axis=1), comparison.shift * sample.units[1]
    shifts = {}
    for (marker, within), threshold in reference.thresholds.items():
        if marker in sample.markers:
            at = sample.markers.index(marker)
            shifts[marker, within] = drift(threshold.value, centres[:, at], moves[:, at], sizes)
    return Earlier(reference.thresholds, shifts, same_visit)


def _shares(members: Phenotyping) -> np.ndarray:
    """The share is the count's. Doubt about the thresholds is in the interval alone."""
    low, high = interval(members.draws, members.parent_cells)[1:]
    mean = members.cells / np.maximum(members.parent_cells, 1)
    low, high = np.minimum(low, mean), np.maximum(high, mean)
    return np.array(
        [
            # A share of no cells is unknown, whatever the prior says.
            np.where(members.parent_cells > 0, mean, np.nan),
            np.where(members.cells > 0, low, 0.0),
            np.where(members.cells < members.parent_cells, high, 1.0),
        ]
    )


def _quantiles(values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    values = values[np.isfinite(values)]
    return np.quantile(values, levels) if len(values) else np.full(len(levels), np.nan)


def _level(values: np.ndarray) -> tuple[float, float]:
    low, median, high = _quantiles(values, np.array([0.25, 0.5, 0.75]))
    return median, (high - low) / NORMAL_IQR


def _condition(index: int, term: Term, terms: list[Term], values: np.ndarray) -> Condition:
    others = [other for other in terms if other.marker != term.marker]
    column = values[meeting(others, values), term.marker]
    return Condition(index, term, len(column), _quantiles(column, LEVELS))


def _findings(terms: list[Term], markers: list[str], values: np.ndarray) -> list[Finding]:
    findings = []
    for term in terms:
        marker, threshold = markers[term.marker], term.threshold
        above = np.mean(values[:, term.marker] > threshold.value)
        if threshold.doubt:
            findings.append(wording.doubtful_threshold(marker, threshold.doubt))
        elif not threshold.divides and min(above, 1 - above) < tuning.NOISE_BEYOND[1]:
            findings.append(wording.single_mode(marker, bool(above > 0.5)))
    return list(dict.fromkeys(findings))
