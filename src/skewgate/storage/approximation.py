"""approximation.nc: the prior that one visit leaves for the next."""

from typing import Any

import numpy as np
import xarray as xr

from skewgate.model.mixture import ManualGateMixture, concatenate
from skewgate.model.sniw import Entries
from skewgate.sequential.approximation import Approximation
from skewgate.storage.components import from_variables, gated_variables, texts, to_variables

_ENTRY_AXES = {
    "weight": ("entry",),
    "mean": ("entry", "marker", "column"),
    "precision": ("entry", "column", "column_2"),
    "scale": ("entry", "marker", "marker_2"),
    "dof": ("entry",),
}
_SCALARS = ("vague_weight", "alpha_shape", "alpha_rate")
_EARLIER = -1


def approximation_dataset(
    approximation: Approximation,
    markers: list[str],
    gated: ManualGateMixture | None,
    attrs: dict[str, Any],
) -> xr.Dataset:
    """The mixture, the Gamma, the fits to start from and, if any, the named gates."""
    starts = dict(enumerate(approximation.starts))
    if approximation.earlier_start is not None:
        starts[_EARLIER] = approximation.earlier_start
    variables: dict[str, Any] = {
        name: (axes, getattr(approximation.entries, name)) for name, axes in _ENTRY_AXES.items()
    }
    variables |= {name: getattr(approximation, name) for name in _SCALARS}
    variables |= to_variables(concatenate(list(starts.values())), "start_", ("start",))
    variables |= gated_variables(gated) | {
        "age": ("entry", approximation.age),
        "widths": (("width", "width_of"), approximation.widths),
        "start_chain": ("start", np.repeat(list(starts), [len(s.weight) for s in starts.values()])),
    }
    coords = {"marker": markers, "marker_2": markers, "width_of": ["location", "scale"]}
    return xr.Dataset(variables, {name: texts(values) for name, values in coords.items()}, attrs)


def read_approximation(dataset: xr.Dataset) -> Approximation:
    """What `approximation_dataset` stored."""
    flat, chain = from_variables(dataset, "start_"), dataset["start_chain"].to_numpy()
    starts = {number: flat.take(np.flatnonzero(chain == number)) for number in np.unique(chain)}
    earlier = starts.pop(_EARLIER, None)
    vague_weight, alpha_shape, alpha_rate = (float(dataset[name]) for name in _SCALARS)
    return Approximation(
        Entries(*(dataset[name].to_numpy() for name in _ENTRY_AXES)),
        dataset["age"].to_numpy(),
        dataset["widths"].to_numpy(),
        vague_weight,
        alpha_shape,
        alpha_rate,
        list(starts.values()),
        earlier,
    )
