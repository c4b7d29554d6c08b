"""The events of one sample, ready for a fit."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skewgate.events.transforms import Transform


class Unclustered(NamedTuple):
    """A marker that is measured in the fitted events, and takes no part in the fit."""

    values: NDArray[np.float64]  # compensated and transformed; NaN where the file has no number
    transform: Transform


@dataclass(frozen=True)
class PreparedEvents:
    """Compensated, transformed and finite values, and where in the input each came from."""

    values: NDArray[np.float64]  # fitted events × markers
    markers: list[str]
    transforms: list[Transform]
    rows: NDArray[np.int64]  # each fitted event's row in the input, from 0
    total: int  # events in the input
    gates: NDArray[np.int32] | None  # index into gate_names for each fitted event; -1 is ungated
    gate_names: list[str]
    excluded: dict[str, int]  # events left out, by reason
    warnings: list[str]
    checksum: str  # of the input file
    unclustered: dict[str, Unclustered] = field(default_factory=dict)
