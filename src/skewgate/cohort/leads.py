"""Of the findings that are one event, the one that describes it best."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skewgate.atlas.nodes import Node
from skewgate.cohort.hypotheses import ABUNDANCE
from skewgate.cohort.regression import LEVEL

MOST_LEADS = 25
_MOST_CANDIDATES = 1500
_EXPLAINED = 0.5  # of a change, or of a node's cells, that earlier leads account for
_STRONGER = np.log(4)  # times the fold change of the lead around it, for a part to lead as well


class Candidate(NamedTuple):
    """A significant test. `events` has what changes, abundance or state markers, with their signs.

    `moved` is the share of all cells that it concerns, `fold` the logarithm of its factor, and
    `favour` how much a reader would prefer it to an equal description.
    """

    key: tuple[int, int]  # its question, and its row
    node: Node
    events: dict[str, float]
    moved: float
    fold: float
    p: float
    favour: float
    clear: bool
    share_sign: float = 0.0  # the sign of its change, if it is a count of cells

    @property
    def fit(self) -> float:
        """A divergence, which falls if unchanged cells are added, or changed ones are lost."""
        return self.moved * self.fold * self.favour

    @property
    def weight(self) -> float:
        """Of the evidence and of the cells concerned."""
        return float(np.sqrt(self.moved * -np.log10(max(self.p, 1e-12))) * self.fold)


def choose_leads(
    candidates: list[Candidate], members: Callable[[Node], np.ndarray], weight: np.ndarray
) -> list[Candidate]:
    """The weightiest first, and those with a caveat last.

    `members` gives a node's cells among some that each stand for `weight` of the study's.
    """
    ranked = sorted(candidates, key=lambda each: (not each.clear, -each.fit))[:_MOST_CANDIDATES]
    leads: list[tuple[Candidate, np.ndarray]] = []
    for each in ranked:
        own = members(each.node) * weight
        # Another question, as of one arm alone, tells the same event with either sign.
        rivals = [
            (lead, cells)
            for lead, cells in leads
            if any(
                sign * each.events[event] >= 0 or lead.key[0] != each.key[0]
                for event, sign in lead.events.items()
                if event in each.events
            )
            # Cells that are positive for a state marker also multiply where their type does.
            or each.share_sign * lead.events.get(ABUNDANCE, 0) > 0
        ]
        if not _is_explained(each, own, rivals):
            leads.append((each, own))
        if len(leads) == 2 * MOST_LEADS:
            break
    return sorted((lead for lead, _ in leads), key=lambda each: (not each.clear, -each.weight))


def borrowed(alone: np.ndarray) -> np.ndarray:
    """Which leads are significant only because one event was counted as many findings.

    This is Benjamini and Hochberg's rule with each lead counted once. The surest lead stands.
    """
    ordered = np.sort(alone)
    passing = ordered[ordered < (1 - LEVEL) * np.arange(1, len(alone) + 1)]
    return alone > max([*ordered[:1], *passing], default=0)


def _is_explained(
    each: Candidate, own: np.ndarray, leads: list[tuple[Candidate, np.ndarray]]
) -> bool:
    inside, moved, covered = own > 0, 0.0, np.zeros(len(own), bool)
    for lead, cells in leads:
        shared = float(cells @ inside)
        if each.node.id == lead.node.id:
            return True
        # A named subset is news in itself, if it is a small part and changes no less.
        is_small = 2 * own.sum() < cells.sum()
        stronger = (
            0 if each.node.name and each.node.rule and ABUNDANCE in each.events else _STRONGER
        )
        # So is a small part that is as simply told, and has the better evidence.
        is_surer = each.p < lead.p / 2 and each.favour >= lead.favour
        if not is_small or (each.fold < lead.fold + stronger and not is_surer):
            moved += lead.moved * shared / max(cells.sum(), 1e-9)
            covered |= cells > 0
    return moved > _EXPLAINED * each.moved or own @ covered > _EXPLAINED * own.sum()
