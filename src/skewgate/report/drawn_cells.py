"""One pass over every sample's cells, which keeps each marker's histogram and a few cells."""

import json
from dataclasses import dataclass
from itertools import chain, zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from skewgate.cohort.cell_types import SampleTypes
from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import Visit
from skewgate.events.names import stain_key
from skewgate.events.transforms import Transform
from skewgate.storage.atlas import atlas_folder, read_catalogue, read_names
from skewgate.storage.events import read_events
from skewgate.storage.netcdf import read_dataset

BINS = 64
CELL_BYTES = 4_500_000  # of the page, for the cells behind the findings
_LEAST_CELLS, _MOST_CELLS = 700, 3000  # of one sample, behind a finding
_MAPPED_PER_SAMPLE, _LEAST_MAPPED, _MOST_MAPPED = 300, 3000, 8000  # UMAP takes 0.5 ms a cell
_STRAYS = 0.0005  # the share of cells at each end that may lie off an axis


class Drawn(NamedTuple):
    """Some of a sample's cells."""

    values: np.ndarray  # (cell, marker), on the study's scales; NaN if it was not measured
    label: np.ndarray  # each one's cell type


class SampleCells(NamedTuple):
    """What is kept of one sample."""

    ends: np.ndarray  # (2, marker): the range of its histograms
    counts: np.ndarray  # (marker, bin)
    mapped: Drawn | None  # for the UMAP
    shown: Drawn | None  # behind the findings; None if the page has no room for this patient


@dataclass(frozen=True)
class StudyCells:
    """The atlas's markers come first. Each has one transform, whatever its samples used."""

    transforms: dict[str, Transform]
    samples: list[SampleCells]
    limits: np.ndarray  # (2, marker): the ends of each axis

    @property
    def markers(self) -> list[str]:
        """The names, as the first sample that has each spells it."""
        return list(self.transforms)

    def place_of(self, name: str) -> int | None:
        """A marker's place, under any spelling."""
        return place_among(name, self.markers)

    def on_axes(self, values: np.ndarray) -> np.ndarray:
        """Values of the first markers, or of all, as places from 0 to 1."""
        low, high = self.limits[:, : values.shape[-1]]
        return (values - low) / (high - low)


def place_among(name: str, markers: list[str]) -> int | None:
    """Where a marker is, under this spelling or another."""
    if name in markers:
        return markers.index(name)
    return next((at for at, m in enumerate(markers) if stain_key(m) == stain_key(name)), None)


def rescaled(values: np.ndarray, own: Transform, common: Transform) -> np.ndarray:
    """From one transform to another. NaN where the other has no value."""
    if own == common:
        return values
    with np.errstate(all="ignore"):
        moved = common.forward(own.inverse(values))
    return np.where(np.isfinite(moved), moved, np.nan)


def read_study_cells(
    study: StudySummary,
    results: Path,
    visits: list[Visit],
    atlas: xr.Dataset | None,
    typed: list[SampleTypes],
) -> StudyCells:
    """Without an atlas, only the histograms are kept."""
    transforms = _common_transforms(visits, atlas)
    room = int(CELL_BYTES / ((len(transforms) + 2) * 4 / 3))
    each = int(np.clip(room / len(visits), _LEAST_CELLS, _MOST_CELLS))
    patients = _patients_that_fit(study, room // each)
    mapped = np.clip(_MAPPED_PER_SAMPLE * len(visits), _LEAST_MAPPED, _MOST_MAPPED) // len(visits)
    samples, cell_type = [], np.zeros(0, int)
    if atlas is not None:
        cell_type = read_names(atlas).merging[read_catalogue(atlas).type_of]
    for at, row in enumerate(study.samples):
        values = _values(results / row.folder / "events.nc", transforms)
        on_map = shown = None
        if typed:
            label = cell_type[
                read_dataset(atlas_folder(results, row.folder) / "labels.nc", "labels")["label"]
            ]
            order = _rare_types_first(label, np.random.default_rng(at))
            on_map = Drawn(values[order[: max(mapped, 1)]], label[order[: max(mapped, 1)]])
            if row.patient in patients:
                shown = Drawn(values[order[:each]], label[order[:each]])
        samples.append(SampleCells(*_histograms(values), on_map, shown))
    return StudyCells(transforms, samples, _limits(samples))


def _common_transforms(visits: list[Visit], atlas: xr.Dataset | None) -> dict[str, Transform]:
    transforms: dict[str, Transform] = {}
    if atlas is not None:
        specs = map(Transform.from_spec, json.loads(atlas.attrs["transforms"]))
        transforms |= zip(atlas["marker"].to_numpy().tolist(), specs, strict=True)
    for visit in visits:
        # One sample may hold a stain twice, so only the other samples' names can be synonyms.
        known = {stain_key(name) for name in transforms if name not in visit.transforms}
        for name, transform in visit.transforms.items():
            if stain_key(name) not in known:
                transforms.setdefault(name, transform)
    return transforms


def _patients_that_fit(study: StudySummary, samples: int) -> set[str]:
    """Whole patients, taken from each group of the first contrast in turn."""
    patients = [row.patient for row in study.samples]
    order = list(dict.fromkeys(patients))
    for layout in study.layouts[:1]:
        groups, compared = layout.groups(), (layout.samples >= 0).all(axis=(1, 2))
        queues = [np.array(order)[compared & (groups == g)].tolist() for g in np.unique(groups)]
        order = list(dict.fromkeys(chain(filter(None, chain(*zip_longest(*queues))), order)))
    fits = np.cumsum([patients.count(patient) for patient in order]) <= samples
    return set(order[: max(fits.sum(), 1)])


def _values(path: Path, transforms: dict[str, Transform]) -> np.ndarray:
    events = read_events(path)
    names = [*events.markers, *events.unclustered]
    columns = [*zip(events.values.T, events.transforms, strict=True), *events.unclustered.values()]
    values = np.full((len(events.values), len(transforms)), np.nan, np.float32)
    for column, (name, common) in enumerate(transforms.items()):
        if (at := place_among(name, names)) is not None:
            values[:, column] = rescaled(*columns[at], common)
    return values


def _rare_types_first(label: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """An order whose every beginning holds each type by the square root of its count."""
    counts = np.bincount(label)
    turn = np.empty(len(label))
    for kind in np.flatnonzero(counts):
        turn[label == kind] = rng.permutation(counts[kind]) + rng.random()
    return np.argsort(turn / np.sqrt(counts[label]), kind="stable")


def _histograms(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    ends, counts = np.full((2, values.shape[1]), np.nan), np.zeros((values.shape[1], BINS))
    for at, column in enumerate(values.T):
        if len(column := column[np.isfinite(column)].astype(float)):
            low, high = np.quantile(column, [_STRAYS, 1 - _STRAYS])
            margin = 0.03 * (high - low) or 1e-3 * max(abs(low), 1)
            ends[:, at] = low - margin, high + margin
            counts[at] = np.histogram(column, BINS, (low - margin, high + margin))[0]
    return ends, counts


def _limits(samples: list[SampleCells]) -> np.ndarray:
    """In a large study, a few wild samples do not squeeze all the others."""
    limits = []
    for low, high in np.array([sample.ends for sample in samples]).T:
        low, high = np.sort(low[np.isfinite(low)]), np.sort(high[np.isfinite(high)])
        limits.append((low[len(low) // 20], high[-1 - len(low) // 20]) if len(low) else (0, 1))
    return np.transpose(limits)
