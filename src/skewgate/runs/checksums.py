"""Checksums of files, remembered so that each is read once."""

import hashlib
import json
import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from skewgate.errors import SkewgateError
from skewgate.storage.files import atomic, checksum


def signature(path: Path) -> str:
    """What changes when a file, or the link to it, is rewritten or replaced. Empty if it is gone.

    The change time betrays a replacement that kept the size and the modification time.
    """
    try:
        status, link = path.stat(), path.lstat()
    except OSError:
        return ""
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}:{link.st_ctime_ns}"


class Checksums:
    """The SHA-256 of files and folders, or an empty text for one that cannot be read."""

    def __init__(self, memory: Path) -> None:
        self._memory = memory
        try:
            self._known = dict(json.loads(memory.read_bytes()))
        except (OSError, ValueError, TypeError):
            self._known = {}
        self._used: dict[str, list[str]] = {}

    def of(self, path: Path) -> str:
        """A folder's covers its files' names and contents, but for hidden ones."""
        if os.path.isdir(path):
            files = (file for file in sorted(path.rglob("[!.]*")) if file.is_file())
            listing = [[str(file.relative_to(path)), self.of(file)] for file in files]
            return hashlib.sha256(json.dumps(listing).encode()).hexdigest()
        if not (now := signature(path)):
            return ""
        seen, digest = self._used.get(str(path)) or self._known.get(str(path), ("", ""))
        try:
            self._used[str(path)] = [now, digest := digest if seen == now else checksum(path)]
        except OSError:
            return ""
        return digest

    def of_each(self, files: Iterable[Path]) -> dict[Path, str]:
        """Several at once, since reading and hashing leave Python's lock free."""
        paths = list(dict.fromkeys(files))
        with ThreadPoolExecutor(max_workers=4) as pool:
            return dict(zip(paths, pool.map(self.of, paths), strict=True))

    def signature_of(self, path: Path) -> str:
        """The file's signature just before it was read for its checksum."""
        return self._used.get(str(path), [""])[0]

    def save(self) -> None:
        """Forgetting costs only time, as in a read-only folder."""
        now = {path: seen for path, seen in self._known.items() if os.path.isfile(path)}
        if (now := now | self._used) != self._known:
            self._known = now
            with suppress(SkewgateError), atomic(self._memory) as partial:
                partial.write_text(json.dumps(now))


def checksums(files: Iterable[Path], memory: Path) -> dict[Path, str]:
    """Each file's SHA-256."""
    known = Checksums(memory)
    found = known.of_each(files)
    known.save()
    return found
