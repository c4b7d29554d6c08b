"""Everything in a sample's files, in a form that can be written as FCS 3.1."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from skewgate.events.channels import Channel
from skewgate.events.coulter import FIRST_SETS_MATRIX
from skewgate.events.fcs import FcsFile
from skewgate.events.matrices import KEYWORDS, own_spillover
from skewgate.events.names import is_time
from skewgate.events.settings import EventSettings
from skewgate.events.source import Source
from skewgate.events.spillover import matrix_channel
from skewgate.events.splitting import open_sample
from skewgate.events.table import TEXT

_MODIFIED = "DataModified"
_LARGEST_FLOAT = float(np.finfo(np.float32).max)


@dataclass(frozen=True)
class RawEvents:
    """All events in all numeric channels, uncompensated, with keywords that are true of them."""

    values: NDArray[np.float64]
    channels: list[str]
    markers: list[str]
    keywords: dict[str, str]  # $ORIGINALITY is that of a copy to which channels are added


def read_numbers(source: Source) -> tuple[list[Channel], NDArray[np.float64]]:
    """The numeric channels, and their stored values."""
    channels = [c for c in source.channels if c.name and c.unmeasured != TEXT]
    if isinstance(source, FcsFile):
        return channels, source.read(channels)[0]
    # A stray word in a column that is not clustered must stop nothing.
    return channels, source.read(channels, strict=False)[0]


def read_raw(
    path: Path, dataset: int = 1, more: Sequence[Path] = (), settings: EventSettings | None = None
) -> RawEvents:
    """Read a sample in the instrument's units. Clocks stay in ticks, as $TIMESTEP expects.

    Given the sample's `settings`, a file of several samples gives only this one's events.
    """
    settings = settings or EventSettings(dataset=dataset)
    source, *others = (open_sample(file, settings, n) for n, file in enumerate([path, *more]))
    channels, values = read_numbers(source)
    is_copy = _scale(channels, values)
    is_fcs = isinstance(source, FcsFile)
    keywords = dict(source.keywords) if is_fcs else {}  # a table's describe other columns
    names = _legal_names([channel.name for channel in channels])
    is_original = keywords.get("$ORIGINALITY", "").lower() != _MODIFIED.lower()
    is_whole = source.rows is None and not more
    keywords["$ORIGINALITY"] = "Appended" if is_copy and is_original and is_whole else _MODIFIED
    if more:
        values = np.concatenate([values, *(_like(channels, other) for other in others)])
    for n, (channel, column) in enumerate(zip(channels, values.T, strict=True), start=1):
        top = channel.range if is_time(channel.name) else channel.top
        # Readers cut floats off at the range.
        highest = column[np.abs(column) <= _LARGEST_FLOAT].max(initial=0)
        keywords[f"$P{n}R"] = f"{np.ceil(top) if top >= highest and top else highest // 1 + 1:.0f}"
        if f"$P{n}G" in keywords and not is_time(channel.name):
            keywords[f"$P{n}G"] = "1"  # some readers would divide by it
    if is_fcs:
        _rename_matrix(keywords, source, dict(zip(channels, names, strict=True)))
    labels = [c.marker if c.label in ("", c.name) else c.label for c in channels]
    return RawEvents(values, names, labels, keywords)


def _scale(channels: list[Channel], values: NDArray[np.float64]) -> bool:
    """Scale in place, to spare memory. True if single precision then holds the stored values."""
    is_copy = True
    for channel, stored in zip(channels, values.T, strict=True):
        scaled = stored if is_time(channel.name) else channel.scale(stored)
        with np.errstate(over="ignore"):
            is_copy &= np.array_equal(scaled.astype(np.float32), stored, equal_nan=True)
        stored[:] = scaled
    return is_copy


def _like(channels: list[Channel], source: Source) -> NDArray[np.float64]:
    """A further file's events in the first one's channels, with 0 in any that it lacks."""
    own, values = read_numbers(source)
    _scale(own, values)
    if [c.name for c in own] == [c.name for c in channels]:
        return values
    columns = dict(zip((channel.name for channel in own), values.T, strict=True))
    return np.column_stack([columns.get(c.name, np.zeros(len(values))) for c in channels])


def _legal_names(names: list[str]) -> list[str]:
    """No commas, which part the names in $SPILLOVER, and no name twice."""
    legal: list[str] = []
    for name in names:
        plain = choice = re.sub(r"\s*,\s*", "_", name)
        copies = 1
        while choice in legal or (choice != name and choice in names):
            copies += 1
            choice = f"{plain}_{copies}"
        legal.append(choice)
    return legal


def _rename_matrix(keywords: dict[str, str], source: Source, names: dict[Channel, str]) -> None:
    """Leave one matrix, as $SPILLOVER, that names the channels as $PnN does; or else none."""
    spillover = own_spillover(source.keywords)
    for keyword in (*KEYWORDS, FIRST_SETS_MATRIX):
        keywords.pop(keyword, None)
    if spillover is None:
        return
    channels = [matrix_channel(source, name, True) for name in spillover.names]
    # Readers would apply a matrix of compensated channels once more.
    known = [names[c] for c in channels if c and not c.is_compensated]
    if len(set(known)) == len(channels):
        shares = map(repr, spillover.matrix.ravel().tolist())
        keywords["$SPILLOVER"] = ",".join([str(len(known)), *known, *shares])
        if "SPILL" in source.keywords:  # where BD's software looks
            keywords["SPILL"] = keywords["$SPILLOVER"]
