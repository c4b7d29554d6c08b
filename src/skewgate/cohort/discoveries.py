"""Every contrast on every cell type: its abundance, and each state marker within it."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skewgate.cohort.contrasts import Medians, answer_counts, answer_medians, counts_of
from skewgate.cohort.regression import benjamini_hochberg
from skewgate.cohort.study import StudySummary
from skewgate.storage.text import write_tsv

ABUNDANCE = "abundance"


@dataclass(frozen=True)
class TypeTable:
    """The study's cell types in its samples, which are in the order of `StudySummary.samples`."""

    types: list[str]
    cells: np.ndarray  # (type, sample); may be fractions
    totals: np.ndarray  # (sample,)
    variance: np.ndarray  # (type, sample): what doubtful labels add to the count's, in cells²
    markers: list[str]  # the state markers
    medians: np.ndarray  # (type, marker, sample), transformed; NaN with no cells
    spreads: np.ndarray  # (type, marker, sample): the interquartile range over 1.349


class Discovery(NamedTuple):
    """A row of discoveries.tsv, whether or not its test found anything."""

    contrast: str
    cell_type: str
    feature: str
    effect: str
    group: str
    scale: str
    patients: int
    estimate: float
    low: float
    high: float
    p: float
    p_adjusted: float


def discover(study: StudySummary, table: TypeTable) -> list[Discovery]:
    """All the tests, adjusted together. Each contrast's clearest come first."""
    counts = counts_of(table.cells, table.totals, table.variance)
    shape = (len(table.types) * len(table.markers), len(table.totals))
    medians = Medians(
        np.reshape(table.medians, shape),
        np.reshape(table.spreads, shape),
        np.repeat(table.cells, len(table.markers), axis=0),
    )
    features = [(name, ABUNDANCE, "log-odds") for name in table.types]
    features += [(name, marker, "transformed") for name in table.types for marker in table.markers]
    rows: list[Discovery] = []
    for layout in study.layouts():
        own = []
        for question in layout.questions():
            both = answer_counts(counts, question), answer_medians(medians, question)
            patients, effect, p = (
                np.concatenate([getattr(answers, field) for answers in both]).tolist()
                for field in ("patients", "effect", "p")
            )
            for row, (name, feature, scale) in enumerate(features):
                about = layout.name, name, feature, question.effect, question.group, scale
                estimate, low, high = effect[row]
                own.append(Discovery(*about, patients[row], estimate, low, high, p[row], np.nan))
        rows += sorted(own, key=lambda row: row.p if row.p >= 0 else 2)
    adjusted = benjamini_hochberg(np.array([row.p for row in rows])).tolist()
    return [row._replace(p_adjusted=p) for row, p in zip(rows, adjusted, strict=True)]


def write_discoveries(study: StudySummary, table: TypeTable, path: Path) -> None:
    """Write discoveries.tsv. With no contrasts or no types it has only its header."""
    write_tsv(path, Discovery._fields, discover(study, table))
