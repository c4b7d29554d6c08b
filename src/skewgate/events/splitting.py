"""Files that hold several samples, with a channel that says whose each event is."""

import re
from copy import copy
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skewgate.errors import SkewgateError
from skewgate.events import names
from skewgate.events.channels import Channel, Panel
from skewgate.events.fcs import FcsFile
from skewgate.events.fcs_text import number
from skewgate.events.numbers import MISSING
from skewgate.events.settings import EventSettings, SampleSettings
from skewgate.events.source import Source, narrowed, open_source
from skewgate.events.text import trim

SPLITS = "numbers the file's samples"

_NUMBERS_SAMPLES = re.compile(
    r"[a-z]*?(?:file|sample|specimen|tube|patient|subject|donor|mouse|animal|individual)s?"
    r"(?:n|no|nr|num|number|id|index|idx|name|tag|code)?"
    r"|fil|origident"
    r"|(?:well|batch|barcode|bc|visit|timepoint|condition|group|replicate)(?:id|no|num)?"
)
_NAMES_CELLS = re.compile("clust|gate|gating|label|type|pop|class|subset|annot|som|phase|remove")
_RANGE = re.compile(r"(.+?)\s*(?:\.\.|\bto\b)\s*(.+)")
_FEWEST_EACH = 10  # events; a value for every event or two is an index sort's, and no sample
_JITTER = 1 / 15  # of the range: neighbours in one noisy band differ by about twice as much
# Of the range, and in mean steps: an empty stretch so wide lies between two bands.
_GAP, _CHANCE_GAP = 0.01, 20
_SHOWN = 8


class Numbering(NamedTuple):
    """The distinct `values` of a channel, and each event's place among them."""

    values: list[str]
    codes: NDArray[np.intp]

    def rows_of(self, typed: str) -> NDArray[np.int64]:
        """The events with this value, or within a range such as `100..200`."""
        return np.flatnonzero(self.meant_by(typed)[self.codes])

    def meant_by(self, typed: str) -> NDArray[np.bool_]:
        """Which of the values a field of the sheet means."""
        exact = np.array([value == typed for value in self.values], bool)
        if exact.any():
            return exact
        ends = _RANGE.fullmatch(typed)
        low, high = map(_as_number, ends.groups() if ends else (typed, typed))
        numbers = np.array(list(map(_as_number, self.values)))
        return (numbers >= low) & (numbers <= high)


def open_sample(path: Path, settings: EventSettings, part: int = 0) -> Source:
    """One of a sample's files. Under `split_files`, reading it gives only the sample's events."""
    source = open_source(path, settings.dataset)
    values = settings.split_values if isinstance(settings, SampleSettings) else None
    if not (settings.split_files and values and values[part]):
        return source
    rows = own_rows(source, settings.split_files, values[part])
    source.events = len(numbering(source, settings.split_files).codes)  # a table's was a guess
    return narrowed(source, rows)


def own_rows(source: Source, channel: str, typed: str) -> NDArray[np.int64]:
    """The events of one sample of the file."""
    found = numbering(source, channel)
    rows = found.rows_of(typed)
    is_noisy = len(found.values) * _FEWEST_EACH > len(found.codes) and len(found.values) > _SHOWN
    if len(rows) and (len(rows) >= _FEWEST_EACH or not is_noisy):
        return rows
    cure = "Correct the sheet."
    if is_noisy:
        cure = "If each sample is a band of values, give its range in the sheet, as in 100..200."
    raise SkewgateError(
        f"{source.path}: {channel} is {typed} in {len(rows) or 'none'} of its events. Its values "
        f"are {shown(found.values)}. {cure}"
    )


def numbering(source: Source, channel: str) -> Numbering:
    """Read the channel. It is remembered, since each of the file's samples asks for it."""
    status = source.path.stat()
    dataset = source.dataset if isinstance(source, FcsFile) else 1
    return _numbering(source.path, dataset, channel, status.st_size, status.st_ctime_ns)


@lru_cache(maxsize=8)
def _numbering(path: Path, dataset: int, name: str, *_version: int) -> Numbering:
    source = open_source(path, dataset)
    panel = Panel(path, source.channels)
    if not panel.candidates(name):
        raise SkewgateError(
            f"{path}: has no channel {name!r}, which `split_files` names.{panel.suggestion(name)} "
            f"It has {panel.listing()}. If the file is one sample, empty its `{name}` in the sheet."
        )
    channel = panel.find(name, "split_files")
    if isinstance(source, FcsFile):
        return _of_numbers(channel.scale(source.read([channel])[0][:, 0]))
    texts, codes = np.unique(np.array(source.read([], channel)[1], object), return_inverse=True)
    values = list(map(trim, texts))
    numbers = np.array([source.notation.parse(value) for value in values], float)
    if np.isnan(numbers).any():
        return Numbering(values, codes)
    return _of_numbers(numbers[codes])


def _of_numbers(column: NDArray[np.float64]) -> Numbering:
    """Some programs add a little noise to the numbers, so that they show on a plot."""
    levels, codes = np.unique(column, return_inverse=True)
    if len(levels) * _FEWEST_EACH > len(column):
        levels, codes = np.unique(np.round(column) + 0.0, return_inverse=True)
    return Numbering([f"{level:.{10 if level % 1 == 0 else 6}g}" for level in levels], codes)


def _as_number(text: str) -> float:
    value = number(text.replace(",", "."))
    return np.nan if value is None else value


def without_numbers(source: Source, name: str | None) -> Source:
    """The file, with the channel that `split_files` names marked as no measurement."""
    found = Panel(source.path, source.channels).candidates(name) if name else []
    if not found:
        return source
    result = copy(source)
    result.channels = [replace(c, unmeasured=SPLITS) if c in found else c for c in source.channels]
    return result


def unsplit_samples(source: Source, markers: list[Channel], gates: Channel | None) -> list[str]:
    """A warning if a channel seems to number several samples. A table must have been read."""
    for channel in source.channels:
        keys = [names.marker_key(name) for name in (channel.name, channel.marker) if name]
        is_named = any(map(_NUMBERS_SAMPLES.fullmatch, keys))
        is_other = names.is_bookkeeping(channel.name) or any(map(_NAMES_CELLS.search, keys))
        if channel == gates or not keys or (is_other and not is_named):
            continue
        if is_named or not (channel.is_stained and channel in markers):
            values = _samples_in(source.along(channel), is_named)
            if values:
                return [
                    f"{source.path.name} seems to hold several samples, which are fitted as one: "
                    f"its {channel.name} is {values}. To part them, set `split_files: "
                    f"{channel.name}`, and give the sheet a row for each, with its value in a "
                    f"column `{channel.name}`."
                ]
    return []


def _samples_in(column: np.ndarray, is_named: bool) -> str:
    """Its values, if they seem to be samples. With no telling name, they must lie in blocks."""
    is_text = column.dtype == object
    column = column[[x.lower() not in MISSING for x in column] if is_text else np.isfinite(column)]
    changes = np.count_nonzero(column[1:] != column[:-1])
    if not changes or (not is_named and changes * _FEWEST_EACH > len(column)):
        return ""
    levels = np.unique(column)
    if len(levels) * _FEWEST_EACH <= len(column):
        texts = [level if is_text else f"{level:.10g}" for level in levels]
        return shown(texts) if is_named or changes < len(levels) else ""
    steps = np.zeros(0) if is_text else np.diff(column)
    is_counter = not len(steps) or (steps >= 0).mean() > 0.9
    if is_counter or (np.median(np.abs(steps)) > _JITTER * np.ptp(column) and not _has_gap(column)):
        return ""
    return f"in bands from {column.min():.6g} to {column.max():.6g}"


def _has_gap(column: np.ndarray) -> bool:
    """Bands show so even where the samples' events are mixed, as after sorting by time."""
    inner = np.sort(column)[_FEWEST_EACH - 1 : 1 - _FEWEST_EACH]
    if len(inner) < 2:
        return False
    return np.diff(inner).max() > max(_GAP, _CHANCE_GAP / len(inner)) * np.ptp(inner)


def shown(values: list[str]) -> str:
    """The first few, for a message."""
    more = len(values) - _SHOWN
    return ", ".join(value or "empty" for value in values[:_SHOWN]) + f" and {more:,} more" * (
        more > 0
    )
