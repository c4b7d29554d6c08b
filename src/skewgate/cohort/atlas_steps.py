"""The workflow's two steps that need the cells: making atlas.nc, and naming one sample by it."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from skewgate.api.atlas import typed
from skewgate.atlas.catalogue import Catalogue
from skewgate.atlas.cells import Cells
from skewgate.atlas.gated import GatedSample
from skewgate.atlas.naming import FROM_GATES, listed_ids, type_ids
from skewgate.atlas.pipeline import make_catalogue, name_types
from skewgate.atlas.sliding import Slide, find_slides
from skewgate.diagnostics import atlas_wording as wording
from skewgate.diagnostics.findings import Finding, from_attributes
from skewgate.errors import SkewgateError
from skewgate.events.prepared import PreparedEvents, Unclustered
from skewgate.gating.phenotypes.rules import find_marker
from skewgate.storage.atlas import atlas_dataset, read_catalogue
from skewgate.storage.cells import read_cells, write_cells
from skewgate.storage.components import texts
from skewgate.storage.events import read_events
from skewgate.storage.files import atomic
from skewgate.storage.netcdf import read_dataset, stamp, write_netcdf
from skewgate.storage.text import spreadsheet_safe

_NORMAL_IQR = 1.349


def write_atlas(
    samples: list[dict[str, str]], stored: Path | None, settings: dict[str, Any], results: Path
) -> None:
    """Build the atlas or take the stored one, and name its types.

    Each of `samples` has a `folder`, a `patient` and a `batch`, and nothing else of the sheet.
    """
    wishes, output = settings["cell_types"], results / "atlas" / "atlas.nc"

    def read(with_gates: bool) -> Iterator[GatedSample]:
        for row in samples:
            events = read_events(results / row["folder"] / "events.nc")
            sample = _gated(events, _populations(results / row["folder"], events))
            if with_gates and events.gates is not None:
                sample = sample._replace(gates=np.array([*events.gate_names, ""])[events.gates])
            yield sample._replace(patient=row["patient"], batch=row["batch"])

    if stored:
        catalogue = read_catalogue(read_dataset(stored, "atlas"))
    else:
        catalogue = make_catalogue(
            read(False), len(samples), settings["resolution"], settings["thresholds"]
        )
    lists = {} if wishes == FROM_GATES else listed_ids(wishes)
    findings = _guard_names(lists, catalogue, output.with_name("names.json"), bool(stored))
    catalogue, of_names = name_types(catalogue, wishes, lambda: read(True))
    write_netcdf(atlas_dataset(catalogue, settings, findings + of_names), output)
    _tell(findings + of_names)


def write_cell_types(
    atlas: Path, sample: Path, batch: str, state_markers: list[str], output: Path
) -> None:
    """From the atlas and the folder of a sample, to cells.csv.gz and types.nc in `output`."""
    stored, events = read_dataset(atlas, "atlas"), read_events(sample / "events.nc")
    populations = read_dataset(sample / "populations.nc", "populations")
    population = _populations(sample, events, populations["population"].to_numpy().tolist())
    found = typed(
        read_catalogue(stored), _gated(events, population)._replace(batch=batch), populations
    )
    label = found.cells["cell_type"].cat.codes.to_numpy()
    dataset = found.dataset.merge(
        _levels(events, state_markers, label, found.dataset.sizes["cell_type"])
    )
    shown = _rows_of(populations["shown_values"].to_numpy(), events.values)
    dataset["shown_type"] = ("shown", label[shown].astype(np.int32))
    dataset["shown_row"] = ("shown", shown.astype(np.int32))
    attrs = (
        stamp("types", {"batch": batch}, 0, stored.attrs["input_checksum"]) | found.dataset.attrs
    )
    write_cells(found.cells, events.rows, events.total, output / "cells.csv.gz")
    write_netcdf(dataset.assign_attrs(attrs), output / "types.nc")
    _tell(from_attributes(attrs))


def _gated(events: PreparedEvents, population: np.ndarray) -> GatedSample:
    cells = Cells(events.values, population, np.ones(len(population)))
    return GatedSample(cells, events.markers, events.transforms)


def _populations(folder: Path, events: PreparedEvents, ids: list[str] | None = None) -> np.ndarray:
    """Each fitted cell's population, as a place among `ids` or in their order of appearance."""
    names = read_cells(folder / "cells.csv.gz", ["population"])["population"].iloc[events.rows]
    known = names.dropna().unique() if ids is None else list(map(spreadsheet_safe, ids))
    return names.cat.set_categories(list(known)).cat.codes.to_numpy().astype(int)


def _guard_names(
    lists: dict[str, list[str]], catalogue: Catalogue, path: Path, frozen: bool
) -> list[Finding]:
    """Stop where a name would slide. `path` remembers what each list of ids was written for."""
    try:
        memory = json.loads(path.read_bytes())
    except (OSError, ValueError):
        memory = {}
    if frozen:  # the ids that the user has read are the stored atlas's own
        memory.pop("latest", None)
    slides, remembered = find_slides(lists, catalogue, memory)
    with atomic(path) as partial:
        partial.write_text(json.dumps(remembered), encoding="utf-8")
    described = dict(
        zip(type_ids(len(catalogue.names)), catalogue.type_descriptions(), strict=True)
    )
    if slides:
        raise SkewgateError(_slid(slides, described))
    unchecked = {} if memory or frozen else lists
    return [
        wording.first_use(name, {each: described[each] for each in ids if each in described})
        for name, ids in unchecked.items()
    ]


def _slid(slides: list[Slide], described: dict[str, str]) -> str:
    lines = ["The atlas has been rebuilt, and some ids under `cell_types` now mean other cells."]
    for name, listed, now in slides:
        cure = f"write [{', '.join(now)}]" if now else "its cells are no longer a type of their own"
        lines.append(f"  {name}: [{', '.join(listed)}]: {cure}.")
    lines.append(f"The types are now {'; '.join(f'{k} {text}' for k, text in described.items())}.")
    lines.append(
        "Change those lists, or name the types by rules, which follow the cells. To keep the lists "
        "as they are, delete atlas/names.json in the results."
    )
    return "\n".join(lines)


def _levels(
    events: PreparedEvents, state_markers: list[str], label: np.ndarray, count: int
) -> xr.Dataset:
    """Each marker's median and spread in each type, never aligned."""
    columns = map(Unclustered, events.values.T, events.transforms)
    measured = dict(zip(events.markers, columns, strict=True))
    for name in state_markers:
        if found := find_marker(name, list(events.unclustered)):
            measured[name] = events.unclustered[found]
    quartiles = np.full((3, count, len(measured)), np.nan)
    for number in np.unique(label):
        rows = np.flatnonzero(label == number)
        for column, marker in enumerate(measured.values()):
            values = marker.values[rows]
            if len(values := values[np.isfinite(values)]):
                quartiles[:, number, column] = np.quantile(values, [0.25, 0.5, 0.75])
    pairs = zip(measured.values(), quartiles[1].T, strict=True)
    dims = ("cell_type", "measured")
    variables: dict[str, Any] = {
        "median": (dims, quartiles[1]),
        "spread": (dims, (quartiles[2] - quartiles[0]) / _NORMAL_IQR),
        "instrument_median": (dims, np.transpose([own.transform.inverse(x) for own, x in pairs])),
    }
    transforms = texts([json.dumps(own.transform.spec()) for own in measured.values()])
    return xr.Dataset(
        variables | {"transform": ("measured", transforms)}, {"measured": texts(measured)}
    )


def _rows_of(shown: np.ndarray, values: np.ndarray) -> np.ndarray:
    """populations.nc keeps the shown cells' values in single precision, and not their rows."""
    factors = np.random.default_rng(0).integers(1 << 63, size=values.shape[1], dtype=np.uint64)
    wanted, keys = (x.astype(np.float32).view(np.uint32) @ factors for x in (shown, values))
    order = np.argsort(keys, kind="stable")
    return order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]


def _tell(findings: list[Finding]) -> None:
    for finding in findings:
        print(f"Warning: {finding.message}", file=sys.stderr)
