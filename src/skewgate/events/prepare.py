"""From a sample's files to the events of a fit: select in each file, pool, transform."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from skewgate.errors import SkewgateError
from skewgate.events.channels import Column
from skewgate.events.gates import encode_gates
from skewgate.events.left_out import check_dead_cells, unlabelled_signals
from skewgate.events.limits import MIN_EVENTS
from skewgate.events.notes import Notes, quick_look
from skewgate.events.plan import MarkerPlan, compare_plans, following, plan_state_markers
from skewgate.events.prepared import NOT_DRAWN, PreparedEvents, Unclustered
from skewgate.events.quality import check_markers, is_wild
from skewgate.events.rows import opened
from skewgate.events.selection import Selection, compensated, read_channels, select_events
from skewgate.events.settings import EventSettings, SampleSettings
from skewgate.events.source import Source
from skewgate.events.splitting import open_sample

Part = tuple[Path, Path | None]  # a file of events, and its file of gates if it has one

_FEW_EVENTS_PER_MARKER = 20


class TooFewEventsError(SkewgateError):
    """Too few events are left for a fit."""


def prepare_events(
    file: Path, settings: EventSettings, gates_file: Path | None = None, more: Sequence[Part] = ()
) -> PreparedEvents:
    """Read and prepare one sample, whose events may go on in `more` files.

    A `gates_file` takes the place of a column of gates.
    """
    files = [(file, gates_file), *more]
    try:
        sources = [(open_sample(f, settings, n), gates) for n, (f, gates) in enumerate(files)]
        return replace(
            prepare_sources(sources, settings), checksum=_checksum([f for f, _ in files])
        )
    except MemoryError:
        raise SkewgateError(
            f"{file}: does not fit in memory. Give the job more, or list fewer `markers`."
        ) from None


def prepare_sources(
    files: Sequence[tuple[Source, Path | None]], settings: EventSettings
) -> PreparedEvents:
    """As `prepare_events`, of opened files, and with no checksum."""
    notes = Notes()
    parts = [select_events(files[0][0], settings, files[0][1], notes)]
    plan = parts[0].plan
    for file, gates_file in files[1:]:
        parts.append(select_events(file, following(plan, settings), gates_file, notes))
        for problem in compare_plans(plan, parts[-1].plan):
            raise SkewgateError(problem)
    _draw_subsample(parts, settings, notes)
    kept = np.concatenate([part.kept for part in parts])
    rows = np.flatnonzero(kept).astype(np.int64)
    excluded = dict(sum((Counter(part.excluded) for part in parts), Counter()))
    _check_count(parts, len(rows), excluded, notes)

    values = np.empty((len(rows), len(plan.markers)))
    for position in range(len(plan.markers)):
        column = np.concatenate([p.values([p.plan.channels[position]])[0] for p in parts])
        values[:, position] = _transformed(plan, position, column, notes)
    check_markers(plan, values, notes)
    notes.extend(unlabelled_signals(plan))
    check_dead_cells(plan, settings, notes)
    unclustered = _unclustered(parts, settings, notes)
    labels = [label for part in parts for label in part.labels or [""] * len(part.kept)]
    codes, gate_names = encode_gates(labels) if any(p.labels for p in parts) else (None, [])
    if codes is not None and (codes[rows] < 0).all():
        notes.add("None of the fitted events has a manual gate, so the sample is not scored.")
        codes, gate_names = None, []
    return PreparedEvents(
        values=values,
        markers=plan.markers,
        transforms=plan.transforms,
        rows=rows,
        total=len(kept),
        gates=None if codes is None else codes[rows],
        gate_names=gate_names,
        excluded=excluded,
        warnings=list(notes.subjects),
        checksum="",
        unclustered=unclustered,
        left_out={str(channel): reason for channel, reason in plan.left_out.items()},
        cuts=[cut for part in parts for cut in part.cuts],
        subjects=notes.subjects,
    )


def _draw_subsample(parts: list[Selection], settings: EventSettings, notes: Notes) -> None:
    """Keep as many of the cleaned events as `subsample` says, whichever file they are in."""
    if settings.subsample is None:
        return
    ends = np.cumsum([np.count_nonzero(part.kept) for part in parts])
    if ends[-1] <= settings.subsample:
        return
    seed = settings.subsample_seed if isinstance(settings, SampleSettings) else None
    unwanted = np.ones(ends[-1], dtype=bool)
    unwanted[np.random.default_rng(seed or 0).choice(ends[-1], settings.subsample, False)] = False
    for part, own in zip(parts, np.split(unwanted, ends[:-1]), strict=True):
        part.drop_among_kept(NOT_DRAWN, own)
    notes.add(quick_look(settings.subsample))


def _unclustered(
    parts: list[Selection], settings: EventSettings, notes: Notes
) -> dict[str, Unclustered]:
    """The state markers, read apart so that they can change neither the events nor the fit."""
    if not settings.state_markers:
        return {}
    plans = [plan_state_markers(part.plan, settings) for part in parts]
    read = [compensated(plan, read_channels(plan)[0]) for plan in plans]
    found = {}
    for position, marker in enumerate(settings.state_markers):
        column = np.concatenate(
            [
                columns[plan.channels[position].index][part.kept]
                for part, plan, columns in zip(parts, plans, read, strict=True)
            ]
        )
        values = np.full(len(column), np.nan)
        usable = np.isfinite(column) & ~is_wild(column)
        if usable.any():
            values[usable] = _transformed(plans[0], position, column[usable], notes)
        if not usable.all():
            message = f"{marker} has no usable value in {np.sum(~usable):,} of the events."
            notes.add(message, f"{marker} unusable")
        found[marker] = Unclustered(values, plans[0].transforms[position])
    return found


def _check_count(
    parts: list[Selection], count: int, excluded: dict[str, int], notes: Notes
) -> None:
    plan = parts[0].plan
    needed = max(MIN_EVENTS, len(plan.markers) + 2)
    if count < needed:
        reasons = "".join(f" Excluded, {why}: {n:,}." for why, n in excluded.items())
        causes = "".join(f" {cause}" for part in parts for cause in part.unusable)
        raise TooFewEventsError(
            f"{plan.path}: has {count or 'no'} usable events, and a fit needs at least {needed}."
            f"{reasons}{causes} To pass over this sample, put yes in an `exclude` column of the "
            "sheet."
        )
    if count < _FEW_EVENTS_PER_MARKER * len(plan.markers):
        notes.add(f"Only {count} events are fitted, so the populations are rough.", "few events")


def _transformed(plan: MarkerPlan, position: int, values: Column, notes: Notes) -> Column:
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
        notes.add(
            f"{marker} is zero or less in {below.sum():,} of the events, which have no logarithm "
            "and were given its lowest positive value. The arcsinh `transform` suits it better.",
            f"{marker} has no logarithm",
        )
    return result


def _checksum(files: list[Path]) -> str:
    """One file's SHA-256; of several, that of their checksums in order."""
    digests = []
    for file in files:
        with opened(file) as content:
            digests.append(hashlib.file_digest(content, "sha256").hexdigest())
    return (
        digests[0] if len(digests) == 1 else hashlib.sha256("".join(digests).encode()).hexdigest()
    )
