"""The channels of a file, and finding one by the name that a user gave."""

import difflib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from skewgate.errors import SkewgateError
from skewgate.events.names import detector, is_area, marker_key, stain_key, uncompensated_name

Column = NDArray[np.float64]  # one channel's values

_LISTED = 80


@dataclass(frozen=True)
class Channel:
    """One column of a file. A table's has only a position and names."""

    index: int
    name: str  # $PnN
    marker: str = ""  # $PnS
    range: float = 0.0  # $PnR, or 0 if not given
    decades: float = 0.0  # $PnE, or 0 if the values are linear
    log_start: float = 1.0
    gain: float = 1.0  # $PnG; for a clock, its ticks per second
    was_log: bool = False  # floats whose $PnE is left over from a logarithmic amplifier
    unmeasured: str = ""  # why a table's column does not look like a measurement
    fault: str = ""  # why the values cannot be used

    def scale(self, stored: NDArray[np.float64]) -> NDArray[np.float64]:
        """Stored values in the instrument's units."""
        with np.errstate(over="ignore"):
            if self.decades:
                return self.log_start * 10.0 ** (stored * (self.decades / self.range))
            return stored / self.gain

    @property
    def top(self) -> float:
        """The top of the range, in the instrument's units."""
        return float(self.scale(np.array(self.range)))

    @property
    def is_compensated(self) -> bool:
        """Whether the name says that an analysis program has compensated the values."""
        return uncompensated_name(self.name) != self.name

    def __str__(self) -> str:
        return f"{self.marker} ({self.name})" if self.marker not in ("", self.name) else self.name


class Panel:
    """Looks channels up by marker or channel name, from the strictest match to the loosest."""

    def __init__(self, path: Path, channels: Sequence[Channel]) -> None:
        self.path = path
        self.channels = [channel for channel in channels if channel.name]
        self._compensated = {uncompensated_name(c.name) for c in channels if c.is_compensated}

    def candidates(self, name: str) -> list[Channel]:
        """The channels that `name` could mean, after preferring compensated and area channels."""
        matches = (table.get(form(name)) for form, table in self._tables)
        found = next(filter(None, matches), [])
        found = [channel for channel in found if not self.is_superseded(channel)] or found
        areas = [channel for channel in found if is_area(channel.name)]
        if len(areas) == 1 and len({detector(channel.name) for channel in found}) == 1:
            return areas
        return found

    def find(self, name: str, setting: str) -> Channel:
        """The one channel that `name`, given under the study key `setting`, means."""
        found = self.candidates(name)
        if not found:
            raise self.lacks([name], setting)
        if len(found) > 1:
            places = " or ".join(f"{channel} in column {channel.index + 1}" for channel in found)
            raise SkewgateError(
                f"{self.path}: {name!r} could be {places}. "
                f"In `{setting}` use a channel name that only one of them has, or rename one."
            )
        return found[0]

    def lacks(self, names: list[str], setting: str) -> SkewgateError:
        """The error for names that match no channel."""
        return SkewgateError(
            f"{self.path}: has no {' or '.join(map(repr, names))}.{self.suggestion(names[0])} "
            f"It has {self.listing()}. Correct `{setting}`, or set `exclude` for this sample in "
            "the sheet."
        )

    def is_superseded(self, channel: Channel) -> bool:
        """Whether the file also holds a compensated copy of the channel."""
        return channel.name in self._compensated

    def suggestion(self, name: str) -> str:
        """A sentence with the nearest name, if one is near."""
        names = {marker_key(n): n for c in self.channels for n in (c.name, c.marker) if n}
        near = difflib.get_close_matches(marker_key(name), names, n=1, cutoff=0.75)
        return f" Did you mean {names[near[0]]!r}?" if near else ""

    def listing(self) -> str:
        """The channels, for a message."""
        more = len(self.channels) - _LISTED
        return ", ".join(map(str, self.channels[:_LISTED])) + (f" and {more} more" * (more > 0))

    @cached_property
    def _tables(self) -> list[tuple[Callable[[str], str], dict[str, list[Channel]]]]:
        tables: list[tuple[Callable[[str], str], dict[str, list[Channel]]]] = []
        for form in (str, marker_key, stain_key):
            table: dict[str, list[Channel]] = {}
            for channel in self.channels:
                names = (channel.name, uncompensated_name(channel.name), channel.marker)
                for key in {form(name) for name in names if name}:
                    table.setdefault(key, []).append(channel)
            tables.append((form, table))
        return tables
