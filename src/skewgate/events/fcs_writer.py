"""Writing FCS 3.1 files of 32-bit floats."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

_HEADER_BYTES = 58
_BLOCK_EVENTS = 16_384
_LARGEST_HEADER_OFFSET = 99_999_999
_DELIMITERS = "|/\\!~^\f\x1e"
# Keywords that describe another file's bytes, and would be false of this one.
_LAYOUT = re.compile(r"\$(?:P\d+(?:[BENS]|DATATYPE)|BEGIN\w+|END\w+|UNICODE)")


def write_fcs(
    path: Path,
    values: ArrayLike,
    channels: Sequence[str],
    markers: Sequence[str] | None = None,
    keywords: Mapping[str, str] | None = None,
    added: np.ndarray | None = None,
) -> None:
    """Write events × channels, of which the last may be given apart, as `added`.

    Each range is 262144 unless `keywords` gives its `$PnR`.
    """
    events = np.asarray(values)
    parts = [events] if added is None else [events, added]
    if events.ndim != 2 or sum(part.shape[1] for part in parts) != len(channels):
        raise ValueError(f"values of shape {events.shape} do not fit {len(channels)} channels")
    given = {key.upper(): value for key, value in (keywords or {}).items()}
    text = {key: value for key, value in given.items() if not _LAYOUT.fullmatch(key)}
    text |= {"$BYTEORD": "1,2,3,4", "$DATATYPE": "F", "$MODE": "L", "$NEXTDATA": "0"}
    text |= {"$PAR": str(len(channels)), "$TOT": str(len(events))}
    text |= dict.fromkeys(["$BEGINANALYSIS", "$ENDANALYSIS", "$BEGINSTEXT", "$ENDSTEXT"], "0")
    labels = markers or [""] * len(channels)
    for n, (channel, marker) in enumerate(zip(channels, labels, strict=True), start=1):
        text |= {f"$P{n}N": channel, f"$P{n}S": marker, f"$P{n}B": "32", f"$P{n}E": "0,0"}
        text.setdefault(f"$P{n}R", "262144")

    start = _HEADER_BYTES + len(_text_segment(text, 0, 0))
    end = start + 4 * len(events) * len(channels) - 1
    offsets = (start, end) if end <= _LARGEST_HEADER_OFFSET else (0, 0)
    header = "FCS3.1    " + "".join(f"{n:8d}" for n in (_HEADER_BYTES, start - 1, *offsets, 0, 0))
    with path.open("wb") as file:
        file.write(header.encode() + _text_segment(text, start, end))
        for first in range(0, len(events), _BLOCK_EVENTS):
            block = [part[first : first + _BLOCK_EVENTS] for part in parts]
            with np.errstate(over="ignore"):
                file.write(np.hstack(block).astype("<f4").tobytes())
        file.write(b"00000000")  # the standard's way to say that there is no checksum


def _text_segment(keywords: dict[str, str], data_start: int, data_end: int) -> bytes:
    # Offsets of fixed width keep the segment's length independent of them.
    offsets = {"$BEGINDATA": f"{data_start:020d}", "$ENDDATA": f"{data_end:020d}"}
    words = [word for pair in (offsets | keywords).items() if all(pair) for word in pair]
    # Many readers mishandle an escaped delimiter, so prefer one that needs no escape.
    used = set("".join(words))
    delimiter = next((mark for mark in _DELIMITERS if mark not in used), _DELIMITERS[0])
    escaped = (word.replace(delimiter, delimiter * 2) for word in words)
    return (delimiter + delimiter.join(escaped) + delimiter).encode()
