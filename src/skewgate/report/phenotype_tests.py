"""The findings on the user's phenotypes, by contrast, as the page and its figures show them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skewgate.cohort.findings import Finding
from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import Visit
from skewgate.study.cautions import cautions, left_out
from skewgate.study.contrast_settings import Contrast


class Estimate(NamedTuple):
    """A value with its 95 % limits, which may be infinite."""

    value: float
    low: float
    high: float


class Effect(NamedTuple):
    """One finding on a phenotype."""

    phenotype: str
    row: Finding

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.row.estimate, self.row.low, self.row.high)

    @property
    def points(self) -> Estimate:
        return Estimate(*self.row.points)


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


def comparisons(
    study: StudySummary, visits: list[Visit], effects: list[Effect]
) -> list[Comparison]:
    """`visits` are in the order of the study's samples."""
    cells, totals = (
        np.column_stack([v[f"phenotype_{x}"] for v in visits]) for x in ("cells", "parent_cells")
    )
    shares, found = cells / np.where(totals > 0, totals, np.nan), []
    for layout in study.layouts:
        samples = layout.by_step
        found.append(
            Comparison(
                layout.name,
                layout.contrast,
                layout.steps,
                layout.patients,
                layout.groups(),
                np.where(samples >= 0, shares[:, samples], np.nan),
                left_out(layout).get("lack of a sample", []),
                cautions(layout),
                [effect for effect in effects if effect.row.contrast == layout.name],
            )
        )
    return found
