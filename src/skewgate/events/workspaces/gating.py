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
from skewgate.events.channels import Channel
from skewgate.events.fcs_writer import write_fcs
from skewgate.events.matrices import own_spillover
from skewgate.events.raw import read_numbers
from skewgate.events.source import Source
from skewgate.events.spillover import matrix_channel
from skewgate.events.workspaces.compensation import named_spillover, unused_matrix
from skewgate.events.workspaces.counts import Members, disagreements, require_agreement
from skewgate.events.workspaces.document import GateTree, read_document
from skewgate.events.workspaces.flowjo import gate_key, reworded, without_slashes
from skewgate.events.workspaces.gating_ml import GatePath, attribute, gate_paths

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
        members = self.members(tree, tree is own)
        if tree is own:
            require_agreement(tree, members, tree.find(gate), self._source.path.name)
        return members[tree.find(gate)]

    def members(self, tree: GateTree, is_own: bool) -> Members:
        """Every gate's events."""
        key = tree.document.path, tree.name
        if key not in self._members:
            self._members[key] = _apply(tree, self._source, self._compensation)
            if self._compensation == "auto":
                self._warnings += unused_matrix(tree, self._source)
            if is_own:
                self._warnings += disagreements(tree, self._members[key], self._source.path.name)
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
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # they are about FlowKit's own use of its libraries
            if tree.name:
                return _apply_workspace(tree, source)
            return _apply_gating_ml(tree, source, compensation)
    except (MemoryError, SkewgateError):
        raise
    except Exception as error:  # FlowKit raises many types, for gates and channels alike
        channels = ", ".join(channel.name for channel in source.channels)
        raise SkewgateError(
            f"{tree.document.path}: FlowKit cannot apply its gates to {source.path.name} "
            f"({type(error).__name__}: {error}). That file has {channels}. Check that the gates "
            "were drawn on it, and remove any of a kind that FlowKit does not read."
        ) from None


def _apply_workspace(tree: GateTree, source: Source) -> Members:
    import flowkit

    text, columns = reworded(tree, *read_numbers(source))
    strategy = flowkit.parse_wsp(io.BytesIO(text))["samples"][tree.name]["gating_strategy"]
    sample = _as_sample(np.column_stack([*columns.values()]), [*columns], [], tree.name)
    results = strategy.gate_sample(sample, cache_events=True)
    keys = {path: gate_key(path) for path in tree.gates}
    return {
        path: np.asarray(results.get_gate_membership(key[-1], ("root", *key[:-1])))
        for path, key in keys.items()
    }


def _apply_gating_ml(tree: GateTree, source: Source, compensation: str) -> Members:
    import flowkit
    from lxml import etree

    channels, stored = read_numbers(source)
    for channel, column in zip(channels, stored.T, strict=True):
        column[:] = channel.scale(column)
    used = {attribute(axis, "name") for axis in tree.element.iter("{*}fcs-dimension")}
    names = {  # gates that FlowJo exported have its spelling
        c: without_slashes(c.name) if without_slashes(c.name) in used else c.name for c in channels
    }
    strategy = flowkit.parse_gating_xml(io.BytesIO(etree.tostring(tree.element)))
    _give_files_matrix(strategy, source, compensation, names)
    labels = [channel.label or channel.marker for channel in channels]
    results = strategy.gate_sample(_as_sample(stored, [*names.values()], labels), cache_events=True)
    paths = gate_paths(tree.element).items()
    return {path: np.asarray(results.get_gate_membership(key)) for key, path in paths}


def _as_sample(
    values: np.ndarray, names: list[str], labels: list[str], name: str = "sample"
) -> Any:
    """The events as we read them, since FlowKit's own reader fails on several instruments."""
    import flowkit

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "events.fcs")
        write_fcs(path, values, names, labels or [""] * len(names))
        with path.open("rb") as file:
            return flowkit.Sample(file, sample_id=name, subsample=0)


def _give_files_matrix(
    strategy: Any, source: Source, compensation: str, spelt: dict[Channel, str]
) -> None:
    """Gating-ML's `FCS` means the file's own matrix, or the one that the study gives instead."""
    import flowkit

    if compensation in ("auto", "none"):
        spillover = own_spillover(source.keywords) if compensation == "auto" else None
    else:
        spillover = named_spillover(Path(compensation), source)
    if spillover:
        found = [matrix_channel(source, name, True) for name in spillover.names]
        names = [spelt[c] if c else name for c, name in zip(found, spillover.names, strict=True)]
        strategy.add_comp_matrix(_FILES_MATRIX, flowkit.Matrix(spillover.matrix, names))
    for name, path in strategy.get_gate_ids():
        try:
            dimensions = strategy.get_gate(name, path).dimensions or []
        except flowkit.exceptions.QuadrantReferenceError:
            continue
        for dimension in dimensions:
            if dimension.compensation_ref == "FCS":
                dimension.compensation_ref = _FILES_MATRIX if spillover else "uncompensated"
