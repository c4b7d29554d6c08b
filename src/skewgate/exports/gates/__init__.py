"""The named nodes and the leads as Gating-ML, with the purity and the yield of each."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from skewgate.api.membership import SampleMembers
from skewgate.cohort.study import SheetRow, StudySummary
from skewgate.exports.counts import sample_name
from skewgate.exports.gates.files import read_files
from skewgate.exports.gates.gating_ml import write_gating_ml
from skewgate.exports.gates.learning import MOST_CELLS, Route, draw_cells, learn_routes, tailored
from skewgate.exports.gates.placing import place
from skewgate.exports.gates.plots import write_plots
from skewgate.exports.gates.samples import most_typical, read_outlines, to_learn_on
from skewgate.exports.gates.scores import Scored, tally, write_scores
from skewgate.exports.gates.strategy import Strategy
from skewgate.exports.gates.targets import Target, find_targets
from skewgate.storage.atlas import read_catalogue, read_names
from skewgate.storage.netcdf import read_dataset


def write_gates(study: StudySummary, results: Path, sources: Mapping[str, Sequence[str]]) -> None:
    """Write results/gates. `sources` has each sample's files, by its folder.

    Each file gets a document that is tailored to it. The study's is placed in a typical sample.
    """
    atlas = read_dataset(results / "atlas" / "atlas.nc", "atlas")
    outlines = read_outlines(study, results)
    measured = list(dict.fromkeys(marker for outline in outlines for marker in outline.markers))
    targets = find_targets(read_names(atlas), measured, results / "findings.tsv")
    cells = [[own.cells[target.node.branches].sum() for target in targets] for own in outlines]
    some = [outlines[at].row for at in to_learn_on(np.array(cells))]
    samples = (SampleMembers(results, row.folder, atlas) for row in some)
    clustered = read_catalogue(atlas).markers
    routes = learn_routes(targets, *draw_cells(samples, MOST_CELLS // len(some), clustered))

    shutil.rmtree(results / "gates", ignore_errors=True)
    writer = _Writer(results, atlas, clustered, targets, routes)
    typical = most_typical(outlines, study.tubes)
    order = sorted(study.samples, key=lambda row: row is not typical)
    scored = {row.folder: list(writer.write(row, sources[row.folder])) for row in order}
    files = [each for row in study.samples for each in scored[row.folder]]
    assert writer.template is not None
    write_scores(targets, writer.template, files, results / "gates")


@dataclass
class _Writer:
    """The first file that it is given also gets the study's own gates, the `template`."""

    results: Path
    atlas: xr.Dataset
    clustered: list[str]
    targets: list[Target]
    routes: list[Route]
    template: Strategy | None = None

    def write(self, row: SheetRow, paths: Sequence[str]) -> Iterator[Scored]:
        folder, sample = self.results / "gates", SampleMembers(self.results, row.folder, self.atlas)
        routes = tailored(self.routes, sample, self.clustered)
        for n, file in enumerate(read_files(list(map(Path, paths)), sample.folder, sample.events)):
            own, name = place(self.targets, routes, sample, file), file.plan.path.name
            document = row.folder + f"~{n + 1}" * bool(n) + ".xml"
            write_gating_ml(own, f"The gates of {sample_name(row)}, in {name}", folder / document)
            members = {target.gate: sample.of(target.node)[file.rows] for target in self.targets}
            if self.template is None:
                self.template = place(self.targets, self.routes, sample, file, for_any_sample=True)
                about = f"The study's gates, as placed in {sample_name(row)}"
                write_gating_ml(self.template, about, folder / "study.xml")
                write_plots(self.template, file, members, about, folder / "study.pdf")
            tallies = (tally(each, file, members) for each in (own, self.template))
            yield Scored(row, name, document, *tallies)
