"""Everything in an input file, in a form that can be written as FCS again."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from skewgate.events.names import is_time
from skewgate.events.source import open_source
from skewgate.events.table import TEXT, EventTable


@dataclass(frozen=True)
class RawEvents:
    """All events in all numeric channels, uncompensated, with keywords that are true of them."""

    values: NDArray[np.float64]
    channels: list[str]
    markers: list[str]
    keywords: dict[str, str]


def read_raw(path: Path, dataset: int = 1) -> RawEvents:
    """Read a file in the instrument's units. Clocks stay in ticks, as $TIMESTEP expects."""
    source = open_source(path, dataset)
    channels = [c for c in source.channels if c.name and c.unmeasured != TEXT]
    # A stray word in a column that was not clustered must not stop an export.
    read = partial(source.read, strict=False) if isinstance(source, EventTable) else source.read
    values, _ = read(channels)
    keywords = dict(source.keywords)
    for column, channel in enumerate(channels):
        if not is_time(channel.name) and (channel.decades or channel.gain != 1):
            values[:, column] = channel.scale(values[:, column])
            keywords[f"$P{column + 1}G"] = "1"
            keywords[f"$P{column + 1}R"] = f"{np.ceil(channel.top):.0f}"
    return RawEvents(values, [c.name for c in channels], [c.marker for c in channels], keywords)
