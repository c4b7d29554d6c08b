"""The study's contrasts on its phenotypes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skewgate.cohort.abundance import Counts
from skewgate.cohort.contrasts import Answers, answer_counts
from skewgate.cohort.discoveries import ABUNDANCE
from skewgate.cohort.regression import LEVEL, benjamini_hochberg
from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import Visit, phenotype_parents
from skewgate.study.cautions import cautions
from skewgate.study.contrast_settings import Contrast
from skewgate.study.designs import Layout, Question


class Estimate(NamedTuple):
    """A value with its 95 % limits, which may be infinite."""

    value: float
    low: float
    high: float


class Effect(NamedTuple):
    """One effect on a phenotype. `estimate` is in log-odds, or on a marker's transformed scale."""

    phenotype: str
    feature: str
    effect: str
    group: str
    patients: int
    estimate: Estimate
    points: Estimate
    p: float
    p_adjusted: float
    times: tuple[str, ...]  # the visits that the estimate compares
    doubt: str = ""  # why it must not be taken as a finding, whatever its p

    @property
    def is_clear(self) -> bool:
        """Whether it may be shown as a finding."""
        return self.p_adjusted < 1 - LEVEL and not self.doubt


@dataclass(frozen=True)
class Comparison:
    """A contrast of the study. `patients`, `groups` and `shares` run over all patients."""

    name: str
    contrast: Contrast
    times: list[str]  # a label for each sample of a patient that is compared
    patients: list[str]
    groups: np.ndarray
    shares: np.ndarray  # (phenotype, patient, time), of the parent; NaN where there is none
    unpaired: list[str]  # left out for lack of a sample
    cautions: list[str]
    effects: list[Effect]

    @property
    def by(self) -> str | None:
        """The column that gives the groups."""
        return self.contrast.grouping


def compare(study: StudySummary, visits: list[Visit]) -> list[Comparison]:
    """Work out each of the study's contrasts. `visits` are in the order of its samples."""
    phenotypes = list(phenotype_parents(visits))
    counts = _counts(visits)
    comparisons = []
    for layout in study.layouts():
        features = [(name, ABUNDANCE) for name in phenotypes]
        effects = [
            effect
            for question in layout.questions()
            for effect in _effects(features, question, answer_counts(counts, question))
        ]
        effects.sort(key=lambda effect: phenotypes.index(effect.phenotype))
        comparisons.append(_comparison(layout, counts, study.column("batch"), effects))
    return comparisons


def _counts(visits: list[Visit]) -> Counts:
    cells, totals = (
        np.column_stack([visit[f"phenotype_{name}"] for visit in visits]).astype(float)
        for name in ("cells", "parent_cells")
    )
    variance = np.column_stack([visit["phenotype_draws"].var(axis=(0, 1)) for visit in visits])
    share = (cells + 0.5) / (totals + 1)
    return Counts(cells, totals, np.fmax(variance * (totals + 2) / (share * (1 - share)), 1))


def _effects(
    features: list[tuple[str, str]], question: Question, answers: Answers
) -> Iterator[Effect]:
    adjusted = benjamini_hochberg(answers.p)
    for row, (phenotype, feature) in enumerate(features):
        yield Effect(
            phenotype,
            feature,
            question.effect,
            question.group,
            int(answers.patients[row]),
            Estimate(*answers.effect[row].tolist()),
            Estimate(*answers.points[row].tolist()),
            float(answers.p[row]),
            float(adjusted[row]),
            answers.times[row],
        )


def _comparison(
    layout: Layout, counts: Counts, batch: str | None, effects: list[Effect]
) -> Comparison:
    samples = layout.samples.reshape(len(layout.patients), -1)
    with np.errstate(invalid="ignore"):
        shares = np.where(samples >= 0, (counts.cells / counts.totals)[:, samples], np.nan)
    tubes = layout.tubes if len(layout.tubes) > 1 else [""]
    whole_visits = (layout.samples >= 0).all(axis=2).sum(axis=1)
    unpaired = np.array(layout.patients)[whole_visits < min(len(layout.times), 2)].tolist()
    return Comparison(
        layout.name,
        layout.contrast,
        [f"{time} {tube}".strip() for time in layout.times for tube in tubes],
        layout.patients,
        layout.groups(),
        shares,
        unpaired,
        cautions(layout, batch),
        effects,
    )
