"""Cell types that hold unlike populations, which a median would hide."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from skewgate.cohort.cell_types import read_sample_types
from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import read_visit

_MOST_SAMPLES = 24  # enough for a median over samples
_LEAST_CELLS = 50  # of the type in a sample, for its fit to be able to show two parts
_LEAST_PART = 0.1  # of the type's cells
_APART = 1 / 3  # of a marker's range: about as far as a dim positive lies from the negatives


def mixed_markers(study: StudySummary, results: Path) -> dict[int, list[str]]:
    """For each type, the markers in which its populations lie far apart in most samples."""
    gaps: dict[tuple[int, str], list[float]] = defaultdict(list)
    for at in np.random.default_rng(0).permutation(len(study.samples))[:_MOST_SAMPLES]:
        visit = read_visit(study.samples[at], results)
        label = read_sample_types(study.samples[at], results, shown=True)["shown_type"]
        spans = np.ptp(np.quantile(visit["shown_values"], [0.005, 0.995], axis=0), axis=0)
        for kind in np.unique(label).tolist():
            weights = visit["shown_weight"] * (label == kind)
            cells = np.bincount(visit["shown_population"], weights, len(visit["cells"]))
            parts = (cells >= _LEAST_PART * cells.sum()) & (cells >= visit["cells"] / 2)
            if cells.sum() >= _LEAST_CELLS and parts.any():
                apart = np.ptp(visit["median"][parts], axis=0) / np.where(spans, spans, np.inf)
                for marker, gap in zip(visit.texts("marker"), apart, strict=True):
                    gaps[kind, marker].append(gap)
    mixed = defaultdict(list)
    for (kind, marker), own in sorted(gaps.items(), key=lambda item: -np.median(item[1])):
        if np.median(own) >= _APART:
            mixed[kind].append(marker)
    return mixed
