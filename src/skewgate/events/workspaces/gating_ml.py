"""The tree of populations in a Gating-ML 2 document."""

from collections import Counter
from typing import Any

GatePath = tuple[str, ...]  # the names from the top of the tree down to a gate
Element = Any  # lxml's

_KINDS = ("Rectangle", "Polygon", "Ellipsoid", "Boolean")


def gate_paths(root: Element) -> dict[str, GatePath]:
    """Each population's id with its path. A quadrant gate only divides: its quadrants count."""
    gates = [gate for kind in _KINDS for gate in root.iterfind(f"{{*}}{kind}Gate")]
    parents = _cytobank_parents(gates)
    if not parents:
        parents = {attribute(gate, "id"): attribute(gate, "parent_id") for gate in gates}
        for quadrant in root.iterfind("{*}QuadrantGate/{*}Quadrant"):
            parents[attribute(quadrant, "id")] = attribute(quadrant.getparent(), "parent_id")
    given = {attribute(g, "id"): g.findtext("{*}custom_info//{*}name", "").strip() for g in gates}
    siblings = Counter((parent, given.get(key)) for key, parent in parents.items())

    def path(key: str) -> GatePath:
        if key not in parents:
            return ()
        name = given.get(key) if siblings[parents[key], given.get(key)] == 1 else ""
        return *path(parents[key]), name or key

    return {key: path(key) for key in parents}


def gate_needs(root: Element) -> dict[str, list[str]]:
    """By id, the gates that must be worked out first."""
    needs = {}
    for gate in (
        gate for kind in (*_KINDS, "Quadrant") for gate in root.iterfind(f"{{*}}{kind}Gate")
    ):
        combined = (attribute(part, "ref") for part in gate.iter("{*}gateReference"))
        needs[attribute(gate, "id")] = list(filter(None, [attribute(gate, "parent_id"), *combined]))
        for quadrant in gate.iterfind("{*}Quadrant"):
            needs[attribute(quadrant, "id")] = [attribute(gate, "id")]
    return needs


def tailored_files(root: Element) -> set[str]:
    """The files for which Cytobank has moved a gate."""
    return {name.text for name in root.iter("{*}fcs_file_filename") if name.text}


def attribute(element: Element, name: str) -> str:
    """An attribute's value, in whichever namespace; an empty text if it is absent."""
    return next((v for key, v in element.items() if key.rpartition("}")[2] == name), "")


def _cytobank_parents(gates: list[Element]) -> dict[str, str]:
    """Cytobank has no tree: a population is a set of gates, below the largest set within it."""
    sets = {
        attribute(gate, "id"): {
            (attribute(part, "ref"), attribute(part, "use-as-complement") == "true")
            for part in gate.iterfind("{*}and/{*}gateReference")
        }
        for gate in gates
        if attribute(gate, "id").startswith("GateSet_")
    }
    return {
        key: max((k for k in sets if sets[k] < own), key=lambda k: len(sets[k]), default="")
        for key, own in sets.items()
    }
