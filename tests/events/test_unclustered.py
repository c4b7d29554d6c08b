"""State markers are measured in the fitted events, and change nothing of the fit."""

import numpy as np
import pandas as pd
import pytest

from skewgate.errors import SkewgateError
from skewgate.events.prepare import prepare_events
from skewgate.events.settings import EventSettings
from skewgate.storage.events import read_events, write_events


@pytest.fixture
def table(tmp_path):
    cells = pd.DataFrame(
        np.random.default_rng(0).normal(50, 9, (300, 3)), columns=["CD3", "CD4", "Ki-67"]
    )
    cells.loc[5, "CD3"] = cells.loc[9, "Ki-67"] = np.nan
    cells.to_csv(tmp_path / "cells.csv", index=False)
    return tmp_path / "cells.csv", cells


@pytest.mark.parametrize("markers", [None, ["CD3", "CD4"]])
def test_a_state_marker_is_stored_beside_unchanged_events(table, markers, tmp_path):
    path, cells = table
    transform = {"Ki67": "log", "default": "none"}
    settings = EventSettings(markers=markers, state_markers="Ki67", transform=transform)
    write_events(prepare_events(path, settings), tmp_path / "events.nc", {}, 1)
    stored = read_events(tmp_path / "events.nc")
    without = prepare_events(path, EventSettings(markers=["CD3", "CD4"]))
    assert stored.markers == ["CD3", "CD4"]
    assert np.array_equal(stored.values, without.values)
    values, used = stored.unclustered["Ki67"]
    assert used.kind == "log"
    assert used.inverse(values) == pytest.approx(cells["Ki-67"].drop(5).to_numpy(), nan_ok=True)
    assert "Ki67 has no usable value in 1 of the events." in stored.warnings


def test_a_state_marker_must_exist_and_must_not_be_clustered(table):
    with pytest.raises(SkewgateError, match=r"has no 'pS6'.*Correct `state_markers`"):
        prepare_events(table[0], EventSettings(state_markers=["pS6"]))
    with pytest.raises(ValueError, match="never clustered"):
        EventSettings(markers=["CD3", "Ki-67"], state_markers=["ki67"])
