"""Manual gates: one label for each event, from a column or from a file of their own."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from skewgate.errors import SkewgateError
from skewgate.events.names import is_bookkeeping, is_labels, marker_key
from skewgate.events.numbers import MISSING
from skewgate.events.rows import Row, Rows, is_blank
from skewgate.events.text import has_row_names, trim

_UNGATED = MISSING | {"-", "ungated", "unlabeled", "unlabelled", "unassigned"}
_USUAL_HEADERS = ("gate", "gates", "label", "labels", "population")
_TITLE_ROWS = 20
_SPARE_ROWS = 100_000


def encode_gates(labels: Sequence[str]) -> tuple[NDArray[np.int32], list[str]]:
    """Each label's position among the sorted names, or -1 if ungated, and those names."""
    cleaned = {label: re.sub(r"^(-?\d+)[.,]0+$", r"\1", trim(label)) for label in set(labels)}
    names = sorted({n for n in cleaned.values() if n.lower() not in _UNGATED}, key=_natural_order)
    positions = {name: position for position, name in enumerate(names)}
    codes = {label: positions.get(name, -1) for label, name in cleaned.items()}
    return np.array([codes[label] for label in labels], dtype=np.int32), names


def read_gates_file(
    path: Path, column: str | None, total: int, warnings: list[str] | None = None
) -> list[str]:
    """The labels of a sample's `total` events. A blank row may be an ungated event."""
    source = Rows(path, [column] if column else _USUAL_HEADERS)
    rows = list(islice(source, 3 * total + _SPARE_ROWS))
    if warnings is not None:
        warnings.extend(source.warnings)
    filled = [row for row in rows if not is_blank(row[1])]
    if not filled:
        raise SkewgateError(f"{path}: is empty. It needs one label for each event.")
    header_line, header = _header(filled, column, total)
    body = [row for row in filled if row[0] > header_line]
    if header and has_row_names(header, [cells for _, cells in body]):
        header = ["", *header]
    position = _label_position(path, header, body, column)
    for line, cells in body:
        if header and source.delimiter and not is_blank(cells[len(header) :]):
            raise SkewgateError(
                f"{path}, line {line}: has more cells than the header. "
                f"Put quotes around a label that has {source.delimiter!r}."
            )
    _check_order(path, header, body, position)
    if len(body) != total:
        body = _with_ungated([row for row in rows if row[0] > header_line], total)
    if len(body) != total:
        raise SkewgateError(
            f"{path}: has {len(body):,} rows of labels, and its sample has {total:,} events. Give "
            "a header, then one row for each event, in order, with NA for an ungated one."
        )
    return [cells[position] if position < len(cells) else "" for _, cells in body]


def _with_ungated(rows: list[Row], total: int) -> list[Row]:
    """The rows, less those blank ones that can only be padding."""
    written = [row for row in rows if row[1]]  # `""` is a cell, and an empty line is not
    if len(written) == total:
        return written
    # With a blank row at both ends, there is no telling which is the surplus one.
    if len(rows) > total and not is_blank(rows[0][1]) and all(is_blank(c) for _, c in rows[total:]):
        return rows[:total]
    return rows


def _header(filled: list[Row], column: str | None, total: int) -> Row:
    """The header; (0, []) if the file starts with a label, which shows by its coming again."""
    counts = Counter(trim(cell) for _, cells in filled for cell in cells)
    for line, cells in filled[:_TITLE_ROWS]:
        for name in map(trim, cells):
            named = is_labels(name) or (column and marker_key(name) == marker_key(column))
            if named and counts[name] == 1:
                return line, list(map(trim, cells))
    line, cells = filled[0]
    first = [trim(cell) for cell in cells if trim(cell)]
    # A header of 0 is what pandas writes over a series without a name.
    if first and counts[first[-1]] > 1 and not (first == ["0"] and len(filled) == total + 1):
        return 0, []
    return line, list(map(trim, cells))


def _label_position(path: Path, header: list[str], body: list[Row], column: str | None) -> int:
    used = sorted(
        {position for _, cells in body for position, cell in enumerate(cells) if cell.strip()}
    )
    named = [(position, name) for position, name in enumerate(header) if name]
    for found in (
        [position for position, name in named if column and marker_key(name) == marker_key(column)],
        [position for position, name in named if is_labels(name)],
        [position for position, name in named if not is_bookkeeping(name)],
        used,
    ):
        if len(found) == 1:
            return found[0]
        if found:
            break
    raise SkewgateError(
        f"{path}: it is not clear which column holds the labels "
        f"({', '.join(name for _, name in named) or 'it has no header'}). Name it in `gates`."
    )


def _check_order(path: Path, header: list[str], body: list[Row], labels: int) -> None:
    """Labels go to events by position, so a file that has been sorted would mislead."""
    for position, name in enumerate(header):
        if position == labels or (name and not is_bookkeeping(name)):
            continue
        cells = [row[position].strip() if position < len(row) else "" for _, row in body]
        if cells and all(cell.isdecimal() and len(cell) < 10 for cell in cells):
            numbers = np.array(list(map(int, cells)))
            if (np.diff(np.sort(numbers)) == 1).all() and (np.diff(numbers) != 1).any():
                raise SkewgateError(
                    f"{path}: the row numbers in column {position + 1} are out of order. "
                    "Sort the rows as the sample's events are, and remove that column."
                )


def _natural_order(name: str) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold()), name
