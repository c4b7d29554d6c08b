"""The node × sample table: all that the tests of a study know about its cells."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skewgate.atlas.nodes import ROOT, UNASSIGNED, Node
from skewgate.cohort.cell_types import SampleTypes
from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import Visit, phenotype_parents
from skewgate.model.medians import DEPTHS
from skewgate.naming.pipeline import Names


@dataclass(frozen=True)
class NodeTable:
    """Samples are in the study's order. `listed` nodes of the tree come before the search's.

    `cells` and `variance` are nodes × samples. The first is NaN where a sample lacks a marker of
    the rule; the second is what doubtful labels add to the count's, in squared cells. `ladder`
    (listed × markers × depths × samples) has the state markers' medians, and `spread` (listed ×
    markers × samples) their interquartile ranges over 1.349, both on the transformed scale.
    `phenotypes` has the node of each of the user's.
    """

    nodes: list[Node]
    listed: int
    cells: np.ndarray
    variance: np.ndarray
    markers: list[str]
    ladder: np.ndarray
    spread: np.ndarray
    phenotypes: dict[str, int]
    names: Names | None = None

    def find(self, word: str) -> list[int]:
        """The nodes that an id or a name means. A phenotype means each parent and pattern."""
        if word in self.phenotypes:
            return [self.phenotypes[word]]
        if self.names is None:
            return []
        family = [
            self.phenotypes[each.name] for each, *_ in self.names.phenotypes if each.family == word
        ]
        node = self.names.tree().find(word)
        return family or [at for at, each in enumerate(self.nodes) if node and each.id == node.id]

    @cached_property
    def parents(self) -> np.ndarray:
        """Each node's parent, as its place. The root is its own."""
        places = {node.id: at for at, node in enumerate(self.nodes)}
        return np.array([places.get(node.parent, 0) for node in self.nodes])


def node_table(
    study: StudySummary,
    visits: list[Visit],
    names: Names | None = None,
    samples: list[SampleTypes] | None = None,
    searched: list[Node] | None = None,
) -> NodeTable:
    """Without an atlas, it has all cells and the phenotypes."""
    markers = list(study.settings.get("state_markers", []))
    if names is None or samples is None:
        return _with_patients_cuts(_of_phenotypes(visits, markers), visits)
    nodes, ids = names.nodes, [node.id for node in names.nodes]
    cells = np.array([np.r_[s["node_cells"], s["search_cells"]] for s in samples], float).T
    cells[cells < 0] = np.nan
    variance = np.zeros(cells.shape)
    variance[: len(nodes)] = np.transpose([sample["node_variance"] for sample in samples])
    ladder = np.stack([s.of_states("node_ladder", markers).transpose(0, 2, 1) for s in samples], -1)
    spread = np.stack([sample.of_states("node_spread", markers) for sample in samples], -1)
    phenotypes = {each.name: ids.index(at) for each, at, _ in names.phenotypes}
    every = [*nodes, *(searched or [])]
    table = NodeTable(
        every, len(nodes), cells, variance, markers, ladder, spread, phenotypes, names
    )
    return table if study.settings["cuts"] == "study" else _with_patients_cuts(table, visits)


def shown_nodes(study: StudySummary, table: NodeTable) -> list[int]:
    """The tree's rows. `unassigned` is left out if it is empty and the atlas is the study's own."""
    return [
        at
        for at, node in enumerate(table.nodes[: table.listed])
        if node.id != UNASSIGNED or table.cells[at].any() or study.settings["atlas"] != "study"
    ]


def _of_phenotypes(visits: list[Visit], markers: list[str]) -> NodeTable:
    parents, everywhere = phenotype_parents(visits), np.ones(1, bool)
    nodes = [Node(ROOT, "", "lineage", everywhere, "all cells")]
    nodes += [
        Node(name, parent or ROOT, "subset", everywhere, name=name, named_by="phenotype")
        for name, parent in parents.items()
    ]
    cells = np.zeros((len(nodes), len(visits)))
    cells[0] = [visit["cells"].sum() for visit in visits]
    ladder = np.full((len(nodes), len(markers), len(DEPTHS), len(visits)), np.nan)
    places = {name: at for at, name in enumerate(parents, 1)}
    return NodeTable(nodes, len(nodes), cells, 0 * cells, markers, ladder, ladder[:, :, 0], places)


def _with_patients_cuts(table: NodeTable, visits: list[Visit]) -> NodeTable:
    """Each phenotype as its patient's own thresholds count it."""
    cells, variance, ladder, spread = (
        x.copy() for x in (table.cells, table.variance, table.ladder, table.spread)
    )
    rows = [table.phenotypes[name] for name in phenotype_parents(visits)]
    for at, visit in enumerate(visits if rows else []):
        own, total = visit["phenotype_cells"], visit["phenotype_parent_cells"].astype(float)
        share = (own + 0.5) / (total + 1)
        inflation = visit["phenotype_draws"].var(axis=(0, 1)) * (total + 2) / (share * (1 - share))
        cells[rows, at] = own
        variance[rows, at] = np.maximum(inflation - 1, 0) * (total + 1) * share * (1 - share)
        for column, marker in enumerate(table.markers):
            # On the first sample's scale, since `transform: auto` may differ between patients.
            scale, common = visit.transforms[marker], visits[0].transforms[marker]
            medians = visit.state_ladder(marker)
            ladder[rows, column, :, at] = (
                medians if scale == common else common.forward(scale.inverse(medians))
            )
            spread[rows, column, at] = visit.state_levels(marker)[1]
    return replace(table, cells=cells, variance=variance, ladder=ladder, spread=spread)
