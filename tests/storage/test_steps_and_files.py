import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from quick import SHORT, paper_sample

from skewgate import SkewgateError, steps
from skewgate.storage.atlas import read_catalogue
from skewgate.storage.drawn import read_drawn
from skewgate.storage.events import read_events
from skewgate.storage.files import atomic
from skewgate.storage.labels import read_labels
from skewgate.storage.netcdf import read_dataset, read_tree

FORMAT_1, FORMAT_2, FORMAT_3 = (Path(__file__).parent / f"format-{number}" for number in (1, 2, 3))
EVENTS, TRUTH = paper_sample(200)
KINDS = ("events", "chain", "approximation", "populations")


def run_visit(folder, table, earlier=None, settings=None, model=None, thresholds=None):
    """The four steps, as the workflow calls them."""
    folder.mkdir()
    table.to_csv(folder / "input.csv", index=False)
    events, chain, approximation, populations = (folder / f"{kind}.nc" for kind in KINDS)
    prior, previous = (earlier and earlier / f"{kind}.nc" for kind in KINDS[2:])
    settings = {"gates": "gate"} | (settings or {})
    steps.prepare(source=folder / "input.csv", gates=None, output=events, settings=settings, seed=1)
    sampling = {
        "model": model or {},
        "sampler": SHORT | {"draws": 8},
        "from_gates": False,
        "seed": 1,
    }
    steps.fit(
        events=events,
        prior=prior,
        output=chain,
        checkpoint=folder / ".checkpoint",
        threads=1,
        **sampling,
    )
    steps.approximate_posterior(chain=chain, previous=prior, output=approximation, settings={})
    gating = {
        "settings": {},
        "phenotypes": {"=helper": {"markers": "CD4+"}},
        "thresholds": thresholds or {},
    }
    steps.gate(
        chain=chain,
        events=events,
        previous=previous,
        output=populations,
        cells=folder / "cells.csv.gz",
        threads=1,
        **gating,
    )
    return folder


def test_shuffling_the_gates_leaves_the_chain_identical(tmp_path):
    shuffled = np.random.default_rng(0).permutation(TRUTH)
    one, other = (
        run_visit(tmp_path / name, EVENTS.assign(gate=gates))
        for name, gates in (("a", TRUTH), ("b", shuffled))
    )
    for name in ("chain.nc", "approximation.nc", "cells.csv.gz"):
        assert (one / name).read_bytes() == (other / name).read_bytes()
    scores = [
        read_dataset(folder / "populations.nc", "populations").attrs["f_total"]
        for folder in (one, other)
    ]
    assert scores[0] > 0.95 and scores[1] < 0.6


def test_excluded_events_keep_their_rows_and_text_stays_text(tmp_path):
    folder = run_visit(
        tmp_path / "a",
        EVENTS.assign(gate=TRUTH),
        settings={"keep": [{"marker": "CD3", "min": -2.5}]},
    )
    cells = pd.read_csv(folder / "cells.csv.gz")
    assert list(cells) == [
        "event",
        "component",
        "population",
        "probability",
        "phenotype",
        "'=helper",
    ]
    assert cells.event.tolist() == list(range(200))
    assert (cells.population.isna() == (EVENTS.CD3 < -2.5)).all()
    assert set(cells.phenotype.dropna()) == {"'=helper"}


def test_thresholds_and_entries_are_in_the_instruments_units(tmp_path):
    raw = (np.sinh(EVENTS) * 100).assign(gate=TRUTH)
    middle = raw[TRUTH == 2].median()
    entry = {"location": {"CD3": middle.CD3, "CD4": middle.CD4}, "spread": {"CD3": 200}, "cells": 2}
    settings = {"transform": {"kind": "arcsinh", "cofactor": 100}}
    folder = run_visit(tmp_path / "a", raw, None, settings, {"entries": [entry]}, {"CD4": 150})
    assert (
        read_dataset(folder / "populations.nc", "populations").phenotype_cells
        == (raw.CD4 > 150).sum()
    )
    posterior = read_tree(folder / "chain.nc", "chain")["posterior"]
    assert posterior["count"].where(posterior["entry"] == 1).sum("component").mean() > 50
    with pytest.raises(SkewgateError, match="Set `transform` so that both agree"):
        run_visit(tmp_path / "b", raw, folder)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("number", "folder"), [(1, FORMAT_1), (2, FORMAT_2), (3, FORMAT_3)])
def test_a_released_format_opens_whole(number, folder, kind):
    stored = read_tree(folder / f"{kind}.nc", kind)
    assert stored.attrs["format_version"] == number
    assert {"skewgate_version", "settings", "seed", "input_checksum"} <= stored.attrs.keys()
    assert stored.equals(xr.open_datatree(folder / f"{kind}.nc"))


@pytest.mark.parametrize("released", [FORMAT_1, FORMAT_2, FORMAT_3])
def test_a_study_of_a_released_format_goes_on(tmp_path, released):
    later = run_visit(tmp_path / "later", EVENTS.assign(gate=TRUTH), released)
    regated = tmp_path / "populations.nc"
    stored = {"chain": released / "chain.nc", "events": released / "events.nc", "previous": None}
    steps.gate(
        **stored,
        output=regated,
        cells=tmp_path / "cells.csv.gz",
        settings={},
        phenotypes={},
        thresholds={},
        threads=1,
    )
    assert read_dataset(regated, "populations").attrs["f_total"] > 0.95
    before, after = (
        pd.read_csv(folder / "cells.csv.gz").population for folder in (released, later)
    )
    assert np.mean(before == after) > 0.95
    assert read_dataset(later / "populations.nc", "populations").attrs["prior_share"] > 0.9


def name_by_stored_atlas(atlas, folder, output):
    sample = {"populations": folder / "populations.nc"}
    given = {"batch": "", "thresholds": {}, "from_tubes": {}}
    (output / "atlas").mkdir()
    shared = {"table": None, "reference": "auto", "results": output}
    steps.tree(samples=[], stored=atlas, settings={}, **shared)
    settings = {"cell_types": {}, "phenotypes": {}, "measured": [], "state_markers": []}
    steps.atlas(gated=[], frozen=True, settings=settings, **shared)
    atlas = output / "atlas" / "atlas.nc"
    steps.label(tree=atlas, **sample, output=output / "labels.nc", **given)
    steps.cell_types(
        atlas=atlas, **sample, output=output / "types.nc", state_markers=[], study_cuts=False
    )


@pytest.mark.parametrize("released", [FORMAT_2, FORMAT_3])
def test_an_atlas_of_a_released_format_names_a_new_sample(tmp_path, released):
    events, truth = paper_sample(400, seed=1)
    later = run_visit(tmp_path / "later", events.assign(gate=truth), released)
    name_by_stored_atlas(released / "atlas.nc", later, tmp_path)
    named = pd.read_csv(tmp_path / "cells.csv.gz", dtype=str).cell_type
    assert np.mean(named == truth.astype(str)) > 0.9
    before, after = (read_dataset(f / "types.nc", "types") for f in (released, tmp_path))
    assert before["cell_type"].equals(after["cell_type"])
    assert before["cells"].sum() == len(EVENTS)


def test_stored_rounded_events_and_drawn_cells_open():
    values = read_events(FORMAT_3 / "rounded-events.nc").values
    np.testing.assert_allclose(values[:, 0], np.arange(50_000) % 1000 / 999 * 4, atol=0.04)
    drawn = read_drawn(FORMAT_3 / "drawn")
    np.testing.assert_allclose(drawn.values, EVENTS.to_numpy()[drawn.row], rtol=1e-3)
    assert drawn.weight.sum() == len(EVENTS)


def test_stored_labels_add_up_to_their_types():
    found = read_labels(read_dataset(FORMAT_3 / "labels.nc", "labels"))
    kind = read_catalogue(read_dataset(FORMAT_3 / "atlas.nc", "atlas")).type_of[found.labels.branch]
    cells = read_dataset(FORMAT_3 / "types.nc", "types")["cells"].to_numpy()
    assert np.bincount(kind, minlength=len(cells)).tolist() == cells.tolist()


@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_file_is_named_or_reads_the_same(tmp_path, kind):
    whole, path = (FORMAT_1 / f"{kind}.nc").read_bytes(), tmp_path / "damaged.nc"
    expected, refused = read_tree(FORMAT_1 / f"{kind}.nc", kind), 0
    for at in np.linspace(0, len(whole) - 70, 12).astype(int):
        for damaged in (whole[:at], whole[:at] + bytes(64) + whole[at + 64 :]):
            path.unlink(missing_ok=True)
            path.write_bytes(damaged)
            try:
                assert read_tree(path, kind).identical(expected)
            except SkewgateError as error:
                assert "damaged.nc" in str(error)
                refused += 1
    assert refused > 12


def test_the_wrong_kind_and_a_newer_format_are_refused(tmp_path):
    with pytest.raises(SkewgateError, match="holds skewgate's chain"):
        read_tree(FORMAT_1 / "chain.nc", "approximation")
    xr.Dataset(attrs={"skewgate_kind": "chain", "format_version": 99}).to_netcdf(
        tmp_path / "new.nc"
    )
    with pytest.raises(SkewgateError, match="Upgrade skewgate"):
        read_tree(tmp_path / "new.nc", "chain")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = Path(shutil.copy(FORMAT_1 / "events.nc", tmp_path))
    with pytest.raises(SkewgateError, match="No space left"), atomic(path) as partial:
        partial.write_bytes(b"half")
        raise OSError(28, "No space left on device")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [
        (FORMAT_1 / "events.nc").read_bytes()
    ]
