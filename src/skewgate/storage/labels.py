"""labels.nc: one sample's cells in the tree, its cuts, and its sums by branch. It has no names."""

import json
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from skewgate.atlas.alignment import Alignment
from skewgate.atlas.labelling import Labels
from skewgate.atlas.pipeline import LabelledSample
from skewgate.atlas.sums import Sums
from skewgate.cuts.study import Cuts
from skewgate.diagnostics.findings import Finding, as_attributes, from_attributes
from skewgate.events.transforms import Transform
from skewgate.storage.atlas import cut_variables, read_cuts
from skewgate.storage.components import texts
from skewgate.storage.drawn import drawn_variables
from skewgate.storage.netcdf import stamp
from skewgate.storage.records import from_arrays
from skewgate.storage.rounding import in_hundredths_if_many

_STEPS = 10_000  # of a probability, as in cells.csv.gz
_SUM_AXES = {
    "cells": ("branch",),
    "histogram": ("branch", "measured", "bin"),
    "ends": ("two", "measured"),
    "pairs": ("branch", "measured", "measured_2"),
}


class StoredLabels(NamedTuple):
    """As `LabelledSample`, with sums in place of the cells' values."""

    labels: Labels
    cuts: Cuts
    scales: dict[str, Transform]
    anchor: Alignment
    sums: Sums
    findings: list[Finding]


def labels_dataset(
    sample: LabelledSample, sums: Sums, settings: dict[str, Any], atlas_checksum: str
) -> xr.Dataset:
    """Cells are the fitted events, in the order of events.nc."""
    labels, probability = sample.labels, in_hundredths_if_many(sample.labels.probability)
    variables: dict[str, Any] = {
        "label": ("cell", labels.branch.astype(np.int16)),
        "probability": ("cell", np.round(probability * _STEPS).astype(np.int16)),
        "between": (("cut_type", "other_type"), labels.between),
        "mistaken": (("cut_type", "other_type"), labels.mistaken),
        "bordering": ("split", labels.bordering),
        "alignment": (("two", "marker"), np.array(sample.alignment)),
        "anchor": (("two", "measured"), np.array(sample.anchor)),
        **cut_variables(sample.cells.cuts),
        **drawn_variables(sample),
        **{
            f"sum_{name}": (_SUM_AXES.get(name, ("branch", "measured")), field)
            for name, field in sums._asdict().items()
        },
    }
    attrs = stamp("labels", settings, 0, atlas_checksum) | as_attributes(sample.findings)
    attrs["transforms"] = json.dumps([scale.spec() for scale in sample.scales.values()])
    return xr.Dataset(
        variables, {"measured": texts(sample.scales)}, attrs | {"foreign": labels.foreign}
    )


def read_labels(dataset: xr.Dataset) -> StoredLabels:
    """The labels' `alignment` is how the sample reads a typical one's values."""
    found = {str(name): variable.to_numpy() for name, variable in dataset.variables.items()}
    labels = Labels(
        found["label"],
        (found["probability"] / _STEPS).astype(np.float32),
        found["between"],
        found["bordering"],
        found["mistaken"],
        Alignment(*found["alignment"]),
        float(dataset.attrs["foreign"]),
    )
    scales = map(Transform.from_spec, json.loads(dataset.attrs["transforms"]))
    return StoredLabels(
        labels,
        read_cuts(found),
        dict(zip(found["measured"].tolist(), scales, strict=True)),
        Alignment(*found["anchor"]),
        from_arrays(Sums, found, "sum"),
        from_attributes(dataset.attrs),
    )
