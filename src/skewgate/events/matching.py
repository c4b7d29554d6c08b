"""Saying so where a marker was found under another name, on another detector, or not used."""

from collections.abc import Mapping, Sequence

from skewgate.errors import SkewgateError
from skewgate.events import names
from skewgate.events.channels import Channel, Panel


def matching_warnings(
    panel: Panel,
    named: Mapping[str, Channel],
    first_channels: Mapping[str, str],
    joined: Sequence[Channel],
) -> list[str]:
    """`named` has each marker's channel here, and `first_channels` that of the first visit."""
    warnings = []
    renamed = [
        f"{channel} is read as {marker}"
        for marker, channel in named.items()
        if _undyed(marker) not in map(_undyed, _spellings(channel))
    ]
    if renamed:
        warnings.append(
            f"{'; '.join(renamed)}: these are names of one antigen. Say so in `panel` to settle it."
        )
    moved = [
        f"{marker} from {first_channels[marker]} to {channel.name}"
        for marker, channel in named.items()
        if marker in first_channels and _has_moved(marker, first_channels[marker], channel)
    ]
    if moved:
        warnings.append(
            f"Since the patient's first visit, markers have changed detector: {'; '.join(moved)}. "
            "They are followed by name, but another dye may be brighter or dimmer."
        )
    if joined:
        listed = ", ".join(str(c) if c.is_stained else c.name for c in joined)
        warnings.append(
            f"Not clustered, because the patient's first visit did not have it: {listed}. A "
            "patient's visits share their markers. To cluster it, make a study of the visits that "
            "have it; to leave it out for good, list the others in `markers`."
        )
    raw = [channel.name for channel in named.values() if channel in panel.raw_detectors]
    if 0 < len(raw) < len(named):
        warnings.append(
            f"`markers` has the raw detectors {', '.join(raw)} beside channels that were unmixed "
            "from them, so their light counts twice. Take them out."
        )
    return warnings


def check_lost_labels(panel: Panel, first_channels: Mapping[str, str]) -> None:
    """Only the user can know that a detector without a label still reads the same stain."""
    unlabelled = {channel.name for channel in panel.channels if not channel.is_stained}
    lost = {name: m for m, name in first_channels.items() if not panel.candidates(m)}
    if lost and lost.keys() <= unlabelled:
        entries = ", ".join(f"{name}: {marker}" for name, marker in lost.items())
        raise SkewgateError(
            f"{panel.path}: has no label on {', '.join(lost)}, where the patient's first file has "
            f"{', '.join(lost.values())}. If the stains are the same, add `panel: {{{entries}}}`."
        )


def _spellings(channel: Channel) -> list[str]:
    own = [channel.name, names.uncompensated_name(channel.name)]
    return [*own, channel.marker, channel.label, channel.antigen]


def _undyed(label: str) -> str:
    return names.marker_key(names.antigen(label))


def _has_moved(marker: str, before: str, channel: Channel) -> bool:
    """A table's columns are named for their markers, and tell no detector."""
    stains = {names.stain_key(name) for name in (before, channel.name)}
    is_known = names.stain_key(marker) not in stains
    return is_known and names.detector(before) != names.detector(channel.name)
