"""Moving an earlier visit's mixture onto a new sample."""

from typing import NamedTuple

import numpy as np

from skewgate.model.membership import memberships, points
from skewgate.model.mixture import Components

_MOST_CELLS = 4000
_STEPS = 12
# A group moves by n/(n + this) of what its n cells ask for, and with the sample for the rest.
_INERTIA = 20.0
# In its own deviations. With no limit, a thin haze walks off to whatever the others explain badly.
_FURTHEST_SHIFT = 1.0


class Alignment(NamedTuple):
    """The moved mixture, the whole sample's shift, and the mean log density that it reaches."""

    components: Components
    shift: np.ndarray
    fit: float


def _pulls(
    events: np.ndarray, components: Components, probabilities: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each component's information about a shift, and that times the shift its cells ask for.

    Outlying cells count for less, as under a t, so that a new population drags nothing along.
    """
    d = events.shape[1]
    inverse, centres = np.linalg.inv(components.spreads()), components.centres()
    information, pull = np.zeros_like(inverse), np.zeros_like(centres)
    for k, centre in enumerate(centres):
        near = np.flatnonzero(probabilities[:, k] > 0.01)
        away, dof = events[near] - centre, min(components.tail_dof[k], 20)
        scaled = away @ inverse[k]
        weight = probabilities[near, k] * (dof + d) / (dof + np.einsum("ij,ij->i", scaled, away))
        information[k], pull[k] = weight.sum() * inverse[k], weight @ scaled
    return information, pull


def _reweighted(components: Components, probabilities: np.ndarray, group: np.ndarray) -> Components:
    """Groups take their new sizes. Within one, the old weights count as 100 cells."""
    counts = probabilities.sum(axis=0, dtype=float)
    totals = np.bincount(group, counts)[group]
    within = components.weight / np.bincount(group, components.weight)[group]
    weight = (totals + 0.5) * (counts + 100 * within) / (totals + 100)
    return components._replace(weight=weight / weight.sum())


def shift_whole(events: np.ndarray, components: Components) -> Alignment:
    """The one shift of all components that fits best, the weights being free to change.

    It is sought from no shift and from the shift of the median: a population that grows moves
    the median too, and a large shift leaves no overlap to follow.
    """
    some = events[:: -(-len(events) // _MOST_CELLS)]
    cells, each = points(some), np.arange(len(components.weight))
    mean = components.weight @ components.centres() / components.weight.sum()
    found = []
    for shift in (np.zeros(some.shape[1]), some.mean(axis=0) - mean):
        moved = components._replace(location=components.location + shift)
        for _ in range(_STEPS):
            probabilities, density = memberships(cells, moved)
            information, pull = _pulls(some, moved, probabilities)
            step = np.linalg.solve(information.sum(axis=0), pull.sum(axis=0))
            shift = shift + step
            moved = _reweighted(moved, probabilities, each)._replace(
                location=components.location + shift
            )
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
    cells, moved = points(events), components
    shift = np.zeros((group.max() + 1, events.shape[1]))
    member = np.eye(len(shift))[group].T
    alone = np.linalg.inv(components.spreads())
    within = components.weight / np.bincount(group, components.weight)[group]
    inertia = _INERTIA * np.tensordot(member * within, alone, 1) + 1e-9 * np.eye(shift.shape[1])
    for step in range(_STEPS):
        probabilities = memberships(cells, moved)[0]
        weights = _reweighted(components, probabilities * counts[:, None], group).weight
        if step >= 2:  # sizes first, or a group that has grown would pull its neighbours over
            information, pull = _pulls(events, moved, probabilities)
            pull = member @ pull - (inertia @ shift[:, :, None])[:, :, 0]
            information = np.tensordot(member, information, 1) + inertia
            shift += np.linalg.solve(information, pull[:, :, None])[:, :, 0]
            deviations = np.sqrt(np.einsum("gi,gij,gj->g", shift, inertia, shift) / _INERTIA)
            shift /= np.maximum(deviations / _FURTHEST_SHIFT, 1)[:, None]
        moved = components._replace(weight=weights, location=components.location + shift[group])
    return moved
