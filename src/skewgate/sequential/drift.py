"""Moving an earlier visit's mixture onto a new sample."""

from typing import NamedTuple

import numpy as np

from skewgate.sampler.cells import lay_out
from skewgate.sampler.membership import memberships
from skewgate.sampler.state import Components

_PROBE = 4000
_STEPS = 12
# A group moves by n/(n + this) of what its n cells ask for, and with the sample for the rest.
_INERTIA = 20.0
# In its own deviations. Unleashed, a thin haze walks off to whatever the others explain badly.
_LEASH = 1.0


class Alignment(NamedTuple):
    """The moved mixture, the whole sample's shift, and the mean log density that it reaches."""

    components: Components
    shift: np.ndarray
    fit: float


def _pulls(
    events: np.ndarray, components: Components, chances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each component's information about a shift, and that times the shift its cells ask for.

    Outlying cells count for less, as under a t, so that a new population drags nothing along.
    """
    d = events.shape[1]
    inverse, centres = np.linalg.inv(components.spreads()), components.centres()
    information, pull = np.zeros_like(inverse), np.zeros_like(centres)
    for k, centre in enumerate(centres):
        near = np.flatnonzero(chances[:, k] > 0.01)
        away, dof = events[near] - centre, min(components.tail_dof[k], 20)
        scaled = away @ inverse[k]
        weight = chances[near, k] * (dof + d) / (dof + np.einsum("ij,ij->i", scaled, away))
        information[k], pull[k] = weight.sum() * inverse[k], weight @ scaled
    return information, pull


def _reweighted(components: Components, chances: np.ndarray, group: np.ndarray) -> Components:
    """Groups take their new sizes. Within one, the old weights count as 100 cells."""
    counts = chances.sum(axis=0, dtype=float)
    totals = np.bincount(group, counts)[group]
    within = components.weight / np.bincount(group, components.weight)[group]
    weight = (totals + 0.5) * (counts + 100 * within) / (totals + 100)
    return components._replace(weight=weight / weight.sum())


def shift_whole(events: np.ndarray, components: Components) -> Alignment:
    """The one shift of all components that fits best, the weights being free to change.

    It is sought from no shift and from the shift of the median: a population that grows moves
    the median too, and a large shift leaves no overlap to follow.
    """
    probe = events[:: -(-len(events) // _PROBE)]
    cells, each = lay_out(probe), np.arange(len(components.weight))
    mean = components.weight @ components.centres() / components.weight.sum()
    found = []
    for shift in (np.zeros(probe.shape[1]), probe.mean(axis=0) - mean):
        moved = components._replace(location=components.location + shift)
        for _ in range(_STEPS):
            chances, density = memberships(cells, moved)
            information, pull = _pulls(probe, moved, chances)
            step = np.linalg.solve(information.sum(axis=0), pull.sum(axis=0))
            shift = shift + step
            moved = _reweighted(moved, chances, each)._replace(location=components.location + shift)
            if np.abs(step).max() < 0.003:
                break
        # A few outliers must not decide between the two.
        fit = float(np.maximum(density, np.quantile(density, 0.01)).mean())
        found.append(Alignment(moved, shift, fit))
    return found[1] if found[1].fit > found[0].fit + 0.05 else found[0]


def shift_groups(
    events: np.ndarray, counts: np.ndarray, components: Components, group: np.ndarray
) -> Components:
    """Let each group of components move on its own and take its new weight.

    Each row of `events` stands for `counts` cells.
    """
    cells, moved = lay_out(events), components
    shift = np.zeros((group.max() + 1, events.shape[1]))
    member = np.eye(len(shift))[group].T
    alone = np.linalg.inv(components.spreads())
    within = components.weight / np.bincount(group, components.weight)[group]
    inertia = _INERTIA * np.tensordot(member * within, alone, 1) + 1e-9 * np.eye(shift.shape[1])
    for step in range(_STEPS):
        chances = memberships(cells, moved)[0]
        weights = _reweighted(components, chances * counts[:, None], group).weight
        if step >= 2:  # sizes first, or a group that has grown would pull its neighbours over
            information, pull = _pulls(events, moved, chances)
            pull = member @ pull - (inertia @ shift[:, :, None])[:, :, 0]
            information = np.tensordot(member, information, 1) + inertia
            shift += np.linalg.solve(information, pull[:, :, None])[:, :, 0]
            deviations = np.sqrt(np.einsum("gi,gij,gj->g", shift, inertia, shift) / _INERTIA)
            shift /= np.maximum(deviations / _LEASH, 1)[:, None]
        moved = components._replace(weight=weights, location=components.location + shift[group])
    return moved
