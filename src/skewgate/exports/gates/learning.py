"""One set of gates for the study, learnt on a draw of cells as a typical sample reads them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from skewgate.api.membership import SampleMembers
from skewgate.atlas.alignment import Alignment
from skewgate.exports.gates.polygons import Polygon, Pool
from skewgate.exports.gates.targets import Target
from skewgate.exports.gates.unions import as_union
from skewgate.model.thinning import thin

MOST_CELLS, _TAILORING_CELLS = 80_000, 20_000
_MOST_GATES, _LONGEST_PATH = 4, 6  # for one node, and with those of the nodes around it
_WORTH = 0.005  # the F that a further gate must add
_OWN_PATH = 0.01  # and that a node must gain, to have its gates apart from its parent's


class Route(NamedTuple):
    """A target's gates, on the atlas's markers, within the gate `parent` or the cleaned events.

    An event is the target's if it passes all the gates of one of the `sequences`.
    """

    target: Target
    parent: str
    sequences: list[list[Polygon]]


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
    reached: list[tuple[Target, int]] = []
    inside = {"": everywhere}
    plain = [t for t in targets if not t.node.rule and t.node.branches[branch].any()]
    for target in sorted(plain, key=lambda target: -target.node.branches.sum()):
        wanted, choices = target.node.branches[branch], []
        for outer, depth in reversed(reached):
            if depth < _LONGEST_PATH and (outer.node.branches >= target.node.branches).all():
                most = min(_MOST_GATES, _LONGEST_PATH - depth)
                learnt = pool.learn(wanted, inside[outer.gate], most, _WORTH)
                choices.append((learnt, outer.gate, depth))
                break
        if not choices or choices[0][0].f < 1 - _OWN_PATH:
            choices.append((pool.learn(wanted, everywhere, _MOST_GATES, _WORTH), "", 0))
        learnt, parent, depth = max(choices, key=lambda c: c[0].f + _OWN_PATH * bool(c[1]))
        found = [learnt]
        if target.node.name:
            found = as_union(pool, wanted, inside[parent], learnt, _LONGEST_PATH - depth)
        inside[target.gate] = np.any([each.inside for each in found], axis=0)
        if not target.node.branches.all():
            reached.append((target, depth + sum(len(each.polygons) for each in found)))
        sequences = [
            [Polygon((int(shared[x]), int(shared[y])), corners) for (x, y), corners in own.polygons]
            for own in found
        ]
        routes.append(Route(target, parent, sequences))
    return _depth_first(routes, "")


def tailored(routes: list[Route], sample: SampleMembers, markers: list[str]) -> list[Route]:
    """The same gates, with their edges where they suit this sample's own cells best."""
    values, weight, branch = draw_cells([sample], _TAILORING_CELLS, markers)
    pool, inside, moved = Pool.of(np.nan_to_num(values), weight), {"": weight > 0}, []
    for target, parent, sequences in routes:
        wanted, found, own = target.node.branches[branch], np.zeros(len(weight), bool), []
        for polygons in sequences:
            learnt = pool.adjust(polygons, wanted & ~found, inside[parent] & ~found, _WORTH)
            found |= learnt.inside
            own.append(learnt.polygons)
        inside[target.gate] = found
        moved.append(Route(target, parent, own))
    return moved


def _depth_first(routes: list[Route], parent: str) -> list[Route]:
    own = (route for route in routes if route.parent == parent)
    return [each for route in own for each in (route, *_depth_first(routes, route.target.gate))]
