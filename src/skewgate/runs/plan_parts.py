"""A plan in parts, one for each sample, each patient and the study, so that a job reads its own."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import quote

from skewgate.storage.files import atomic

STUDY = "study"
CONTENTS = "contents"
Part = dict[str, Any]


def split(plan: dict[str, Any]) -> dict[str, Part]:
    """The parts by key: a sample's or a patient's folder, STUDY, and CONTENTS to list them."""
    samples, patients = plan["samples"], plan["patients"]
    contents = {"samples": list(samples), "patients": list(patients)}
    contents |= {name: plan[name] for name in ("exports", "group_sizes")}
    return samples | patients | {STUDY: {"name": "", "jobs": plan["jobs"]}, CONTENTS: contents}


def store(parts: dict[str, Part], path: Path) -> None:
    """Write the parts as one indexed file."""
    with atomic(path) as partial:
        try:
            with closing(_connect(partial, "nolock=1")) as database, database:
                database.execute("PRAGMA journal_mode = OFF")
                database.execute("CREATE TABLE parts (key TEXT PRIMARY KEY, json TEXT)")
                rows = ((key, json.dumps(part)) for key, part in parts.items())
                database.executemany("INSERT INTO parts VALUES (?, ?)", rows)
        except sqlite3.Error as error:
            raise OSError(str(error)) from None


class StoredParts(dict[str, Part]):
    """The parts of a stored plan, each read when it is first asked for."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def __missing__(self, key: str) -> Part:
        with closing(_connect(self._path, "mode=ro&immutable=1")) as database:
            row = database.execute("SELECT json FROM parts WHERE key = ?", (key,)).fetchone()
        if row is None:
            raise KeyError(key)
        return self.setdefault(key, json.loads(row[0]))


def _connect(path: Path, options: str) -> sqlite3.Connection:
    # Both callers turn SQLite's locks off: they fail on NFS, and the file appears by renaming.
    return sqlite3.connect(f"file:{quote(bytes(path))}?{options}", uri=True)
