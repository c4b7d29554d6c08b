"""One set of gates for the study, learnt on a draw of cells as a typical sample reads them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from skewgate.api.membership import SampleMembers
from skewgate.atlas.alignment import Alignment
from skewgate.exports.gates.polygons import Learnt, Polygon, Pool
from skewgate.exports.gates.targets import Target
from skewgate.model.thinning import thin

MOST_CELLS, _TAILORING_CELLS = 80_000, 20_000
_MOST_GATES, _LONGEST_PATH = 4, 6  # for one node, and with those of the nodes around it
_WORTH = 0.005  # the F that a further gate must add
_OWN_PATH = 0.01  # and that a node must gain, to have its gates apart from its parent's


class Route(NamedTuple):
    """A target's gates, on the atlas's markers, within the gate `parent` or the cleaned events."""

    target: Target
    parent: str
    polygons: list[Polygon]


def alignment_of(sample: SampleMembers) -> Alignment:
    """A marker that the sample was not fitted on does not move."""
    gain, shift = sample.found.labels.alignment
    return Alignment(np.nan_to_num(gain, nan=1), np.nan_to_num(shift))


def draw_cells(
    samples: Iterable[SampleMembers], most: int, markers: list[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Aligned cells × markers, their weights and their branches.

    A sample gives at `most` so many, and its rare branches stay whole.
    """
    parts = []
    for sample in samples:
        branch = sample.found.labels.branch
        rows, weight = thin(branch, np.ones(len(branch)), most)
        values = np.column_stack([sample.column(marker)[rows] for marker in markers])
        parts.append((alignment_of(sample).values(values), weight, branch[rows]))
    values, weight, branch = map(np.concatenate, zip(*parts, strict=True))
    return values, weight, branch


def learn_routes(
    targets: list[Target], values: np.ndarray, weight: np.ndarray, branch: np.ndarray
) -> list[Route]:
    """For the targets that have cells and no rule; each after the one that it lies within."""
    shared = np.flatnonzero(np.isfinite(values).all(axis=0))
    if len(shared) < 2:
        return []
    pool, everywhere = Pool.of(values[:, shared], weight), np.ones(len(weight), bool)
    routes: list[Route] = []
    reached: list[tuple[Target, Learnt, int]] = []
    plain = [t for t in targets if not t.node.rule and t.node.branches[branch].any()]
    for target in sorted(plain, key=lambda target: -target.node.branches.sum()):
        wanted, choices = target.node.branches[branch], []
        for outer, gated, depth in reversed(reached):
            if depth < _LONGEST_PATH and (outer.node.branches >= target.node.branches).all():
                most = min(_MOST_GATES, _LONGEST_PATH - depth)
                choices.append((pool.learn(wanted, gated.inside, most, _WORTH), outer.gate, depth))
                break
        if not choices or choices[0][0].f < 1 - _OWN_PATH:
            choices.append((pool.learn(wanted, everywhere, _MOST_GATES, _WORTH), "", 0))
        learnt, parent, depth = max(choices, key=lambda c: c[0].f + _OWN_PATH * bool(c[1]))
        if not target.node.branches.all():
            reached.append((target, learnt, depth + len(learnt.polygons)))
        polygons = [
            Polygon((int(shared[x]), int(shared[y])), corners)
            for (x, y), corners in learnt.polygons
        ]
        routes.append(Route(target, parent, polygons))
    return _depth_first(routes, "")


def tailored(routes: list[Route], sample: SampleMembers, markers: list[str]) -> list[Route]:
    """The same gates, with their edges where they suit this sample's own cells best."""
    values, weight, branch = draw_cells([sample], _TAILORING_CELLS, markers)
    pool, inside, moved = Pool.of(np.nan_to_num(values), weight), {"": weight > 0}, []
    for target, parent, polygons in routes:
        learnt = pool.adjust(polygons, target.node.branches[branch], inside[parent], _WORTH)
        inside[target.gate] = learnt.inside
        moved.append(Route(target, parent, learnt.polygons))
    return moved


def _depth_first(routes: list[Route], parent: str) -> list[Route]:
    own = (route for route in routes if route.parent == parent)
    return [each for route in own for each in (route, *_depth_first(routes, route.target.gate))]
