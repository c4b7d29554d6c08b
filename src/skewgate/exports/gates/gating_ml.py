"""A strategy as a Gating-ML 2.0 document."""

import math
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from skewgate.events.matrices import Spillover
from skewgate.exports.gates.strategy import Axis, Gate, Strategy
from skewgate.exports.xml_text import xml_safe
from skewgate.storage.files import atomic
from skewgate.version import VERSION

_STANDARD = "http://www.isac-net.org/std/Gating-ML/v2.0/"
_NAMESPACES = {"gating": "gating", "transforms": "transformations", "data-type": "datatypes"}
_MATRIX = "matrix.1"  # a gate's id has a dot only after a node's, and no node gets these words
RESERVED_IDS = ("matrix", "scale", "root")  # the last is FlowKit's name for all events

Scale = tuple[str, tuple[tuple[str, float], ...]]  # a transformation's kind and parameters


def write_gating_ml(strategy: Strategy, about: str, path: Path) -> None:
    """A gate's coordinates are those of the study's transform, whichever it is."""
    root = Element(
        "gating:Gating-ML", {f"xmlns:{k}": _STANDARD + v for k, v in _NAMESPACES.items()}
    )
    _describe(root, program=f"skewgate {VERSION}", about=about)
    used = (_scale(axis) for gate in strategy.gates.values() for axis in gate.axes)
    scales = {each: f"scale.{n}" for n, each in enumerate(dict.fromkeys(filter(None, used)), 1)}
    for (kind, parameters), name in scales.items():
        holder = _child(root, "transforms:transformation", id=name)
        _child(holder, f"transforms:{kind}", **dict(parameters))
    if strategy.spillover:
        _matrix(root, strategy.spillover)
    for gate in strategy.gates.values():
        _gate(root, gate, strategy, scales)
    ElementTree.indent(root)
    with atomic(path) as partial:
        ElementTree.ElementTree(root).write(partial, "UTF-8", xml_declaration=True)


def _scale(axis: Axis) -> Scale | None:
    """The standard's functions put a top, T, at 1. With these parameters they equal ours."""
    scale, gain = axis.scale, axis.gain
    if scale.kind == "arcsinh":
        top = scale.cofactor * math.sinh(1)
        return "fasinh", (("T", top / gain), ("M", 1 / math.log(10)), ("A", 0))
    if scale.kind == "logicle":
        return "logicle", (("T", scale.t / gain), ("W", scale.w), ("M", scale.m), ("A", scale.a))
    if scale.kind == "log":
        return "flog", (("T", 10 / gain), ("M", 1))
    return None if gain == 1 else ("flin", (("T", 1 / gain), ("A", 0)))


def _matrix(root: Element, spillover: Spillover) -> None:
    matrix = _child(root, "transforms:spectrumMatrix", id=_MATRIX)
    for side, prefix in (("fluorochromes", "Comp-"), ("detectors", "")):
        names = _child(matrix, f"transforms:{side}")
        for name in spillover.names:
            _child(names, "data-type:fcs-dimension", name=prefix + name)
    for row in spillover.matrix:
        spectrum = _child(matrix, "transforms:spectrum")
        for share in row:
            _child(spectrum, "transforms:coefficient", value=share)


def _gate(root: Element, gate: Gate, strategy: Strategy, scales: dict[Scale, str]) -> None:
    kind = "Boolean" if gate.any_of else "Rectangle" if gate.corners is None else "Polygon"
    element = _child(root, f"gating:{kind}Gate", id=gate.id, parent_id=gate.parent or None)
    _describe(element, name=strategy.names.get(gate.id, gate.id), markers=strategy.markers(gate))
    if gate.any_of:
        union = _child(element, "gating:or")
        for part in gate.any_of:
            _child(union, "gating:gateReference", ref=part)
    for at, axis in enumerate(gate.axes):
        spills = strategy.spillover is not None and axis.detector in strategy.spillover.names
        ends = zip(("min", "max"), gate.ranges[at], strict=True) if gate.ranges else ()
        keys: dict[str, str | float | None] = {end: x for end, x in ends if math.isfinite(x)}
        keys["compensation-ref"] = _MATRIX if spills else "uncompensated"
        keys["transformation-ref"] = scales[scale] if (scale := _scale(axis)) else None
        dimension = _child(element, "gating:dimension", **keys)
        _child(dimension, "data-type:fcs-dimension", name="Comp-" * spills + axis.detector)
    for corner in () if gate.corners is None else gate.corners:
        vertex = _child(element, "gating:vertex")
        for value in corner:
            SubElement(vertex, "gating:coordinate", {"data-type:value": repr(float(value))})


def _describe(element: Element, **texts: str) -> None:
    holder = SubElement(_child(element, "data-type:custom_info"), "skewgate")
    for tag, text in texts.items():
        SubElement(holder, tag).text = xml_safe(text)


def _child(parent: Element, tag: str, /, **attributes: str | float | None) -> Element:
    """Its attributes are in its own namespace."""
    prefix = tag.partition(":")[0]
    texts = {
        f"{prefix}:{key}": xml_safe(value) if isinstance(value, str) else repr(float(value))
        for key, value in attributes.items()
        if value is not None
    }
    return SubElement(parent, tag, texts)
