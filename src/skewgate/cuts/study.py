"""The study's cuts: found in all samples' aligned cells, by the finder that serves one sample."""

from typing import NamedTuple

import numpy as np

from skewgate.cuts import tuning
from skewgate.cuts.brightness import above_noise
from skewgate.cuts.divides import Stain, divides
from skewgate.cuts.finder import Earlier, Finder, Panel
from skewgate.cuts.groups import group_cells
from skewgate.cuts.subset_rules import Sign
from skewgate.cuts.threshold import Basis, Threshold
from skewgate.events.names import is_scatter
from skewgate.model.histograms import two_means
from skewgate.model.thinning import drawn

_MOST_CELLS = 60_000
_LEAF_CELLS = 400
_ONE_MODE = 0.67  # of the variance lies between two means. In a normal it is 2/π


class Cuts(NamedTuple):
    """On each marker's transformed scale. All but `upper` are types × markers.

    The last row is for cells of no type, and holds the cut of all cells. `upper` parts bright from
    dim, or the two halves of a marker that has no positive cells.
    """

    value: np.ndarray
    error: np.ndarray
    basis: np.ndarray
    doubt: np.ndarray
    upper: np.ndarray

    def moved(self, gain: np.ndarray, shift: np.ndarray) -> "Cuts":
        return self._replace(
            value=gain * self.value + shift,
            error=gain * self.error,
            upper=gain * self.upper + shift,
        )

    def given(self, column: int, value: float) -> "Cuts":
        """With the user's own cut for one marker, in all cells."""
        own = Cuts(*(field.copy() for field in self))
        own.value[:, column], own.error[:, column] = value, 0
        own.basis[:, column], own.doubt[:, column] = str(Basis.GIVEN), ""
        return own

    def beside(self, other: "Cuts") -> "Cuts":
        """These markers, and then the other's."""
        return Cuts(*(np.concatenate(pair, axis=-1) for pair in zip(self, other, strict=True)))

    @property
    def dividing(self) -> np.ndarray:
        """Whether each marker's cut lies between two sets of cells, in any type."""
        return ~np.isin(self.basis, [Basis.ABOVE_NOISE, Basis.ALL_POSITIVE]).min(axis=0)

    @classmethod
    def of(cls, table: list[list[Threshold]], upper: np.ndarray) -> "Cuts":
        def field(name: str, kind: type) -> np.ndarray:
            return np.array([[kind(getattr(t, name)) for t in row] for row in table], _KINDS[kind])

        numbers = field("value", float), field("error", float)
        return cls(*numbers, field("basis", str), field("doubt", str), upper)


_KINDS = {float: float, str: object}


class CutCells(NamedTuple):
    """Cells (× `markers`) with their types, and the cuts that hold in their sample."""

    values: np.ndarray
    kind: np.ndarray
    markers: list[str]
    cuts: Cuts

    def meets(self, sign: Sign, errors: float = 0.0) -> np.ndarray:
        """With `errors`, the cut is moved by so many of its own. A missing value meets nothing."""
        at = self.markers.index(sign.marker)
        limit = self.cuts.upper[at] if sign.sign in ("hi", "lo") else self.cuts.value[:, at]
        limit = (limit + errors * self.cuts.error[:, at]).astype(np.float32)[self.kind]
        column = self.values[:, at]
        return column > limit if sign.sign in ("+", "hi") else column <= limit

    def above(self) -> tuple[np.ndarray, np.ndarray]:
        """Whether each cell is positive for each marker, and whether it is `hi`."""
        limits = self.cuts.value.astype(np.float32)[self.kind]
        return self.values > limits, self.values > self.cuts.upper.astype(np.float32)


class PooledCells(NamedTuple):
    """`values` has the `clustered` markers first. Each cell has a subtype in `leaf`, and a type."""

    values: np.ndarray
    weight: np.ndarray
    leaf: np.ndarray
    kind: np.ndarray
    sample: np.ndarray
    clustered: int


class _Leaves(NamedTuple):
    values: np.ndarray
    leaf: np.ndarray
    weight: np.ndarray


class StudyFinder:
    """Finds each marker's cut in all cells, and then within nodes."""

    def __init__(self, pool: PooledCells, markers: list[str], transforms: list[str]) -> None:
        rng = np.random.default_rng(0)
        # Rare types get more than their share, or a small lineage would show no valley.
        sizes = np.bincount(pool.kind, pool.weight)[pool.kind]
        rows = drawn(pool.weight / sizes**tuning.RARE_FIRST, _MOST_CELLS, rng)
        values, leaf, self.kind = pool.values[rows].astype(float), pool.leaf[rows], pool.kind[rows]
        fitted = values[:, : pool.clustered]
        fitted = (fitted - fitted.mean(axis=0)) / (fitted.std(axis=0) + 1e-9)
        leaf, counts = np.unique(leaf, return_inverse=True, return_counts=True)[1:]
        some = rng.random(len(leaf)) * counts[leaf] < _LEAF_CELLS
        leaves = _Leaves(fitted[some], leaf[some], np.maximum(counts / _LEAF_CELLS, 1)[leaf[some]])
        panel = Panel(values, markers, transforms, group_cells(fitted, leaf, leaves, rng))
        self.finder = Finder(panel, Earlier({}, {}), {}, rng)
        self.overall = [self.finder.found[marker, ()] for marker in markers]
        for at, cut in enumerate(self.overall):
            if cut.basis == Basis.ABOVE_NOISE:
                self.overall[at] = _of_quiet_samples(
                    cut, values[:, at], pool.sample[rows], self.finder.counted[at]
                )
        each = zip(values.T, self.overall, self.finder.counted, strict=True)
        self.upper = np.array([_upper(x, leaf, cut, counted) for x, cut, counted in each])
        self.scatter = list(map(is_scatter, markers))
        for at in np.flatnonzero(self.scatter).tolist():
            self.overall[at], self.upper[at] = _of_scatter(values[:, at], leaf, self.overall[at])

    def cuts(self, types: int, nodes: list[np.ndarray]) -> Cuts:
        """`nodes` lists the types of each node, outer first.

        A node keeps the cut of the one around it, unless its own cells show a better one.
        """
        table = [list(self.overall) for _ in range(types + 1)]
        for members in nodes:
            chosen = np.isin(self.kind, members)
            if chosen.sum() < tuning.LEAST_FOR_NOISE or chosen.all():
                continue
            for marker, outer in enumerate(table[members[0]]):
                above = np.mean(self.finder.panel.values[chosen, marker] > outer.value)
                # Scatter has three classes, and a node's own valley may be the other one.
                if min(above, 1 - above) < tuning.MOST_SUNK or self.scatter[marker]:
                    continue
                own = self.finder.among(marker, chosen, outer)
                for member in members:
                    table[member][marker] = own
        return Cuts.of(table, self.upper)


def valleys(values: np.ndarray, leaf: np.ndarray, counted: bool) -> list[Threshold]:
    """Those of one marker in some cells of one sample."""
    step = max(len(values) // _MOST_CELLS, 1)
    values, leaf = values[::step].astype(float), leaf[::step].astype(int)
    stain = Stain(values, values, np.ones(len(values)), 0 * leaf, leaf, counted)
    return [t for t in divides(stain, np.random.default_rng(0)) if t.basis == Basis.VALLEY]


def _of_quiet_samples(
    cut: Threshold, values: np.ndarray, sample: np.ndarray, counted: bool
) -> Threshold:
    """Positive cells that trail off from the noise hide its end. Samples without them show it."""
    edges = []
    for number in np.flatnonzero(np.bincount(sample) >= tuning.LEAST_FOR_NOISE):
        own = values[(sample == number) & np.isfinite(values)]
        if len(own) >= tuning.LEAST_FOR_NOISE:
            edges.append(above_noise(Stain(own, own, own, own, own, counted)).value)
    return cut._replace(value=min(cut.value, np.quantile(edges, tuning.QUIET))) if edges else cut


def _upper(values: np.ndarray, leaf: np.ndarray, cut: Threshold, counted: bool) -> float:
    """The two-means cut of the positive cells, or of all if the marker does not divide."""
    below = values <= cut.value
    if cut.basis == Basis.VALLEY and valleys(values[below], leaf[below], counted):
        return cut.value  # it already parts the top one of three modes
    values = values[values > (cut.value if cut.divides else -np.inf)]
    if not len(values):
        return np.inf
    counts, edges = np.histogram(values, 200, tuple(np.quantile(values, [0.001, 0.999])))
    at, bimodality = two_means(edges[1:], counts + 1e-9)
    # Half of one plain mode is not bright: only what lies beyond it is.
    is_plain = bimodality < _ONE_MODE and abs(np.mean(values > edges[1 + at]) - 0.5) < 0.1
    return float(edges[-1] if cut.divides and is_plain else edges[1 + at])


def _of_scatter(values: np.ndarray, leaf: np.ndarray, cut: Threshold) -> tuple[Threshold, float]:
    """Lymphocytes lie under the cut, and granulocytes over the upper cut, if valleys show three."""
    for side in (values > cut.value, values <= cut.value):
        if cut.divides and (found := valleys(values[side], leaf[side], False)):
            low, high = sorted([cut, found[0]])
            return low, high.value
    return cut, np.inf
