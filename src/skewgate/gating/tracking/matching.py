"""Which known population each of a sample's clusters is, or whether it is new."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from skewgate.gating import tuning
from skewgate.gating.merging.separation import Separations
from skewgate.gating.merging.step import Clusters
from skewgate.gating.tracking.comparison import Comparison
from skewgate.gating.tracking.memory import Memory
from skewgate.model.scores import contingency, f_table


@dataclass
class Block:
    """Clusters of the sample's own fit, and the populations that their cells belong to.

    With several populations, the earlier visits' borders divide the cells among them.
    """

    clusters: list[int]
    populations: list[int]


@dataclass
class Tracks:
    """Blocks that cover every cluster, and where new or vanished populations came from or went."""

    count: int
    blocks: list[Block] = field(default_factory=list)
    split_from: dict[int, int] = field(default_factory=dict)
    joined_into: dict[int, int] = field(default_factory=dict)

    def add(self, cluster: int, parent: int | None = None) -> None:
        """Make the cluster a new population."""
        if parent is not None:
            self.split_from[self.count] = parent
        self.blocks.append(Block([cluster], [self.count]))
        self.count += 1

    def only(self, populations: list[int]) -> "Tracks":
        """With just these populations, numbered in this order."""
        number = {old: new for new, old in enumerate(populations)}

        def renumbered(links: dict[int, int]) -> dict[int, int]:
            return {number[a]: number[b] for a, b in links.items() if {a, b} <= number.keys()}

        blocks = [
            Block(block.clusters, [number[each] for each in block.populations])
            for block in self.blocks
            if block.populations[0] in number
        ]
        return Tracks(len(number), blocks, *map(renumbered, (self.split_from, self.joined_into)))


def first_tracks(clusters: int) -> Tracks:
    """Every cluster as a new population."""
    return Tracks(clusters, [Block([cluster], [cluster]) for cluster in range(clusters)])


def match(
    clusters: Clusters,
    comparison: Comparison,
    memory: Memory,
    separations: Separations,
    resolution: float,
    keep_borders: bool,
) -> Tracks:
    """Match by shared cells. With `keep_borders`, what was distinct stays so where visits agree."""
    from scipy.sparse.csgraph import connected_components

    count, known, weight = len(comparison.novel), len(memory.ids), clusters.subsample.weight
    shared = contingency(clusters.label, comparison.label, (count, known), weight)
    sizes = shared.sum(axis=1)
    shared[comparison.novel] = 0
    linked = shared > tuning.LINK_SHARE * np.minimum(
        shared.sum(axis=1, keepdims=True), shared.sum(axis=0)
    )
    linked |= (shared > 0) & (shared == shared.max(axis=0))
    linked |= (shared > 0) & (shared == shared.max(axis=1, keepdims=True))
    if keep_borders and any(memory.named):  # every border is then the manual gates'
        linked = np.outer(shared.any(axis=1), shared.any(axis=0))
    graph = np.zeros((count + known, count + known), bool)
    graph[:count, count:] = linked
    part = connected_components(graph, directed=False)[1]

    def stands_apart(row: int, bulk: int) -> bool:
        pair = (
            separations.cell_set(np.flatnonzero(clusters.label == cluster))
            for cluster in (row, bulk)
        )
        return not keep_borders or separations.between(*pair) * resolution > tuning.CLEAR_SPLIT

    tracks, unmatched = Tracks(known), []
    for number in np.unique(part[:count]):
        rows, columns = (
            np.flatnonzero(part[:count] == number),
            np.flatnonzero(part[count:] == number),
        )
        cells = np.isin(clusters.label, rows)
        if not len(columns):
            unmatched.append(int(rows[0]))
        elif keep_borders and any(memory.named):
            tracks.blocks.append(Block(rows.tolist(), columns.tolist()))
        elif (
            keep_borders
            and np.average(comparison.misfits[cells], weights=weight[cells]) < tuning.ALIKE_MISFIT
        ):
            staying = _without_clear_splits(tracks, rows, shared, stands_apart)
            tracks.blocks.append(Block(staying, columns.tolist()))
        else:
            _match_one_to_one(tracks, rows, columns, shared, stands_apart)
    for cluster in sorted(unmatched, key=lambda cluster: -sizes[cluster]):
        _place_novel(tracks, cluster, clusters, comparison, memory, separations)
    return tracks


def _without_clear_splits(
    tracks: Tracks, rows: np.ndarray, shared: np.ndarray, stands_apart: Callable[[int, int], bool]
) -> list[int]:
    """The clusters that stay. One far from the bulk of its population becomes new."""
    staying = []
    for row in rows.tolist():
        parent = int(shared[row].argmax())
        bulk = int(shared[:, parent].argmax())
        within = bulk != row and shared[row, parent] > tuning.SPLIT_FROM_ONE * shared[row].sum()
        if within and stands_apart(row, bulk):
            tracks.add(row, parent)
        else:
            staying.append(row)
    return staying


def _match_one_to_one(
    tracks: Tracks,
    rows: np.ndarray,
    columns: np.ndarray,
    shared: np.ndarray,
    stands_apart: Callable[[int, int], bool],
) -> None:
    """The sample's own borders hold. A cluster left over is a split, or stays with its kin."""
    from scipy.optimize import linear_sum_assignment

    scores = f_table(shared[np.ix_(rows, columns)])
    matched = {
        int(columns[j]): Block([int(rows[i])], [int(columns[j])])
        for i, j in zip(*linear_sum_assignment(scores, maximize=True), strict=True)
        if scores[i, j] > tuning.LINK_SHARE
    }
    tracks.blocks += matched.values()
    for row in sorted(set(rows.tolist()) - {block.clusters[0] for block in matched.values()}):
        parent = int(shared[row].argmax())
        if parent in matched and not stands_apart(row, matched[parent].clusters[0]):
            matched[parent].clusters.append(row)
        else:
            tracks.add(row, parent)
    owners = {
        cluster: block.populations[0] for block in tracks.blocks for cluster in block.clusters
    }
    for column in set(columns.tolist()) - matched.keys():
        tracks.joined_into[column] = owners[int(shared[:, column].argmax())]


def _place_novel(
    tracks: Tracks,
    cluster: int,
    clusters: Clusters,
    comparison: Comparison,
    memory: Memory,
    separations: Separations,
) -> None:
    """A cluster that nothing explains is new, unless a population has just left from nearby."""
    taken = {population for block in tracks.blocks for population in block.populations}
    mean, spread = separations.shape(
        separations.cell_set(np.flatnonzero(clusters.label == cluster))
    )
    distances = {}
    for population in set(comparison.reference.owner.tolist()) - taken - tracks.joined_into.keys():
        if memory.present[population]:
            own = comparison.moved.take(comparison.reference.owner_rows(population))
            away = mean - np.average(own.centres(), axis=0, weights=own.weight)
            pooled = (spread + np.average(own.spreads(), axis=0, weights=own.weight)) / 2
            distances[population] = np.sqrt(away @ np.linalg.solve(pooled, away))
    nearest = min(distances, key=distances.__getitem__, default=None)
    if nearest is not None and distances[nearest] < tuning.FURTHEST_MOVE + np.sqrt(len(mean)) / 2:
        tracks.blocks.append(Block([cluster], [nearest]))
    else:
        tracks.add(cluster)
