"""The rows of a delimited text file or a workbook, whatever its encoding and delimiter."""

import codecs
import csv
import datetime
import gzip
import io
import re
import warnings
import zlib
from collections import Counter
from collections.abc import Collection, Generator, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

from skewgate.errors import SkewgateError
from skewgate.events.limits import MAX_HEADER_BYTES
from skewgate.events.names import marker_key

Row = tuple[int, list[str]]  # the line on which it starts, from 1, and its cells

_DELIMITERS = "\t;,|"  # a tie goes to the earlier: decimal commas look like delimiters
_UNDECODED = re.compile("[\udc80-\udcff]+")
_ONE_COLUMN = "\x1f"
_SNIFFED_LINES = 250
_MOST_MERGED_ROWS = 20_000  # a longer worksheet is a table of events
_SAVE_AS = "Save it as CSV UTF-8 or as .xlsx."


@contextmanager
def opened(path: Path) -> Iterator[io.BufferedReader]:
    """A file's bytes, with the failures of opening and unpacking it put in our words."""
    try:
        if not path.is_file():
            what = "is a folder, not a file" if path.is_dir() else "no such file"
            raise SkewgateError(f"{path}: {what}. Check the path.")
        with path.open("rb") as file:
            yield file
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise SkewgateError(
            f"{path}: the compressed data is truncated or damaged. Copy the file again."
        ) from None
    except OSError as error:
        raise SkewgateError(
            f"{path}: cannot be read ({error.strerror or error}). Check its permissions."
        ) from None


def is_gzipped(file: IO[bytes]) -> bool:
    """Whether an open file is gzipped. Leaves it at its start."""
    file.seek(0)
    signature = file.read(2)
    file.seek(0)
    return signature == b"\x1f\x8b"


def decode_legacy(raw: bytes, legacy: str = "cp1252") -> str:
    """UTF-8 where the bytes allow it, and otherwise the code page."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode(legacy, errors="replace")


def is_blank(cells: list[str]) -> bool:
    """Whether a row holds nothing."""
    return not "".join(cells).strip()


class Rows:
    """Every row of a file, blank ones too, read as they are asked for.

    `expected` header names help to find the delimiter or the worksheet. `spaces` allows columns
    set apart by spaces. `delimiter` ("" in a workbook) and `warnings` are set while reading.
    """

    def __init__(self, path: Path, expected: Collection[str] = (), spaces: bool = False) -> None:
        self.path = path
        self.delimiter = ""
        self.warnings: list[str] = []
        self._expected = {marker_key(name) for name in expected}
        self._spaces = spaces
        self._sheet_rows = 0
        self._characters = 0
        self._size = 0

    def __iter__(self) -> Generator[Row]:
        with opened(self.path) as file:
            signature = file.read(4)
            self._size = file.seek(0, io.SEEK_END)
            if is_gzipped(file):
                file.seek(max(self._size - 4, 0))
                self._size = int.from_bytes(file.read(4), "little")  # gzip's record of its length
                file.seek(0)
                yield from self._text_rows(gzip.GzipFile(fileobj=file))
            elif signature == b"PK\x03\x04":
                yield from self._workbook_rows(file)
            elif signature == b"\xd0\xcf\x11\xe0":
                raise SkewgateError(f"{self.path}: is an .xls or a locked workbook. {_SAVE_AS}")
            else:
                yield from self._text_rows(file)

    def estimate_count(self, read: int) -> int:
        """About how many rows there are, given that so many have been read."""
        return max(read, self._sheet_rows or round(read * self._size / max(self._characters, 1)))

    def count_lines(self, most: int) -> int:
        """The number of lines, counted quickly and no further than about `most`."""
        count = 0
        with opened(self.path) as file:
            unpacked = gzip.GzipFile(fileobj=file) if is_gzipped(file) else file
            while count <= most and (block := unpacked.read(2**22)):
                count += block.count(b"\n")
        return count

    def count_expected(self, cells: Iterable[str]) -> int:
        """How many of the expected header names a row has."""
        return len(self._expected & set(map(marker_key, cells))) if self._expected else 0

    def _text_rows(self, file: Any) -> Iterator[Row]:
        lines = self._lines(file)
        head = list(islice(lines, _SNIFFED_LINES))
        declared = re.fullmatch(r'"?sep=(.)"?[\s,;]*', head[0]) if head else None
        if declared:
            head[0] = "\n"
        record: list[str] = []

        def recorded() -> Iterator[str]:
            for line in chain(head, lines):
                record.append(line)
                yield line

        number = 1
        try:
            self.delimiter = declared[1] if declared else self._sniff(head)
            for cells in _split(recorded(), self.delimiter):
                if len(record) > 1:  # a stray quote would swallow the rows after it
                    list(csv.reader(record, delimiter=self.delimiter, strict=True))
                yield number, cells
                number += len(record)
                record.clear()
        except csv.Error:
            raise SkewgateError(
                f"{self.path}, line {number}: a quotation mark is not closed, or a cell is far too "
                "long. Mend that line."
            ) from None

    def _lines(self, file: Any) -> Iterator[str]:
        file.seek(0)
        encoding = _encoding(file.read(4096))
        file.seek(0)
        errors = "surrogateescape" if encoding == "utf-8" else "replace"
        width = len("a".encode(encoding))
        with io.TextIOWrapper(file, encoding, errors) as text:
            for number, line in enumerate(iter(lambda: text.readline(MAX_HEADER_BYTES), ""), 1):
                if "\0" in line or len(line) == MAX_HEADER_BYTES:
                    raise SkewgateError(
                        f"{self.path}, line {number}: is not text, so the file is damaged or is "
                        "neither FCS nor a table. Export it again as FCS, CSV or .xlsx."
                    )
                self._characters += len(line) * width
                yield line if line.isascii() else self._mend(line, number)

    def _mend(self, line: str, number: int) -> str:
        mended = _UNDECODED.sub(
            lambda run: decode_legacy(run[0].encode(errors="surrogateescape")), line
        )
        if mended != line and not self.warnings:
            word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", mended)
            self.warnings.append(
                f"{self.path.name} is not UTF-8, and was read as Windows-1252: line {number} has "
                f"{word[0] if word else mended!r}. If that is wrong, save it as CSV UTF-8."
            )
        return mended.replace("\ufeff", "")

    def _sniff(self, head: list[str]) -> str:
        lines = [line for line in head if line.strip()]

        text = "".join(lines)

        def merit(delimiter: str) -> tuple[int, int]:
            if delimiter not in text:
                return 0, 0
            try:
                rows = list(_split(lines, delimiter))
            except csv.Error:
                return 0, 0
            split = [cells for cells in rows if len(cells) > 1]
            named = max(map(self.count_expected, split[:50]), default=0)
            if not named and 2 * len(split) < len(rows):
                return 0, 0
            return named, max(Counter(map(len, split)).values(), default=0)

        merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
        best = max(merits, key=merits.__getitem__)
        if any(merits[best]):
            return best
        return " " if self._spaces and any(merit(" ")) else _ONE_COLUMN

    def _workbook_rows(self, file: IO[bytes]) -> Iterator[Row]:
        import openpyxl

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles, which are of no concern here
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheet = self._choose_sheet(book.worksheets)
            rows = ([_cell_text(cell) for cell in cells] for cells in sheet.iter_rows())
            if self._expected and self._sheet_rows <= _MOST_MERGED_ROWS:
                rows = _unmerged(rows, file, sheet.title)
            yield from enumerate(rows, start=1)
        except MemoryError:
            raise
        except Exception:  # zipfile, the XML parser and openpyxl raise many types
            raise SkewgateError(
                f"{self.path}: is a damaged workbook, or another kind of archive. {_SAVE_AS}"
            ) from None

    def _choose_sheet(self, sheets: list[Any]) -> Any:
        """The first with the most expected names; failing that, the first with rows of numbers."""
        filled = []
        for sheet in (sheet for sheet in sheets if sheet.sheet_state == "visible"):
            claimed = sheet.max_row or 0
            sheet.reset_dimensions()  # some programs record too small a size
            head = [list(map(_cell_text, cells)) for cells in islice(sheet.iter_rows(), 50)]
            if not all(map(is_blank, head)):
                numeric = any(re.fullmatch(r"-?[\d.]+", cell) for cell in head[-1])
                merit = max(map(self.count_expected, head)) or 0.5 * numeric
                filled.append((merit, claimed, sheet))
        if not filled:
            return sheets[0]
        best = max(merit for merit, _, _ in filled)
        (self._sheet_rows, sheet), *others = [entry[1:] for entry in filled if entry[0] == best]
        if others:
            self.warnings.append(
                f"{self.path.name} has several worksheets, and only {sheet.title!r} was read. "
                "To read another, move it to the front."
            )
        return sheet


def _unmerged(
    rows: Iterator[list[str]], file: IO[bytes], title: str
) -> Generator[list[str], None, None]:
    """A cell that is merged down several rows holds its value in each, as its reader sees it."""
    import openpyxl

    table = list(rows)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # Only a workbook that is read whole knows its merged cells.
        merged = openpyxl.load_workbook(file, data_only=True)[title].merged_cells.ranges
    for column, first, _, last in (each.bounds for each in merged):
        for cells in (
            table[first:last] if first <= len(table) and column <= len(table[first - 1]) else []
        ):
            cells += [""] * (column - len(cells))
            cells[column - 1] = table[first - 1][column - 1]
    yield from table


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _encoding(start: bytes) -> str:
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if start.startswith(codecs.encode("\ufeff", encoding)):
            return encoding
    # Without a byte-order mark, UTF-16 shows in the zero half of each Latin letter.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _cell_text(cell: Any) -> str:
    """A workbook cell as its author sees it, with dates in ISO form."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool) and value % 1 == 0:
        zeros = re.fullmatch("0+", cell.number_format or "")  # an id such as 001
        return str(int(value)).zfill(len(zeros[0]) if zeros else 0)
    return str(value)
