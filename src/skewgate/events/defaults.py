"""The markers and transforms of a study that names none, and why other channels are left out."""

import math
import re
from functools import lru_cache
from pathlib import Path

from skewgate.events import copies, names, roles
from skewgate.events.channels import FEWEST_SPECTRAL_DETECTORS, Channel, Panel
from skewgate.events.source import Source
from skewgate.events.table import EMPTY, LABELS, ROW_NUMBERS, EventTable
from skewgate.events.transforms import Transform

GATES = "the manual gates"
BOOKKEEPING = "time, a counter or a label"
SHAPE = "scatter or shape"
SUPERSEDED = "the file has a compensated copy"
COPY = "a copy of another channel, on another scale"
RAW_DETECTOR = "a raw detector beside unmixed channels"
SECOND_PULSE = "a detector's second channel"
UNWANTED = "no marker, according to `panel`"
UNLABELLED = "no label"

_MASS_CYTOMETER = re.compile("cytof|helios|dvs|fluidigm|biotools|hyperion", re.IGNORECASE)
_DISPLAY_RANGE = 4096  # values with no wider a range are on a display scale already
_SHAPE_KINDS = {"forwardscatter", "sidescatter", "electronicvolume"}
_BOOKKEEPING_KINDS = {"time", "index", "classification"}


def reasons_left_out(source: Source, gates: Channel | None) -> dict[Channel, str]:
    """For each channel, why it is not clustered by default; an empty text if it is."""
    return dict(_reasons(tuple(source.channels), gates, isinstance(source, EventTable)))


@lru_cache(maxsize=16)  # a study's files mostly share their channels
def _reasons(
    channels: tuple[Channel, ...], gates: Channel | None, is_table: bool
) -> dict[Channel, str]:
    panel = Panel(Path(), channels)
    reasons = {c: _no_signal(c, panel, gates, is_table) for c in panel.channels}

    reasons |= {c: reasons.get(c) or COPY for c in copies.originals(panel.channels)}

    def remaining() -> list[Channel]:
        return [channel for channel, reason in reasons.items() if not reason]

    if not is_table:
        reasons |= dict.fromkeys(_second_pulses(remaining()), SECOND_PULSE)
    helpers = roles.roles(remaining())
    if len(helpers) < len(remaining()):  # a tube with a viability dye alone is about that dye
        reasons |= helpers
    if not is_table:
        reasons |= dict.fromkeys(_unlabelled(remaining()), UNLABELLED)
    return reasons


def default_warnings(source: Source, reasons: dict[Channel, str]) -> list[str]:
    """Where the default choice is a guess."""
    if isinstance(source, EventTable):
        return [
            f"The column {channel} of {source.path.name} {channel.unmeasured}, and is not "
            "clustered. If it is a marker, list it in `markers`."
            for channel, reason in reasons.items()
            if reason in (LABELS, ROW_NUMBERS, EMPTY)
        ]
    chosen = [channel for channel, reason in reasons.items() if not reason]
    if not chosen or any(c.is_stained or names.is_antigen(c.name) for c in chosen):
        return []
    if sum(names.is_spectral_detector(c.name) for c in chosen) >= FEWEST_SPECTRAL_DETECTORS:
        return [
            f"{source.path.name} seems to hold a spectral cytometer's raw detectors, and they are "
            "all clustered. Unmix it first, and give the unmixed file."
        ]
    return [
        f"No channel of {source.path.name} is labelled with a stain, so all its detectors are "
        "clustered. Name the stained ones in `panel`, or list them in `markers`."
    ]


def default_name(channel: Channel, source: Source, panel: Panel) -> str:
    """The shortest name that finds this channel again, and its stain at another visit."""
    choices = [channel.name]
    if isinstance(source, EventTable):
        choices.insert(0, channel.marker)
    elif channel.is_stained:
        choices[:0] = [channel.antigen, channel.marker]
    return next((n for n in choices if n and panel.candidates(n) == [channel]), channel.name)


def is_mass(source: Source, channel: Channel) -> bool:
    """Whether the channel counts ions."""
    instrument = source.keywords.get("$CYT", "")
    return bool(
        _MASS_CYTOMETER.search(instrument)
        or channel.kind == "mass"
        or names.is_isotope(channel.name)
    )


def auto_transform(channel: Channel, source: Source, compensated: bool) -> Transform:
    """The transform that a channel's keywords call for."""
    if isinstance(source, EventTable) or names.is_bookkeeping(channel.name):
        return Transform()
    if is_mass(source, channel):
        return Transform("arcsinh", cofactor=5.0)
    if channel.decades or (channel.was_log and 0 < channel.range <= _DISPLAY_RANGE):
        if not compensated:  # compensation makes values that have no logarithm
            return Transform("log")
    elif is_shape(channel) or is_on_display_scale(channel, source):
        return Transform()
    return Transform("arcsinh", cofactor=cofactor(channel.top))


def is_on_display_scale(channel: Channel, source: Source) -> bool:
    """Whether the range is a plot's. MACSQuant files hold linear values in a range of only 1000."""
    instrument = source.keywords.get("$CYT", "")
    return 0 < channel.range <= _DISPLAY_RANGE and "macsquant" not in instrument.lower()


def cofactor(top: float) -> float:
    """About a thousandth of the range, in coarse steps: some programs fit $PnR to the events."""
    steps = round(math.log(top, 4)) if 0 < top < math.inf else 9
    if steps == 12:  # the 24 bits of Accuri and CytoFLEX add room above, not noise below
        steps = 10
    return 4.0 ** (min(max(steps, 0), 16) - 5)


def is_shape(channel: Channel) -> bool:
    """Whether the channel measures a cell's size or form, and no stain."""
    return (
        channel.kind in _SHAPE_KINDS
        or channel.feature == "width"
        or names.is_width(channel.name)
        or names.is_image_feature(channel.name)
        or names.is_scatter(channel.name)
        or names.is_scatter(channel.marker)
    )


def _no_signal(channel: Channel, panel: Panel, gates: Channel | None, is_table: bool) -> str:
    is_bookkeeping = channel.kind in _BOOKKEEPING_KINDS or any(
        map(names.is_bookkeeping, (channel.name, channel.marker))
    )
    tests = {
        GATES: channel == gates,
        BOOKKEEPING: is_bookkeeping,
        SUPERSEDED: panel.is_superseded(channel),
        SHAPE: not is_table and is_shape(channel),  # a table's columns were chosen by someone
        RAW_DETECTOR: channel in panel.raw_detectors,
        UNWANTED: channel.unwanted,
    }
    return next((reason for reason, holds in tests.items() if holds), channel.unmeasured)


def _second_pulses(channels: list[Channel]) -> list[Channel]:
    """Of one detector's channels, the labelled is used, then the logarithmic, then the area."""

    def merit(channel: Channel) -> tuple[bool, ...]:
        return channel.is_stained, channel.decades > 0, channel.is_area

    best: dict[str, tuple[bool, ...]] = {}
    for channel in channels:
        key = names.detector(channel.name)
        best[key] = max(best.get(key, ()), merit(channel))
    return [c for c in channels if merit(c) < best[names.detector(c.name)]]


def _unlabelled(signals: list[Channel]) -> list[Channel]:
    # Where channels are named for their antigens, the names that we cannot place are antigens too.
    if any(names.is_antigen(channel.name) for channel in signals):
        return [c for c in signals if not c.is_stained and names.is_unassigned(c.name)]
    unlabelled = [channel for channel in signals if not channel.is_stained]
    return unlabelled if len(unlabelled) < len(signals) else []
