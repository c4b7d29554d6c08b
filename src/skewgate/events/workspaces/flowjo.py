"""One sample of a FlowJo workspace, reworded so that FlowKit gates it as FlowJo does.

FlowKit knows an axis by its detector alone. It compensates every detector of the matrix, whether
or not the gate was drawn on `Comp-`, and it takes the scale of the uncompensated axis.
"""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from skewgate.events.channels import Channel, Column
from skewgate.events.fcs_text import number
from skewgate.events.names import is_time
from skewgate.events.workspaces.document import GateTree, populations
from skewgate.events.workspaces.gating_ml import Element, GatePath, attribute

_MEASURED = "{} as measured"


class Reworded(NamedTuple):
    """A workspace of one sample, and the columns that its axes name."""

    text: bytes
    columns: dict[str, Column]


def reworded(tree: GateTree, channels: list[Channel], stored: np.ndarray) -> Reworded:
    """`stored` is events × `channels`. Other samples go: FlowKit may be unable to read them."""
    from lxml import etree

    sample = deepcopy(tree.element)
    for element in sample.iter(
        "{*}fcs-dimension", "{*}parameter", "{*}spillover", "{*}coefficient"
    ):
        for key in ("name", "parameter"):
            _set(element, key, without_slashes(attribute(element, key)))
    scales = {_axis(scale): scale for scale in sample.iterfind("Transformations/*")}
    columns: dict[str, Column] = {}
    for channel, column in zip(channels, stored.T, strict=True):
        name = without_slashes(channel.name)
        is_clock = is_time(name) and name in scales
        values = _clock(channel, column, scales[name]) if is_clock else channel.scale(column)
        columns.setdefault(name, values)
    _keep_scales(sample, scales, _rename_axes(sample, columns))
    _rename_gates(sample)
    root = tree.document.root
    alone = etree.Element(root.tag, root.attrib, root.nsmap)
    etree.SubElement(alone, "Groups")
    etree.SubElement(alone, "SampleList").append(sample)
    return Reworded(etree.tostring(alone), columns)


def without_slashes(name: str) -> str:
    """A detector's name as FlowJo writes it."""
    return name.replace("/", "_")


def gate_key(path: GatePath) -> GatePath:
    """A gate's path in the reworded workspace. FlowKit would take a slash to part two names."""
    return tuple(name.replace("/", "\N{FRACTION SLASH}") for name in path)


def _clock(channel: Channel, ticks: Column, scale: Element) -> Column:
    """FlowJo's time is the ticks times the axis's gain, which it fits to the run's length."""
    gain, top = (number(attribute(scale, key)) or 0.0 for key in ("gain", "maxRange"))
    if gain > 0 and gain != 1:
        return ticks * gain
    # With a gain of 1, only the axis's length tells ticks from seconds.
    last = ticks[np.isfinite(ticks)].max(initial=0)
    return ticks if top > last / np.sqrt(channel.gain) else channel.scale(ticks)


def _rename_axes(sample: Element, columns: dict[str, Column]) -> dict[str, str]:
    """For each name that FlowKit will look a scale up by, the axis that it stands for."""
    detectors: list[str] = []
    prefix = suffix = ""
    for matrix in sample.findall("{*}spilloverMatrix"):
        named = [attribute(each, "name") for each in matrix.iterfind("{*}parameters/*")]
        if columns.keys() & {attribute(c, "parameter") for c in matrix.iter("{*}coefficient")}:
            detectors, prefix, suffix = named, matrix.get("prefix", ""), matrix.get("suffix", "")
            matrix.attrib.update({"prefix": "", "suffix": ""})
        else:  # the file was exported with the compensated channels alone
            sample.remove(matrix)
    compensated = {prefix + name + suffix: name for name in detectors}
    axes = {}
    for dimension in sample.iterfind("SampleNode//{*}fcs-dimension"):
        axis = attribute(dimension, "name")
        name = compensated.get(axis, axis)
        if axis in detectors and axis not in compensated and axis in columns:
            name = _MEASURED.format(axis)
            columns[name] = columns[axis]
        _set(dimension, "name", name)
        axes[name] = axis
    return axes


def _keep_scales(sample: Element, scales: dict[str, Element], axes: dict[str, str]) -> None:
    """One for each axis in use, since FlowKit stops at any of a kind that it does not know."""
    for holder in sample.findall("Transformations"):
        holder.clear()
        for name, axis in axes.items():
            if (found := scales.get(axis, scales.get(name))) is None:
                continue
            holder.append(scale := deepcopy(found))
            _set(scale.find("{*}parameter"), "name", name)
            if scale.tag.endswith("linear"):  # FlowKit takes it for how far the axis goes below 0
                _set(scale, "minRange", repr(-(number(attribute(scale, "minRange")) or 0.0)))


def _rename_gates(sample: Element) -> None:
    nodes = list(populations(sample.find("SampleNode")))
    keys = {"/".join(path): "/".join(gate_key(path)) for path, _ in nodes}
    for path, node in nodes:
        node.set("name", gate_key(path)[-1])
        for other in node.iterfind("Dependents/Dependent"):
            other.set("name", keys.get(other.get("name"), other.get("name", "")))


def _axis(scale: Element) -> str:
    parameter = scale.find("{*}parameter")
    return "" if parameter is None else attribute(parameter, "name")


def _set(element: Element, name: str, value: str) -> None:
    """Change an attribute, in whichever namespace, if it is there."""
    for key in element.attrib:
        if key.rpartition("}")[2] == name:
            element.set(key, value)
