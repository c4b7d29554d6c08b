"""Undoing spillover, exactly once."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from skewgate.errors import SkewgateError
from skewgate.events.channels import Channel, Panel
from skewgate.events.fcs import FcsFile
from skewgate.events.fcs_text import number
from skewgate.events.matrices import KEYWORDS, Spillover, own_spillover
from skewgate.events.names import detector, is_scatter, isotope, marker_key, uncompensated_name
from skewgate.events.processed import lacks_spillover
from skewgate.events.source import Source
from skewgate.events.workspaces.compensation import named_spillover

_WORST_CONDITION = 1e8
_CURE = "Give `compensation` a matrix file, or set it to none if the values are compensated."

# For each channel that changes, by index: the weight of each measured channel in its true value.
Compensation = dict[int, dict[int, float]]


def plan_compensation(
    source: Source,
    used: Sequence[Channel],
    setting: str,
    transformed: Collection[int],
    warnings: list[str],
) -> Compensation:
    """How to compensate the `used` channels under the study's `compensation` setting."""
    if setting == "none":
        return {}
    is_own = setting == "auto"
    spillover = own_spillover(source.keywords) if is_own else named_spillover(Path(setting), source)
    if spillover is None:
        warnings.extend(_unusable_matrix(source) if isinstance(source, FcsFile) else [])
        return {}
    spillover = _without_absent_masses(source, spillover)
    channels = [matrix_channel(source, name, is_own) for name in spillover.names]
    if not is_own and any(channel.is_compensated for channel in used):
        raise SkewgateError(
            f"{source.path}: its channels' names say that they are compensated already, and "
            f"{spillover.origin} would do it twice. Set `compensation` to auto or none."
        )
    if spillover.is_identity:
        return {}
    if doubt := _why_not_to_apply(source, spillover, channels, used, transformed, is_own):
        warnings.append(doubt)
        return {}
    if is_own and not isinstance(source, FcsFile):
        return {}
    if not any(channels):
        listing = Panel(source.path, source.channels).listing()
        raise SkewgateError(
            f"{source.path}: has none of the channels of {spillover.origin} "
            f"({', '.join(spillover.names)}). It has {listing}. {_CURE}"
        )
    compensation = _weights(source, spillover, channels, used)
    if not any(channel.is_compensated for channel in used):
        warnings.extend(_left_out(source, spillover, channels, used))
    return compensation


def _why_not_to_apply(
    source: Source,
    spillover: Spillover,
    channels: list[Channel | None],
    used: Sequence[Channel],
    transformed: Collection[int],
    is_own: bool,
) -> str:
    """Programs that compensate a file leave its matrix among the keywords."""
    places = [i for i, channel in enumerate(channels) if channel and not channel.is_compensated]
    measured = [channel for channel in channels if channel and not channel.is_compensated]
    if not set(measured) & set(used):
        return ""
    name = source.path.name
    if any(channel.index in transformed for channel in measured):
        return (
            f"{name} is taken to be compensated already, and {spillover.origin} is not applied: "
            "its values are transformed, and compensation comes before that."
        )
    if not is_own:
        return ""
    if not isinstance(source, FcsFile):
        return (
            f"The keywords above the table in {name} hold a spillover matrix, which is not "
            f"applied. {_CURE}"
        )
    if any(source.holds_integers(channel.index) for channel in measured):
        return ""
    if source.lacks_spillover is None:
        values = source.preview[:, [channel.index for channel in measured]]
        source.lacks_spillover = lacks_spillover(values, spillover.matrix[np.ix_(places, places)])
    if source.lacks_spillover:
        return (
            f"{name} seems to be compensated already, so {spillover.origin} is not applied: it "
            "would push the cells far below zero. To apply a matrix all the same, give it as a "
            "file in `compensation`."
        )
    return ""


def _without_absent_masses(source: Source, spillover: Spillover) -> Spillover:
    """A lab's one matrix covers all its metals. A mass not recorded had no antibody."""
    if not all(map(isotope, spillover.names)):
        return spillover
    kept = [i for i, name in enumerate(spillover.names) if matrix_channel(source, name, False)]
    if not kept:
        return spillover
    names = [spillover.names[i] for i in kept]
    return Spillover(names, spillover.matrix[np.ix_(kept, kept)], spillover.origin)


def compensate(
    weights: Mapping[int, float], measured: Mapping[int, NDArray[np.float64]]
) -> NDArray[np.float64]:
    """One channel's true values. Summing in a fixed order gives the same bits on any machine."""
    total = np.zeros_like(measured[next(iter(weights))])
    with np.errstate(over="ignore", invalid="ignore"):
        for index, weight in weights.items():
            total += weight * measured[index]
    return total


def _weights(
    source: Source, spillover: Spillover, channels: list[Channel | None], used: Sequence[Channel]
) -> Compensation:
    wanted = [(i, c) for i, c in enumerate(channels) if c and c in used and not c.is_compensated]
    if not wanted:
        return {}
    present = [channel for channel in channels if channel]
    with np.errstate(all="ignore"):
        singular = not np.linalg.cond(spillover.matrix) < _WORST_CONDITION
    scaled = (np.abs(spillover.matrix.diagonal() - 1) < 0.9).all()
    if singular or not scaled or len(set(present)) < len(present):
        raise SkewgateError(
            f"{source.path}: {spillover.origin} cannot be inverted, has a diagonal far from 1, or "
            f"lists a channel twice. {_CURE}"
        )
    inverse = np.linalg.inv(spillover.matrix)
    compensation: Compensation = {}
    for column, target in wanted:
        weights = {}
        for row in np.flatnonzero(np.abs(inverse[:, column]) > 1e-12):
            channel = channels[row]
            if channel is None or channel.is_compensated:
                raise SkewgateError(
                    f"{source.path}: {spillover.origin} needs the channel {spillover.names[row]!r} "
                    f"to compensate {target}, and the file lacks its measured values. {_CURE}"
                )
            weights[channel.index] = float(inverse[row, column])
        if weights != {target.index: 1.0}:
            compensation[target.index] = weights
    return compensation


def _left_out(
    source: Source, spillover: Spillover, channels: list[Channel | None], used: Sequence[Channel]
) -> list[str]:
    """Warnings of markers that the matrix may have been meant for, but does not name."""
    unmatched = [name for name, c in zip(spillover.names, channels, strict=True) if c is None]
    covered = {detector(channel.name) for channel in channels if channel}
    missed = [
        str(channel)
        for channel in used
        if channel not in channels
        and not is_scatter(channel.name)
        and (unmatched or detector(channel.name) in covered)
    ]
    if not missed:
        return []
    return [
        f"{source.path.name}: {spillover.origin} leaves {', '.join(missed)} uncompensated. "
        f"It names {', '.join(spillover.names)}."
    ]


def matrix_channel(source: Source, name: str, own: bool) -> Channel | None:
    """The channel that a matrix means; failing that, a compensated copy of it."""
    channels = source.channels
    key = marker_key(name)
    found = [c for c in channels if c.name == name]
    found = found or [c for c in channels if marker_key(c.name) == key]
    found = found or [c for c in channels if marker_key(uncompensated_name(c.name)) == key]
    if not found and own and name.isdecimal() and len(name) < 6:  # Accuri lists channel numbers
        found = [c for c in channels if c.index + 1 == int(name)]
    if not found and (element := isotope(name)):
        found = [c for c in channels if isotope(c.name) == element]
    found = found or Panel(source.path, channels).candidates(name)
    return found[0] if len(found) == 1 else None


def _unusable_matrix(source: Source) -> list[str]:
    for keyword in KEYWORDS:
        cells = source.keywords.get(keyword, "").split(",")
        values = [value for value in map(number, cells[1:]) if value is not None]
        if set(values) - {0.0, 1.0} and keyword != "$COMP":
            raise SkewgateError(f"{source.path}: its {keyword} matrix is damaged. {_CURE}")
        if len(cells) > 1 and (not values or set(values) - {0.0, 1.0}):
            return [
                f"The {keyword} keyword of {source.path.name} lacks its channels or its values, "
                f"so nothing was compensated. {_CURE}"
            ]
    return []
