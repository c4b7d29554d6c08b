"""A sample's input as FCS, with its labels as further channels."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from skewgate.events.fcs_writer import write_fcs
from skewgate.events.matrices import own_spillover
from skewgate.events.raw import read_raw
from skewgate.exports.typed import read_typed
from skewgate.exports.written import read_settings
from skewgate.report.tables import distinct_names
from skewgate.storage.cells import read_cells
from skewgate.storage.files import atomic
from skewgate.storage.netcdf import read_dataset
from skewgate.storage.text import spreadsheet_safe
from skewgate.version import VERSION


class _Added(NamedTuple):
    """A channel of labels, counted from 1, or one of probabilities, which has no `labels`."""

    name: str
    values: np.ndarray
    labels: Sequence[str] = ()


def export_fcs(
    source: Path,
    events: Path,
    cells: Path,
    populations: Path,
    output: Path,
    more: Sequence[Path] = (),
    types: Path | None = None,
) -> None:
    """Copy the input with two more channels, and another three if given the sample's types.nc."""
    settings = read_settings(events)
    added = [*_of_populations(cells, populations), *(_of_tree(types) if types else ())]
    raw = read_raw(source, settings.dataset, more, settings)
    names = distinct_names([channel.name for channel in added], raw.channels, "skewgate_")
    keywords = raw.keywords | {"SKEWGATE_VERSION": VERSION}
    keywords |= _matrix_over(raw.channels + names, raw.keywords)
    for number, channel in enumerate(added, start=len(raw.channels) + 1):
        top, key = len(channel.labels) + 1, f"SKEWGATE_{channel.name.upper()}"
        keywords |= {f"$P{number}R": str(top), f"$P{number}D": f"Linear,0,{top}"}
        keywords |= {f"{key}_{n}": label for n, label in enumerate(channel.labels, start=1)}
    values = np.column_stack([channel.values for channel in added])
    with atomic(output) as partial:
        # The added channels have labels too, since readfcs refuses a file with none.
        write_fcs(partial, raw.values, raw.channels + names, raw.markers + names, keywords, values)


def is_dye(channel: str) -> bool:
    """Whether FlowKit, which goes by the name alone, lets a matrix compensate the channel."""
    return not channel.lower().startswith(("fsc-", "ssc-", "time"))


def _of_populations(cells: Path, populations: Path) -> Iterator[_Added]:
    table = read_cells(cells, ["population"], others=True)
    ids = read_dataset(populations, "populations")["population"].values
    yield _numbered(table["population"], list(map(str, ids)))
    yield _Added("probability", table["probability"].fillna(0).to_numpy())


def _of_tree(types: Path) -> Iterator[_Added]:
    table, nodes = read_typed(types)
    cell_types = read_dataset(types, "types")["cell_type"].values
    yield _numbered(table["cell_type"], list(map(str, cell_types)))
    yield _Added("cell_type_probability", table["probability"].fillna(0).to_numpy())
    yield _numbered(table["node"], [node.id for node in nodes])


def _numbered(column: pd.Series, labels: list[str]) -> _Added:
    """An excluded event has no label, and gets 0."""
    numbers = pd.Index(map(spreadsheet_safe, labels)).get_indexer(column) + 1
    return _Added(str(column.name), numbers, labels)


def _matrix_over(channels: list[str], keywords: dict[str, str]) -> dict[str, str]:
    """The file's matrix, widened by channels that neither spill nor are spilt into.

    FlowKit refuses a matrix unless it names just those channels that it takes for dyes.
    """
    if (spillover := own_spillover(keywords)) is None:
        return {}
    spills = spillover.matrix != np.eye(len(spillover.names))
    involved = np.flatnonzero(spills.any(axis=0) | spills.any(axis=1))
    spilling = [spillover.names[at] for at in involved]
    if not set(spilling) <= set(channels):
        return {}
    names = [name for name in channels if is_dye(name) or name in spilling]
    matrix, places = np.eye(len(names)), list(map(names.index, spilling))
    matrix[np.ix_(places, places)] = spillover.matrix[np.ix_(involved, involved)]
    text = ",".join([str(len(names)), *names, *map(repr, matrix.ravel().tolist())])
    return {key: text for key in ("$SPILLOVER", "SPILL") if key in keywords}
