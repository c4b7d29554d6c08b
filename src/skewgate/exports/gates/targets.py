"""Which nodes get gates, and the ids of those."""

import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from skewgate.api.membership import find_node
from skewgate.atlas.nodes import UNASSIGNED, Node
from skewgate.exports.gates.cleaning import CLEANING_IDS
from skewgate.exports.gates.gating_ml import RESERVED_IDS
from skewgate.exports.written import read_rows
from skewgate.naming.pipeline import Names

_LONGEST_ID = 80


class Target(NamedTuple):
    """A node, and the id of its last gate. One that is not `stated` only holds such a subset."""

    node: Node
    gate: str
    stated: bool = True
    lead: bool = False


def find_targets(names: Names, markers: list[str], findings: Path) -> list[Target]:
    """The named nodes and the leads, in the tree's order. With no names, the cell types."""
    tree = names.tree()
    leads = {row["node"]: None for row in read_rows(findings) if row["lead"]}
    named = {node.id for node in names.nodes if node.name}
    named = named or {n.id for n in names.nodes if n.kind == "type" and n.id != UNASSIGNED}
    stated = {node.id: node for node in names.nodes if node.id in named or node.id in leads}
    stated |= {lead: find_node(lead, tree, markers) for lead in leads if lead not in stated}
    nodes, held = list(stated.values()), {host(n) for n in stated.values() if not n.rule}
    for node in stated.values():
        if host(node) not in held and not node.branches.all():
            held.add(host(node))
            name = node.id.partition(" ")[0]
            nodes.append(Node(name, "", "subset", node.branches))
    places = {node.id: at for at, node in enumerate(names.nodes)}
    nodes.sort(key=lambda node: places.get(node.id, places.get(node.parent, len(places)) + 0.5))
    taken, targets = {*RESERVED_IDS, *CLEANING_IDS}, []
    for node in nodes:
        first = gate = _xml_name(node.name) or _xml_name(node.id) or "node"
        copies = 1
        while gate.casefold() in taken:
            gate = f"{first}_{(copies := copies + 1)}"
        taken.add(gate.casefold())
        targets.append(Target(node, gate, node.id in stated, node.id in leads))
    return targets


def host(node: Node) -> bytes:
    """A key for the cells that a node's rule, if any, is applied to."""
    return node.branches.astype(bool).tobytes()


def _xml_name(text: str) -> str:
    """`CD4_T`, or `PD-1pos_CD27neg`."""
    text = re.sub(r"-(?![^\s),])", "neg", re.sub(r"\+(?![^\s),])", "pos", text))
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    name = re.sub(r"[^A-Za-z0-9-]+", "_", plain).strip("_-")[:_LONGEST_ID]
    return f"_{name}" if name[:1].isdigit() else name
