"""The places where one marker's cells fall into two sets."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skewgate.cuts import tuning
from skewgate.cuts.threshold import Basis, Doubt, Threshold
from skewgate.model.histograms import lower_rims, smoothed, two_means, weighted_quantiles
from skewgate.model.medians import NORMAL_IQR

_BINS = 300
_RESAMPLES = 12


class Stain(NamedTuple):
    """One marker in the cells of one gate.

    `grouped` is the same marker in some of them, with their `weight`, their `group` by the other
    markers and their `component` by all.
    """

    values: np.ndarray
    grouped: np.ndarray
    weight: np.ndarray
    group: np.ndarray
    component: np.ndarray
    counted: bool  # ions: most negative cells read zero, and the rest a few counts


def divides(stain: Stain, rng: np.random.Generator) -> list[Threshold]:
    """Each sure valley, and the cut between groups of cells. The one that parts most is first."""
    values = stain.values
    if len(values) < tuning.LEAST_FOR_A_THRESHOLD or np.ptp(values) == 0:
        return []
    found = list(_valleys(stain, rng))
    between = _between_groups(stain)
    if between and not any(_alike(v, between) and v.depth > tuning.PLAIN_VALLEY for v in found):
        found.append(between)
    # A few very bright cells must not take the cut from a wide spread of the rest.
    if found and all(np.mean(values > each.value) < tuning.FEW_BRIGHT for each in found):
        spread = continuum(stain) or (blurred(stain, np.nan) if found == [between] else None)
        if spread and not spread.doubt and not any(_alike(other, spread) for other in found):
            found.append(spread)

    def parted(threshold: Threshold) -> float:
        """By variance alone, a dip among many positives would beat the gap below them."""
        above = values > threshold.value
        gap = values[above].mean() - values[~above].mean()
        depth = threshold.depth or tuning.PLAIN_VALLEY
        return above.mean() * (1 - above.mean()) * (depth * gap) ** 2

    return sorted(found, key=parted, reverse=True)


def _alike(one: Threshold, other: Threshold) -> bool:
    return one.parts(other.value) and other.parts(one.value)


def continuum(stain: Stain) -> Threshold | None:
    """The two-means cut, where the cells spread more evenly than any one mode does."""
    values = stain.values
    if len(values) < tuning.LEAST_FOR_A_THRESHOLD or np.ptp(values) == 0:
        return None
    counts, edges = np.histogram(values, _BINS, _span(values))
    last, explained = two_means((edges[1:] + edges[:-1]) / 2, counts)
    if explained < tuning.TWO_CLASSES + 0.5 / np.sqrt(len(values)):
        return None
    value = max(edges[last + 1], tuning.FEW_IONS if stain.counted else -np.inf)
    if np.sum(values > value) < tuning.LEAST_FOR_A_THRESHOLD:
        return None
    error = 1.5 * values.std() / np.sqrt(len(values))
    doubt = Doubt.NONE if _foretold(stain, value) > tuning.FORETOLD else Doubt.NO_DIVIDE
    cut = _with_sides(Threshold(value, error, basis=Basis.CONTINUUM, doubt=doubt), values)
    # Zeros beside a few ions look like two sets of cells, and are only noise.
    dim = np.mean(values > 2 * tuning.FEW_IONS) < tuning.MOST_SUNK / 2
    return None if stain.counted and doubt and dim else cut


def blurred(stain: Stain, usual: float) -> Threshold | None:
    """For negative and positive cells that run into one broad mode.

    The cut is by two means, or at the `usual` threshold where the cells above it are only a tail.
    """
    values = stain.values
    counts, edges = np.histogram(values, _BINS, _span(values))
    value = edges[1 + two_means((edges[1:] + edges[:-1]) / 2, counts)[0]]
    if 0 < np.mean(values > usual) < tuning.LEAST_OF_A_CONTINUUM:
        value = usual
    value = max(value, tuning.FEW_IONS if stain.counted else -np.inf)
    if not values.min() <= value < values.max():
        return None
    doubt = Doubt.NONE if _foretold(stain, value) > tuning.WELL_FORETOLD else Doubt.NO_DIVIDE
    error = 1.5 * values.std() / np.sqrt(len(values))
    return _with_sides(Threshold(value, error, basis=Basis.CONTINUUM, doubt=doubt), values)


def _span(values: np.ndarray) -> tuple[float, float]:
    trimmed = len(values) // 5000
    low, high = np.partition(values, [trimmed, -trimmed - 1])[[trimmed, -trimmed - 1]]
    return low, high


def _with_sides(threshold: Threshold, values: np.ndarray) -> Threshold:
    above = values > threshold.value
    negative, positive = (float(np.median(values[side])) for side in (~above, above))
    return threshold._replace(negative=negative, positive=positive)


def _valleys(stain: Stain, rng: np.random.Generator) -> Iterator[Threshold]:
    values = stain.values
    counts, edges = np.histogram(values, _BINS, _span(values))
    centres = (edges[1:] + edges[:-1]) / 2
    width = max(_bandwidth(stain) / (edges[1] - edges[0]), 1)
    density = smoothed(counts, width)
    resampled = [smoothed(each, width) for each in rng.poisson(counts, (_RESAMPLES, _BINS))]
    rims = lower_rims(density)
    under = np.flatnonzero(density < rims)
    for bins in np.split(under, np.flatnonzero(np.diff(under) > 1) + 1) if len(under) else []:
        floor = bins[density[bins].argmin()]
        # The root of a count has error ½, and the kernel averages over 3.5 widths.
        sureness = (np.sqrt(rims[floor]) - np.sqrt(density[floor])) * np.sqrt(7 * width)
        depth = 1 - density[floor] / rims[floor]
        if sureness < tuning.SURE_VALLEY or depth < tuning.LEAST_DEPTH:
            continue
        few_ions = counts[floor:][centres[floor:] < tuning.FEW_IONS].sum()
        if stain.counted and few_ions > tuning.LEAST_ON_A_SIDE * counts[floor:].sum():
            continue  # it parts no ions from a few
        cuts = [_floor(centres[bins], each[bins]) for each in (density, *resampled)]
        level = max(tuning.VALLEY_SIDES * density[floor], 0.1 * rims[floor])
        higher = np.flatnonzero((density > level) | (density >= rims))
        low, high = centres[[higher[higher < floor].max(), higher[higher > floor].min()]]
        low, high = min(low, cuts[0]), max(high, cuts[0])
        found = Threshold(cuts[0], float(np.std(cuts)), float(depth), Basis.VALLEY, low, high)
        yield _with_sides(found, values)


def _bandwidth(stain: Stain) -> float:
    """A share of the marker's spread within components, which is its noise."""
    values, weight, component = stain.grouped, stain.weight, stain.component
    noise = stain.values.std()
    if len(values) > 1:
        means = np.bincount(component, weight * values) / np.bincount(component, weight).clip(1e-9)
        noise = np.average((values - means[component]) ** 2, weights=weight) ** 0.5
    bulk = np.ptp(np.quantile(stain.values, [0.25, 0.75])) / NORMAL_IQR
    if not stain.counted:
        noise = min(noise, 2 * bulk)  # components that were fitted without it mix its two sides
    width = noise * max(0.25, 2 * len(stain.values) ** -0.2)
    # Single ions make a comb of the histogram.
    return max(width, tuning.ONE_ION) if stain.counted else width


def _floor(centres: np.ndarray, density: np.ndarray) -> float:
    """The middle of a valley's floor, which is steadier than its lowest point."""
    roots = np.sqrt(density)
    level = roots.min() + 0.25 * np.ptp(roots) + 1e-9
    return float(np.average(centres, weights=np.maximum(level - roots, 0)))


def _between_groups(stain: Stain) -> Threshold | None:
    """Where as many cells lie above as the bright groups hold, so that the errors cancel."""
    values, weight = stain.grouped, stain.weight
    for dim, bright in _splits(stain):
        negative, shoulder = weighted_quantiles(values[dim], weight[dim], [0.5, 0.84])
        positive = weighted_quantiles(values[bright], weight[bright], [0.5])[0]
        if positive - negative <= tuning.GROUPS_APART * (shoulder - negative):
            continue
        if stain.counted and positive < 2 * tuning.FEW_IONS:
            continue  # so dim a group has zeros of its own, and its size says little
        odds = weight[bright].sum() / weight[dim].sum()
        error = 1 / np.sqrt(bright.sum()) + 1 / np.sqrt(dim.sum())
        slack = tuning.GROUP_SLACK + error
        cuts = np.quantile(stain.values, 1 / (1 + odds * np.exp([0, slack, -slack, error / 2])))
        # So far towards the bright groups, other groups must hold positive cells too.
        value = min(
            cuts[0], max((negative + positive) / 2, min(3 * shoulder - 2 * negative, positive))
        )
        if stain.counted:
            value = max(value, tuning.FEW_IONS)
        if negative < value < stain.values.max():
            low, high = min(cuts[1], value - (cuts[0] - cuts[1])), max(cuts[2], value)
            found = Threshold(value, cuts[0] - cuts[3], 0.0, Basis.POPULATIONS, low, high)
            return _with_sides(found, stain.values)
    return None


def _splits(stain: Stain) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Masks of the cells of dim groups and of bright ones, the likeliest splits first."""
    names = np.flatnonzero(np.bincount(stain.group) >= tuning.LEAST_IN_A_GROUP)
    if len(names) < 2:
        return
    medians = np.array([np.median(stain.grouped[stain.group == name]) for name in names])
    names, medians = names[np.argsort(medians)], np.sort(medians)
    # By the root of its size, a small group has a say.
    say = np.sqrt(np.bincount(stain.group, stain.weight)[names])
    last, _ = two_means(medians, say)
    widest = int(np.argmax(np.diff(medians)[last:])) + last
    for cut in dict.fromkeys([last, widest]):
        yield np.isin(stain.group, names[: cut + 1]), np.isin(stain.group, names[cut + 1 :])


def _foretold(stain: Stain, value: float) -> float:
    """The share of the variance of a cell's side that its group explains, beyond chance."""
    above, weight = stain.grouped > value, stain.weight
    if above.all() or not above.any():
        return 0.0
    sizes = np.bincount(stain.group, weight)
    shares = np.bincount(stain.group, weight * above) / sizes.clip(1e-9)
    mean = np.average(above, weights=weight)
    explained = np.average((shares - mean) ** 2, weights=sizes) / (mean * (1 - mean))
    return float(explained - np.count_nonzero(sizes) / len(above))
