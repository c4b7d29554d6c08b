"""cells.csv.gz: one row for every event of the input."""

import gzip
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from skewgate.errors import SkewgateError
from skewgate.storage.files import atomic
from skewgate.storage.text import spreadsheet_safe

if TYPE_CHECKING:  # it loads numba, which reading and writing do not need
    from skewgate.gating.pipeline import StepResults


def cells_table(results: "StepResults", phenotypes: list[str]) -> pd.DataFrame:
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
    table = cells.drop(columns="event").set_axis(rows)
    table = table.astype({name: "Int16" for name in table.select_dtypes("integer")})
    table = table.reindex(np.arange(total)).round(4).rename_axis("event")
    for name in table.select_dtypes("category"):
        table[name] = table[name].cat.rename_categories(spreadsheet_safe)
    # The header holds no date, so that equal results give equal bytes.
    with (
        atomic(path) as partial,
        partial.open("wb") as target,
        gzip.GzipFile("", "wb", 3, target, mtime=0) as packed,
    ):
        table.rename(columns=spreadsheet_safe).to_csv(packed, mode="wb", lineterminator="\n")


def read_cells(path: Path, labels: list[str], others: bool = False) -> pd.DataFrame:
    """The columns of `labels`, as categories; with `others`, all the rest too."""
    try:
        kinds, columns = dict.fromkeys(labels, "category"), None if others else labels
        return pd.read_csv(
            path, usecols=columns, dtype=kinds, keep_default_na=False, na_values=[""]
        )
    except (OSError, EOFError, ValueError):
        raise SkewgateError(f"{path}: damaged. Delete it and run again to make it anew.") from None


def read_phenotype(path: Path, place: int) -> np.ndarray:
    """Whether each event is in the phenotype at this place among the study's, parents first."""
    return read_cells(path, [], others=True).iloc[:, 5 + place].to_numpy() >= 0.5
