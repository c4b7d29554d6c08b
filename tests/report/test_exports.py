"""Each export, read back by its format's usual Python reader."""

import anndata
import flowio
import flowkit
import numpy as np
import pandas as pd
import pytest
import readfcs

import skewgate
from skewgate.errors import SkewgateError
from skewgate.events.fcs_writer import write_fcs
from skewgate.events.raw import read_raw
from skewgate.exports.counts import write_counts
from skewgate.exports.fcs import export_fcs
from skewgate.exports.h5ad import export_anndata
from skewgate.storage.events import read_events


@pytest.fixture
def sample(trial):
    return trial.results / "samples" / "001" / "24"


@pytest.fixture
def source(trial):
    return trial.results.parent / "01_W24.fcs"


@pytest.fixture
def types(trial):
    return trial.results / "atlas" / "001" / "24" / "types.nc"


@pytest.fixture
def as_fcs(sample, tmp_path):
    def export(source, **keys):
        results = (sample / name for name in ("events.nc", "cells.csv.gz", "populations.nc"))
        export_fcs(source, *results, tmp_path / "cells.fcs", **keys)
        return tmp_path / "cells.fcs"

    return export


def test_fcs_keeps_every_event_and_adds_two_channels(sample, source, as_fcs):
    before, after = flowio.FlowData(source), flowio.FlowData(as_fcs(source))
    assert after.pnn_labels == [*before.pnn_labels, "population", "probability"]
    assert after.pns_labels[:-2] == before.pns_labels
    values = after.as_array()
    assert np.array_equal(values[:, :-2], before.as_array())
    cells = pd.read_csv(sample / "cells.csv.gz")
    assert cells["population"].isna().any(), "no excluded event is tried"
    names = [after.text.get(f"skewgate_population_{number:.0f}", "") for number in values[:, -2]]
    assert names == cells["population"].fillna("").tolist()
    assert values[:, -1] == pytest.approx(cells["probability"].fillna(0).to_numpy())


def test_flowkit_and_readfcs_compensate_the_fcs_as_its_input(source, types, as_fcs):
    output, original = as_fcs(source, types=types), flowkit.Sample(source)
    original.apply_compensation(original.metadata["spillover"])
    exported = flowkit.Sample(output)
    exported.apply_compensation(exported.metadata["spillover"])
    measured, compensated = exported.get_events("raw"), exported.get_events("comp")
    assert not np.allclose(compensated, measured)
    assert np.allclose(compensated[:, :-5], original.get_events("comp"))
    assert np.array_equal(compensated[:, -5:], measured[:, -5:])
    other = readfcs.ReadFCS(output)
    other.compensate()
    dyes = exported.fluoro_indices
    assert np.allclose(other.data.to_numpy()[:, dyes], compensated[:, dyes], atol=0.05)


def test_readfcs_reads_the_export_of_a_file_with_no_labels(source, as_fcs, tmp_path):
    raw = read_raw(source)
    write_fcs(bare := tmp_path / "bare.fcs", raw.values, raw.channels, None, raw.keywords)
    data = readfcs.read(as_fcs(bare))
    assert list(data.var_names) == [*raw.channels, "population", "probability"]
    assert np.array_equal(data.X[:, :-2], raw.values)


def test_in_the_fcs_each_node_is_one_range_of_numbers(trial, source, types, as_fcs):
    data = flowio.FlowData(as_fcs(source, types=types))
    assert data.pnn_labels[-3:] == ["cell_type", "cell_type_probability", "node"]
    numbers = data.as_array()[:, -1]
    ids = [data.text.get(f"skewgate_node_{number:.0f}", "") for number in numbers]
    assert ids == pd.read_csv(types.with_name("cells.csv.gz"))["node"].fillna("").tolist()
    lineages = [row["node"] for row in trial.table("atlas/tree") if row["kind"] == "lineage"]
    assert len(lineages) > 1
    for _, inside in skewgate.membership(trial.results, "001", 24, lineages).items():
        own = numbers[inside]
        assert np.array_equal(inside, (numbers >= own.min()) & (numbers <= own.max()))


def test_anndata_has_the_state_markers_and_each_cells_node(trial, sample, source, types, tmp_path):
    files, about = (sample / "events.nc", sample / "cells.csv.gz"), vars(trial.study.samples[0])
    export_anndata(*files, tmp_path / "cells.h5ad", about, types)
    data, raw = anndata.read_h5ad(tmp_path / "cells.h5ad"), read_raw(source)
    assert list(data.var_names[data.var["marker_class"] == "state"]) == ["SSC-A"]
    measured = raw.values[data.obs["event"], raw.channels.index("SSC-A")]
    assert np.allclose(data[:, "SSC-A"].layers["instrument"].ravel(), measured)
    for column in ("node", "node_name"):
        commonest = data.obs[column].mode()[0]
        inside = skewgate.membership(trial.results, "001", 24, commonest)[commonest]
        assert inside[data.obs["event"][data.obs[column] == commonest]].all()


def test_anndata_holds_the_fitted_cells_with_their_labels(trial, sample, tmp_path):
    about = next(vars(each) for each in trial.study.samples if each.patient == "001")
    export_anndata(sample / "events.nc", sample / "cells.csv.gz", tmp_path / "cells.h5ad", about)
    data, events = anndata.read_h5ad(tmp_path / "cells.h5ad"), read_events(sample / "events.nc")
    cells = pd.read_csv(sample / "cells.csv.gz").dropna(subset="population")
    assert list(data.var_names) == [*events.markers, "SSC-A"]
    assert np.allclose(data.X[:, :-1], events.values)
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
