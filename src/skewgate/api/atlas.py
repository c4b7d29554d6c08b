"""`build_atlas` and `assign_cell_types`."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from skewgate.api.inputs import as_events, stored
from skewgate.atlas.catalogue import Catalogue
from skewgate.atlas.cells import Cells
from skewgate.atlas.gated import GatedSample
from skewgate.atlas.naming import UNASSIGNED
from skewgate.atlas.pipeline import make_catalogue, name_types, type_sample
from skewgate.atlas.shares import find_shares
from skewgate.diagnostics.findings import as_attributes
from skewgate.errors import SkewgateError
from skewgate.events.transforms import Transform
from skewgate.storage.atlas import atlas_dataset, read_catalogue
from skewgate.storage.components import texts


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
        _gated(gating, own)._replace(
            patient=str(patient), batch=str(batch), gates=_gate_names(manual, gating)
        )
        for gating, own, patient, batch, manual in zip(
            gatings,
            events,
            range(count) if patients is None else patients,
            [""] * count if batches is None else batches,
            [None] * count if gates is None else gates,
            strict=True,
        )
    ]
    resolution = json.loads(next(iter(gatings)).dataset.attrs["settings"])["resolution"]
    wishes = "gates" if gates is not None else dict(cell_types or {})
    named = name_types(make_catalogue(samples, count, resolution, {}), wishes, lambda: samples)
    return atlas_dataset(named[0], {"cell_types": wishes, "resolution": resolution}, named[1])


def assign_cell_types(atlas: Any, gating: Any, events: Any, *, batch: Any = "") -> CellTypes:
    """Name one sample's cells by an atlas, or by the path of an atlas.nc.

    `gating` is the result of `gate`, and `events` (cells × markers) are those that it was given.
    """
    catalogue = read_catalogue(stored(atlas, "atlas")[0].to_dataset())
    return typed(catalogue, _gated(gating, events)._replace(batch=str(batch)), gating.dataset)


def typed(catalogue: Catalogue, sample: GatedSample, populations: xr.Dataset) -> CellTypes:
    """`assign_cell_types`, on what has been checked."""
    found, population = type_sample(catalogue, sample), sample.cells.population
    draws = populations["proportion_draws"].to_numpy()
    shares = find_shares(found.labels, population, draws.reshape(-1, draws.shape[-1]))
    variables = {name: ("cell_type", values) for name, values in shares._asdict().items()}
    variables |= {"gain": ("marker", found.gain), "shift": ("marker", found.shift)}
    names = [*catalogue.cell_types, UNASSIGNED]
    coords = {"cell_type": texts(names), "marker": texts(catalogue.markers)}
    attrs = {"foreign": found.labels.foreign, **as_attributes(found.findings)}
    cells = {
        "event": np.arange(len(population)),
        "cell_type": pd.Categorical.from_codes(found.labels.label, names),
        "probability": found.labels.probability,
    }
    return CellTypes(pd.DataFrame(cells), xr.Dataset(variables, coords, attrs))


def _gated(gating: Any, events: Any) -> GatedSample:
    if not hasattr(gating, "dataset") or "population" not in getattr(gating, "cells", ()):
        raise SkewgateError("Expected a result of `gate`, followed by its events.")
    sample, attrs = as_events(events), gating.dataset.attrs
    if sample.checksum() != attrs["input_checksum"]:
        raise SkewgateError("A gating was made from other events. Give the same as to `gate`.")
    markers = gating.dataset["marker"].to_numpy().tolist()
    specs = json.loads(attrs["transforms"] or "null") or [{}] * len(markers)
    population = gating.cells["population"].cat.codes.to_numpy().astype(int)
    cells = Cells(sample.values, population, np.ones(len(population)))
    return GatedSample(cells, markers, list(map(Transform.from_spec, specs)))


def _gate_names(gates: Any, gating: Any) -> np.ndarray | None:
    if gates is None:
        return None
    names = np.asarray(gates, object)
    if names.shape != (len(gating.cells),):
        raise SkewgateError("gates: give each sample one gate for each of its cells, or None.")
    return np.where(pd.isna(names), "", names).astype(str)
