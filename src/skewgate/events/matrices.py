"""Spillover matrices, from a file's keywords or from a matrix file."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from skewgate.errors import SkewgateError
from skewgate.events.coulter import FIRST_SETS_MATRIX
from skewgate.events.fcs_text import number
from skewgate.events.names import isotope, marker_key
from skewgate.events.numbers import is_number
from skewgate.events.text import read_rows

KEYWORDS = ("$SPILLOVER", "SPILL", "$SPILL", "SPILLOVER", "$COMP")


@dataclass(frozen=True)
class Spillover:
    """Row i holds the shares of dye i's signal that each channel sees."""

    names: list[str]
    matrix: NDArray[np.float64]
    origin: str  # for messages

    @property
    def is_identity(self) -> bool:
        """Whether nothing spills."""
        return np.array_equal(self.matrix, np.eye(len(self.names)))


def own_spillover(keywords: Mapping[str, str]) -> Spillover | None:
    """The first complete matrix among a file's keywords, unless only a later one has spillover."""
    found = []
    for keyword in (*KEYWORDS, FIRST_SETS_MATRIX):
        first, *cells = (cell.strip() for cell in keywords.get(keyword, "").rstrip(", ").split(","))
        size = int(number(first) or 0)
        names, shares = cells[:size], [number(cell) for cell in cells[size:]]
        if size > 0 and shares and len(shares) % size == 0 and None not in shares:
            rows = np.array(shares, dtype=np.float64).reshape(-1, size)
            if (matrix := _square(names, rows)) is not None:
                found.append(Spillover(names, matrix, f"its {keyword} matrix"))
    inherited = found and found[0].is_identity and FIRST_SETS_MATRIX in keywords
    return found[-1 if inherited else 0] if found else None


def read_matrix_file(path: Path) -> Spillover:
    """A table under a header of channel names. The rows may be named too."""
    table = read_rows(path)
    columns = [[row[position] for row in table.rows] for position in range(len(table.header))]
    numeric = [
        position
        for position, (name, cells) in enumerate(zip(table.header, columns, strict=True))
        if name and any(is_number(cell.removesuffix("%")) for cell in cells)
    ]
    header = [_channel_part(table.header[position]) for position in numeric]
    rows = [[row[position] for position in numeric] for row in table.rows]
    keys = list(map(marker_key, header))
    for cells in columns:
        row_keys = [marker_key(_channel_part(cell)) for cell in cells]
        if sorted(row_keys) == sorted(keys):
            rows = [rows[row_keys.index(key)] for key in keys]
            break
    misshapen = SkewgateError(
        f"{path}: has {len(header)} named columns of numbers, and {len(rows)} rows. "
        "A spillover matrix needs a header of channel names, and one row for each of them; in "
        "mass cytometry, one for each metal in use. Unmix spectral files before giving them."
    )
    if not rows or all(map(is_number, header)):
        raise misshapen
    is_mass = all(map(isotope, header))
    for position, row in enumerate(rows):
        row[:] = [cell or "0" * is_mass for cell in row]  # their makers leave the zeros out
        for cell in row:
            if number(cell.removesuffix("%")) is None:
                is_square = len(rows) == len(header)
                place = f"{header[position]}'s row" if is_square else f"row {position + 1}"
                raise SkewgateError(f"{path}: {cell!r}, in {place}, is not a number. Mend it.")
    matrix = _square(header, np.array([[number(c.removesuffix("%")) for c in row] for row in rows]))
    if matrix is None:
        raise misshapen
    off_diagonal = matrix - np.diag(matrix.diagonal())
    if not np.allclose(matrix.diagonal(), 1, atol=1e-6) or off_diagonal.sum() < -0.01:
        raise SkewgateError(
            f"{path}: is not a spillover matrix, which has 1 (or 100) all along its diagonal and "
            "mostly positive values beside it. Give the spillover matrix, not its inverse, with "
            "the rows in the order of the columns."
        )
    return Spillover(header, matrix, f"the matrix in {path}")


def _square(names: list[str], rows: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """In shares. A mass matrix has rows for the metals in use alone: other masses spill nothing."""
    is_mass = all(map(isotope, names))
    if len(rows) == len(names) and not (is_mass and np.ptp(rows.diagonal()) > 1e-6):
        return rows / 100 if np.allclose(rows.diagonal(), 100) else rows
    if not is_mass:
        return None
    rows = rows / 100 if np.isclose(rows.max(), 100) else rows
    # A metal's own channel sees all of it. One that has no column here was not measured.
    rows = rows[np.isclose(rows.max(axis=1), 1)]
    own = rows.argmax(axis=1)
    if not 0 < len(own) == len(set(own)):
        return None
    matrix = np.eye(len(names))
    matrix[own] = rows
    return matrix


def _channel_part(cell: str) -> str:
    return cell.lstrip("# ").partition("::")[0].strip()
