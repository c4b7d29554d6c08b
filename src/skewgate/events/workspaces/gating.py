"""Which events each manual gate holds, worked out by FlowKit."""

import io
import tempfile
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skewgate.errors import SkewgateError
from skewgate.events.fcs_writer import write_fcs
from skewgate.events.matrices import own_spillover
from skewgate.events.raw import read_numbers
from skewgate.events.source import Source
from skewgate.events.spillover import matrix_channel
from skewgate.events.workspaces.compensation import named_spillover, unused_matrix
from skewgate.events.workspaces.document import GateTree, read_document
from skewgate.events.workspaces.gating_ml import GatePath, gate_paths

Members = dict[GatePath, NDArray[np.bool_]]

_COUNT_SHARE, _COUNT_EVENTS = 0.05, 10  # a count further than both from FlowJo's is reported
_FILES_MATRIX = "skewgate_matrix"


class ManualGating:
    """The gates of one file. Each document is applied once, however often it is asked about."""

    def __init__(self, source: Source, compensation: str, warnings: list[str]) -> None:
        self._source, self._compensation, self._warnings = source, compensation, warnings
        self._members: dict[tuple[Path, str], Members] = {}

    def labels(self, path: Path) -> list[str] | None:
        """Each event's label; None if the workspace has no gates for this file."""
        tree = own_tree(path, self._source)
        return label_events(self.members(tree, True)) if tree and tree.gates else None

    def inside(self, path: Path, gate: str) -> NDArray[np.bool_]:
        """Which events a gate holds, within all the gates above it."""
        own = own_tree(path, self._source)
        tree = read_document(path).tree_for_keep(own, gate, self._source.path)
        if tree is not own:
            self._warnings.append(
                f"{path.name} has no gates for {self._source.path.name}, so `keep` uses the gate "
                f"{gate} of its other samples, with their compensation."
            )
        return self.members(tree, tree is own)[tree.find(gate)]

    def members(self, tree: GateTree, is_own: bool) -> Members:
        """Every gate's events."""
        key = tree.document.path, tree.name
        if key not in self._members:
            self._members[key] = _apply(tree, self._source, self._compensation)
            if self._compensation == "auto":
                self._warnings += unused_matrix(tree, self._source)
            if is_own:
                self._warnings += _disagreements(tree, self._members[key], self._source.path.name)
        return self._members[key]


def own_tree(path: Path, source: Source) -> GateTree | None:
    """The gates that a document has for this very file."""
    return read_document(path).tree_of(source.path, source.keywords, source.events)


def label_events(members: Members) -> list[str]:
    """The deepest gate without children that holds each event; of two as deep, the smaller."""
    parents = {path[:-1] for path in members}
    leaves = [path for path in members if path not in parents]
    leaves.sort(key=lambda path: (len(path), -members[path].sum(), path))
    codes = np.full(len(members[leaves[0]]), -1)
    for code, path in enumerate(leaves):
        codes[members[path]] = code
    return np.array([*_short_names(leaves), ""], dtype=object)[codes].tolist()


def _short_names(paths: list[GatePath]) -> list[str]:
    """Each gate's name, behind as many of its parents' as make it the only one."""
    endings = Counter(path[-length:] for path in paths for length in range(1, len(path) + 1))
    return [
        "/".join(next((path[-n:] for n in range(1, len(path)) if endings[path[-n:]] == 1), path))
        for path in paths
    ]


def _apply(tree: GateTree, source: Source, compensation: str) -> Members:
    import flowkit

    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # they are about FlowKit's own use of its libraries
            sample = _as_sample(source, tree.name or "sample")
            if tree.name:
                parsed = flowkit.parse_wsp(io.BytesIO(tree.alone()))
                strategy = parsed["samples"][tree.name]["gating_strategy"]
            else:
                strategy = flowkit.parse_gating_xml(io.BytesIO(tree.alone()))
                _give_files_matrix(strategy, source, compensation)
            results = strategy.gate_sample(sample, cache_events=True)
            if not tree.name:
                paths = gate_paths(tree.element).items()
                return {path: np.asarray(results.get_gate_membership(key)) for key, path in paths}
            return {
                path: np.asarray(results.get_gate_membership(path[-1], ("root", *path[:-1])))
                for path in tree.gates
            }
    except (MemoryError, SkewgateError):
        raise
    except Exception as error:  # FlowKit raises many types, for gates and channels alike
        channels = ", ".join(channel.name for channel in source.channels)
        raise SkewgateError(
            f"{tree.document.path}: FlowKit cannot apply its gates to {source.path.name} "
            f"({type(error).__name__}: {error}). That file has {channels}. Check that the gates "
            "were drawn on it, and remove any of a kind that FlowKit does not read."
        ) from None


def _as_sample(source: Source, name: str) -> Any:
    """The events as we read them, since FlowKit's own reader fails on several instruments."""
    import flowkit

    channels, stored = read_numbers(source)
    for channel, column in zip(channels, stored.T, strict=True):
        column[:] = channel.scale(column)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "events.fcs")
        write_fcs(path, stored, [c.name for c in channels], [c.label or c.marker for c in channels])
        with path.open("rb") as file:
            return flowkit.Sample(file, sample_id=name, subsample=0)


def _give_files_matrix(strategy: Any, source: Source, compensation: str) -> None:
    """Gating-ML's `FCS` means the file's own matrix, or the one that the study gives instead."""
    import flowkit

    if compensation in ("auto", "none"):
        spillover = own_spillover(source.keywords) if compensation == "auto" else None
    else:
        spillover = named_spillover(Path(compensation), source)
    if spillover:
        found = [matrix_channel(source, name, True) for name in spillover.names]
        names = [c.name if c else name for c, name in zip(found, spillover.names, strict=True)]
        strategy.add_comp_matrix(_FILES_MATRIX, flowkit.Matrix(spillover.matrix, names))
    for name, path in strategy.get_gate_ids():
        try:
            dimensions = strategy.get_gate(name, path).dimensions or []
        except flowkit.exceptions.QuadrantReferenceError:
            continue
        for dimension in dimensions:
            if dimension.compensation_ref == "FCS":
                dimension.compensation_ref = _FILES_MATRIX if spillover else "uncompensated"


def _disagreements(tree: GateTree, members: Members, file: str) -> list[str]:
    """FlowJo's own counts show whether its gates were understood, and drawn on these events."""
    differing = [
        f"{path[-1]} has {members[path].sum():,} events here and {count:,} there"
        for path, count in tree.gates.items()
        if count is not None
        and abs(int(members[path].sum()) - count) > max(_COUNT_SHARE * count, _COUNT_EVENTS)
    ]
    if not differing:
        return []
    return [
        f"The gates of {tree.document.path.name} do not give FlowJo's counts for {file}: "
        f"{'; '.join(differing[:3])}. Check that it is the file that was gated, and save the "
        "workspace again."
    ]
