"""Numbers as tables spell them: decimal commas, grouped thousands and missing values."""

import contextlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from skewgate.errors import SkewgateError
from skewgate.events.rows import Row

MISSING = {"", "na", "n/a", "nan", "<na>", "null", "none", "#n/a", "#num!", "#div/0!"}
_SPACES = str.maketrans({"−": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": " ", "'": " "})
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:[{} ]\d{{3}})+(?:[{}]\d*)?"
_OTHER = {".": ",", ",": "."}


@dataclass(frozen=True)
class Notation:
    """A file's decimal mark, and whether the other mark is known to group thousands."""

    mark: str = "."
    grouped: bool = True

    def parse(self, cell: str) -> float | None:
        """The cell's number; NaN if it is missing, and None if it is something else."""
        text = cell.translate(_SPACES).strip()
        if text.lower() in MISSING:
            return math.nan
        other = _OTHER[self.mark]
        if re.fullmatch(_GROUPED.format(other * self.grouped, self.mark), text):
            text = text.replace(other, "").replace(" ", "")
        if other in text or "_" in text:
            return None
        try:
            return float(text.replace(",", "."))
        except ValueError:
            return None

    def parse_column(self, cells: Sequence[str]) -> tuple[NDArray[np.float64], list[int]]:
        """The numbers, and the positions of the cells that are neither numbers nor missing."""
        joined = "\0".join(cells)
        if _OTHER[self.mark] not in joined and "_" not in joined:
            plain = joined.replace(",", ".").split("\0") if self.mark == "," and cells else cells
            with contextlib.suppress(ValueError):
                return np.array(plain, dtype=np.float64), []
        known = {cell: self.parse(cell) for cell in set(cells)}
        parsed = [known[cell] for cell in cells]
        return np.array(parsed, dtype=np.float64), [i for i, v in enumerate(parsed) if v is None]


def is_number(cell: str) -> bool:
    """Whether the cell is a number in some notation."""
    try:
        float(cell)
    except ValueError:
        values = (Notation(mark).parse(cell) for mark in _OTHER)
        return any(value is not None and not math.isnan(value) for value in values)
    return "_" not in cell


def find_notation(path: Path, delimiter: str, rows: Sequence[Row], columns: list[int]) -> Notation:
    """The notation that these rows prove, or else the one usual with their delimiter."""
    usual = "," if delimiter == ";" else "."
    doubtful: dict[int, tuple[int, str]] = {}
    plain = set()
    for line, cells in rows:
        for column in columns:
            cell = cells[column] if column < len(cells) else ""
            if "." not in cell and "," not in cell:
                plain.add(column)
                continue
            possible = [mark for mark in _OTHER if Notation(mark).parse(cell) is not None]
            if len(possible) == 1:
                return Notation(possible[0])
            if possible and _OTHER[usual] in cell:
                doubtful.setdefault(column, (line, cell))
    # A point in every cell of its columns is a fixed number of decimals.
    if doubtful and usual == "," and not plain & doubtful.keys():
        return Notation(".", grouped=False)
    for line, cell in doubtful.values():
        raise SkewgateError(
            f"{path}, line {line}: {cell.strip()!r} could have decimals or thousands. "
            "Save the table with decimal points, commas between columns and no thousands separator."
        )
    return Notation(usual, grouped=False)
