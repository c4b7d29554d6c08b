"""From a catalogue and the study's keys, to the names of its cell types, nodes and subsets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from skewgate.atlas.catalogue import Catalogue
from skewgate.atlas.nodes import UNASSIGNED, Node, type_ids
from skewgate.diagnostics import atlas_wording as wording
from skewgate.diagnostics.findings import Finding
from skewgate.errors import SkewgateError
from skewgate.naming.phenotypes import Phenotype, add_phenotypes
from skewgate.naming.reference import Definition
from skewgate.naming.reference_names import Evidence, name_by_reference
from skewgate.naming.tree import NamedTree
from skewgate.naming.user_names import FROM_GATES, UserNames, apply_names, lend_names


@dataclass(frozen=True)
class Names:
    """`types` has each type's id or the user's name for it. Types of one name are one cell type.

    `nodes` are the rows of the tree, and `by_name` has the id that each name means. `phenotypes`
    has each with its id and its parent's.
    """

    types: list[str]
    nodes: list[Node]
    by_name: dict[str, str] = field(default_factory=dict)
    evidence: list[Evidence] = field(default_factory=list)
    phenotypes: list[tuple[Phenotype, str, str]] = field(default_factory=list)

    @cached_property
    def cell_types(self) -> list[str]:
        """Without `unassigned`, which comes after them."""
        return list(dict.fromkeys(self.types))

    @cached_property
    def merging(self) -> np.ndarray:
        """Each type's place among the cell types, and then that of `unassigned`."""
        return np.array([*map(self.cell_types.index, self.types), len(self.cell_types)])

    def tree(self) -> NamedTree:
        return NamedTree(self.nodes, self.by_name)

    def cell_type_nodes(self) -> list[Node]:
        """The node that is each cell type, with `unassigned` last."""
        tree, ids = self.tree(), np.array(type_ids(len(self.types)))
        groups = [ids[self.merging[:-1] == at] for at in range(len(self.cell_types))]
        return [
            tree.nodes[own[0]]
            if len(own) == 1
            else tree.union(np.any([tree.nodes[each].branches for each in own], axis=0))
            for own in [*groups, [UNASSIGNED]]
        ]

    def reference_name(self, node: Node) -> str:
        """The name of the node, or else of the nearest one around it that has one."""
        nodes = {each.id: each for each in self.nodes}
        node = nodes.get(node.id, node)
        around = [
            n for n in self.nodes if n.name and not n.rule and (n.branches >= node.branches).all()
        ]
        return node.name or (min(around, key=lambda n: n.branches.sum()).name if around else "")


def unnamed(catalogue: Catalogue) -> Names:
    return Names(type_ids(catalogue.atlas.types), catalogue.nodes)


def name_tree(
    catalogue: Catalogue,
    stored: Names,
    reference: list[Definition] | None,
    given: UserNames | str,
    phenotypes: list[Phenotype],
    gates: Callable[[], Mapping[str, np.ndarray]] = dict,
) -> tuple[Names, list[Finding]]:
    """The reference's names, then the user's own, which win, and then the phenotypes.

    With no `reference`, the `stored` names hold. `gates` gives each manual gate's cells in each
    type, and is called only if they are to lend their names.
    """
    tree, evidence = NamedTree(catalogue.nodes), stored.evidence
    if reference is not None:
        evidence = name_by_reference(tree, reference, catalogue)
    _keep_stored(tree, stored, reference is None)
    findings = [
        wording.artefact(each.name, each.node) for each in evidence if each.kind == "artefact"
    ]
    if isinstance(given, str):
        if given != FROM_GATES:
            raise SkewgateError(
                f"cell_types: give names with their ids or rules, or `{FROM_GATES}`."
            )
        types, held = lend_names(stored.types, gates()), dict[str, np.ndarray]()
    else:
        types, held, of_names = apply_names(given, stored.types, catalogue)
        findings += of_names
    ids = type_ids(len(types))
    for name in dict.fromkeys(name for name in types if name not in ids):
        held.setdefault(name, np.isin(catalogue.type_of, np.flatnonzero(np.equal(types, name))))
    for name, branches in held.items():
        tree.name(tree.union(branches), name, "user")
    placed = add_phenotypes(tree, phenotypes)
    listed = [(each, *where) for each, where in zip(phenotypes, placed, strict=True)]
    nodes = tree.in_order()
    kept = {node.id for node in nodes}
    by_name = {name: at for name, at in tree.by_name.items() if at in kept}
    return Names(types, nodes, by_name, evidence, listed), findings


def _keep_stored(tree: NamedTree, stored: Names, with_reference: bool) -> None:
    """A stored atlas keeps its names. Its study's phenotypes were that study's own."""
    by_id, of_reference = (
        {node.id: node for node in stored.nodes},
        {e.name: e for e in stored.evidence},
    )
    phenotypes = {each.name for each, *_ in stored.phenotypes}
    for name, each in of_reference.items() if with_reference else ():
        if each.node in by_id:
            tree.name(by_id[each.node], name, "reference", each.ontology)
    for name, at in stored.by_name.items():
        if name not in phenotypes and (name not in of_reference or by_id[at].named_by == "user"):
            tree.name(by_id[at], name, "user")
