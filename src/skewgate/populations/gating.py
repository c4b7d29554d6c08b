"""From one sample's draws to its populations and phenotypes."""

from typing import NamedTuple

import numpy as np

from skewgate.model.conditioning import condition
from skewgate.populations.anchors import MOST_CHAINS, Probe, draw_probe, pooled_anchors
from skewgate.populations.comparison import Comparison, Groups, compare
from skewgate.populations.joining import Tree, join
from skewgate.populations.memory import Memory
from skewgate.populations.phenotype_rules import Phenotype
from skewgate.populations.phenotypes import Finder, Phenotyping, Term, apply_phenotypes
from skewgate.populations.point_estimates import best_draw
from skewgate.populations.remembering import (
    drifted_thresholds,
    extended_ids,
    next_reference,
    statuses,
    with_conflicting,
)
from skewgate.populations.scores import contingency
from skewgate.populations.separation import Ruler
from skewgate.populations.tracking import Tracks, first_tracks, track
from skewgate.populations.uncertainty import Assignment, Grouping, assign
from skewgate.sampler.membership import memberships, most_likely
from skewgate.sampler.run import Posterior
from skewgate.sampler.state import Components
from skewgate.settings import GateSettings

_CELLS_PER_PARAMETER = 5


class Request(NamedTuple):
    """What to gate by. If earlier visits `informed` the fit, they also say what is distinct."""

    markers: list[str]
    settings: GateSettings
    phenotypes: list[Phenotype]
    thresholds: dict[str, float]
    informed: bool
    seed: int


class Gates(NamedTuple):
    """One sample's populations. Their order is that of `memory.ids`."""

    component: np.ndarray
    assignment: Assignment
    cells: np.ndarray
    medians: np.ndarray
    statuses: list[tuple[str, int]]
    anchors: Components
    tree: Tree
    phenotyping: Phenotyping
    terms: dict[str, list[Term]]
    conflict: bool
    memory: Memory


def gate_sample(
    events: np.ndarray, posterior: Posterior, request: Request, memory: Memory | None, threads: int
) -> Gates:
    """Join the components, match the groups with those in `memory`, and label every cell."""
    settings, rng = request.settings, np.random.default_rng([request.seed, 1 << 22])
    values, units = condition(events, request.seed).values, (posterior.centre, posterior.spread)
    best = best_draw(posterior.draws, settings.point_estimate)
    estimate, joined = posterior.draws[best].components, settings.populations == "joined"
    anchors, probe = draw_probe(
        values, pooled_anchors(posterior, best) if joined else estimate, rng
    )
    ruler = Ruler(probe, request.informed)
    tree, kernel_fits = join(ruler, min(len(posterior.chains), MOST_CHAINS) if joined else 1)
    group = tree.cut(settings.resolution) if joined else np.arange(len(anchors.weight))
    group, groups = _groups_with_cells(anchors, group, probe)

    comparison = None
    if memory is None:
        tracks = first_tracks(int(group.max()) + 1)
    else:
        comparison = _best_comparison(values, groups, memory, units)
        borders = request.informed and joined and not comparison.conflict
        tracks = track(groups, comparison, memory, ruler, settings.resolution, borders)
    trusted = kernel_fits and _enough_cells(values, int(group.max()) + 1)
    plain = joined and not trusted and not (memory and any(memory.named))
    grouping = Grouping(anchors, group, probe, tracks, comparison)
    assignment = assign(values, posterior, grouping, plain, rng, threads)
    tracks, assignment = _new_ones_by_size(tracks, assignment, len(memory.ids) if memory else 0)
    cells = np.bincount(assignment.label, minlength=tracks.count)
    medians = np.full((tracks.count, events.shape[1]), np.nan)
    for population in np.flatnonzero(cells):
        medians[population] = np.median(events[assignment.label == population], axis=0)

    known = drifted_thresholds(comparison, request.markers, cells, units[1]) if comparison else {}
    in_units = probe._replace(values=units[0] + units[1] * probe.values)
    finder = Finder(
        units[0] + units[1] * values, in_units, request.markers, known, request.thresholds, rng
    )
    conflict = comparison is not None and comparison.conflict
    if conflict:
        finder.prefer_own_valleys()
    terms = finder.resolve(request.phenotypes)
    shape = len(posterior.chains), len(posterior.chains[0])
    phenotyping = apply_phenotypes(events, request.phenotypes, terms, shape, rng)

    before = memory or Memory([], [], [], [], [], [])
    added = tracks.count - len(before.ids)
    # What a conflicting sample lacks has not been away.
    excused = np.array(before.present + [False] * added) & conflict
    reference = next_reference(anchors, group, tracks, comparison, cells, units, finder.found)
    descriptions = [
        old or (finder.describe(median) if count else "")
        for old, median, count in zip(
            before.descriptions + [""] * added, medians, cells, strict=True
        )
    ]
    # A first comparison with the gates' own sample says nothing of how visits differ.
    usual = [comparison.misfit] if comparison and not conflict and any(before.descriptions) else []
    after = Memory(
        ids=extended_ids(before.ids, tracks.count),
        descriptions=descriptions,
        named=before.named + [False] * added,
        present=((cells > 0) | excused).tolist(),
        references=with_conflicting(before.references, reference) if conflict else [reference],
        misfits=before.misfits + usual,
    )
    return Gates(
        most_likely(values, estimate),
        assignment,
        cells,
        medians,
        statuses(tracks, cells, memory),
        anchors.rescaled(*units),
        tree,
        phenotyping,
        terms,
        conflict,
        after,
    )


def _enough_cells(values: np.ndarray, groups: int) -> bool:
    """With fewer, any kernel seems to fit, and the components' own borders are mostly noise."""
    cells, markers = values.shape
    return cells >= _CELLS_PER_PARAMETER * groups * markers * (markers + 5) / 2


def _groups_with_cells(
    anchors: Components, group: np.ndarray, probe: Probe
) -> tuple[np.ndarray, Groups]:
    """A group that is the likeliest for few of its own cells goes to the one that takes them.

    It is one chain's fancy, or a haze between populations.
    """
    while True:
        count = int(group.max()) + 1
        chances, log_density = memberships(probe.values, anchors, np.eye(count)[group])
        label = chances.argmax(axis=1)
        went = contingency(group[probe.anchor], label, (count, count), probe.weight)
        stayed = np.diag(went) / went.sum(axis=1)
        weakest = int(stayed.argmin())
        if stayed[weakest] > 0.4:
            return group, Groups(probe, label, log_density)
        went[weakest, weakest] = -1
        merged = np.where(group == weakest, went[weakest].argmax(), group)
        group = np.unique(merged, return_inverse=True)[1]


def _new_ones_by_size(
    tracks: Tracks, assignment: Assignment, known: int
) -> tuple[Tracks, Assignment]:
    """Number the new populations from the largest down. One that won no cell gets no id."""
    cells = np.bincount(assignment.label, minlength=tracks.count)
    new = known + np.argsort(-cells[known:], kind="stable")
    order = [*range(known), *new[cells[new] > 0].tolist()]
    number = np.zeros(tracks.count, int)
    number[order] = np.arange(len(order))
    proportions = assignment.proportions[:, :, order]
    proportions /= proportions.sum(axis=2, keepdims=True)
    relabelled = assignment._replace(label=number[assignment.label], proportions=proportions)
    return tracks.only(order), relabelled


def _best_comparison(
    values: np.ndarray, groups: Groups, memory: Memory, units: tuple[np.ndarray, np.ndarray]
) -> Comparison:
    """With the last sound visit; or with a conflicting one since, if the change has lasted."""
    comparisons = []
    for reference in memory.references:
        standard = reference.components.rescaled(-units[0] / units[1], 1 / units[1])
        comparisons.append(compare(values, groups, reference, standard, memory.misfits))
        if not comparisons[-1].conflict:
            return comparisons[-1]
    return min(comparisons, key=lambda comparison: comparison.misfit)
