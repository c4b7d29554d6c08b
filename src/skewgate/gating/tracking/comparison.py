"""How well the populations known so far, once moved, explain a new sample."""

from typing import NamedTuple

import numpy as np

from skewgate.gating import tuning
from skewgate.gating.merging.step import Clusters
from skewgate.gating.tracking.memory import Memory, Reference
from skewgate.model.drift import shift_groups, shift_whole
from skewgate.model.histograms import weighted_quantiles
from skewgate.model.membership import log_densities, memberships, points
from skewgate.model.mixture import Components


class Comparison(NamedTuple):
    """A reference moved onto the sample, in its standardised units.

    A misfit is the log density, in nats a cell, by which the reference trails the sample's own
    fit, beyond what the reference's own sampling error explains.
    """

    reference: Reference
    moved: Components
    shift: np.ndarray  # populations × markers
    label: np.ndarray  # each subsample cell's known population
    misfits: np.ndarray  # each subsample cell's, once the populations have moved
    novel: np.ndarray  # the clusters that nothing known explains
    misfit: float  # the sample's, when all populations move as one
    conflict: bool


def compare(
    values: np.ndarray,
    clusters: Clusters,
    reference: Reference,
    standard: Components,
    memory: Memory,
) -> Comparison:
    """Move `standard`, the reference's components in standardised units, onto the sample."""
    found = _compare_at(
        shift_whole(values, standard).components, clusters, reference, standard, memory
    )
    if found.conflict and len(np.unique(found.label[~found.novel[clusters.label]])) == 1:
        # Some shift lays any one population on any other, so this one proves nothing.
        return _compare_at(standard, clusters, reference, standard, memory)._replace(conflict=True)
    return found


def _compare_at(
    shifted: Components,
    clusters: Clusters,
    reference: Reference,
    standard: Components,
    memory: Memory,
) -> Comparison:
    """From `shifted`, which is `standard` after a shift of the whole sample."""
    subsample, owner = clusters.subsample, reference.owner
    usual, populations = memory.misfits, len(memory.ids)
    d, cells = subsample.values.shape[1], points(subsample.values)
    # Fitting p parameters to n cells costs about p/n nats a cell. Pooled chains repeat them.
    allowance = min(len(owner) * d * (d + 5) / 4 / reference.cells.sum(), d / 4)
    far = 4 + d / 4 + allowance

    def trailing(components: Components) -> np.ndarray:
        return clusters.log_density - log_densities(cells, components)

    gaps = trailing(shifted)
    members = [clusters.label == cluster for cluster in range(clusters.label.max() + 1)]
    novel = np.array(
        [
            own.any() and weighted_quantiles(gaps[own], subsample.weight[own], [0.5])[0] > far
            for own in members
        ]
    )
    known = ~novel[clusters.label]
    weight = subsample.weight / subsample.weight.sum()
    misfit = float(weight @ np.clip(gaps, -far, far)) - allowance
    conflict = weight @ (gaps > far) > tuning.MOST_UNEXPLAINED
    if usual:
        # A population that is merely new is no sign of a wrong tube.
        typical = max(float(np.median(usual)), 0)
        rest = float(weight[known] @ np.clip(gaps[known], -far, far)) - allowance
        conflict |= rest > tuning.TIMES_THE_USUAL * typical + tuning.ABOVE_THE_USUAL

    moved = standard._replace(location=shifted.location)
    if known.any():
        moved = shift_groups(subsample.values[known], subsample.weight[known], moved, owner)
    shares = np.eye(populations)[owner]
    probabilities = memberships(cells, moved, shares)[0].astype(float)
    lost = -np.log1p(-np.minimum(probabilities[known], 1 - 1e-6)) - probabilities[known]
    probabilities[:, lost.sum(axis=0) < min(tuning.LEAST_EVIDENCE, lost.sum(axis=0).max())] = -1
    shift = shares.T @ (moved.location - standard.location) / shares.sum(axis=0).clip(1)[:, None]
    label = probabilities.argmax(axis=1)
    # A failed stain hides populations inside others, which leaves no cell unexplained.
    before = np.bincount(owner, standard.weight / standard.weight.sum())
    now = np.bincount(label[known], weight[known], len(before))
    conflict |= before[now < before * tuning.VANISHED].sum() > tuning.MOST_UNEXPLAINED
    misfits = np.clip(trailing(moved), -far, far) - allowance
    return Comparison(reference, moved, shift, label, misfits, novel, misfit, bool(conflict))
