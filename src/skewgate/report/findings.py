"""The ranked discoveries, put into words."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from skewgate.cohort.cell_types import SampleTypes
from skewgate.cohort.contrasts import LEAST_FOR_A_MEDIAN
from skewgate.cohort.discoveries import ABUNDANCE, Discovery
from skewgate.cohort.ranking import Ranked
from skewgate.report.style import number, p_value
from skewgate.study.designs import Layout

MOST_LISTED = 150  # of each kind; discoveries.tsv has all
_NEAR_MISSES = 3  # listed after the significant ones, so that a reader sees where the list ends
_HEADLINES = 4


class Shown(NamedTuple):
    """A row of the page's list of discoveries."""

    ranked: Ranked
    place: int  # among all that are ranked
    type: int
    claim: str
    typical: list[str]  # the medians over patients, for each group


def shortlist(
    ranked: list[Ranked], layouts: list[Layout], typed: list[SampleTypes]
) -> dict[str, list[Shown]]:
    """The significant tests and the nearest misses, of abundance and of state markers."""
    names = typed[0]["cell_type"].tolist()
    lists: dict[str, list[Shown]] = {}
    for kind in ("abundance", "state"):
        own = [
            (place, found)
            for place, found in enumerate(ranked)
            if (found.lead.feature == ABUNDANCE) == (kind == "abundance") and found.lead.p >= 0
        ]
        count = min(sum(found.is_significant for _, found in own) + _NEAR_MISSES, MOST_LISTED)
        lists[kind] = []
        for place, found in own[:count]:
            layout, at = layouts[found.layout], names.index(found.lead.cell_type)
            typical = _typical(found.lead, layout, _values(found.lead.feature, at, typed))
            lists[kind].append(Shown(found, place, at, _claim(found, layout), typical))
    return lists


def headlines(lists: dict[str, list[Shown]]) -> list[Shown]:
    """The first clear findings of each kind. Those with caveats lead only if there are none."""
    firsts = [[row for row in rows if row.ranked.is_clear] for rows in lists.values()]
    if not any(firsts):
        firsts = [[row for row in rows if row.ranked.is_significant] for rows in lists.values()]
    shares, states = firsts
    room = max(_HEADLINES // 2, _HEADLINES - len(states))
    return sorted((shares[:room] + states)[:_HEADLINES], key=lambda row: row.place)


def pack_tests(ranked: list[Ranked], lists: dict[str, list[Shown]], names: list[str]) -> list[Any]:
    """Every test, for the grid of state markers and for the evidence."""
    claims = {row.place: row.claim for rows in lists.values() for row in rows}
    return [
        {
            "layout": found.layout,
            "type": names.index(found.lead.cell_type),
            "marker": None if found.lead.feature == ABUNDANCE else found.lead.feature,
            "claim": claims.get(place, ""),
            "caveats": found.caveats,
            "effects": [_pack_effect(row) for row in found.effects],
        }
        for place, found in enumerate(ranked)
    ]


def size(row: Discovery) -> str:
    """The effect and its interval. Where one side has no cells, the counts give only a bound."""
    values = np.array([row.estimate, row.low, row.high])
    with np.errstate(over="ignore"):
        value, low, high = np.exp(values) if row.feature == ABUNDANCE else values
    if np.isinf(values[1:]).all() or np.isnan(values[1:]).any():
        return "–"
    if np.isinf(values[1:]).any():
        return f"> {number(low)}" if np.isinf(row.high) else f"< {number(high)}"
    return f"{number(value, row.feature != ABUNDANCE)} ({number(low)} to {number(high)})"


def _pack_effect(row: Discovery) -> list[Any]:
    """Its group, patients, size, adjusted p, estimate, and whether it is significant."""
    estimate = round(row.estimate, 3) if np.isfinite(row.estimate) and row.p >= 0 else None
    group = row.group.replace(" - ", " − ")
    return [
        group,
        row.patients,
        size(row),
        p_value(row.p_adjusted),
        estimate,
        row.p_adjusted < 0.05,
    ]


def _compared(row: Discovery, layout: Layout) -> list[str]:
    """The groups that an effect is about, the reference first; none if it is about everyone."""
    if not row.effect.endswith("difference"):
        return [] if row.group == "all" else [row.group]
    named = sorted(set(layout.groups().tolist()) - {""})
    return next([a, b] for a, b in combinations(named, 2) if f"{b} - {a}" == row.group)


def _claim(found: Ranked, layout: Layout) -> str:
    row, groups = found.lead, _compared(found.lead, layout)
    subject, up = "Share" if row.feature == ABUNDANCE else row.feature, row.estimate > 0
    if not found.is_significant:
        return f"{subject}: no clear {'difference' if len(groups) == 2 else 'change'}"
    if layout.contrast.between:
        return f"{subject} is {'higher' if up else 'lower'} in {groups[1]} than in {groups[0]}"
    where = "".join(map(str.__add__, [" in ", ", relative to "], groups[::-1]))
    if not groups and len(found.effects) > 1:
        where = " overall, with no clear difference between groups"
    return f"{subject} {'rises' if up else 'falls'}{where}"


def _values(feature: str, at: int, typed: list[SampleTypes]) -> np.ndarray:
    """Each sample's percentage of a type, or its median in the instrument's units."""
    cells = np.array([sample["cells"] for sample in typed])
    if feature == ABUNDANCE:
        return 100 * cells[:, at] / cells.sum(axis=1)
    medians = [sample.levels("instrument_median", [feature])[at, 0] for sample in typed]
    return np.where(cells[:, at] >= LEAST_FOR_A_MEDIAN, medians, np.nan)


def _typical(row: Discovery, layout: Layout, values: np.ndarray) -> list[str]:
    samples = layout.samples.reshape(len(layout.patients), -1)
    values, groups = np.where(samples >= 0, values[samples], np.nan), layout.groups()
    if not layout.contrast.over:  # only patients with every sample were tested
        values[np.isnan(values).any(axis=1)] = np.nan
    lines = []
    for group in _compared(row, layout)[::-1] or [""]:
        steps = [step[np.isfinite(step)] for step in values[(groups == group) | (not group)].T]
        medians = [number(np.median(step), digits=2) if len(step) else "–" for step in steps]
        unit = " %" if row.feature == ABUNDANCE else ""
        lines.append(f"Median{' in ' + group if group else ''}: {' → '.join(medians)}{unit}")
    return lines
