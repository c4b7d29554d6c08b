"""The cuts that one sample's phenotypes rest on, and the doubts about them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from skewgate.atlas.catalogue import Catalogue
from skewgate.atlas.nodes import Node
from skewgate.atlas.readings import Readings
from skewgate.cuts.carrying import is_clear, shared
from skewgate.cuts.halving import halves_another_lineage
from skewgate.cuts.study import CutCells, valleys
from skewgate.cuts.subset_rules import meeting, signs_of
from skewgate.cuts.threshold import LEVELS, Basis, Doubt, Threshold
from skewgate.naming.pipeline import Names

_ENOUGH_CELLS = 50_000  # for a picture
_DOUBTS: list[str] = list(Doubt)


class CutInUse(NamedTuple):
    """A marker's cut in the largest type of the node that it is used `within`."""

    marker: str
    within: str
    threshold: Threshold
    phenotypes: list[int]
    quantiles: np.ndarray  # of the marker in that node's cells, at LEVELS, to draw the cut over


def cuts_in_use(
    names: Names, readings: Readings, branch: np.ndarray, sizes: np.ndarray, catalogue: Catalogue
) -> list[CutInUse]:
    """`sizes` has the cells of each branch."""
    nodes, used = {node.id: node for node in names.nodes}, dict[tuple, CutInUse]()

    def read(threshold: Threshold, marker: str, parent: Node, checked: bool) -> np.ndarray:
        cells = readings.cells
        inside = parent.branches[branch] & meeting(parent.rule, cells.meets)
        if checked:
            threshold = _checked(threshold, marker, cells, inside, branch, catalogue)
        column = cells.values[inside, cells.markers.index(marker)]
        return np.r_[_DOUBTS.index(threshold.doubt), _quantiles(column)]

    for number, (phenotype, _, within) in enumerate(names.phenotypes):
        parent = nodes[within]
        for marker, sign in signs_of(phenotype.rule):
            if (key := (marker, within, sign in "+-")) not in used:
                largest = np.bincount(catalogue.type_of, sizes * parent.branches).argmax()
                threshold = _threshold(readings, marker, int(largest), key[2])
                checked = key[2] and threshold.basis != Basis.GIVEN and not threshold.doubt
                found = readings.of(
                    parent.branches,
                    ("cut", marker, key[2], parent.rule),
                    partial(read, threshold, marker, parent, checked),
                )
                threshold = threshold._replace(doubt=_DOUBTS[int(found[0])])
                shown = (parent.name or parent.id) if parent.parent else ""
                used[key] = CutInUse(marker, shown, threshold, [], found[1:])
            used[key].phenotypes.append(number)
    return list(used.values())


def _quantiles(column: np.ndarray) -> np.ndarray:
    column = column[np.isfinite(column)][:: len(column) // _ENOUGH_CELLS + 1]
    return np.quantile(column, LEVELS) if len(column) else np.full(len(LEVELS), np.nan)


def _threshold(readings: Readings, marker: str, kind: int, is_plain: bool) -> Threshold:
    at, cuts = readings.markers.index(marker), readings.cuts
    if not is_plain:
        return Threshold(cuts.upper[at], basis=Basis.UPPER)
    return Threshold(cuts.value[kind, at], basis=cuts.basis[kind, at], doubt=cuts.doubt[kind, at])


def _checked(
    threshold: Threshold,
    marker: str,
    cells: CutCells,
    inside: np.ndarray,
    branch: np.ndarray,
    catalogue: Catalogue,
) -> Threshold:
    """In doubt where the sample's own valley rules it out, or it halves another lineage."""
    at = cells.markers.index(marker)
    column = cells.values[:, at]
    rows = np.flatnonzero(inside & np.isfinite(column))
    if not len(rows) or not threshold.divides:
        return threshold
    counted = at < len(catalogue.counted) and bool(catalogue.counted[at])
    found = valleys(column[rows], branch[rows], counted)
    own = [t for t in found if t.parts(threshold.value)]
    # With no valley about it, the cut may lie within the negative or the positive cells.
    own = own or [t for t in found if not is_clear(threshold.value, t, column[rows])]
    if shared(threshold, [t for t in own if t.depth > 0.5], column[rows]).doubt:
        return threshold._replace(doubt=Doubt.UNLIKE_STUDY)
    rows = rows[:: len(rows) // 20_000 + 1]
    positive = cells._replace(values=cells.values[rows], kind=cells.kind[rows]).above()[0]
    if halves_another_lineage(at, positive, len(catalogue.markers), cells.kind[rows], column[rows]):
        return threshold._replace(doubt=Doubt.HALVES)
    return threshold
