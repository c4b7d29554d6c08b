"""The samples that need a look, gathered by what is wrong with them."""

import re
from typing import NamedTuple

from skewgate.report.visits import Visit


class Concern(NamedTuple):
    """One kind of warning, in the words of the first sample that has it."""

    message: str
    visits: list[Visit]
    alike: bool  # whether every sample's message is the same to the letter


def concerns(visits: list[Visit]) -> list[Concern]:
    """The rarest first: one swapped tube must not be lost among a hundred short chains."""
    kinds: dict[str, list[tuple[str, Visit]]] = {}
    for visit in visits:
        for warning in visit.warnings:
            kind = re.sub(r"(?<![A-Za-z\d])(P?\d[\d.,]*|nan|inf)", "#", warning)
            kinds.setdefault(kind, []).append((warning, visit))
    found = [
        Concern(
            cases[0][0],
            list({id(visit): visit for _, visit in cases}.values()),
            all(warning == cases[0][0] for warning, _ in cases),
        )
        for cases in kinds.values()
    ]
    return sorted(found, key=lambda concern: len(concern.visits))
