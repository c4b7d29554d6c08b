"""Whether gates that rest on one another can be worked out in some order."""

from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from skewgate.errors import SkewgateError

MOST_LEVELS = 100
TOO_DEEP = f"its gates are nested more than {MOST_LEVELS} deep. Remove those that you do not need."


def check_dependence(path: Path, needs: Mapping[str, Collection[str]]) -> None:
    """`needs` has each gate's parent, and the gates that a Boolean one combines."""
    for gate, others in needs.items():
        if missing := [other for other in others if other not in needs]:
            raise SkewgateError(
                f"{path}: the gate {gate} rests on {missing[0]}, which is not there. Remove it, "
                "or restore the other."
            )
    levels: dict[str, int] = {}
    try:
        for gate in TopologicalSorter(needs).static_order():
            levels[gate] = 1 + max((levels[other] for other in needs[gate]), default=0)
    except CycleError as error:
        cycle = error.args[1][::-1]
        shown = cycle if len(cycle) < 8 else [*cycle[:5], "…", cycle[-1]]
        raise SkewgateError(
            f"{path}: its gates rest on one another in a cycle: {' → '.join(shown)}. Give one of "
            "them another parent, or remove it."
        ) from None
    if max(levels.values(), default=0) > MOST_LEVELS:
        raise SkewgateError(f"{path}: {TOO_DEEP}")
