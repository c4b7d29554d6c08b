"""The user's own names for the nodes, given by ids, by rules or by manual gates."""

import re
from collections.abc import Mapping

import numpy as np

from skewgate.atlas.catalogue import Catalogue
from skewgate.atlas.nodes import UNASSIGNED, type_ids
from skewgate.cuts.rules import parse_phenotypes
from skewgate.diagnostics import atlas_wording as wording
from skewgate.diagnostics.findings import Finding
from skewgate.errors import SkewgateError
from skewgate.naming.reference import NODE_ID

FROM_GATES = "gates"
TYPE_ID = re.compile(r"T[1-9]\d*", re.IGNORECASE)
_LEAST_GATED = 0.25  # of a type's cells, as gates often leave out those at a type's edge

UserNames = Mapping[str, str | list[str]]


def listed_ids(given: UserNames) -> dict[str, list[str]]:
    """The names that are given by ids, with those ids. One id needs no brackets."""
    lists = {}
    for name, meant in given.items():
        ids = re.split(r"[\s,;]+", meant.strip()) if isinstance(meant, str) else meant
        if not isinstance(meant, str) or all(map(NODE_ID.fullmatch, ids)):
            lists[name] = list(dict.fromkeys(each.upper() for each in ids))
    return lists


def check_names(given: UserNames, markers: list[str] | None) -> dict[str, dict[str, bool]]:
    """Refuse what no atlas could follow. Gives the terms of each name that has a rule."""
    lists, owners = listed_ids(given), dict[str, str]()
    for name in given:
        if TYPE_ID.fullmatch(name) or name == UNASSIGNED:
            raise SkewgateError(
                f"cell_types: {name} is a name that the atlas gives. Choose another."
            )
    for name, ids in lists.items():
        if not ids or not all(map(NODE_ID.fullmatch, ids)):
            raise SkewgateError(
                f"cell_types: {name}: list ids from atlas/tree.tsv, as in [T4, T9], or give one "
                "rule with no brackets, as in CD3- CD56+."
            )
        for each in ids:
            if owners.setdefault(each, name) != name:
                raise SkewgateError(
                    f"cell_types: {each} is under both {owners[each]} and {name}. Keep one."
                )
    try:
        rules = parse_phenotypes({k: v for k, v in given.items() if k not in lists}, markers)
    except SkewgateError as error:
        raise SkewgateError(str(error).replace("phenotypes:", "cell_types:", 1)) from None
    return {rule.name: rule.terms for rule in rules}


def apply_names(
    given: UserNames, types: list[str], catalogue: Catalogue
) -> tuple[list[str], dict[str, np.ndarray], list[Finding]]:
    """Each type's name, from its present one; and the branches that each name holds in the tree.

    For a type, a list comes before any rule, and a longer rule before a shorter one. In the tree a
    name holds all that it was given, whatever names lie below it.
    """
    markers, ids = catalogue.markers, type_ids(len(types))
    rules, branches = check_names(given, markers), {n.id: n.branches for n in catalogue.nodes}
    chosen, held = dict[str, str](), dict[str, np.ndarray]()
    for name, listed in listed_ids(given).items():
        if unknown := [each for each in listed if each not in branches]:
            raise SkewgateError(
                f"cell_types: {name}: the atlas has no {unknown[0]}. Its types are T1 to {ids[-1]}."
            )
        held[name] = np.any([branches[each] for each in listed], axis=0)
        chosen |= dict.fromkeys(listed, name) if all(map(TYPE_ID.fullmatch, listed)) else {}
    of_types = np.array([branches[each] for each in ids])
    positive = catalogue.census.shares_positive(of_types) > 0.5
    named = {marker for terms in rules.values() for marker in terms}
    findings = [
        wording.one_level(marker, bool(positive[0, at]))
        for at, marker in enumerate(markers)
        if marker in named and not catalogue.cuts.dividing[at]
    ]
    for name, terms in sorted(rules.items(), key=lambda rule: -len(rule[1])):
        meets = (positive[:, [markers.index(m) for m in terms]] == list(terms.values())).all(axis=1)
        for each in np.array(ids)[meets].tolist():
            other = chosen.setdefault(each, name)
            if other != name and other in rules and not terms.items() < rules[other].items():
                findings.append(wording.two_rules(each, other, name))
        if meets.any():
            held[name] = meets @ of_types
        else:
            findings.append(wording.idle_rule(name))
    kept = [each if name in given else name for each, name in zip(ids, types, strict=True)]
    # Of two names for the same cells, the narrower rule is the one to show.
    widest_first = dict(sorted(held.items(), key=lambda item: len(rules.get(item[0], markers))))
    return (
        [chosen.get(each, name) for each, name in zip(ids, kept, strict=True)],
        widest_first,
        findings,
    )


def lend_names(names: list[str], overlap: Mapping[str, np.ndarray]) -> list[str]:
    """A type takes the name of the gate that holds most of its gated cells.

    `overlap` has each gate's cells in each type, and the ungated ones under "".
    """
    gates = sorted(name for name in overlap if name and name != UNASSIGNED)
    if not gates:
        raise SkewgateError(wording.no_gates_to_lend())
    table = np.array([overlap[gate] for gate in gates])
    most = table.max(axis=0)
    lent = (most > table.sum(axis=0) / 2) & (most >= _LEAST_GATED * sum(overlap.values()))
    # A gate may be called T1 itself.
    shown = [f"gate {gate}" if TYPE_ID.fullmatch(gate) else gate for gate in gates]
    return [
        shown[at] if lend else name
        for name, at, lend in zip(names, table.argmax(axis=0), lent, strict=True)
    ]
