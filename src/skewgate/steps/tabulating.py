"""The steps that gather all samples into the study's tables, and test its contrasts."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from skewgate.atlas.catalogue import Catalogue
from skewgate.cohort.absolute import cells_per_unit
from skewgate.cohort.alignment_tests import ALIGNMENT, alignment_moves
from skewgate.cohort.caveats import Doubts
from skewgate.cohort.cell_types import SampleTypes, read_study_types
from skewgate.cohort.doubt import doubts
from skewgate.cohort.findings import Context, find
from skewgate.cohort.node_table import NodeTable, node_table
from skewgate.cohort.responders import find_responses
from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import Visit, read_summaries
from skewgate.diagnostics.findings import Finding, Kind
from skewgate.errors import SkewgateError
from skewgate.naming.pipeline import Names
from skewgate.report import finding_tables, tree_tables
from skewgate.report.lead_cards import lead_cards, response_cards
from skewgate.report.type_tables import write_type_tables
from skewgate.steps.growing import tell
from skewgate.storage.atlas import read_catalogue, read_names, read_search
from skewgate.storage.findings import write_findings
from skewgate.storage.netcdf import read_dataset
from skewgate.study.findings import suggestion


class _Named(NamedTuple):
    """The study's atlas, and each sample's types.nc."""

    dataset: xr.Dataset
    catalogue: Catalogue
    names: Names
    samples: list[SampleTypes]


def write_atlas_tables(study: StudySummary, results: Path) -> None:
    """Write nodes.tsv and cell_types.tsv, and the tables beside atlas.nc."""
    folder, visits, atlas = results / "atlas", read_summaries(study, results), _read(study, results)
    table = _table(study, visits, atlas)
    write_type_tables(atlas.dataset, atlas.names, atlas.samples, results)
    tree_tables.write_tree(study, table, atlas.catalogue, atlas.samples, folder / "tree.tsv")
    tree_tables.write_names(atlas.names, folder / "names.tsv")
    tree_tables.write_cuts(atlas.catalogue, atlas.names, folder / "cuts.tsv")
    tree_tables.write_controls(study, table, folder / "controls.tsv")
    per_share = cells_per_unit(study, table, visits)
    per_share = np.full(len(visits), np.nan) if per_share is None else per_share
    tree_tables.write_nodes(study, table, atlas.samples, visits, per_share, results / "nodes.tsv")


def write_findings_tables(study: StudySummary, results: Path, has_atlas: bool) -> None:
    """Write findings.tsv with its views, and each patient's responses."""
    visits, atlas = read_summaries(study, results), _read(study, results) if has_atlas else None
    table = _table(study, visits, atlas)
    context = _context(study, table, visits, atlas)
    findings, responses = find(study, table, context), find_responses(study, table)

    types = {}
    if atlas:
        nodes = atlas.names.cell_type_nodes()
        types = {
            name: node.id for name, node in zip(atlas.samples[0]["cell_type"], nodes, strict=False)
        }
    phenotypes = {name: table.nodes[at].id for name, at in table.phenotypes.items()}
    asked = {each.name: [(q.effect, q.group) for q in each.questions()] for each in study.layouts}
    of_phenotypes = [
        row
        for item in asked.items()
        for row in finding_tables.of_phenotypes(findings, phenotypes, *item)
    ]
    finding_tables.write_findings_table(findings, table, results / "findings.tsv")
    finding_tables.write_contrasts(of_phenotypes, results / "contrasts.tsv")
    if atlas:
        finding_tables.write_discoveries(findings, types, list(asked), results / "discoveries.tsv")
    against = {each.name: each.contrast.against for each in study.layouts}
    finding_tables.write_responses(responses, table, against, results)

    realigned = [row for row in findings if row.of == ALIGNMENT]
    said = list(dict.fromkeys(f"{row.contrast}: {row.caveat}" for row in realigned))
    scales = atlas.catalogue.scales if atlas else visits[0].transforms
    contents = {
        "cards": lead_cards(study, table, findings, context, scales),
        "responses": response_cards(responses, table, against, context.primary),
        "significant": sum(row.is_significant for row in findings) - len(realigned),
        "tested": any(row.p >= 0 for row in findings),
        "findings": findings,
        "phenotypes": of_phenotypes,
        "alignment": said,
    }
    write_findings(contents, results)
    tell([Finding(Kind.ATLAS_FIT, "", text) for text in said])


def read_node_table(study: StudySummary, results: Path) -> tuple[NodeTable, Context]:
    """All that `find` needs of a finished study with an atlas."""
    visits, atlas = read_summaries(study, results), _read(study, results)
    table = _table(study, visits, atlas)
    return table, _context(study, table, visits, atlas)


def _read(study: StudySummary, results: Path) -> _Named:
    dataset = read_dataset(results / "atlas" / "atlas.nc", "atlas")
    return _Named(
        dataset, read_catalogue(dataset), read_names(dataset), read_study_types(study, results)
    )


def _table(study: StudySummary, visits: list[Visit], atlas: _Named | None) -> NodeTable:
    if atlas is None:
        return node_table(study, visits)
    searched = read_search(atlas.dataset).subsets(atlas.names.nodes, list(atlas.catalogue.scales))
    return node_table(study, visits, atlas.names, atlas.samples, searched)


def _context(
    study: StudySummary, table: NodeTable, visits: list[Visit], atlas: _Named | None
) -> Context:
    said = [
        [*visit.findings, *(atlas.samples[at].findings if atlas else [])]
        for at, visit in enumerate(visits)
    ]
    suspect = np.array(
        [any(each.kind in (Kind.CONFLICT, Kind.ATLAS_FIT) for each in own) for own in said]
    )
    primary = {
        each.name: _endpoints(each.name, each.contrast.primary, table) for each in study.layouts
    }
    doubted = Doubts(study.samples, suspect, doubts(visits), said)
    context = Context(doubted, per_share=cells_per_unit(study, table, visits), primary=primary)
    if atlas is None:
        return context
    gain, shift = (
        np.array([sample[name] for sample in atlas.samples]) for name in ("gain", "shift")
    )
    moves = alignment_moves(atlas.catalogue.atlas, atlas.catalogue.markers, gain, shift)
    return context._replace(census=atlas.catalogue.census, moves=moves)


def _endpoints(contrast: str, names: list[str], table: NodeTable) -> list[int]:
    for name in names:
        if not table.find(name):
            known = [node.name for node in table.nodes if node.name]
            raise SkewgateError(
                f"contrast `{contrast}`: `primary`: this study's tree has no {name}."
                f"{suggestion(name, known)} Take a name from atlas/tree.tsv, or define it "
                "under `phenotypes`."
            )
    return [at for name in names for at in table.find(name)]
