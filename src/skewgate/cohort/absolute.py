"""From shares to numbers of cells, by a count that the sheet gives."""

import json

import numpy as np

from skewgate.cohort.node_table import NodeTable
from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import Visit
from skewgate.errors import SkewgateError
from skewgate.events.prepared import NOT_DRAWN
from skewgate.study.findings import suggestion

BEADS = "beads"


def cells_per_unit(study: StudySummary, table: NodeTable, visits: list[Visit]) -> np.ndarray | None:
    """Each sample's fitted cells, all together, per µL or per organ. NaN where that is unknown."""
    counts, sheet = study.settings.get("counts"), study.sheet
    if not counts:
        return None
    given = counts["value"] or sheet.numbers(sheet.spelt(counts["column"]), by_sample=True)
    if not counts["of"]:
        return np.asarray(given)
    found = table.find(counts["of"])
    counted = (
        table.cells[found[0]] if len(found) == 1 else _removed_beads(counts["of"], table, visits)
    )
    return given * table.cells[0] / np.where(counted > 0, counted, np.nan)


def _removed_beads(name: str, table: NodeTable, visits: list[Visit]) -> np.ndarray:
    excluded = [json.loads(visit.attrs.get("excluded_by", "{}")) for visit in visits]
    removed = [own.get(BEADS, 0) for own in excluded]
    if name.casefold() != BEADS or not any(removed):
        names = [node.name for node in table.nodes if node.name]
        raise SkewgateError(
            f"counts: the tree has no one node called {name}.{suggestion(name, names)} Take a name "
            "from atlas/tree.tsv, or define it under `phenotypes`."
        )
    # All the beads were counted, but a subsample holds only a share of the cells.
    not_drawn = np.array([own.get(NOT_DRAWN, 0) for own in excluded])
    return np.array(removed, float) * (table.cells[0] / (table.cells[0] + not_drawn))
