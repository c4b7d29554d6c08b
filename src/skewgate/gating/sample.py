"""What every step of the gating is given."""

from typing import NamedTuple, Protocol

import numpy as np

from skewgate.cuts.rules import Phenotype
from skewgate.model.mixture import Posterior
from skewgate.settings import GateSettings

Decisions = dict[str, bool | int | float | str]


class Step(Protocol):
    """The record that a step returns says what it decided. That is stored with the sample."""

    @property
    def decisions(self) -> Decisions: ...


class FittedSample(NamedTuple):
    """`events` (cells × markers) are in the markers' own units, and `values` as the fit saw them.

    If earlier visits `informed` the fit, they also say what is distinct.
    """

    events: np.ndarray
    values: np.ndarray
    markers: list[str]
    posterior: Posterior
    informed: bool
    seed: int

    @property
    def units(self) -> tuple[np.ndarray, np.ndarray]:
        """The shift and factor that take `values` back to the markers' own units."""
        return self.posterior.centre, self.posterior.spread


class Request(NamedTuple):
    """What the user asked for. Thresholds are in the markers' own units.

    `unclustered` has each cell's value in the markers that the fit did not see, of which
    `state_markers` are summarised. `transforms` names each marker's, where it is known.
    """

    settings: GateSettings
    phenotypes: list[Phenotype]
    thresholds: dict[str, float]
    unclustered: dict[str, np.ndarray]
    state_markers: list[str]
    transforms: dict[str, str]
    same_visit: bool  # the earlier sample is another tube of this visit
