"""Checks on what the Python functions are given."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr
from pydantic import ValidationError

from skewgate.errors import SkewgateError
from skewgate.events.limits import MIN_EVENTS
from skewgate.events.names import marker_key, stain_key
from skewgate.settings import Settings
from skewgate.storage.netcdf import read_tree
from skewgate.storage.rounding import values_checksum

_Settings = TypeVar("_Settings", bound=Settings)


class Events(NamedTuple):
    """Finite values as events × markers, and the JSON of their transforms, "" if unknown."""

    values: np.ndarray
    markers: list[str]
    transforms: str = ""
    unrounded: str = ""  # the checksum that they had before events.nc rounded them

    def checksum(self) -> str:
        return values_checksum(self.values)


def as_events(events: Any) -> Events:
    """From an array, a data frame or an AnnData, all of whose columns are markers."""
    if isinstance(events, Events):
        return events
    if hasattr(events, "var_names"):
        events = events.to_df()
    names = [str(name) for name in getattr(events, "columns", [])]
    for name, kind in zip(names, getattr(events, "dtypes", []), strict=False):
        if getattr(kind, "kind", "O") not in "iuf":
            raise SkewgateError(f"events: column {name} is not numeric. Give the markers alone.")
    try:
        values = np.asarray(events, float)
    except (TypeError, ValueError):
        raise SkewgateError("events: give numbers, as an array, data frame or AnnData.") from None
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or not values.shape[1]:
        raise SkewgateError("events: give one row for each event and one column for each marker.")
    n, d = values.shape
    markers = names or [f"marker {number + 1}" for number in range(d)]
    if len(set(markers)) < d:
        raise SkewgateError("events: two columns have the same name. Rename or drop one.")
    if n < max(MIN_EVENTS, d + 2):
        raise SkewgateError(
            f"events: {n} events are too few for {d} markers. Give {max(MIN_EVENTS, d + 2)} "
            "or more, one in each row."
        )
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise SkewgateError(
            f"events: row {row} of {markers[column]} is {values[row, column]}. Drop such rows."
        )
    return Events(values, markers)


def checked(kind: type[_Settings], values: Mapping[str, Any]) -> _Settings:
    """Settings, or one error that lists all that is wrong with them."""
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        problems = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}." for e in error.errors())
        raise SkewgateError(" ".join(problems)) from None


def stored(result: Any, kind: str) -> tuple[xr.DataTree, str]:
    """A result of this kind, from memory or from its file, and what to call it in a message."""
    if isinstance(result, str | Path):
        return read_tree(Path(result), kind), str(result)
    if getattr(result, "attrs", {}).get("skewgate_kind") != kind:
        raise SkewgateError(f"Expected skewgate's {kind}, or the path of a {kind}.nc.")
    return (xr.DataTree(result) if isinstance(result, xr.Dataset) else result), f"the {kind}"


def matching(dataset: xr.Dataset, events: Events, source: str) -> xr.Dataset:
    """An earlier result with its markers in the events' order, if they agree."""
    theirs = [str(marker) for marker in dataset["marker"].to_numpy()]
    for key in (str, marker_key, stain_key):
        keys, wanted = [key(name) for name in theirs], [key(name) for name in events.markers]
        if sorted(keys) == sorted(wanted) and len(set(keys)) == len(keys):
            break
    else:
        raise SkewgateError(
            f"{source}: its markers are {', '.join(theirs)}, but this sample's are "
            f"{', '.join(events.markers)}. Fit both with the same markers."
        )
    order = [keys.index(name) for name in wanted]
    if events.transforms and dataset.attrs.get("transforms"):
        before, now = json.loads(dataset.attrs["transforms"]), json.loads(events.transforms)
        for marker, at, spec in zip(events.markers, order, now, strict=True):
            if before[at] != spec:
                raise SkewgateError(
                    f"{source}: {marker} was transformed by {before[at]} there, but by {spec} "
                    "here. Set `transform` so that both agree."
                )
    dataset = dataset.isel(marker=order, marker_2=order)
    if order != sorted(order):
        for name in [name for name in dataset if str(name).endswith("scale_root")]:
            root = dataset[name].to_numpy()
            dataset[name] = dataset[name].copy(data=np.linalg.cholesky(root @ root.mT))
    return dataset
