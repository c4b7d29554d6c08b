"""What a plan makes each job depend on."""

import numpy as np
import pandas as pd
import pytest
from report.studies import run_study
from study.trials import SHORT_CHAINS, Trial

from skewgate.runs.checksums import checksums
from skewgate.runs.plan import make_plan
from skewgate.runs.plan_parts import StoredParts, split, store
from skewgate.storage.components import read_gated
from skewgate.storage.netcdf import read_tree

FIRST, LATER = "samples/P1/1", "samples/P1/2"


@pytest.fixture
def trial(tmp_path):
    """Two visits, each with two columns of manual gates. Only the first's `expert` makes sense."""
    trial = Trial(tmp_path)
    for seed, name in enumerate(("a.csv", "b.csv")):
        trial.write_events(name, seed, markers=("CD3", "CD4", "CD8"))
        events = pd.read_csv(tmp_path / name)
        events["novice"] = np.resize(["odd", "even"], len(events))
        events["expert"] = "wrong" if seed else np.where(events["CD3"] > 5, "bright", "dim")
        events.to_csv(tmp_path / name, index=False)
    trial.write_sheet(("P1", "1", "a.csv"), ("P1", "2", "b.csv"))
    trial.set(markers=["CD3", "CD4"], gates="expert", sampler=SHORT_CHAINS)
    return trial


def parts(trial):
    study, findings = trial.review()
    assert study, findings
    return split(make_plan(study, checksums(study.files(), trial.folder / "checksums.json")))


@pytest.mark.parametrize(
    ("model", "change", "refitted"),
    [
        ({}, {"sampler": SHORT_CHAINS | {"later_warmup": 21}}, {LATER}),
        ({}, {"sampler": SHORT_CHAINS | {"warmup": 41}}, {FIRST}),
        ({"prior": "independent"}, {"sampler": SHORT_CHAINS | {"later_warmup": 21}}, set()),
        ({"start_from": "gates"}, {"sampler": SHORT_CHAINS | {"later_warmup": 21}}, {FIRST, LATER}),
        ({}, {"gates": "novice"}, set()),
        ({"start_from": "gates"}, {"gates": "novice"}, {FIRST}),
        ({"start_from": "gates", "prior": "independent"}, {"gates": "novice"}, {FIRST, LATER}),
        ({}, {"state_markers": ["CD8"]}, set()),
        ({}, {"markers": ["CD3", "CD8"]}, {FIRST, LATER}),
        ({}, {"keep": [{"marker": "CD8", "min": -1}]}, {FIRST, LATER}),
    ],
)
def test_a_fits_params_change_with_what_it_uses_and_nothing_else(trial, model, change, refitted):
    def params():
        return {key: parts(trial)[key]["jobs"]["fit"]["params"] for key in (FIRST, LATER)}

    trial.set(model=model)
    before = params()
    trial.set(**change)
    assert {key for key, now in params().items() if now != before[key]} == refitted


def test_independent_visits_all_start_from_the_first_visits_gates(trial):
    trial.set(model={"prior": "independent", "start_from": "gates"})
    run_study(trial.study)
    chain = read_tree(trial.results / LATER / "chain.nc", "chain")
    assert chain["sample_stats"]["prior_share"].mean() > 0.9
    assert set(read_gated(chain["constant_data"].to_dataset()).names) == {"bright", "dim"}


def test_a_job_reads_its_own_part_of_the_plan_alone(trial):
    planned = parts(trial)
    store(planned, path := trial.folder / "a plan?.sqlite")
    stored = StoredParts(path)
    assert repr(stored[LATER]) == repr(planned[LATER])  # Snakemake compares params by their text
    assert list(stored) == [LATER]
