"""The steps of the atlas for one sample: labelling its cells, and counting them under the names."""

from pathlib import Path
from typing import Any

import numpy as np

from skewgate.api.atlas import cell_table, labelled, type_variables
from skewgate.atlas.counting import count_nodes, type_quartiles
from skewgate.atlas.gated import GatedSample
from skewgate.atlas.readings import Readings
from skewgate.cuts.rules import find_marker
from skewgate.errors import SkewgateError
from skewgate.naming.study_phenotypes import cuts_in_use
from skewgate.steps.growing import tell
from skewgate.steps.samples import read_gated
from skewgate.storage.atlas import read_catalogue, read_names, read_search
from skewgate.storage.cells import read_cells, write_cells
from skewgate.storage.labels import read_labels
from skewgate.storage.netcdf import read_dataset, seal_of, stamp, write_netcdf
from skewgate.storage.readings import read_readings, write_readings
from skewgate.storage.text import spreadsheet_safe
from skewgate.storage.types import level_variables, node_variables, phenotype_variables
from skewgate.version import ALGORITHM_VERSIONS

Keys = dict[str, Any]


def write_labels(
    tree: Path, folder: Path, batch: str, thresholds: Keys, from_tubes: Keys, output: Path
) -> None:
    """`from_tubes` has, by marker, the folders of the tubes that set its cut, and a percentile."""
    stored, results = read_dataset(tree, "atlas"), tree.parent.parent
    given = thresholds | {m: _tube_cut(m, results, **keys) for m, keys in from_tubes.items()}
    sample, events, populations = read_gated(folder)
    sample = sample._replace(batch=batch)
    dataset = labelled(read_catalogue(stored), sample, given, stored.attrs["input_checksum"])
    drawn, ids = dataset["drawn_row"].to_numpy(), populations["population"].to_numpy()
    population = read_cells(folder / "cells.csv.gz", ["population"])["population"]
    codes = population.cat.set_categories(list(map(spreadsheet_safe, ids))).cat.codes.to_numpy()
    gates = np.full(len(drawn), -1) if events.gates is None else events.gates[drawn]
    dataset["drawn_population"] = "drawn", codes[events.rows[drawn]].astype(np.int16)
    dataset["drawn_gate"] = "drawn", gates.astype(np.int16)
    write_netcdf(dataset, output)
    tell(read_labels(dataset).findings)


def write_cell_types(
    atlas: Path, folder: Path, state_markers: list[str], study_cuts: bool, output: Path
) -> None:
    """From atlas.nc and labels.nc, to the types.nc and the cells.csv.gz beside the latter."""
    stored = read_dataset(atlas, "atlas")
    catalogue, names = read_catalogue(stored), read_names(stored)
    found = read_labels(read_dataset(output / "labels.nc", "labels"))
    sample, events, populations = read_gated(folder, with_values=False)
    markers, kind = list(found.scales), catalogue.type_of[found.labels.branch]
    seals = map(seal_of, (folder / "events.nc", output / "labels.nc"))
    remembered = output / ".readings", " ".join([str(ALGORITHM_VERSIONS["cell_types"]), *seals])
    readings = Readings(
        lambda: read_gated(folder)[0], kind, found.scales, found.cuts, read_readings(*remembered)
    )
    states = [find_marker(marker, markers) for marker in state_markers]
    columns = [markers.index(marker) for marker in states if marker]
    parents = catalogue.atlas.splits.parents(catalogue.atlas.types)
    counted = count_nodes(names.nodes, found.labels, parents, found.sums, readings, columns)

    dataset, cell_type = type_variables(catalogue, names, found), names.merging[kind]
    shown = populations["shown_row"].to_numpy()
    measured = _measured(sample, state_markers)
    quartiles = type_quartiles(readings, names.merging, list(measured.values()))
    scales = {name: sample.transforms[at] for name, at in measured.items()}
    dataset = dataset.merge(level_variables(scales, quartiles))
    searched = read_search(stored).cells(names.nodes, found.sums)
    dataset = dataset.assign(node_variables(counted, searched, found, columns)).assign(
        shown_type=("shown", cell_type[shown].astype(np.int32)),
        shown_row=("shown", shown.astype(np.int32)),
    )
    if study_cuts:
        used = cuts_in_use(names, readings, found.labels.branch, found.sums.cells, catalogue)
        dataset = dataset.assign(
            phenotype_variables(names, counted, used, found, sample, state_markers)
        )
    attrs = stamp("types", {"study_cuts": study_cuts}, 0, stored.attrs["input_checksum"])
    table = cell_table(catalogue, names, found.labels)
    write_cells(table, events.rows, events.total, output / "cells.csv.gz")
    write_readings(*remembered, readings.asked)
    write_netcdf(dataset.assign_attrs(attrs), output / "types.nc")


def _measured(sample: GatedSample, state_markers: list[str]) -> dict[str, int]:
    """The sample's own columns of the clustered markers and the state markers."""
    spelt = {marker: marker for marker in sample.fitted}
    spelt |= {m: own for m in state_markers if (own := find_marker(m, sample.markers))}
    return {name: sample.markers.index(own) for name, own in spelt.items()}


def _tube_cut(marker: str, results: Path, folders: list[str], percentile: float) -> float:
    """In the instrument's units. Of several tubes, the median counts."""
    cuts = []
    for folder in folders:
        sample = read_gated(results / folder)[0]
        if (own := find_marker(marker, sample.markers)) is None:
            raise SkewgateError(f"thresholds: {marker}: the tube in {folder} lacks that marker.")
        at = sample.markers.index(own)
        cuts += list(
            sample.transforms[at].inverse([np.nanpercentile(sample.values[:, at], percentile)])
        )
    return float(np.median(cuts))
