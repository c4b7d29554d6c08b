"""The samples that need a look, gathered by what is wrong with them."""

from typing import NamedTuple

import numpy as np

from skewgate.cohort.visits import Visit
from skewgate.diagnostics.findings import Finding, Kind


class Concern(NamedTuple):
    """One cause, in the words of the first sample that has it."""

    kind: Kind
    message: str
    visits: list[Visit]
    alike: bool  # whether every sample's message is the same to the letter
    urgent: bool


def needs_attention(visit: Visit) -> bool:
    """Whether anything but convergence is wrong."""
    return any(finding.urgent for finding in visit.findings)


def has_unsettled_proportions(visit: Visit) -> bool:
    """Whether the chains differ on a proportion, and not only on their components."""
    return any(finding.kind == Kind.UNSETTLED_PROPORTIONS for finding in visit.findings)


def concerns(visits: list[Visit]) -> list[Concern]:
    """Conflicts with earlier visits first, then the rarest causes, then convergence."""
    causes: dict[tuple[Kind, str], list[tuple[Visit, Finding]]] = {}
    for visit in visits:
        for finding in visit.findings:
            causes.setdefault((finding.kind, finding.subject), []).append((visit, finding))
    return sorted(map(_concern, causes.values()), key=_rank)


def _concern(cases: list[tuple[Visit, Finding]]) -> Concern:
    if not cases[0][1].urgent:
        cases = sorted(cases, key=lambda case: -np.nan_to_num(case[0].attrs["rhat"]))
    first, alike = cases[0][1], len({finding.message for _, finding in cases}) == 1
    return Concern(first.kind, first.message, [visit for visit, _ in cases], alike, first.urgent)


def _rank(concern: Concern) -> tuple[bool, bool, float]:
    if not concern.urgent:
        return True, True, -np.nan_to_num(concern.visits[0].attrs["rhat"])
    return False, concern.kind != Kind.CONFLICT, len(concern.visits)
