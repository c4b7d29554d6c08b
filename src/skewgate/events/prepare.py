"""From a file to the events of a fit: scale, compensate, select, transform."""

import hashlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from skewgate.errors import SkewgateError
from skewgate.events.channels import Channel, Column
from skewgate.events.gates import encode_gates, read_gates_file
from skewgate.events.limits import MIN_EVENTS
from skewgate.events.plan import MarkerPlan, make_plan
from skewgate.events.pregates import FEWEST_STRETCHES, STRETCH_EVENTS, inside, steady
from skewgate.events.prepared import PreparedEvents, Unclustered
from skewgate.events.quality import is_overcompensated, is_wild, marker_warnings
from skewgate.events.rows import opened
from skewgate.events.settings import EventSettings
from skewgate.events.source import Source, open_source
from skewgate.events.spillover import compensate

_FEW_EVENTS_PER_MARKER = 20


class _Selection:
    """The events still in play. Each excluded one counts under the first reason that it meets."""

    def __init__(self, total: int) -> None:
        self.kept = np.ones(total, dtype=bool)
        self.excluded: dict[str, int] = {}

    def drop(self, reason: str, unwanted: NDArray[np.bool_]) -> int:
        count = int((self.kept & unwanted).sum())
        if count:
            self.excluded[reason] = self.excluded.get(reason, 0) + count
            self.kept &= ~unwanted
        return count


def prepare_events(
    file: Path, settings: EventSettings, gates_file: Path | None = None
) -> PreparedEvents:
    """Read and prepare one sample. A `gates_file` takes the place of a column of gates."""
    try:
        return _prepare(file, settings, gates_file)
    except MemoryError:
        raise SkewgateError(
            f"{file}: does not fit in memory. Give the job more, or list fewer `markers`."
        ) from None


def _prepare(file: Path, settings: EventSettings, gates_file: Path | None) -> PreparedEvents:
    source = open_source(file, settings.dataset)
    plan = make_plan(source, settings, expects_gates=gates_file is None)
    used = [*plan.channels, *(channel for gate in plan.keep for channel in gate)]
    measured, labels = _read(source, plan, used)
    total = len(measured[used[0].index])
    warnings = list(dict.fromkeys([*source.warnings, *plan.warnings]))
    if gates_file:
        labels = read_gates_file(gates_file, settings.gates, total, warnings)

    selection = _Selection(total)
    unusable = _drop_unusable(selection, {source.channels[i]: v for i, v in measured.items()})
    warnings += unusable
    columns = measured | {i: compensate(w, measured) for i, w in plan.compensation.items()}
    warnings += _compensation_warnings(plan, measured, columns, selection.kept)
    if plan.clock:
        markers = [columns[channel.index] for channel in plan.channels]
        warnings += _drop_unstable(selection, columns[plan.clock.index], markers)
    for gate, channels in zip(settings.keep, plan.keep, strict=True):
        within = inside(gate, [columns[channel.index] for channel in channels])
        selection.drop(f"outside the gate on {' and '.join(gate.names)}", ~within)
    rows = np.flatnonzero(selection.kept).astype(np.int64)
    warnings += _check_count(plan, selection, unusable)

    values = np.empty((len(rows), len(plan.markers)))
    for position, channel in enumerate(plan.channels):
        values[:, position] = _transformed(plan, position, columns[channel.index][rows], warnings)
    warnings += marker_warnings(plan, values)
    unclustered = _unclustered(source, settings, rows, warnings)
    codes, gate_names = (None, []) if labels is None else encode_gates(labels)
    if codes is not None and (codes[rows] < 0).all():
        warnings.append("None of the fitted events has a manual gate, so the sample is not scored.")
        codes, gate_names = None, []
    with opened(file) as content:
        checksum = hashlib.file_digest(content, "sha256").hexdigest()
    return PreparedEvents(
        values=values,
        markers=plan.markers,
        transforms=plan.transforms,
        rows=rows,
        total=total,
        gates=None if codes is None else codes[rows],
        gate_names=gate_names,
        excluded=selection.excluded,
        warnings=warnings,
        checksum=checksum,
        unclustered=unclustered,
    )


def _unclustered(
    source: Source, settings: EventSettings, rows: NDArray[np.int64], warnings: list[str]
) -> dict[str, Unclustered]:
    """The state markers, read apart so that they can change neither the events nor the fit."""
    if not settings.state_markers:
        return {}
    alone = {"markers": settings.state_markers, "state_markers": [], "keep": [], "gates": None}
    plan = make_plan(source, settings.model_copy(update=alone))
    measured, _ = _read(source, plan, plan.channels)
    columns = measured | {i: compensate(w, measured) for i, w in plan.compensation.items()}
    found = {}
    for position, (marker, channel) in enumerate(zip(plan.markers, plan.channels, strict=True)):
        column, values = columns[channel.index][rows], np.full(len(rows), np.nan)
        usable = np.isfinite(column) & ~is_wild(column)
        if usable.any():
            values[usable] = _transformed(plan, position, column[usable], warnings)
        if not usable.all():
            warnings.append(f"{marker} has no usable value in {np.sum(~usable):,} of the events.")
        found[marker] = Unclustered(values, plan.transforms[position])
    return found


def _read(
    source: Source, plan: MarkerPlan, used: list[Channel]
) -> tuple[dict[int, Column], list[str] | None]:
    """The channels that the plan needs, by index and in the instrument's units, and the labels."""
    needed = {channel.index for channel in used}.union(*plan.compensation.values())
    needed |= {plan.clock.index} if plan.clock else set()
    channels = [source.channels[index] for index in sorted(needed)]
    values, labels = source.read(channels, plan.gates)
    for channel, column in zip(channels, values.T, strict=True):
        column[:] = channel.scale(column)
    return dict(zip(sorted(needed), values.T, strict=True)), labels


def _drop_unusable(selection: _Selection, measured: dict[Channel, Column]) -> list[str]:
    warnings = []
    for reason, test in (
        ("missing or infinite", lambda v: ~np.isfinite(v)),
        ("impossibly large", is_wild),
    ):
        count, culprits = 0, []
        for channel, values in measured.items():
            if dropped := selection.drop(f"{reason} value", test(values)):
                count += dropped
                culprits.append(str(channel))
        if count:
            warnings.append(
                f"{count:,} of {len(selection.kept):,} events were excluded for values that are "
                f"{reason}, in {', '.join(culprits)}."
            )
    return warnings


def _compensation_warnings(
    plan: MarkerPlan,
    measured: dict[int, Column],
    columns: dict[int, Column],
    kept: NDArray[np.bool_],
) -> list[str]:
    markers = [
        marker
        for marker, channel in zip(plan.markers, plan.channels, strict=True)
        if channel.index in plan.compensation
        and is_overcompensated(measured[channel.index][kept], columns[channel.index][kept])
    ]
    if not markers:
        return []
    return [
        f"Compensation pushes many values of {', '.join(markers)} far below zero. If the file "
        "was compensated already, set `compensation: none`; otherwise check the matrix."
    ]


def _drop_unstable(selection: _Selection, time: Column, markers: list[Column]) -> list[str]:
    rows = np.flatnonzero(selection.kept)
    if len(rows) < FEWEST_STRETCHES * STRETCH_EVENTS:
        return [
            f"`clean_time` needs {FEWEST_STRETCHES * STRETCH_EVENTS:,} events, and removed nothing."
        ]
    unstable = np.zeros_like(selection.kept)
    unstable[rows] = ~steady(time[rows], [values[rows] for values in markers])
    share = selection.drop("unstable acquisition", unstable) / len(rows)
    if share > 0.2:
        return [f"`clean_time` removed {share:.0%} of the events. Check the acquisition."]
    return []


def _check_count(plan: MarkerPlan, selection: _Selection, causes: list[str]) -> list[str]:
    count, markers = int(selection.kept.sum()), len(plan.markers)
    needed = max(MIN_EVENTS, markers + 2)
    if count < needed:
        reasons = "".join(f" Excluded, {why}: {n:,}." for why, n in selection.excluded.items())
        raise SkewgateError(
            f"{plan.path}: has {count or 'no'} usable events, and a fit needs at least {needed}."
            f"{reasons}{''.join(' ' + cause for cause in causes)} To pass over this sample, put "
            "yes in an `exclude` column of the sheet."
        )
    if count < _FEW_EVENTS_PER_MARKER * markers:
        return [f"Only {count} events are fitted, so the populations are rough."]
    return []


def _transformed(plan: MarkerPlan, position: int, values: Column, warnings: list[str]) -> Column:
    marker, transform = plan.markers[position], plan.transforms[position]
    result = transform.forward(values)
    below = result == -np.inf
    if not np.isfinite(result[~below]).all() or below.all():
        raise SkewgateError(
            f"{plan.path}: the values of {marker} cannot be transformed by {transform}. "
            "Set its `transform` to arcsinh, with a cofactor near the spread of unstained cells."
        )
    if below.any():
        # Dropping them would lose the unstained cells, and so bias every proportion.
        result[below] = result[~below].min()
        warnings.append(
            f"{marker} is zero or less in {below.sum():,} of the events, which have no logarithm "
            "and were given its lowest positive value. The arcsinh `transform` suits it better."
        )
    return result
