"""One function for each rule: read, compute, write. Each imports only what it needs."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from skewgate.errors import SkewgateError

if TYPE_CHECKING:
    from skewgate.api.inputs import Events
    from skewgate.cohort.study import StudySummary
    from skewgate.events.prepared import PreparedEvents

Keys = dict[str, Any]
Parts = Sequence[Sequence[str]]


def prepare(
    *, source: Path, gates: Path | None, output: Path, settings: Keys, seed: int, more: Parts = ()
) -> None:
    """From a user's file, and any `more` of the same sample with their gates, to events.nc."""
    from skewgate.storage.events import write_events

    prepared = _prepared(source=source, gates=gates, settings=settings, more=more)
    write_events(prepared, output, settings, seed)


def fit(
    *,
    events: Path | Keys,
    prior: Path | None,
    output: Path,
    checkpoint: Path,
    model: Keys,
    sampler: Keys,
    from_gates: bool,
    seed: int,
    threads: int,
    gated: Keys | None = None,
) -> None:
    """From a sample's events, and the approximation.nc before it, to chain.nc.

    `events` is an events.nc, or the arguments with which `prepare` makes one.
    With `from_gates` the prior comes from manual gates: those in `gated`, or else its own.
    """
    from skewgate.api import fitting
    from skewgate.api.units import entry_in_fitted_units
    from skewgate.storage.checkpoint import keep_warmups
    from skewgate.storage.netcdf import write_netcdf

    prepared, sample = _read_events(events)
    entries = [entry_in_fitted_units(entry, prepared) for entry in model.get("entries", [])]
    keys = model | sampler | {"entries": entries, "start_from": prior or "vague"}
    if from_gates and gated:
        first, its_events = _read_events(gated)
        gates = _manual_gates(first)
        keys["start_from"] = fitting.prior_from_gates(its_events, gates, model, seed, threads)
    elif from_gates:
        keys |= {"start_from": "gates", "gates": _manual_gates(prepared)}
    chain = fitting.fit(sample, seed=seed, threads=threads, checkpoint=checkpoint, **keys)
    write_netcdf(chain, output)
    if chain.attrs["stands_for"]:  # its warm-up is short, and its pilots would run again anyway
        checkpoint.unlink(missing_ok=True)
    keep_warmups(checkpoint)


def approximate_posterior(
    *, chain: Path, previous: Path | None, output: Path, settings: Keys
) -> None:
    """From chain.nc, and the approximation.nc before it, to approximation.nc."""
    from skewgate.api import fitting
    from skewgate.storage.netcdf import write_netcdf

    write_netcdf(fitting.approximate_posterior(chain, previous=previous, **settings), output)


def gate(
    *,
    chain: Path,
    events: Path,
    previous: Path | None,
    output: Path,
    cells: Path,
    settings: Keys,
    phenotypes: Keys,
    thresholds: dict[str, float],
    threads: int,
    state_markers: tuple[str, ...] = (),
    same_visit: bool = False,
) -> None:
    """From chain.nc, and the populations.nc before it, to populations.nc and cells.csv.gz."""
    from skewgate.api.gating import Asked, gate_in_full
    from skewgate.api.units import in_fitted_units
    from skewgate.diagnostics.findings import as_attributes
    from skewgate.gating.manual_scores import manual_scores
    from skewgate.storage.cells import write_cells
    from skewgate.storage.events import preparation_attributes
    from skewgate.storage.netcdf import write_netcdf
    from skewgate.storage.populations import with_manual_gates

    prepared, sample = _read_events(events)
    limits = in_fitted_units(thresholds, prepared, "thresholds")
    asked = Asked(phenotypes, limits, prepared.unclustered, state_markers, same_visit)
    result, steps = gate_in_full(chain, sample, previous, asked, threads, settings)
    dataset = result.dataset
    if prepared.gates is not None and (prepared.gates >= 0).any():
        limit = json.loads(dataset.attrs["settings"])["limited_f_size"]
        scores = manual_scores(steps, prepared.gates, prepared.gate_names, limit)
        dataset = with_manual_gates(dataset, scores)
    dataset.attrs |= {
        "source_checksum": prepared.checksum,
        "events": prepared.total,
        "excluded": prepared.total - len(prepared.rows),
        "excluded_by": json.dumps(prepared.excluded),
        **preparation_attributes(prepared),
        **as_attributes(prepared.findings + steps.summary.findings),
    }
    write_cells(result.cells, prepared.rows, prepared.total, cells)
    write_netcdf(dataset, output)


def tree(
    *,
    samples: list[Keys],
    stored: Path | None,
    table: Path | None,
    reference: str,
    settings: Keys,
    results: Path,
) -> None:
    """From every sample's sketch, or from a stored atlas, to tree.nc."""
    from skewgate.steps.growing import write_tree

    write_tree(samples, stored, table or reference, settings, results)


def label(
    *, tree: Path, populations: Path, output: Path, batch: str, thresholds: Keys, from_tubes: Keys
) -> None:
    """From tree.nc and one gated sample, to labels.nc."""
    from skewgate.steps.labelling import write_labels

    write_labels(tree, populations.parent, batch, thresholds, from_tubes, output)


def atlas(
    *,
    gated: list[str],
    frozen: bool,
    table: Path | None,
    reference: str,
    settings: Keys,
    results: Path,
) -> None:
    """From tree.nc and the study's names, to atlas.nc. A `table` is the user's own reference."""
    from skewgate.steps.growing import write_atlas

    write_atlas(gated, frozen, table or reference, settings, results)


def cell_types(
    *, atlas: Path, populations: Path, output: Path, state_markers: list[str], study_cuts: bool
) -> None:
    """From atlas.nc and one sample's labels.nc, to the types.nc and cells.csv.gz beside that."""
    from skewgate.steps.labelling import write_cell_types

    write_cell_types(atlas, populations.parent, state_markers, study_cuts, output.parent)


def type_tables(*, study: Keys, results: Path) -> None:
    """The study-wide tables by node and by cell type."""
    from skewgate.steps.tabulating import write_atlas_tables

    write_atlas_tables(_summary(study), results)


def findings(*, study: Keys, results: Path, has_atlas: bool) -> None:
    """findings.tsv with its views, and each patient's responses."""
    from skewgate.steps.tabulating import write_findings_tables

    write_findings_tables(_summary(study), results, has_atlas)


def tables(*, study: Keys, results: Path) -> None:
    """The study-wide tables."""
    from skewgate.report.tables import write_tables

    write_tables(_summary(study), results)


def report(*, study: Keys, results: Path, has_atlas: bool = False) -> None:
    """report.html and the figures."""
    from skewgate.report.page import write_report

    write_report(_summary(study), results, has_atlas)


def export_fcs(
    *,
    source: Path,
    events: Path,
    cells: Path,
    populations: Path,
    output: Path,
    more: Sequence[str] = (),
    types: Path | None = None,
    typed: Path | None = None,
) -> None:
    """One sample as FCS, with its labels as channels; or a link to its `typed` export."""
    from skewgate.exports import fcs, links

    if not (typed and links.link(typed, output)):
        fcs.export_fcs(source, events, cells, populations, output, list(map(Path, more)), types)


def export_anndata(
    *,
    events: Path,
    cells: Path,
    output: Path,
    sample: Keys,
    types: Path | None = None,
    typed: Path | None = None,
) -> None:
    """One sample as AnnData, or a link to its `typed` export."""
    from skewgate.exports import h5ad, links

    if not (typed and links.link(typed, output)):
        h5ad.export_anndata(events, cells, output, sample, types)


def export_counts(*, study: Keys, results: Path) -> None:
    """The population × sample count table."""
    from skewgate.exports import counts

    counts.write_counts(_summary(study), results)


# The same steps, given the sample's types.nc.
export_typed_fcs, export_typed_anndata = export_fcs, export_anndata


def export_type_counts(*, study: Keys, results: Path) -> None:
    """The cell type × sample count table."""
    from skewgate.exports import counts

    counts.write_type_counts(_summary(study), results)


def export_gates(*, study: Keys, sources: dict[str, list[str]], results: Path) -> None:
    """The named nodes and the leads as Gating-ML."""
    from skewgate.exports.gates import write_gates

    write_gates(_summary(study), results, sources)


def export_workbook(*, study: Keys, results: Path) -> None:
    """One spreadsheet of the samples, the findings and the definitions."""
    from skewgate.exports.workbook import write_workbook

    write_workbook(_summary(study), results)


def _summary(study: Keys) -> "StudySummary":
    from skewgate.cohort.study import StudySummary

    return StudySummary.from_plan(study)


def _prepared(*, source: Path, gates: Path | None, settings: Keys, more: Parts) -> "PreparedEvents":
    from skewgate.events.prepare import prepare_events
    from skewgate.events.settings import SampleSettings

    parts = [(Path(file), Path(labels) if labels else None) for file, labels in more]
    return prepare_events(source, SampleSettings(**settings), gates, parts)


def _read_events(events: Path | Keys) -> tuple["PreparedEvents", "Events"]:
    from skewgate.api.inputs import Events
    from skewgate.storage.events import read_events, unrounded_checksum
    from skewgate.storage.rounding import rounded

    if isinstance(events, Path):
        prepared, unrounded = read_events(events), unrounded_checksum(events)
    else:
        files = {name: path and Path(path) for name, path in events["files"].items()}
        prepared = _prepared(**files, settings=events["settings"], more=events.get("more", ()))
        prepared, unrounded = rounded(prepared), ""
    transforms = json.dumps([transform.spec() for transform in prepared.transforms])
    return prepared, Events(prepared.values, prepared.markers, transforms, unrounded)


def _manual_gates(prepared: "PreparedEvents") -> list[str]:
    if prepared.gates is None or not prepared.gate_names:
        raise SkewgateError(
            "start_from: gates needs manual gates at each patient's first visit, and this "
            "patient's has none. Name their column under `gates`, or their file in the sheet."
        )
    names = [*prepared.gate_names, ""]
    return [names[code] for code in prepared.gates]
