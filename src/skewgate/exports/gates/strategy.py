"""A tree of gates in an instrument's terms, and the events that it picks, by Gating-ML's rules."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from flowutils.gating import points_in_polygon

from skewgate.events.matrices import Spillover
from skewgate.events.transforms import Transform

Range = tuple[float, float]  # from the first, to just below the second; either may be infinite


class Axis(NamedTuple):
    """A gate's coordinates are `scale` of the detector's compensated values, times `gain`.

    `gain` is the $PnG of a channel of floats, which the standard divides by and the fit does not.
    """

    detector: str
    marker: str
    scale: Transform
    gain: float = 1.0


class Gate(NamedTuple):
    """A polygon's `corners`, or a rectangle's `ranges`, or else the union of the gates `any_of`."""

    id: str
    parent: str
    axes: tuple[Axis, ...] = ()
    corners: np.ndarray | None = None
    ranges: tuple[Range, ...] = ()
    any_of: tuple[str, ...] = ()


@dataclass
class Strategy:
    """Gates by id, each after those that it refers to. `names` has those that end in a node."""

    spillover: Spillover | None
    gates: dict[str, Gate] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)

    def add(self, gate: Gate) -> str:
        self.gates[gate.id] = gate
        return gate.id

    def path(self, last: str) -> list[Gate]:
        """The gates from the top of the tree down to this one."""
        return [*self.path(self.gates[last].parent), self.gates[last]] if last else []

    def markers(self, gate: Gate) -> str:
        """What one gate looks at, in words."""
        if not gate.any_of:
            return " × ".join(axis.marker for axis in gate.axes)
        start = len(self.path(gate.parent))
        parts = [self.path(part)[start:] for part in gate.any_of]
        if parts[0][0].corners is not None:
            return " or ".join(f"({' → '.join(map(self.markers, steps))})" for steps in parts)
        axes = (axis for steps in parts for step in steps for axis in step.axes)
        return " | ".join(dict.fromkeys(axis.marker for axis in axes))


class Gated:
    """The events of one file under a strategy."""

    def __init__(self, strategy: Strategy, measured: Mapping[str, np.ndarray]) -> None:
        self._strategy, self._measured = strategy, measured
        self._events = len(next(iter(measured.values())))
        self._inside = {"": np.ones(self._events, bool)}
        self._coordinates: dict[Axis, np.ndarray] = {}

    def can_apply(self, gate_id: str) -> bool:
        """Whether the strategy has this gate, and the file all the detectors that it takes."""
        strategy = self._strategy
        if gate_id not in strategy.gates:
            return False
        path, spilling = strategy.path(gate_id), strategy.spillover
        needed = {axis.detector for gate in path for axis in gate.axes}
        needed.update(spilling.names if spilling else ())
        parts = (part for gate in path for part in gate.any_of)
        return needed <= self._measured.keys() and all(map(self.can_apply, parts))

    def inside(self, gate_id: str) -> np.ndarray:
        """Whether each event passes this gate and all above it."""
        if gate_id not in self._inside:
            gate = self._strategy.gates[gate_id]
            rows, inside = np.flatnonzero(self.inside(gate.parent)), np.zeros(self._events, bool)
            inside[rows] = self._holds(gate, rows) if len(rows) else False
            self._inside[gate_id] = inside
        return self._inside[gate_id]

    def coordinates(self, axis: Axis) -> np.ndarray:
        """Of every event. As in Gating-ML, a value below zero has no logarithm."""
        if axis not in self._coordinates:
            values = self._compensated(axis.detector) * axis.gain
            if axis.scale.kind == "log":
                values[values < 0] = np.nan
            self._coordinates[axis] = axis.scale.forward(values)
        return self._coordinates[axis]

    def _holds(self, gate: Gate, rows: np.ndarray) -> np.ndarray:
        if gate.any_of:
            return np.any([self.inside(part)[rows] for part in gate.any_of], axis=0)
        columns = [self.coordinates(axis)[rows] for axis in gate.axes]
        if gate.corners is not None:
            return np.asarray(points_in_polygon(gate.corners, np.column_stack(columns)), bool)
        pairs = zip(columns, gate.ranges, strict=True)
        return np.all([(x >= low) & (x < high) for x, (low, high) in pairs], axis=0)

    def _compensated(self, detector: str) -> np.ndarray:
        spillover, weights = self._strategy.spillover, {detector: 1.0}
        if spillover and detector in spillover.names:
            column = np.linalg.inv(spillover.matrix)[:, spillover.names.index(detector)]
            weights = {name: w for name, w in zip(spillover.names, column, strict=True) if w}
        total = np.zeros(self._events)
        for name, weight in weights.items():
            total += weight * self._measured[name]
        return total
