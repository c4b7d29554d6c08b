"""Components as labelled arrays, in the markers' own units."""

from typing import Any

import numpy as np
import xarray as xr

from skewgate.model.mixture import LIGHT_TAIL, Components, ManualGateMixture, blank_components

_AXES = {
    "weight": (),
    "location": ("marker",),
    "skew": ("marker",),
    "scale_root": ("marker", "marker_2"),
    "tail_dof": (),
}


def texts(values: Any) -> np.ndarray:
    """Text in the form that NetCDF stores at any length."""
    return np.array(list(values), dtype=object if len(values) else str)


def to_variables(components: Components, prefix: str, dims: tuple[str, ...]) -> dict[str, Any]:
    """The components' arrays, each named `prefix` + its name. Light tails have ν = ∞."""
    dof = np.where(components.tail_dof >= LIGHT_TAIL, np.inf, components.tail_dof)
    fields = components.weight, components.location, components.skew, components.root, dof
    return {
        prefix + name: (dims + axes, field)
        for (name, axes), field in zip(_AXES.items(), fields, strict=True)
    }


def from_variables(dataset: xr.Dataset, prefix: str) -> Components:
    """What `to_variables` stored, with all leading dimensions as one."""
    d = dataset.sizes["marker"]
    weight, location, skew, root, dof = (
        dataset[prefix + name].to_numpy().astype(float).reshape((-1,) + (d,) * len(axes))
        for name, axes in _AXES.items()
    )
    blank = blank_components(np.minimum(dof, LIGHT_TAIL), 0)
    return blank._replace(weight=weight, location=location, skew=skew, root=root)


def gated_variables(gated: ManualGateMixture | None) -> dict[str, Any]:
    """The mixture that was fitted within manual gates, if there is one."""
    if gated is None:
        return {}
    names = {"gated_name": ("gated", texts(gated.names))}
    return to_variables(gated.components, "gated_", ("gated",)) | names


def read_gated(dataset: xr.Dataset) -> ManualGateMixture | None:
    """What `gated_variables` stored."""
    if "gated_name" not in dataset:
        return None
    return ManualGateMixture(
        from_variables(dataset, "gated_"), dataset["gated_name"].to_numpy().tolist()
    )
