"""From gated samples to the study's tree and cuts, and from those to one sample's labels."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from skewgate.atlas.alignment import Alignment
from skewgate.atlas.anchors import Anchors, anchor, control_levels, no_anchors
from skewgate.atlas.building import Built, build, cells_needed
from skewgate.atlas.catalogue import Catalogue, types_of_branches
from skewgate.atlas.cells import Cells
from skewgate.atlas.census import Census, take_census
from skewgate.atlas.gated import GatedSample
from skewgate.atlas.labelling import Labels, label_sample
from skewgate.atlas.lineages import Path, group_types
from skewgate.atlas.misfit import misfits
from skewgate.atlas.panels import are_enough, shared_markers
from skewgate.atlas.record import Atlas, SketchedSample
from skewgate.cuts.brightness import counted_markers
from skewgate.cuts.rules import find_marker
from skewgate.cuts.study import CutCells, Cuts, PooledCells, StudyFinder
from skewgate.diagnostics import atlas_wording as wording
from skewgate.diagnostics.findings import Finding
from skewgate.errors import SkewgateError
from skewgate.events.transforms import Transform

# From the census, each branch's parent and the cuts, to the known groups that each type is in.
Grouping = Callable[[Census, np.ndarray, Cuts], list[Path]]


class LabelledSample(NamedTuple):
    """`cells` are on the `scales` of the study, with the cuts placed in this sample.

    The sample reads `alignment` of a typical one's values, on the atlas's markers; NaN on one that
    it lacks. `anchor` is what its batch's control alone says, on all the markers.
    """

    labels: Labels
    cells: CutCells
    scales: dict[str, Transform]
    alignment: Alignment
    anchor: Alignment
    findings: list[Finding]


def make_catalogue(
    samples: Iterable[GatedSample],
    count: int,
    resolution: float = 1.0,
    thresholds: Mapping[str, float] | None = None,
    grouping: Grouping | None = None,
) -> tuple[Catalogue, list[Finding]]:
    """The atlas of `count` samples, which are read one at a time and thinned.

    `thresholds` are the user's own, in the instrument's units.
    """
    kept = [sample.sketched(cells_needed(count)) for sample in samples]
    scales, clustered = _scales(kept)
    anchors = anchored(no_anchors(len(scales)), kept, scales)
    values = [anchors.of(sample.batch).typical(sample.on(scales)) for sample in kept]
    sketches = [
        _sketched(sample, own[:, :clustered], anchors)
        for sample, own in zip(kept, values, strict=True)
    ]
    built = build(sketches, resolution)
    transforms = list(map(str, scales.values()))
    pool, counted = _pooled(built, values, transforms)
    atlas = built.atlas
    finder = StudyFinder(pool, list(scales), transforms)

    def cut_within(nodes: list[np.ndarray]) -> tuple[Cuts, Census]:
        cuts = with_given(finder.cuts(atlas.types, nodes), scales, thresholds or {})
        cells = CutCells(pool.values, pool.kind, list(scales), cuts)
        return cuts, take_census(cells, pool.leaf, pool.weight)

    cuts, census = cut_within([])
    paths: list[tuple[str, ...]] = (
        grouping(census, atlas.splits.parents(atlas.types), cuts)
        if grouping
        else [()] * atlas.types
    )
    lineages = group_types(atlas.profiles(), paths)
    nodes = _known_lineages(paths) or [np.flatnonzero(members) for members in lineages[1:]]
    catalogue = Catalogue(atlas, scales, counted, anchors, lineages, *cut_within(nodes))
    return catalogue, [wording.crowded_out(built.crowded_out)] if built.crowded_out else []


def anchored(
    known: Anchors, samples: Iterable[GatedSample], scales: dict[str, Transform]
) -> Anchors:
    """With the batches of those samples that are controls."""
    controls = [
        (s.batch, control_levels(s.on(scales)[s.sketch.rows], s.sketch.weight))
        for s in samples
        if s.control and s.batch
    ]
    return anchor(known, controls)


def with_given(cuts: Cuts, scales: dict[str, Transform], thresholds: Mapping[str, float]) -> Cuts:
    """`thresholds` are in the instrument's units."""
    for name, value in thresholds.items():
        if found := find_marker(name, list(scales)):
            cuts = cuts.given(list(scales).index(found), scales[found].forward([value])[0])
    return cuts


def label(
    catalogue: Catalogue, sample: GatedSample, thresholds: Mapping[str, float] | None = None
) -> LabelledSample:
    """One sample's cells in the tree, by those of the atlas's markers that it was fitted on."""
    markers, usual = catalogue.markers, catalogue.atlas.usual
    columns = [at for at, marker in enumerate(markers) if find_marker(marker, sample.fitted)]
    missing = [marker for at, marker in enumerate(markers) if at not in columns]
    if not are_enough(len(columns), [len(markers)]):
        raise SkewgateError(wording.another_panel(missing))
    scales = sample_scales(catalogue, sample)
    values, by_control = sample.on(scales), catalogue.anchors.of(sample.batch)
    own = by_control.on(columns).typical(values[:, columns])
    atlas, visible = catalogue.atlas.on(columns), catalogue.atlas.visible_splits(columns)
    labels = label_sample(atlas, _sketched(sample, own, catalogue.anchors), own, visible)

    alignment = Alignment(*np.full((2, len(markers)), np.nan))
    alignment.gain[columns], alignment.shift[columns] = labels.alignment.beside(usual.on(columns))
    move = by_control.after(_of_cuts(alignment, catalogue.atlas, catalogue.counted))
    cuts = catalogue.cuts.moved(*move)
    if len(scales) > len(catalogue.scales):
        cuts = cuts.beside(_own_cuts(catalogue, sample, values, columns, scales))
    cuts = with_given(cuts, scales, thresholds or {})
    cells = CutCells(values, catalogue.type_of[labels.branch], list(scales), cuts)
    findings = [wording.missing_markers(missing)] if missing else []
    findings += misfits(catalogue, columns, sample.batch, labels, cells)
    whole = by_control.on(list(range(len(markers)))).after(alignment)
    return LabelledSample(labels, cells, scales, whole, by_control.padded(len(scales)), findings)


def sample_scales(catalogue: Catalogue, sample: GatedSample) -> dict[str, Transform]:
    """The atlas's measured markers, and then those that the sample alone has."""
    own = zip(sample.markers, sample.transforms, strict=True)
    return catalogue.scales | {m: t for m, t in own if not find_marker(m, list(catalogue.scales))}


def _known_lineages(paths: list[Path]) -> list[np.ndarray]:
    """The types of each, outer first. Other nodes were parted by the very markers to be cut."""
    starts = {path[:length] for path in paths for length in range(1, len(path) + 1)}
    return [np.flatnonzero([path[: len(x)] == x for path in paths]) for x in sorted(starts)]


def _scales(samples: list[GatedSample]) -> tuple[dict[str, Transform], int]:
    """Each marker's commonest transform, and how many of the markers all were fitted on."""
    markers = shared_markers(sample.fitted for sample in samples)
    if not are_enough(len(markers), (sample.clustered for sample in samples)):
        raise SkewgateError(wording.too_few_markers(markers))
    clustered, panels = len(markers), Counter(tuple(sample.markers) for sample in samples)
    for panel in sorted(panels, key=lambda panel: (-panels[panel], panel)):
        markers += [marker for marker in panel if not find_marker(marker, markers)]
    scales = {}
    for marker in markers:
        used = Counter(filter(None, (sample.transform_of(marker) for sample in samples)))
        scales[marker] = min(used, key=lambda scale: (-used[scale], str(scale)))
    return scales, clustered


def _sketched(sample: GatedSample, values: np.ndarray, anchors: Anchors) -> SketchedSample:
    sketch = sample.sketch
    cells = Cells(values[sketch.rows], sketch.group, sketch.weight)
    # Each run of the control vouches for its cells as another patient would.
    owner = f"{sample.patient} {sample.batch}" if sample.control else sample.patient
    return SketchedSample(cells, owner, sample.batch, sample.batch in anchors.batches)


def _pooled(
    built: Built, values: list[np.ndarray], transforms: list[str]
) -> tuple[PooledCells, np.ndarray]:
    """The pool's cells on all markers, as a typical sample reads them; and which count ions."""
    parts = [values[at][rows] for at, rows, _ in built.sources]
    step = max(len(built.branch) // 50_000, 1)
    counted = counted_markers(np.concatenate([part[::step] for part in parts]), transforms)
    for part, (_, _, alignment) in zip(parts, built.sources, strict=True):
        part[:] = _of_cuts(alignment.beside(built.atlas.usual), built.atlas, counted).typical(part)
    clustered, kind = len(built.atlas.usual.gain), types_of_branches(built.atlas)[built.branch]
    sample = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    return PooledCells(
        np.concatenate(parts), built.weight, built.branch, kind, sample, clustered
    ), counted


def _of_cuts(alignment: Alignment, atlas: Atlas, counted: np.ndarray) -> Alignment:
    """How a sample's cuts move: with its alignment, but that no ions read zero in every sample."""
    gain, shift = np.nan_to_num(alignment.gain, nan=1), np.nan_to_num(alignment.shift)
    bright = atlas.profiles().centre.max(axis=0).clip(1)
    ions = counted[: len(gain)]
    gain = np.where(ions, np.clip(gain + shift / bright, 0.3, 3), gain)
    return Alignment(gain, np.where(ions, 0, shift)).padded(len(counted))


def _own_cuts(
    catalogue: Catalogue,
    sample: GatedSample,
    values: np.ndarray,
    columns: list[int],
    scales: dict[str, Transform],
) -> Cuts:
    """A stored atlas has no cuts for markers that it never saw, so the sample sets them."""
    used, sketch = [*columns, *range(len(catalogue.scales), len(scales))], sample.sketch
    pool = PooledCells(
        values[sketch.rows][:, used],
        sketch.weight,
        sketch.component,
        sketch.group,
        0 * sketch.group,
        len(columns),
    )
    names = [list(scales)[at] for at in used]
    finder = StudyFinder(pool, names, [str(scales[name]) for name in names])
    cuts = finder.cuts(catalogue.atlas.types, [])
    return Cuts(*(field[..., len(columns) :] for field in cuts))
