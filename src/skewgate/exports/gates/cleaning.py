"""The gates that lead from all of a file's events to those that the fit kept."""

from itertools import combinations

import numpy as np

from skewgate.events.channels import Channel
from skewgate.events.defaults import auto_transform
from skewgate.events.transforms import Transform
from skewgate.exports.gates.files import EventFile, gateable, has_workspace_gate
from skewgate.exports.gates.polygons import Pool
from skewgate.exports.gates.strategy import Axis, Gate, Gated, Strategy
from skewgate.model.thinning import thin

SAMPLE, KEEP, CLEANED = CLEANING_IDS = "sample", "keep", "cleaned"
_MOST_CELLS, _MOST_GATES = 20_000, 4
_WORTH = 0.001  # of F. A few stray events in a thousand can outnumber a rare node


def add_cleaning(strategy: Strategy, file: EventFile, for_any_sample: bool) -> str:
    """Add the ranges and polygons of `keep` as they are, and learn the rest. The last gate's id."""
    last = ""
    if file.numbering and not for_any_sample:
        channel, values = file.numbering
        last = strategy.add(Gate(SAMPLE, "", (file.axis(channel, Transform()),), ranges=(values,)))
    for n, (keep, channels) in enumerate(zip(file.settings.keep, file.plan.keep, strict=True), 1):
        gate = Gate(f"{KEEP}.{n}", last, tuple(file.axis(c, Transform()) for c in channels))
        if keep.polygon:
            last = strategy.add(gate._replace(corners=np.array(keep.polygon, float)))
        elif keep.marker:
            low = -np.inf if keep.min is None else keep.min
            high = np.inf if keep.max is None else float(np.nextafter(keep.max, np.inf))
            last = strategy.add(gate._replace(ranges=((low, high),)))
    return _add_learnt(strategy, file, last)


def _add_learnt(strategy: Strategy, file: EventFile, last: str) -> str:
    groups = [list(dict.fromkeys(step.channels)) for step in file.plan.cleaning]
    groups += [gateable(file.plan)] if has_workspace_gate(file.settings) else []
    groups = [group + file.plan.channels[:1] * (len(group) == 1) for group in groups]
    channels = list(dict.fromkeys(channel for group in groups for channel in group))
    pairs = [pair for group in groups for pair in combinations(map(channels.index, group), 2)]
    if not (pairs := [(x, y) for x, y in pairs if x != y]):
        return last
    gated, axes = Gated(strategy, file.measured), [_axis(file, channel) for channel in channels]
    rows = np.flatnonzero(gated.inside(last))
    drawn, weight = thin(file.kept[rows], np.ones(len(rows)), _MOST_CELLS)
    cells = np.column_stack([gated.coordinates(axis)[rows[drawn]] for axis in axes])
    usable = np.isfinite(cells).all(axis=1)
    kept = file.kept[rows[drawn]][usable]
    if kept.all() or not kept.any():
        return last
    pool = Pool.of(cells[usable], weight[usable])
    learnt = pool.learn(kept, np.ones(len(kept), bool), _MOST_GATES, _WORTH, pairs)
    for n, ((x, y), corners) in enumerate(learnt.polygons, 1):
        name = CLEANED if n == len(learnt.polygons) else f"{CLEANED}.{n}"
        last = strategy.add(Gate(name, last, (axes[x], axes[y]), corners))
    return last


def _axis(file: EventFile, channel: Channel) -> Axis:
    plan = file.plan
    scales = dict(zip(plan.channels, plan.transforms, strict=True))
    for step in plan.cleaning:
        if step.cofactor:
            scales[step.channels[0]] = Transform("arcsinh", step.cofactor)
    scale = scales.get(channel) or auto_transform(channel, plan.source, bool(file.spillover))
    return file.axis(channel, scale)
