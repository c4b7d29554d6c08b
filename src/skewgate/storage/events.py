"""events.nc: the prepared cells of one sample."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from skewgate.events.prepared import Cut, PreparedEvents, Unclustered
from skewgate.events.transforms import Transform
from skewgate.storage.netcdf import read_dataset, stamp, write_netcdf
from skewgate.storage.rounding import packing, rounded, values_checksum

_VALUES = ("expression", "unclustered")


def write_events(prepared: PreparedEvents, path: Path, settings: dict[str, Any], seed: int) -> None:
    """Store prepared events. The `event` coordinate is each one's row in the input."""
    exact, prepared = prepared, rounded(prepared)
    dataset = xr.Dataset(
        {"expression": _by_marker(prepared.values, "marker")},
        coords={"event": prepared.rows, "marker": np.array(prepared.markers, dtype=object)},
        attrs=stamp("events", settings, seed, prepared.checksum)
        | {
            "events": prepared.total,
            "transforms": json.dumps([transform.spec() for transform in prepared.transforms]),
            "gate_names": json.dumps(prepared.gate_names),
            "excluded_by": json.dumps(prepared.excluded),
            "warnings": json.dumps(prepared.warnings),
            "warning_subjects": json.dumps(prepared.subjects),
            **preparation_attributes(prepared),
        },
    )
    if prepared is not exact:
        dataset.attrs["unrounded_checksum"] = values_checksum(exact.values)
    if prepared.gates is not None:
        dataset["gate"] = ("event", prepared.gates)
    if prepared.unclustered:
        columns, transforms = zip(*prepared.unclustered.values(), strict=True)
        dataset["unclustered_marker"] = np.array(list(prepared.unclustered), dtype=object)
        dataset["unclustered"] = _by_marker(np.transpose(columns), "unclustered_marker")
        dataset.attrs["unclustered_transforms"] = json.dumps([t.spec() for t in transforms])
    write_netcdf(dataset, path)


def read_events(path: Path, with_values: bool = True) -> PreparedEvents:
    """Load what `write_events` stored. Without the values, their tables have no rows."""
    dataset = read_dataset(path, "events", () if with_values else _VALUES)
    return PreparedEvents(
        values=_table(dataset, "expression", "marker"),
        markers=[str(marker) for marker in dataset["marker"].to_numpy()],
        transforms=[Transform.from_spec(spec) for spec in json.loads(dataset.attrs["transforms"])],
        rows=dataset["event"].to_numpy().astype(np.int64),
        total=int(dataset.attrs["events"]),
        gates=dataset["gate"].to_numpy() if "gate" in dataset else None,
        gate_names=json.loads(dataset.attrs["gate_names"]),
        excluded=json.loads(dataset.attrs["excluded_by"]),
        warnings=json.loads(dataset.attrs["warnings"]),
        checksum=dataset.attrs["input_checksum"],
        unclustered=_unclustered(dataset) if "unclustered_marker" in dataset else {},
        left_out=left_out(dataset.attrs),
        cuts=cuts(dataset.attrs),
        subjects=json.loads(dataset.attrs.get("warning_subjects", "{}")),
    )


def unrounded_checksum(path: Path) -> str:
    """Of a large sample's values before rounding, to which an earlier release fitted its chain."""
    return read_dataset(path, "events", _VALUES).attrs.get("unrounded_checksum", "")


def left_out(attrs: Mapping[str, Any]) -> dict[str, str]:
    """Why each unused channel is unused, from the attributes of events.nc or populations.nc."""
    return json.loads(attrs.get("left_out", "{}"))


def cuts(attrs: Mapping[str, Any]) -> list[Cut]:
    """The cuts of `clean`, from the attributes of events.nc or populations.nc."""
    return [Cut(**cut) for cut in json.loads(attrs.get("cuts", "[]"))]


def preparation_attributes(prepared: PreparedEvents) -> dict[str, str]:
    """What `left_out` and `cuts` read."""
    drawn = [cut._asdict() for cut in prepared.cuts]
    return {
        "left_out": json.dumps(prepared.left_out),
        "cuts": json.dumps(drawn, separators=(",", ":")),
    }


def _by_marker(values: np.ndarray, axis: str) -> xr.Variable:
    """A marker's values lie together, since they are alike and so compress better."""
    whole = packing(values)
    chosen = whole | {"chunksizes": (len(values), 1), "shuffle": bool(whole)}
    return xr.Variable(("event", axis), values, encoding={"chosen": chosen})


def _table(dataset: xr.Dataset, name: str, axis: str) -> np.ndarray:
    if name not in dataset:
        return np.empty((0, dataset.sizes[axis]))
    return np.asfortranarray(dataset[name])  # most passes take a marker at a time


def _unclustered(dataset: xr.Dataset) -> dict[str, Unclustered]:
    names = dataset["unclustered_marker"].to_numpy()
    values = _table(dataset, "unclustered", "unclustered_marker")
    specs = json.loads(dataset.attrs["unclustered_transforms"])
    return {
        str(name): Unclustered(column, Transform.from_spec(spec))
        for name, column, spec in zip(names, values.T, specs, strict=True)
    }
