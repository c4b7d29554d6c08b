"""cells.csv.gz: one row for every event of the input."""

import gzip
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from skewgate.errors import SkewgateError
from skewgate.storage.files import atomic
from skewgate.storage.rounding import in_hundredths_if_many
from skewgate.storage.text import spreadsheet_safe

if TYPE_CHECKING:  # it loads numba, which reading and writing do not need
    from skewgate.gating.pipeline import StepResults

_PART = 100_000


def cells_table(results: "StepResults", phenotypes: list[str]) -> pd.DataFrame:
    """One row for each fitted event. A phenotype named like a column gets a prefix."""
    assigned, found = results.assigned, results.phenotyped.members
    columns = {
        "event": np.arange(len(assigned.label)),
        "component": results.summary.component + 1,
        "population": pd.Categorical.from_codes(assigned.label, results.memory.ids),
        "probability": in_hundredths_if_many(assigned.probability),
        "phenotype": pd.Categorical.from_codes(found.label, phenotypes),
    }
    for name, probabilities in zip(phenotypes, found.probabilities.T, strict=True):
        while name in columns:
            name = f"phenotype {name}"
        columns[name] = probabilities
    return pd.DataFrame(columns)


def write_cells(cells: pd.DataFrame, rows: np.ndarray, total: int, path: Path) -> None:
    """Write the fitted events at their `rows` among the input's `total`; the rest stay empty."""
    names = list(cells.columns.drop("event"))
    spellings = []
    for name in names:
        words, codes = _coded(cells[name])
        everywhere = np.full(total, -1, np.int32)
        everywhere[rows] = codes
        spellings.append((_padded([f",{word}" for word in [*words, ""]]), everywhere))
    # The header holds no date, so that equal results give equal bytes.
    with (
        atomic(path) as partial,
        partial.open("wb") as target,
        gzip.GzipFile("", "wb", 5, target, mtime=0) as packed,
    ):
        packed.write(",".join(map(_quoted, ["event", *names])).encode() + b"\n")
        for start in range(0, total, _PART):
            events = np.arange(start, min(start + _PART, total))
            fields = [words[codes[events]] for words, codes in spellings]
            lines = np.hstack([_digits(events), *fields, np.full((len(events), 1), 10, np.uint8)])
            packed.write(lines[lines > 0].tobytes())


def _coded(column: pd.Series) -> tuple[list[str], np.ndarray]:
    """Its few distinct fields and each row's, or -1: pandas would spell a million rows singly."""
    if column.dtype == "category":
        return list(map(_quoted, column.cat.categories)), column.cat.codes.to_numpy()
    codes, values = pd.factorize(column.round(4))
    return [str(round(value, 4)) for value in values.tolist()], codes


def _quoted(text: str) -> str:
    text = spreadsheet_safe(text)
    return '"{}"'.format(text.replace('"', '""')) if set(text) & set(',"\r\n') else text


def _padded(words: list[str]) -> np.ndarray:
    """Words × bytes, with zeros after each."""
    return np.array([word.encode() for word in words]).view(np.uint8).reshape(len(words), -1)


def _digits(numbers: np.ndarray) -> np.ndarray:
    """Rising numbers × bytes, with zeros before each."""
    powers = 10 ** np.arange(len(str(numbers[-1])))[::-1]
    leading = numbers[:, None] // powers
    return np.where((leading > 0) | (powers == 1), leading % 10 + ord("0"), 0).astype(np.uint8)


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
