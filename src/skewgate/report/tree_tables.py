"""The study's tables by node."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from skewgate.atlas.catalogue import Catalogue
from skewgate.atlas.nodes import ROOT
from skewgate.cohort.cell_types import SampleTypes, middle
from skewgate.cohort.controls import between_runs
from skewgate.cohort.node_table import NodeTable, shown_nodes
from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import Visit
from skewgate.naming.pipeline import Names
from skewgate.naming.reference_names import Evidence
from skewgate.report.tables import distinct_names
from skewgate.storage.text import write_tsv

_TREE = ["node", "parent", "kind", "name", "ontology", "description", "basis", "cells"]
_NODES = ["patient", "time", "node", "name", "cells", "proportion", "low", "high"]
_NODES += [f"{of}{limit}" for of in ("of_parent", "absolute") for limit in ("", "_low", "_high")]


def write_tree(
    study: StudySummary,
    table: NodeTable,
    catalogue: Catalogue,
    samples: list[SampleTypes],
    path: Path,
) -> None:
    """A median is that of the samples' own, in the instrument's units."""
    markers = list(catalogue.scales)
    medians = np.array([sample["node_median"][:, : len(markers)] for sample in samples])

    def rows() -> Iterator[list[Any]]:
        for at in shown_nodes(study, table):
            node, cells = table.nodes[at], np.nan_to_num(table.cells[at])
            levels = zip(catalogue.scales.values(), medians[:, at].T, strict=True)
            about = node.id, node.parent, node.kind, node.name, node.ontology, node.description
            restored = (scale.inverse([middle(column, cells)])[0] for scale, column in levels)
            yield [*about, node.basis, int(cells.sum()), *restored]

    write_tsv(path, [*_TREE, *distinct_names(markers, _TREE, "median_")], rows())


def write_nodes(
    study: StudySummary,
    table: NodeTable,
    samples: list[SampleTypes],
    visits: list[Visit],
    per_cell: np.ndarray,
    path: Path,
) -> None:
    """`per_cell` turns each sample's share of all cells into an absolute count, or is NaN."""
    carried, shown = list(samples[0].row.columns), shown_nodes(study, table)

    def rows() -> Iterator[list[Any]]:
        for column, (sample, visit) in enumerate(zip(samples, visits, strict=True)):
            share, of_parent = sample["node_share"].copy(), sample["node_of_parent"].copy()
            if study.settings["cuts"] != "study" and table.phenotypes:
                own = [table.phenotypes[name] for name in visit.texts("phenotype")]
                of_parent[:, own] = [visit[f"phenotype_{x}"] for x in ("proportion", "low", "high")]
                part = visit["phenotype_parent_cells"] / table.cells[0, column]
                share[:, own] = np.nan_to_num(of_parent[:, own]) * part
            of_parent[:, 0] = np.nan
            numbers = np.r_[share, of_parent, share * per_cell[column]].T.tolist()
            sheet = [sample.row.columns.get(name) for name in carried]
            for at in shown:
                node, cells = table.nodes[at], table.cells[at, column]
                count = int(cells) if np.isfinite(cells) else None
                yield [
                    sample.row.patient,
                    sample.row.time,
                    node.id,
                    node.name,
                    count,
                    *numbers[at],
                    *sheet,
                ]

    write_tsv(path, _NODES + distinct_names(carried, _NODES, "sheet_"), rows())


def write_names(names: Names, path: Path) -> None:
    """What each of the reference's names rests on."""
    write_tsv(path, Evidence._fields, names.evidence)


def write_cuts(catalogue: Catalogue, names: Names, path: Path) -> None:
    """The study's cuts in a typical sample: for all cells, and for each node that has its own."""
    cuts, rows = catalogue.cuts, []
    for at, (marker, scale) in enumerate(catalogue.scales.items()):
        holding = {"": np.nan}
        for node in (node for node in names.nodes if node.kind in ("lineage", "type")):
            types = np.flatnonzero(node.branches[: len(cuts.value)])
            values, counts = np.unique(cuts.value[types, at], return_counts=True)
            # Nodes below may have cuts of their own, and this one's is then the commonest.
            value = cuts.value[-1, at] if node.id == ROOT else values[counts.argmax()]
            holding[node.id] = value
            if value != holding[node.parent] and node.branches[: len(cuts.value) - 1].any():
                kind = types[cuts.value[types, at] == value][0]
                limits = scale.inverse([value, cuts.upper[at]])
                rows.append(
                    [
                        marker,
                        node.id,
                        node.name,
                        *limits,
                        cuts.basis[kind, at],
                        cuts.doubt[kind, at],
                    ]
                )
    write_tsv(path, ["marker", "node", "name", "cut", "upper_cut", "basis", "doubt"], rows)


def write_controls(study: StudySummary, table: NodeTable, path: Path) -> None:
    """Each node's variation between the runs of the control. Only a header if there is none."""
    found, rows = between_runs(study, table), []
    for at in shown_nodes(study, table) if found.runs else []:
        node = table.nodes[at]
        rows.append([node.id, node.name, found.runs, *(x[at] for x in found[1:])])
    write_tsv(path, ["node", "name", *found._fields], rows)
