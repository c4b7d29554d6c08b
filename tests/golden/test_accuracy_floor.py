"""Cut-down real samples, so that a change that ruins accuracy cannot pass as a new version."""

import numpy as np
import pandas as pd
import pytest

import skewgate
from skewgate.events.prepare import prepare_events
from skewgate.events.settings import EventSettings
from skewgate.storage.atlas import read_catalogue, read_names

COUNTS = {"kind": "arcsinh", "cofactor": 5}


@pytest.mark.parametrize(
    ("name", "transform", "total", "matched"),
    [("hipc", "none", 0.85, 0.68), ("pbmc", COUNTS, 0.88, 0.68), ("marrow", "none", 0.8, 0.68)],
)
def test_the_first_sample_of_a_public_set(data_folder, name, transform, total, matched):
    file = pd.read_csv(data_folder / name / "samples.tsv", sep="\t").file[0]
    settings = EventSettings(gates="gate", transform=transform)
    prepared = prepare_events(data_folder / name / file, settings)
    step = len(prepared.rows) // 5000
    events, gates = prepared.values[::step], prepared.gates[::step]
    labels = skewgate.gate(skewgate.fit(events, draws=10), events).cells.population
    scores = skewgate.score(labels[gates >= 0], gates[gates >= 0])
    assert scores.total > total and scores.matched > matched, scores


def test_the_tree_of_a_public_set_holds_and_names_its_gates(data_folder):
    files = pd.read_csv(data_folder / "hipc" / "samples.tsv", sep="\t").file[::3]
    tables = [pd.read_csv(data_folder / "hipc" / file).iloc[::6] for file in files]
    events = [table.drop(columns="gate") for table in tables]
    gatings = [skewgate.gate(skewgate.fit(own, draws=10), own) for own in events]
    atlas = skewgate.build_atlas(gatings, events)
    found = [skewgate.assign_cell_types(atlas, *own) for own in zip(gatings, events, strict=True)]
    branch = pd.concat([own.cells.node for own in found]).cat.codes.to_numpy()
    gates, tree = pd.get_dummies(pd.concat(tables).gate), read_names(atlas).tree()
    inside = np.array([node.branches for node in read_catalogue(atlas).nodes])[:, branch]
    both = inside.astype(float) @ gates.to_numpy(float)
    best = (2 * both / (both.sum(axis=1)[:, None] + gates.sum().to_numpy())).max(axis=0)
    assert best.mean() > 0.84, best
    helpers = tree.find("CD4 T").branches[branch]
    assert np.mean(helpers == gates.filter(like="CD4").any(axis=1)) > 0.97
