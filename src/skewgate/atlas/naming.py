"""The names of the types: their ids, the user's own, or those of manual gates."""

import re
from collections.abc import Mapping

import numpy as np

from skewgate.diagnostics import atlas_wording as wording
from skewgate.diagnostics.findings import Finding
from skewgate.errors import SkewgateError
from skewgate.gating.phenotypes.rules import parse_phenotypes

UNASSIGNED = "unassigned"
FROM_GATES = "gates"
_ID = re.compile(r"T[1-9]\d*", re.IGNORECASE)
_LEAST_GATED = 0.25  # of a type's cells, as gates often leave out those at a type's edge

Wishes = Mapping[str, str | list[str]]


def type_ids(count: int) -> list[str]:
    return [f"T{number + 1}" for number in range(count)]


def listed_ids(wishes: Wishes) -> dict[str, list[str]]:
    """The names that are given by ids, with those ids. One id needs no brackets."""
    lists = {}
    for name, wish in wishes.items():
        ids = re.split(r"[\s,;]+", wish.strip()) if isinstance(wish, str) else wish
        if not isinstance(wish, str) or all(map(_ID.fullmatch, ids)):
            lists[name] = list(dict.fromkeys(each.upper() for each in ids))
    return lists


def check_wishes(wishes: Wishes, markers: list[str] | None) -> dict[str, dict[str, bool]]:
    """Refuse what no atlas could follow. Gives the terms of each name that has a rule."""
    lists, owners = listed_ids(wishes), dict[str, str]()
    for name in wishes:
        if _ID.fullmatch(name) or name == UNASSIGNED:
            raise SkewgateError(
                f"cell_types: {name} is a name that the atlas gives. Choose another."
            )
    for name, ids in lists.items():
        if not ids or not all(map(_ID.fullmatch, ids)):
            raise SkewgateError(
                f"cell_types: {name}: list ids from atlas/types.tsv, as in [T4, T9], or give one "
                "rule with no brackets, as in CD3- CD56+."
            )
        for each in ids:
            if owners.setdefault(each, name) != name:
                raise SkewgateError(
                    f"cell_types: {each} is under both {owners[each]} and {name}. Keep one."
                )
    try:
        rules = parse_phenotypes({k: v for k, v in wishes.items() if k not in lists}, markers)
    except SkewgateError as error:
        raise SkewgateError(str(error).replace("phenotypes:", "cell_types:", 1)) from None
    return {rule.name: rule.terms for rule in rules}


def apply_wishes(
    wishes: Wishes, names: list[str], centre: np.ndarray, thresholds: np.ndarray, markers: list[str]
) -> tuple[list[str], list[Finding]]:
    """Each type's name. A list comes before any rule, and a longer rule before a shorter one.

    `names` are the types' present names, and `centre` is types × markers.
    """
    rules, ids = check_wishes(wishes, markers), type_ids(len(names))
    given: dict[str, str] = {}
    for name, listed in listed_ids(wishes).items():
        if unknown := [each for each in listed if each not in ids]:
            raise SkewgateError(
                f"cell_types: {name}: the atlas has no {unknown[0]}. Its types are T1 to {ids[-1]}."
            )
        given |= dict.fromkeys(listed, name)
    positive, named = centre > thresholds, {marker for terms in rules.values() for marker in terms}
    findings = [
        wording.one_level(marker, cut < 0)
        for marker, cut in zip(markers, thresholds, strict=True)
        if marker in named and np.isinf(cut)
    ]
    for name, terms in sorted(rules.items(), key=lambda rule: -len(rule[1])):
        meets = (positive[:, [markers.index(m) for m in terms]] == list(terms.values())).all(axis=1)
        for each in np.array(ids)[meets].tolist():
            other = given.setdefault(each, name)
            if other != name and other in rules and not terms.items() < rules[other].items():
                findings.append(wording.two_rules(each, other, name))
        if name not in given.values():
            findings.append(wording.idle_rule(name, taken=bool(meets.any())))
    kept = [each if name in wishes else name for each, name in zip(ids, names, strict=True)]
    return [given.get(each, name) for each, name in zip(ids, kept, strict=True)], findings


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
    shown = [f"gate {gate}" if _ID.fullmatch(gate) else gate for gate in gates]
    return [
        shown[at] if lend else name
        for name, at, lend in zip(names, table.argmax(axis=0), lent, strict=True)
    ]
