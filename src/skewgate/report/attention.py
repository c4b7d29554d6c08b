"""The samples that need a look, gathered by what is wrong with them."""

import re
from typing import NamedTuple

import numpy as np

from skewgate.cohort.visits import Visit

_CONVERGENCE = re.compile("Not converged.")  # the next letter tells whether proportions differ
_NUMBER = re.compile(r"(?<![A-Za-z\d])\d[\d.,]*")


class Concern(NamedTuple):
    """One kind of warning, in the words of the first sample that has it."""

    message: str
    visits: list[Visit]
    alike: bool  # whether every sample's message is the same to the letter
    urgent: bool


def is_urgent(warning: str) -> bool:
    """Real populations have vague borders, so chains often differ a little. That can wait."""
    return not _CONVERGENCE.match(warning)


def needs_attention(visit: Visit) -> bool:
    """Whether anything but convergence is wrong."""
    return any(map(is_urgent, visit.warnings))


def has_unsettled_proportions(visit: Visit) -> bool:
    """Whether the chains differ on a proportion, and not only on their components."""
    return any(warning.startswith("Not converged:") for warning in visit.warnings)


def concerns(visits: list[Visit]) -> list[Concern]:
    """Conflicts with earlier visits first, then the rarest kinds, then convergence."""
    kinds: dict[str, dict[int, str]] = {}
    for index, visit in enumerate(visits):
        for warning in visit.warnings:
            mixing = _CONVERGENCE.match(warning)
            kind = mixing[0] if mixing else _NUMBER.sub("#", warning)
            if index in kinds.get(kind, {}):  # a sample's second of a kind must not hide its first
                kind = warning
            kinds.setdefault(kind, {})[index] = warning
    found = []
    for kind, messages in kinds.items():
        order = list(messages)
        if not is_urgent(kind):
            order.sort(key=lambda index: -np.nan_to_num(visits[index].attrs["rhat"]))
        alike = len(set(messages.values())) == 1
        found.append(
            Concern(messages[order[0]], [visits[i] for i in order], alike, is_urgent(kind))
        )
    return sorted(found, key=_rank)


def _rank(concern: Concern) -> tuple[bool, bool, float]:
    if not concern.urgent:
        return True, True, -np.nan_to_num(concern.visits[0].attrs["rhat"])
    return False, not all(v.attrs["conflict"] for v in concern.visits), len(concern.visits)
