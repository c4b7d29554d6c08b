"""FCS files, versions 2.0 to 3.2."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from skewgate.errors import SkewgateError
from skewgate.events.channels import Channel
from skewgate.events.coulter import inherit
from skewgate.events.fcs_layout import find_layout
from skewgate.events.fcs_text import damaged, number, read_text
from skewgate.events.names import is_time, marker_key, names_a_stain
from skewgate.events.rows import opened

_BLOCK_BYTES = 2**23
_SKIPPED_EVENTS = 2000  # fewer are quicker to read than to pass over
_MOST_DECADES = 20
_PREVIEW_EVENTS = 8000
_PREVIEW_STRETCHES = 20


class FcsFile:
    """One data set. Opening it reads only its keywords."""

    estimated = False
    rows: NDArray[np.int64] | None = None  # the events that `read` gives, if not all

    def __init__(self, path: Path, dataset: int = 1) -> None:
        with opened(path) as file:
            text = read_text(path, file, dataset)
        self.path, self.dataset = path, dataset
        self.keywords = text.keywords
        self._layout = find_layout(text)
        self.events = self._layout.events
        self.channels = [self._channel(index) for index in range(len(self._layout.fields))]
        self.warnings = list(self._layout.warnings)
        self.lacks_spillover: bool | None = None  # of its own matrix, once that has been judged
        if dataset == 2 and (first := _first_of_same_events(path, self.events)):
            self.channels, self.keywords = inherit(
                self.channels, self.keywords, first.channels, first.keywords
            )
        if dataset == 1 and number(self.keywords.get("$NEXTDATA")):
            self.warnings.append(
                f"{path.name} holds more than one data set, and the first was read. "
                "`dataset: 2` reads the next."
            )

    def read(
        self, channels: Sequence[Channel], labels: Channel | None = None
    ) -> tuple[NDArray[np.float64], list[str] | None]:
        """The stored values of `channels`, and those of `labels` as text."""
        wanted = [*channels, labels] if labels else channels
        count = self.events if self.rows is None else len(self.rows)
        values = np.empty((count, len(wanted)), order="F")
        step = max(_BLOCK_BYTES // self._layout.event_bytes, 1)
        with opened(self.path) as file:
            if self.rows is None:
                for first in range(0, count, step):
                    self._fill(file, first, values[first : first + step], wanted)
            elif count:
                self._fill_rows(file, self.rows, step, values, wanted)
        if labels:
            return values[:, :-1], [f"{value:.9g}" for value in values[:, -1].tolist()]
        return values, None

    @cached_property
    def preview(self) -> NDArray[np.float64]:
        """A few thousand events from all along the file × every channel, in instrument units."""
        values = np.empty((min(self.events, _PREVIEW_EVENTS), len(self.channels)), order="F")
        step = _PREVIEW_EVENTS // _PREVIEW_STRETCHES
        with opened(self.path) as file:
            for row in range(0, len(values), step):
                first = row * self.events // len(values)
                self._fill(file, first, values[row : row + step], self.channels)
        for channel, column in zip(self.channels, values.T, strict=True):
            column[:] = channel.scale(column)
        return values

    def along(self, channel: Channel) -> NDArray[np.float64]:
        """Some of a channel's values, in the file's order."""
        return self.preview[:, channel.index]

    def holds_integers(self, index: int) -> bool:
        """Whether a channel is stored as whole numbers, as only an instrument stores them."""
        return self._layout.fields[index].kind == "I"

    def _fill_rows(
        self,
        file: IO[bytes],
        rows: NDArray[np.int64],
        step: int,
        values: NDArray[np.float64],
        channels: Sequence[Channel],
    ) -> None:
        """Rows that lie close together are read as one stretch, of at most `step` events."""
        breaks = 1 + np.flatnonzero((np.diff(rows) > _SKIPPED_EVENTS) | (np.diff(rows // step) > 0))
        for own, part in zip(np.split(rows, breaks), np.split(values, breaks), strict=True):
            block = np.empty((own[-1] - own[0] + 1, len(channels)), order="F")
            self._fill(file, int(own[0]), block, channels)
            part[:] = block[own - own[0]]

    def _fill(
        self, file: IO[bytes], first: int, block: NDArray[np.float64], channels: Sequence[Channel]
    ) -> None:
        layout = self._layout
        file.seek(layout.start + first * layout.event_bytes)
        raw = np.frombuffer(file.read(len(block) * layout.event_bytes), dtype=np.uint8)
        if len(raw) < len(block) * layout.event_bytes:
            raise damaged(self.path, "was truncated while it was being read")
        events = raw.reshape(len(block), layout.event_bytes)
        for column, channel in enumerate(channels):
            block[:, column] = layout.fields[channel.index].decode(events, layout.order)

    def _channel(self, index: int) -> Channel:
        def keyword(letter: str) -> str:
            return self.keywords.get(f"$P{index + 1}{letter}", "")

        name = keyword("N") or keyword("S") or f"P{index + 1}"
        top = max(number(keyword("R")) or 0.0, 0.0)
        analyte = keyword("ANALYTE") if names_a_stain(keyword("ANALYTE")) else ""
        plain = Channel(
            index,
            name,
            analyte or keyword("S"),
            top,
            label=(keyword("S") or name) if analyte else "",
            dye=keyword("TAG"),
            kind=marker_key(keyword("TYPE")),
            feature=marker_key(keyword("FEATURE")),
        )
        if is_time(name):
            step = number(self.keywords.get("$TIMESTEP")) or 0.0
            return replace(plain, gain=1 / step if step > 0 else 1.0)

        first, _, second = keyword("E").partition(",")
        decades = number(first or "0")
        log_start = None if "," in second else number(second or "0")
        if not self.holds_integers(index):
            # Floats are scaled already. Their $PnG records a setting, and the matrix was measured
            # with that setting in place: dividing by it would shift the compensated negatives.
            return replace(plain, was_log=bool(decades))
        if decades != 0:
            if (
                decades is None
                or log_start is None
                or not (0 < decades <= _MOST_DECADES and log_start >= 0 and top)
            ):
                fault = f"$P{index + 1}E is {keyword('E')[:20]!r} and its range {top:g}"
                return replace(plain, fault=fault)
            return replace(plain, decades=decades, log_start=log_start or 1.0)
        gain = number(keyword("G") or "1")
        if gain is None or gain < 0:
            return replace(plain, fault=f"$P{index + 1}G is {keyword('G')[:20]!r}")
        return replace(plain, gain=gain or 1.0)


def _first_of_same_events(path: Path, events: int) -> FcsFile | None:
    """The first data set, if it can be another copy of these events."""
    try:
        first = FcsFile(path)
    except SkewgateError:
        return None
    is_coulter = "$DFC1TO2" in first.keywords and path.suffix.lower() == ".lmd"
    return first if first.events == events or is_coulter else None
