"""The few cells of a sample that pictures show, kept in labels.nc so that no picture reads all."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skewgate.atlas.pipeline import LabelledSample
from skewgate.cuts.study import Cuts
from skewgate.events.transforms import Transform
from skewgate.model.thinning import stratified
from skewgate.storage.atlas import read_cuts
from skewgate.storage.netcdf import read_dataset
from skewgate.storage.rounding import shortened

MOST_DRAWN = 4000


class DrawnCells(NamedTuple):
    """In random order. Each branch has cells by the root of its size, and `weight` undoes that.

    `values` (cells × markers) are on the `scales`, as are the `cuts`, and NaN where not measured.
    `row` counts the kept events. `histogram` (branch × marker × bin) is of all cells, over `ends`.
    """

    values: np.ndarray
    row: np.ndarray
    branch: np.ndarray
    weight: np.ndarray
    scales: dict[str, Transform]
    cuts: Cuts
    histogram: np.ndarray
    ends: np.ndarray


def drawn_variables(sample: LabelledSample) -> dict[str, Any]:
    branch, rng = sample.labels.branch, np.random.default_rng(0)
    rows = rng.permutation(stratified(branch, MOST_DRAWN, rng))
    return {
        "drawn_row": ("drawn", rows.astype(np.int32)),
        "drawn_branch": ("drawn", branch[rows].astype(np.int16)),
        "drawn_values": (("measured", "drawn"), shortened(sample.cells.values[rows].T)),
    }


def read_drawn(folder: Path) -> DrawnCells:
    """`folder` is the sample's under atlas/."""
    dataset = read_dataset(folder / "labels.nc", "labels", without=("label", "probability"))
    found = {str(name): variable.to_numpy() for name, variable in dataset.variables.items()}
    branch = found["drawn_branch"].astype(int)
    scales = map(Transform.from_spec, json.loads(dataset.attrs["transforms"]))
    return DrawnCells(
        found["drawn_values"].T,
        found["drawn_row"],
        branch,
        found["sum_cells"][branch] / np.bincount(branch)[branch],
        dict(zip(found["measured"].tolist(), scales, strict=True)),
        read_cuts(found),
        found["sum_histogram"],
        found["sum_ends"],
    )
