"""The rules of subsets, such as `IFNg+ or TNFa+`, and which cells meet them."""

import re
from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from skewgate.cuts.rules import DASHES, GAPS, find_marker, signed_markers
from skewgate.errors import SkewgateError

SIGNS = ("+", "-", "hi", "lo")
MOST_COMBINED = 7  # markers, which make 128 patterns
_OR = re.compile(r"\s+or\s+", re.IGNORECASE)
_LEVEL = re.compile(r"(?<=\S)(hi|lo)(?=[\s,;]|$)")


class Sign(NamedTuple):
    """`+` and `-` go by the marker's cut; `hi` and `lo` by its upper cut."""

    marker: str
    sign: str

    def __str__(self) -> str:
        return self.marker + self.sign


class Clause(NamedTuple):
    """Cells that meet all the signs of any option; or of `exactly` so many options."""

    options: tuple[tuple[Sign, ...], ...]
    exactly: int | None = None

    def __str__(self) -> str:
        options = [" ".join(map(str, signs)) for signs in self.options]
        if self.exactly is None:
            return " or ".join(options)
        return f"{self.exactly} of {', '.join(options)}"


Rule = tuple[Clause, ...]
Meets = Callable[[Sign], np.ndarray]


def all_of(*signs: Sign) -> Rule:
    return (Clause((signs,)),) if signs else ()


def signs_of(rule: Rule) -> list[Sign]:
    return list(dict.fromkeys(s for clause in rule for signs in clause.options for s in signs))


def rule_text(rule: Rule) -> str:
    plain = len(rule) == 1
    return " ".join(str(c) if plain or len(c.options) == 1 else f"({c})" for c in rule)


def meeting(rule: Rule, meets: Meets) -> np.ndarray | bool:
    """Which cells meet the rule, given which meet each sign. All do if it is empty."""
    chosen: Any = True
    for clause in rule:
        met = [np.logical_and.reduce([meets(s) for s in signs]) for signs in clause.options]
        count = np.sum(met, axis=0, dtype=np.int8)
        chosen = chosen & (count > 0 if clause.exactly is None else count == clause.exactly)
    return chosen


def from_json(clauses: list) -> Rule:
    """The rule that `json.dumps` made these lists of."""
    return tuple(
        Clause(tuple(tuple(Sign(*s) for s in signs) for signs in options), exactly)
        for options, exactly in clauses
    )


def is_plain(text: str) -> bool:
    """Whether a patient's own thresholds can serve the rule: it has only + and - signs."""
    return not (_OR.search(text) or _LEVEL.search(text))


def plain_parts(text: str) -> list[str]:
    """The rule's options, with + for each `hi` or `lo`: enough to tell its markers."""
    return [_LEVEL.sub("+", option) for option in _OR.split(text.translate(DASHES))]


def parse_rule(text: str, markers: list[str] | None, place: str) -> Rule:
    """With no `markers`, only the form is checked."""
    options = []
    for option in _OR.split(text.translate(DASHES)):
        signs: list[Sign] = []
        pieces = _LEVEL.split(option)
        for piece, level in zip(pieces[::2], [*pieces[1::2], ""], strict=True):
            if level or piece.strip(GAPS) or not signs:
                found = signed_markers(piece + "+" * bool(level), markers, place)
                signs += [Sign(marker, "-+"[positive]) for marker, positive in found]
                signs[-1] = signs[-1]._replace(sign=level or signs[-1].sign)
        for marker, sign in signs:
            if Sign(marker, SIGNS[SIGNS.index(sign) ^ 1]) in signs:
                both = "+ and -" if sign in "+-" else "hi and lo"
                raise SkewgateError(f"{place}: {marker} is both {both}. Keep one.")
        options.append(tuple(dict.fromkeys(signs)))
    return (Clause(tuple(options)),)


def combinations(names: list[str], markers: list[str] | None, place: str) -> dict[str, Rule]:
    """Every pattern of these markers' signs, and each number of them that may be positive."""
    bare = [n if find_marker(n, markers or []) else n.removesuffix("+") for n in names]
    spelt = [signed_markers(f"{name}+", markers, place)[0][0] for name in bare]
    if len(set(spelt)) < len(spelt) or not 2 <= len(spelt) <= MOST_COMBINED:
        raise SkewgateError(
            f"{place}: `combinations` needs 2 to {MOST_COMBINED} different markers, as in "
            "[IFNg, TNFa, IL-2]."
        )
    patterns = [all_of(*map(Sign, spelt, signs)) for signs in product("+-", repeat=len(spelt))]
    each = tuple((Sign(marker, "+"),) for marker in spelt)
    counts = {f"{n} of {len(each)}": (Clause(each, n),) for n in range(len(each), 0, -1)}
    return {rule_text(rule): rule for rule in patterns} | counts
