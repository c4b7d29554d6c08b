"""`membership`: which of a sample's events are in which nodes and subsets."""

import json
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from skewgate.atlas.gated import rescaled
from skewgate.atlas.nodes import Node
from skewgate.cuts.rules import find_marker
from skewgate.cuts.study import CutCells
from skewgate.cuts.subset_rules import meeting, parse_rule, signs_of
from skewgate.errors import SkewgateError
from skewgate.events.prepared import PreparedEvents
from skewgate.events.transforms import Transform
from skewgate.naming.tree import NamedTree
from skewgate.storage.atlas import atlas_folder, read_catalogue, read_names
from skewgate.storage.cells import read_phenotype
from skewgate.storage.events import read_events
from skewgate.storage.labels import read_labels
from skewgate.storage.netcdf import read_dataset
from skewgate.study.layout import sample_folder


def membership(
    results: str | os.PathLike[str],
    patient: object,
    time: object,
    ids: str | Iterable[str],
    *,
    tube: str = "",
) -> pd.DataFrame:
    """Which events of one sample are in each node or subset.

    Args:
        results: The folder of a finished study's results.
        patient: As in the sample sheet.
        time: As in the sample sheet.
        ids: Ids or names from tree.tsv or findings.tsv, or a node's id followed by any rule, such
            as "L4 CCR7+ CD45RA+".
        tube: As in the sample sheet, where the study has tubes.

    Returns:
        A row for every event of the input, and a boolean column for each id. An event that was not
        fitted is in none.
    """
    results, folder = Path(results), _folder(Path(results), str(patient), str(time), tube)
    stored = read_dataset(results / "atlas" / "atlas.nc", "atlas")
    names, events = read_names(stored), read_events(results / folder / "events.nc")
    found = read_labels(read_dataset(atlas_folder(results, folder) / "labels.nc", "labels"))
    tree, markers, branch = names.tree(), list(found.scales), found.labels.branch
    nodes = {each: _node(each, tree, markers) for each in ([ids] if isinstance(ids, str) else ids)}
    used = {sign.marker for node in nodes.values() for sign in signs_of(node.rule)}
    values = np.full((len(branch), len(markers)), np.nan, np.float32, order="F")
    for marker in used:
        values[:, markers.index(marker)] = _column(events, marker, found.scales[marker])
    cells = CutCells(values, read_catalogue(stored).type_of[branch], markers, found.cuts)
    by_patient = (
        {}
        if json.loads(stored.attrs["settings"])["cuts"] == "study"
        else {at: place for place, (_, at, _) in enumerate(names.phenotypes)}
    )
    table = np.zeros((events.total, len(nodes)), bool)
    for column, node in enumerate(nodes.values()):
        if node.id in by_patient:
            table[:, column] = read_phenotype(
                results / folder / "cells.csv.gz", by_patient[node.id]
            )
        else:
            table[events.rows, column] = node.branches[branch] & meeting(node.rule, cells.meets)
    return pd.DataFrame(table, columns=list(nodes)).rename_axis("event")


def _folder(results: Path, patient: str, time: str, tube: str) -> str:
    """A tube may also be given with its time, as its folder spells it: `W4+peptide`."""
    if not (results / "atlas" / "tree.nc").is_file():
        raise SkewgateError(f"{results} has no tree. Give the results of a study with an atlas.")
    for parts in ((time, tube), time.rpartition("+")[::2]):
        if (
            atlas_folder(results, folder := sample_folder(patient, *parts)) / "labels.nc"
        ).is_file():
            return folder
    raise SkewgateError(
        f"{results} has no sample of patient {patient} at time {time} {tube}".rstrip()
        + ". Spell them as nodes.tsv does, and give `tube` if the study has tubes."
    )


def _node(word: str, tree: NamedTree, markers: list[str]) -> Node:
    if node := tree.find(word):
        return node
    first, _, rule = word.partition(" ")
    if not rule or (parent := tree.find(first)) is None:
        raise SkewgateError(f"The tree has no {word}. Give an id or a name from atlas/tree.tsv.")
    return tree.subset(parent, parse_rule(rule, markers, word))


def _column(events: PreparedEvents, marker: str, scale: Transform) -> np.ndarray | float:
    columns = dict(
        zip(events.markers, zip(events.values.T, events.transforms, strict=True), strict=True)
    )
    columns |= events.unclustered
    own = find_marker(marker, list(columns))
    return rescaled(*columns[own], scale) if own else np.nan
