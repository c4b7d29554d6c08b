"""The study's tables by cell type."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from skewgate.atlas.naming import UNASSIGNED
from skewgate.cohort.cell_types import SampleTypes, measured_markers, read_study_types
from skewgate.cohort.discoveries import TypeTable, write_discoveries
from skewgate.cohort.study import StudySummary
from skewgate.report.tables import distinct_names
from skewgate.storage.netcdf import read_dataset
from skewgate.storage.text import write_tsv

_SHARE = ["cells", "proportion", "low", "high"]


def write_type_tables(study: StudySummary, results: Path) -> None:
    """Write cell_types.tsv and discoveries.tsv, and the tables beside atlas.nc."""
    samples, folder = read_study_types(study, results), results / "atlas"
    atlas, markers = read_dataset(folder / "atlas.nc", "atlas"), measured_markers(samples)
    _write_shares(samples, markers, results / "cell_types.tsv")
    _write_types(atlas, samples, markers, folder / "types.tsv")
    lineages = (
        atlas[name].to_numpy()[::-1]
        for name in ("lineage", "lineage_description", "lineage_parent")
    )
    write_tsv(
        folder / "lineages.tsv", ["lineage", "description", "parent"], zip(*lineages, strict=True)
    )
    _write_fits(samples, folder / "samples.tsv")
    write_discoveries(study, type_table(study, samples), results / "discoveries.tsv")


def type_table(study: StudySummary, samples: list[SampleTypes]) -> TypeTable:
    """What the tests of the contrasts need."""
    markers = list(study.settings["state_markers"])
    cells, variance = (np.stack([s[name] for s in samples], -1) for name in ("cells", "variance"))
    medians, spreads = (
        np.stack([s.levels(name, markers) for s in samples], -1) for name in ("median", "spread")
    )
    for place, marker in enumerate(markers):  # `transform: auto` may differ between patients
        scales = [sample.transform(marker) for sample in samples]
        common = next(filter(None, scales), None)
        for at, own in enumerate(scales):
            if own and common and own != common:
                medians[:, place, at] = common.forward(own.inverse(medians[:, place, at]))
    types = samples[0]["cell_type"].tolist()
    return TypeTable(types, cells, cells.sum(axis=0), variance, markers, medians, spreads)


def _write_shares(samples: list[SampleTypes], markers: list[str], path: Path) -> None:
    header, carried = ["patient", "time", "cell_type", *_SHARE], list(samples[0].row.columns)
    header += distinct_names(markers, header, "median_")

    def rows() -> Iterator[list[Any]]:
        for sample in samples:
            sheet = [sample.row.columns.get(name) for name in carried]
            shares = zip(*(sample[name] for name in ["cell_type", *_SHARE]), strict=True)
            for share, medians in zip(
                shares, sample.levels("instrument_median", markers), strict=True
            ):
                yield [sample.row.patient, sample.row.time, *share, *medians, *sheet]

    write_tsv(path, header + distinct_names(carried, header, "sheet_"), rows())


def _write_types(
    atlas: xr.Dataset, samples: list[SampleTypes], markers: list[str], path: Path
) -> None:
    cells = np.array([sample["cells"] for sample in samples])
    medians = np.array([sample.levels("instrument_median", markers) for sample in samples])
    descriptions = [*atlas["description"].to_numpy(), "cells that fit no type"]
    parents, rows = [*atlas["parent"].to_numpy(), ""], []
    for at, name in enumerate(samples[0]["cell_type"]):
        levels = [_middle(column, cells[:, at]) for column in medians[:, at].T]
        ids = " ".join(atlas["type"].to_numpy()[atlas["type_name"].to_numpy() == name])
        having = np.count_nonzero(cells[:, at])
        rows.append([name, descriptions[at], parents[at], having, *levels, cells[:, at].sum(), ids])
    first, last = ["cell_type", "description", "parent", "samples"], ["cells", "ids"]
    write_tsv(path, [*first, *distinct_names(markers, first + last, "median_"), *last], rows)


def _middle(medians: np.ndarray, cells: np.ndarray) -> float:
    """The median of the samples' medians, each counting by its cells."""
    known = np.isfinite(medians)
    if not known.any():
        return np.nan
    return float(np.quantile(medians[known], 0.5, weights=cells[known], method="inverted_cdf"))


def _write_fits(samples: list[SampleTypes], path: Path) -> None:
    markers = samples[0]["marker"].tolist()
    header = ["patient", "time", "unassigned", "foreign", "warnings"]
    header += [f"{part}_{marker}" for part in ("gain", "shift") for marker in markers]
    carried = list(samples[0].row.columns)
    rows = (
        [
            *(
                sample.row.patient,
                sample.row.time,
                sample["proportion"][sample["cell_type"] == UNASSIGNED].sum(),
                sample.attrs["foreign"],
            ),
            " ".join(finding.message for finding in sample.findings),
            *sample["gain"],
            *sample["shift"],
            *(sample.row.columns.get(name) for name in carried),
        ]
        for sample in samples
    )
    write_tsv(path, header + distinct_names(carried, header, "sheet_"), rows)
