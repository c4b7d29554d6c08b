"""The cell types of all samples, gathered from their types.nc."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from skewgate.cohort.study import SheetRow, StudySummary
from skewgate.cuts.rules import find_marker
from skewgate.diagnostics.findings import Finding, from_attributes
from skewgate.events.names import stain_key
from skewgate.events.transforms import Transform
from skewgate.storage.atlas import atlas_folder
from skewgate.storage.netcdf import read_dataset

_SHARES = ("cell_type", "cells", "proportion", "low", "high", "variance")
_LEVELS = ("median", "spread", "instrument_median")


@dataclass(frozen=True)
class SampleTypes:
    """A row of the sheet, with the arrays and attributes of its types.nc."""

    row: SheetRow
    arrays: dict[str, np.ndarray]
    attrs: dict[str, Any]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.arrays[name]

    @property
    def findings(self) -> list[Finding]:
        """What needs attention in this sample's fit to the atlas."""
        return from_attributes(self.attrs)

    def levels(self, name: str, markers: list[str]) -> np.ndarray:
        """`median`, `spread` or `instrument_median` as types × `markers`; NaN if not measured."""
        return np.c_[self[name], np.full(len(self[name]), np.nan)][:, self._columns(markers)]

    def transform(self, marker: str) -> Transform | None:
        """The scale of the marker's `median` and `spread`, if it was measured."""
        (at,) = self._columns([marker])
        return Transform.from_spec(json.loads(self["transform"][at])) if at >= 0 else None

    def of_states(self, name: str, markers: list[str]) -> np.ndarray:
        """`node_ladder` or `node_spread`, with these state markers last; NaN if not measured."""
        own = self["scale_marker"][self["state_column"]].tolist()
        places = [own.index(found) if (found := find_marker(m, own)) else -1 for m in markers]
        lacking = np.full((*self[name].shape[:-1], 1), np.nan, np.float32)
        return np.concatenate([self[name], lacking], axis=-1)[..., places]

    def _columns(self, markers: list[str]) -> list[int]:
        own = self["measured"].tolist()
        places = {stain_key(marker): at for at, marker in enumerate(own)}
        return [own.index(m) if m in own else places.get(stain_key(m), -1) for m in markers]


def read_sample_types(row: SheetRow, results: Path, shown: bool = False) -> SampleTypes:
    """With `shown`, also the types of the cells that populations.nc keeps for pictures."""
    stored = read_dataset(atlas_folder(results, row.folder) / "types.nc", "types")
    arrays = {str(name): variable.values for name, variable in stored.variables.items()}
    kept = {name: x for name, x in arrays.items() if shown or not name.startswith("shown")}
    return SampleTypes(row, kept, stored.attrs)


def read_study_types(study: StudySummary, results: Path) -> list[SampleTypes]:
    """Every sample's, in the study's order.

    The last type, `unassigned`, is left out if it is empty in all and the atlas is the study's own.
    """
    samples = [read_sample_types(row, results) for row in study.samples]
    if study.settings["atlas"] == "study" and not any(sample["cells"][-1] for sample in samples):
        for sample in samples:
            sample.arrays.update({name: sample[name][:-1] for name in _SHARES + _LEVELS})
    return samples


def measured_markers(samples: list[SampleTypes]) -> list[str]:
    """The markers of all samples, each once, in the spelling of the first that has it."""
    markers: list[str] = []
    for sample in samples:
        known = set(map(stain_key, markers))
        markers += [name for name in sample["measured"].tolist() if stain_key(name) not in known]
    return markers


def middle(medians: np.ndarray, cells: np.ndarray) -> float:
    """The median of the samples' medians, each counting by its cells."""
    known = np.isfinite(medians) & (cells > 0)
    order = np.argsort(medians[known])
    through = np.cumsum(cells[known][order])
    return float(medians[known][order][through >= through[-1] / 2][0]) if known.any() else np.nan
