"""FlowJo's own counts, which show whether its gates were understood."""

import numpy as np
from numpy.typing import NDArray

from skewgate.errors import SkewgateError
from skewgate.events.workspaces.document import GateTree
from skewgate.events.workspaces.gating_ml import GatePath

Members = dict[GatePath, NDArray[np.bool_]]

# FlowJo gates on a grid, so a few events at a border fall otherwise. A count further off than
# both this share and these events is told of, and twice as far stops a `keep`.
_SHARE, _EVENTS = 0.05, 10
_CHANCE = 4  # deviations, where the file is a part of the one that was gated


def disagreements(tree: GateTree, members: Members, file: str) -> list[str]:
    """A warning of the gates whose counts are not FlowJo's."""
    differing = [
        _counts(tree, members, path) for path in tree.gates if _how_far(tree, members, path) > 1
    ]
    if not differing:
        return []
    return [
        f"The gates of {tree.document.path.name} do not give FlowJo's counts for {file}: "
        f"{'; '.join(differing[:3])}. {_cause(tree, members)}"
    ]


def require_agreement(tree: GateTree, members: Members, gate: GatePath, file: str) -> None:
    """All results would be of other cells than the user's. The last count on the path decides."""
    above = (gate[:length] for length in range(len(gate), 0, -1))
    counted = next((path for path in above if tree.gates.get(path) is not None), None)
    if counted and _how_far(tree, members, counted) > 2:
        raise SkewgateError(
            f"{tree.document.path}: `keep` would not keep the events that FlowJo has in "
            f"{gate[-1]} of {file}: {_counts(tree, members, counted)}. {_cause(tree, members)} "
            "Or export that population from FlowJo, and list the exported file in the sheet."
        )


def _how_far(tree: GateTree, members: Members, path: GatePath) -> float:
    """From FlowJo's count, in units of what is tolerated."""
    if (count := tree.gates[path]) is None:
        return 0.0
    part = len(members[path]) / tree.events if tree.events else 1.0
    tolerated = max(_SHARE * count * part, _EVENTS, _CHANCE * np.sqrt(count * part * abs(1 - part)))
    return abs(int(members[path].sum()) - count * part) / tolerated


def _counts(tree: GateTree, members: Members, path: GatePath) -> str:
    return f"{path[-1]} has {members[path].sum():,} events here and {tree.gates[path]:,} there"


def _cause(tree: GateTree, members: Members) -> str:
    events = len(next(iter(members.values())))
    if tree.events not in (None, events):
        return (
            f"The workspace gated {tree.events:,} events under that name, and this file has "
            f"{events:,}. Add this file to the workspace."
        )
    return (
        "Either skewgate reads this gate otherwise than FlowJo, or the counts were saved before "
        "FlowJo had updated them. Save the workspace again, or draw the gate as a polygon."
    )
