"""A few markers that set a node apart. A sign goes by the study's cuts.

An arrow says only that a marker is higher or lower than in the most similar node.
"""

from typing import NamedTuple

import numpy as np

from skewgate.atlas.profiles import Profiles

Terms = dict[int, str]

_MOST_TERMS, _MOST_ARROWS = 5, 2
_AGREED = 0.75  # of a node's cells must have its sign
_USUAL = 0.65  # a marker that more of the types have, such as CD45, is named only where it decides
_NEGLIGIBLE = 0.05  # of two types with the same signs, one this much rarer alone gets an arrow
_AS_TELLING = 0.6  # of the largest difference between two nodes


class Described(NamedTuple):
    """Nodes' `profiles`, and the share of each one's cells that is `positive` for each marker."""

    profiles: Profiles
    positive: np.ndarray

    def sign(self, node: int, marker: int) -> str:
        share = self.positive[node, marker]
        return "+" if share >= _AGREED else "-" if share <= 1 - _AGREED else ""

    def differences(self, node: int, other: int, reach: np.ndarray) -> Terms:
        """The markers in which the node differs most from the other. Noise counts for little."""
        gap = (self.profiles.centre[node] - self.profiles.centre[other]) / reach
        size = np.abs(gap) * np.where(self.positive[[node, other]].max(axis=0) > 0.25, 1, 0.4)
        terms = {}
        for marker in np.argsort(-size, kind="stable")[: _MOST_ARROWS + 1].tolist():
            if size[marker] >= _AS_TELLING * size.max():
                own, apart = self.sign(node, marker), np.ptp(self.positive[[node, other], marker])
                terms[marker] = own if own and apart > 0.4 else "↑" if gap[marker] > 0 else "↓"
        return terms


def trunk_terms(
    nodes: Described, node: int, types: np.ndarray, inside: np.ndarray, reach: np.ndarray
) -> Terms:
    """For a lineage or a type: signs that rule out the other types, arrows, then plain positives.

    `types` are the places of all types among the nodes, and `inside` says which of them it holds.
    """
    share, own = nodes.profiles.share[types], nodes.positive[node]
    weight, positive, sign = share**0.25, nodes.positive[types] > 0.5, own > 0.5
    clear = np.abs(2 * own - 1) * (np.abs(own - 0.5) >= _AGREED - 0.5)
    # People name cells by what they have, before what they lack.
    worth, left, terms = clear * np.where(sign, 1, 0.3), weight * ~inside, Terms()
    while len(terms) < _MOST_TERMS and (gains := left @ (positive != sign) * worth).max() > 0:
        best = int(gains.argmax())
        terms[best] = nodes.sign(node, best)
        left = left * (positive[:, best] == sign[best])
    left = left * (share > _NEGLIGIBLE * nodes.profiles.share[node])
    if inside.sum() == 1 and left.any():
        terms |= list(nodes.differences(node, types[left.argmax()], reach).items())[:_MOST_ARROWS]
    telling = sign & (clear > 0) & (weight @ positive < _USUAL * weight.sum())
    for marker in np.argsort(-clear, kind="stable").tolist():
        if telling[marker] and len(terms) < _MOST_TERMS:
            terms.setdefault(marker, "+")
    return dict(sorted(terms.items(), key=lambda term: (term[1] == "-", term[0])))


def subtype_terms(nodes: Described, node: int, outer: Terms, own: Terms) -> Terms:
    """The first signs of its parent that still hold, and what parts it from its sibling."""
    kept = [
        (m, t) for m, t in outer.items() if m not in own and t in ("↑", "↓", nodes.sign(node, m))
    ]
    room = _MOST_TERMS + 1 - len(own)
    return dict(kept if len(kept) <= room else kept[:2] + kept[len(kept) - room + 2 :]) | own


def text(terms: Terms, markers: list[str]) -> str:
    return " ".join(markers[marker] + term for marker, term in terms.items())
