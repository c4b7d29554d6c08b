"""Checksums of the user's files, remembered so that each file is read once."""

import json
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from skewgate.errors import SkewgateError
from skewgate.storage.files import atomic, checksum


def checksums(files: Iterable[Path], memory: Path) -> dict[Path, str]:
    """Each file's SHA-256, or an empty text for one that cannot be read."""
    try:
        known = json.loads(memory.read_bytes())
    except (OSError, ValueError):
        known = {}

    def look_up(path: Path) -> tuple[str, str]:
        try:
            status = path.stat()
            # The change time betrays a replacement that kept the size and the modification time.
            key = f"{path}:{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"
            return key, known.get(key) or checksum(path)
        except OSError:
            return str(path), ""

    paths = list(dict.fromkeys(files))
    with ThreadPoolExecutor(max_workers=4) as pool:
        found = list(pool.map(look_up, paths))
    if dict(found) != known:
        # Forgetting costs only time, as when a dry run writes beside a live one.
        with suppress(SkewgateError), atomic(memory) as partial:
            partial.write_text(json.dumps(dict(found)))
    return {path: digest for path, (_, digest) in zip(paths, found, strict=True)}
