"""`membership`: which of a sample's events are in which nodes and subsets."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from skewgate.atlas.gated import rescaled
from skewgate.atlas.nodes import Node
from skewgate.cuts.rules import find_marker
from skewgate.cuts.study import CutCells
from skewgate.cuts.subset_rules import Sign, meeting, parse_rule
from skewgate.errors import SkewgateError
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
    sample = SampleMembers(results, folder, read_dataset(results / "atlas" / "atlas.nc", "atlas"))
    tree, markers = sample.names.tree(), list(sample.found.scales)
    words = [ids] if isinstance(ids, str) else ids
    nodes = {word: find_node(word, tree, markers) for word in words}
    table = np.zeros((sample.events.total, len(nodes)), bool)
    for column, node in enumerate(nodes.values()):
        table[:, column] = sample.of(node)
    return pd.DataFrame(table, columns=list(nodes)).rename_axis("event")


class SampleMembers:
    """One sample's cells in the tree of `atlas`, an atlas.nc.

    `by_patient` has, by id, the place of each phenotype that its patient's own thresholds count.
    """

    def __init__(self, results: Path, folder: str, atlas: xr.Dataset) -> None:
        self.folder, self.names = results / folder, read_names(atlas)
        self.events = read_events(self.folder / "events.nc")
        self.found = read_labels(
            read_dataset(atlas_folder(results, folder) / "labels.nc", "labels")
        )
        self.type_of = read_catalogue(atlas).type_of
        self.by_patient: dict[str, int] = {}
        if json.loads(atlas.attrs["settings"])["cuts"] != "study":
            self.by_patient = {at: place for place, (_, at, _) in enumerate(self.names.phenotypes)}
        self._meeting: dict[Sign, np.ndarray] = {}

    def of(self, node: Node, supposing: Mapping[Sign, bool] = {}) -> np.ndarray:
        """Whether each event of the input is in the node, `supposing` some signs of every cell."""
        if node.id in self.by_patient:
            return read_phenotype(self.folder / "cells.csv.gz", self.by_patient[node.id])
        inside = np.zeros(self.events.total, bool)
        within = node.branches[self.found.labels.branch]
        signs = {s: np.full(len(within), holds) for s, holds in supposing.items()}
        met = meeting(node.rule, lambda sign: signs[sign] if sign in signs else self.meets(sign))
        inside[self.events.rows] = within & met
        return inside

    def column(self, marker: str) -> np.ndarray:
        """The fitted events on the study's scale; NaN if the sample lacks the marker."""
        events = self.events
        fitted = zip(events.values.T, events.transforms, strict=True)
        columns = dict(zip(events.markers, fitted, strict=True)) | events.unclustered
        if (own := find_marker(marker, list(columns))) is None:
            return np.full(len(events.rows), np.nan, np.float32)
        values, scale = columns[own]
        return rescaled(values, scale, self.found.scales[marker]).astype(np.float32)

    def meets(self, sign: Sign) -> np.ndarray:
        """Of the fitted events, each at the cut of its own type."""
        if sign not in self._meeting:
            markers, column = list(self.found.scales), self.column(sign.marker)
            values = np.broadcast_to(column[:, None], (len(column), len(markers)))
            kind = self.type_of[self.found.labels.branch]
            self._meeting[sign] = CutCells(values, kind, markers, self.found.cuts).meets(sign)
        return self._meeting[sign]


def _folder(results: Path, patient: str, time: str, tube: str) -> str:
    """A tube may also be given with its time, as its folder spells it: `W4+peptide`."""
    if not (results / "atlas" / "tree.nc").is_file():
        if (results / "atlas" / "atlas.nc").is_file():
            raise SkewgateError(
                f"{results} is of an earlier release, whose cells have only their type, in "
                "atlas/*/*/cells.csv.gz. To add the tree with no refit, run the study with "
                "`--config upgrade=keep-fits`."
            )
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


def find_node(word: str, tree: NamedTree, markers: list[str]) -> Node:
    """By id or name, or as a node's id followed by a rule."""
    if node := tree.find(word):
        return node
    first, _, rule = word.partition(" ")
    if not rule or (parent := tree.find(first)) is None:
        raise SkewgateError(f"The tree has no {word}. Give an id or a name from atlas/tree.tsv.")
    return tree.subset(parent, parse_rule(rule, markers, word))
