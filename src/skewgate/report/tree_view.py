"""What the page needs to show the study's tree: its nodes, and their values in each sample."""

from typing import Any

import numpy as np

from skewgate.atlas.catalogue import Catalogue
from skewgate.atlas.nodes import UNASSIGNED, Node, type_ids
from skewgate.cohort.cell_types import SampleTypes
from skewgate.cohort.findings import Finding
from skewgate.cohort.levels import LEAST_FOR_A_MEDIAN
from skewgate.cohort.node_table import NodeTable, shown_nodes
from skewgate.cohort.study import StudySummary
from skewgate.cuts.study import CutCells, Cuts
from skewgate.cuts.subset_rules import meeting
from skewgate.naming.pipeline import Names
from skewgate.naming.user_names import FROM_GATES, listed_ids
from skewgate.report.drawn_cells import StudyCells
from skewgate.report.maps import sample_maps
from skewgate.report.packing import as_base64, as_counts, as_floats, rounded
from skewgate.report.style import signs

MOST_SUBSETS = 300  # of the search's, of which thousands may tell one event
MOST_MEDIANS = 600_000  # of state markers, at 2.7 bytes each
_LEAST_DRAWN, _ENOUGH_DRAWN = 30, 2000  # cells, for the medians of a subset of the search
_MEDIAN_STEPS = 65534  # 65535 is a missing one


def nodes_on_page(study: StudySummary, table: NodeTable, findings: list[Finding]) -> list[int]:
    """The tree's rows; then the subsets of the search that are leads, or the surest of the rest."""
    searched = {node.id: at for at, node in enumerate(table.nodes) if at >= table.listed}
    found = [row for row in findings if row.node in searched]
    found.sort(key=lambda row: (not row.lead, not row.is_clear, row.p))
    best = list(dict.fromkeys(searched[row.node] for row in found))
    return shown_nodes(study, table) + best[:MOST_SUBSETS]


def pack_tree(
    study: StudySummary,
    catalogue: Catalogue,
    names: Names,
    table: NodeTable,
    rows: list[int],
    as_rows: int,
    typed: list[SampleTypes],
    cells: StudyCells,
) -> dict[str, Any]:
    """Nodes are places among the table's `rows`, and markers are places among `cells`'s.

    The first `as_rows` are rows of the page's tree, and so have medians.
    """
    nodes = [table.nodes[at] for at in rows]
    places = {node.id: at for at, node in enumerate(nodes)}
    listed = [at for at in rows if at < table.listed]
    counts = np.nan_to_num(table.cells[listed].T)
    medians = np.array([own["node_median"][listed, : len(catalogue.scales)] for own in typed])
    leads = [_drawn_medians(node, catalogue, cells) for node in nodes[len(listed) : as_rows]]
    typical = np.vstack([_weighted_medians(medians, counts), *leads])
    scales = zip(catalogue.scales.values(), typical.T, strict=True)
    named = list(zip(type_ids(len(names.types)), names.types, strict=True))
    types = [places[each] for each in [*dict(named), UNASSIGNED] if each in places]
    staining = np.where(counts[..., None] < LEAST_FOR_A_MEDIAN, np.nan, medians)[:, types]
    clustered = len(catalogue.markers)
    return {
        "nodes": [_pack_node(node, nodes, places, names, cells) for node in nodes],
        "listed": len(listed),
        "typeNodes": types,
        "typeOfBranch": catalogue.type_of.tolist(),
        "types": [
            {"name": name, "ids": [each for each, own in named if own == name]}
            for name in names.cell_types
        ],
        "givenNames": _given_names(study.settings["cell_types"]),
        "clustered": clustered,
        "counts": as_counts(table.cells[rows]),
        "typical": {
            "places": as_floats(cells.on_axes(typical).T),
            "values": as_floats([scale.inverse(column) for scale, column in scales]),
        },
        "ownCuts": _on_patients_cuts(study, names, places),
        "sampleMaps": sample_maps(counts[:, types], cells.on_axes(staining[..., :clustered])),
    }


def pack_states(
    table: NodeTable, rows: list[int], findings: list[Finding], cells: StudyCells
) -> dict[str, Any]:
    """Each sample's median of each state marker in each node. The least significant may not fit."""
    axes = [cells.place_of(marker) for marker in table.markers]
    least: dict[tuple[str, str], float] = {}
    for row in findings:
        if row.p < least.get((row.node, row.feature), 1):
            least[row.node, row.feature] = row.p
    series = sorted(
        (least.get((table.nodes[at].id, marker), 1), place, state)
        for place, at in enumerate(rows)
        for state, marker in enumerate(table.markers)
        if at < table.listed and axes[state] is not None
    )[: MOST_MEDIANS // table.cells.shape[1]]
    medians = [
        np.where(
            table.cells[rows[place]] >= LEAST_FOR_A_MEDIAN,
            cells.on_axis(axes[state] or 0, table.ladder[rows[place], state, -1]).clip(0, 1),
            np.nan,
        )
        for _, place, state in series
    ]
    return {
        "names": table.markers,
        "markers": axes,
        "spans": [None if at is None else rounded(np.ptp(cells.limits[:, at])) for at in axes],
        "series": [place * len(axes) + state for _, place, state in series],
        "medians": as_base64(np.nan_to_num(_MEDIAN_STEPS * np.array(medians), nan=65535), "<u2"),
    }


def _pack_node(
    node: Node, nodes: list[Node], places: dict[str, int], names: Names, cells: StudyCells
) -> dict[str, Any]:
    """A subset's `rule` is what it adds to its parent's."""
    parent = places.get(node.parent)
    clauses = node.rule if parent is None else node.rule[len(nodes[parent].rule) :]
    return {
        "id": node.id,
        "parent": parent,
        "kind": node.kind,
        "name": node.name,
        "namedBy": node.named_by,
        "aliases": [name for name, at in names.by_name.items() if at == node.id],
        "description": signs(node.description),
        "basis": node.basis,
        "branches": None if node.rule else np.flatnonzero(node.branches).tolist(),
        "rule": [
            {
                "options": [[(cells.place_of(m), sign) for m, sign in own] for own in options],
                "exactly": exactly,
            }
            for options, exactly in clauses
        ],
    }


def _weighted_medians(medians: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Over the first axis, as in tree.tsv: each counts by the cells that it stands for."""
    order = np.argsort(medians, axis=0)
    through = np.take_along_axis(counts[..., None] * np.isfinite(medians), order, 0).cumsum(axis=0)
    middle = np.take_along_axis(order, (through >= through[-1] / 2).argmax(axis=0)[None], 0)
    return np.where(
        through[-1] >= LEAST_FOR_A_MEDIAN, np.take_along_axis(medians, middle, 0)[0], np.nan
    )


def _drawn_medians(subset: Node, catalogue: Catalogue, cells: StudyCells) -> np.ndarray:
    """The search keeps no medians of its subsets, so these are of the cells that are drawn."""
    markers, values, weights = list(catalogue.scales), [], []
    for _, _, drawn, cuts, _ in cells.samples:
        if drawn and drawn.branch is not None and cuts is not None:
            plain, unused = cuts[:-1], np.zeros(cuts[:-1].shape)
            own = Cuts(plain, unused, unused, unused, cuts[-1])
            meets = CutCells(drawn.values, catalogue.type_of[drawn.branch], markers, own).meets
            inside = subset.branches[drawn.branch] & meeting(subset.rule, meets)
            values.append(drawn.values[inside, : len(markers)])
            weights.append(drawn.weight[inside])
    if sum(map(len, weights)) < _LEAST_DRAWN:
        return np.full(len(markers), np.nan)
    step = sum(map(len, weights)) // _ENOUGH_DRAWN + 1
    return _weighted_medians(np.vstack(values)[::step], np.concatenate(weights)[::step])


def _on_patients_cuts(study: StudySummary, names: Names, places: dict[str, int]) -> dict[int, str]:
    """The phenotype that each node is, where a patient's own thresholds count it."""
    own = [] if study.settings["cuts"] == "study" else names.phenotypes
    return {places[node]: phenotype.name for phenotype, node, _ in own}


def _given_names(given: Any) -> list[tuple[str, str | list[str]]]:
    """The study's `cell_types`, each with its rule or its ids."""
    return [] if not given or given == FROM_GATES else list((given | listed_ids(given)).items())
