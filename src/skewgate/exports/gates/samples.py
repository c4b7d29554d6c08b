"""Which samples the gates are learnt on, and in which the study's own are placed."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from skewgate.atlas.alignment import Alignment
from skewgate.cohort.study import SheetRow, StudySummary
from skewgate.storage.atlas import atlas_folder
from skewgate.storage.labels import read_labels
from skewgate.storage.netcdf import read_dataset

_DRAWN_SAMPLES = 40
_ENOUGH_CELLS = 500  # of a node, to draw its gates


class Outline(NamedTuple):
    """A sample, with its markers, its alignment and the cells of each branch."""

    row: SheetRow
    markers: list[str]
    alignment: Alignment
    cells: np.ndarray


def read_outlines(study: StudySummary, results: Path) -> list[Outline]:
    """In an order that the sheet's cannot change."""
    outlines = []
    for row in sorted(study.samples, key=lambda row: row.folder):
        found = read_labels(read_dataset(atlas_folder(results, row.folder) / "labels.nc", "labels"))
        outlines.append(Outline(row, list(found.scales), found.labels.alignment, found.sums.cells))
    return outlines


def to_learn_on(cells: np.ndarray) -> list[int]:
    """Of samples × nodes: some at random, and the richest in each node that these hardly have."""
    chosen = np.random.default_rng(0).permutation(len(cells))[:_DRAWN_SAMPLES].tolist()
    for own in cells.T:
        if own[chosen].sum() < _ENOUGH_CELLS and own.any() and own.argmax() not in chosen:
            chosen.append(int(own.argmax()))
    return chosen


def most_typical(outlines: list[Outline], tubes: list[str]) -> SheetRow:
    """Of those that lack the fewest markers, and are no control tube, the most usually aligned."""
    moves = np.array([outline.alignment for outline in outlines])
    ranks = np.nan_to_num(moves).argsort(axis=0).argsort(axis=0) - (len(outlines) - 1) / 2
    is_control = [outline.row.tube in tubes[:1] for outline in outlines]
    order = np.lexsort([(ranks**2).sum(axis=(1, 2)), is_control, np.isnan(moves).sum(axis=(1, 2))])
    return outlines[order[0]].row
