"""How well the populations known so far, once moved, explain a new sample."""

from typing import NamedTuple

import numpy as np

from skewgate.populations.anchors import Probe
from skewgate.populations.histograms import weighted_quantiles
from skewgate.populations.memory import Reference
from skewgate.sampler.cells import lay_out
from skewgate.sampler.membership import log_densities, memberships
from skewgate.sampler.state import Components
from skewgate.sequential.drift import shift_groups, shift_whole

_MOST_UNEXPLAINED = 0.3
_VANISHED = 0.005  # of its share; a population that has only become rare is no conflict
_TIMES_THE_USUAL, _ABOVE_THE_USUAL = 3.0, 0.4
_LEAST_EVIDENCE = 2.5  # nats, for a population to count as present


class Groups(NamedTuple):
    """The sample as its own fit sees it: the probe's cells' groups and log densities."""

    probe: Probe
    label: np.ndarray
    log_density: np.ndarray


class Comparison(NamedTuple):
    """A reference moved onto the sample, in its standardised units.

    A misfit is the log density, in nats a cell, by which the reference trails the sample's own
    fit, beyond what the reference's own sampling error explains.
    """

    reference: Reference
    moved: Components
    shift: np.ndarray  # populations × markers
    label: np.ndarray  # each probe cell's known population
    misfits: np.ndarray  # each probe cell's, once the populations have moved
    novel: np.ndarray  # the groups that nothing known explains
    misfit: float  # the sample's, when all populations move as one
    conflict: bool


def compare(
    values: np.ndarray,
    groups: Groups,
    reference: Reference,
    standard: Components,
    usual: list[float],
) -> Comparison:
    """Move `standard`, the reference's components in standardised units, onto the sample."""
    found = _compare_at(
        shift_whole(values, standard).components, groups, reference, standard, usual
    )
    if found.conflict and len(np.unique(found.label[~found.novel[groups.label]])) == 1:
        # Some shift lays any one population on any other, so this one proves nothing.
        return _compare_at(standard, groups, reference, standard, usual)._replace(conflict=True)
    return found


def _compare_at(
    shifted: Components,
    groups: Groups,
    reference: Reference,
    standard: Components,
    usual: list[float],
) -> Comparison:
    """From `shifted`, which is `standard` after a shift of the whole sample."""
    probe, owner = groups.probe, reference.owner
    d, cells = probe.values.shape[1], lay_out(probe.values)
    # Fitting p parameters to n cells costs about p/n nats a cell. Pooled chains repeat them.
    allowance = min(len(owner) * d * (d + 5) / 4 / reference.cells.sum(), d / 4)
    far = 4 + d / 4 + allowance

    def trailing(components: Components) -> np.ndarray:
        return groups.log_density - log_densities(cells, components)

    gaps = trailing(shifted)
    members = [groups.label == group for group in range(groups.label.max() + 1)]
    novel = np.array(
        [
            own.any() and weighted_quantiles(gaps[own], probe.weight[own], [0.5])[0] > far
            for own in members
        ]
    )
    known = ~novel[groups.label]
    weight = probe.weight / probe.weight.sum()
    misfit = float(weight @ np.clip(gaps, -far, far)) - allowance
    conflict = weight @ (gaps > far) > _MOST_UNEXPLAINED
    if usual:
        # A population that is merely new is no sign of a wrong tube.
        typical = max(float(np.median(usual)), 0)
        rest = float(weight[known] @ np.clip(gaps[known], -far, far)) - allowance
        conflict |= rest > _TIMES_THE_USUAL * typical + _ABOVE_THE_USUAL

    moved = standard._replace(location=shifted.location)
    if known.any():
        moved = shift_groups(probe.values[known], probe.weight[known], moved, owner)
    shares = np.eye(owner.max() + 1)[owner]
    chances = memberships(cells, moved, shares)[0].astype(float)
    lost = -np.log1p(-np.minimum(chances[known], 1 - 1e-6)) - chances[known]
    chances[:, lost.sum(axis=0) < min(_LEAST_EVIDENCE, lost.sum(axis=0).max())] = -1
    shift = shares.T @ (moved.location - standard.location) / shares.sum(axis=0).clip(1)[:, None]
    label = chances.argmax(axis=1)
    # A failed stain hides populations inside others, which leaves no cell unexplained.
    before = np.bincount(owner, standard.weight / standard.weight.sum())
    now = np.bincount(label[known], weight[known], len(before))
    conflict |= before[now < before * _VANISHED].sum() > _MOST_UNEXPLAINED
    misfits = np.clip(trailing(moved), -far, far) - allowance
    return Comparison(reference, moved, shift, label, misfits, novel, misfit, bool(conflict))
