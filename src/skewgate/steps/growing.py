"""The study-wide steps of the atlas: growing the tree and its cuts, and naming them."""

import json
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from skewgate.atlas.catalogue import Catalogue
from skewgate.atlas.census import Census
from skewgate.atlas.gated import GatedSample
from skewgate.atlas.lineages import Path as Lineages
from skewgate.atlas.pipeline import anchored, make_catalogue
from skewgate.atlas.search import plan_search
from skewgate.cuts.rules import find_marker
from skewgate.cuts.study import Cuts
from skewgate.diagnostics.findings import Finding, from_attributes
from skewgate.naming.phenotypes import spell_out
from skewgate.naming.pipeline import name_tree, unnamed
from skewgate.naming.recognising import type_paths
from skewgate.naming.reference import NODE_ID, choose_reference
from skewgate.naming.sliding import guard_ids
from skewgate.naming.user_names import FROM_GATES, listed_ids
from skewgate.steps.samples import read_gated
from skewgate.storage.atlas import atlas_dataset, atlas_folder, read_catalogue, read_names
from skewgate.storage.events import read_events
from skewgate.storage.files import atomic
from skewgate.storage.netcdf import read_dataset, write_netcdf

Keys = dict[str, Any]


def write_tree(
    samples: list[Keys], stored: Path | None, reference: str | Path, settings: Keys, results: Path
) -> None:
    """Grow the tree, or take the stored one, and write tree.nc.

    Each of `samples` has a `folder`, a `patient`, a `batch` and whether it is a `control`, and
    nothing else of the sheet.
    """

    def read() -> Iterator[GatedSample]:
        for row in samples:
            about = {key: row[key] for key in ("patient", "batch", "control")}
            yield read_gated(results / row["folder"])[0]._replace(**about)

    if stored:
        dataset, findings = read_dataset(stored, "atlas"), list[Finding]()
        catalogue, names = read_catalogue(dataset), read_names(dataset)
        catalogue = replace(
            catalogue, anchors=anchored(catalogue.anchors, read(), catalogue.scales)
        )
        names = replace(names, nodes=names.nodes or catalogue.nodes)
    else:
        grouping = partial(_known_lineages, reference)
        catalogue, findings = make_catalogue(read(), len(samples), **settings, grouping=grouping)
        names = unnamed(catalogue)
    write_netcdf(atlas_dataset(catalogue, names, settings, findings), results / "atlas" / "tree.nc")


def write_atlas(
    gated: list[str], frozen: bool, reference: str | Path, settings: Keys, results: Path
) -> None:
    """Name tree.nc, and write atlas.nc. Folders that are `gated` may lend their gates' names."""
    dataset = read_dataset(results / "atlas" / "tree.nc", "atlas")
    catalogue, stored, given = read_catalogue(dataset), read_names(dataset), settings["cell_types"]
    markers = list(catalogue.scales)
    phenotypes = spell_out(settings["phenotypes"], _with_further(markers, settings["measured"]))
    lists = {} if given == FROM_GATES else listed_ids(given)
    parents = {each.parent for each in phenotypes} - {*settings["phenotypes"], *given}
    used = sorted(parent.upper() for parent in parents if NODE_ID.fullmatch(parent))
    findings = from_attributes(dataset.attrs) + _guarded(lists, used, catalogue, results, frozen)
    keeps_names = frozen and reference == "auto" and stored.evidence
    definitions = None if keeps_names else choose_reference(reference, markers)
    overlap = partial(_gate_overlap, gated, catalogue, results)
    names, of_names = name_tree(catalogue, stored, definitions, given, phenotypes, overlap)
    found = (find_marker(marker, markers) for marker in settings["state_markers"])
    states = [markers.index(marker) for marker in found if marker]
    search = plan_search(names.nodes, catalogue.census, catalogue.cuts.dividing, states)
    whole = json.loads(dataset.attrs["settings"]) | settings
    named = atlas_dataset(catalogue, names, whole, findings + of_names, search)
    write_netcdf(named, results / "atlas" / "atlas.nc")
    tell(findings + of_names)


def tell(findings: list[Finding]) -> None:
    for finding in findings:
        print(f"Warning: {finding.message}", file=sys.stderr)


def _known_lineages(
    reference: str | Path, census: Census, parents: np.ndarray, cuts: Cuts
) -> list[Lineages]:
    return type_paths(choose_reference(reference, census.markers), census, parents, cuts)


def _with_further(markers: list[str], measured: list[str]) -> list[str]:
    """A stored atlas may not know all the markers that this study measures."""
    return [*markers, *(marker for marker in measured if not find_marker(marker, markers))]


def _gate_overlap(folders: list[str], catalogue: Catalogue, results: Path) -> dict[str, np.ndarray]:
    overlap, count = dict[str, np.ndarray](), catalogue.atlas.types
    for folder in folders:
        events = read_events(results / folder / "events.nc", with_values=False)
        if events.gates is None:
            continue
        labels = read_dataset(atlas_folder(results, folder) / "labels.nc", "labels")
        kind = catalogue.type_of[labels["label"].to_numpy()]
        for code, gate in enumerate(["", *events.gate_names], -1):
            cells = np.bincount(kind[events.gates == code], minlength=count)[:count]
            overlap[gate] = overlap.get(gate, 0) + cells
    return overlap


def _guarded(
    lists: dict[str, list[str]],
    parents: list[str],
    catalogue: Catalogue,
    results: Path,
    frozen: bool,
) -> list[Finding]:
    """Stop where an id has come to mean other cells. names.json remembers what each one meant."""
    path = results / "atlas" / "names.json"
    try:
        memory = json.loads(path.read_bytes())
    except (OSError, ValueError):
        memory = {}
    guard = guard_ids(lists, parents, catalogue, memory, frozen)
    with atomic(path) as partial_file:
        partial_file.write_text(json.dumps(guard.memory), encoding="utf-8")
    return guard.findings_or_stop()
