"""Small tables, such as the sample sheet, read whole and as text."""

import re
from collections.abc import Collection, Sized
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from skewgate.errors import SkewgateError
from skewgate.events.limits import MAX_SMALL_TABLE_ROWS
from skewgate.events.rows import Rows, is_blank

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")


@dataclass(frozen=True)
class TextTable:
    """Trimmed cells under a header. Every row is as long as the header."""

    header: list[str]  # as typed; "" over a column that has values but no name
    rows: list[list[str]]
    lines: list[int]  # each row's line in the file, from 1
    delimiter: str  # "" for a workbook
    warnings: list[str]


def trim(cell: str) -> str:
    """A cell without stray spaces and invisible marks, and with plain spaces within."""
    return _INVISIBLE.sub("", cell).replace("\u00a0", " ").strip()


def read_rows(path: Path, expected: Collection[str] = ()) -> TextTable:
    """Read a delimited file or a workbook, less its title rows, blank rows and blank columns.

    The header is the first row with the most of the `expected` names. Where no row has any, it
    is the first row that is about as full as the fullest.
    """
    source = Rows(path, expected)
    everything = list(islice(source, MAX_SMALL_TABLE_ROWS + 1))
    if len(everything) > MAX_SMALL_TABLE_ROWS and not is_blank(everything[-1][1]):
        raise SkewgateError(
            f"{path}: has more than {MAX_SMALL_TABLE_ROWS:,} rows. Check that it is the right file."
        )
    trimmed = ((line, list(map(trim, cells))) for line, cells in everything)
    filled = [(line, cells) for line, cells in trimmed if any(cells)]
    if not filled:
        raise SkewgateError(f"{path}: is empty. It needs a header row, and rows under it.")

    start = _header_position(source, [cells for _, cells in filled[:100]])
    header, body = filled[start][1], filled[start + 1 :]
    numbered = all(cells[0] == str(n) for n, (_, cells) in enumerate(body, start=1))
    if numbered and has_row_names(header, [cells for _, cells in body]):
        header = ["", *header]
    for line, cells in body:
        if source.delimiter and any(cells[len(header) :]):
            raise SkewgateError(
                f"{path}, line {line}: has {len(cells)} cells under a header of {len(header)}. "
                f"Name every column, and put quotes around a value that has {source.delimiter!r}."
            )
    width = max(len(cells) for cells in [header, *(cells for _, cells in body)])
    grid = [cells + [""] * (width - len(cells)) for cells in [header, *(row for _, row in body)]]
    used = [column for column in range(width) if any(cells[column] for cells in grid)]
    header, *rows = ([cells[column] for column in used] for cells in grid)
    return TextTable(header, rows, [line for line, _ in body], source.delimiter, source.warnings)


def _header_position(source: Rows, rows: list[list[str]]) -> int:
    named = [source.count_expected(cells) for cells in rows]
    if any(named):
        return named.index(max(named))
    counts = [sum(map(bool, cells)) for cells in rows]
    enough = max(max(counts) - 1, min(max(counts), 2))
    return next(position for position, count in enumerate(counts) if count >= enough)


def has_row_names(header: Sized, rows: list[list[str]]) -> bool:
    """Whether rows start with names that have no place in the header, as R's write.table has it."""
    return (
        all(len(cells) == len(header) + 1 for cells in rows)
        and any(cells[-1].strip() for cells in rows)
        and len({cells[0] for cells in rows}) == len(rows)
        and not any(re.fullmatch(r"-?\d*[.,]\d+|-\d+", cells[0]) for cells in rows)
    )
