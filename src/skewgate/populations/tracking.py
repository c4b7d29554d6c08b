"""Which known population each of a sample's groups is, or whether it is new."""

from dataclasses import dataclass, field

import numpy as np

from skewgate.populations.comparison import Comparison, Groups
from skewgate.populations.memory import Memory
from skewgate.populations.scores import contingency, f_table
from skewgate.populations.separation import Ruler

_LINK = 0.1  # the share of either side's cells that ties a group to a known population
_ALIKE = 0.5  # nats a cell: within this misfit the earlier borders still hold
_CLEAR_SPLIT = 1.5  # times the cut, so that a borderline split does not come and go
_FURTHEST_MOVE = 4.0  # deviations


@dataclass
class Block:
    """Groups of the sample's own fit, and the populations that their cells belong to.

    With several populations, the earlier visits' borders divide the cells among them.
    """

    groups: list[int]
    populations: list[int]


@dataclass
class Tracks:
    """Blocks that cover every group, and where new or vanished populations came from or went."""

    count: int
    blocks: list[Block] = field(default_factory=list)
    split_from: dict[int, int] = field(default_factory=dict)
    joined_into: dict[int, int] = field(default_factory=dict)

    def add(self, group: int, parent: int | None = None) -> None:
        """Make the group a new population."""
        if parent is not None:
            self.split_from[self.count] = parent
        self.blocks.append(Block([group], [self.count]))
        self.count += 1


def first_tracks(sizes: np.ndarray) -> Tracks:
    """Every group as a new population, the largest first."""
    tracks = Tracks(0)
    for group in np.argsort(-sizes, kind="stable"):
        tracks.add(int(group))
    return tracks


def track(
    groups: Groups,
    comparison: Comparison,
    memory: Memory,
    ruler: Ruler,
    resolution: float,
    keep_borders: bool,
) -> Tracks:
    """Match by shared cells. With `keep_borders`, what was distinct stays so where visits agree."""
    from scipy.sparse.csgraph import connected_components

    count, known, weight = len(comparison.novel), len(memory.ids), groups.probe.weight
    shared = contingency(groups.label, comparison.label, (count, known), weight)
    sizes = shared.sum(axis=1)
    shared[comparison.novel] = 0
    linked = shared > _LINK * np.minimum(shared.sum(axis=1, keepdims=True), shared.sum(axis=0))
    linked |= (shared > 0) & (shared == shared.max(axis=0))
    linked |= (shared > 0) & (shared == shared.max(axis=1, keepdims=True))
    if keep_borders and any(memory.named):  # every border is then the manual gates'
        linked = np.outer(shared.any(axis=1), shared.any(axis=0))
    graph = np.zeros((count + known, count + known), bool)
    graph[:count, count:] = linked
    part = connected_components(graph, directed=False)[1]

    tracks, unmatched = Tracks(known), []
    for number in np.unique(part[:count]):
        rows, columns = (
            np.flatnonzero(part[:count] == number),
            np.flatnonzero(part[count:] == number),
        )
        cells = np.isin(groups.label, rows)
        if not len(columns):
            unmatched.append(int(rows[0]))
        elif keep_borders and any(memory.named):
            tracks.blocks.append(Block(rows.tolist(), columns.tolist()))
        elif keep_borders and np.average(comparison.misfits[cells], weights=weight[cells]) < _ALIKE:
            staying = _without_clear_splits(tracks, rows, shared, groups, ruler, resolution)
            tracks.blocks.append(Block(staying, columns.tolist()))
        else:
            _match_one_to_one(tracks, rows, columns, shared)
    for group in sorted(unmatched, key=lambda group: -sizes[group]):
        _place_novel(tracks, group, groups, comparison, memory, ruler)
    return tracks


def _without_clear_splits(
    tracks: Tracks,
    rows: np.ndarray,
    shared: np.ndarray,
    groups: Groups,
    ruler: Ruler,
    resolution: float,
) -> list[int]:
    """The groups that stay. One that lies far from the bulk of its population becomes new."""
    staying = []
    for row in rows.tolist():
        parent = int(shared[row].argmax())
        bulk = int(shared[:, parent].argmax())
        if bulk != row and shared[row, parent] > 0.8 * shared[row].sum():
            pair = (ruler.group(np.flatnonzero(groups.label == group)) for group in (row, bulk))
            if ruler.separation(*pair) * resolution > _CLEAR_SPLIT:
                tracks.add(row, parent)
                continue
        staying.append(row)
    return staying


def _match_one_to_one(
    tracks: Tracks, rows: np.ndarray, columns: np.ndarray, shared: np.ndarray
) -> None:
    from scipy.optimize import linear_sum_assignment

    scores = f_table(shared[np.ix_(rows, columns)])
    matches = zip(*linear_sum_assignment(scores, maximize=True), strict=True)
    matched = {int(rows[i]): int(columns[j]) for i, j in matches if scores[i, j] > _LINK}
    for row in rows.tolist():
        if row in matched:
            tracks.blocks.append(Block([row], [matched[row]]))
        else:
            tracks.add(row, int(shared[row].argmax()))
    owners = {block.groups[0]: block.populations[0] for block in tracks.blocks[-len(rows) :]}
    for column in set(columns.tolist()) - set(matched.values()):
        tracks.joined_into[column] = owners[int(shared[:, column].argmax())]


def _place_novel(
    tracks: Tracks, group: int, groups: Groups, comparison: Comparison, memory: Memory, ruler: Ruler
) -> None:
    """A group that nothing explains is new, unless a population has just left from nearby."""
    taken = {population for block in tracks.blocks for population in block.populations}
    mean, spread = ruler.shape(ruler.group(np.flatnonzero(groups.label == group)))
    distances = {}
    for population in set(comparison.reference.owner.tolist()) - taken - tracks.joined_into.keys():
        if memory.present[population]:
            own = comparison.moved.take(np.flatnonzero(comparison.reference.owner == population))
            away = mean - np.average(own.centres(), axis=0, weights=own.weight)
            pooled = (spread + np.average(own.spreads(), axis=0, weights=own.weight)) / 2
            distances[population] = np.sqrt(away @ np.linalg.solve(pooled, away))
    nearest = min(distances, key=distances.__getitem__, default=None)
    if nearest is not None and distances[nearest] < _FURTHEST_MOVE + np.sqrt(len(mean)) / 2:
        tracks.blocks.append(Block([group], [nearest]))
    else:
        tracks.add(group)
