"""What was left out of each sample, and a picture of each cleaning cut."""

import json
import re
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from skewgate.cohort.visits import Visit
from skewgate.events.defaults import GATES
from skewgate.events.prepared import Cut
from skewgate.events.transforms import Transform
from skewgate.report.packing import as_base64, rounded
from skewgate.report.style import marker_ticks, number
from skewgate.storage.events import cuts, left_out

MOST_CUTS = 240  # pictures, of 6 kB each
_ARCSINH = re.compile(r"arcsinh\((.+) / ([\d.e+]+)\)")  # as a stored cut titles its axis


class Loss(NamedTuple):
    """The percentage of events left out for one reason, over the samples."""

    reason: str
    median: float
    most: float
    worst: int  # the sample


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
    (across, scale), (up, _) = map(_axis, cut.axes, low, high)
    is_upright = bool(cut.outline) and cut.side in ("left", "right")
    return {
        "sample": sample,
        "file": cut.file,
        "lost": number(lost, digits=2),
        "events": [cut.removed, cut.events],
        "axes": [across, up],
        "value": number(scale.inverse([cut.outline[0][0]])[0]) if is_upright else "",
        "shades": shades,
        "outline": rounded(outline.clip(-9, 9), 3),
        "side": cut.side,
    }


def _axis(title: str, low: float, high: float) -> tuple[dict[str, Any], Transform]:
    """In the instrument's units, and its scale."""
    scale = Transform()
    if found := _ARCSINH.fullmatch(title):
        title, scale = found[1], Transform("arcsinh", cofactor=float(found[2]))
    thousands = "k" if max(abs(low), abs(high)) >= 1e4 else ",000"
    ticks = [
        (round((place - low) / (high - low), 3), re.sub(",000$", thousands, label))
        for place, label in marker_ticks(scale, low, high)
    ]
    return {"title": title, "ticks": ticks}, scale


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
