"""The named nodes and the leads as Gating-ML, with the purity and the yield of each."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from skewgate.api.membership import SampleMembers
from skewgate.cohort.study import SheetRow, StudySummary
from skewgate.exports.counts import sample_name
from skewgate.exports.gates.files import read_files
from skewgate.exports.gates.gating_ml import write_gating_ml
from skewgate.exports.gates.learning import (
    MOST_CELLS,
    MOST_SAMPLES,
    draw_cells,
    learn_routes,
    tailored,
)
from skewgate.exports.gates.placing import place
from skewgate.exports.gates.plots import write_plots
from skewgate.exports.gates.scores import Scored, tally, write_scores
from skewgate.exports.gates.targets import find_targets
from skewgate.storage.atlas import atlas_folder, read_catalogue, read_names
from skewgate.storage.labels import read_labels
from skewgate.storage.netcdf import read_dataset


def write_gates(study: StudySummary, results: Path, sources: Mapping[str, Sequence[str]]) -> None:
    """Write results/gates. `sources` has each sample's files, by its folder.

    Each file gets a document that is tailored to it. The study's is placed in a typical sample.
    """
    folder, atlas = results / "gates", read_dataset(results / "atlas" / "atlas.nc", "atlas")
    catalogue, some = read_catalogue(atlas), _spread(study.samples)
    stimulated = [row for row in some if row.tube not in study.tubes[:1]]
    typical = _most_typical(stimulated or some, results)
    markers = list(SampleMembers(results, typical.folder, atlas).found.scales)
    targets = find_targets(read_names(atlas), markers, results / "findings.tsv")
    samples = (SampleMembers(results, row.folder, atlas) for row in some)
    routes = learn_routes(targets, *draw_cells(samples, MOST_CELLS // len(some), catalogue.markers))

    shutil.rmtree(folder, ignore_errors=True)
    template = None
    scored: dict[str, list[Scored]] = {}
    for row in sorted(study.samples, key=lambda row: row is not typical):
        sample = SampleMembers(results, row.folder, atlas)
        own = tailored(routes, sample, catalogue.markers)
        paths, scored[row.folder] = list(map(Path, sources[row.folder])), []
        for n, file in enumerate(read_files(paths, sample.folder, sample.events), 1):
            strategy, name = place(targets, own, sample, file), file.plan.path.name
            document = row.folder + (f"~{n}" if n > 1 else "") + ".xml"
            about = f"The gates of {sample_name(row)}, in {name}"
            write_gating_ml(strategy, about, folder / document)
            members = {target.gate: sample.of(target.node)[file.rows] for target in targets}
            if template is None:
                template = place(targets, routes, sample, file, for_any_sample=True)
                about = f"The study's gates, as placed in {sample_name(row)}"
                write_gating_ml(template, about, folder / "study.xml")
                write_plots(template, file, members, about, folder / "study.pdf")
            tallies = (tally(each, file, members) for each in (strategy, template))
            scored[row.folder].append(Scored(row, name, document, *tallies))
    assert template is not None
    files = [each for row in study.samples for each in scored[row.folder]]
    write_scores(targets, template, files, folder)


def _spread(samples: list[SheetRow]) -> list[SheetRow]:
    """At most so many, drawn at random, since every n-th might all be of one visit."""
    ordered = sorted(samples, key=lambda row: row.folder)
    return [ordered[at] for at in np.random.default_rng(0).permutation(len(ordered))[:MOST_SAMPLES]]


def _most_typical(samples: list[SheetRow], results: Path) -> SheetRow:
    """The one whose alignment is nearest the median, of those that lack the fewest markers."""
    paths = (atlas_folder(results, row.folder) / "labels.nc" for row in samples)
    moves = np.array([read_labels(read_dataset(path, "labels")).labels.alignment for path in paths])
    ranks = np.nan_to_num(moves).argsort(axis=0).argsort(axis=0) - (len(samples) - 1) / 2
    return samples[np.lexsort([(ranks**2).sum(axis=(1, 2)), np.isnan(moves).sum(axis=(1, 2))])[0]]
