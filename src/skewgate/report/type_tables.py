"""The study's tables by cell type."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from skewgate.atlas.nodes import UNASSIGNED
from skewgate.cohort.cell_types import SampleTypes, measured_markers, middle
from skewgate.naming.pipeline import Names
from skewgate.report.tables import distinct_names
from skewgate.storage.text import write_tsv

_SHARE = ["cells", "proportion", "low", "high"]


def write_type_tables(
    atlas: xr.Dataset, names: Names, samples: list[SampleTypes], results: Path
) -> None:
    """Write cell_types.tsv, and the tables of types, lineages and samples beside atlas.nc."""
    folder, markers = results / "atlas", measured_markers(samples)
    named = [names.reference_name(node) for node in names.cell_type_nodes()]
    _write_shares(samples, markers, named, results / "cell_types.tsv")
    _write_types(atlas, samples, markers, named, folder / "types.tsv")
    lineages = (
        atlas[name].to_numpy() for name in ("lineage", "lineage_description", "lineage_parent")
    )
    write_tsv(
        folder / "lineages.tsv", ["lineage", "description", "parent"], zip(*lineages, strict=True)
    )
    _write_fits(samples, folder / "samples.tsv")


def _write_shares(
    samples: list[SampleTypes], markers: list[str], named: list[str], path: Path
) -> None:
    header, carried = ["patient", "time", "cell_type", *_SHARE], list(samples[0].row.columns)
    header += distinct_names(markers, header, "median_")

    def rows() -> Iterator[list[Any]]:
        for sample in samples:
            sheet = [sample.row.columns.get(name) for name in carried]
            shares = zip(*(sample[name] for name in ["cell_type", *_SHARE]), strict=True)
            levels = sample.levels("instrument_median", markers)
            for share, medians, name in zip(shares, levels, named, strict=False):
                yield [sample.row.patient, sample.row.time, *share, *medians, *sheet, name]

    header += distinct_names(carried, header, "sheet_")
    write_tsv(path, header + distinct_names(["name"], header, "cell_type_"), rows())


def _write_types(
    atlas: xr.Dataset, samples: list[SampleTypes], markers: list[str], named: list[str], path: Path
) -> None:
    cells = np.array([sample["cells"] for sample in samples])
    medians = np.array([sample.levels("instrument_median", markers) for sample in samples])
    descriptions = [*atlas["description"].to_numpy(), "cells that fit no type"]
    parents, rows = [*atlas["parent"].to_numpy(), ""], []
    for at, name in enumerate(samples[0]["cell_type"]):
        levels = [middle(column, cells[:, at]) for column in medians[:, at].T]
        ids = " ".join(atlas["type"].to_numpy()[atlas["type_name"].to_numpy() == name])
        having = np.count_nonzero(cells[:, at])
        rows.append(
            [
                name,
                descriptions[at],
                parents[at],
                having,
                *levels,
                cells[:, at].sum(),
                ids,
                named[at],
            ]
        )
    first, last = ["cell_type", "description", "parent", "samples"], ["cells", "ids", "name"]
    write_tsv(path, [*first, *distinct_names(markers, first + last, "median_"), *last], rows)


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
