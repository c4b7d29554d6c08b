"""Subtypes: each type's pooled cells are split in two, and so are the halves, while splits hold.

A split is a mixture of two normals in which each sample has its own weights. It holds if the same
search on half of the patients finds it too, and the other half then show a valley or a gradient
along its axis. The splits that explain most are made first, until the tree is full.
"""

import heapq
from typing import NamedTuple

import numpy as np
from scipy import special

from skewgate.atlas import tuning
from skewgate.atlas.splits import Splits, log_odds
from skewgate.model.histograms import two_means
from skewgate.model.thinning import drawn

_ROUNDS = 8
_MARKER_STARTS = 3
_CLUSTER_STARTS = 4
_TAIL_START = 0.03  # of the cells, from which a rare subset at a marker's end can grow
_TELLING_CELLS, _NEXT_TO_NONE = 3, 0.15  # expected in a sample; and the part of those that is seen
_LEAST_PATIENTS = 4  # with fewer, each sample's cells are dealt into halves instead


class Pool(NamedTuple):
    """Aligned cells of all samples. Each stands for `weight` cells."""

    values: np.ndarray
    weight: np.ndarray
    cluster: np.ndarray
    sample: np.ndarray
    patient: np.ndarray
    batch: np.ndarray

    def take(self, rows: np.ndarray) -> "Pool":
        return Pool(*(field[rows] for field in self))


class MarkerAxes(NamedTuple):
    """Each marker's `span`, and the `knee` between its lower and its upper cells."""

    span: np.ndarray
    knee: np.ndarray

    def gap(self, one: np.ndarray, other: np.ndarray) -> float:
        """Between two centres, in spans. A difference among negative cells counts for little."""
        above = np.maximum(one, self.knee) - np.maximum(other, self.knee)
        below = one - other - above
        across = (np.minimum(one, other) < self.knee) & (np.abs(above) > np.abs(below) / 3)
        return float(
            np.linalg.norm(
                (above + np.where(across, 1, tuning.AMONG_NEGATIVES) * below) / self.span
            )
        )

    def worth(self, values: np.ndarray) -> np.ndarray:
        """Of one unit of each marker in these cells. One that few of them have is mostly noise."""
        having = np.minimum((values > self.knee).mean(axis=0) / tuning.MANY_POSITIVE, 1)
        return (tuning.AMONG_NEGATIVES + (1 - tuning.AMONG_NEGATIVES) * having) / self.span


class _Split(NamedTuple):
    """As one row of `Splits`. The `gap` between the sides is measured in the markers' ranges."""

    axis: np.ndarray
    offset: float
    centre: np.ndarray
    spread: np.ndarray
    share: float
    distinct: bool
    gap: float

    def second(self, values: np.ndarray) -> np.ndarray:
        return values @ self.axis > self.offset


def grow(pool: Pool, kind: np.ndarray, markers: MarkerAxes, most: int) -> tuple[Splits, np.ndarray]:
    """Up to `most` splits, and each pooled cell's branch. `kind` is each cluster's type."""
    types, label = int(kind.max()) + 1, kind[pool.cluster]
    rng = np.random.default_rng(0)
    queue: list[tuple[float, int, _Split]] = []
    made: list[tuple] = []

    def consider(branch: int) -> None:
        rows = np.flatnonzero(label == branch)
        if len(made) < most and (split := split_of(pool, rows, markers, rng)):
            smaller = pool.weight[rows].sum() * split.share * (1 - split.share)
            worth = split.gap**2 * smaller**tuning.SIZE_POWER
            worth *= tuning.DISTINCT_FIRST if split.distinct else 1
            heapq.heappush(queue, (-worth, branch, split))

    for branch in range(types):
        consider(branch)
    while queue and len(made) < most:
        _, branch, split = heapq.heappop(queue)
        rows, first = np.flatnonzero(label == branch), types + 1 + 2 * len(made)
        label[rows] = first + split.second(pool.values[rows])
        made.append((branch, *split[:-1]))
        consider(first)
        consider(first + 1)
    if not made:
        return Splits.none(pool.values.shape[1]), label
    return Splits(*map(np.array, zip(*made, strict=True))), label


def split_of(
    pool: Pool, rows: np.ndarray, markers: MarkerAxes, rng: np.random.Generator
) -> _Split | None:
    """The best split of these rows, from as many of them as a node's budget allows."""
    if len(rows) < 2 * tuning.LEAST_SUBTYPE:
        return None
    return best_split(pool.take(rows[drawn(pool.weight[rows], tuning.NODE_CELLS, rng)]), markers)


def best_split(cells: Pool, markers: MarkerAxes) -> _Split | None:
    """Of the splits that hold, the likeliest between two populations, or else along a gradient.

    Sides that share a full covariance gain nothing from a gradient, so that search sees past one.
    """
    ranges = 1 / markers.worth(cells.values)
    values = ((cells.values - cells.values.mean(axis=0)) / ranges).astype(np.float32)
    # Or a split on such a marker would pass, once enough noise was mixed into it.
    values[:, _told_by(cells.batch, values) > tuning.MOST_BY_BATCH] = 0
    sample, half = np.unique(cells.sample, return_inverse=True)[1], _halves(cells)
    covariance = values.T @ values / len(values)
    noise = tuning.LEAST_NOISE**2 / ranges**2 + covariance.diagonal() * len(ranges) / len(values)
    precision = np.linalg.inv(covariance + np.diag(noise)).astype(np.float32)
    broad = _broad_starts(values, covariance)
    for starts, shape in (
        (np.c_[_rare_starts(values, cells.cluster), broad[:, 1:3]], precision),
        (broad, None),
    ):
        count = starts.shape[1]
        used = np.repeat(np.c_[np.ones(len(half)), ~half, half], count, axis=1).astype(np.float32)
        chances, axes, likelihood = _two_normals(values, np.tile(starts, 3), used, sample, shape)
        sides, tried = chances > 0.5, list[int]()
        for start in np.argsort(-likelihood[:count], kind="stable").tolist():
            side = sides[:, start]
            too_small = min(side.sum(), (~side).sum()) < tuning.LEAST_SUBTYPE
            if too_small or (_agreement(side, sides[:, tried]) > 0.8).any():
                continue
            tried.append(start)
            split = _along(cells, markers, axes[:, start] / ranges, chances[:, start])
            if (
                not split
                or (shape is not None and not split.distinct)
                or _follows_runs(side, cells)
            ):
                continue
            alike = _agreement(side, sides[:, count:]).reshape(2, count)
            twins = count * np.arange(1, 3) + alike.argmax(axis=1)
            if (
                _evidence(values, sample, half, side, sides[:, twins], axes[:, twins])
                > tuning.SURE_SPLIT
            ):
                return split
    return None


def marker_axes(pool: Pool, unit: np.ndarray) -> MarkerAxes:
    """People gate by how much of an axis a difference spans. Small clusters weigh in too.

    `unit` is each marker's, on the transformed scale.
    """
    step = -(-len(pool.weight) // 50_000)
    values, weight = (
        pool.values[::step],
        1 / np.sqrt(np.bincount(pool.cluster))[pool.cluster[::step]],
    )
    low, high = np.quantile(values, [0.01, 0.99], axis=0, weights=weight, method="inverted_cdf")
    knees = []
    for column, ends in zip(values.T, zip(low, high + 1e-3, strict=True), strict=True):
        counts, edges = np.histogram(column.clip(*ends), 100, ends, weights=weight)
        knees.append(edges[1 + two_means(edges[1:], counts)[0]])
    # A marker that few cells have gets an axis as long as the others', if its scale is theirs.
    span = np.clip(np.median((high - low) * unit) / unit, high - low, 2 * (high - low))
    return MarkerAxes(np.maximum(span, tuning.LEAST_RANGE), np.array(knees))


def _halves(cells: Pool) -> np.ndarray:
    """Half of the patients, with about half of the cells; or every second cell."""
    sizes = np.bincount(cells.patient)
    if np.count_nonzero(sizes) < _LEAST_PATIENTS:
        return np.arange(len(cells.patient)) % 2 == 1
    second, totals = np.zeros(len(sizes), bool), [0, 0]
    for patient in np.argsort(-sizes, kind="stable").tolist():
        second[patient] = side = bool(totals[1] < totals[0])
        totals[side] += sizes[patient]
    return second[cells.patient]


def _broad_starts(values: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """First guesses, as cells × starts: halves on the main axes and on the widest markers."""
    main = np.linalg.eigh(covariance)[1][:, -2:]
    wide = np.argsort(-covariance.diagonal())[:_MARKER_STARTS]
    return (np.c_[values @ main, values[:, wide]] > 0).astype(np.float32)


def _rare_starts(values: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    """The ends of the markers with the longest tails, and the clusters that the fits found."""
    skew = (values * values * values).mean(axis=0)
    skewed = np.argsort(-np.abs(skew))[:_MARKER_STARTS]
    tails = values[:, skewed] * np.sign(skew[skewed])
    sizes = np.bincount(cluster)
    pieces = np.argsort(-sizes)[1 : min(np.count_nonzero(sizes), 1 + _CLUSTER_STARTS)]
    ends = tails > np.quantile(tails, 1 - _TAIL_START, axis=0)
    return np.c_[ends, cluster[:, None] == pieces].astype(np.float32)


def _two_normals(
    values: np.ndarray,
    chances: np.ndarray,
    used: np.ndarray,
    sample: np.ndarray,
    precision: np.ndarray | None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """EM from each column of `chances`, on the cells that it has `used`.

    The two sides share a full covariance if the `precision` of all the cells is given. Otherwise
    they share each marker's variance, which leans on the mean of all markers'. Gives each cell's
    chance of the second side, the axes (markers × columns) and the log-likelihoods.
    """
    member = (sample == np.arange(sample.max() + 1)[:, None]).astype(np.float32)
    cells, in_sample = used.sum(axis=0) + 1e-3, member @ used
    total, squares, prior = values.T @ used, (values**2).T @ used, tuning.SHARE_WORTH
    for _ in range(_ROUNDS):
        chances = chances * used
        second, sums = chances.sum(axis=0) + 5e-4, values.T @ chances
        low, high, mean = (total - sums) / (cells - second), sums / second, second / cells
        gap = high - low
        if precision is None:
            within = np.maximum(squares / cells - (1 - mean) * low**2 - mean * high**2, 0)
            variance = within + tuning.SHARED_VARIANCE * (within.mean(axis=0) - within) + 1e-9
            axes, misfit = gap / variance, (within / variance + np.log(variance)).sum(axis=0)
        else:  # Sherman and Morrison's inverse of the covariance within the sides
            left = np.maximum(1 - mean * (1 - mean) * (gap * (precision @ gap)).sum(axis=0), 0.01)
            axes, misfit = precision @ gap / left, np.log(left)
        share = ((member @ chances + prior * mean) / (in_sample + prior)).clip(1e-5, 1 - 1e-5)
        odds = values @ axes - ((high + low) / 2 * axes).sum(axis=0) + special.logit(share)[sample]
        chances = 1 / (1 + np.exp(-odds.clip(-30, 30)))
    # All cells under the first side, and what the second adds.
    first = -cells / 2 * (misfit + mean * (gap * axes).sum(axis=0))
    mixed = (np.logaddexp(0, odds) * used).sum(axis=0) + (in_sample * np.log1p(-share)).sum(axis=0)
    return chances, axes, first + mixed


def _agreement(side: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The size of the correlation between one division of the cells and each of the others."""
    share, shares = side.mean(), others.mean(axis=0)
    both = others[side].sum(axis=0) / len(side)
    return np.abs(both - share * shares) / np.sqrt(
        share * (1 - share) * shares * (1 - shares) + 1e-12
    )


def _on_one_axis(
    places: np.ndarray, second: np.ndarray, floor: float, rounds: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """Two normals on a line: their centres and spreads, and the second's share."""
    for _ in range(rounds + 1):
        weight = np.array([1 - second, second]) + 1e-9
        sizes = weight.sum(axis=1)
        centre = weight @ places / sizes
        variance = np.maximum(weight @ places**2 / sizes - centre**2, floor)
        spread = np.sqrt((variance + sizes @ variance / sizes.sum()) / 2)
        share = float(sizes[1] / sizes.sum())
        second = special.expit(log_odds(places, np.sort(centre), spread, share))
    return centre, spread, share


def _along(cells: Pool, markers: MarkerAxes, axis: np.ndarray, chance: np.ndarray) -> _Split | None:
    """The split on this axis, turned so that its second side is the smaller."""
    if chance.mean() > 0.5:
        axis, chance = -axis, 1 - chance
    values, axis = cells.values, axis / np.linalg.norm(axis)
    places, side = values @ axis, chance > 0.5
    centre, spread, share = _on_one_axis(places, chance, tuning.LEAST_NOISE**2, _ROUNDS)
    # By the wider side: zeros beside a few ions are not two populations.
    wider = np.sqrt((2 * spread**2 - [1 - share, share] @ spread**2).max())
    distinct = centre[1] - centre[0] > tuning.DISTINCT * wider
    gap = markers.gap(values[side].mean(axis=0), values[~side].mean(axis=0))
    if distinct and _comes_and_goes(places > centre[1], cells.sample):
        gap = max(gap, tuning.DISTINCT_GAP)
    if distinct := distinct and gap >= tuning.DISTINCT_GAP:
        side = log_odds(places, centre, spread, share) > 0
    else:
        centre, spread, share = _on_one_axis(places, chance, tuning.LEAST_NOISE**2, 0)
    if min(side.sum(), (~side).sum()) < tuning.LEAST_SUBTYPE or centre[1] <= centre[0]:
        return None
    offset = float(np.quantile(places, 1 - side.mean()))
    return _Split(axis, offset, centre - offset, spread, share, bool(distinct), gap)


def _comes_and_goes(beyond: np.ndarray, sample: np.ndarray) -> bool:
    """Whether many samples plainly lack the cells `beyond` a side's centre, which others have.

    A flank comes with its population in every sample. Cells that appear are what a trial looks for,
    however near they lie.
    """
    cells, found = np.bincount(sample), np.bincount(sample, beyond)
    having = found * cells.sum() >= found.sum() * cells
    expected = cells * found[having].sum() / cells[having].sum()
    lacking = (found < _NEXT_TO_NONE * expected)[expected >= _TELLING_CELLS]
    return lacking.sum() > tuning.OFTEN_ABSENT * len(lacking)


def _follows_runs(side: np.ndarray, cells: Pool) -> bool:
    """Whether the batch tells most of a cell's side, or the sample nearly all."""
    by_batch, by_sample = (_told_by(own, side[:, None])[0] for own in (cells.batch, cells.sample))
    return by_batch > tuning.MOST_BY_BATCH or by_sample > tuning.MOST_BY_SAMPLE


def _told_by(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The share of each column's variance that lies between the groups."""
    sizes = np.bincount(group)
    means = np.transpose([np.bincount(group, x) for x in values.T]) / sizes.clip(1)[:, None]
    return sizes @ (means - values.mean(axis=0)) ** 2 / len(group) / (values.var(axis=0) + 1e-12)


def _evidence(
    values: np.ndarray,
    sample: np.ndarray,
    half: np.ndarray,
    side: np.ndarray,
    twins: np.ndarray,
    axes: np.ndarray,
) -> float:
    """In standard errors: how far each half's split shows in the other half's cells.

    It may show as two humps on the axis, or as markers that change together within the samples.
    Neither happens in one normal population with independent noise.
    """
    member = sample == np.arange(sample.max() + 1)[:, None]
    within = values - (member @ values / member.sum(axis=1, keepdims=True))[sample]
    humps, together = [], []
    for held, twin, axis in zip((half, ~half), twins.T, axes.T, strict=True):
        agrees = _agreement(side, twin[:, None])[0] > tuning.LEAST_AGREEMENT
        if not agrees or min(side[held].sum(), (~side[held]).sum()) < 2:
            continue
        places = values @ axis
        places = (places - places[~held].mean()) / (places[~held].std() + 1e-9)
        centre, spread, share = _on_one_axis(places[~held], twin[~held].astype(float), 0.01, 4)
        logs = (
            np.log([1 - share, share] / spread) - ((places[held, None] - centre) / spread) ** 2 / 2
        )
        humps.append(np.logaddexp(*logs.T) + places[held] ** 2 / 2)
        terms = within[held] * axis
        together.append(
            (terms.sum(axis=1) ** 2 - (terms**2).sum(axis=1))
            / ((terms**2).sum(axis=1).mean() + 1e-12)
        )
    if not humps:
        return 0.0
    gains = map(np.concatenate, (humps, together))
    return max(float(gain.sum() / (gain.std() * np.sqrt(len(gain)) + 1e-9)) for gain in gains)
