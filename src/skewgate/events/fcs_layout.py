"""Where an FCS data set's events lie, and how their bytes are laid out."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skewgate.errors import SkewgateError
from skewgate.events.fcs_text import HEADER_BYTES, FcsText, damaged, number
from skewgate.events.limits import check_size
from skewgate.events.rows import opened

_CHECKSUM_BYTES = 8
_EXPORT = "Export it as FCS 3.0 or 3.1 list-mode data."


@dataclass(frozen=True)
class Field:
    """One channel's bytes within an event."""

    offset: int
    width: int
    kind: str  # I, F, D or A, as in $DATATYPE
    bits: int  # the bits of an integer that hold its value

    def decode(self, events: NDArray[np.uint8], order: str) -> NDArray[np.float64]:
        """The stored values, from events × bytes."""
        raw = events[:, self.offset : self.offset + self.width]
        if self.kind != "I":
            with np.errstate(invalid="ignore"):
                return raw.view(f"{order}f{self.width}")[:, 0].astype(np.float64)
        words = np.zeros((len(raw), 8), dtype=np.uint8)
        words[:, : self.width] = raw if order == "<" else raw[:, ::-1]
        return (words.view("<u8")[:, 0] & np.uint64(2**self.bits - 1)).astype(np.float64)


@dataclass(frozen=True)
class Layout:
    """The DATA segment, checked against the file's size."""

    start: int  # from the start of the file
    events: int
    event_bytes: int
    order: str  # "<" or ">"
    fields: list[Field]
    warnings: list[str]


def find_layout(text: FcsText) -> Layout:
    """Work out the layout from the keywords, or refuse the file."""
    if text.keywords.get("$MODE", "L").upper() not in ("L", ""):
        raise SkewgateError(f"{text.path}: holds histograms, not events ($MODE). {_EXPORT}")
    channels = text.count("$PAR")
    check_size(text.path, 0, channels)
    if not channels:
        raise damaged(text.path, "has no channels ($PAR is 0)")
    fields, offset = [], 0
    for n in range(1, channels + 1):
        fields.append(_field(text, n, offset))
        offset += fields[-1].width
    start, events, warnings = _locate(text, offset)
    check_size(text.path, events, channels)
    return Layout(text.base + start, events, offset, _byte_order(text), fields, warnings)


def _field(text: FcsText, n: int, offset: int) -> Field:
    keywords = text.keywords
    kind = (keywords.get(f"$P{n}DATATYPE") or keywords.get("$DATATYPE", "")).upper()
    if kind not in ("I", "F", "D"):
        raise SkewgateError(
            f"{text.path}: channel {n} has the $DATATYPE {kind[:20]!r}, and only integers and "
            f"floats (I, F, D) can be read. {_EXPORT}"
        )
    bits = text.count(f"$P{n}B")
    if not 0 < bits <= 64 or bits != {"F": 32, "D": 64}.get(kind, bits):
        raise damaged(text.path, f"$P{n}B gives {bits} bits to a value of type {kind}")
    top = number(keywords.get(f"$P{n}R")) or 0
    # Some instruments keep other information in the bits above the range.
    used = min(bits, (math.ceil(top) - 1).bit_length()) if top > 1 else bits
    return Field(offset, math.ceil(bits / 8), kind, used)


def _byte_order(text: FcsText) -> str:
    given = text.keywords.get("$BYTEORD", "")
    digits = "".join(filter(str.isdigit, given))
    if digits and "12345678".startswith(digits):
        return "<"
    if digits and "87654321".endswith(digits):
        return ">"
    raise SkewgateError(f"{text.path}: has the unknown $BYTEORD {given[:20]!r}. {_EXPORT}")


def _locate(text: FcsText, event_bytes: int) -> tuple[int, int, list[str]]:
    """The first byte and the number of events. HEADER and TEXT both say, and either may err."""
    claimed = text.count("$TOT", -1)  # FCS 2.0 may leave it out
    if claimed == 0:
        return 0, 0, []
    spans = [
        (start, end)
        for start, end in (text.data_span, text.span("DATA"))
        if start >= HEADER_BYTES and not text.text_span[0] <= start < text.text_span[1]
    ]
    if not spans:
        raise damaged(text.path, "neither HEADER nor TEXT says where the events are")
    if claimed < 0:
        claimed = max(spans[0][1] - spans[0][0] + 2, 0) // event_bytes
    needed = claimed * event_bytes
    within = [(start, end) for start, end in spans if start + needed <= text.size]
    # An end that is one byte out is common, and harmless.
    exact = {start for start, end in within if abs(end - start + 1 - needed) <= 1}
    roomy = {start for start, end in within if end - start >= needed or end == 0}
    starts = exact or roomy
    if not starts:
        if any(text.count(f"$P{n}B") % 8 for n in range(1, text.count("$PAR") + 1)):
            raise SkewgateError(
                f"{text.path}: is truncated, or packs its values across bytes. {_EXPORT}"
            )
        room = max(min(end + 1, text.size) - start for start, end in spans)
        raise damaged(
            text.path,
            f"is truncated or damaged: it claims {claimed:,} events, and has room for "
            f"{max(room, 0) // event_bytes:,}",
        )
    if not exact:
        _refuse_surplus(text, within, needed, event_bytes)
    start = starts.pop() if len(starts) == 1 else _likelier_start(text, starts, needed)
    if all(other == start for other, _ in spans):
        return start, claimed, []
    note = (
        f"HEADER and TEXT disagree on where the events of {text.path.name} start. Byte {start} "
        "was taken, since it fits the rest of the file. Check that the plots look right."
    )
    return start, claimed, [note]


def _refuse_surplus(
    text: FcsText, spans: list[tuple[int, int]], needed: int, event_bytes: int
) -> None:
    """A DATA segment that is too long is fine if padded, but else $TOT or a $PnB is wrong."""
    start, end = max(spans, key=lambda span: span[1] - span[0])
    surplus = min(end + 1, text.size) - start - needed
    rest = _bytes_at(text, start + needed, min(surplus, 2**20))
    if len(rest.strip(b"\0 ")) >= max(event_bytes, _CHECKSUM_BYTES + 1):
        raise damaged(
            text.path,
            f"its DATA segment has {surplus:,} bytes more than $TOT, $PAR and $PnB account for",
        )


def _likelier_start(text: FcsText, starts: set[int], needed: int) -> int:
    ending = text.count("$NEXTDATA", 0) or text.size

    def fit(start: int) -> int:
        """A point for starting straight after TEXT, and one for ending where the data set does."""
        rest = ending - start - needed
        checksum = rest == _CHECKSUM_BYTES and _bytes_at(text, start + needed, rest).isdigit()
        return (start == text.text_span[1] + 1) + (rest == 0 or checksum)

    fits = {start: fit(start) for start in starts}
    if len(set(fits.values())) == 1:
        first, second = sorted(starts)
        raise damaged(
            text.path,
            f"HEADER and TEXT disagree on whether the events start at byte {first} or {second}",
        )
    return max(starts, key=fits.__getitem__)


def _bytes_at(text: FcsText, offset: int, count: int) -> bytes:
    with opened(text.path) as file:
        file.seek(text.base + offset)
        return file.read(max(count, 0))
