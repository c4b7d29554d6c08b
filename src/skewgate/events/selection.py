"""One file's usable and wanted events, scaled and compensated."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from skewgate.events.channels import Channel, Column
from skewgate.events.cleaning.step import clean
from skewgate.events.gates import read_gates_file
from skewgate.events.notes import Notes
from skewgate.events.plan import MarkerPlan, make_plan
from skewgate.events.pregates import FEWEST_STRETCHES, STRETCH_EVENTS, inside, steady
from skewgate.events.prepared import Cut
from skewgate.events.quality import is_overcompensated, is_wild
from skewgate.events.settings import EventSettings, SampleSettings, is_workspace
from skewgate.events.source import Source, narrowed
from skewgate.events.spillover import compensate
from skewgate.events.splitting import unsplit_samples
from skewgate.events.workspaces.gating import ManualGating


@dataclass
class Selection:
    """The events still in play. Each excluded one counts under the first reason that it meets."""

    plan: MarkerPlan
    columns: dict[int, Column]  # of all the events, by channel index
    labels: list[str] | None
    kept: NDArray[np.bool_]
    excluded: dict[str, int] = field(default_factory=dict)
    cuts: list[Cut] = field(default_factory=list)
    unusable: list[str] = field(default_factory=list)  # why values were of no use

    def drop(self, reason: str, unwanted: NDArray[np.bool_]) -> int:
        """Exclude some of all the events, and say how many of them were still in play."""
        count = int((self.kept & unwanted).sum())
        if count:
            self.excluded[reason] = self.excluded.get(reason, 0) + count
            self.kept &= ~unwanted
        return count

    def drop_among_kept(self, reason: str, unwanted: NDArray[np.bool_]) -> int:
        """As `drop`, with a value for each event that is in play."""
        everywhere = np.zeros_like(self.kept)
        everywhere[self.kept] = unwanted
        return self.drop(reason, everywhere)

    def values(self, channels: list[Channel]) -> list[Column]:
        """These channels, for the events in play."""
        return [self.columns[channel.index][self.kept] for channel in channels]


def select_events(
    source: Source, settings: EventSettings, gates_file: Path | None, notes: Notes
) -> Selection:
    """Read a file, and leave out what is unusable, unsteady, unclean or outside `keep`."""
    plan, file = make_plan(source, settings, gates_file is None), source.path
    measured, labels = read_channels(plan)
    total = len(measured[plan.channels[0].index])
    warnings = [*plan.source.warnings, *plan.warnings]
    if not (isinstance(settings, SampleSettings) and any(settings.split_values or [])):
        for warning in unsplit_samples(plan.source, plan.channels, plan.gates):
            notes.add(warning, "several samples")
    # Gates were drawn on the whole file, however many samples it holds.
    rows = source.rows
    manual = ManualGating(narrowed(plan.source, None), settings.compensation, warnings)
    if gates_file and not is_workspace(gates_file):
        in_file = total if rows is None else source.events
        labels = _own(read_gates_file(gates_file, settings.gates_column, in_file, warnings), rows)
    elif workspace := gates_file or settings.workspace:
        labels = _own(manual.labels(workspace), rows)
    own = slice(None) if rows is None else rows
    within = [
        gate.workspace and manual.inside(Path(gate.workspace), gate.gate or "")[own]
        for gate in settings.keep
    ]
    notes.extend(warnings, file.name)

    selection = Selection(plan, compensated(plan, measured), labels, np.ones(total, dtype=bool))
    _drop_unusable(selection, measured, notes)
    _check_compensation(selection, measured, notes)
    if plan.clock:
        _drop_unstable(selection, plan.clock, notes)
    for step in plan.cleaning:
        unwanted, cut = clean(step, selection.values(step.channels), file.name, notes)
        if cut:
            selection.cuts.append(cut)
            selection.drop_among_kept(cut.name, unwanted)
    for gate, channels, drawn in zip(settings.keep, plan.keep, within, strict=True):
        if isinstance(drawn, np.ndarray):
            selection.drop(f"outside the gate {gate.gate}", ~drawn)
        else:
            columns = [selection.columns[channel.index] for channel in channels]
            selection.drop(
                f"outside the gate on {' and '.join(gate.names)}", ~inside(gate, columns)
            )
    return selection


def _own(labels: list[str] | None, rows: NDArray[np.int64] | None) -> list[str] | None:
    return labels if labels is None or rows is None else [labels[row] for row in rows.tolist()]


def read_channels(plan: MarkerPlan) -> tuple[dict[int, Column], list[str] | None]:
    """The channels that the plan needs, by index and in the instrument's units, and the labels."""
    needed = {channel.index for channel in plan.used}.union(*plan.compensation.values())
    needed |= {plan.clock.index} if plan.clock else set()
    channels = [plan.source.channels[index] for index in sorted(needed)]
    values, labels = plan.source.read(channels, plan.gates)
    for channel, column in zip(channels, values.T, strict=True):
        column[:] = channel.scale(column)
    return dict(zip(sorted(needed), values.T, strict=True)), labels


def compensated(plan: MarkerPlan, measured: dict[int, Column]) -> dict[int, Column]:
    """The measured channels, with those that the plan compensates replaced."""
    return measured | {i: compensate(weights, measured) for i, weights in plan.compensation.items()}


def _drop_unusable(selection: Selection, measured: dict[int, Column], notes: Notes) -> None:
    for reason, test in (
        ("missing or infinite", lambda v: ~np.isfinite(v)),
        ("impossibly large", is_wild),
    ):
        count, culprits = 0, []
        for index, values in measured.items():
            if dropped := selection.drop(f"{reason} value", test(values)):
                count += dropped
                culprits.append(str(selection.plan.source.channels[index]))
        if count:
            selection.unusable.append(
                f"{count:,} of {len(selection.kept):,} events were excluded for values that are "
                f"{reason}, in {', '.join(culprits)}."
            )
            notes.add(selection.unusable[-1], f"{reason} in {', '.join(culprits)}")


def _check_compensation(selection: Selection, measured: dict[int, Column], notes: Notes) -> None:
    plan, kept = selection.plan, selection.kept
    markers = [
        marker
        for marker, channel in zip(plan.markers, plan.channels, strict=True)
        if channel.index in plan.compensation
        and is_overcompensated(measured[channel.index][kept], selection.values([channel])[0])
    ]
    if markers:
        notes.add(
            f"Compensation pushes many values of {', '.join(markers)} far below zero. If the file "
            "was compensated already, set `compensation: none`; otherwise check the matrix."
        )


def _drop_unstable(selection: Selection, clock: Channel, notes: Notes) -> None:
    time, *markers = selection.values([clock, *selection.plan.channels])
    needed = FEWEST_STRETCHES * STRETCH_EVENTS
    if len(time) < needed:
        notes.add(f"`clean_time` needs {needed:,} events, and removed nothing.")
        return
    share = selection.drop_among_kept("unstable acquisition", ~steady(time, markers)) / len(time)
    if share > 0.2:
        message = f"`clean_time` removed {share:.0%} of the events. Check the acquisition."
        notes.add(message, "unstable acquisition")
