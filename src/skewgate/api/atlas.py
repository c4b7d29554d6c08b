"""`build_atlas` and `assign_cell_types`."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from skewgate.api.inputs import as_events, stored
from skewgate.atlas.catalogue import Catalogue
from skewgate.atlas.gated import GatedSample
from skewgate.atlas.labelling import Labels
from skewgate.atlas.nodes import UNASSIGNED, branch_ids
from skewgate.atlas.pipeline import label, make_catalogue
from skewgate.atlas.shares import count_errors, limits
from skewgate.atlas.sums import sum_up
from skewgate.diagnostics.findings import as_attributes
from skewgate.errors import SkewgateError
from skewgate.events.transforms import Transform
from skewgate.naming.pipeline import Names, name_tree, unnamed
from skewgate.naming.recognising import type_paths
from skewgate.naming.reference import choose_reference
from skewgate.storage.atlas import atlas_dataset, read_catalogue, read_names
from skewgate.storage.components import texts
from skewgate.storage.labels import StoredLabels, labels_dataset, read_labels
from skewgate.storage.populations import read_sketch


@dataclass(frozen=True)
class CellTypes:
    """One sample's result: `cells` as in the atlas's cells.csv.gz, and `dataset` as in types.nc."""

    cells: pd.DataFrame
    dataset: xr.Dataset

    @property
    def types(self) -> pd.DataFrame:
        """Each cell type's cells, proportion and interval."""
        return self.dataset[["cells", "proportion", "low", "high"]].to_dataframe()

    @property
    def warnings(self) -> list[str]:
        """What needs attention in the sample's fit to the atlas."""
        return json.loads(self.dataset.attrs["warnings"])


def build_atlas(
    gatings: Sequence[Any],
    events: Sequence[Any],
    *,
    patients: Sequence[Any] | None = None,
    batches: Sequence[Any] | None = None,
    cell_types: Mapping[str, str | list[str]] | None = None,
    gates: Sequence[Any] | None = None,
) -> xr.Dataset:
    """The cell types that the samples share, as in atlas.nc. Save it with `to_netcdf`.

    Each sequence has one item for each sample: the result of `gate`, the events that it was given
    (cells × markers), and so on. Without `patients`, each sample is a patient of its own.
    `cell_types` names types as in a study file. Or `gates` lends them names: for each sample, one
    manual gate for each cell, or None.
    """
    count = len(gatings)
    given = {"events": events, "patients": patients, "batches": batches, "gates": gates}
    for name, items in given.items():
        if not count or (items is not None and len(items) != count):
            raise SkewgateError(f"{name}: give a list with one item for each of the gatings.")
    if cell_types and gates is not None:
        raise SkewgateError("Give cell_types or gates to name the types, but not both.")
    samples = [
        _gated(gating, own)._replace(patient=str(patient), batch=str(batch))
        for gating, own, patient, batch in zip(
            gatings,
            events,
            range(count) if patients is None else patients,
            [""] * count if batches is None else batches,
            strict=True,
        )
    ]
    manual = [] if gates is None else list(map(_gate_names, gates, gatings))
    resolution = json.loads(next(iter(gatings)).dataset.attrs["settings"])["resolution"]
    reference = choose_reference("auto", samples[0].markers)
    catalogue, findings = make_catalogue(
        samples, count, resolution, {}, partial(type_paths, reference)
    )

    def overlap() -> dict[str, np.ndarray]:
        table, types = dict[str, np.ndarray](), catalogue.atlas.types
        for sample, own in zip(samples, manual, strict=True):
            if own is None:
                continue
            kind = label(catalogue, sample).cells.kind
            for gate in np.unique(own).tolist():
                cells = np.bincount(kind[own == gate], None, types)[:types]
                table[gate] = table.get(gate, 0) + cells
        return table

    chosen = "gates" if gates is not None else dict(cell_types or {})
    names, of_names = name_tree(catalogue, unnamed(catalogue), reference, chosen, [], overlap)
    settings = {"cell_types": chosen, "resolution": resolution}
    return atlas_dataset(catalogue, names, settings, findings + of_names)


def assign_cell_types(atlas: Any, gating: Any, events: Any, *, batch: Any = "") -> CellTypes:
    """Name one sample's cells by an atlas, or by the path of an atlas.nc.

    `gating` is the result of `gate`, and `events` (cells × markers) are those that it was given.
    """
    dataset = stored(atlas, "atlas")[0].to_dataset()
    catalogue, names = read_catalogue(dataset), read_names(dataset)
    names = replace(names, nodes=names.nodes or catalogue.nodes)
    found = read_labels(
        labelled(catalogue, _gated(gating, events)._replace(batch=str(batch)), {}, "")
    )
    return CellTypes(
        cell_table(catalogue, names, found.labels), type_variables(catalogue, names, found)
    )


def labelled(
    catalogue: Catalogue, sample: GatedSample, thresholds: Mapping[str, float], checksum: str
) -> xr.Dataset:
    """As labels.nc. `thresholds` are the user's for this sample, in the instrument's units."""
    found, known = label(catalogue, sample, thresholds), catalogue.cuts.dividing
    dividing = np.pad(known, (0, len(found.scales) - len(known)))
    sums = sum_up(found.cells, found.labels.branch, len(catalogue.type_of), dividing)
    settings = {"batch": sample.batch, "thresholds": dict(thresholds)}
    return labels_dataset(found, sums, settings, checksum)


def cell_table(catalogue: Catalogue, names: Names, labels: Labels) -> pd.DataFrame:
    """One row for each fitted event."""
    kind = names.merging[catalogue.type_of][labels.branch]
    columns = {
        "event": np.arange(len(kind)),
        "cell_type": pd.Categorical.from_codes(kind, [*names.cell_types, UNASSIGNED]),
        "probability": labels.probability,
        "node": pd.Categorical.from_codes(labels.branch, branch_ids(catalogue.atlas)),
    }
    return pd.DataFrame(columns)


def type_variables(catalogue: Catalogue, names: Names, found: StoredLabels) -> xr.Dataset:
    """Each cell type's count and interval, and the sample's alignment."""
    atlas, labels = catalogue.atlas, found.labels
    holds = names.merging[catalogue.type_of] == np.arange(len(names.cell_types) + 1)[:, None]
    cells = holds @ found.sums.cells
    errors = count_errors(labels, holds, atlas.splits.parents(atlas.types), found.sums.cells)
    shares = zip(("proportion", "low", "high"), limits(cells, cells.sum(), errors), strict=True)
    by_type = {"cells": cells, **dict(shares), "variance": errors.variance}
    variables = {name: ("cell_type", values) for name, values in by_type.items()}
    variables |= {name: ("marker", values) for name, values in labels.alignment._asdict().items()}
    coords = {
        "cell_type": texts([*names.cell_types, UNASSIGNED]),
        "marker": texts(catalogue.markers),
    }
    return xr.Dataset(
        variables, coords, {"foreign": labels.foreign, **as_attributes(found.findings)}
    )


def _gated(gating: Any, events: Any) -> GatedSample:
    if not hasattr(gating, "dataset") or "population" not in getattr(gating, "cells", ()):
        raise SkewgateError("Expected a result of `gate`, followed by its events.")
    sample, attrs = as_events(events), gating.dataset.attrs
    if sample.checksum() != attrs["input_checksum"]:
        raise SkewgateError("A gating was made from other events. Give the same as to `gate`.")
    markers = gating.dataset["marker"].to_numpy().tolist()
    specs = json.loads(attrs["transforms"] or "null") or [{}] * len(markers)
    scales = list(map(Transform.from_spec, specs))
    return GatedSample(sample.values, markers, scales, len(markers), read_sketch(gating.dataset))


def _gate_names(gates: Any, gating: Any) -> np.ndarray | None:
    if gates is None:
        return None
    names = np.asarray(gates, object)
    if names.shape != (len(gating.cells),):
        raise SkewgateError("gates: give each sample one gate for each of its cells, or None.")
    return np.where(pd.isna(names), "", names).astype(str)
