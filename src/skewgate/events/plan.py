"""What preparing a file will do, worked out from its header and the settings."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from skewgate.errors import SkewgateError
from skewgate.events.channels import Channel, Panel
from skewgate.events.defaults import auto_transform, default_channels, default_name, is_stained
from skewgate.events.limits import MAX_MARKERS
from skewgate.events.names import is_labels, is_time, stain_key
from skewgate.events.settings import OTHER_MARKERS, EventSettings
from skewgate.events.source import Source
from skewgate.events.spillover import Compensation, plan_compensation
from skewgate.events.table import TEXT
from skewgate.events.transforms import Transform


@dataclass(frozen=True)
class MarkerPlan:
    """The markers, as the study spells them, with the channel and the transform of each."""

    path: Path
    markers: list[str]
    channels: list[Channel]
    transforms: list[Transform]
    keep: list[list[Channel]]  # for each gate before the fit, the channels that it looks at
    clock: Channel | None  # set only if `clean_time` is
    gates: Channel | None
    compensation: Compensation
    warnings: list[str]

    @property
    def has_gates(self) -> bool:
        """Whether the file has the column of manual gates."""
        return self.gates is not None


def make_plan(source: Source, settings: EventSettings, expects_gates: bool = True) -> MarkerPlan:
    """Match the settings to a file's channels, or say why they do not fit."""
    panel = Panel(source.path, source.channels)
    warnings = list(source.warnings)
    gates = _gates_channel(panel, settings, warnings if expects_gates else [])
    state = [panel.find(name, "state_markers") for name in settings.state_markers]
    if settings.markers:
        markers, channels = settings.markers, _named_channels(panel, settings.markers)
    else:
        found = [c for c in default_channels(source, gates, warnings) if c not in state]
        markers = [default_name(channel, source, panel) for channel in found]
        _check_default_count(panel, markers)
        channels = _named_channels(panel, markers)
    for name, channel in zip(settings.state_markers, state, strict=True):
        if channel in channels:
            raise SkewgateError(
                f"{source.path}: the state marker {name} is the channel {channel}, which `markers` "
                "has too. A state marker is never clustered: take it out of one list."
            )
    keep = [[panel.find(name, "keep") for name in gate.names] for gate in settings.keep]
    used = [*channels, *(channel for gate in keep for channel in gate)]
    if gates in used:
        raise SkewgateError(
            f"{source.path}: {gates} holds the manual gates. Take it out of `markers` and `keep`."
        )
    compensation = plan_compensation(source, used, settings.compensation, warnings)
    spilling = (source.channels[index] for weights in compensation.values() for index in weights)
    _check_usable(source.path, [*used, *spilling])

    clock = next((c for c in panel.channels if is_time(c.name) and c.unmeasured != TEXT), None)
    if settings.clean_time and clock is None:
        warnings.append(f"{source.path.name} has no time channel, so `clean_time` removed nothing.")
    chosen = _chosen_transforms(panel, settings, channels)
    transforms = [
        transform or auto_transform(channel, source, channel.index in compensation)
        for channel, transform in zip(channels, chosen, strict=True)
    ]
    clock = clock if settings.clean_time else None
    return MarkerPlan(
        source.path, list(markers), channels, transforms, keep, clock, gates, compensation, warnings
    )


def _gates_channel(panel: Panel, settings: EventSettings, warnings: list[str]) -> Channel | None:
    if settings.gates is None:
        return None
    if panel.candidates(settings.gates):
        return panel.find(settings.gates, "gates")
    likely = [f" Did you mean {c.name!r}?" for c in panel.channels if is_labels(c.name)]
    warnings.append(
        f"{panel.path.name} has no column {settings.gates!r}, which `gates` names, so it is not "
        f"scored.{panel.suggestion(settings.gates) or ''.join(likely[:1])}"
    )
    return None


def _named_channels(panel: Panel, markers: list[str]) -> list[Channel]:
    missing = [marker for marker in markers if not panel.candidates(marker)]
    if len(missing) > 1:
        raise panel.lacks(missing, "markers")
    channels = [panel.find(marker, "markers") for marker in markers]
    for marker, channel in zip(markers, channels, strict=True):
        first = markers[channels.index(channel)]
        if first != marker:
            raise SkewgateError(
                f"{panel.path}: {first!r} and {marker!r} are both the channel {channel}. "
                "Take one out of `markers`."
            )
    return channels


def _check_default_count(panel: Panel, markers: list[str]) -> None:
    if not markers:
        raise SkewgateError(
            f"{panel.path}: no channel looks like a marker. It has {panel.listing()}. "
            "List the ones to cluster in `markers`."
        )
    if len(markers) > MAX_MARKERS:
        raise SkewgateError(
            f"{panel.path}: has {len(markers)} markers, and at most {MAX_MARKERS} can be "
            "clustered. List the ones to cluster in `markers`."
        )


def _check_usable(path: Path, channels: Iterable[Channel]) -> None:
    for channel in channels:
        if channel.fault:
            raise SkewgateError(
                f"{path}: {channel} cannot be scaled, because {channel.fault}. "
                "Export the file again, or leave that channel out of `markers`."
            )


def _chosen_transforms(
    panel: Panel, settings: EventSettings, channels: list[Channel]
) -> list[Transform | None]:
    """Each channel's transform according to the study; None where that is `auto`."""
    named: dict[Channel, Transform | None] = {}
    for name, choice in settings.transform.items():
        if name != OTHER_MARKERS:
            matches = panel.candidates(name)
            if not matches:
                raise panel.lacks([name], "transform")
            for channel in matches:
                if named.setdefault(channel, choice.fixed()) != choice.fixed():
                    raise SkewgateError(
                        f"{panel.path}: `transform` names {channel} twice. Remove one entry."
                    )
    other = settings.transform.get(OTHER_MARKERS)
    return [named.get(channel, other.fixed() if other else None) for channel in channels]


def compare_plans(first: MarkerPlan, later: MarkerPlan) -> list[str]:
    """Why two visits, planned with the same markers, cannot be followed from one to the other."""
    problems = []
    differing = [
        (marker, ours, theirs)
        for marker, ours, theirs in zip(
            first.markers, first.transforms, later.transforms, strict=True
        )
        if ours != theirs
    ]
    if differing:
        marker, ours, theirs = differing[0]
        problems.append(
            f"{later.path}: `transform: auto` would treat "
            f"{', '.join(marker for marker, _, _ in differing)} differently from {first.path}: "
            f"{marker} gets {theirs} here and {ours} there. Set `transform` in the study, so that "
            "all visits share one."
        )
    for marker, before, after in zip(first.markers, first.channels, later.channels, strict=True):
        stains = {stain_key(c.marker) for c in (before, after) if is_stained(c)}
        if len(stains) > 1:
            problems.append(
                f"{later.path}: the channel {marker} holds {after.marker}, but in {first.path} it "
                f"holds {before.marker}. Name the marker, not the channel, in `markers`; if they "
                "are one stain, give it one label."
            )
    return problems
