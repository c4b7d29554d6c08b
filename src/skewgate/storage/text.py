"""Text tables that are safe to open in a spreadsheet."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from skewgate.storage.files import atomic

_FORMULA_START = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")
_SIGNED_NUMBER = re.compile(r"[+-](\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


def spreadsheet_safe(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run. A time such as -6 is left."""
    if _FORMULA_START.match(text) and not _SIGNED_NUMBER.fullmatch(text):
        return f"'{text}"
    return text


def write_tsv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write UTF-8 with six significant digits. None and NaN become empty fields."""
    with atomic(path) as partial, partial.open("w", encoding="utf-8", newline="") as table:
        writer = csv.writer(table, delimiter="\t", lineterminator="\n")
        writer.writerow(map(_field, header))
        writer.writerows(map(_field, row) for row in rows)


def _field(value: Any) -> str:
    if isinstance(value, str):
        return spreadsheet_safe(value)
    if value is None or math.isnan(value):
        return ""
    if hasattr(value, "__index__"):  # Python's and NumPy's integers keep all their digits
        return str(value)
    return f"{value + 0.0:.6g}"  # adding zero turns -0 into 0
