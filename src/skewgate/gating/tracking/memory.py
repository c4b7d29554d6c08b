"""What a patient's earlier visits hand on to the next one's gating."""

from typing import NamedTuple

import numpy as np

from skewgate.cuts.threshold import Thresholds
from skewgate.model.mixture import Components, ManualGateMixture

UNGATED = "ungated"


class Reference(NamedTuple):
    """Where the known populations lay, in the markers' own units."""

    components: Components
    owner: np.ndarray  # each component's population
    cells: np.ndarray  # how many cells each component was fitted to
    thresholds: Thresholds

    def owner_rows(self, population: int) -> np.ndarray:
        return np.flatnonzero(self.owner == population)


class Joined(NamedTuple):
    """A population whose cells now count with its host's, and where it lay."""

    population: int
    host: int
    centre: np.ndarray


class Memory(NamedTuple):
    """The populations so far. References are the last sound visit's, then conflicting ones'."""

    ids: list[str]
    descriptions: list[str]
    named: list[bool]  # by a manual gate
    present: list[bool]  # at the last sound visit, or since
    references: list[Reference]
    misfits: list[float]  # of the earlier visits that did not conflict
    joined: tuple[Joined, ...] = ()


def memory_of_gates(gated: ManualGateMixture, cells: int) -> Memory:
    """Manual gates as the populations so far."""
    ids = sorted(
        {name or UNGATED for name in gated.names}, key=lambda name: (name == UNGATED, name)
    )
    owner = np.array([ids.index(name or UNGATED) for name in gated.names])
    reference = Reference(gated.components, owner, gated.components.weight * cells, {})
    return Memory(ids, [""] * len(ids), [True] * len(ids), [True] * len(ids), [reference], [])
