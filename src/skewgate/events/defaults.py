"""The markers and transforms of a study that names none. They come from a file's header."""

import math
import re

from skewgate.events import names
from skewgate.events.channels import Channel, Panel
from skewgate.events.source import Source
from skewgate.events.table import EMPTY, LABELS, ROW_NUMBERS, EventTable
from skewgate.events.transforms import Transform

_MASS_CYTOMETER = re.compile("cytof|helios|dvs|fluidigm|biotools|hyperion", re.IGNORECASE)
_DISPLAY_RANGE = 4096  # values with no wider a range are on a display scale already


def default_channels(source: Source, gates: Channel | None, warnings: list[str]) -> list[Channel]:
    """A table's columns of measurements, or an FCS file's stained channels."""
    panel = Panel(source.path, source.channels)
    channels = [
        channel
        for channel in panel.channels
        if channel != gates
        and not (names.is_bookkeeping(channel.name) or names.is_bookkeeping(channel.marker))
        and not panel.is_superseded(channel)
    ]
    if isinstance(source, EventTable):
        warnings.extend(
            f"The column {channel} of {source.path.name} {channel.unmeasured}, and is not "
            "clustered. If it is a marker, list it in `markers`."
            for channel in channels
            if channel.unmeasured in (LABELS, ROW_NUMBERS, EMPTY)
        )
        return [channel for channel in channels if not channel.unmeasured]

    detectors: dict[str, list[Channel]] = {}
    for channel in channels:
        if not _is_shape(channel):
            detectors.setdefault(names.detector(channel.name), []).append(channel)
    signals = [channel for twins in detectors.values() for channel in _best_of(twins)]
    # Where channels are named for their antigens, the names that we cannot place are antigens too.
    if any(names.is_antigen(channel.name) for channel in signals):
        return [c for c in signals if is_stained(c) or not names.is_unassigned(c.name)]
    if stained := [channel for channel in signals if is_stained(channel)]:
        return stained
    if signals:
        warnings.append(
            f"No channel of {source.path.name} is labelled with a stain, so all its detectors are "
            "clustered. List the stained ones in `markers`."
        )
    return signals


def default_name(channel: Channel, source: Source, panel: Panel) -> str:
    """The shortest name that finds this channel again, and its stain at another visit."""
    choices = [channel.name]
    if isinstance(source, EventTable):
        choices.insert(0, channel.marker)
    elif channel.marker and is_stained(channel):
        choices[:0] = [names.antigen(channel.marker), channel.marker]
    return next((n for n in choices if n and panel.candidates(n) == [channel]), channel.name)


def auto_transform(channel: Channel, source: Source, compensated: bool) -> Transform:
    """The transform that a channel's keywords call for."""
    if isinstance(source, EventTable) or names.is_bookkeeping(channel.name):
        return Transform()
    instrument = source.keywords.get("$CYT", "")
    if _MASS_CYTOMETER.search(instrument) or names.is_isotope(channel.name):
        return Transform("arcsinh", cofactor=5.0)
    narrow = 0 < channel.range <= _DISPLAY_RANGE
    if channel.decades or (channel.was_log and narrow):
        if not compensated:  # compensation makes values that have no logarithm
            return Transform("log")
    # MACSQuant files hold linear values, though their range is only 1000.
    elif _is_shape(channel) or (narrow and "macsquant" not in instrument.lower()):
        return Transform()
    return Transform("arcsinh", cofactor=_cofactor(channel.top))


def _cofactor(top: float) -> float:
    """About a thousandth of the range, in coarse steps: some programs fit $PnR to the events."""
    steps = round(math.log(top, 4)) if 0 < top < math.inf else 9
    if steps == 12:  # the 24 bits of Accuri and CytoFLEX add room above, not noise below
        steps = 10
    return 4.0 ** (min(max(steps, 0), 16) - 5)


def _is_shape(channel: Channel) -> bool:
    return (
        names.is_width(channel.name)
        or names.is_scatter(channel.name)
        or names.is_scatter(channel.marker)
    )


def is_stained(channel: Channel) -> bool:
    """Whether a channel's label names a stain, and does not just repeat the detector."""
    if names.is_isotope(channel.name):
        return not names.is_mass_housekeeping(channel.marker)
    own_name = names.detector(channel.marker) == names.detector(channel.name)
    return names.names_a_stain(channel.marker) and not own_name


def _best_of(twins: list[Channel]) -> list[Channel]:
    """Of one detector's channels, the labelled, then the logarithmic, then the area."""

    def merit(channel: Channel) -> tuple[bool, ...]:
        return is_stained(channel), channel.decades > 0, names.is_area(channel.name)

    best = max(map(merit, twins))
    return [channel for channel in twins if merit(channel) == best]
