"""Cut-down real samples, so that a change that ruins accuracy cannot pass as a new version."""

import pandas as pd
import pytest

import skewgate
from skewgate.events.prepare import prepare_events
from skewgate.events.settings import EventSettings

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
