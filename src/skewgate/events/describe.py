"""What a file holds, for `init`, `check` and `inspect`."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from skewgate.events.channels import Channel, Panel
from skewgate.events.cleaning.plan import possible_cleaning
from skewgate.events.defaults import UNLABELLED, default_name, reasons_left_out
from skewgate.events.fcs import FcsFile
from skewgate.events.matrices import own_spillover
from skewgate.events.names import is_antigen, is_unassigned
from skewgate.events.plan import MarkerPlan, compare_plans, make_plan
from skewgate.events.settings import EventSettings
from skewgate.events.source import Source, open_source
from skewgate.events.table import TEXT

__all__ = ["FileSummary", "MarkerPlan", "compare_plans", "describe", "inspect", "plan_markers"]


@dataclass(frozen=True)
class FileSummary:
    """What a file's header says."""

    events: int
    estimated: bool  # a long table's count comes from its size
    channels: list[str]
    markers: list[str]  # those that are clustered by default
    has_spillover: bool
    is_fcs: bool
    left_out: dict[str, str]  # why each other channel is not
    unlabelled: list[str]  # the detectors that `panel` could name
    stains: dict[str, str]  # the marker in each labelled detector
    cleaning: list[str | dict[str, str]]  # the entries of `clean` that its channels allow


def describe(path: Path, dataset: int = 1) -> FileSummary:
    """Summarise a file without reading its events."""
    source = header(path, dataset)
    panel = Panel(path, source.channels)
    reasons = reasons_left_out(source, None)
    return FileSummary(
        events=source.events,
        estimated=source.estimated,
        channels=[channel.name for channel in panel.channels],
        markers=[default_name(c, source, panel) for c, why in reasons.items() if not why],
        has_spillover=own_spillover(source.keywords) is not None,
        is_fcs=isinstance(source, FcsFile),
        left_out={str(channel): why for channel, why in reasons.items() if why},
        unlabelled=[c.name for c, why in reasons.items() if _lacks_label(c, why, source)],
        stains={c.name: c.antigen for c in panel.channels if c.is_stained},
        cleaning=possible_cleaning(source),
    )


def _lacks_label(channel: Channel, reason: str, source: Source) -> bool:
    """A label that is only a dye says no more than a detector's name does."""
    is_bare = is_unassigned(channel.antigen or channel.name)
    if isinstance(source, FcsFile) and not channel.is_stained:
        is_bare = is_bare or not (channel.marker or is_antigen(channel.name))
    return reason == UNLABELLED or (not reason and is_bare)


def plan_markers(path: Path, settings: EventSettings) -> MarkerPlan:
    """The markers and transforms that preparing this file would use, without reading its events."""
    return make_plan(header(path, settings.dataset), settings)


def inspect(path: Path, dataset: int = 1) -> dict[str, Any]:
    """The exact number of events, and the mean of each channel's finite stored values."""
    source = open_source(path, dataset)
    named = [channel for channel in source.channels if channel.name]
    numeric = [channel for channel in named if channel.unmeasured != TEXT]
    values, _ = source.read(numeric)
    means = {}
    for channel, column in zip(numeric, values.T, strict=True):
        finite = column[np.isfinite(column)]
        means[channel] = float((finite / len(finite)).sum()) if len(finite) else None
    return {
        "events": len(values),
        "has_spillover": own_spillover(source.keywords) is not None,
        "channels": [
            {"name": channel.name, "marker": channel.marker, "stored_mean": means.get(channel)}
            for channel in named
        ],
    }


def header(path: Path, dataset: int) -> Source:
    """An opened file, remembered because a check asks several questions of each in turn."""
    try:
        status = path.stat()
    except OSError:
        return open_source(path, dataset)  # which says what is wrong
    return _remembered(path, dataset, status.st_ino, status.st_size, status.st_ctime_ns)


@lru_cache(maxsize=4)
def _remembered(path: Path, dataset: int, *_version: int) -> Source:
    return open_source(path, dataset)
