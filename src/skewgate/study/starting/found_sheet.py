"""A table that lies among the files and lists them, read as a sample sheet."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from skewgate.errors import SkewgateError
from skewgate.events.names import marker_key
from skewgate.events.text import read_rows
from skewgate.study.findings import listed
from skewgate.study.layout import locate
from skewgate.study.sheet import OPTIONAL, REQUIRED

DATA_FILE = re.compile(r"(.+)\.(?:fcs|lmd|xlsx|(?:csv|tsv|txt)(?:\.gz)?)", re.IGNORECASE)
Columns = dict[str, list[str]]

_LARGEST_BYTES = 2**20
_NUMBER = "(?:id|no|nr|num|number|name|code)?"
_ROLES = {
    "patient": f"(?:patient|donor|subject|participant|individual|mouse|animal){_NUMBER}|pt?id"
    "|u?subjid",
    "time": f"(?:time(?:point)?|visit|day|week){_NUMBER}",
}
_HEADERS = (*REQUIRED, "file_name", "sample_id", "patient_id", "condition", "group", "donor")


class FoundSheet(NamedTuple):
    """`columns` are the table's own, but for the one that names the `files`."""

    path: Path
    files: list[Path]
    columns: Columns
    unknown: list[str]  # names in it that fit no file
    is_ready: bool  # a study can name it as it is


def find_sheet(tables: Iterable[Path], files: Collection[Path], data: Path) -> FoundSheet | None:
    """The table that lists most of the files; of two that list as many, one that is ready."""
    names: dict[str, set[Path]] = defaultdict(set)
    for file in files:
        for name in (file.name, file.relative_to(data).as_posix(), os.path.realpath(file)):
            for form in (name, DATA_FILE.sub(r"\1", name)):
                names[form.casefold()].add(file)
    sheets = []
    for table in tables:
        with suppress(SkewgateError, OSError):
            if table.stat().st_size <= _LARGEST_BYTES and (sheet := _read(table, names)):
                sheets.append(sheet)
    return max(sheets, key=lambda s: (len({*s.files}), s.is_ready, len(s.columns)), default=None)


def passed_over(tables: Iterable[Path]) -> list[str]:
    """Why none of these is the sheet."""
    said, readable = [], []
    for table in tables:
        try:
            if table.stat().st_size <= _LARGEST_BYTES:
                read_rows(table, _HEADERS)
            readable.append(table.name)
        except (SkewgateError, OSError) as error:
            said.append(f"A table that may be your sheet could not be read. {error}")
    if readable:
        said.append(f"No column of {listed(readable, 3)} was found to list the files.")
    return said


def _read(path: Path, names: dict[str, set[Path]]) -> FoundSheet | None:
    table = read_rows(path, _HEADERS)
    own = [name.lower() if name.lower() in REQUIRED + OPTIONAL else name for name in table.header]
    columns = {name: [row[at] for row in table.rows] for at, name in enumerate(own) if name}

    def file_of(typed: str) -> Path | None:
        typed = typed.replace("\\", "/").replace("\0", "")
        forms = (os.path.realpath(locate(typed, path)), typed, typed.rpartition("/")[2])
        found: set[Path] = next(filter(None, (names.get(x.casefold()) for x in forms)), set())
        return next(iter(found)) if len(found) == 1 else None

    found = {name: {cell: file_of(cell) for cell in set(cells)} for name, cells in columns.items()}

    def merit(name: str) -> tuple[int, bool]:
        return len(set(found[name].values()) - {None}), "file" in name.lower()

    key = max(found, key=merit, default="")
    files = [found[key][cell] for cell in columns.get(key, [])]
    kept = [at for at, file in enumerate(files) if file]
    if len(columns) < 2 or not kept or (2 * len(kept) < len(files) and "file" not in key.lower()):
        return None
    unknown = [cell for cell, file in zip(columns[key], files, strict=True) if cell and not file]
    is_ready = (
        key == "file"
        and {*REQUIRED} <= {*columns}
        and all(locate(cell, path).is_file() for cell in columns[key])
    )
    is_id = "file" not in key.lower()  # as where files are named for their patients
    rest = {n: [cells[at] for at in kept] for n, cells in columns.items() if n != key or is_id}
    rest.pop("file", None)
    return FoundSheet(path, list(filter(None, files)), _with_roles(rest), unknown, is_ready)


def _with_roles(columns: Columns) -> Columns:
    """With the usual names of the patient's and the visit's columns made ours."""
    for role, pattern in _ROLES.items():
        fitting = [name for name in columns if re.fullmatch(pattern, marker_key(name))]
        if role not in columns and (filled := [name for name in fitting if all(columns[name])]):
            columns = {role if name == filled[0] else name: own for name, own in columns.items()}
    return columns
