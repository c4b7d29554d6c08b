"""The study's contrasts: which samples pair up, and what they show."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from skewgate.cohort.contrasts import (
    Change,
    Shares,
    benjamini_hochberg,
    difference,
    paired_change,
)
from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import Visit, by_patient, group_of, phenotype_parents


class Estimate(NamedTuple):
    """A value with its 95 % limits."""

    value: float
    low: float
    high: float


class Finding(NamedTuple):
    """One phenotype's change in one group, or the difference between two groups' changes."""

    phenotype: str
    effect: str
    group: str
    patients: int
    log_odds: Estimate
    points: Estimate
    p: float
    p_adjusted: float


@dataclass(frozen=True)
class Comparison:
    """A contrast of the study. `patients`, `groups` and the shares run over all patients."""

    name: str
    times: tuple[str, str]
    by: str | None
    patients: list[str]
    groups: np.ndarray
    before: Shares
    after: Shares
    unpaired: list[str]
    findings: list[Finding]


def compare(study: StudySummary, visits: list[Visit]) -> list[Comparison]:
    """Work out each of the study's contrasts."""
    patients = by_patient(visits)
    phenotypes = list(phenotype_parents(visits))
    at = {(visit.patient, visit.time): visit for visit in visits}
    comparisons = []
    for name, contrast in study.contrasts.items():
        times, by = (contrast.start, contrast.end), contrast.by
        before, after = (
            _shares([at.get((patient, time)) for patient in patients], len(phenotypes))
            for time in times
        )
        groups = np.array([group_of(own, by) for own in patients.values()])
        unpaired = [p for p in patients if not all((p, time) in at for time in times)]
        findings = [
            finding
            for effect, group, change in _changes(before, after, groups)
            for finding in _findings(phenotypes, effect, group, change)
        ]
        findings.sort(key=lambda finding: phenotypes.index(finding.phenotype))
        comparisons.append(
            Comparison(name, times, by, list(patients), groups, before, after, unpaired, findings)
        )
    return comparisons


def _shares(visits: list[Visit | None], phenotypes: int) -> Shares:
    shares = Shares(*np.zeros((3, phenotypes, len(visits))))
    for patient, visit in enumerate(visits):
        if visit is not None:
            shares.cells[:, patient] = visit["phenotype_cells"]
            shares.parent_cells[:, patient] = visit["phenotype_parent_cells"]
            shares.variance[:, patient] = visit["phenotype_draws"].var(axis=(0, 1))
    return shares


def _changes(
    before: Shares, after: Shares, groups: np.ndarray
) -> Iterator[tuple[str, str, Change]]:
    yield "change", "all", paired_change(before, after)
    within = {
        group: paired_change(before.of(groups == group), after.of(groups == group))
        for group in sorted(set(groups.tolist()) - {""})
    }
    for group, change in within.items():
        yield "change", group, change
    for reference, group in combinations(within, 2):
        yield "difference", f"{group} - {reference}", difference(within[group], within[reference])


def _findings(phenotypes: list[str], effect: str, group: str, change: Change) -> Iterator[Finding]:
    p = change.log_odds.p()
    adjusted = benjamini_hochberg(p)
    log_odds, points = (np.column_stack([e.estimate, *e.interval()]).tolist() for e in change)
    for row, phenotype in enumerate(phenotypes):
        patients = int(change.log_odds.patients[row])
        estimates = Estimate(*log_odds[row]), Estimate(*points[row])
        yield Finding(phenotype, effect, group, patients, *estimates, p[row], adjusted[row])
