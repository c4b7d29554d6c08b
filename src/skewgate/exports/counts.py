"""Tables of counts with a column for each sample, for diffcyt or edgeR."""

from pathlib import Path

import numpy as np

from skewgate.cohort.cell_types import read_study_types
from skewgate.cohort.study import SheetRow, StudySummary
from skewgate.cohort.visits import Visit, by_patient, read_summaries
from skewgate.report.tables import distinct_names
from skewgate.storage.text import write_tsv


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
    samples = list(map(sample_name, study.samples))
    header = ["population", *distinct_names(samples, [], "_")]
    write_tsv(results / "counts.tsv", header, ([row, *cells] for row, cells in counts.items()))


def write_type_counts(study: StudySummary, results: Path) -> None:
    """Write cell_type_counts.tsv: a row for each cell type, and the columns of counts.tsv."""
    samples = read_study_types(study, results)
    names = list(map(sample_name, study.samples))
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


def sample_name(row: SheetRow) -> str:
    """One word for a sample, where a format has no room for its patient, time and tube apart."""
    return "/".join(filter(None, (row.patient, row.time, row.tube)))
