"""The HEADER and TEXT segments of an FCS data set."""

import io
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from skewgate.errors import SkewgateError
from skewgate.events.limits import MAX_HEADER_BYTES
from skewgate.events.rows import decode_legacy

HEADER_BYTES = 58
SIGNATURE = re.compile(rb"FCS\d\.\d")
_STANDARD_KEYWORD = re.compile(rb"\$[A-Z][A-Z0-9]+")


def damaged(path: Path, cause: str) -> SkewgateError:
    """The error for an FCS file that contradicts itself."""
    return SkewgateError(f"{path}: {cause}. Copy or export the file again.")


def number(text: str | None) -> float | None:
    """A keyword's finite number, or None. Some instruments write a decimal comma."""
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


@dataclass(frozen=True)
class FcsText:
    """A data set's keywords, in upper case, and where it lies. Spans include both ends."""

    path: Path
    keywords: dict[str, str]
    base: int  # offsets in HEADER and TEXT count from here
    size: int  # bytes from the base to the end of the file
    text_span: tuple[int, int]
    data_span: tuple[int, int]  # according to HEADER

    def count(self, keyword: str, default: int | None = None) -> int:
        """A keyword that must be a whole number, and be there unless it has a default."""
        text = self.keywords.get(keyword, "")
        if not text and default is not None:
            return default
        value = number(text) if "," not in text else None
        if value is None or value < 0 or value % 1:
            found = f"is {text[:40]!r}, not a count" if text else "is missing"
            raise damaged(self.path, f"the keyword {keyword} {found}")
        return int(value)

    def span(self, segment: str) -> tuple[int, int]:
        """Where TEXT says that a segment lies; (0, 0) if it does not say."""
        begin, end = (number(self.keywords.get(f"${edge}{segment}")) for edge in ("BEGIN", "END"))
        return int(begin or 0), int(end or 0)


def read_text(path: Path, file: IO[bytes], dataset: int) -> FcsText:
    """The keywords of a data set, counted from 1."""
    text = _read_at(path, file, 0)
    for found in range(1, dataset):
        step = text.count("$NEXTDATA", 0)
        if not step:
            raise SkewgateError(
                f"{path}: has no data set {dataset}; its last is {found}. Correct `dataset`."
            )
        text = _read_at(path, file, text.base + step)
    return text


def _read_at(path: Path, file: IO[bytes], base: int) -> FcsText:
    size = file.seek(0, io.SEEK_END) - base
    if size < HEADER_BYTES:
        raise damaged(path, "is truncated: it ends before the end of its HEADER")
    file.seek(base)
    header = file.read(HEADER_BYTES)
    fields = [header[start : start + 8].strip(b" \0") or b"0" for start in range(10, 42, 8)]
    if not SIGNATURE.match(header) or not (fields[0].isdigit() and fields[1].isdigit()):
        raise damaged(path, f"has no FCS HEADER at byte {base}")
    text_start, text_end, data_start, data_end = (int(f) if f.isdigit() else 0 for f in fields)
    if not HEADER_BYTES <= text_start < text_end:
        raise damaged(path, "its HEADER does not say where the keywords are")
    if text_end > size:
        raise damaged(path, "is truncated: it ends within its keywords")
    if text_end - text_start > MAX_HEADER_BYTES:
        raise SkewgateError(
            f"{path}: its keywords take more than the limit of {MAX_HEADER_BYTES >> 20} MB. "
            "Export it again without the embedded workspace."
        )
    file.seek(base + text_start)
    segment = file.read(text_end - text_start + 1)
    keywords = parse_keywords(segment)
    text = FcsText(path, keywords, base, size, (text_start, text_end), (data_start, data_end))

    start, end = text.span("STEXT")
    if start != text_start and HEADER_BYTES <= start < end <= min(size, start + MAX_HEADER_BYTES):
        file.seek(base + start)
        supplement = file.read(end - start + 1)
        # Instruments also keep archives and XML there.
        if supplement.startswith(segment[:1]):
            keywords.update(parse_keywords(supplement) | keywords)
    return text


def parse_keywords(segment: bytes) -> dict[str, str]:
    """The pairs of a TEXT segment, whose first byte is its delimiter.

    A doubled delimiter is an empty value straight after a keyword, and an escape within a value.
    """
    mark = segment[:1]
    pair = re.compile(rb"([^%b]+)%b((?:[^%b]++|%b%b)*+)" % ((re.escape(mark),) * 5))
    pairs: list[list[bytes]] = []
    position = 1
    while found := pair.match(segment, position):
        key, value = found[1].strip(), found[2]
        if pairs and not key.startswith(b"$") and _STANDARD_KEYWORD.fullmatch(value):
            # The last value held a delimiter that its writer did not escape.
            pairs[-1][1] += mark + found[1]
            position = found.start(2)
        else:
            pairs.append([key, value.replace(mark * 2, mark)])
            position = found.end() + 1
    legacy = "mac_roman" if b"Macintosh" in segment else "cp1252"
    keywords: dict[str, str] = {}
    for key, value in pairs:
        text = decode_legacy(value, legacy).replace("\0", "").strip()
        keywords.setdefault(decode_legacy(key, legacy).upper(), text)
    return keywords
