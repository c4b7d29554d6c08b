"""Results in the formats of other tools: FCS, AnnData and a table of counts."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skewgate.cohort.cell_types import read_study_types
from skewgate.cohort.study import SheetRow, StudySummary
from skewgate.cohort.visits import Visit, by_patient, read_summaries
from skewgate.events.fcs_writer import write_fcs
from skewgate.events.raw import read_raw
from skewgate.report.tables import distinct_names
from skewgate.storage.cells import read_cells
from skewgate.storage.events import read_events
from skewgate.storage.files import atomic
from skewgate.storage.netcdf import read_dataset
from skewgate.storage.text import spreadsheet_safe, write_tsv
from skewgate.version import VERSION

_LABELS = ["component", "population", "phenotype"]
_TYPE_COLUMNS = ("cell_type", "cell_type_probability")


def export_fcs(
    source: Path,
    events: Path,
    cells: Path,
    populations: Path,
    output: Path,
    more: Sequence[Path] = (),
    types: Path | None = None,
) -> None:
    """Copy the input with two more channels, and another two if given the sample's types.nc.

    Populations and cell types count from 1; 0 is an excluded event.
    """
    settings = json.loads(read_dataset(events, "events").attrs["settings"])
    raw = read_raw(source, settings["dataset"], more)
    levels = {("population", "probability"): (cells, read_dataset(populations, "populations"))}
    if types:
        levels[_TYPE_COLUMNS] = types.with_name("cells.csv.gz"), read_dataset(types, "types")
    keywords = raw.keywords | {"SKEWGATE_VERSION": VERSION}
    columns: dict[str, Any] = {}
    for (level, probability), (path, stored) in levels.items():
        names, labels = list(map(str, stored[level].values)), read_cells(path, [level], others=True)
        keywords |= {f"SKEWGATE_{level.upper()}_{n}": name for n, name in enumerate(names, start=1)}
        first = len(raw.channels) + len(columns) + 1
        for channel, top in enumerate((len(names) + 1, 1), start=first):
            keywords |= {f"$P{channel}R": str(top), f"$P{channel}D": f"Linear,0,{top}"}
        columns[level] = pd.Index(map(spreadsheet_safe, names)).get_indexer(labels[level]) + 1
        columns[probability] = labels["probability"].fillna(0)
    added = distinct_names(list(columns), raw.channels, "skewgate_")
    values = np.column_stack([raw.values, *columns.values()])
    with atomic(output) as partial:
        write_fcs(partial, values, raw.channels + added, raw.markers + [""] * len(added), keywords)


def export_anndata(
    events: Path, cells: Path, output: Path, sample: dict[str, Any], types: Path | None = None
) -> None:
    """Write the fitted cells: transformed in X, and in the instrument's units in a layer."""
    import anndata  # an extra, which the study's check has looked for

    prepared = read_events(events)
    labels = read_cells(cells, _LABELS, others=True).iloc[prepared.rows]
    about = [("patient", sample["patient"]), ("time", sample["time"]), *sample["columns"].items()]
    same = np.zeros(len(labels), int)
    columns = [(name, pd.Categorical.from_codes(same, [value])) for name, value in about]
    columns[2:2] = [(name, column.array) for name, column in labels.items()]
    if types:
        typed = read_cells(types.with_name("cells.csv.gz"), ["cell_type", "node"], others=True)
        own = (typed[name].array[prepared.rows] for name in ("cell_type", "probability", "node"))
        columns[2:2] = zip((*_TYPE_COLUMNS, "node"), own, strict=True)
    if prepared.gates is not None:
        columns.append(("gate", pd.Categorical.from_codes(prepared.gates, prepared.gate_names)))
    # HDF5 reads a slash as a path.
    names = distinct_names([name.replace("/", "_") for name, _ in columns], ["_index", "."], "_")
    obs = pd.DataFrame(
        {name: values for name, (_, values) in zip(names, columns, strict=True)},
        index=[f"{_sample_name(SheetRow(**sample))}/{row}" for row in prepared.rows],
    )
    restored = [t.inverse(v) for t, v in zip(prepared.transforms, prepared.values.T, strict=True)]
    data = anndata.AnnData(
        prepared.values.astype(np.float32),
        obs,
        pd.DataFrame({"transform": list(map(str, prepared.transforms))}, index=prepared.markers),
        uns={"skewgate_version": VERSION},
        layers={"instrument": np.column_stack(restored).astype(np.float32)},
    )
    with atomic(output) as partial:
        data.write_h5ad(partial)


def write_counts(study: StudySummary, results: Path) -> None:
    """Write counts.tsv: a row for each kind of population, and a column for each sample."""
    visits = read_summaries(study, results)
    counts: dict[str, np.ndarray] = {}
    rows = {patient: _row_names(own) for patient, own in by_patient(visits).items()}
    for column, visit in enumerate(visits):
        for population, cells in zip(visit.texts("population"), visit["cells"], strict=True):
            if cells:
                row = rows[visit.patient][population]
                counts.setdefault(row, np.zeros(len(visits), np.int32))[column] = cells
    samples = list(map(_sample_name, study.samples))
    header = ["population", *distinct_names(samples, [], "_")]
    write_tsv(results / "counts.tsv", header, ([row, *cells] for row, cells in counts.items()))


def write_type_counts(study: StudySummary, results: Path) -> None:
    """Write cell_type_counts.tsv: a row for each cell type, and the columns of counts.tsv."""
    samples = read_study_types(study, results)
    names = list(map(_sample_name, study.samples))
    rows = zip(samples[0]["cell_type"], *(sample["cells"] for sample in samples), strict=True)
    write_tsv(
        results / "cell_type_counts.tsv", ["cell_type", *distinct_names(names, [], "_")], rows
    )


def _row_names(visits: list[Visit]) -> dict[str, str]:
    """Names that mean the same in other patients, as P1 does not: a gate's, or the markers'.

    Of a patient's populations with the same markers, the largest takes the shared name.
    """
    last = visits[-1]  # it lists every population so far
    ids, descriptions = last.texts("population"), last.texts("description")
    cells = np.zeros(len(ids))
    for visit in visits:
        cells[: len(visit["cells"])] += visit["cells"]
    names: dict[str, str] = {}
    for index in np.argsort(-cells, kind="stable"):
        name = ids[index] if last["named"][index] else descriptions[index]
        if not name or name in names.values():
            name = f"{name} [{last.patient}/{ids[index]}]".lstrip()
        names[ids[index]] = name
    return names


def _sample_name(row: SheetRow) -> str:
    return "/".join(filter(None, (row.patient, row.time, row.tube)))
