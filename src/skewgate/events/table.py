"""Tables with one row for each event: CSV, TSV or xlsx, plain or gzipped."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from skewgate.errors import SkewgateError
from skewgate.events.channels import Channel
from skewgate.events.keyword_block import as_keywords, keyword_rows, labels_by_channel
from skewgate.events.limits import MAX_EVENTS, check_size
from skewgate.events.names import is_bookkeeping
from skewgate.events.numbers import MISSING, find_notation, is_number
from skewgate.events.rows import Row, Rows, is_blank
from skewgate.events.text import has_row_names, trim

TEXT, EMPTY = "holds text", "is empty"
ROW_NUMBERS, LABELS = "looks like row numbers", "has few distinct values, as labels do"

_HEAD_EVENTS = 250
_HEAD_ROWS = 10_000  # room for an export's block of keywords
_HEAD_CELLS = 1_000_000
_BLOCK_CELLS = 50_000
_MOST_LABELS = 32
_WATCHED_EVENTS = 5000  # `along` takes fewer of the events the further they lie beyond these


class EventTable:
    """Opening a table reads only its first rows, which settle what each column is."""

    rows: NDArray[np.int64] | None = None  # the events that `read` gives, if not all

    def __init__(self, path: Path) -> None:
        self.path = path
        self.keywords: dict[str, str] = {}
        source = Rows(path, spaces=True)
        head, self.estimated = _head(source)
        self._delimiter = source.delimiter
        self.warnings = source.warnings
        if not head:
            raise SkewgateError(f"{path}: is empty. Export the events again.")
        numeric = _numeric_columns(head)
        block = keyword_rows(head, numeric)
        self.keywords = as_keywords(head[:block])
        headers, body = self._split_header(head[block:], numeric)
        self._header_end = headers[-1][0]
        self.events = len(body)
        if self.estimated:
            self.events = source.estimate_count(len(head)) - (len(head) - len(body))
        if self.events > MAX_EVENTS:
            check_size(path, source.count_lines(2 * MAX_EVENTS) - self._header_end, 0)

        labels = labels_by_channel(self.keywords)
        names = [(name, label or labels.get(name, "")) for name, label in _names(headers, body)]
        self._width = len(names)
        measured = [c for c in numeric if c < len(names) and not is_bookkeeping(names[c][0])]
        self.notation = find_notation(path, source.delimiter, body, measured)
        padded = [cells + [""] * (self._width - len(cells)) for _, cells in body]
        columns = list(zip(*padded, strict=False)) or [()] * self._width
        parsed = [self.notation.parse_column(cells) for cells in columns[: self._width]]
        self.preview = np.array([values for values, _ in parsed]).T  # the first events × columns
        self._along: dict[int, list[str]] = {}
        reasons = [_why_unmeasured(*column) for column in parsed]
        if "" not in reasons:  # few levels everywhere are a coarse instrument's, not labels
            reasons = ["" if reason == LABELS else reason for reason in reasons]
        self.channels = [
            Channel(index, name, marker, unmeasured=reason)
            for index, ((name, marker), reason) in enumerate(zip(names, reasons, strict=True))
        ]
        # A row may leave out cells of text at its end. Leaving out numbers could shift a column.
        self._shortest = 1 + max(
            (c.index for c in self.channels if c.unmeasured not in (TEXT, EMPTY)), default=0
        )
        for row in body:
            self._fit(row)

    def read(
        self, channels: Sequence[Channel], labels: Channel | None = None, strict: bool = True
    ) -> tuple[NDArray[np.float64], list[str] | None]:
        """The numbers in `channels`, with NaN where one is missing, and the text in `labels`."""
        blocks = [np.empty((0, len(channels)))]
        texts: list[str] = []
        distinct: dict[str, str] = {}
        count = 0
        watched = (c for c in self.channels if c.unmeasured or is_bookkeeping(c.name))
        self._along = {channel.index: [] for channel in watched}
        for rows in self._blocks():
            count += len(rows)
            check_size(self.path, count, self._width)
            columns = list(zip(*map(self._fit, rows), strict=True))
            for index, seen in self._along.items():
                seen.extend(columns[index][:: 1 + count // _WATCHED_EVENTS])
            blocks.append(np.empty((len(rows), len(channels))))
            for position, channel in enumerate(channels):
                cells = columns[channel.index]
                blocks[-1][:, position], strangers = self.notation.parse_column(cells)
                if strangers and strict:
                    raise SkewgateError(
                        f"{self.path}, line {rows[strangers[0]][0]}: "
                        f"{cells[strangers[0]][:40]!r} in the column {channel} is not a number "
                        f"with the decimal mark {self.notation.mark!r}. Mend or empty that cell, "
                        "or leave the column out of `markers`."
                    )
            if labels:
                texts.extend(distinct.setdefault(cell, cell) for cell in columns[labels.index])
        return np.concatenate(blocks), texts if labels else None

    def along(self, channel: Channel) -> np.ndarray:
        """Some of the values that the last `read` met in a column that is no measurement."""
        cells = self._along.get(channel.index, [])
        if channel.unmeasured == TEXT:
            return np.array(list(map(str.strip, cells)), object)
        return self.notation.parse_column(cells)[0]

    def _blocks(self) -> Iterator[list[Row]]:
        source = Rows(self.path, spaces=True)
        rows = (row for row in source if row[0] > self._header_end and not is_blank(row[1]))
        if self.rows is not None:
            wanted = np.bincount(self.rows).tolist()
            rows = (row for is_wanted, row in zip(wanted, rows, strict=False) if is_wanted)
        while block := list(islice(rows, max(_BLOCK_CELLS // self._width, 1))):
            yield block
        self.warnings = source.warnings

    def _fit(self, row: Row) -> list[str]:
        line, cells = row
        if len(cells) == self._width:
            return cells
        too_short = len(cells) < self._shortest and self._delimiter
        if too_short or not is_blank(cells[self._width :]):
            raise SkewgateError(
                f"{self.path}, line {line}: has {len(cells)} cells, and the header has "
                f"{self._width}. Mend or remove that line; if it is the last, the file may be "
                "truncated."
            )
        return (cells + [""] * self._width)[: self._width]

    def _split_header(self, head: list[Row], numeric: list[int]) -> tuple[list[Row], list[Row]]:
        """The one or two rows of names, and the events. Title rows come before both."""
        if not numeric:
            if len(head) > 1:
                raise SkewgateError(
                    f"{self.path}: has no columns of numbers. Give an FCS file, or a table with "
                    "a header row and one row for each event."
                )
            return head, []

        def cells_at_numbers(row: Row) -> list[str]:
            return [trim(row[1][column]) for column in numeric if column < len(row[1])]

        def is_event(row: Row) -> bool:
            cells = filter(None, cells_at_numbers(row))
            return 2 * sum(c.lower() in MISSING or is_number(c) for c in cells) > len(numeric)

        def is_names(row: Row) -> bool:
            names = set(cells_at_numbers(row)) - {""}
            return 2 * len(names) > len(numeric) or len(names) >= max(len(numeric) - 1, 1)

        first = next((i for i, row in enumerate(head) if is_event(row)), len(head))
        named = [row for row in head[:first] if is_names(row)]
        wordy = [row for row in named if not any(map(is_number, cells_at_numbers(row)))]
        headers = wordy[-2:] or named[:1] or head[:first][-1:]
        if not headers:
            raise SkewgateError(
                f"{self.path}, line {head[0][0]}: holds numbers where the markers' names should "
                "be. Add a header row that names each column."
            )
        # Two rows are channels over markers only if they are adjacent and alike.
        (upper_line, upper), (lower_line, lower) = headers[0], headers[-1]
        paired = lower_line == upper_line + 1 and len(upper) == len(lower) and len(numeric) > 2
        if not paired or not all(cells_at_numbers(headers[0])):
            headers = headers[-1:]
        return headers, [row for row in head if row[0] > headers[-1][0]]


def _why_unmeasured(values: NDArray[np.float64], strangers: list[int]) -> str:
    numbers = values[~np.isnan(values)]
    if len(strangers) > len(numbers):
        return TEXT
    if not len(numbers):
        return EMPTY if len(values) else ""
    if len(numbers) < 5 or (numbers != np.round(numbers)).any():
        return ""
    if (numbers[1:] > numbers[:-1]).all():
        return ROW_NUMBERS
    return LABELS if len(np.unique(numbers)) <= min(_MOST_LABELS, len(numbers) / 4) else ""


def _head(source: Rows) -> tuple[list[Row], bool]:
    """The first rows that are not blank, and whether more may follow."""
    head, count, wide = [], 0, 0
    with closing(iter(source)) as rows:
        for row in rows:
            if not is_blank(row[1]):
                check_size(source.path, 0, len(row[1]))
                head.append(row)
                count += len(row[1])
                # A keyword and its value fill two cells, unless the value has commas.
                wide += len(row[1]) > 2 and bool(row[1][2]) and not row[1][0].startswith("$")
                if wide > _HEAD_EVENTS or len(head) > _HEAD_ROWS or count > _HEAD_CELLS:
                    return head, True
    return head, False


def _numeric_columns(head: list[Row]) -> list[int]:
    """The columns that mostly hold numbers, judged far from any title."""
    patterns = [[c for c, cell in enumerate(cells) if is_number(cell)] for _, cells in head[-12:]]
    counts = Counter(column for pattern in patterns for column in pattern)
    return sorted(column for column, count in counts.items() if 2 * count > max(counts.values()))


def _names(headers: list[Row], body: list[Row]) -> list[tuple[str, str]]:
    """Each column's channel and marker. FlowJo writes them as `channel :: marker`."""
    cells = [list(map(trim, row)) for _, row in headers]
    if len(cells) == 2:
        names = list(zip(*cells, strict=True))
    else:
        names = [(trim(a), trim(b)) for a, _, b in (cell.partition("::") for cell in cells[0])]
    return [("", ""), *names] if has_row_names(names, [row for _, row in body]) else names
