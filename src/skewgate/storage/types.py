"""types.nc: one sample's cell types, nodes and subsets, under the study's names."""

import json
from typing import Any

import numpy as np
import xarray as xr

from skewgate.atlas.counting import Counted
from skewgate.atlas.gated import GatedSample, rescaled
from skewgate.cuts.rules import find_marker
from skewgate.cuts.threshold import LEVELS, Basis
from skewgate.events.transforms import Transform
from skewgate.model.medians import NORMAL_IQR
from skewgate.naming.pipeline import Names
from skewgate.naming.study_phenotypes import CutInUse
from skewgate.storage.components import texts
from skewgate.storage.labels import StoredLabels


def level_variables(measured: dict[str, Transform], quartiles: np.ndarray) -> xr.Dataset:
    """Each marker's median and spread in each cell type, never aligned."""
    scales, dims = list(measured.values()), ("cell_type", "measured")
    restored = [scale.inverse(x) for scale, x in zip(scales, quartiles[1].T, strict=True)]
    variables: dict[str, Any] = {
        "median": (dims, quartiles[1]),
        "spread": (dims, (quartiles[2] - quartiles[0]) / NORMAL_IQR),
        "instrument_median": (dims, np.transpose(restored)),
        "transform": ("measured", texts([json.dumps(scale.spec()) for scale in scales])),
    }
    return xr.Dataset(variables, {"measured": texts(measured)})


def node_variables(
    counted: Counted, searched: np.ndarray, found: StoredLabels, states: list[int]
) -> dict[str, Any]:
    """Levels are on the study's scales. Only the `ladder` is corrected by the batch's control."""
    gain, shift = found.anchor.on(states)
    scales = [json.dumps(scale.spec()) for scale in found.scales.values()]
    return {
        "node_cells": ("node", counted.cells.astype(np.int64)),
        "node_share": (("limit", "node"), counted.share),
        "node_of_parent": (("limit", "node"), counted.of_parent),
        "node_variance": ("node", counted.variance),
        "node_median": (("node", "scale"), counted.median.astype(np.float32)),
        "node_spread": (("node", "state"), (counted.spread[:, states] / gain).astype(np.float32)),
        "node_ladder": (("node", "depth", "state"), ((counted.ladder - shift) / gain).astype("f4")),
        "search_cells": ("search", searched),
        "scale_marker": ("scale", texts(found.scales)),
        "scale_transform": ("scale", texts(scales)),
        "state_column": ("state", np.array(states, np.int32)),
        "anchor": (("two", "scale"), np.array(found.anchor)),
    }


def phenotype_variables(
    names: Names,
    counted: Counted,
    used: list[CutInUse],
    found: StoredLabels,
    sample: GatedSample,
    state_markers: list[str],
) -> dict[str, Any]:
    """Phenotypes on the study's cuts, in the variables that populations.nc has for a patient's."""
    places, markers = {node.id: at for at, node in enumerate(names.nodes)}, list(found.scales)
    own, outer = (
        [places[row[1]] for row in names.phenotypes],
        [places[row[2]] for row in names.phenotypes],
    )
    known = counted.cells[own] >= 0

    def as_measured(marker: str, values: np.ndarray) -> np.ndarray:
        scale = found.scales[marker]
        moved = rescaled(values, scale, sample.transform_of(marker) or scale)
        return np.where(np.isfinite(values), moved, values)

    levels = np.full((2, len(own), len(state_markers)), np.nan)
    for column, name in enumerate(state_markers):
        if marker := find_marker(name, markers):
            at = markers.index(marker)
            levels[:, :, column] = (
                as_measured(marker, counted.median[own, at]),
                counted.spread[own, at],
            )
    used = [cut for cut in used if find_marker(cut.marker, sample.markers)]
    by_phenotype = {
        "name": texts([row[0].name for row in names.phenotypes]),
        "parent": texts([row[0].parent for row in names.phenotypes]),
        "cells": counted.cells[own] * known,
        "parent_cells": counted.cells[outer] * known,
        **dict(zip(("proportion", "low", "high"), counted.of_parent[:, own], strict=True)),
    }
    by_rule = {
        "marker": [find_marker(cut.marker, sample.markers) for cut in used],
        "within": [cut.within for cut in used],
        "source": ["given" if cut.threshold.basis == Basis.GIVEN else "found" for cut in used],
        "basis": [str(cut.threshold.basis) for cut in used],
        "doubt": [str(cut.threshold.doubt) for cut in used],
    }
    values = [as_measured(cut.marker, np.array([cut.threshold.value]))[0] for cut in used]
    quantiles = [as_measured(cut.marker, cut.quantiles) for cut in used]
    terms = np.reshape([(p, at) for at, cut in enumerate(used) for p in cut.phenotypes], (-1, 2))
    return {
        **{f"phenotype_{name}": ("phenotype", x) for name, x in by_phenotype.items()},
        "phenotype_median": (("phenotype", "state_marker"), levels[0]),
        "phenotype_spread": (("phenotype", "state_marker"), levels[1]),
        "threshold": ("rule", np.array(values, float)),
        **{f"threshold_{name}": ("rule", texts(x)) for name, x in by_rule.items()},
        "threshold_quantiles": (("rule", "level"), np.reshape(quantiles, (-1, len(LEVELS)))),
        "term_phenotype": ("term", terms[:, 0].astype(np.int64)),
        "term_rule": ("term", terms[:, 1].astype(np.int64)),
    }
