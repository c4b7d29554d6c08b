"""The study's tree as a list of nodes, each after its parent."""

from typing import NamedTuple

import numpy as np

from skewgate.atlas.census import Census
from skewgate.atlas.describing import Described, Terms, subtype_terms, text, trunk_terms
from skewgate.atlas.profiles import Profiles
from skewgate.atlas.record import Atlas
from skewgate.atlas.splits import below
from skewgate.cuts.subset_rules import Rule

UNASSIGNED = "unassigned"
ROOT = "L1"


class Node(NamedTuple):
    """The cells of its `branches` that meet its `rule`. Only a subset has a rule.

    `kind` is lineage, type, subtype or subset. `named_by` is reference, user or phenotype.
    """

    id: str
    parent: str
    kind: str
    branches: np.ndarray
    description: str = ""
    basis: str = ""
    rule: Rule = ()
    name: str = ""
    ontology: str = ""
    named_by: str = ""


def type_ids(count: int) -> list[str]:
    return [f"T{number + 1}" for number in range(count)]


def branch_ids(atlas: Atlas) -> list[str]:
    ids = [*type_ids(atlas.types), UNASSIGNED]
    for parent in atlas.splits.parent:
        ids += [f"{ids[parent]}.1", f"{ids[parent]}.2"]
    return ids


def node_profiles(atlas: Atlas, lineages: np.ndarray) -> dict[str, Profiles]:
    """Each node's, by its id, in a typical sample. `unassigned` lies nowhere."""
    types, branches = atlas.profiles(), branch_ids(atlas)
    parts = types.pooled(lineages), types, atlas.as_measured(atlas.sides)
    ids = [*(f"L{n + 1}" for n in range(len(lineages))), *(b for b in branches if b != UNASSIGNED)]
    rows = zip(*map(np.concatenate, zip(*parts, strict=True)), strict=True)
    return {node: Profiles(*row) for node, row in zip(ids, rows, strict=True)}


def grow_nodes(atlas: Atlas, lineages: np.ndarray, census: Census) -> list[Node]:
    """Depth first, and the larger of two siblings first."""
    nodes = _bare_nodes(atlas, lineages)
    by_id, d = node_profiles(atlas, lineages), len(atlas.usual.gain)
    profiles = Profiles(*map(np.array, zip(*(by_id[node.id] for node in nodes), strict=True)))
    described = Described(
        profiles, census.shares_positive(np.array([n.branches for n in nodes]))[:, :d]
    )
    types = np.arange(atlas.types) + len(lineages)
    reach = np.ptp(profiles.centre, axis=0) + 4 * np.median(profiles.spread, axis=0)
    children: dict[str, list[int]] = {}
    for at in np.argsort(-profiles.share, kind="stable").tolist():
        children.setdefault(nodes[at].parent, []).append(at)
    ordered: list[Node] = []

    def visit(at: int, outer: Terms) -> None:
        node, siblings = nodes[at], [s for s in children[nodes[at].parent] if s != at]
        apart = described.differences(at, siblings[0], reach) if siblings else {}
        inside = node.branches[: atlas.types]
        if node.kind == "subtype":
            terms = subtype_terms(described, at, outer, apart)
        else:
            terms = {} if inside.all() else trunk_terms(described, at, types, inside, reach)
        basis = f"{node.basis} {', '.join(census.markers[m] for m in apart)}" if apart else ""
        description = text(terms, census.markers) or ("all cells" if inside.all() else "mixed")
        ordered.append(node._replace(description=description, basis=basis))
        for child in children.get(node.id, []):
            visit(child, terms)

    visit(0, {})
    lost = np.arange(len(nodes[0].branches)) == atlas.types
    return [*ordered, Node(UNASSIGNED, ROOT, "type", lost, "cells that fit no type")]


def smallest_around(branches: np.ndarray, nodes: list[Node]) -> Node:
    """The deepest node that holds all these branches."""
    return [n for n in nodes if n.kind != "subset" and (n.branches >= branches).all()][-1]


def _bare_nodes(atlas: Atlas, lineages: np.ndarray) -> list[Node]:
    """The lineages, the types and the subtypes, each with the first words of its basis."""
    parents, ids, count = atlas.splits.parents(atlas.types), branch_ids(atlas), atlas.types
    holds = below(parents)

    def lineage_around(members: np.ndarray, before: int) -> str:
        around = np.flatnonzero((lineages[:before] >= members).all(axis=1))
        return f"L{around[-1] + 1}" if len(around) else ""

    nodes = [
        Node(
            f"L{at + 1}", lineage_around(members, at), "lineage", members @ holds[:count] | (not at)
        )
        for at, members in enumerate(lineages)
    ]
    nodes = [node._replace(basis="its types differ in") for node in nodes]
    for at, members in enumerate(np.eye(count, dtype=bool)):
        parent = lineage_around(members, len(lineages))
        nodes.append(Node(ids[at], parent, "type", holds[at], basis="the samples' fits part it by"))
    for at in range(count + 1, len(ids)):
        shape = "a valley" if atlas.splits.distinct[(at - count - 1) // 2] else "a gradient"
        nodes.append(Node(ids[at], ids[parents[at]], "subtype", holds[at], basis=f"{shape} in"))
    return nodes
