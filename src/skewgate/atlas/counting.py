"""One sample's row of the node × sample table."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from skewgate.atlas.labelling import Labels
from skewgate.atlas.nodes import Node
from skewgate.atlas.readings import Readings
from skewgate.atlas.shares import Errors, count_errors, limits
from skewgate.atlas.sums import Sums
from skewgate.cuts.subset_rules import Sign, meeting, signs_of
from skewgate.model.medians import DEPTHS, NORMAL_IQR, ladder_of, median_ladder

_QUARTILES = np.array([0.25, 0.5, 0.75])
_ENOUGH_CELLS = 5000  # for the medians of a subset


class Counted(NamedTuple):
    """By node. `share` is of all cells and `of_parent` of the parent: each 3 × nodes, with limits.

    `cells` is -1 where the sample lacks a marker of the rule. `variance` is that of the count, in
    squared cells, beyond the error of counting. `median` and `spread` are nodes × markers, and
    `ladder` is nodes × depths × state markers.
    """

    cells: np.ndarray
    share: np.ndarray
    of_parent: np.ndarray
    variance: np.ndarray
    median: np.ndarray
    spread: np.ndarray
    ladder: np.ndarray


def count_nodes(
    nodes: list[Node],
    labels: Labels,
    parents: np.ndarray,
    sums: Sums,
    readings: Readings,
    states: list[int],
) -> Counted:
    """Only a subset looks at the cells. `parents` is by branch, and `states` are columns."""
    holds = np.array([node.branches for node in nodes])
    counts, moved = holds @ sums.cells, np.zeros(len(nodes))
    whole = np.maximum(counts, 1)
    markers = readings.markers
    quartiles = np.full((len(nodes), 3, len(markers)), np.nan)
    ladder = np.full((len(nodes), len(DEPTHS), len(states)), np.nan)
    measured = sums.histogram.max(axis=(0, 2)) > 0
    of_states = sums._replace(histogram=sums.histogram[:, states], ends=sums.ends[:, states])

    @cache
    def shifted(errors: float, sign: Sign) -> np.ndarray:
        return readings.cells.meets(sign, errors if sign.sign in ("+", "hi") else -errors)

    def subset(node: Node) -> np.ndarray:
        inside = node.branches[labels.branch]
        narrow, own, wide = (inside & meeting(node.rule, partial(shifted, e)) for e in (1, 0, -1))
        rows = np.flatnonzero(own)
        values = readings.cells.values[rows[:: len(rows) // _ENOUGH_CELLS + 1]]
        found = np.quantile(values, _QUARTILES, axis=0) if len(rows) else quartiles[0] * np.nan
        turned = abs(np.count_nonzero(wide) - np.count_nonzero(narrow)) / 2
        return np.r_[len(rows), turned, found.ravel(), ladder_of(values[:, states]).ravel()]

    for at, node in enumerate(nodes):
        if not all(measured[markers.index(sign.marker)] for sign in signs_of(node.rule)):
            counts[at] = -1
        elif node.rule:
            found = readings.of(
                node.branches, ("subset", node.rule, *states), partial(subset, node)
            )
            (counts[at], moved[at]), middles, rungs = np.split(found, [2, 2 + quartiles[at].size])
            quartiles[at], ladder[at] = middles.reshape(3, -1), rungs.reshape(len(DEPTHS), -1)
        elif counts[at]:
            quartiles[at] = sums.quantiles(node.branches, _QUARTILES)
            if states:
                ladder[at] = median_ladder(partial(of_states.quantiles, node.branches), counts[at])

    known, places = counts >= 0, {node.id: at for at, node in enumerate(nodes)}
    parent = np.array([places.get(node.parent, 0) for node in nodes])
    errors = _of_part(
        count_errors(labels, holds, parents, sums.cells), counts.clip(0) / whole, moved
    )
    inherited = np.array([bool(node.rule) for node in nodes])
    # The doubt about a parent's own border does not touch a share of it.
    within = Errors(
        *(
            np.where(inherited, own, error)
            for own, error in zip([moved, *np.zeros(3)], errors, strict=True)
        )
    )
    return Counted(
        counts,
        limits(counts.clip(0), known * sums.cells.sum(), errors),
        limits(counts.clip(0), known * counts[parent].clip(0), within),
        errors.variance,
        quartiles[:, 1],
        (quartiles[:, 2] - quartiles[:, 0]) / NORMAL_IQR,
        ladder,
    )


def _of_part(errors: Errors, part: np.ndarray, moved: np.ndarray) -> Errors:
    """For this `part` of each node, of which `moved` cells turn on the error of the cuts."""
    return Errors(
        np.hypot(errors.border * part, moved),
        errors.lost * part,
        errors.gained * part,
        errors.variance * part**2 + moved**2,
    )


def type_quartiles(readings: Readings, merging: np.ndarray, columns: list[int]) -> np.ndarray:
    """As quartile × cell type × the sample's own `columns`. `merging` has each type's cell type."""

    def read(types: np.ndarray) -> np.ndarray:
        rows, found = np.flatnonzero(types[readings.kind]), np.full((3, len(columns)), np.nan)
        for at, column in enumerate(columns):
            own = readings.sample.values[:, column][rows]
            if len(own := own[np.isfinite(own)]):
                found[:, at] = np.quantile(own, _QUARTILES)
        return found

    each = merging == np.arange(merging.max() + 1)[:, None]
    found = [readings.of(types, ("levels", *columns), partial(read, types)) for types in each]
    return np.reshape(found, (len(each), 3, len(columns))).transpose(1, 0, 2)
