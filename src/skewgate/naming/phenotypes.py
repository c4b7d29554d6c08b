"""The user's phenotypes as subsets of the tree."""

import difflib
from collections.abc import Mapping
from typing import Any, NamedTuple

from skewgate.atlas.nodes import ROOT
from skewgate.cuts.subset_rules import Rule, combinations, is_plain, parse_rule
from skewgate.errors import SkewgateError
from skewgate.naming.tree import NamedTree


class Phenotype(NamedTuple):
    """One subset of the study file's phenotype `family`. `parent` is as it was typed."""

    name: str
    family: str
    parent: str
    rule: Rule


def need_the_tree(phenotypes: Mapping[str, Any]) -> list[str]:
    """Those that a patient's own thresholds cannot serve."""
    return [
        name
        for name, keys in phenotypes.items()
        if keys.get("combinations")
        or not is_plain(keys.get("markers") or "")
        or isinstance(keys.get("parent"), list)
        or (keys.get("parent") and keys["parent"] not in phenotypes)
    ]


def spell_out(phenotypes: Mapping[str, Any], markers: list[str] | None) -> list[Phenotype]:
    """One for each parent and each combination, parents first. With no `markers`, only checked."""
    listed: dict[str, Phenotype] = {}
    for family, keys in phenotypes.items():
        place, parents = f"phenotypes: {family}", keys.get("parent") or [""]
        parents = [parents] if isinstance(parents, str) else parents
        if keys.get("combinations"):
            patterns = combinations(keys["combinations"], markers, place)
            rules = {f": {pattern}": rule for pattern, rule in patterns.items()}
        else:
            rules = {"": parse_rule(keys["markers"], markers, place)}
        for parent in dict.fromkeys(parents):
            for pattern, rule in rules.items():
                name = family + (f" of {parent}" if len(parents) > 1 else "") + pattern
                if name in listed:
                    raise SkewgateError(f"{place}: another phenotype is called {name}. Rename one.")
                listed[name] = Phenotype(name, family, parent, rule)
    ordered: dict[str, Phenotype] = {}

    def add(name: str, children: tuple[str, ...]) -> None:
        parent = listed[name].parent
        if name in children:
            raise SkewgateError(f"phenotypes: {name}: it is its own ancestor. Remove one parent.")
        if parent in listed:
            add(parent, (*children, name))
        elif parent in phenotypes:
            example = next(each.name for each in listed.values() if each.family == parent)
            raise SkewgateError(
                f"phenotypes: {name}: its parent {parent} is several subsets. Name one of them, "
                f"such as `{example}`."
            )
        ordered[name] = listed[name]

    for name in listed:
        add(name, ())
    return list(ordered.values())


def add_phenotypes(tree: NamedTree, phenotypes: list[Phenotype]) -> list[tuple[str, str]]:
    """Each one's id and its parent's. A parent is an earlier phenotype, a name or an id."""
    ids = []
    for each in phenotypes:
        parent = tree.find(each.parent or ROOT)
        if parent is None:
            close = difflib.get_close_matches(each.parent, tree.by_name, 3, 0.5)
            known = close or list(tree.by_name)[:12]
            raise SkewgateError(
                f"phenotypes: {each.family}: its parent {each.parent} is no phenotype, and the "
                "tree has no node of that id or name. "
                + (f"Its names include {', '.join(known)}. " if known else "")
                + "Choose one, or define the parent as a phenotype."
            )
        ids.append(
            (tree.name(tree.subset(parent, each.rule), each.name, "phenotype").id, parent.id)
        )
    return ids
