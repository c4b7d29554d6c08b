"""What the tree says of each event of one sample."""

from pathlib import Path

import pandas as pd

from skewgate.atlas.nodes import Node
from skewgate.storage.atlas import read_names
from skewgate.storage.cells import read_cells
from skewgate.storage.netcdf import read_dataset


def read_typed(types: Path) -> tuple[pd.DataFrame, list[Node]]:
    """The `cell_type`, `probability` and `node` of the events beside a types.nc, and the nodes.

    The nodes are depth first and without the subsets, so that those of a lineage follow each other.
    """
    cells = read_cells(types.with_name("cells.csv.gz"), ["cell_type", "node"], others=True)
    names = read_names(read_dataset(types.parents[2] / "atlas.nc", "atlas"))
    return cells, [node for node in names.nodes if node.kind != "subset"]


def nearest_names(nodes: list[Node]) -> dict[str, str]:
    """By id, each node's own name, or else that of the nearest named node around it."""
    names = {"": ""}
    for node in nodes:
        names[node.id] = node.name or names[node.parent]
    return names
