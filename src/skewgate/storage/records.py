"""Records of arrays as NetCDF variables, each named `{prefix}_{field}`."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

Axes = Mapping[str, tuple[str, ...]]
Record = TypeVar("Record")


def to_arrays(record: Any, prefix: str, axes: Axes) -> dict[str, Any]:
    """Each field's first axis is called `prefix`, and `axes` names any further ones."""
    return {
        f"{prefix}_{name}": (
            (prefix, *axes.get(name, ())),
            x.astype("i1") if x.dtype == bool else x,
        )
        for name, x in record._asdict().items()
    }


def from_arrays(kind: type[Record], found: Mapping[str, np.ndarray], prefix: str) -> Record:
    return kind(*(found[f"{prefix}_{name}"] for name in kind._fields))  # type: ignore[attr-defined]
