"""The findings on the user's phenotypes, by contrast, as the page's tables show them."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skewgate.cohort.cell_types import read_sample_types
from skewgate.cohort.findings import Finding
from skewgate.cohort.hypotheses import ABUNDANCE
from skewgate.cohort.levels import LEAST_FOR_A_MEDIAN
from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import Visit
from skewgate.cuts.rules import find_marker
from skewgate.events.transforms import Transform
from skewgate.report.fold_changes import Fold, fold_of
from skewgate.report.lead_cards import step_of
from skewgate.report.lead_figures import what_is_compared
from skewgate.study.cautions import cautions, left_out
from skewgate.study.contrast_settings import Contrast


class Estimate(NamedTuple):
    """A value with its 95 % limits, which may be infinite."""

    value: float
    low: float
    high: float


class Effect(NamedTuple):
    """One finding on a phenotype. A state marker's has its `fold`, which is `per` some step."""

    phenotype: str
    row: Finding
    fold: Fold | None = None
    per: str = ""

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.row.estimate, self.row.low, self.row.high)

    @property
    def points(self) -> Estimate:
        return Estimate(*self.row.points)


@dataclass(frozen=True)
class Comparison:
    """A contrast of the study."""

    name: str
    contrast: Contrast
    described: str
    times: list[str]  # a label for each sample of a patient that is compared
    unpaired: list[str]  # left out for lack of a sample
    cautions: list[str]
    effects: list[Effect]

    @property
    def by(self) -> str | None:
        """The column that gives the groups."""
        return self.contrast.grouping

    @property
    def reach(self) -> float:
        """The log-odds at the edge of its forest plot. One wild interval does not set it."""
        found = np.abs([e.estimate for e in self.effects if e.row.feature == ABUNDANCE])
        found = found.reshape(-1, 3)
        values, limits = (part[np.isfinite(part)] for part in (found[:, 0], found[:, 1:]))
        widest = min(limits.max(initial=0), values.max(initial=0) + 1)
        return 1.1 * max(values.max(initial=0.1), widest)


def shares(visits: list[Visit]) -> np.ndarray:
    """As (phenotype, sample), of the parent; NaN where there is none."""
    cells, totals = (
        np.column_stack([v[f"phenotype_{x}"] for v in visits]) for x in ("cells", "parent_cells")
    )
    return cells / np.where(totals > 0, totals, np.nan)


def comparisons(
    study: StudySummary, results: Path, visits: list[Visit], stored: list[Any]
) -> list[Comparison]:
    """`visits` are in the order of the study's samples, and `stored` has names and findings."""
    effects = [Effect(name, Finding(*row)) for name, row in stored]
    markers = {effect.row.feature for effect in effects} - {ABUNDANCE}
    scales = _scales(study, results, visits) if markers else {}
    levels = {marker: _levels(study, visits, marker, scales) for marker in markers}
    phenotypes, found = visits[0].texts("phenotype"), []
    for layout in study.layouts:
        own = [effect for effect in effects if effect.row.contrast == layout.name]
        for at, (name, row, *_) in enumerate(own):
            if row.feature != ABUNDANCE and not layout.contrast.until and row.p >= 0:
                (medians, scale), (step, per) = levels[row.feature], step_of(row, layout)
                fold = fold_of(row, layout, medians[phenotypes.index(name)], scale, step)
                own[at] = Effect(name, row, fold, per)
        unpaired = left_out(layout).get("lack of a sample", [])
        about = layout.name, layout.contrast, what_is_compared(layout), layout.steps
        found.append(Comparison(*about, unpaired, cautions(layout), own))
    return found


def _scales(study: StudySummary, results: Path, visits: list[Visit]) -> dict[str, Transform]:
    """Those on which the phenotypes' markers were tested."""
    if study.settings.get("cuts") != "study":
        return visits[0].transforms
    first = read_sample_types(study.samples[0], results)
    specs = (Transform.from_spec(json.loads(spec)) for spec in first["scale_transform"])
    return dict(zip(first["scale_marker"].tolist(), specs, strict=True))


def _levels(
    study: StudySummary, visits: list[Visit], marker: str, scales: dict[str, Transform]
) -> tuple[np.ndarray, Transform]:
    """Its medians as (phenotype, sample), and their scale."""
    scale = scales.get(find_marker(marker, list(scales)) or "", Transform())
    column, medians = list(study.settings["state_markers"]).index(marker), []
    for visit in visits:
        own = visit.transforms.get(find_marker(marker, list(visit.transforms)) or "", scale)
        levels = scale.forward(own.inverse(visit["phenotype_median"][:, column]))
        medians.append(np.where(visit["phenotype_cells"] >= LEAST_FOR_A_MEDIAN, levels, np.nan))
    return np.transpose(medians), scale
