"""The discoveries as a reader wants them: one for each type and feature, the surest first."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from skewgate.cohort.caveats import Places, Rivals
from skewgate.cohort.discoveries import Discovery, TypeTable, discover
from skewgate.cohort.regression import LEVEL
from skewgate.cohort.study import StudySummary
from skewgate.study.cautions import cautions
from skewgate.study.designs import Layout

CONFOUNDED = "The batch is confounded with this contrast, so it may come from the batch."


class Ranked(NamedTuple):
    """One feature of one type under one contrast. `lead` is the one of `effects` to show first."""

    layout: int  # its place among `StudySummary.layouts()`
    lead: Discovery
    effects: list[Discovery]
    caveats: list[str]

    @property
    def is_significant(self) -> bool:
        """Whether its adjusted p is under 0.05."""
        return _significant(self.lead)

    @property
    def is_clear(self) -> bool:
        """Whether it may be shown as a finding."""
        return self.is_significant and not self.caveats


def rank(
    study: StudySummary, table: TypeTable, places: Places, suspect: np.ndarray
) -> list[Ranked]:
    """Clear findings, then those with caveats, each by the least effect that its interval allows.

    The rest follow by p. A p alone would put a tiny, regular shift above a large response.
    """
    rows, ranked = discover(study, table), []
    for place, layout in enumerate(study.layouts()):
        features, answers = defaultdict(list), defaultdict(list)
        for row in rows:
            if row.contrast == layout.name:
                features[row.cell_type, row.feature].append(row)
                answers[row.effect, row.group].append(row)
        rivals = {
            (q.effect, q.group): Rivals(table, places, suspect, q, answers[q.effect, q.group])
            for q in layout.questions()
        }
        batch = [CONFOUNDED] * bool(batch_cautions(study, layout))
        for effects in features.values():
            effects.sort(key=lambda row: list(rivals).index((row.effect, row.group)))
            lead, caveats = min(effects, key=_precedence), []
            if _significant(lead):
                caveats = batch + rivals[lead.effect, lead.group].caveats(lead)
                caveats += _no_difference(lead, effects)
            ranked.append(Ranked(place, lead, effects, caveats))
    return sorted(ranked, key=_order)


def batch_cautions(study: StudySummary, layout: Layout) -> list[str]:
    """Those of a contrast's cautions that are about the batch."""
    others = cautions(layout, None)
    return [text for text in cautions(layout, study.column("batch")) if text not in others]


def _significant(row: Discovery) -> bool:
    return row.p_adjusted < 1 - LEVEL


def _is_difference(row: Discovery) -> bool:
    return row.effect.endswith("difference")


def _precedence(row: Discovery) -> tuple[bool, bool, bool, float]:
    """Where there are arms, their difference is the question, and then the change in all."""
    p = row.p if row.p >= 0 else 2
    return not _significant(row), not _is_difference(row), row.group != "all", p


def _no_difference(lead: Discovery, effects: list[Discovery]) -> list[str]:
    """A change that is clear in one arm and not in another is no difference between them."""
    in_one_group = not _is_difference(lead) and lead.group != "all"
    compared = any(_is_difference(row) and row.p >= 0 for row in effects)
    return ["The difference between the groups is not clear."] * (in_one_group and compared)


def _order(found: Ranked) -> tuple[int, float]:
    lead = found.lead
    if not found.is_significant:
        return 2, lead.p if lead.p >= 0 else 2
    return int(not found.is_clear), -float(np.nan_to_num(max(lead.low, -lead.high)))
