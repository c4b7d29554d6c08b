"""Each export, read back by its format's usual Python reader."""

import anndata
import flowio
import numpy as np
import pandas as pd
import pytest

from skewgate.errors import SkewgateError
from skewgate.report.exports import export_anndata, export_fcs, write_counts
from skewgate.storage.events import read_events


@pytest.fixture
def sample(trial):
    return trial.results / "samples" / "001" / "24"


def test_fcs_keeps_every_event_and_adds_two_channels(trial, sample, tmp_path):
    source, output = trial.results.parent / "01_W24.fcs", tmp_path / "cells.fcs"
    results = (sample / name for name in ("events.nc", "cells.csv.gz", "populations.nc"))
    export_fcs(source, *results, output)
    before, after = flowio.FlowData(source), flowio.FlowData(output)
    assert after.pnn_labels == [*before.pnn_labels, "population", "probability"]
    assert after.pns_labels[:-2] == before.pns_labels
    assert after.text["spillover"] == before.text["spillover"]
    values = after.as_array()
    assert np.array_equal(values[:, :-2], before.as_array())
    cells = pd.read_csv(sample / "cells.csv.gz")
    assert cells["population"].isna().any(), "no excluded event is tried"
    names = [after.text.get(f"skewgate_population_{number:.0f}", "") for number in values[:, -2]]
    assert names == cells["population"].fillna("").tolist()
    assert values[:, -1] == pytest.approx(cells["probability"].fillna(0).to_numpy())


def test_anndata_holds_the_fitted_cells_with_their_labels(trial, sample, tmp_path):
    about = next(vars(each) for each in trial.study.samples if each.patient == "001")
    export_anndata(sample / "events.nc", sample / "cells.csv.gz", tmp_path / "cells.h5ad", about)
    data, events = anndata.read_h5ad(tmp_path / "cells.h5ad"), read_events(sample / "events.nc")
    cells = pd.read_csv(sample / "cells.csv.gz").dropna(subset="population")
    assert list(data.var_names) == events.markers
    assert np.allclose(data.X, events.values)
    assert np.allclose(events.transforms[0].forward(data.layers["instrument"][:, 0]), data.X[:, 0])
    assert data.obs["event"].tolist() == cells["event"].tolist()
    assert data.obs["population"].tolist() == cells["population"].tolist()
    assert data.obs["effector $x^$_<u>"].tolist() == cells.iloc[:, -1].tolist()
    assert data.obs[["patient", "time", "arm"]].iloc[0].tolist() == ["001", "24", "placebo"]
    assert "naive CD4" in set(data.obs["gate"])


def test_damaged_labels_are_named(trial, sample, tmp_path):
    (cells := tmp_path / "cells.csv.gz").write_bytes((sample / "cells.csv.gz").read_bytes()[:-40])
    with pytest.raises(SkewgateError, match=r"cells\.csv\.gz: damaged"):
        export_anndata(
            sample / "events.nc", cells, tmp_path / "x.h5ad", vars(trial.study.samples[0])
        )


def test_counts_lose_no_population_and_share_rows_between_patients(trial):
    write_counts(*trial)
    counts = pd.read_csv(trial.results / "counts.tsv", sep="\t", index_col=0)
    samples = [f"{row['patient']}/{row['time']}" for row in trial.table("diagnostics")]
    assert list(counts.columns) == samples
    assert counts.index.is_unique
    populations = pd.DataFrame(trial.table("populations")).astype({"cells": int})
    for (patient, time), own in populations[populations["cells"] > 0].groupby(["patient", "time"]):
        column = counts[f"{patient}/{time}"]
        assert sorted(column[column > 0]) == sorted(own["cells"])
    # A population keeps one row through its visits, under the description that it ends with.
    for (patient, population), own in populations.groupby(["patient", "population"]):
        described = own["description"].iloc[-1]
        apart = f"{described} [{patient}/{population}]"
        row = counts.loc[apart if apart in counts.index else described]
        assert row[f"{patient}/" + own["time"]].tolist() == own["cells"].tolist()
    shared = counts.index[(counts > 0).all(axis=1)]
    assert len(shared) >= 5 and "CD3+ CD4+ CD8- CD45RA+ CD27+" in shared
