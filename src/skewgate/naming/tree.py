"""The named tree: the nodes, and the subsets that have been given a name."""

from typing import Any

import numpy as np

from skewgate.atlas.census import Census
from skewgate.atlas.nodes import Node, smallest_around
from skewgate.cuts.subset_rules import Rule, rule_text
from skewgate.naming.reference import loosely


class NamedTree:
    """`by_name` has every name, also one that a better name of the same cells hides."""

    def __init__(self, nodes: list[Node], by_name: dict[str, str] | None = None) -> None:
        self.nodes = {node.id: node for node in nodes}
        self.by_name = dict(by_name or {})

    def find(self, word: str) -> Node | None:
        """By id or by name, however it is spelt."""
        for key in (str, loosely):
            ids = {key(name): at for name, at in self.by_name.items()} | {
                key(i): i for i in self.nodes
            }
            if key(word) in ids:
                return self.nodes[ids[key(word)]]
        return None

    def name(self, node: Node, name: str, named_by: str, ontology: str = "") -> Node:
        """Give a node its name, or add a subset under it. No other node keeps that name."""
        if (before := self.nodes.get(self.by_name.get(name, ""))) and before.name == name:
            self.nodes[before.id] = before._replace(name="", ontology="", named_by="")
        known = self.nodes.get(node.id, node)
        if known.named_by == "reference" and named_by != "reference":
            ontology = known.ontology  # they are the same cells
        self.by_name[name] = node.id
        self.nodes[node.id] = known._replace(name=name, ontology=ontology, named_by=named_by)
        return self.nodes[node.id]

    def subset(self, parent: Node, rule: Rule) -> Node:
        """The parent's cells that meet the rule."""
        rule = (*parent.rule, *rule)
        host = parent.id.partition(" ")[0]
        text = rule_text(rule)
        return Node(f"{host} {text}", parent.id, "subset", parent.branches, text, "cuts", rule)

    def union(self, branches: np.ndarray, census: Census | None = None) -> Node:
        """The node that is just these branches, or else the fewest that add up to them.

        With a `census`, branches that hold no cell of their own are not minded.
        """
        minded: Any = True if census is None else census.by_branch(len(branches)) > 0
        parts: list[Node] = []
        for node in self.nodes.values():
            inside = node.kind != "subset" and not (node.branches & minded & ~branches).any()
            held = any((part.branches >= node.branches).all() for part in parts)
            if inside and not held and (node.branches & branches).any():
                parts.append(node)
        if len(parts) == 1:
            return parts[0]
        whole, ids = np.any([part.branches for part in parts], axis=0), [part.id for part in parts]
        around = smallest_around(whole, list(self.nodes.values()))
        terms = [part.description.split() for part in parts]
        shared = " ".join(term for term in terms[0] if all(term in each for each in terms))
        return Node("+".join(ids), around.id, "subset", whole, shared or "mixed", "several nodes")

    def in_order(self) -> list[Node]:
        """Each node, then its subsets, then the nodes below it. A nameless subset is dropped."""
        children: dict[str, list[Node]] = {}
        for node in sorted(self.nodes.values(), key=lambda node: node.kind != "subset"):
            children.setdefault(node.parent, []).append(node)

        def under(parent: str) -> list[Node]:
            listed = []
            for node in children.get(parent, []):
                below = under(node.id)
                listed += [node, *below] if below or node.name or node.kind != "subset" else []
            return listed

        return under("")
