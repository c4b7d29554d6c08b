"""Reading back what earlier steps have written."""

import csv
import json
from collections.abc import Iterator
from pathlib import Path

from skewgate.errors import SkewgateError
from skewgate.events.settings import SampleSettings
from skewgate.storage.netcdf import read_dataset
from skewgate.storage.text import spreadsheet_safe


def read_settings(events: Path) -> SampleSettings:
    """Those under which an events.nc was prepared."""
    stored = read_dataset(events, "events", without=("expression", "unclustered"))
    return SampleSettings(**json.loads(stored.attrs["settings"]))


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
