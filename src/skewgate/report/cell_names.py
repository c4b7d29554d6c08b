"""What the cells of a node are called in a sentence."""

import re

from skewgate.atlas.nodes import ROOT, Node
from skewgate.cohort.node_table import NodeTable
from skewgate.report.style import signs

_ALREADY_PLURAL = re.compile(r"(cells|cytes|phils|blasts|phages|progenitors|doublets|glia)$", re.I)
_A_NOUN = re.compile(r"(cell|cyte|phil|blast|phage|progenitor|precursor)$", re.I)
_A_COUNT = re.compile(r"\d+ of ")


def plural(name: str) -> str:
    """Monocytes, B cells, CD8 T cells."""
    name = signs(name)
    return name + (
        "" if _ALREADY_PLURAL.search(name) else "s" if _A_NOUN.search(name) else " cells"
    )


def opening(text: str) -> str:
    """With a capital, unless the first word is one such as pDC or γδ."""
    return text[0].upper() + text[1:] if re.match(r"[a-z]+(-[a-z]+)*\b(?![-+−])", text) else text


def called(node: Node, table: NodeTable, beside_parent: bool = False) -> str:
    """Its name and rule, or else its markers. `beside_parent`: the parent is said next to it."""
    rule = re.sub(r"(?<=[a-z])(?=(hi|lo)\b)", "-", signs(node.description))  # Eomes-hi
    if name := _name(node, table):
        return f"{name} ({rule})" if node.rule and rule not in name else name
    if not node.rule:
        return f"{_described(node, table)} ({node.id})"
    parent = _parent(node, table)
    cells = _name(parent, table).removeprefix("all ") or "cells"
    if parent.named_by == "phenotype" and beside_parent:
        cells = "cells"
    text = f"{cells} with {rule}" if _A_COUNT.match(rule) else f"{rule} {cells}"
    said = cells != "cells" or parent.id == ROOT or beside_parent
    return text if said else f"{text} of {denominator(parent, table)}"


def denominator(node: Node, table: NodeTable) -> str:
    """As the whole of which others are a share. An id comes with what it stands for."""
    return _name(node, table) or f"{node.id} ({_described(node, table)})"


def _name(node: Node, table: NodeTable) -> str:
    """Empty where markers say it better, as for one pattern of `combinations`."""
    if node.id == ROOT:
        return plural(node.name or "all cells")
    if not node.name or node.name == node.description.rstrip("+"):
        return ""
    for each, *_ in table.names.phenotypes if table.names else []:
        if each.name == node.name != each.family:
            if node.name != f"{each.family} of {each.parent}":
                return ""
            return f"{each.family} {denominator(_parent(node, table), table)}"
    return plural(node.name)


def _described(node: Node, table: NodeTable) -> str:
    around = node
    while not (name := _name(around, table)):
        around = _parent(around, table)
    return f"{signs(node.description)} {name.removeprefix('all ')}".strip()


def _parent(node: Node, table: NodeTable) -> Node:
    return next(each for each in table.nodes if each.id == (node.parent or ROOT))
