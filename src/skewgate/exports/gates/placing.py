"""The study's gates in one file: on its detectors, moved by its alignment, and at its own cuts."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from skewgate.api.membership import SampleMembers
from skewgate.atlas.gated import rescaled
from skewgate.atlas.nodes import Node
from skewgate.cuts.rules import find_marker
from skewgate.cuts.subset_rules import Clause, Sign, signs_of
from skewgate.events.transforms import Transform
from skewgate.exports.gates.cleaning import add_cleaning
from skewgate.exports.gates.files import EventFile
from skewgate.exports.gates.learning import Route, alignment_of
from skewgate.exports.gates.strategy import Axis, Gate, Gated, Range, Strategy
from skewgate.exports.gates.targets import Target, host
from skewgate.storage.netcdf import read_dataset

_FURTHEST = 1e12  # stands for an infinite cut, where every cell is positive or none is
_NUDGE = 1e-6  # a cell that lies on a cut is negative, in any reader's arithmetic


class _Placed(NamedTuple):
    """A marker's axis, and the way to it from the study's scale."""

    axis: Axis
    coordinates: Callable[[np.ndarray], np.ndarray]


def place(
    targets: list[Target],
    routes: list[Route],
    sample: SampleMembers,
    file: EventFile,
    for_any_sample: bool = False,
) -> Strategy:
    """A node gets no gate if the file lacks one of its markers."""
    strategy = Strategy(file.spillover)
    cleaned, markers = add_cleaning(strategy, file, for_any_sample), _placed_markers(sample, file)
    (gain, shift), clustered = alignment_of(sample), list(sample.found.scales)
    hosts = {}
    for target, parent, sequences in routes:
        used = {clustered[at] for own in sequences for polygon in own for at in polygon.pair}
        if not used <= markers.keys() or (parent and parent not in strategy.gates):
            continue
        # The target's own id goes to its last gate, which is the union if there is one.
        count, ends = sum(map(len, sequences)) + (len(sequences) > 1), []
        ids = iter([*(f"{target.gate}.{n}" for n in range(1, count)), target.gate])
        for polygons in sequences:
            last = parent or cleaned
            for pair, corners in polygons:
                x, y = (markers[clustered[at]] for at in pair)
                moved = corners * gain[list(pair)] + shift[list(pair)]
                moved = np.column_stack([x.coordinates(moved[:, 0]), y.coordinates(moved[:, 1])])
                last = strategy.add(Gate(next(ids), last, (x.axis, y.axis), moved))
            ends.append(last)
        if len(ends) > 1:
            strategy.add(Gate(target.gate, parent or cleaned, any_of=tuple(ends)))
        hosts[host(target.node)] = target.gate
    subsets = _Subsets(strategy, sample, markers)
    for target in (target for target in targets if target.node.rule):
        node = target.node
        start = cleaned if node.branches.all() else hosts.get(host(node))
        if start is not None and all(sign.marker in markers for sign in signs_of(node.rule)):
            subsets.add(target, start)
    strategy.names = {t.gate: t.node.name or t.node.id for t in targets if t.gate in strategy.gates}
    return strategy


def _placed_markers(sample: SampleMembers, file: EventFile) -> dict[str, _Placed]:
    plan, placed = file.plan, {}
    for marker, scale in sample.found.scales.items():
        if own := find_marker(marker, plan.markers):
            at = plan.markers.index(own)
            # Where either scale is unknown, the sample's values enter the study as they are.
            usable = (
                plan.transforms[at] if "none" in (scale.kind, plan.transforms[at].kind) else scale
            )
            placed[marker] = _without_holes(file.axis(plan.channels[at], usable, marker), file)
    return placed


def _without_holes(axis: Axis, file: EventFile) -> _Placed:
    """Events at zero are on no logarithmic axis, so they get an arcsinh that runs alongside it."""
    if axis.scale.kind == "log":
        logs = Gated(Strategy(file.spillover), file.measured).coordinates(axis)[file.kept]
        if (finite := np.isfinite(logs)).any() and not finite.all():
            lowest = logs[finite].min()
            arcsinh = axis._replace(scale=Transform("arcsinh", float(10**lowest)))
            return _Placed(arcsinh, lambda x: (x - lowest) * np.log(10) + np.log(2))
    return _Placed(axis, lambda x: x)


class _Subsets:
    """Rules as rectangles of up to two markers. Subsets share those that are the same."""

    def __init__(
        self, strategy: Strategy, sample: SampleMembers, markers: dict[str, _Placed]
    ) -> None:
        self._strategy, self._sample, self._markers = strategy, sample, markers
        self._known: dict[tuple, str] = {}
        self._patients_cuts = _patients_cuts(sample)

    def add(self, target: Target, last: str) -> None:
        *outer, own = target.node.rule
        for clause in outer:
            last = self._clause(target, clause, last, is_last=False)
        self._clause(target, own, last, is_last=True)

    def _clause(self, target: Target, clause: Clause, parent: str, is_last: bool) -> str:
        first, *others = options = _options(clause)
        if not others:
            return self._all_of(target, first, parent, is_last)
        parts = tuple(self._all_of(target, signs, parent, False) for signs in options)
        return self._gate(target, Gate("", parent, any_of=parts), is_last)

    def _all_of(self, target: Target, signs: Sequence[Sign], last: str, is_last: bool) -> str:
        ranges: dict[Axis, Range] = {}
        for sign in signs:
            axis, coordinates = self._markers[sign.marker]
            cut = float(coordinates(np.clip(self._cut(target.node, sign), -_FURTHEST, _FURTHEST)))
            cut += _NUDGE * max(abs(cut), 1)
            low, high = ranges.get(axis, (-np.inf, np.inf))
            ranges[axis] = (
                (max(low, cut), high) if sign.sign in ("+", "hi") else (low, min(high, cut))
            )
        limits = list(ranges.items())
        for first in range(0, len(limits), 2):
            axes, ends = zip(*limits[first : first + 2], strict=True)
            gate = Gate("", last, axes, ranges=ends)
            last = self._gate(target, gate, is_last and first + 2 >= len(limits))
        return last

    def _gate(self, target: Target, gate: Gate, is_last: bool) -> str:
        if gate in self._known and not is_last:
            return self._known[gate]
        n = 1
        while f"{target.gate}.{n}" in self._strategy.gates:
            n += 1
        name = self._strategy.add(
            gate._replace(id=target.gate if is_last else f"{target.gate}.{n}")
        )
        self._known.setdefault(gate, name)
        return name

    def _cut(self, node: Node, sign: Sign) -> float:
        """Where the node's types have different cuts, the one that misplaces the fewest cells."""
        if sign.marker in (own := self._patients_cuts.get(node.id, {})):
            return own[sign.marker]
        found = self._sample.found
        at = list(found.scales).index(sign.marker)
        if sign.sign in ("hi", "lo"):
            return found.cuts.upper[at]
        cuts = np.unique(found.cuts.value[self._sample.type_of[node.branches], at])
        if len(cuts) == 1:
            return cuts[0]
        # The events that are in the node or not by this sign alone, and which of them are.
        either = (self._sample.of(node, {sign: holds}) for holds in (True, False))
        rows = np.flatnonzero(np.logical_xor(*either)[self._sample.events.rows])
        values, truth = self._sample.column(sign.marker)[rows], self._sample.meets(sign)[rows]
        positive = truth == (sign.sign == "+")
        return min(cuts, key=lambda cut: np.count_nonzero((values > cut) != positive))


def _options(clause: Clause) -> list[tuple[Sign, ...]]:
    """`2 of A+, B+, C+` is any of three patterns."""
    if clause.exactly is None:
        return list(clause.options)
    markers = [sign.marker for (sign,) in clause.options]
    return [
        tuple(Sign(marker, "-+"[marker in positive]) for marker in markers)
        for positive in combinations(markers, clause.exactly)
    ]


def _patients_cuts(sample: SampleMembers) -> dict[str, dict[str, float]]:
    """Phenotypes' thresholds under `cuts: patient`, by id and marker, on the study's scale."""
    if not sample.by_patient:
        return {}
    stored = read_dataset(sample.folder / "populations.nc", "populations")
    events, scales = sample.events, sample.found.scales
    own = dict(zip(events.markers, events.transforms, strict=True))
    own |= {marker: column.transform for marker, column in events.unclustered.items()}
    cuts: dict[str, dict[str, float]] = {}
    for place, (_, node, parent) in enumerate(sample.names.phenotypes):
        cuts[node] = dict(cuts.get(parent, {}))
        for rule in stored["term_rule"].values[stored["term_phenotype"].values == place]:
            spelt, value = (
                str(stored["threshold_marker"].values[rule]),
                stored["threshold"].values[[rule]],
            )
            if marker := find_marker(spelt, list(scales)):
                cuts[node][marker] = rescaled(value, own[spelt], scales[marker])[0]
    return cuts
