"""A threshold, with what it rests on."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np

# The quantiles of a marker that are stored: close together in the tails, where rare cells lie.
LEVELS = 1 / (1 + np.exp(-np.linspace(-9, 9, 91)))


class Basis(StrEnum):
    """What placed a threshold. The values are stored, so they never change."""

    GIVEN = "given"
    VALLEY = "valley"
    POPULATIONS = "populations"  # cells that the other markers tell apart lie on its two sides
    CONTINUUM = "continuum"
    ABOVE_NOISE = "above noise"
    ALL_POSITIVE = "all positive"
    UPPER = "upper"  # between bright and dim, for `hi` and `lo`


class Doubt(StrEnum):
    """Why a threshold cannot be trusted. The values are stored, so they never change."""

    NONE = ""
    NO_DIVIDE = "no divide"
    UNCLEAR_SIDE = "unclear side"
    UNLIKE_EARLIER = "unlike the earlier sample"
    MISSING = "missing"
    UNLIKE_OTHERS = "unlike the other patients"
    UNLIKE_STUDY = "unlike the study"
    HALVES = "halves another lineage"


class Threshold(NamedTuple):
    """In the marker's fitted units. Any value from `low` to `high` would suit the sample.

    `depth` is that of its valley, from 0 to 1. `negative` and `positive` are the medians of the
    cells on its two sides, or NaN.
    """

    value: float
    error: float = 0.0
    depth: float = 0.0
    basis: str = Basis.VALLEY
    low: float = -np.inf
    high: float = np.inf
    negative: float = np.nan
    positive: float = np.nan
    doubt: str = Doubt.NONE

    @property
    def divides(self) -> bool:
        """Whether it was placed between two sets of cells."""
        return self.basis not in (Basis.ABOVE_NOISE, Basis.ALL_POSITIVE)

    def parts(self, value: float) -> bool:
        """Whether `value` lies between the same two sets of cells."""
        return self.negative < value < self.positive


# By marker, and by the terms of the cells that it applies to, such as ("CD4+", "CCR7-").
Thresholds = dict[tuple[str, tuple[str, ...]], Threshold]
