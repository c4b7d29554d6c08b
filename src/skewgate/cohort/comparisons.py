"""The study's contrasts on its phenotypes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from skewgate.cohort.abundance import Counts
from skewgate.cohort.contrasts import Answers, Medians, answer_counts, answer_medians
from skewgate.cohort.discoveries import ABUNDANCE
from skewgate.cohort.doubt import Doubted, doubts, explain
from skewgate.cohort.regression import LEVEL, benjamini_hochberg
from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import Visit, phenotype_parents
from skewgate.study.cautions import cautions
from skewgate.study.contrast_settings import Contrast
from skewgate.study.designs import Layout, Question
from skewgate.study.findings import listed

_FEW_PATIENTS = 0.1  # in a large study, some patient always has an odd threshold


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


class _Family(NamedTuple):
    """Tests that are adjusted together: each one's phenotype and feature, and their values."""

    features: list[tuple[str, str]]
    values: Counts | Medians
    answer: Callable[[Any, Question], Answers]


def compare(study: StudySummary, visits: list[Visit]) -> list[Comparison]:
    """Work out each of the study's contrasts. `visits` are in the order of its samples."""
    phenotypes, markers = list(phenotype_parents(visits)), study.settings.get("state_markers", [])
    counts, doubted = _counts(visits), doubts(visits)
    families = [
        _Family([(name, ABUNDANCE) for name in phenotypes], counts, answer_counts),
        _Family(list(product(phenotypes, markers)), _medians(visits, markers), answer_medians),
    ]
    comparisons = []
    for layout in study.layouts():
        effects = [
            effect
            for family in families
            for question in layout.questions()
            for effect in _effects(family, question, visits, doubted)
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


def _medians(visits: list[Visit], markers: list[str]) -> Medians:
    """On the first sample's scale, since `transform: auto` may differ between patients."""
    cells = np.column_stack([visit["phenotype_cells"] for visit in visits])
    levels = np.zeros((2, len(cells), len(markers), len(visits)))
    for (place, marker), (sample, visit) in product(enumerate(markers), enumerate(visits)):
        median, spread = visit.state_levels(marker)
        own, common = visit.transforms[marker], visits[0].transforms[marker]
        moved = median if own == common else common.forward(own.inverse(median))
        levels[:, :, place, sample] = moved, spread
    median, spread = levels.reshape(2, -1, len(visits))
    return Medians(median, spread, np.repeat(cells, len(markers), axis=0))


def _effects(
    family: _Family,
    question: Question,
    visits: list[Visit],
    doubted: list[dict[str, list[Doubted]]],
) -> Iterator[Effect]:
    answers = family.answer(family.values, question)
    adjusted = benjamini_hochberg(answers.p)
    used = sorted({int(sample) for part in question.parts for sample in part.samples.flat})
    for row, (phenotype, feature) in enumerate(family.features):
        own = [sample for sample in used if doubted[sample][phenotype]]
        doubt = ""
        if own and not _holds_without(own, row, family, question, answers, visits):
            names = (
                f"{visits[at].patient} at {visits[at].time} {visits[at].tube}".strip() for at in own
            )
            reasons = explain([each for sample in own for each in doubted[sample][phenotype]])
            doubt = f"In {len(own)} of {len(used)} samples ({listed(names, 4)}), {reasons}"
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
            doubt,
        )


def _holds_without(
    samples: list[int],
    row: int,
    family: _Family,
    question: Question,
    answers: Answers,
    visits: list[Visit],
) -> bool:
    """Whether the samples are of a few patients, and the others give the same verdict."""
    if len({visits[at].patient for at in samples}) >= _FEW_PATIENTS * answers.patients[row]:
        return False
    kept = ~np.isin(np.arange(len(visits)), samples)
    rest = family.answer(type(family.values)(*(x[[row]] * kept for x in family.values)), question)
    clear = [p < 1 - LEVEL for p in (answers.p[row], rest.p[0])]
    alike = answers.effect[row, 0] * rest.effect[0, 0] > 0
    return bool(all(clear) and alike) or not any(clear)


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
