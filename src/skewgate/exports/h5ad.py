"""A sample's fitted cells as AnnData."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skewgate.cohort.study import SheetRow
from skewgate.events.prepared import PreparedEvents
from skewgate.exports.counts import sample_name
from skewgate.exports.typed import nearest_names, read_typed
from skewgate.report.tables import distinct_names
from skewgate.storage.cells import read_cells
from skewgate.storage.events import read_events
from skewgate.storage.files import atomic
from skewgate.version import VERSION

_LABELS = ["component", "population", "phenotype"]


def export_anndata(
    events: Path, cells: Path, output: Path, sample: dict[str, Any], types: Path | None = None
) -> None:
    """Transformed in X, and in the instrument's units in a layer. State markers come last."""
    import anndata  # an extra, which the study's check has looked for

    prepared = read_events(events)
    columns = [*zip(prepared.values.T, prepared.transforms, strict=True)]
    columns += prepared.unclustered.values()
    transformed, instrument = np.empty((2, len(prepared.rows), len(columns)), np.float32)
    for at, (values, transform) in enumerate(columns):
        transformed[:, at], instrument[:, at] = values, transform.inverse(values)
    markers = {
        "transform": [str(transform) for _, transform in columns],
        "marker_class": ["type"] * len(prepared.markers) + ["state"] * len(prepared.unclustered),
    }
    data = anndata.AnnData(
        transformed,
        _observations(prepared, cells, SheetRow(**sample), types),
        pd.DataFrame(markers, index=[*prepared.markers, *prepared.unclustered]),
        uns={"skewgate_version": VERSION},
        layers={"instrument": instrument},
    )
    with atomic(output) as partial:
        data.write_h5ad(partial)


def _observations(
    prepared: PreparedEvents, cells: Path, sample: SheetRow, types: Path | None
) -> pd.DataFrame:
    labels = read_cells(cells, _LABELS, others=True).iloc[prepared.rows]
    about = [("patient", sample.patient), ("time", sample.time), *sample.columns.items()]
    same = np.zeros(len(labels), int)
    columns = [(name, pd.Categorical.from_codes(same, [value])) for name, value in about]
    columns[2:2] = [(name, column.array) for name, column in labels.items()]
    if prepared.gates is not None:
        columns.append(("gate", pd.Categorical.from_codes(prepared.gates, prepared.gate_names)))
    if types:
        table, nodes = read_typed(types)
        kind, sure, node = (
            table[name].array[prepared.rows] for name in ("cell_type", "probability", "node")
        )
        columns[2:2] = ("cell_type", kind), ("cell_type_probability", sure), ("node", node)
        columns.append(("node_name", pd.Categorical(node.map(nearest_names(nodes), "ignore"))))
    # HDF5 reads a slash as a path.
    names = distinct_names([name.replace("/", "_") for name, _ in columns], ["_index", "."], "_")
    prefix = sample_name(sample)
    return pd.DataFrame(
        {name: values for name, (_, values) in zip(names, columns, strict=True)},
        index=[f"{prefix}/{row}" for row in prepared.rows.tolist()],
    )
