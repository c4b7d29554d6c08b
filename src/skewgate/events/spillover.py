"""Spillover matrices, from a file's keywords or from a matrix file, and undoing them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from skewgate.errors import SkewgateError
from skewgate.events.channels import Channel, Panel
from skewgate.events.fcs_text import number
from skewgate.events.names import detector, is_scatter, marker_key, uncompensated_name
from skewgate.events.numbers import is_number
from skewgate.events.source import Source
from skewgate.events.text import read_rows

KEYWORDS = ("$SPILLOVER", "SPILL", "$SPILL", "SPILLOVER", "$COMP")
_WORST_CONDITION = 1e8
_CURE = "Give `compensation` a matrix file, or set it to none if the values are compensated."

# For each channel that changes, by index: the weight of each measured channel in its true value.
Compensation = dict[int, dict[int, float]]


@dataclass(frozen=True)
class Spillover:
    """Row i holds the shares of dye i's signal that each channel sees."""

    names: list[str]
    matrix: NDArray[np.float64]
    origin: str  # for messages


def own_spillover(keywords: Mapping[str, str]) -> Spillover | None:
    """The first complete matrix among a file's keywords."""
    for keyword in KEYWORDS:
        first, *cells = (cell.strip() for cell in keywords.get(keyword, "").rstrip(", ").split(","))
        size = int(number(first) or 0)
        if size > 0 and len(cells) == size + size**2:
            shares = [number(cell) for cell in cells[size:]]
            if None not in shares:
                matrix = np.array(shares, dtype=np.float64).reshape(size, size)
                return Spillover(cells[:size], _as_shares(matrix), f"its {keyword} matrix")
    return None


def read_matrix_file(path: Path) -> Spillover:
    """A square table under a header of channel names. The rows may be named too."""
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
    if len(rows) != len(header) or all(map(is_number, header)):
        raise SkewgateError(
            f"{path}: has {len(header)} named columns of numbers, and {len(rows)} rows. "
            "A spillover matrix needs a header of channel names, and one row for each of them."
        )
    for name, row in zip(header, rows, strict=True):
        for cell in row:
            if number(cell.removesuffix("%")) is None:
                raise SkewgateError(f"{path}: {cell!r}, in {name}'s row, is not a number. Mend it.")
    matrix = _as_shares(np.array([[number(c.removesuffix("%")) for c in row] for row in rows]))
    off_diagonal = matrix - np.diag(matrix.diagonal())
    if not np.allclose(matrix.diagonal(), 1, atol=1e-6) or off_diagonal.sum() < -0.01:
        raise SkewgateError(
            f"{path}: is not a spillover matrix, which has 1 (or 100) all along its diagonal and "
            "mostly positive values beside it. Give the spillover matrix, not its inverse, with "
            "the rows in the order of the columns."
        )
    return Spillover(header, matrix, f"the matrix in {path}")


def plan_compensation(
    source: Source, used: Sequence[Channel], setting: str, warnings: list[str]
) -> Compensation:
    """How to compensate the `used` channels under the study's `compensation` setting."""
    if setting == "none":
        return {}
    spillover = (
        own_spillover(source.keywords) if setting == "auto" else read_matrix_file(Path(setting))
    )
    if spillover is None:
        warnings.extend(_unusable_matrix(source))
        return {}
    channels = [_matrix_channel(source, name, setting == "auto") for name in spillover.names]
    if setting != "auto" and any(channel.is_compensated for channel in used):
        raise SkewgateError(
            f"{source.path}: its channels' names say that they are compensated already, and "
            f"{spillover.origin} would do it twice. Set `compensation` to auto or none."
        )
    if np.array_equal(spillover.matrix, np.eye(len(channels))):
        return {}
    if not any(channels):
        listing = Panel(source.path, source.channels).listing()
        raise SkewgateError(
            f"{source.path}: has none of the channels of {spillover.origin} "
            f"({', '.join(spillover.names)}). It has {listing}. {_CURE}"
        )
    compensation = _weights(source, spillover, channels, used)
    if not any(channel.is_compensated for channel in used):
        warnings.extend(_left_out(source, spillover, channels, used))
    return compensation


def compensate(
    weights: Mapping[int, float], measured: Mapping[int, NDArray[np.float64]]
) -> NDArray[np.float64]:
    """One channel's true values. Summing in a fixed order gives the same bits on any machine."""
    total = np.zeros_like(measured[next(iter(weights))])
    with np.errstate(over="ignore", invalid="ignore"):
        for index, weight in weights.items():
            total += weight * measured[index]
    return total


def _weights(
    source: Source, spillover: Spillover, channels: list[Channel | None], used: Sequence[Channel]
) -> Compensation:
    wanted = [(i, c) for i, c in enumerate(channels) if c and c in used and not c.is_compensated]
    if not wanted:
        return {}
    present = [channel for channel in channels if channel]
    with np.errstate(all="ignore"):
        singular = not np.linalg.cond(spillover.matrix) < _WORST_CONDITION
    scaled = (np.abs(spillover.matrix.diagonal() - 1) < 0.9).all()
    if singular or not scaled or len(set(present)) < len(present):
        raise SkewgateError(
            f"{source.path}: {spillover.origin} cannot be inverted, has a diagonal far from 1, or "
            f"lists a channel twice. {_CURE}"
        )
    inverse = np.linalg.inv(spillover.matrix)
    compensation: Compensation = {}
    for column, target in wanted:
        weights = {}
        for row in np.flatnonzero(np.abs(inverse[:, column]) > 1e-12):
            channel = channels[row]
            if channel is None or channel.is_compensated:
                raise SkewgateError(
                    f"{source.path}: {spillover.origin} needs the channel {spillover.names[row]!r} "
                    f"to compensate {target}, and the file lacks its measured values. {_CURE}"
                )
            weights[channel.index] = float(inverse[row, column])
        if weights != {target.index: 1.0}:
            compensation[target.index] = weights
    return compensation


def _left_out(
    source: Source, spillover: Spillover, channels: list[Channel | None], used: Sequence[Channel]
) -> list[str]:
    """Warnings of markers that the matrix may have been meant for, but does not name."""
    unmatched = [name for name, c in zip(spillover.names, channels, strict=True) if c is None]
    covered = {detector(channel.name) for channel in channels if channel}
    missed = [
        str(channel)
        for channel in used
        if channel not in channels
        and not is_scatter(channel.name)
        and (unmatched or detector(channel.name) in covered)
    ]
    if not missed:
        return []
    return [
        f"{source.path.name}: {spillover.origin} leaves {', '.join(missed)} uncompensated. "
        f"It names {', '.join(spillover.names)}."
    ]


def _matrix_channel(source: Source, name: str, own: bool) -> Channel | None:
    """The channel that a matrix means; failing that, a compensated copy of it."""
    channels = source.channels
    key = marker_key(name)
    found = [c for c in channels if c.name == name]
    found = found or [c for c in channels if marker_key(c.name) == key]
    found = found or [c for c in channels if marker_key(uncompensated_name(c.name)) == key]
    if not found and own and name.isdecimal() and len(name) < 6:  # Accuri lists channel numbers
        found = [c for c in channels if c.index + 1 == int(name)]
    found = found or Panel(source.path, channels).candidates(name)
    return found[0] if len(found) == 1 else None


def _unusable_matrix(source: Source) -> list[str]:
    for keyword in KEYWORDS:
        cells = source.keywords.get(keyword, "").split(",")
        values = [value for value in map(number, cells[1:]) if value is not None]
        if set(values) - {0.0, 1.0} and keyword != "$COMP":
            raise SkewgateError(f"{source.path}: its {keyword} matrix is damaged. {_CURE}")
        if len(cells) > 1 and (not values or set(values) - {0.0, 1.0}):
            return [
                f"The {keyword} keyword of {source.path.name} lacks its channels or its values, "
                f"so nothing was compensated. {_CURE}"
            ]
    return []


def _as_shares(matrix: NDArray[np.float64]) -> NDArray[np.float64]:
    return matrix / 100 if np.allclose(matrix.diagonal(), 100) else matrix


def _channel_part(cell: str) -> str:
    return cell.lstrip("# ").partition("::")[0].strip()
