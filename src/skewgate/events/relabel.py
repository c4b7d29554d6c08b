"""The study's `panel`: which marker a channel holds, where the file does not say or says wrong."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path

from skewgate.errors import SkewgateError
from skewgate.events import names
from skewgate.events.channels import Channel, Panel
from skewgate.events.source import Source
from skewgate.events.text import read_rows

NO_MARKER = "none"
_CHANNEL_COLUMNS = ("fcs_colname", "channel", "detector", "parameter", "metal", "label", "name")
_MARKER_COLUMNS = ("antigen", "marker", "marker_name", "target", "desc")
_CLASS_COLUMN = "marker_class"


@dataclass(frozen=True)
class PanelTable:
    """A panel from a file. CATALYST's also says which markers define types, and which states."""

    markers: dict[str, str]  # from channel or label
    types: list[str]
    states: list[str]
    warnings: list[str]


def read_panel(path: Path) -> PanelTable:
    """A table with a column of channels or labels, and one of markers."""
    table = read_rows(path, expected=(*_CHANNEL_COLUMNS, *_MARKER_COLUMNS, _CLASS_COLUMN))
    header = list(map(names.marker_key, table.header))

    def column(*choices: str) -> int | None:
        keys = map(names.marker_key, choices)
        return next((header.index(key) for key in keys if key in header), None)

    source, target = column(*_CHANNEL_COLUMNS), column(*_MARKER_COLUMNS)
    if source is None or target is None or not table.rows:
        raise SkewgateError(
            f"{path}: needs a row for each channel, under a header with `channel` and `marker` (or "
            f"`fcs_colname` and `antigen`). Its header is {', '.join(filter(None, table.header))}."
        )
    kind = column(_CLASS_COLUMN)
    markers: dict[str, str] = {}
    classes: dict[str, dict[str, None]] = {"type": {}, "state": {}}
    for line, row in zip(table.lines, table.rows, strict=True):
        if row == table.header:  # where two tables were pasted together
            continue
        marker = row[target] if names.names_a_stain(row[target]) else NO_MARKER
        if not row[source]:
            raise SkewgateError(f"{path}, line {line}: has no channel. Fill it in, or delete it.")
        if markers.setdefault(row[source], marker) != marker:
            raise SkewgateError(
                f"{path}, line {line}: {row[source]} is {marker} here, and {markers[row[source]]} "
                "above. Keep one."
            )
        role = "" if kind is None else names.marker_key(row[kind])
        if role not in (*classes, "none", "na", ""):
            raise SkewgateError(
                f"{path}, line {line}: `{_CLASS_COLUMN}` is `{role}`. Write type, state or none."
            )
        if role in classes and marker != NO_MARKER:
            classes[role][marker] = None
    return PanelTable(markers, list(classes["type"]), list(classes["state"]), table.warnings)


def matches(panel: Panel, entry: str) -> list[Channel]:
    """The channels that an entry means: by their own name or label, or else by their detector."""
    key, element = names.marker_key(entry), names.isotope(entry)

    def spellings(channel: Channel) -> list[str]:
        return [names.uncompensated_name(channel.name), channel.name, channel.marker, channel.label]

    for test in (
        lambda c: key in map(names.marker_key, filter(None, spellings(c))),
        lambda c: c.is_stained and key == names.marker_key(c.antigen),
        lambda c: key == names.detector(c.name) and not names.is_width(c.name),
        lambda c: element and names.is_unassigned(entry) and element == names.isotope(c.name),
    ):
        if found := list(filter(test, panel.channels)):
            return found
    return []


def relabelled(source: Source, entries: Mapping[str, str], warnings: list[str]) -> Source:
    """The file with the panel's markers. An entry that fits no channel may be for another file."""
    if not entries:
        return source
    panel = Panel(source.path, source.channels)
    chosen: dict[Channel, tuple[str, str]] = {}
    for entry, marker in entries.items():
        for channel in matches(panel, entry):
            other, earlier = chosen.setdefault(channel, (entry, marker))
            if earlier != marker:
                raise SkewgateError(
                    f"{source.path}: `panel` makes {channel} both {earlier}, as {other}, and "
                    f"{marker}, as {entry}. Remove one entry."
                )
    result = copy(source)
    result.channels = list(source.channels)
    for channel, (entry, marker) in chosen.items():
        if not names.names_a_stain(marker):
            result.channels[channel.index] = replace(channel, unwanted=True)
            continue
        result.channels[channel.index] = replace(channel, marker=marker, label="")
        by_detector = names.stain_key(entry) != names.stain_key(channel.antigen)
        differs = names.stain_key(marker) != names.stain_key(channel.antigen)
        if by_detector and differs and names.is_antigen(channel.antigen):
            warnings.append(
                f"{channel.name} is labelled {channel.marker} in the file, and is read as {marker} "
                "because `panel` says so. If the marker moved, name labels there, not channels."
            )
    return result
