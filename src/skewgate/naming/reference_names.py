"""Each kind of cell that a reference recognises, given to the node or the subset that it is."""

from typing import NamedTuple

import numpy as np

from skewgate.atlas.catalogue import Catalogue
from skewgate.atlas.census import Census
from skewgate.atlas.nodes import ROOT, UNASSIGNED, Node
from skewgate.cuts.subset_rules import all_of
from skewgate.naming.recognising import Recognised, recognise
from skewgate.naming.reference import Definition
from skewgate.naming.tree import NamedTree

SAME_LINEAGE = 0.9  # the F at which a node is a lineage; under it, the lineage is several nodes
SAME_SUBSET = 0.9  # the F at which a node is a subset, and draws its border better than cuts do
_WHOLE = 0.95  # of its parent: a lineage this large is all that the parent has
_LEAST_CELLS, _LEAST_SHARE = 10, 1e-4


class Evidence(NamedTuple):
    """A row of names.tsv. `evidence` has the share of the cells that meets each sign."""

    name: str
    node: str
    ontology: str
    kind: str
    evidence: str
    without: str


def name_by_reference(
    tree: NamedTree, reference: list[Definition], catalogue: Catalogue
) -> list[Evidence]:
    """Names are added to the `tree`."""
    census, evidence = catalogue.census, []
    parents = catalogue.atlas.splits.parents(catalogue.atlas.types)
    for name, found in recognise(reference, census, parents, catalogue.cuts).items():
        row = found.definition
        if row.parent and row.parent not in tree.by_name:
            continue
        parent = tree.nodes[tree.by_name.get(row.parent, ROOT)]
        node = (_subset if row.kind == "subset" else _lineage)(tree, found, parent, census)
        if node is None:
            continue
        tree.name(node, name, "reference", row.ontology)
        weight = census.weight * census.members(node.branches, node.rule)
        shares = (f"{s} {weight @ census.meets(s) / weight.sum():.0%}" for s in found.rule.signs)
        without = ", ".join(found.rule.without)
        evidence.append(Evidence(name, node.id, row.ontology, row.kind, ", ".join(shares), without))
    return evidence


def _lineage(tree: NamedTree, found: Recognised, parent: Node, census: Census) -> Node | None:
    branches = found.branches & parent.branches
    members, outer = (census.members(each) for each in (branches, parent.branches))
    if not members.any():
        return None
    if census.weight @ members > _WHOLE * census.weight @ outer:
        return parent
    node, agreement = _most_like(tree, parent, members, census)
    return node if agreement >= SAME_LINEAGE else tree.union(branches, census)


def _subset(tree: NamedTree, found: Recognised, parent: Node, census: Census) -> Node | None:
    subset = tree.subset(parent, all_of(*found.rule.signs))
    members = census.members(subset.branches, subset.rule)
    if census.weight @ members < max(_LEAST_CELLS, _LEAST_SHARE * census.weight.sum()):
        return None
    node, agreement = _most_like(tree, parent, members, census)
    return node if agreement >= SAME_SUBSET and not parent.rule else subset


def _most_like(
    tree: NamedTree, parent: Node, members: np.ndarray, census: Census
) -> tuple[Node, float]:
    """Among the nodes within the parent that have no name yet, with its F."""
    count = len(parent.branches)
    cells, own = census.by_branch(count), census.by_branch(count, members)
    scores = {
        node.id: 2 * (node.branches @ own) / (node.branches @ cells + own.sum())
        for node in tree.nodes.values()
        if node.kind != "subset" and not node.name and node.id not in (UNASSIGNED, ROOT, parent.id)
        if (node.branches <= parent.branches).all()
    }
    best = max(scores, key=scores.__getitem__, default=parent.id)
    return tree.nodes[best], scores.get(best, 0.0)
