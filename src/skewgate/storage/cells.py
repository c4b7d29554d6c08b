"""cells.csv.gz: one row for every event of the input."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd

from skewgate.gating.pipeline import StepResults
from skewgate.storage.files import atomic
from skewgate.storage.text import spreadsheet_safe


def cells_table(results: StepResults, phenotypes: list[str]) -> pd.DataFrame:
    """One row for each fitted event. A phenotype named like a column gets a prefix."""
    assigned, found = results.assigned, results.phenotyped.members
    columns = {
        "event": np.arange(len(assigned.label)),
        "component": results.summary.component + 1,
        "population": pd.Categorical.from_codes(assigned.label, results.memory.ids),
        "probability": assigned.probability,
        "phenotype": pd.Categorical.from_codes(found.label, phenotypes),
    }
    for name, probabilities in zip(phenotypes, found.probabilities.T, strict=True):
        while name in columns:
            name = f"phenotype {name}"
        columns[name] = probabilities
    return pd.DataFrame(columns)


def write_cells(cells: pd.DataFrame, rows: np.ndarray, total: int, path: Path) -> None:
    """Write the fitted events at their `rows` among the input's `total`; the rest stay empty."""
    table = cells.drop(columns="event").astype({"component": "Int16"}).set_axis(rows)
    table = table.reindex(np.arange(total)).round(4).rename_axis("event")
    for name in ("population", "phenotype"):
        table[name] = table[name].cat.rename_categories(spreadsheet_safe)
    # The header holds no date, so that equal results give equal bytes.
    with (
        atomic(path) as partial,
        partial.open("wb") as target,
        gzip.GzipFile("", "wb", 3, target, mtime=0) as packed,
    ):
        table.rename(columns=spreadsheet_safe).to_csv(packed, mode="wb", lineterminator="\n")
