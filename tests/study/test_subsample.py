"""A quick look at a few events of each sample."""

import json
from types import SimpleNamespace

import numpy as np
import pytest

from skewgate.cohort.absolute import cells_per_unit
from skewgate.events.prepare import prepare_events
from skewgate.events.prepared import NOT_DRAWN


def prepared(visit):
    more = [(part.path, None) for part in visit.sample.more]
    return prepare_events(visit.sample.path, visit.settings, more=more)


def test_each_sample_draws_its_own_cleaned_events(trial):
    study, findings = trial.review("subsample: 120\nkeep: [{marker: CD3, max: 5}]")
    first, second = map(prepared, study.visits)
    assert first.excluded == {"outside the gate on CD3": 100, NOT_DRAWN: 80}
    assert len(first.rows) == 120 and first.values.max() < 5
    assert np.array_equal(first.rows, prepared(study.visits[0]).rows)
    assert not np.array_equal(first.rows, second.rows)
    assert "quick look" in findings.warnings[0] and findings.warnings[0] in first.warnings


def test_pooled_files_share_one_draw(trial):
    trial.write_sheet(("P1", "1", "a.csv"), ("P1", "1", "b.csv"))
    study, _ = trial.review("subsample: 400\npool_files: true\nstate_markers: CD4")
    events = prepared(study.visits[0])
    assert len(events.rows) == len(events.unclustered["CD4"].values) == 400
    assert 170 < (events.rows < 300).sum() < 230


def test_small_samples_are_whole_and_an_unused_key_is_not_stored(trial):
    study, findings = trial.review("subsample: 300")
    assert not findings.warnings and not prepared(study.visits[0]).excluded
    assert "subsample" not in str(trial.review("")[0].visits[0].settings.model_dump())


def test_a_count_by_beads_is_that_of_all_the_cells():
    study = SimpleNamespace(settings={"counts": {"value": 50.0, "of": "beads"}}, sheet=None)
    table = SimpleNamespace(cells=np.array([[10_000, 1_000]]), find=lambda name: [])
    excluded = [{"beads": 500}, {"beads": 500, NOT_DRAWN: 9_000}]
    visits = [SimpleNamespace(attrs={"excluded_by": json.dumps(own)}) for own in excluded]
    assert cells_per_unit(study, table, visits) == pytest.approx([1_000, 1_000])
