"""Download the public data of the tutorials, the tests and the benchmarks.

    python scripts/download_data.py data lung ics gbm

Each set becomes a folder with its files and a sample sheet. public_files.tsv pins every source
file by its commit and its checksum, and public_sets.py converts them.
"""

import argparse
import csv
import hashlib
import http.client
import sys
import tempfile
import urllib.request
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from public_sets import SETS

from skewgate import SkewgateError

GITHUB = "https://raw.githubusercontent.com"
FILES = Path(__file__).with_name("public_files.tsv")


class Source(NamedTuple):
    set: str
    name: str  # by which the set's conversion knows the file
    address: str  # owner/repository/commit/path
    sha256: str


def read_sources(table: Path) -> list[Source]:
    with table.open(encoding="utf-8", newline="") as rows:
        return [Source(**row) for row in csv.DictReader(rows, delimiter="\t")]


def download(source: Source, server: str, folder: Path) -> Path:
    url = f"{server.rstrip('/')}/{quote(source.address)}"
    try:
        with urllib.request.urlopen(url, timeout=60) as answer:
            contents = answer.read()
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise SkewgateError(
            f"{url} could not be read ({error}). Try again, or name a mirror with --server."
        ) from None
    if hashlib.sha256(contents).hexdigest() != source.sha256:
        raise SkewgateError(
            f"{url} is not the expected file: its checksum differs. "
            "Try again, or name a mirror with --server."
        )
    (folder / source.name).write_bytes(contents)
    return folder / source.name


def build(name: str, sources: Sequence[Source], server: str, folder: Path) -> None:
    """Make the set out of sight, so that a folder of its name is always whole."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".{name}-", dir=folder) as scratch:
        downloads, made = Path(scratch, "downloads"), Path(scratch, name)
        downloads.mkdir()
        made.mkdir()
        files = [download(source, server, downloads) for source in sources if source.set == name]
        SETS[name].convert(files, made)
        made.rename(folder / name)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description="Download public cytometry data.")
    parser.add_argument("folder", type=Path, help="gets a subfolder for each set")
    parser.add_argument("sets", nargs="*", help=f"any of {', '.join(SETS)} (default: all)")
    parser.add_argument("--server", default=GITHUB, help=f"a mirror of {GITHUB}")
    options = parser.parse_intermixed_args(arguments)
    if unknown := [name for name in options.sets if name not in SETS]:
        parser.error(f"there is no set `{unknown[0]}`. Choose from {', '.join(SETS)}.")
    if options.folder.name in SETS and not options.sets:
        parser.error(f"name a folder first, as in: data {options.folder.name}")
    sources = read_sources(FILES)
    failed = []
    for name in options.sets or SETS:
        target = options.folder / name
        if target.exists():
            print(f"{target} is there already, and is left as it is.")
            continue
        print(f"Downloading {name} ({SETS[name].credit})", flush=True)
        try:
            build(name, sources, options.server, options.folder)
        except (SkewgateError, OSError) as error:
            print(f"  {name} was not made: {error}", file=sys.stderr)
            failed.append(name)
        else:
            print(f"  Wrote {target}. {SETS[name].difference}".rstrip())
    if failed:
        print(f"Not made: {', '.join(failed)}.", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
