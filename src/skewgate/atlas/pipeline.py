"""From gated samples to a catalogue of named types, and from that to one sample's cell types."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skewgate.atlas.building import build, cells_needed
from skewgate.atlas.catalogue import Catalogue
from skewgate.atlas.describing import find_thresholds
from skewgate.atlas.gated import GatedSample
from skewgate.atlas.labelling import Labels, label_sample
from skewgate.atlas.misfit import misfits
from skewgate.atlas.naming import FROM_GATES, Wishes, apply_wishes, lend_names, type_ids
from skewgate.atlas.panels import are_enough, shared_markers
from skewgate.diagnostics import atlas_wording as wording
from skewgate.diagnostics.findings import Finding
from skewgate.errors import SkewgateError
from skewgate.gating.phenotypes.rules import find_marker


class Typing(NamedTuple):
    """A sample reads `gain` × a typical sample's value + `shift`, on each of the atlas's markers.

    Both are NaN on a marker that the sample lacks.
    """

    labels: Labels
    gain: np.ndarray
    shift: np.ndarray
    findings: list[Finding]


def make_catalogue(
    samples: Iterable[GatedSample], count: int, resolution: float, thresholds: Mapping[str, float]
) -> Catalogue:
    """The atlas of `count` samples, which are read one at a time and thinned.

    `thresholds` are the user's own, in the instrument's units.
    """
    most = cells_needed(count)
    kept = [sample._replace(cells=sample.cells.thinned(most), gates=None) for sample in samples]
    markers = shared_markers(sample.markers for sample in kept)
    if not are_enough(len(markers), (len(sample.markers) for sample in kept)):
        raise SkewgateError(wording.too_few_markers(markers))
    scales = {}
    for marker in markers:
        used = Counter(sample.transform_of(marker) for sample in kept)
        scales[marker] = min(used, key=lambda scale: (-used[scale], str(scale)))
    atlas = build([kept.pop().on(scales) for _ in range(len(kept))], resolution)
    cuts = find_thresholds(atlas.profiles())
    for name, value in thresholds.items():
        if found := find_marker(name, markers):
            cuts[markers.index(found)] = scales[found].forward([value])[0]
    return Catalogue(atlas, markers, list(scales.values()), cuts, type_ids(len(atlas.common)))


def name_types(
    catalogue: Catalogue, wishes: Wishes | str, samples: Callable[[], Iterable[GatedSample]]
) -> tuple[Catalogue, list[Finding]]:
    """The catalogue under the user's names. `samples` is called only if their gates lend them."""
    if not isinstance(wishes, str):
        levels = catalogue.profiles.centre, catalogue.thresholds
        names, findings = apply_wishes(wishes, catalogue.names, *levels, catalogue.markers)
        return replace(catalogue, names=names), findings
    if wishes != FROM_GATES:
        raise SkewgateError(f"cell_types: give names with their ids or rules, or `{FROM_GATES}`.")
    count = len(catalogue.names)
    unmerged, overlap = replace(catalogue, names=type_ids(count)), dict[str, np.ndarray]()
    for sample in samples():
        if sample.gates is not None:
            label = type_sample(unmerged, sample).labels.label
            for gate in np.unique(sample.gates).tolist():
                cells = np.bincount(label[sample.gates == gate], minlength=count)[:count]
                overlap[gate] = overlap.get(gate, 0) + cells
    return replace(catalogue, names=lend_names(catalogue.names, overlap)), []


def type_sample(catalogue: Catalogue, sample: GatedSample) -> Typing:
    """One sample's cell types, on those of the atlas's markers that it has."""
    markers = catalogue.markers
    columns = [at for at, marker in enumerate(markers) if find_marker(marker, sample.markers)]
    missing = [marker for at, marker in enumerate(markers) if at not in columns]
    if not are_enough(len(columns), [len(markers)]):
        raise SkewgateError(wording.another_panel(missing))
    atlas = catalogue.atlas.on(columns)
    scales = {markers[at]: catalogue.transforms[at] for at in columns}
    own = sample.on(scales)
    labels = label_sample(atlas, own, catalogue.merging)
    findings = [wording.missing_markers(missing)] if missing else []
    findings += misfits(
        atlas, own, labels, {markers[at]: catalogue.thresholds[at] for at in columns}
    )

    gain, shift = np.full((2, len(markers)), np.nan)
    gain[columns] = labels.alignment.gain / atlas.usual.gain
    shift[columns] = labels.alignment.shift - gain[columns] * atlas.usual.shift
    return Typing(labels, gain, shift, findings)
