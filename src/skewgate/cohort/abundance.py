"""Effects on the log-odds of counts, which may be few or zero.

The logarithm of a small count is biased, and more so in a smaller sample. So counts are compared
at one depth: the deeper sample's log count is averaged over the binomial likelihood of a subsample
of the shallower one's size. If the odds do not differ, the two then have the same mean, however
patients vary. Any odds ratio is tested in the same way, since it acts on a count as depth does,
and the interval holds the ratios that the test accepts. That may be all above some bound.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import elementwise

from skewgate.cohort.regression import LEAST_SCATTER, LEVEL, Fit, Responses, regress
from skewgate.study.questions import Design, Part

_FARTHEST = 20.0  # in log-odds: no count tells this from infinity
# Effects that are not under test are allowed for up to tenfold. Past that, cells that were absent
# at the first visit in both arms could never show a difference between the arms.
_MOST_ALLOWED = np.log(10)
# Between patients, counts are brought to this quantile of the depths: the least would let one
# tiny sample blunt all the others. A group too small to set that quantile does so by its median.
_COMMON_DEPTH = 0.1
# Where one side has no cells, the estimate is the effect at which none is as likely as some.
_EVEN_CHANCE = np.sqrt(np.log(2))
_PLENTY = 1e4  # times a count: beside so many other cells, its odds are its number
_MANY = 50  # cells, from which two terms of a series give the mean of the logarithm
_NODES = np.exp(np.arange(-5.0, 7.0))


class Counts(NamedTuple):
    """Arrays of one shape, tests first. A sample with a total of 0 leaves its patient out."""

    cells: np.ndarray
    totals: np.ndarray
    inflation: np.ndarray  # the count's variance over the binomial's, 1 or more

    def of(self, tests: np.ndarray) -> "Counts":
        """Some of the tests."""
        return Counts(*(values[tests] for values in self))

    def without(self, samples: np.ndarray) -> "Counts":
        return self._replace(cells=self.cells * ~samples, totals=self.totals * ~samples)

    def absolute(self, per_share: np.ndarray) -> "Counts":
        """Counts whose odds go as the cells per µL. `per_share` is all cells per µL, by sample."""
        volume = np.nan_to_num(self.totals / per_share)
        rest = volume * (
            _PLENTY * self.cells.max(initial=1) / volume[volume > 0].min(initial=np.inf)
        )
        return Counts(self.cells * (rest > 0), (self.cells + rest) * (rest > 0), self.inflation)

    def in_part(self, part: Part) -> "Counts":
        """From (test, the study's samples) to (test, patient, the patient's samples)."""
        return Counts(*(np.asarray(values, float)[:, part.samples] for values in self))


def log_odds_fit(counts: Counts, part: Part, effect: np.ndarray | float = 0.0) -> Fit:
    """The regression that tests, for each row of `counts`, this effect on the log-odds."""
    counts, design = _at_baseline(counts, part, lambda rows: log_odds_values(counts, rows)[0])
    effect = np.broadcast_to(effect, len(counts.cells))
    tested = effect[:, None] * (design.matrix @ design.effect) / (design.effect @ design.effect)
    fit = regress(_responses(counts, part.signs, tested, design), design)
    for _ in range(2 if len(design.effect) > 1 else 0):  # Fisher scoring of the other coefficients
        held = fit.coefficients - fit.leverage * (fit.estimate - effect)[:, None]
        others = np.nan_to_num((design.matrix @ held[..., None])[..., 0] - tested)
        expected = tested + others.clip(-_MOST_ALLOWED, _MOST_ALLOWED)
        fit = regress(_responses(counts, part.signs, expected, design), design)
    return fit


def log_odds_values(
    counts: Counts, samples: np.ndarray, groups: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The log-odds of `samples` (patient, sample) at a common depth, and their variances.

    Both have the tests first. `groups` (patient, group) are those that will be compared.
    """
    cells, totals, inflation = (values[:, samples.ravel()] for values in counts)
    present = totals > 0
    flip = np.where(np.sum(cells / totals.clip(1) - 0.5, axis=1, where=present) > 0, -1.0, 1.0)[
        :, None
    ]
    cells = np.where(flip < 0, totals - cells, cells)
    rest = totals - cells + 0.5
    members = np.ones((len(samples), 0), bool) if groups is None else groups
    common = _common_depth(rest, present, np.repeat(members, samples.shape[1], axis=0))
    value = np.where(present, flip * (_thinned_log(cells, common / rest) - np.log(common)), np.nan)
    variance = inflation * (1 / (cells + 1) + 1 / rest)
    return value.reshape(-1, *samples.shape), variance.reshape(-1, *samples.shape)


def rough_interval(counts: Counts, part: Part, level: float = LEVEL) -> np.ndarray:
    """As `log_odds_interval`, from a few steps and Wald's limits, for thousands of tests."""
    fit = null = log_odds_fit(counts, part)
    effect = np.zeros(len(counts.cells))
    for _ in range(4):
        effect = effect + np.nan_to_num(fit.estimate - effect).clip(-2, 2)
        fit = log_odds_fit(counts, part, effect)
    # Where the test rejects no effect and these limits would not, the nearer one follows the test.
    far = fit.reach(level) * fit.error
    disagree = (np.abs(null.t()) > null.reach(level)) & ~(far < np.abs(effect))
    near = np.where(disagree, np.abs(effect / null.t()) * null.reach(level), far)
    below, above = np.where(effect > 0, [near, far], [far, near])
    return np.column_stack([effect, effect - below, effect + above]) + 0 * null.estimate[:, None]


def _at_baseline(
    counts: Counts, part: Part, values_of: Callable[[np.ndarray], np.ndarray]
) -> tuple[Counts, Design]:
    """The counts of the part, and its design with each test's own baseline as a covariate."""
    own = counts.in_part(part)
    if part.baseline is None:
        return own, part.design
    start = values_of(part.baseline) @ part.signs
    start[own.totals.min(axis=2) <= 0] = np.nan
    return own._replace(
        totals=own.totals * np.isfinite(start)[..., None]
    ), part.design.with_covariate(start)


def log_odds_interval(counts: Counts, part: Part, level: float = LEVEL) -> np.ndarray:
    """The estimate and its limits, as (test, 3). A limit that the counts do not set is infinite."""
    null = log_odds_fit(counts, part)
    side, zero = np.where(null.estimate < 0, -1.0, 1.0), 0 * null.estimate
    estimate = _search(counts, part, zero, side, lambda _: 0.0)
    open_ended = np.where(np.isinf(estimate), zero, np.nan)
    even = _search(counts, part, open_ended, side, lambda _: -_EVEN_CHANCE)
    estimate = np.select([np.isfinite(estimate), np.isfinite(even)], [estimate, even], zero)
    # The search starts from zero where the test accepts it, so that the interval agrees with p.
    inner = np.where(np.abs(null.t()) < null.reach(level), 0.0, estimate)
    limits = [
        _search(counts, part, start + 0 * null.error, towards, lambda fit: fit.reach(level))
        for start, towards in ((inner, -side), (estimate, side))
    ]
    found = np.column_stack([estimate, *np.sort(limits, axis=0)])
    # With two or three patients, no effect at all may be rejected though every sample has cells.
    cells, totals, _ = counts.in_part(part)
    plenty = np.all((totals == 0) | ((cells >= 1) & (cells <= totals - 1)), axis=(1, 2))
    wald = log_odds_fit(counts, part, np.nan_to_num(estimate)).interval(level)
    return np.where(np.isinf(found) & plenty[:, None], wald, found)


def _search(
    counts: Counts,
    part: Part,
    start: np.ndarray,
    side: np.ndarray,
    goal: Callable[[Fit], np.ndarray | float],
) -> np.ndarray:
    """From `start` towards `side`, the first effect that is `goal` errors past the counts'."""

    def excess(effect: np.ndarray, tests: np.ndarray) -> np.ndarray:
        fit = log_odds_fit(counts.of(tests), part, effect)
        past = side[tests] * (effect - fit.estimate) / np.where(fit.error > 0, fit.error, 1)
        return np.arcsinh(past) - np.arcsinh(goal(fit))

    near, far = start.copy(), start + side * np.inf
    pending, step = np.flatnonzero(np.isfinite(start)), 0.25
    while len(pending) and step < 2 * _FARTHEST:
        trial = start[pending] + side[pending] * step
        passed = excess(trial, pending) > 1e-3
        far[pending[passed]], near[pending[~passed]] = trial[passed], trial[~passed]
        pending, step = pending[~passed], 2 * step
    tests = np.flatnonzero(np.isfinite(far))
    if len(tests):
        bracket = np.sort([near[tests], far[tests]], axis=0)
        close = {"fatol": 1e-5, "xatol": 1e-7}
        root = elementwise.find_root(excess, bracket, args=(tests,), tolerances=close)
        far[tests] = np.where(root.success, root.x, near[tests])
    return far


def points_fit(counts: Counts, part: Part) -> Fit:
    """The effect in percentage points."""
    shares = 100 * counts.cells / np.where(counts.totals > 0, counts.totals, np.nan)
    (cells, totals, inflation), design = _at_baseline(counts, part, lambda rows: shares[:, rows])
    present = totals.min(axis=2, keepdims=True) > 0
    with np.errstate(divide="ignore", invalid="ignore"):
        # The group's mean share: their own would give least weight to the largest changes.
        groups = part.design.groups.astype(float)
        sums = groups.T @ (present * (cells + 0.5) / (totals + 1))
        shares = groups @ (sums / (groups.T @ present).clip(1))
        variance = 100**2 * (inflation * shares * (1 - shares) / totals).sum(axis=2)
        value = np.where(present[..., 0], 100 * (cells / totals) @ part.signs, np.nan)
    # Few cells make a difference of shares skewed, so its scatter gets a higher floor.
    return regress(Responses(value, variance, 2.5 * variance), design)


def _responses(
    counts: Counts, signs: np.ndarray, expected: np.ndarray, design: Design
) -> Responses:
    """Each patient's effect, as `expected` plus what their counts at one depth say against it."""
    present = counts.totals.min(axis=2, keepdims=True) > 0
    shares = counts.cells / np.maximum(counts.totals, 1)
    # Depth is that of the commoner kind of cell, and the count that of the rarer.
    flip = np.where(np.sum(shares - 0.5, axis=(1, 2), where=present) > 0, -1.0, 1.0)[:, None]
    cells = np.where(flip[..., None] < 0, counts.totals - counts.cells, counts.cells) * present
    rest = counts.totals - cells + 0.5
    factor = np.exp((flip * expected)[..., None] * signs / (signs @ signs))
    if len(signs) > 2:
        factor = factor * _shared_pattern(cells, rest * factor * present, signs)
    paired, depth = len(signs) > 1, rest * factor

    def lowest(depth: np.ndarray) -> np.ndarray:
        common = depth.min(axis=2, keepdims=True)
        if paired and len(design.effect) == 1:
            return common
        # A change in rare cells looks larger in deeper samples, so groups too are brought to one.
        return _common_depth(common, present, design.groups)

    # Where the cells are not rare, a sample's own rest tells its share, and must set no weight.
    share = cells.sum(axis=1, keepdims=True) / (counts.totals * present).sum(1, keepdims=True).clip(
        1
    )
    usual_rest = counts.totals * (1 - share) + 0.5
    common, usual = lowest(depth), lowest(usual_rest * factor)
    kept = common / depth
    thinned = cells * kept
    odds = (_total(thinned) / len(signs) + 1e-6) / (_total(common * present) + 1e-300)
    typical = common * odds
    own = common * (cells.sum(axis=2) / depth.sum(axis=2))[..., None] if paired else typical
    # Within a patient the mean of the logarithm cancels.
    residual = (_thinned_log(cells, kept) - (0 if paired else _poisson_log(typical)[0])) @ signs
    steady = usual * odds
    slope = (steady * _poisson_log(steady)[1])[..., 0]

    def variance(count: np.ndarray, mean: np.ndarray) -> np.ndarray:
        each = counts.inflation * count * (kept + mean / rest) * _poisson_log(mean)[1] ** 2
        return each.sum(axis=2) / slope**2

    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        least = variance(own, own)
        # Counts of zero show no scatter. As far as they are likely, the expected count sets it.
        counted = variance(thinned, own)
        unseen = np.exp(-typical[..., 0]) * (least - counted)
        if design.is_slope:
            # A line passes through two stray cells in the patient with the most extreme quantity,
            # and leaves no scatter. So the error is at least that of the cells that were counted.
            least = np.fmax(least, counted / LEAST_SCATTER)
        value = np.where(present[..., 0], expected + flip * residual / slope, np.nan)
        each = steady * (usual / (usual_rest * factor) + steady / usual_rest)
        weighing = (counts.inflation * each * _poisson_log(steady)[1] ** 2).sum(axis=2) / slope**2
        return Responses(value, weighing, least, unseen, cells.sum(axis=2) == 0)


def _total(values: np.ndarray) -> np.ndarray:
    return values.sum(axis=(1, 2), keepdims=True)


def _shared_pattern(cells: np.ndarray, depth: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """With two tubes at two visits, the odds ratios between tubes and between visits."""
    logs = np.log((cells.sum(axis=1) + 0.5) / (depth.sum(axis=1) + 0.5))
    logs -= logs.mean(axis=1, keepdims=True) + np.outer(logs @ signs, signs) / (signs @ signs)
    return np.exp(logs.clip(-_MOST_ALLOWED / 2, _MOST_ALLOWED / 2))[:, None]


def _common_depth(depth: np.ndarray, present: np.ndarray, groups: np.ndarray) -> np.ndarray:
    def quantile(members: np.ndarray | slice, level: float) -> np.ndarray:
        ordered = np.sort(np.where(present, depth, np.inf)[:, members], axis=1)
        place = (level * present[:, members].sum(axis=1, keepdims=True)).astype(int)
        return np.take_along_axis(ordered, place, axis=1)

    common = quantile(slice(None), _COMMON_DEPTH)
    for members in groups.T:
        if 1 < members.sum() < len(members):
            common = np.minimum(common, quantile(members, 0.5))
    return np.minimum(depth, common)


def _thinned_log(cells: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """The mean of log(X + ½) for X ~ Binomial(cells, kept), by Frullani's integral."""
    mean = cells * kept + 0.5
    logs = np.log(mean) - cells * kept * (1 - kept) / (2 * mean**2)
    few = (mean < _MANY) & (kept < 1) & (cells > 0)
    t = _NODES / mean[few, None]
    exponent = cells[few, None] * np.log1p(kept[few, None] * np.expm1(-t)) - t / 2
    logs[few] = np.log(mean[few]) + np.sum(np.exp(-_NODES) - np.exp(exponent), axis=1)
    return logs


def _poisson_log(mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of log(X + ½) for X ~ Poisson(mean), and its derivative."""
    grid, bias, gain = _poisson_table()
    place = np.log1p(mean)
    return np.log(mean + 0.5) + np.interp(place, grid, bias), np.interp(place, grid, gain) / (
        mean + 1
    )


@cache
def _poisson_table() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Both are stored relative to their forms for many cells, so the ends of the table hold."""
    grid = np.linspace(0, np.log(1000), 400)
    mean, many = np.expm1(grid), np.full(len(grid), 1e9)
    logs = _thinned_log(many, mean / many)
    return grid, logs - np.log(mean + 0.5), np.gradient(logs, grid, edge_order=2)
