"""The spillover matrix that a FlowJo workspace has for a file, which is often an edited one."""

from pathlib import Path

import numpy as np

from skewgate.errors import SkewgateError
from skewgate.events.fcs_text import number
from skewgate.events.matrices import Spillover, own_spillover, read_matrix_file
from skewgate.events.names import marker_key
from skewgate.events.settings import is_workspace
from skewgate.events.source import Source
from skewgate.events.workspaces.document import GateTree, read_document
from skewgate.events.workspaces.gating_ml import attribute

_NOTICEABLE = 0.005  # a difference in spillover that moves the negatives beside a bright stain


def named_spillover(path: Path, source: Source) -> Spillover:
    """The matrix in the file that `compensation` names: a table, or a workspace."""
    if not is_workspace(path):
        return read_matrix_file(path)
    document = read_document(path)
    own = document.tree_of(source.path, source.keywords, source.events)
    found = list(filter(None, map(tree_spillover, [own] if own else document.trees)))
    if not found or not all(_are_alike(found[0], other, 1e-9) for other in found):
        raise SkewgateError(
            f"{path}: has no spillover matrix for {source.path.name}. Add the file to the "
            "workspace and apply a matrix to it there, or set `compensation` to auto."
        )
    return found[0]


def tree_spillover(tree: GateTree) -> Spillover | None:
    """The square matrix that FlowJo applies to the sample, if there is one."""
    rows = {
        attribute(row, "parameter"): {
            attribute(cell, "parameter"): number(attribute(cell, "value")) for cell in row
        }
        for row in tree.element.iterfind("{*}spilloverMatrix/{*}spillover")
    }
    if not rows or any(row.keys() != rows.keys() or None in row.values() for row in rows.values()):
        return None
    matrix = np.array([[row[name] for name in rows] for row in rows.values()], dtype=np.float64)
    return Spillover(list(rows), matrix, f"the matrix in {tree.document.path.name}")


def unused_matrix(tree: GateTree, source: Source) -> list[str]:
    """A warning where the gates were drawn under another matrix than the file's own."""
    theirs = tree_spillover(tree)
    ours = own_spillover(source.keywords) or Spillover([], np.eye(0), "")
    if theirs is None or _are_alike(ours, theirs, _NOTICEABLE):
        return []
    name = tree.document.path.name
    return [
        f"{name} compensates {source.path.name} with another matrix than the file's own. Its gates "
        f"follow its matrix, and the fit the file's. For both, set `compensation: {name}`."
    ]


def _are_alike(one: Spillover, other: Spillover, tolerance: float) -> bool:
    def spills(spillover: Spillover) -> dict[tuple[str, str], float]:
        keys = list(map(marker_key, spillover.names))
        shares = spillover.matrix - np.eye(len(keys))
        return {(keys[i], keys[j]): share for (i, j), share in np.ndenumerate(shares)}

    first, second = spills(one), spills(other)
    return all(abs(first.get(k, 0) - second.get(k, 0)) <= tolerance for k in first | second)
