"""All that the report reads of cells: each marker's histogram, and a few cells of each sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skewgate.atlas.catalogue import Catalogue
from skewgate.cohort.study import SheetRow, StudySummary
from skewgate.cohort.visits import Visit, read_visit
from skewgate.events.names import stain_key
from skewgate.events.transforms import Transform
from skewgate.storage.atlas import atlas_folder
from skewgate.storage.drawn import read_drawn
from skewgate.storage.events import read_events

BINS = 64
CELL_BYTES = 9_000_000  # of the page, for all samples' cells
_LEAST_CELLS = 1000  # of one sample. With fewer, the deeper steps of a path are empty
_STRAYS = 0.0005  # the share of cells at each end that may lie off an axis


class Drawn(NamedTuple):
    """Some of a sample's cells. Each stands for `weight` of them."""

    values: np.ndarray  # (cell, marker), on the study's scales; NaN if it was not measured
    weight: np.ndarray
    population: np.ndarray
    gate: np.ndarray | None  # -1 is ungated
    branch: np.ndarray | None = None  # the deepest, if there is a tree

    def thinned(self, most: int) -> "Drawn":
        """Evenly through each branch. Cells that stand for few are kept more than their share."""
        if len(self.weight) <= most:
            return self
        order = np.argsort(self.population if self.branch is None else self.branch, kind="stable")
        merit = np.sqrt(self.weight[order], dtype=float)
        chance = merit * most / merit.sum()
        while (spare := most - chance.clip(max=1).sum()) > 1:
            chance *= 1 + spare / chance[chance < 1].sum()
        kept = np.diff(np.floor(np.cumsum(chance.clip(max=1))), prepend=0) > 0
        rows: list[Any] = [x if x is None else x[order[kept]] for x in self]
        return Drawn(*rows)._replace(weight=self.weight[order[kept]] / chance[kept].clip(max=1))


class SampleCells(NamedTuple):
    """What is kept of one sample."""

    ends: np.ndarray  # (2, marker): the range of its histograms
    counts: np.ndarray  # (marker, bin)
    drawn: Drawn | None  # None if the page has no room for this patient
    cuts: np.ndarray | None = None  # (type, marker), and last a row of the upper cuts
    overlap: np.ndarray | None = None  # (population, type): the cells in both


@dataclass(frozen=True)
class StudyCells:
    """The atlas's markers come first. Each has one transform, whatever its samples used."""

    transforms: dict[str, Transform]
    samples: list[SampleCells]
    limits: np.ndarray  # (2, marker): the ends of each axis
    patients: list[str]  # whose cells are drawn, with the most needed first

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

    def on_axis(self, at: int, values: np.ndarray, own: Transform | None = None) -> np.ndarray:
        """One marker's values as places from 0 to 1. `own` is their scale, if not the study's."""
        common, (low, high) = self.transforms[self.markers[at]], self.limits[:, at]
        return (rescaled(values, own or common, common) - low) / (high - low)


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
    catalogue: Catalogue | None,
    flagged: list[bool],
) -> StudyCells:
    """Every sample's histograms, and the cells of as many patients as the page has room for."""
    transforms = _common_transforms(visits, catalogue)
    room = int(CELL_BYTES / ((len(transforms) + 7) * 4 / 3))
    each = max(room // len(visits), _LEAST_CELLS)
    order = _patients_by_need(study, flagged)
    owners = [row.patient for row in study.samples]
    fits = np.cumsum([owners.count(patient) for patient in order]) <= room // each
    patients, samples = order[: max(fits.sum(), 1)], []
    for row, visit in zip(study.samples, visits, strict=True):
        if catalogue:
            sample = _of_labels(atlas_folder(results, row.folder), visit, catalogue, transforms)
        else:
            sample = _of_events(results, row, transforms)
        drawn = sample.drawn if row.patient in patients else None
        samples.append(sample._replace(drawn=drawn and drawn.thinned(each)))
    return StudyCells(transforms, samples, _limits(samples), patients)


def _patients_by_need(study: StudySummary, flagged: list[bool]) -> list[str]:
    """In turn, one with a warning and one from each group of the first contrast."""
    everyone = list(dict.fromkeys(row.patient for row in study.samples))
    queues = [[row.patient for row, own in zip(study.samples, flagged, strict=True) if own]]
    for layout in study.layouts[:1]:
        groups, compared = layout.groups(), (layout.by_step >= 0).all(axis=1)
        for group in np.unique(groups):
            firsts = layout.by_step[compared & (groups == group), 0]
            queues.append([study.samples[at].patient for at in firsts])
    in_turn = zip_longest(*map(dict.fromkeys, queues))
    return list(dict.fromkeys(chain(filter(None, chain(*in_turn)), everyone)))


def _common_transforms(visits: list[Visit], catalogue: Catalogue | None) -> dict[str, Transform]:
    transforms = dict(catalogue.scales) if catalogue else {}
    for visit in visits:
        # One sample may hold a stain twice, so only the other samples' names can be synonyms.
        known = {stain_key(name) for name in transforms if name not in visit.transforms}
        for name, transform in visit.transforms.items():
            if stain_key(name) not in known:
                transforms.setdefault(name, transform)
    return transforms


def _of_labels(
    folder: Path, visit: Visit, catalogue: Catalogue, transforms: dict[str, Transform]
) -> SampleCells:
    stored = read_drawn(folder)
    fine, (low, high) = stored.histogram.sum(axis=0), stored.ends
    values, cuts, edges = (
        _on_common_scales(own.T, stored.scales, transforms)
        for own in (
            stored.values,
            np.vstack([stored.cuts.value, stored.cuts.upper]),
            np.where(fine.any(axis=1), np.linspace(low, high, fine.shape[1] + 1), np.nan),
        )
    )
    ends, counts = np.full((2, len(transforms)), np.nan), np.zeros((len(transforms), BINS))
    for at, name in enumerate(transforms):
        own = place_among(name, list(stored.scales))
        if own is not None and np.isfinite(edges[:, at]).all():
            ends[:, at] = low, high = _with_margin(*edges[[0, -1], at])
            through = np.r_[0, fine[own].cumsum()]
            counts[at] = np.diff(np.interp(np.linspace(low, high, BINS + 1), edges[:, at], through))
    overlap = np.zeros((len(visit["cells"]), catalogue.atlas.types + 1))
    np.add.at(overlap, (stored.population, catalogue.type_of[stored.branch]), stored.weight)
    gate = stored.gate if visit.has_gates else None
    drawn = Drawn(values, stored.weight, stored.population, gate, stored.branch)
    return SampleCells(ends, counts, drawn, cuts, overlap)


def _of_events(results: Path, row: SheetRow, transforms: dict[str, Transform]) -> SampleCells:
    """With no tree, nothing has kept the cells' histograms."""
    events, visit = read_events(results / row.folder / "events.nc"), read_visit(row, results)
    scales = dict(zip(events.markers, events.transforms, strict=True))
    scales |= {name: scale for name, (_, scale) in events.unclustered.items()}
    columns = [*events.values.T, *(column for column, _ in events.unclustered.values())]
    values = _on_common_scales(columns, scales, transforms)
    ends, counts = np.full((2, len(transforms)), np.nan), np.zeros((len(transforms), BINS))
    for at, column in enumerate(values.T):
        if len(column := column[np.isfinite(column)].astype(float)):
            ends[:, at] = low, high = _with_margin(*np.quantile(column, [_STRAYS, 1 - _STRAYS]))
            counts[at] = np.histogram(column, BINS, (low, high))[0]
    about = visit["shown_weight"], visit["shown_population"], visit.arrays.get("shown_gate")
    return SampleCells(ends, counts, Drawn(values[visit["shown_row"]], *about))


def _on_common_scales(
    columns: Sequence[np.ndarray] | np.ndarray,
    scales: dict[str, Transform],
    transforms: dict[str, Transform],
) -> np.ndarray:
    """From a column for each of a sample's `scales`, to rows × the study's markers."""
    names = list(scales)
    values = np.full((len(columns[0]), len(transforms)), np.nan, np.float32)
    for column, (name, common) in enumerate(transforms.items()):
        if (at := place_among(name, names)) is not None:
            values[:, column] = rescaled(columns[at], scales[names[at]], common)
    return values


def _with_margin(low: float, high: float) -> tuple[float, float]:
    margin = 0.03 * (high - low) or 1e-3 * max(abs(low), 1)
    return low - margin, high + margin


def _limits(samples: list[SampleCells]) -> np.ndarray:
    """In a large study, a few wild samples do not squeeze all the others."""
    limits = []
    for low, high in np.array([sample.ends for sample in samples]).T:
        low, high = np.sort(low[np.isfinite(low)]), np.sort(high[np.isfinite(high)])
        limits.append((low[len(low) // 20], high[-1 - len(low) // 20]) if len(low) else (0, 1))
    return np.transpose(limits)
