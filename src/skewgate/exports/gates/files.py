"""A sample's own files as another program reads them: detectors, scale values and a matrix."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from skewgate.errors import SkewgateError
from skewgate.events import roles
from skewgate.events.channels import Channel
from skewgate.events.defaults import is_shape
from skewgate.events.fcs import FcsFile
from skewgate.events.fcs_text import number
from skewgate.events.matrices import Spillover, own_spillover
from skewgate.events.names import is_scatter, is_time
from skewgate.events.notes import Notes
from skewgate.events.plan import MarkerPlan, make_plan
from skewgate.events.prepared import NOT_DRAWN, PreparedEvents
from skewgate.events.selection import select_events
from skewgate.events.settings import SampleSettings
from skewgate.events.source import Source
from skewgate.events.spillover import matrix_channel
from skewgate.events.splitting import SPLITS, open_sample
from skewgate.events.transforms import Transform
from skewgate.events.workspaces.compensation import named_spillover
from skewgate.exports.fcs import is_dye
from skewgate.exports.gates.strategy import Axis, Range
from skewgate.exports.written import read_settings

_ROUNDING = 1e-7  # of single precision


@dataclass(frozen=True)
class EventFile:
    """One file of a sample, whose events are its `rows` among the sample's.

    The plan's markers include the state markers. `measured` has the standard's scale values, by
    detector. The `kept` events passed the cleaning; under `subsample`, only some were fitted.
    In a file of several samples, `numbering` is the channel that tells them apart, and this one's
    values in it.
    """

    plan: MarkerPlan
    settings: SampleSettings
    spillover: Spillover | None
    measured: dict[str, np.ndarray]
    rows: slice
    fitted: np.ndarray
    kept: np.ndarray
    numbering: tuple[Channel, Range] | None

    def axis(self, channel: Channel, scale: Transform, marker: str = "") -> Axis:
        label = marker or (
            channel.antigen if channel.is_stained and not is_shape(channel) else channel.name
        )
        return Axis(channel.name, label, scale, _ignored_gain(self.plan.source, channel))


def read_files(paths: Sequence[Path], folder: Path, events: PreparedEvents) -> Iterator[EventFile]:
    """The files of the sample whose results are in `folder`, one at a time."""
    settings = read_settings(folder / "events.nc")
    settings = settings.model_copy(update={"markers": events.markers, "gates": None})
    every = {"markers": [*events.markers, *events.unclustered], "state_markers": []}
    fitted, first = np.zeros(events.total, bool), 0
    fitted[events.rows] = True
    for part, path in enumerate(paths):
        source = open_sample(path, settings, part)
        plan = make_plan(source, settings.model_copy(update=every))
        spillover = _spillover(plan, settings.compensation)
        channels = [*plan.used, *(gateable(plan) if has_workspace_gate(settings) else ())]
        channels += [c for c in plan.source.channels if spillover and c.name in spillover.names]
        measured = _scale_values(plan.source, list(dict.fromkeys(channels)))
        if numbering := _numbering(plan.source):
            measured |= _scale_values(plan.source, [numbering[0]])
        rows = slice(first, first := first + len(measured[channels[0].name]))
        if first > events.total or (path is paths[-1] and first < events.total):
            raise SkewgateError(f"{path}: has changed since it was fitted. Run the study again.")
        is_drawn = NOT_DRAWN in events.excluded
        kept = select_events(source, settings, None, Notes()).kept if is_drawn else fitted[rows]
        yield EventFile(plan, settings, spillover, measured, rows, fitted[rows], kept, numbering)


def has_workspace_gate(settings: SampleSettings) -> bool:
    return any(gate.workspace for gate in settings.keep)


def gateable(plan: MarkerPlan) -> list[Channel]:
    """The channels on which a person may have drawn a gate before the fit."""
    others = (c for c in plan.source.channels if is_scatter(c.name) or roles.role(c))
    usable = (c for c in others if not c.fault and not c.unmeasured)
    return list(dict.fromkeys([*usable, *plan.channels]))


def _numbering(source: Source) -> tuple[Channel, Range] | None:
    """No gate can part samples that are told apart by words."""
    found = [channel for channel in source.channels if channel.unmeasured == SPLITS]
    if source.rows is None or not found:
        return None
    try:
        values = found[0].scale(source.read(found[:1])[0])
    except SkewgateError:
        return None
    low, high = float(values.min()), float(values.max())
    margin = _ROUNDING * max(abs(low), abs(high), 1)
    return (found[0], (low - margin, high + margin)) if np.isfinite(margin) else None


def _scale_values(source: Source, channels: list[Channel]) -> dict[str, np.ndarray]:
    columns = dict(zip(channels, source.read(channels)[0].T, strict=True))
    for channel, column in columns.items():
        column[:] = channel.scale(column) / _ignored_gain(source, channel)
    return {channel.name: column for channel, column in columns.items()}


def _ignored_gain(source: Source, channel: Channel) -> float:
    if not isinstance(source, FcsFile) or source.holds_integers(channel.index):
        return 1.0
    gain = number(source.keywords.get(f"$P{channel.index + 1}G")) or 1.0
    return gain if gain > 0 and not is_time(channel.name) else 1.0


def _spillover(plan: MarkerPlan, setting: str) -> Spillover | None:
    """The matrix that the fit applied, between the file's own detectors."""
    source, is_own = plan.source, setting == "auto"
    if not plan.compensation:
        return None
    given = own_spillover(source.keywords) if is_own else named_spillover(Path(setting), source)
    assert given is not None
    spills = given.matrix != np.eye(len(given.names))
    channels = {
        at: channel
        for at, name in enumerate(given.names)
        if (channel := matrix_channel(source, name, is_own))
        and not channel.is_compensated
        and (is_dye(channel.name) or spills[at].any() or spills[:, at].any())
    }
    gains = np.array([_ignored_gain(source, channel) for channel in channels.values()])
    matrix = given.matrix[np.ix_(list(channels), list(channels))] * (gains[:, None] / gains)
    return Spillover([channel.name for channel in channels.values()], matrix, given.origin)
