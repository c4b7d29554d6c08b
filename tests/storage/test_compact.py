"""What keeps the results small and the later steps quick."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from quick import SHORT, blobs

import skewgate
from skewgate import steps
from skewgate.events.fcs_writer import write_fcs
from skewgate.storage.cells import write_cells
from skewgate.storage.events import read_events
from skewgate.storage.netcdf import read_dataset, read_tree, write_netcdf

MARKERS = ["CD3", "CD4", "CD8"]
SETTINGS = {"transform": "none", "markers": MARKERS[:2], "state_markers": MARKERS[2:]}


def prepared(folder, values):
    write_fcs(folder / "a.fcs", values, MARKERS, MARKERS)
    source = {"source": folder / "a.fcs", "gates": None, "settings": SETTINGS}
    steps.prepare(**source, output=folder / "events.nc", seed=1)
    events = read_events(folder / "events.nc")
    return np.c_[events.values, events.unclustered["CD8"].values]


def two_peaks(cells):
    return blobs([[0, 0, 0], [3, 3, 3]], [cells // 2] * 2, 0)[0].to_numpy(np.float32)


@pytest.mark.parametrize("unit", [1e-4, 1, 1e4])
def test_a_large_sample_is_rounded_far_below_its_noise_to_under_half_its_size(tmp_path, unit):
    values = two_peaks(60_000) * unit
    values[7, 2] = np.nan
    stored = prepared(tmp_path, values)
    np.testing.assert_allclose(stored, values, rtol=0, atol=0.05 * 0.3 * unit)
    assert (tmp_path / "events.nc").stat().st_size < 0.45 * values.nbytes
    with xr.open_dataset(tmp_path / "events.nc") as opened:
        assert np.array_equal(opened["expression"], stored[:, :2])


@pytest.mark.parametrize("values", [two_peaks(2000), np.rint(two_peaks(60_000) * 200)])
def test_a_small_sample_and_whole_channels_keep_every_digit(tmp_path, values):
    assert np.array_equal(prepared(tmp_path, values), values)


def test_a_wild_event_and_a_constant_marker_lose_nothing(tmp_path):
    values = two_peaks(60_000)
    values[0, 0], values[:, 2] = 4000, 0.1
    np.testing.assert_allclose(prepared(tmp_path, values), values, rtol=0, atol=0.016)


def test_a_chain_that_was_fitted_before_rounding_still_gates(tmp_path):
    values = two_peaks(60_000)
    prepared(tmp_path, values)
    events = pd.DataFrame(values[:, :2], columns=MARKERS[:2])
    write_netcdf(skewgate.fit(events, cells=1000, warmup=40, draws=4), tmp_path / "chain.nc")
    files = {name: tmp_path / f"{name}.nc" for name in ("chain", "events", "output")}
    asked = {"settings": {}, "phenotypes": {}, "thresholds": {}, "threads": 1}
    steps.gate(**files, **asked, previous=None, cells=tmp_path / "cells.csv.gz")
    assert read_dataset(files["output"], "populations")["cells"].values.tolist() == [30_000] * 2


def test_a_finished_fit_keeps_its_warmup_alone_and_a_longer_one_goes_on_from_it(tmp_path, capsys):
    prepared(tmp_path, two_peaks(600))

    def fit(draws, checkpoint):
        files = {"output": tmp_path / "chain.nc", "checkpoint": tmp_path / checkpoint}
        keys = {"model": {}, "sampler": SHORT | {"draws": draws}, "from_gates": False, "seed": 1}
        steps.fit(events=tmp_path / "events.nc", prior=None, threads=1, **files, **keys)
        return read_tree(files["output"], "chain")

    fit(60, "kept")
    assert (tmp_path / "kept").stat().st_size < (tmp_path / "chain.nc").stat().st_size / 2
    assert fit(70, "kept").identical(fit(70, "new"))
    assert "checkpoint of 304 sweeps" in capsys.readouterr().err


def test_the_cells_are_spelt_as_pandas_would_spell_them(tmp_path):
    names = ["P1", 'a, "b"', "γδ\nT", "=1+1"]
    cells = pd.DataFrame(
        {
            "event": range(5),
            "component": [3, 1, 12, 1, 1],
            "a, b": pd.Categorical.from_codes([0, 1, 2, 3, -1], names),
            "probability": np.array([1, 0.99996, 0.12345, 0.3, np.nan], np.float32),
        }
    )
    rows = np.array([0, 9, 10, 100_000, 100_001])
    write_cells(cells, rows, 100_003, tmp_path / "cells.csv.gz")
    read = pd.read_csv(tmp_path / "cells.csv.gz", index_col="event", dtype={"a, b": str})
    assert read.index.tolist() == list(range(100_003)) and read.drop(rows).isna().all(axis=None)
    assert read["a, b"][rows[:4]].tolist() == [*names[:3], "'=1+1"]
    assert read.component[rows].tolist() == cells.component.tolist()
    np.testing.assert_allclose(read.probability[rows], cells.probability, atol=5.1e-5)
