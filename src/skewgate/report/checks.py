"""What the page needs for checks by eye: each marker in each sample, and each cleaning cut."""

import json
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from skewgate.cohort.cell_types import SampleTypes
from skewgate.cohort.doubt import doubts
from skewgate.cohort.visits import Visit
from skewgate.events.defaults import GATES
from skewgate.events.prepared import Cut
from skewgate.report.drawn_cells import StudyCells, rescaled
from skewgate.report.packing import as_base64, rounded
from skewgate.report.style import marker_ticks, number, signs
from skewgate.storage.events import cuts, left_out

MOST_HISTOGRAMS = 24_000  # of 110 bytes each
MOST_CUTS = 240  # pictures, of 5.5 kB each


class Loss(NamedTuple):
    """The percentage of events left out for one reason, over the samples."""

    reason: str
    median: float
    most: float
    worst: int  # the sample


def pack_markers(cells: StudyCells) -> list[dict[str, Any]]:
    """Each marker's name and ticks, on an axis from 0 to 1."""
    return [
        {
            "name": name,
            "ticks": [
                (round((position - low) / (high - low), 4), label)
                for position, label in marker_ticks(transform, low, high)
            ],
        }
        for (name, transform), (low, high) in zip(
            cells.transforms.items(), cells.limits.T, strict=True
        )
    ]


def pack_distributions(
    visits: list[Visit], cells: StudyCells, typed: list[SampleTypes], flagged: list[bool]
) -> dict[int, dict[str, Any]]:
    """By sample, for as many as fit: the flagged ones, and then others at random.

    Alignment is linear, so it only moves the ends of a histogram.
    """
    order = np.random.default_rng(0).permutation(len(visits)).tolist()
    kept = sorted(order, key=lambda at: not flagged[at])[: MOST_HISTOGRAMS // len(cells.markers)]
    packed, all_doubts = {}, doubts(visits)
    for at in sorted(kept):
        sample, doubted = cells.samples[at], all_doubts[at]
        # The square root lets a few positive cells show beside a spike of negative ones.
        heights = np.sqrt(gaussian_filter1d(sample.counts, 0.8, axis=1, mode="constant"))
        aligned = np.empty((2, 0))
        if typed:
            gain, shift = typed[at]["gain"], typed[at]["shift"]
            aligned = (sample.ends[:, : len(gain)] - shift) / gain
        rules = {each.rule for own in doubted.values() for each in own}
        packed[at] = {
            "heights": as_base64(255 * heights / heights.max(axis=1, keepdims=True).clip(1)),
            "ends": rounded(cells.on_axes(sample.ends).T, 3),
            "aligned": rounded(cells.on_axes(aligned).T, 3),
            "thresholds": _thresholds(visits[at], cells, rules),
        }
    return packed


def _thresholds(visit: Visit, cells: StudyCells, doubted: set[int]) -> list[list[Any]]:
    """Each one's marker, place, words, and whether it is in doubt."""
    packed = []
    rules = zip(visit.texts("threshold_marker"), visit.texts("threshold_within"), strict=True)
    for rule, (marker, within) in enumerate(rules):
        at, cut = cells.place_of(marker), visit["threshold"][[rule]]
        if at is None or not np.isfinite(cut[0]):
            continue
        own, (low, high) = visit.transforms[marker], cells.limits[:, at]
        place = (rescaled(cut, own, cells.transforms[cells.markers[at]])[0] - low) / (high - low)
        words = number(own.inverse(cut)[0]) + (f" in {signs(within)}" if within else "")
        if np.isfinite(place):
            packed.append([at, round(float(place), 3), words, rule in doubted])
    return packed


def pack_cuts(visits: list[Visit]) -> list[dict[str, Any]]:
    """Each step of `clean`, with its files in order of how far their loss is from the usual."""
    steps: dict[str, list[tuple[int, Cut, str]]] = defaultdict(list)
    for sample, visit in enumerate(visits):
        for cut in cuts(visit.attrs):
            steps[cut.name].append((sample, cut._replace(counts=[]), _shades(cut)))
    packed = []
    for name, own in steps.items():
        lost = np.array([100 * cut.removed / max(cut.events, 1) for _, cut, _ in own])
        oddest = np.argsort(-np.abs(lost - np.median(lost)), kind="stable")
        drawn = [_pack_cut(lost[at], *own[at]) for at in oddest[: MOST_CUTS // len(steps)]]
        packed.append({"name": name, "files": len(own), "cuts": drawn})
    return packed


def _shades(cut: Cut) -> str:
    levels = np.log1p(cut.counts)
    return as_base64(255 * levels / max(levels.max(initial=0), 1))


def _pack_cut(lost: float, sample: int, cut: Cut, shades: str) -> dict[str, Any]:
    low, high = np.reshape(cut.extent, (2, 2)).T
    outline = (np.reshape(cut.outline, (-1, 2)) - low) / np.where(high > low, high - low, 1)
    return {
        "sample": sample,
        "file": cut.file,
        "lost": number(lost, digits=2),
        "axes": cut.axes,
        "extent": [number(end, digits=2) for end in cut.extent],
        "shades": shades,
        "outline": rounded(outline.clip(-9, 9), 3),
        "side": cut.side,
    }


def losses(visits: list[Visit]) -> list[Loss]:
    """Every reason for which any sample lost events."""
    counts = [json.loads(visit.attrs["excluded_by"]) for visit in visits]
    totals = np.array([visit.attrs["events"] for visit in visits])
    found = []
    for reason in dict.fromkeys(reason for own in counts for reason, n in own.items() if n):
        lost = 100 * np.array([own.get(reason, 0) for own in counts]) / totals
        found.append(Loss(reason, float(np.median(lost)), lost.max(), int(lost.argmax())))
    return found


def unused_channels(visits: list[Visit]) -> dict[str, list[str]]:
    """The channels that were not clustered, under each reason."""
    reasons: dict[str, dict[str, None]] = defaultdict(dict)
    for visit in visits:
        for channel, reason in left_out(visit.attrs).items():
            if reason != GATES:
                reasons[reason][channel] = None
    return {reason: list(channels) for reason, channels in reasons.items()}
