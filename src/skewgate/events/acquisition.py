"""How a file's values were measured and stored: all that can make two files' scales differ."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

import numpy as np

from skewgate.events.channels import Channel
from skewgate.events.fcs import FcsFile
from skewgate.events.fcs_text import number
from skewgate.events.matrices import own_spillover
from skewgate.events.names import detector, stain_key
from skewgate.events.plan import MarkerPlan, plan_state_markers
from skewgate.events.processed import transformed_channels
from skewgate.events.settings import EventSettings
from skewgate.events.source import Source

_SOFTWARE_VERSION = re.compile(r"[-,; ]*v?\d+(?:\.\d+){2,}")
_UNIT = re.compile(r"\s*v(?:olts?)?\s*$", re.IGNORECASE)
_JUDGED_EVENTS = 1000
_FEWEST_EVENTS = 20


class Reading(NamedTuple):
    """One marker in one file. NaN and empty texts stand for what is not recorded.

    `low`, `high` and `bulk` describe the stored values: the 1st and the 99th percentile, and the
    interquartile range.
    """

    marker: str
    detector: str
    voltage: float
    gain: float
    transform: str
    spillover: dict[str, float] | None  # what compensation takes out; None if it may have before
    is_compensated: bool  # already, by its name or its values
    is_transformed: bool  # already, by the evidence of an FCS file
    low: float
    high: float
    bulk: float


class Acquisition(NamedTuple):
    """`readings` are by `stain_key`."""

    instrument: str
    day: str
    readings: dict[str, Reading]


def acquisition(plan: MarkerPlan, settings: EventSettings) -> Acquisition:
    """Of the markers and the state markers, from the header and a few events."""
    readings, keywords = _readings(plan), plan.source.keywords
    if settings.state_markers:
        readings |= _readings(plan_state_markers(plan, settings))
    return Acquisition(_instrument(keywords), _day(keywords), readings)


def _readings(plan: MarkerPlan) -> dict[str, Reading]:
    source, keywords = plan.source, plan.source.keywords
    transformed, numbers = transformed_channels(source), _channel_numbers(keywords)
    # A file whose own matrix is not applied has mostly been compensated by another program.
    matrix = None if plan.compensation else own_spillover(keywords)
    has_matrix, readings = bool(matrix and not matrix.is_identity), {}
    for marker, channel, transform, quantiles in zip(
        plan.markers, plan.channels, plan.transforms, _quantiles(source, plan.channels), strict=True
    ):
        is_fcs = isinstance(source, FcsFile)
        n = channel.index + 1 if is_fcs else numbers.get(detector(channel.name))
        # A linear amplifier's gain has been divided out.
        is_undone = isinstance(source, FcsFile) and source.holds_integers(channel.index)
        gain = None if is_undone and not channel.decades else keywords.get(f"$P{n}G")
        # The standard's default, where the file is one that records its settings.
        unstated = "1" if f"$P{n}V" in keywords else None
        low, lower, upper, high = quantiles.tolist()
        readings[stain_key(marker)] = Reading(
            marker,
            channel.name if channel.is_stained else "",
            _positive(keywords.get(f"$P{n}V")),
            _positive(gain or keywords.get(f"P{n}GAIN") or unstated),
            str(transform),
            _spillover(plan, channel, has_matrix or channel.index in transformed),
            channel.is_compensated
            or (isinstance(source, FcsFile) and bool(source.lacks_spillover)),
            channel.index in transformed,
            low,
            high,
            upper - lower,
        )
    return readings


def _channel_numbers(keywords: Mapping[str, str]) -> dict[str, str]:
    """A table under a block of keywords may hold only some channels, in any order."""
    found = (re.fullmatch(r"\$P(\d+)N", key) for key in keywords)
    return {detector(keywords[each[0]]): each[1] for each in reversed(list(filter(None, found)))}


def _quantiles(source: Source, channels: list[Channel]) -> np.ndarray:
    values = source.preview[:: len(source.preview) // _JUDGED_EVENTS + 1]
    values = values[:, [channel.index for channel in channels]]
    values = values[np.isfinite(values).all(axis=1)]
    if len(values) < _FEWEST_EVENTS:
        return np.full((len(channels), 4), np.nan)
    return np.quantile(values, [0.01, 0.25, 0.75, 0.99], axis=0).T


def _positive(text: str | None) -> float:
    value = number(_UNIT.sub("", text or "")) or 0.0
    return value if value > 0 else np.nan


def _spillover(plan: MarkerPlan, channel: Channel, was_done: bool) -> dict[str, float] | None:
    if weights := plan.compensation.get(channel.index):
        others = {plan.source.channels[at].name: -w for at, w in weights.items()}
        return {detector(name): share for name, share in others.items() if name != channel.name}
    is_unknown = was_done or channel.is_compensated or not isinstance(plan.source, FcsFile)
    return None if is_unknown else {}


def _instrument(keywords: Mapping[str, str]) -> str:
    model = _SOFTWARE_VERSION.sub("", keywords.get("$CYT", "")).strip()
    serial = (keywords.get("$CYTSN") or keywords.get("CYTNUM") or "").strip()
    return f"{model} no. {serial}".strip() if serial else model


def _day(keywords: Mapping[str, str]) -> str:
    """As written, unless it is a date in the standard's form or in ISO's."""
    text = (keywords.get("$DATE") or keywords.get("$BEGINDATETIME", "")[:10]).strip()
    for pattern in ("%d %b %Y", "%d %b %y", "%Y %b %d", "%Y %m %d"):
        with suppress(ValueError):
            return datetime.strptime(re.sub(r"\W+", " ", text), pattern).date().isoformat()
    return text if re.search("[1-9]", text) else ""  # made anonymous
