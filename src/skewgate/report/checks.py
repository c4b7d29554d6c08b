"""Checks: the warnings, where to look for each, and every marker in every sample."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from skewgate.cohort.cell_types import SampleTypes
from skewgate.cohort.doubt import doubts
from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import Visit
from skewgate.cuts.threshold import LEVELS
from skewgate.diagnostics.findings import Finding, Kind
from skewgate.report import attention, cleaning_plots
from skewgate.report.attention import Concern
from skewgate.report.checked import checked
from skewgate.report.drawn_cells import StudyCells
from skewgate.report.packing import as_base64, rounded
from skewgate.report.style import marker_ticks, number
from skewgate.report.threshold_views import applied

MOST_HISTOGRAMS = 24_000  # of 110 bytes each
MOST_CONCERNS = 200
_BINS = 64


def pack_checks(
    study: StudySummary,
    visits: list[Visit],
    typed: list[SampleTypes],
    cells: StudyCells,
    found: list[list[Finding]],
    of_atlas: list[Finding],
    realigned: list[str],
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The template's variables, and the scripts' data. `found` has each sample's findings."""
    spellings = dict.fromkeys([*cells.markers, *(x for visit in visits for x in visit.transforms)])
    concerns = attention.concerns(study, found, of_atlas, realigned, list(spellings))
    flagged = [any(finding.urgent for finding in own) for own in found]
    views, distributions = _distributions(visits, cells, typed, flagged)
    unlike = _Differences(visits, cells)
    said = {
        "concerns": concerns,
        "checked": checked(study, visits, concerns, bool(typed)),
        "flagged": sum(flagged),
        "unconverged": sum(any(f.kind == Kind.UNSETTLED_PROPORTIONS for f in own) for own in found),
        "losses": cleaning_plots.losses(visits),
        "unused": cleaning_plots.unused_channels(visits),
    }
    data = {
        "markers": _markers(cells),
        "views": views,
        "distributions": distributions,
        "concerns": [_pack_concern(each, cells, unlike) for each in concerns[:MOST_CONCERNS]],
        "cuts": cleaning_plots.pack_cuts(visits),
    }
    return said, data


class _Differences:
    """In which markers a sample is least like the patient's other samples, or like the study's."""

    def __init__(self, visits: list[Visit], cells: StudyCells) -> None:
        self.patients, self.cells = np.array([visit.patient for visit in visits]), cells

    @cached_property
    def below(self) -> np.ndarray:
        """As (sample, marker, place): the share of cells under each place of a marker's axis."""
        places, found = np.linspace(0, 1, 33), []
        for sample in self.cells.samples:
            low, high = self.cells.on_axes(sample.ends)
            edges = np.linspace(low, high, sample.counts.shape[1] + 1).T
            shares = np.pad(sample.counts.cumsum(axis=1), ((0, 0), (1, 0)))
            shares = shares / np.where(shares[:, -1:] > 0, shares[:, -1:], np.nan)
            found.append([np.interp(places, *own) for own in zip(edges, shares, strict=True)])
        return np.array(found)

    def markers(self, sample: int, within_patient: bool) -> list[int]:
        """The most unlike first, by the mean distance that its cells would have to move."""
        others = np.arange(len(self.patients)) != sample
        own = others & (self.patients == self.patients[sample])
        peers = self.below[own if within_patient and own.any() else others]
        known = np.isfinite(peers)
        typical = np.sum(peers, axis=0, where=known) / known.sum(axis=0).clip(1)
        gaps = np.abs(self.below[sample] - typical).mean(axis=1) * known.any(axis=(0, 2))
        return np.argsort(-np.nan_to_num(gaps), kind="stable").tolist()


def _pack_concern(concern: Concern, cells: StudyCells, unlike: _Differences) -> dict[str, Any]:
    """Each sample opens on the markers that are named, and then on those that set it apart."""
    places = (cells.place_of(marker) for marker in concern.markers)
    named = list(dict.fromkeys(at for at in places if at is not None))
    is_odd = concern.kind in (Kind.CONFLICT, Kind.ATLAS_FIT)
    samples = []
    for sample in concern.samples:
        apart = unlike.markers(sample, concern.kind == Kind.CONFLICT) if named or is_odd else []
        samples.append([sample, *list(dict.fromkeys(named + apart))[:2]])
    of_a_cut = concern.kind in (Kind.DOUBTFUL_THRESHOLD, Kind.SINGLE_MODE)
    return {"markers": named, "samples": samples, "by": concern.by, "ofCut": of_a_cut}


def _markers(cells: StudyCells) -> list[dict[str, Any]]:
    """Each marker's name and ticks, on an axis from 0 to 1."""
    return [
        {
            "name": name,
            "scale": transform.kind,
            "ticks": [
                (round((position - low) / (high - low), 4), label)
                for position, label in marker_ticks(transform, low, high)
            ],
        }
        for (name, transform), (low, high) in zip(
            cells.transforms.items(), cells.limits.T, strict=True
        )
    ]


def _distributions(
    visits: list[Visit], cells: StudyCells, typed: list[SampleTypes], flagged: list[bool]
) -> tuple[list[tuple[int, str]], dict[int, dict[str, Any]]]:
    """The views, each a marker among some cells; and their histograms, by sample.

    The first views are of all cells. The samples are the flagged ones, and others at random while
    there is room. Alignment is linear, so it only moves the ends of a histogram.
    """
    views = {(at, ""): at for at in range(len(cells.markers))}
    order = np.random.default_rng(0).permutation(len(visits)).tolist()
    room = MOST_HISTOGRAMS // (len(views) + sum(bool(x.among) for x in applied(visits[0])))
    packed, all_doubts = {}, doubts(visits)
    for at in sorted(sorted(order, key=lambda at: not flagged[at])[:room]):
        sample, aligned = cells.samples[at], np.empty((2, 0))
        if typed:
            gain, shift = typed[at]["gain"], typed[at]["shift"]
            aligned = (sample.ends[:, : len(gain)] - shift) / gain
        doubted = {each.rule for own in all_doubts[at].values() for each in own}
        packed[at] = {
            "heights": _heights(sample.counts),
            "ends": rounded(cells.on_axes(sample.ends).T, 3),
            "aligned": rounded(cells.on_axes(aligned).T, 3),
            **_thresholds(visits[at], cells, doubted, views),
        }
    return list(views), packed


def _thresholds(
    visit: Visit, cells: StudyCells, doubted: set[int], views: dict[tuple[int, str], int]
) -> dict[str, Any]:
    """Each one's view, place, value and doubt; and the histograms of the views that it adds."""
    ticks, among = {}, {}
    for each in applied(visit):
        at, own = cells.place_of(each.marker), visit.transforms.get(each.marker)
        if at is None or own is None or (each.among and each.quantiles is None):
            continue
        view, cut = views.setdefault((at, each.among), len(views)), visit["threshold"][[each.rule]]
        if each.quantiles is not None and each.among and np.isfinite(each.quantiles).all():
            among[view] = _heights(_density(cells.on_axis(at, each.quantiles, own))[None])
        if np.isfinite(place := float(cells.on_axis(at, cut, own)[0])):
            value = number(own.inverse(cut)[0])
            ticks[view, each.rule] = [view, round(place, 3), value, each.rule in doubted]
    return {"thresholds": list(ticks.values()), "among": among}


def _density(quantiles: np.ndarray) -> np.ndarray:
    """Each quantile's cells spread only as far as its nearer neighbour, so valleys stay empty."""
    places = _BINS * np.nan_to_num(quantiles)
    gaps = np.diff(places, prepend=-np.inf, append=np.inf)
    widths = np.maximum(0.7 * np.minimum(gaps[:-1], gaps[1:]), 0.5)
    distances = (np.arange(_BINS)[:, None] + 0.5 - places) / widths
    return np.exp(-(distances**2) / 2) @ (np.gradient(LEVELS) / widths)


def _heights(counts: np.ndarray) -> str:
    """The square root lets a few positive cells show beside a spike of negative ones."""
    heights = np.sqrt(gaussian_filter1d(counts.astype(float), 0.8, axis=1, mode="constant"))
    return as_base64(255 * heights / heights.max(axis=1, keepdims=True).clip(1e-9))
