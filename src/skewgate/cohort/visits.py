"""The samples' results, read one patient at a time so that a large study fits in memory."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from skewgate.cohort.study import SheetRow, StudySummary
from skewgate.cuts.threshold import Threshold
from skewgate.diagnostics.findings import Finding, from_attributes
from skewgate.events.transforms import Transform
from skewgate.model.medians import DEPTHS
from skewgate.storage.atlas import atlas_folder
from skewgate.storage.netcdf import read_dataset

SCORES = ("f_total", "f_matched", "f_limited", "f_components")
_OF_PHENOTYPES = ("phenotype", "threshold", "term")
_BULKY = (
    "sketch",
    "shown",
    "coclustering",
    "proportion_draws",
    "log_likelihood",
    "alpha",
    "known",
    "leaf",
)


@dataclass(frozen=True)
class Visit:
    """A row of the sample sheet, with the arrays and attributes of its populations.nc."""

    patient: str
    time: str
    file: str
    columns: dict[str, str]
    arrays: dict[str, np.ndarray]
    attrs: dict[str, Any]
    tube: str = ""

    def __getitem__(self, name: str) -> np.ndarray:
        return self.arrays[name]

    def texts(self, name: str) -> list[str]:
        """An array of names, as plain strings."""
        return [str(text) for text in self.arrays[name]]

    @cached_property
    def transforms(self) -> dict[str, Transform]:
        """Each marker's transform, whether it was clustered or not."""
        specs = map(Transform.from_spec, json.loads(self.attrs["transforms"]))
        unclustered = json.loads(self.attrs.get("unclustered_transforms", "{}"))
        return dict(zip(self.texts("marker"), specs, strict=True)) | {
            name: Transform.from_spec(json.loads(spec)) for name, spec in unclustered.items()
        }

    def threshold(self, rule: int) -> Threshold:
        """One of the thresholds that the phenotypes use. Format 1 has only its value."""
        names = [name for name in Threshold._fields if f"threshold_{name}" in self.arrays]
        fields: dict[str, Any] = {"basis": ""}
        fields |= {name: self[f"threshold_{name}"][rule] for name in names}
        return Threshold(self["threshold"][rule], **fields)

    def state_levels(self, marker: str) -> tuple[np.ndarray, np.ndarray]:
        """A state marker's median and spread in each phenotype, on the transformed scale."""
        names = list(self.arrays.get("state_marker", []))
        if marker not in names:
            return np.full(len(self["phenotype"]), np.nan), np.full(len(self["phenotype"]), np.nan)
        return self["phenotype_median"][:, names.index(marker)], self["phenotype_spread"][
            :, names.index(marker)
        ]

    def state_ladder(self, marker: str) -> np.ndarray:
        """Its median in each phenotype at each depth."""
        names = list(self.arrays.get("state_marker", []))
        if marker not in names or "phenotype_ladder" not in self.arrays:
            return np.repeat(self.state_levels(marker)[0][:, None], len(DEPTHS), axis=1)
        return self["phenotype_ladder"][:, :, names.index(marker)]

    @cached_property
    def findings(self) -> list[Finding]:
        """What needs attention in this sample."""
        return from_attributes(self.attrs)

    @property
    def has_gates(self) -> bool:
        """Whether the sample was scored against manual gates."""
        return "overlap" in self.arrays

    def medians(self) -> dict[str, np.ndarray]:
        """For each marker, the populations' medians in the instrument's units."""
        return {
            marker: self.transforms[marker].inverse(medians)
            for marker, medians in zip(self.texts("marker"), self["median"].T, strict=True)
        }

    def summary(self) -> "Visit":
        """The visit without the large arrays, which nothing study-wide needs."""
        kept = {name: v for name, v in self.arrays.items() if not name.startswith(_BULKY)}
        return replace(self, arrays=kept)


def read_patients(study: StudySummary, results: Path) -> Iterator[list[Visit]]:
    """Each patient's visits, in order."""
    for _, samples in groupby(study.samples, key=lambda sample: sample.patient):
        yield [read_visit(sample, results, study) for sample in samples]


def read_summaries(study: StudySummary, results: Path) -> list[Visit]:
    """The summary of every visit, by patient and then time."""
    return [visit.summary() for visits in read_patients(study, results) for visit in visits]


def by_patient(visits: list[Visit]) -> dict[str, list[Visit]]:
    """Visits under their patient, in order."""
    return {patient: list(own) for patient, own in groupby(visits, key=lambda v: v.patient)}


def group_of(visits: list[Visit], column: str | None) -> str:
    """A patient's value in a column such as `arm`, which need be filled in only once."""
    return next(filter(None, (visit.columns.get(column or "") for visit in visits)), "")


def phenotype_parents(visits: list[Visit]) -> dict[str, str]:
    """The study's phenotypes, each with its parent or an empty string."""
    return dict(zip(visits[0].texts("phenotype"), visits[0].texts("phenotype_parent"), strict=True))


def read_visit(sample: SheetRow, results: Path, study: StudySummary | None = None) -> Visit:
    """One of the samples. Given a `study` with cuts of its own, its phenotypes are on those."""
    stored = read_dataset(results / sample.folder / "populations.nc", "populations")
    arrays = {str(name): variable.values for name, variable in stored.variables.items()}
    if study and study.settings.get("cuts") == "study" and study.settings["phenotypes"]:
        counted = read_dataset(atlas_folder(results, sample.folder) / "types.nc", "types")
        arrays = {name: x for name, x in arrays.items() if not name.startswith(_OF_PHENOTYPES)}
        arrays |= {
            str(k): x.values for k, x in counted.items() if str(k).startswith(_OF_PHENOTYPES)
        }
        arrays["phenotype"] = arrays["phenotype_name"]
    return Visit(
        sample.patient, sample.time, sample.file, sample.columns, arrays, stored.attrs, sample.tube
    )
