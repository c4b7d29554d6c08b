"""The few cells of a sample that pictures show, kept in labels.nc so that no picture reads all."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from skewgate.cuts.study import Cuts
from skewgate.events.transforms import Transform
from skewgate.model.thinning import stratified
from skewgate.storage.atlas import read_cuts
from skewgate.storage.netcdf import read_dataset
from skewgate.storage.rounding import shortened

if TYPE_CHECKING:  # it brings numba, which the report does without
    from skewgate.atlas.pipeline import LabelledSample

MOST_DRAWN = 4000
_RARE_SIGN = 0.02  # of the cells


class DrawnCells(NamedTuple):
    """In random order. Small branches and rare positives get more cells, which `weight` undoes.

    `values` (cells × markers) are on the `scales`, as are the `cuts`, and NaN where not measured.
    `row` counts the kept events. `histogram` (branch × marker × bin) is of all cells, over `ends`.
    `population` counts those of populations.nc, and `gate` the manual gates, with -1 for none.
    """

    values: np.ndarray
    row: np.ndarray
    branch: np.ndarray
    weight: np.ndarray
    population: np.ndarray
    gate: np.ndarray
    scales: dict[str, Transform]
    cuts: Cuts
    histogram: np.ndarray
    ends: np.ndarray


def drawn_variables(sample: "LabelledSample") -> dict[str, Any]:
    branch, rng = sample.labels.branch, np.random.default_rng(0)
    stratum, positive = branch.astype(int), sample.cells.above()[0]
    shares = positive.mean(axis=0)
    for marker in np.argsort(-shares):
        if shares[marker] < _RARE_SIGN:
            stratum[positive[:, marker]] = branch.max() + 1 + marker
    rows = rng.permutation(stratified(stratum, MOST_DRAWN, rng))
    weight = np.bincount(stratum)[stratum[rows]] / np.bincount(stratum[rows])[stratum[rows]]
    return {
        "drawn_weight": ("drawn", weight.astype(np.float32)),
        "drawn_row": ("drawn", rows.astype(np.int32)),
        "drawn_branch": ("drawn", branch[rows].astype(np.int16)),
        "drawn_values": (("measured", "drawn"), shortened(sample.cells.values[rows].T)),
    }


def read_drawn(folder: Path) -> DrawnCells:
    """`folder` is the sample's under atlas/."""
    dataset = read_dataset(folder / "labels.nc", "labels", without=("label", "probability"))
    found = {str(name): variable.to_numpy() for name, variable in dataset.variables.items()}
    scales = map(Transform.from_spec, json.loads(dataset.attrs["transforms"]))
    return DrawnCells(
        found["drawn_values"].T,
        found["drawn_row"],
        found["drawn_branch"],
        found["drawn_weight"],
        found["drawn_population"],
        found["drawn_gate"],
        dict(zip(found["measured"].tolist(), scales, strict=True)),
        read_cuts(found),
        found["sum_histogram"],
        found["sum_ends"],
    )
