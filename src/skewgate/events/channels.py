"""The channels of a file, and finding one by the name that a user gave."""

import difflib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from skewgate.errors import SkewgateError
from skewgate.events import names

Column = NDArray[np.float64]  # one channel's values

_LISTED = 80
FEWEST_SPECTRAL_DETECTORS = 14  # the smallest spectral cytometers have one laser and 14


@dataclass(frozen=True)
class Channel:
    """One column of a file. A table's has only a position and names."""

    index: int
    name: str  # $PnN
    marker: str = ""  # from `panel`, or else $PnANALYTE, or else $PnS
    range: float = 0.0  # $PnR, or 0 if not given
    decades: float = 0.0  # $PnE, or 0 if the values are linear
    log_start: float = 1.0
    gain: float = 1.0  # $PnG; for a clock, its ticks per second
    was_log: bool = False  # floats whose $PnE is left over from a logarithmic amplifier
    unmeasured: str = ""  # why a table's column does not look like a measurement
    fault: str = ""  # why the values cannot be used
    label: str = ""  # its $PnS or name, where $PnANALYTE or another data set gives the marker
    dye: str = ""  # $PnTAG
    kind: str = ""  # $PnTYPE, as a `marker_key`
    feature: str = ""  # $PnFEATURE, as a `marker_key`
    unwanted: bool = False  # `panel` says that it is no marker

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
        return names.uncompensated_name(self.name) != self.name

    @property
    def is_area(self) -> bool:
        """Whether the channel holds the area of the pulse."""
        return self.feature == "area" or names.is_area(self.name)

    @property
    def antigen(self) -> str:
        """The marker without its dye or metal."""
        return names.antigen(self.marker, self.dye or names.without_pulse(self.name))

    @property
    def is_stained(self) -> bool:
        """Whether the label names a stain, and does not just repeat the detector."""
        if names.is_isotope(self.name):
            return names.names_a_stain(self.marker)
        own_name = names.detector(self.name) in map(names.detector, (self.marker, self.antigen))
        return names.names_a_stain(self.marker) and not own_name

    def __str__(self) -> str:
        is_in_name = self.marker in ("", self.name) or self.name.startswith(f"{self.marker}(")
        return self.name if is_in_name else f"{self.marker} ({self.name})"


class Panel:
    """Looks channels up by marker or channel name, from the strictest match to the loosest."""

    def __init__(self, path: Path, channels: Sequence[Channel]) -> None:
        self.path = path
        self.channels = [channel for channel in channels if channel.name]
        self._compensated = {names.uncompensated_name(c.name) for c in channels if c.is_compensated}
        self.raw_detectors = _raw_beside_unmixed(self.channels)

    def candidates(self, name: str) -> list[Channel]:
        """The channels that `name` could mean, after preferring compensated and area channels."""
        matches = (table.get(form(name)) for form, table in self._tables)
        found = next(filter(None, matches), [])
        found = [channel for channel in found if not self.is_superseded(channel)] or found
        found = [channel for channel in found if channel not in self.raw_detectors] or found
        areas = [channel for channel in found if channel.is_area]
        if len(areas) == 1 and len({names.detector(channel.name) for channel in found}) == 1:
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
                f"In `{setting}` use a channel name that only one of them has, or rename one in "
                "`panel`."
            )
        return found[0]

    def lacks(self, missing: list[str], setting: str) -> SkewgateError:
        """The error for names that match no channel."""
        return SkewgateError(
            f"{self.path}: has no {' or '.join(map(repr, missing))}.{self.suggestion(missing[0])} "
            f"It has {self.listing()}. Correct `{setting}`, or say in `panel` which channel "
            f"it is, as in `panel: {{CHANNEL: {missing[0]}}}`, or set `exclude` for this sample in "
            "the sheet."
        )

    def is_superseded(self, channel: Channel) -> bool:
        """Whether the file also holds a compensated copy of the channel."""
        return channel.name in self._compensated

    def suggestion(self, name: str) -> str:
        """A sentence with the nearest name, if one is near."""
        known = {names.marker_key(n): n for c in self.channels for n in (c.name, c.marker) if n}
        near = difflib.get_close_matches(names.marker_key(name), known, n=1, cutoff=0.75)
        return f" Did you mean {known[near[0]]!r}?" if near else ""

    def listing(self) -> str:
        """The channels, for a message."""
        more = len(self.channels) - _LISTED
        return ", ".join(map(str, self.channels[:_LISTED])) + (f" and {more} more" * (more > 0))

    @cached_property
    def _tables(self) -> list[tuple[Callable[[str], str], dict[str, list[Channel]]]]:
        tables: list[tuple[Callable[[str], str], dict[str, list[Channel]]]] = []
        for form in (str, names.marker_key, _undyed_key, names.stain_key):
            table: dict[str, list[Channel]] = {}
            for channel in self.channels:
                known = [channel.name, names.uncompensated_name(channel.name)]
                known += [channel.marker, channel.label]
                known += [channel.antigen] * (form in (_undyed_key, names.stain_key))
                for key in {form(name) for name in known if name}:
                    table.setdefault(key, []).append(channel)
            tables.append((form, table))
        return tables


def _undyed_key(label: str) -> str:
    return names.marker_key(names.antigen(label))


def _raw_beside_unmixed(channels: list[Channel]) -> set[Channel]:
    """A spectral cytometer's detectors, where the file also holds the dyes unmixed from them."""
    if any(channel.kind == "unmixedfluorescence" for channel in channels):
        return {channel for channel in channels if channel.kind == "rawfluorescence"}
    raw = {channel for channel in channels if names.is_spectral_detector(channel.name)}
    if len({names.detector(channel.name) for channel in raw}) < FEWEST_SPECTRAL_DETECTORS:
        return set()
    dyes = [c for c in channels if c not in raw and c.is_area and not names.is_scatter(c.name)]
    return raw if any(not names.is_image_feature(c.name) for c in dyes) else set()
