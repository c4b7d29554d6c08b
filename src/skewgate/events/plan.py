"""What preparing a file will do, worked out from its header and the settings."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from skewgate.errors import SkewgateError
from skewgate.events import copies, defaults
from skewgate.events.channels import Channel, Panel
from skewgate.events.cleaning.plan import Cleaning, plan_cleaning
from skewgate.events.limits import MAX_MARKERS
from skewgate.events.matching import check_lost_labels, matching_warnings
from skewgate.events.names import is_labels, is_time, stain_key
from skewgate.events.processed import transformed_channels
from skewgate.events.relabel import read_panel, relabelled
from skewgate.events.settings import OTHER_MARKERS, EventSettings, SampleSettings
from skewgate.events.source import Source
from skewgate.events.spillover import Compensation, plan_compensation
from skewgate.events.splitting import without_numbers
from skewgate.events.table import TEXT
from skewgate.events.transforms import Transform

NOT_LISTED = "not in `markers`"
JOINED_LATER = "not a marker at the patient's first visit"


@dataclass(frozen=True)
class MarkerPlan:
    """The markers, as the study spells them, with the channel and the transform of each."""

    source: Source  # with the labels of `panel`
    markers: list[str]
    channels: list[Channel]
    transforms: list[Transform]
    left_out: dict[Channel, str]  # why each channel is neither a marker nor a state marker
    by_default: bool  # the study lists no `markers`
    cleaning: list[Cleaning]
    keep: list[list[Channel]]  # for each gate before the fit, the channels that it looks at
    clock: Channel | None  # set only if `clean_time` is
    gates: Channel | None
    compensation: Compensation
    warnings: list[str]

    @property
    def path(self) -> Path:
        """The file."""
        return self.source.path

    @property
    def has_gates(self) -> bool:
        """Whether the file has the column of manual gates."""
        return self.gates is not None

    @property
    def used(self) -> list[Channel]:
        """The channels whose values decide the fitted events."""
        groups = (self.channels, *self.keep, *(step.channels for step in self.cleaning))
        return [channel for group in groups for channel in group]


def make_plan(source: Source, settings: EventSettings, expects_gates: bool = True) -> MarkerPlan:
    """Match the settings to a file's channels, or say why they do not fit."""
    warnings = list(source.warnings)
    entries = settings.panel
    entries = read_panel(Path(entries)).markers if isinstance(entries, str) else entries
    source = without_numbers(relabelled(source, entries, warnings), settings.split_files)
    panel = Panel(source.path, source.channels)
    gates = _gates_channel(panel, settings.gates_column, warnings if expects_gates else [])
    reasons = defaults.reasons_left_out(source, gates)
    state = [panel.find(name, "state_markers") for name in settings.state_markers]
    markers = settings.markers or _default_markers(source, panel, reasons, state, warnings)
    later = settings if isinstance(settings, SampleSettings) else SampleSettings()
    check_lost_labels(panel, later.first_channels)
    channels = _named_channels(panel, markers)
    _check_state_markers(source.path, settings.state_markers, state, channels)

    by_default = not settings.markers or later.markers_by_default
    left_out = {
        channel: reason or (JOINED_LATER if by_default else NOT_LISTED)
        for channel, reason in reasons.items()
        if channel not in channels and channel not in state
    }
    named = dict(zip([*markers, *settings.state_markers], channels + state, strict=True))
    joined = [channel for channel, reason in left_out.items() if reason == JOINED_LATER]
    warnings += matching_warnings(panel, named, later.first_channels, joined)

    warnings += _clustered_twice(source, channels)
    transformed = transformed_channels(source)
    cleaning = plan_cleaning(source, settings.clean, transformed, warnings)
    keep = [[panel.find(name, "keep") for name in gate.names] for gate in settings.keep]
    used = [*channels, *(c for group in (*keep, *(s.channels for s in cleaning)) for c in group)]
    if gates in used:
        raise SkewgateError(
            f"{source.path}: {gates} holds the manual gates. Take it out of `markers` and `keep`."
        )
    compensation = plan_compensation(source, used, settings.compensation, transformed, warnings)
    spilling = (source.channels[index] for weights in compensation.values() for index in weights)
    _check_usable(source.path, [*used, *spilling])

    clock = next((c for c in panel.channels if is_time(c.name) and c.unmeasured != TEXT), None)
    if settings.clean_time and clock is None:
        warnings.append(f"{source.path.name} has no time channel, so `clean_time` removed nothing.")
    chosen = dict(zip(channels, _chosen_transforms(panel, settings, channels), strict=True))
    return MarkerPlan(
        source=source,
        markers=list(markers),
        channels=channels,
        transforms=_transforms(source, chosen, compensation, transformed, warnings),
        left_out=left_out,
        by_default=by_default,
        cleaning=cleaning,
        keep=keep,
        clock=clock if settings.clean_time else None,
        gates=gates,
        compensation=compensation,
        warnings=warnings,
    )


def plan_state_markers(plan: MarkerPlan, settings: EventSettings) -> MarkerPlan:
    """The plan of the same file that has the state markers as its markers."""
    alone: dict[str, object] = {"markers": settings.state_markers, "state_markers": []}
    alone |= {"gates": None, "keep": [], "clean": [], "panel": {}}  # its source has those labels
    return make_plan(plan.source, settings.model_copy(update=alone))


def _gates_channel(panel: Panel, column: str | None, warnings: list[str]) -> Channel | None:
    if column is None:
        return None
    if panel.candidates(column):
        return panel.find(column, "gates")
    likely = [f" Did you mean {c.name!r}?" for c in panel.channels if is_labels(c.name)]
    warnings.append(
        f"{panel.path.name} has no column {column!r}, which `gates` names, so it is not "
        f"scored.{panel.suggestion(column) or ''.join(likely[:1])}"
    )
    return None


def _default_markers(
    source: Source,
    panel: Panel,
    reasons: dict[Channel, str],
    state: list[Channel],
    warnings: list[str],
) -> list[str]:
    warnings += defaults.default_warnings(source, reasons)
    found = [channel for channel, reason in reasons.items() if not reason and channel not in state]
    markers = [defaults.default_name(channel, source, panel) for channel in found]
    _check_default_count(panel, markers)
    return markers


def _check_state_markers(
    path: Path, names: list[str], state: list[Channel], clustered: list[Channel]
) -> None:
    for name, channel in zip(names, state, strict=True):
        if channel in clustered:
            raise SkewgateError(
                f"{path}: the state marker {name} is the channel {channel}, which `markers` "
                "has too. A state marker is never clustered: take it out of one list."
            )


def _transforms(
    source: Source,
    chosen: dict[Channel, Transform | None],
    compensation: Compensation,
    transformed: set[int],
    warnings: list[str],
) -> list[Transform]:
    usual = {
        channel: choice or defaults.auto_transform(channel, source, channel.index in compensation)
        for channel, choice in chosen.items()
    }
    auto = [channel for channel, choice in chosen.items() if not choice]
    # A copy shows the scale that the file's author chose.
    cofactors, copied = copies.cofactors(source), copies.originals(source.channels)
    usual |= {c: Transform("arcsinh", cofactor=cofactors[c]) for c in auto if c in cofactors}
    usual |= {c: Transform() for c in auto if c in copied and copies.is_rescaled(c)}
    done = {c: Transform() for c, choice in chosen.items() if not choice and c.index in transformed}
    if usual | done != usual:
        warnings.append(
            f"{source.path.name} holds values that are transformed already, so they are used as "
            "they are, as under `transform: none`. Medians, `thresholds` and `keep` are on that "
            "scale."
        )
    return list((usual | done).values())


def _clustered_twice(source: Source, channels: list[Channel]) -> list[str]:
    pairs = [pair for pair in copies.originals(source.channels).items() if {*pair} <= {*channels}]
    if not pairs:
        return []
    repeats = ", ".join(f"{copy} repeats {original}" for copy, original in pairs)
    return [f"Some markers are clustered twice: {repeats}. Take one of each out of `markers`."]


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


def following(first: MarkerPlan, settings: EventSettings) -> SampleSettings:
    """The settings of a file that must have the markers of an earlier one, in its order."""
    channels = {m: channel.name for m, channel in zip(first.markers, first.channels, strict=True)}
    keys = {"markers": first.markers, "markers_by_default": first.by_default}
    return SampleSettings.model_validate(dict(settings) | keys | {"first_channels": channels})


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
        stains = {stain_key(c.antigen) for c in (before, after) if c.is_stained}
        if len(stains) > 1:
            problems.append(
                f"{later.path}: the channel {marker} holds {after.marker}, but in {first.path} it "
                f"holds {before.marker}. Name the marker, not the channel, in `markers`; if they "
                "are one stain, give it one label in `panel`."
            )
    return problems
