"""Reading the study's own tables back."""

import csv
from collections.abc import Iterator
from pathlib import Path

from skewgate.errors import SkewgateError
from skewgate.storage.text import spreadsheet_safe


def read_rows(path: Path) -> Iterator[dict[str, str]]:
    """Each row by column, without the apostrophes that guard text from a spreadsheet."""
    try:
        with path.open(encoding="utf-8", newline="") as table:
            rows = csv.reader(table, delimiter="\t")
            header = list(map(_unguarded, next(rows)))
            for row in rows:
                yield dict(zip(header, map(_unguarded, row), strict=True))
    except (OSError, ValueError, StopIteration, csv.Error):
        raise SkewgateError(f"{path}: damaged. Delete it and run again to make it anew.") from None


def _unguarded(text: str) -> str:
    return text[1:] if text[:1] == "'" and spreadsheet_safe(text[1:]) == text else text
