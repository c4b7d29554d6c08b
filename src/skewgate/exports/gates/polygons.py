"""The short sequence of convex two-marker gates that picks out given cells with the best F.

As in hypergate, each edge in turn moves to where F is highest. Here edges may also slant.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple, Self

import numpy as np

from skewgate.model.thinning import thin

Pair = tuple[int, int]

_EDGES = 8
_TURNS = np.radians([0, 20, 10, 5, 2])  # by how much an edge may turn, round by round
_EDGE_WORTH = 0.05  # of what a gate must add to F. An edge that adds less is left out
_FIRST_HOLD = 0.99  # of the wanted cells lie within each edge, to begin with
_FEWEST_TO_ADJUST = 50
_POSITIONS = 256  # that an edge may take
_MARGIN = 0.5  # of a marker's range lies beyond either end, within a gate that is open there
_GRID, _RANKING_CELLS, _PAIRS_TRIED = 12, 6000, 4


class Polygon(NamedTuple):
    """Corners × 2, in two columns of the cells."""

    pair: Pair
    corners: np.ndarray


class Learnt(NamedTuple):
    """Gates, the cells that pass them all, and the F of those."""

    polygons: list[Polygon]
    inside: np.ndarray
    f: float


class _Edges(NamedTuple):
    """A cell is inside where it lies no further along each angle than that angle's limit."""

    pair: Pair
    angles: np.ndarray
    limits: np.ndarray

    def beyond(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        along = [_along(angle, x, y) for angle in self.angles]
        return np.array(along) > self.limits[:, None].astype(np.float32)

    def holds(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(~self.beyond(*values[list(self.pair)]).any(axis=0))


@dataclass(frozen=True)
class _Cells:
    """The cells still in play, as markers × cells. `total` also weighs the wanted ones lost."""

    values: np.ndarray
    wanted: np.ndarray
    weight: np.ndarray
    total: float

    def among(self, chosen: np.ndarray) -> "_Cells":
        return _Cells(self.values[:, chosen], self.wanted[chosen], self.weight[chosen], self.total)

    def passing(self, gates: Sequence[_Edges]) -> "_Cells":
        return self.among(gates[0].holds(self.values)).passing(gates[1:]) if gates else self

    def f(self, chosen: np.ndarray | bool = True) -> float:
        weight = self.weight * chosen
        return float(2 * weight[self.wanted].sum() / (weight.sum() + self.total or 1))


@dataclass(frozen=True)
class Pool:
    """Weighted cells to learn from, as markers × cells, with each marker's range made 0 to 1."""

    values: np.ndarray
    weight: np.ndarray
    low: np.ndarray
    span: np.ndarray

    @classmethod
    def of(cls, cells: np.ndarray, weight: np.ndarray) -> Self:
        """From cells × markers."""
        low, high = np.quantile(cells, [0.0002, 0.9998], axis=0)
        span = np.where(high > low, high - low, 1.0)
        scaled = ((cells - low) / span).clip(-_MARGIN, 1 + _MARGIN)
        return cls(np.ascontiguousarray(scaled.T, np.float32), weight, low, span)

    def learn(
        self,
        wanted: np.ndarray,
        within: np.ndarray,
        most: int,
        worth: float,
        pairs: Sequence[Pair] = (),
    ) -> Learnt:
        """From one to `most` gates on the cells `within`. Each further one adds `worth` to F."""
        cells = _Cells(self.values, wanted, self.weight, self.weight[wanted].sum()).among(within)
        pairs = pairs or list(combinations(range(len(self.values)), 2))
        gates: list[_Edges] = []
        f = -np.inf
        while len(gates) < most and f < 1 - worth:
            longer = [*gates, _best_gate(cells.passing(gates), pairs, worth)]
            # Each gate was drawn too tightly for want of the later ones, or on the wrong markers.
            for at in range(len(longer)) if gates else ():
                others = cells.passing(longer[:at] + longer[at + 1 :])
                longer[at] = _best_gate(others, pairs, worth, longer[at])
            if (reached := cells.passing(longer).f()) < f + worth:
                break
            gates, f = longer, reached
        gates.sort(key=lambda gate: -cells.f(gate.holds(cells.values)))
        inside = np.all([within, *(gate.holds(self.values) for gate in gates)], axis=0)
        return Learnt(list(map(self._polygon, gates)), inside, f)

    def adjust(
        self, polygons: list[Polygon], wanted: np.ndarray, within: np.ndarray, worth: float
    ) -> Learnt:
        """Move these gates' edges, without turning them, unless too few cells say where to."""
        cells = _Cells(self.values, wanted, self.weight, self.weight[wanted].sum()).among(within)
        gates = list(map(self._edges, polygons))
        if np.count_nonzero(cells.wanted) >= _FEWEST_TO_ADJUST:
            for at in [*range(len(gates))] * 2:
                others = cells.passing(gates[:at] + gates[at + 1 :])
                gates[at] = _fitted(others, gates[at], worth * _EDGE_WORTH, turns=[0])
            polygons = list(map(self._polygon, gates))
        inside = np.all([within, *(gate.holds(self.values) for gate in gates)], axis=0)
        return Learnt(polygons, inside, cells.f(inside[within]))

    def _edges(self, polygon: Polygon) -> _Edges:
        at = list(polygon.pair)
        corners = (polygon.corners - self.low[at]) / self.span[at]
        sides = np.roll(corners, -1, axis=0) - corners  # anticlockwise
        is_side = np.hypot(*sides.T) > 1e-9
        angles = np.arctan2(-sides[is_side, 0], sides[is_side, 1])
        x, y = corners[is_side].T
        return _Edges(polygon.pair, angles, np.cos(angles) * x + np.sin(angles) * y)

    def _polygon(self, gate: _Edges) -> Polygon:
        at = list(gate.pair)
        return Polygon(gate.pair, self.low[at] + self.span[at] * _corners(gate))


def _best_gate(
    cells: _Cells, pairs: Sequence[Pair], worth: float, present: _Edges | None = None
) -> _Edges:
    if not cells.wanted.any():
        return present or _Edges(pairs[0], np.zeros(1), np.full(1, np.inf))
    likely = _likely_pairs(cells, pairs)[: 1 if present else _PAIRS_TRIED]
    starts = [present] if present else []
    starts += [_around(cells, pair) for pair in likely]
    fitted = [_fitted(cells, start, worth * _EDGE_WORTH) for start in starts]
    return max(fitted, key=lambda gate: cells.f(gate.holds(cells.values)))


def _likely_pairs(cells: _Cells, pairs: Sequence[Pair]) -> list[Pair]:
    """Best first, by the F of the best squares of a coarse grid."""
    rows, weight = thin(cells.wanted, cells.weight, _RANKING_CELLS)
    bins = (cells.values[:, rows] * _GRID).clip(0, _GRID - 1).astype(np.intp)
    first = (cells.wanted[rows] * _GRID + bins) * _GRID
    counts = np.array([np.bincount(first[x] + bins[y], weight, 2 * _GRID**2) for x, y in pairs])
    others, wanted = np.split(counts, 2, axis=1)
    order = np.argsort(-wanted / (wanted + others + 1e-12), axis=1)
    found, wrong = (np.take_along_axis(x, order, 1).cumsum(axis=1) for x in (wanted, others))
    scores = (found / (found + wrong + cells.total)).max(axis=1)
    return [pairs[at] for at in np.argsort(-scores, kind="stable")]


def _around(cells: _Cells, pair: Pair) -> _Edges:
    """An octagon around the wanted cells. Its slanting edges are the first to be dropped."""
    x, y = cells.values[list(pair)][:, cells.wanted]
    angles = np.r_[1:_EDGES:2, 0:_EDGES:2] * 2 * np.pi / _EDGES
    limits = [np.quantile(_along(angle, x, y), _FIRST_HOLD, method="higher") for angle in angles]
    return _Edges(pair, angles, np.array(limits, float))


def _fitted(cells: _Cells, start: _Edges, worth: float, turns: Iterable[float] = _TURNS) -> _Edges:
    x, y = cells.values[list(start.pair)]
    angles, limits, beyond = start.angles.copy(), start.limits.copy(), start.beyond(x, y)
    crossed = beyond.sum(axis=0, dtype=np.int8)
    for turn in turns:
        for edge in range(len(angles)):
            crossed -= beyond[edge]
            rows = np.flatnonzero(crossed == 0)
            own = _Cells(
                np.array([x[rows], y[rows]]), cells.wanted[rows], cells.weight[rows], cells.total
            )
            turned = angles[edge] + np.array([0, -turn, turn] if turn else [0])
            scores, found = np.array([_best_limit(own, angle, worth) for angle in turned]).T
            best = np.argmax(scores - worth * (turned != angles[edge]))
            angles[edge], limits[edge] = turned[best], found[best]
            beyond[edge] = _along(angles[edge], x, y) > np.float32(limits[edge])
            crossed += beyond[edge]
    return _Edges(start.pair, angles, limits)


def _best_limit(cells: _Cells, angle: float, worth: float) -> tuple[float, float]:
    """The best F for an edge at this angle, and its place: midway among those nearly as good."""
    along = _along(angle, *cells.values)
    if not cells.wanted.any():
        return 0.0, np.inf
    low = float(along.min())
    step = (float(along.max()) - low + 1e-4) / _POSITIONS
    places = ((along - low) / step).astype(np.intp) + _POSITIONS * cells.wanted
    others, wanted = np.bincount(places, cells.weight, 2 * _POSITIONS).reshape(2, -1).cumsum(axis=1)
    f = 2 * wanted / (wanted + others + cells.total)
    if f[-1] >= f.max() - worth:
        return f[-1], np.inf
    good = np.flatnonzero(f >= f.max() - worth / 4)
    return f.max(), low + step * (good[len(good) // 2] + 1)


def _along(angle: float, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.float32(np.cos(angle)) * x + np.float32(np.sin(angle)) * y


def _corners(gate: _Edges) -> np.ndarray:
    """The square of the markers' ranges, with what lies beyond each edge cut off."""
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * (1 + 2 * _MARGIN) - _MARGIN
    for angle, limit in zip(gate.angles, gate.limits, strict=True):
        excess, kept = corners @ [np.cos(angle), np.sin(angle)] - limit, []
        for at, corner in enumerate(corners):
            before, now = excess[at - 1], excess[at]
            if (before > 0) != (now > 0):
                kept.append(corner + (corners[at - 1] - corner) * now / (now - before))
            if now <= 0:
                kept.append(corner)
        corners = np.array(kept) if len(kept) >= 3 else corners
    return corners
